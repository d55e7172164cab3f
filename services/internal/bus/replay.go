package bus

import (
	"context"
	"errors"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"plethora/contracts"
	"plethora/internal/timing"
)

// replayFetch is how many messages a replay asks for at once.
const replayFetch = 128

// LastStored returns the newest message that the stream holds for a unit.
func LastStored[T contracts.Item](ctx context.Context, c *Conn, unit string) (contracts.Message[T], bool) {
	kind := contracts.KindOf[T]()
	stream, err := c.Stream(ctx, kind)
	if err != nil {
		return contracts.Message[T]{}, false
	}
	msg, err := stream.GetLastMsgForSubject(ctx, kind.Subject(unit))
	if err != nil {
		return contracts.Message[T]{}, false
	}
	return Decode[T](c, msg.Subject, msg.Data)
}

// Replay handles a unit's live messages of the last [timing.Replay], oldest first.
// It leaves out those of a process that has ended, as its sources ended with it.
func Replay[T contracts.Item](ctx context.Context, c *Conn, unit string, handle func(contracts.Message[T])) error {
	kind := contracts.KindOf[T]()
	stream, err := c.Stream(ctx, kind)
	if errors.Is(err, jetstream.ErrStreamNotFound) {
		return nil
	} else if err != nil {
		return err
	}
	// A system that restarts as a whole would read all of its last run for nothing.
	last, err := stream.GetLastMsgForSubject(ctx, kind.Subject(unit))
	if errors.Is(err, jetstream.ErrMsgNotFound) || err == nil && senderHasEnded[T](c, last) {
		return nil
	}
	since := stream.CachedInfo().TimeStamp.Add(-timing.Replay) // by the server's clock, not ours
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
		batch, err := consumer.Fetch(min(left, replayFetch), jetstream.FetchMaxWait(time.Second))
		if err != nil {
			return err
		}
		before := left
		for msg := range batch.Messages() {
			left--
			if isLate(msg.Headers()) {
				continue
			}
			if m, ok := Decode[T](c, msg.Subject(), msg.Data()); ok && c.Age(&m.Header) != UnknownAge {
				handle(m)
			}
		}
		if left == before {
			return batch.Error() // the rest has aged out
		}
	}
	return nil
}

// senderHasEnded says that a message was live, and that its sender does not answer.
// A late one proves nothing: a live sender's messages may lie before it.
func senderHasEnded[T contracts.Item](c *Conn, msg *jetstream.RawStreamMsg) bool {
	m, err := contracts.Decode[T](msg.Data)
	return err == nil && !isLate(msg.Header) && c.Age(&m.Header) == UnknownAge
}
