package services

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"plethora/contracts"
)

// everyUnit subscribes to all units or, for heartbeats, to all services.
const everyUnit = ""

// queueDepth is how many messages of one unit may wait for a service. More are
// dropped, which shows as a gap. It allows for the burst that follows a replay;
// a process that is alone has none, and needs room only for [shedAfter].
const queueDepth, loneQueueDepth = 128, 24

// inbox receives live messages of one kind.
type inbox[T contracts.Item] struct {
	s   *service
	sub *nats.Subscription
	// C delivers messages for [inbox.open].
	C chan *nats.Msg
}

// subscribe starts to queue one unit's messages, or [everyUnit]'s.
func subscribe[T contracts.Item](s *service, unit string) (*inbox[T], error) {
	subject, depth := contracts.KindOf[T]().Subject(unit), queueDepth
	if s.alone() {
		depth = loneQueueDepth
	}
	if unit == everyUnit {
		subject, depth = contracts.KindOf[T]().Subjects(), depth*max(len(s.Config.Units), 32)
	}
	in := &inbox[T]{s: s, C: make(chan *nats.Msg, depth)}
	var err error
	if in.sub, err = s.conn.ChanSubscribe(subject, in.C); err != nil {
		return nil, fmt.Errorf("subscribe to %s: %w", subject, err)
	}
	return in, nil
}

// open decodes a message from C. It reports false for one that is refused, or
// that is only meant for the record.
func (in *inbox[T]) open(msg *nats.Msg) (contracts.Message[T], bool) {
	if isLate(msg.Header) {
		return contracts.Message[T]{}, false
	}
	return decode[T](in.s, msg.Subject, msg.Data)
}

// each handles messages until ctx ends, and closes the inbox.
func (in *inbox[T]) each(ctx context.Context, handle func(contracts.Message[T])) {
	in.eachUnread(ctx, func(msg *nats.Msg) {
		if m, ok := in.open(msg); ok {
			handle(m)
		}
	})
}

// eachUnread is [inbox.each] for messages as they come off the bus.
func (in *inbox[T]) eachUnread(ctx context.Context, handle func(*nats.Msg)) {
	defer in.close()
	for {
		select {
		case <-ctx.Done():
			return
		case msg := <-in.C:
			handle(msg)
		}
	}
}

func (in *inbox[T]) close() {
	_ = in.sub.Unsubscribe() // fails only on a connection that is closed already
}

// decode reads a message, and counts what it refuses. A refused message is
// never tried again. Rights on the bus go by subject, so a message may speak
// only for the unit that its subject names.
func decode[T contracts.Item](s *service, subject string, data []byte) (contracts.Message[T], bool) {
	m, err := contracts.Decode[T](data)
	if err == nil && m.Kind != contracts.Healths && subject != m.Kind.Subject(m.Unit) {
		err = fmt.Errorf("%w: it names the unit %.40q", contracts.ErrMalformed, m.Unit)
	}
	if err != nil {
		cause := "malformed"
		if errors.Is(err, contracts.ErrVersion) {
			cause = "version"
		} else if errors.Is(err, contracts.ErrOversized) {
			cause = "oversized"
		}
		s.telemetry.refuse(s.name, cause, 1)
		s.warn("refused a message", "subject", subject, "error", err)
		return contracts.Message[T]{}, false
	}
	if len(m.Refused) > 0 {
		s.telemetry.refuse(s.name, "invalid_item", len(m.Refused))
		s.warn("refused an item", "subject", subject, "error", m.Refused[0])
	}
	return m, true
}

// lastSent returns the newest message that the stream holds for a unit.
func lastSent[T contracts.Item](ctx context.Context, s *service, unit string) (contracts.Message[T], bool) {
	kind := contracts.KindOf[T]()
	stream, err := s.js.Stream(ctx, streamName(kind))
	if err != nil {
		return contracts.Message[T]{}, false
	}
	msg, err := stream.GetLastMsgForSubject(ctx, kind.Subject(unit))
	if err != nil {
		return contracts.Message[T]{}, false
	}
	return decode[T](s, msg.Subject, msg.Data)
}

// replay handles a unit's messages of the last [replayWindow], oldest first.
func replay[T contracts.Item](ctx context.Context, s *service, unit string, handle func(contracts.Message[T])) error {
	kind := contracts.KindOf[T]()
	stream, err := s.js.Stream(ctx, streamName(kind))
	if errors.Is(err, jetstream.ErrStreamNotFound) {
		return nil
	} else if err != nil {
		return err
	}
	since := stream.CachedInfo().TimeStamp.Add(-replayWindow) // by the server's clock, not ours
	consumer, err := stream.CreateConsumer(ctx, jetstream.ConsumerConfig{
		FilterSubject:     kind.Subject(unit),
		DeliverPolicy:     jetstream.DeliverByStartTimePolicy,
		OptStartTime:      &since,
		AckPolicy:         jetstream.AckNonePolicy,
		MemoryStorage:     true,
		Replicas:          1,
		InactiveThreshold: 3 * time.Second,
	})
	if err != nil {
		return err
	}
	for left := int(consumer.CachedInfo().NumPending); left > 0 && ctx.Err() == nil; {
		batch, err := consumer.Fetch(min(left, queueDepth), jetstream.FetchMaxWait(time.Second))
		if err != nil {
			return err
		}
		before := left
		for msg := range batch.Messages() {
			left--
			if isLate(msg.Headers()) {
				continue
			}
			if m, ok := decode[T](s, msg.Subject(), msg.Data()); ok {
				handle(m)
			}
		}
		if left == before {
			return batch.Error() // the rest has aged out
		}
	}
	return nil
}
