package bus

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats.go"

	"plethora/contracts"
)

// Inbox receives live messages of one kind. Those that are meant only for the
// record take no room in it.
type Inbox[T contracts.Item] struct {
	// C delivers messages for [Inbox.Open], to a reader that waits for other things too.
	C <-chan *nats.Msg

	conn *Conn
	sub  *nats.Subscription
}

// Subscribe starts to queue one unit's messages or, for heartbeats, one service's.
func Subscribe[T contracts.Item](c *Conn, name string) (*Inbox[T], error) {
	return subscribe[T](c, contracts.KindOf[T]().Subject(name), c.options.QueueDepth)
}

// SubscribeAll starts to queue all messages of a kind.
func SubscribeAll[T contracts.Item](c *Conn) (*Inbox[T], error) {
	const fewestSenders = 32 // heartbeats come from every instance, however few the units
	return subscribe[T](c, contracts.KindOf[T]().Subjects(), c.options.QueueDepth*max(len(c.config().Units), fewestSenders))
}

func subscribe[T contracts.Item](c *Conn, subject string, depth int) (*Inbox[T], error) {
	queue := make(chan *nats.Msg, depth)
	sub, err := c.nats.Subscribe(subject, func(msg *nats.Msg) {
		if !isLate(msg.Header) {
			c.enqueue(queue, msg)
		}
	})
	if err != nil {
		return nil, fmt.Errorf("subscribe to %s: %w", subject, err)
	}
	return &Inbox[T]{C: queue, conn: c, sub: sub}, nil
}

// enqueue never waits. A full queue gives up its oldest message.
func (c *Conn) enqueue(queue chan *nats.Msg, msg *nats.Msg) {
	if len(queue) == cap(queue) {
		select {
		case old := <-queue:
			c.report.Lost("queue_full")
			c.report.Warn("a queue is full, and its oldest messages are dropped", "subject", old.Subject)
		default:
		}
	}
	queue <- msg // there is room, as nobody else adds to it
}

// Open decodes a message from C. It reports false for one that is refused.
func (in *Inbox[T]) Open(msg *nats.Msg) (contracts.Message[T], bool) {
	return Decode[T](in.conn, msg.Subject, msg.Data)
}

// Each handles messages until ctx ends, and closes the inbox.
func (in *Inbox[T]) Each(ctx context.Context, handle func(contracts.Message[T])) {
	in.EachEncoded(ctx, func(msg *nats.Msg) {
		if m, ok := in.Open(msg); ok {
			handle(m)
		}
	})
}

// Task returns [Inbox.Each] as one of a service's tasks.
func (in *Inbox[T]) Task(handle func(contracts.Message[T])) func(context.Context) error {
	return func(ctx context.Context) error {
		in.Each(ctx, handle)
		return nil
	}
}

// EachEncoded is [Inbox.Each] for live messages as they come off the bus.
func (in *Inbox[T]) EachEncoded(ctx context.Context, handle func(*nats.Msg)) {
	defer in.Close()
	for {
		select {
		case <-ctx.Done():
			return
		case msg := <-in.C:
			handle(msg)
		}
	}
}

// Drain handles the messages that are waiting now.
func (in *Inbox[T]) Drain(handle func(contracts.Message[T])) {
	for range len(in.C) {
		select {
		case msg := <-in.C:
			if m, ok := in.Open(msg); ok {
				handle(m)
			}
		default:
			return
		}
	}
}

// Close ends the subscription. What is queued can still be drained.
func (in *Inbox[T]) Close() {
	// What the connection has received is first let into the queue.
	queued := make(chan struct{})
	if in.conn.nats.Barrier(func() { close(queued) }) == nil {
		select {
		case <-queued:
		case <-time.After(time.Second):
		}
	}
	_ = in.sub.Unsubscribe() // fails only on a connection that is closed already
}

// Decode reads a message, and counts what it refuses. A refused message is
// never tried again. Rights on the bus go by subject, so a message may speak
// only for the unit that its subject names.
func Decode[T contracts.Item](c *Conn, subject string, data []byte) (contracts.Message[T], bool) {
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
		c.report.Refused(cause, 1)
		c.report.Warn("refused a message", "subject", subject, "error", err)
		return contracts.Message[T]{}, false
	}
	if len(m.Refused) > 0 {
		c.report.Refused("invalid_item", len(m.Refused))
		c.report.Warn("refused an item", "subject", subject, "error", m.Refused[0])
	}
	return m, true
}
