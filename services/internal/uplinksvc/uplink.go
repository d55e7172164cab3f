// Package uplinksvc copies an ambulance's streams into its hospital's, from
// durable positions. Live readings and alarms do not pass here: the leaf link
// carries them as they happen, and the record drops the repeats.
package uplinksvc

import (
	"context"
	"sync"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"plethora/contracts"
	"plethora/internal/timing"
	"plethora/internal/topology"
	"plethora/services/internal/bus"
	"plethora/services/internal/host"
	"plethora/services/internal/loop"
)

const (
	// window is how many messages of one stream may be on the link at once. It is
	// small, so that a backlog leaves room for the live readings and alarms.
	window = 32
	// storeTimeout is how long the hospital may take to confirm them.
	storeTimeout = 5 * time.Second
)

// New returns the work of the uplink of the ambulance that runs a unit.
func New(conn *bus.Conn, unit string) (work host.Work) {
	for _, kind := range topology.Named(topology.Uplink).Reads {
		work.Tasks = append(work.Tasks, stream{conn, unit, kind}.copyUp)
	}
	return work
}

type stream struct {
	bus  *bus.Conn
	unit string
	kind contracts.Kind
}

func (s stream) copyUp(ctx context.Context) error {
	consumer := jetstream.ConsumerConfig{Durable: topology.Uplink, AckPolicy: jetstream.AckAllPolicy, AckWait: timing.Backlog, MaxAckPending: 8 * window}
	var batch []jetstream.Msg
	s.bus.ReadDurably(ctx, s.kind, consumer, window, func(msg jetstream.Msg) {
		batch = append(batch, msg)
		if meta, err := msg.Metadata(); err == nil && meta.NumPending > 0 && len(batch) < window {
			return
		}
		delivered := loop.Until(ctx, time.Second, func() bool { // which lasts while out of coverage
			batch = s.deliver(ctx, batch)
			return len(batch) == 0
		})
		if delivered {
			_ = msg.Ack() // if it is lost, the hospital sees repeats
		}
	})
	return nil
}

// deliver sends messages to the hospital, and returns those that it has not stored.
func (s stream) deliver(ctx context.Context, batch []jetstream.Msg) (left []jetstream.Msg) {
	ctx, cancel := context.WithTimeout(ctx, storeTimeout)
	defer cancel()
	stored := make([]bool, len(batch))
	var sending sync.WaitGroup
	for i, msg := range batch {
		sending.Go(func() { stored[i] = s.bus.StoreBacklog(ctx, s.kind, s.unit, msg.Data()) })
	}
	sending.Wait()
	for i, msg := range batch {
		if !stored[i] {
			left = append(left, msg)
		}
	}
	return left
}
