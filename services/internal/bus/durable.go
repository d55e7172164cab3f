package bus

import (
	"context"
	"errors"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"plethora/contracts"
	"plethora/internal/timing"
	"plethora/services/internal/broker"
	"plethora/services/internal/loop"
)

const (
	// failuresForAlarm is how many attempts to read in a row, about one a second, may
	// fail before the service raises the alarm that its silence would.
	failuresForAlarm = 10
	// checkPeriod is how often a reader that gets nothing asks whether that is right.
	checkPeriod = time.Second
	// stallsForRestart is how many such checks in a row may fail. Starting anew
	// sooner would only add to the load of a slow bus.
	stallsForRestart = 6
)

// Reader reads a stream in order, from a position that outlasts the process.
//
// It reads through a consumer in the server's memory, because one on disk is
// written again for every message, which wears out a memory card.
type Reader struct {
	// OnLoss, if set before reading, is told when the bus has dropped messages
	// that the reader had not had.
	OnLoss func()

	conn     *Conn
	kind     contracts.Kind
	name     string
	subjects []string
	passed   atomic.Uint64
	failures atomic.Int32

	mu sync.Mutex
	// loaded says that the position has been fetched from the bus.
	loaded              bool
	acknowledged, saved position
}

// NewReader returns the reader whose position the bus keeps under a name. It
// reads the given units, or all if none is given.
func (c *Conn) NewReader(kind contracts.Kind, name string, units ...string) *Reader {
	r := &Reader{conn: c, kind: kind, name: name}
	for _, unit := range units {
		r.subjects = append(r.subjects, kind.Subject(unit))
	}
	return r
}

// Stored is a message from a stream.
type Stored struct {
	Subject string
	Data    []byte
	// Sequence is its number in the stream, and Pending how many follow it.
	Sequence, Pending uint64
	// Time is when it was stored, by the bus's clock.
	Time time.Time
}

// Passed is the number in the stream up to which the handler has had every message.
func (r *Reader) Passed() uint64 { return r.passed.Load() }

// Read gives handle each message until ctx ends. The handler may block, and at most
// window messages are fetched ahead. Whenever reading starts anew, it does so after
// the last message that was given to [Reader.Acknowledge], or a little before.
func (r *Reader) Read(ctx context.Context, window int, handle func(*Stored)) {
	c, service := r.conn, r.conn.options.Service
	defer c.report.OnHeartbeat(func(health *contracts.Health) {
		if service.WhenSilent != "" && r.failures.Load() >= failuresForAlarm {
			why := "the " + service.Name + " service cannot read " + string(r.kind) + " from the bus; its log says why"
			health.Faults = append(health.Faults, contracts.Fault{Condition: service.WhenSilent, Why: why})
		}
	})()
	defer r.SavePosition()
	defer loop.Background(func(ctx context.Context) { loop.Every(ctx, timing.SavePosition, r.SavePosition) })()
	loop.Every(ctx, time.Second, func() {
		if !c.Connected() {
			return
		}
		err := r.readUntilBroken(ctx, window, handle)
		if ctx.Err() == nil && !errors.Is(err, jetstream.ErrStreamNotFound) {
			r.failures.Add(1)
			c.report.Warn("reading a stream broke off; starting again", "stream", broker.StreamName(r.kind), "error", err)
		}
	})
}

// attempt is one unbroken stretch of reading.
type attempt struct {
	*Reader
	stream   jetstream.Stream
	consumer jetstream.Consumer
	// count is how many messages have come, and last the number in the stream of the latest.
	count, last uint64
	// checked is when the stream's start was last compared with a number, and that number.
	checked       time.Time
	checkedPassed uint64
}

