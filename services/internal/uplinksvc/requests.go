package uplinksvc

import (
	"context"

	"github.com/nats-io/nats.go"

	"plethora/services/internal/broker"
	"plethora/services/internal/bus"
	"plethora/services/internal/config"
	"plethora/services/internal/telemetry"
)

// passRequests carries commands, questions and their answers both ways, on a
// connection of their own, until ctx ends.
func passRequests(ctx context.Context, conn *bus.Conn, report *telemetry.Reporter, c *config.Config) error {
	up, down := broker.Requests(c.Units[0].Name)
	l := &leaf{config: c, report: report, name: "requests", hears: down, deliver: conn.PassOn}
	for _, subject := range up {
		stop, err := conn.Tap(subject, func(msg *nats.Msg) {
			if !l.publish(msg) && msg.Reply != "" {
				conn.PassOn(bus.NoResponders(msg.Reply))
			}
		})
		if err != nil {
			return err
		}
		defer stop()
	}
	return l.keepConnected(ctx)
}
