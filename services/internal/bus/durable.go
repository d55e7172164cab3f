package bus

import (
	"context"
	"errors"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"plethora/contracts"
	"plethora/services/internal/broker"
	"plethora/services/internal/loop"
)

// failuresForAlarm is how many attempts to read in a row, about one a second, may
// fail before the service raises the alarm that its silence would.
const failuresForAlarm = 10

// ReadDurably gives handle each message of a stream, from the position that the
// bus keeps under config.Durable, until ctx ends. Acknowledging is the handler's
// duty, and it may block. At most window messages are fetched ahead.
//
// Whenever reading starts anew, what was delivered but not acknowledged comes
// again first, in order; an acknowledgement from before that may be lost.
func (c *Conn) ReadDurably(ctx context.Context, kind contracts.Kind, config jetstream.ConsumerConfig, window int, handle func(jetstream.Msg)) {
	service, handled := c.options.Service, c.Clock.Start
	var failures atomic.Int32
	defer c.report.OnHeartbeat(func(health *contracts.Health) {
		if service.WhenSilent != "" && failures.Load() >= failuresForAlarm {
			why := "the " + service.Name + " service cannot read " + string(kind) + " from the bus; its log says why"
			health.Faults = append(health.Faults, contracts.Fault{Condition: service.WhenSilent, Why: why})
		}
	})()
	loop.Every(ctx, time.Second, func() {
		if !c.Connected() {
			return
		}
		// An attempt that lasts is no failure, even if the stream is quiet.
		working := time.AfterFunc(5*time.Second, func() { failures.Store(0) })
		defer working.Stop()
		err := c.readUntilBroken(ctx, kind, config, window, handled, func(msg jetstream.Msg) {
			handled = time.Now()
			failures.Store(0)
			handle(msg)
		})
		if ctx.Err() == nil && !errors.Is(err, jetstream.ErrStreamNotFound) {
			failures.Add(1)
			c.report.Warn("reading a stream broke off; starting again", "stream", broker.StreamName(kind), "error", err)
		}
	})
}

func (c *Conn) readUntilBroken(ctx context.Context, kind contracts.Kind, config jetstream.ConsumerConfig, window int, handled time.Time, handle func(jetstream.Msg)) error {
	reconnects := c.nats.Stats().Reconnects
	stream, err := c.Stream(ctx, kind)
	if err != nil {
		return err
	}
	consumer, err := resume(ctx, stream, config, stream.CachedInfo().TimeStamp.Add(-time.Since(handled)))
	if err != nil {
		return err
	}
	info, err := consumer.Info(ctx)
	if err != nil {
		return err
	} else if info.NumAckPending > 0 {
		return errors.New("another reader has taken messages")
	}
	messages, err := consumer.Messages(jetstream.PullMaxMessages(window), jetstream.PullExpiry(5*time.Second), jetstream.PullHeartbeat(2*time.Second))
	if err != nil {
		return err
	}
	defer messages.Stop()
	defer context.AfterFunc(ctx, messages.Stop)()
	for delivery := info.Delivered.Consumer + 1; ; delivery++ {
		msg, err := messages.Next()
		if errors.Is(err, jetstream.ErrNoHeartbeat) {
			msg, err = messages.Next() // starting anew would only add to the load of a slow bus
		}
		if err != nil {
			return err
		}
		// Messages may have been lost in flight, and acknowledging a later one
		// could cover them.
		if c.nats.Stats().Reconnects != reconnects {
			return errors.New("the connection was renewed")
		}
		meta, err := msg.Metadata()
		if err != nil {
			return err
		}
		if meta.Sequence.Consumer != delivery {
			return errors.New("a message went astray")
		}
		handle(msg)
	}
}

// resume opens a durable consumer at the first message that it has not had
// acknowledged. By the bus's clock, its reader has had nothing since idle.
func resume(ctx context.Context, stream jetstream.Stream, config jetstream.ConsumerConfig, idle time.Time) (jetstream.Consumer, error) {
	consumer, err := stream.CreateOrUpdateConsumer(ctx, config)
	if err != nil {
		return nil, err
	}
	info := consumer.CachedInfo()
	// A stream that lost its tail leaves the consumer beyond its end, where it
	// would wait in silence.
	next, err := firstAfter(ctx, stream, idle, min(info.AckFloor.Stream, stream.CachedInfo().State.LastSeq)+1)
	if err != nil {
		return nil, err
	}
	if info.Delivered.Stream >= next {
		_, err = stream.ResetConsumerToSequence(ctx, config.Durable, next)
	}
	return consumer, err
}

// firstAfter finds the first message that was stored after a time, or gives end
// if there is none before that. A stream that lost its tail uses those numbers
// again, so new messages can lie behind a consumer's position.
func firstAfter(ctx context.Context, stream jetstream.Stream, t time.Time, end uint64) (uint64, error) {
	first := max(stream.CachedInfo().State.FirstSeq, 1)
	for middle := end - 1; first < end; middle = first + (end-first)/2 {
		msg, err := stream.GetMsg(ctx, middle)
		switch {
		case err == nil && msg.Time.After(t):
			end = middle
		case err == nil || errors.Is(err, jetstream.ErrMsgNotFound):
			first = middle + 1
		default:
			return 0, err
		}
	}
	return end, nil
}