func (r *Reader) readUntilBroken(ctx context.Context, window int, handle func(*Stored)) error {
	reconnects := r.conn.nats.Stats().Reconnects
	a, err := r.begin(ctx)
	if err != nil {
		return err
	}
	messages, err := a.consumer.Messages(jetstream.PullMaxMessages(window), jetstream.PullExpiry(5*time.Second))
	if err != nil {
		return err
	}
	defer messages.Stop()
	defer context.AfterFunc(ctx, messages.Stop)()
	for stalls := 0; ; {
		msg, err := messages.Next(jetstream.NextMaxWait(checkPeriod))
		if r.conn.nats.Stats().Reconnects != reconnects {
			return errors.New("the connection was renewed") // and the stream may have lost its tail
		}
		switch {
		case err == nil:
			err = a.take(ctx, msg, handle)
		case errors.Is(err, nats.ErrTimeout):
			err = a.confirmQuiet(ctx)
			if err != nil && stalls < stallsForRestart && !errors.Is(err, jetstream.ErrConsumerNotFound) {
				stalls++
				continue
			}
		}
		if err != nil {
			return err
		}
		stalls = 0
		r.failures.Store(0)
	}
}

func (r *Reader) begin(ctx context.Context) (*attempt, error) {
	stream, err := r.conn.Stream(ctx, r.kind)
	if err != nil {
		return nil, err
	}
	last, err := r.resume(ctx, stream)
	if err != nil {
		return nil, err
	}
	r.passed.Store(last)
	consumer, err := stream.CreateConsumer(ctx, jetstream.ConsumerConfig{
		DeliverPolicy: jetstream.DeliverByStartSequencePolicy, OptStartSeq: last + 1, FilterSubjects: r.subjects,
		AckPolicy: jetstream.AckNonePolicy, MemoryStorage: true, Replicas: 1, InactiveThreshold: time.Minute,
	})
	return &attempt{Reader: r, stream: stream, consumer: consumer, last: last, checkedPassed: last}, err
}

func (a *attempt) take(ctx context.Context, msg jetstream.Msg, handle func(*Stored)) error {
	meta, err := msg.Metadata()
	if err != nil {
		return err
	}
	a.count++
	if meta.Sequence.Consumer != a.count {
		return errors.New("a message went astray")
	}
	if err := a.checkSkip(ctx, meta.Sequence.Stream-1); err != nil {
		return err
	}
	a.last = meta.Sequence.Stream
	handle(&Stored{Subject: msg.Subject(), Data: msg.Data(), Sequence: a.last, Pending: meta.NumPending, Time: meta.Timestamp})
	a.passed.Store(a.last)
	return nil
}

// confirmQuiet makes sure that there is nothing to read, and moves past other units' messages.
func (a *attempt) confirmQuiet(ctx context.Context) error {
	info, err := a.consumer.Info(ctx)
	if err != nil {
		return err
	}
	if info.NumPending > 0 || info.Delivered.Consumer != a.count {
		return errors.New("the bus holds messages that do not arrive")
	}
	skipped := info.Delivered.Stream
	if err := a.checkSkip(ctx, skipped); err != nil || skipped <= a.Passed() {
		return err
	}
	a.passed.Store(skipped)
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.acknowledged.sequence >= a.last {
		a.acknowledged = position{skipped, info.TimeStamp}
	}
	return nil
}

// checkSkip announces a loss if the messages up to a number, which the bus is not
// going to deliver, may have been the reader's.
func (a *attempt) checkSkip(ctx context.Context, skipped uint64) error {
	switch passed := a.Passed(); {
	case skipped <= passed:
	case a.subjects == nil:
		a.lose(skipped - passed)
	case time.Since(a.checked) >= checkPeriod:
		// Others' messages are skipped all the time, so the sign of a loss is that
		// the stream's start has overtaken the reader.
		info, err := a.stream.Info(ctx)
		if err != nil {
			return err
		}
		if first := info.State.FirstSeq; first > a.checkedPassed+1 {
			a.lose(first - a.checkedPassed - 1)
		}
		a.checked, a.checkedPassed = time.Now(), skipped
	}
	return nil
}

func (r *Reader) lose(atMost uint64) {
	if r.OnLoss != nil {
		r.conn.report.Lost("expired")
		r.conn.report.Warn("the bus dropped "+string(r.kind)+" before they were read; raise bus.storage_mb", "at_most", atMost)
		r.OnLoss()
	}
}
