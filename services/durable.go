package services

import (
	"context"
	"errors"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"plethora/contracts"
)

// whenStalled is the alarm of a service that cannot read its streams.
var whenStalled = map[string]contracts.Condition{"recorder": contracts.RecordingFailing, "interop": contracts.AlarmLinkFailing}

// readDurably gives handle each message of a stream, from the position that the
// bus keeps under config.Durable, until ctx ends. Acknowledging is the handler's
// duty, and it may block. At most window messages are fetched ahead.
//
// Whenever reading starts anew, what was delivered but not acknowledged comes
// again first, in order; an acknowledgement from before that may be lost.
func (s *service) readDurably(ctx context.Context, kind contracts.Kind, config jetstream.ConsumerConfig, window int, handle func(jetstream.Msg)) {
	handled := s.clock.start
	var failures atomic.Int32 // attempts in a row that ended at once, about one a second
	s.report(func(health *contracts.Health) {
		if condition := whenStalled[s.name]; condition != "" && failures.Load() >= 10 {
			why := "the " + s.name + " service cannot read " + string(kind) + " from the bus; its log says why"
			health.Faults = append(health.Faults, contracts.Fault{Condition: condition, Why: why})
		}
	})
	every(ctx, time.Second, func() {
		if !s.conn.IsConnected() {
			return
		}
		working := time.AfterFunc(5*time.Second, func() { failures.Store(0) })
		defer working.Stop()
		err := s.readUntilBroken(ctx, kind, config, window, handled, func(msg jetstream.Msg) {
			handled = time.Now()
			failures.Store(0)
			handle(msg)
		})
		if ctx.Err() == nil && !errors.Is(err, jetstream.ErrStreamNotFound) {
			failures.Add(1)
			s.warn("reading a stream broke off; starting again", "stream", streamName(kind), "error", err)
		}
	})
}

func (s *service) readUntilBroken(ctx context.Context, kind contracts.Kind, config jetstream.ConsumerConfig, window int, handled time.Time, handle func(jetstream.Msg)) error {
	reconnects := s.conn.Stats().Reconnects
	stream, err := s.js.Stream(ctx, streamName(kind))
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
		if s.conn.Stats().Reconnects != reconnects {
			return errors.New("the connection was renewed")
		}
		about, err := msg.Metadata()
		if err != nil {
			return err
		}
		if about.Sequence.Consumer != delivery {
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
	for probe := end - 1; first < end; probe = first + (end-first)/2 {
		msg, err := stream.GetMsg(ctx, probe)
		switch {
		case err == nil && msg.Time.After(t):
			end = probe
		case err == nil || errors.Is(err, jetstream.ErrMsgNotFound):
			first = probe + 1
		default:
			return 0, err
		}
	}
	return end, nil
}
