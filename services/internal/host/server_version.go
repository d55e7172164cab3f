package host

import (
	"context"
	"fmt"

	"plethora/internal/timing"
	"plethora/services/internal/broker"
	"plethora/services/internal/loop"
)

// checkServers says whether a service is connected to a NATS server that is too old.
func (p *process) checkServers() error {
	for _, in := range p.instances {
		conn := in.bus.JetStream.Conn()
		if version := conn.ConnectedServerVersion(); version != "" {
			if err := broker.CheckVersion(version); err != nil {
				return fmt.Errorf("%s: %w", conn.ConnectedUrlRedacted(), err)
			}
		}
	}
	return nil
}

// refuseFirstServer ends a process whose first server, reached after the start, is too
// old. Meeting one later only fails /healthz, because patients are being monitored by then.
func (p *process) refuseFirstServer(ctx context.Context, fail func(error)) {
	loop.Until(ctx, timing.Tick, func() bool { return len(p.instances) == 0 || p.instances[0].bus.Connected() })
	if err := p.checkServers(); err != nil {
		fail(err)
	}
}
