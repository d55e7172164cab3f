package interopsvc

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"plethora/contracts"
	"plethora/interop"
	"plethora/services/internal/bus"
	"plethora/services/internal/telemetry"
)

const (
	feedPoll   = 250 * time.Millisecond
	feedWindow = 256
	// feedBatch is the most messages of a backlog that share one commit.
	feedBatch = 64
	// feedPatience is the age at which a status, or the last event of a backlog,
	// is no longer news.
	feedPatience = 5 * time.Second
	// feedLead is how much of the past a new outbox takes, as other services may
	// have started first.
	feedLead = time.Minute
)

// gatewayFeed reads events and readings, each from its own durable
// position. Events never wait for readings. Readings wait for the events that
// were stored before them, which say whose readings they are.
type gatewayFeed struct {
	bus     *bus.Conn
	report  *telemetry.Reporter
	gateway *interop.Gateway
	readers map[contracts.Kind]*bus.Reader

	// active is when an event last came, by the steady clock.
	active atomic.Int64

	mu sync.Mutex
	// events is the bus's time up to which they have all been given, and polled
	// when we last asked and found none waiting. moved is closed on each change.
	events, polled time.Time
	moved          chan struct{}
}

func newGatewayFeed(conn *bus.Conn, report *telemetry.Reporter, gateway *interop.Gateway) *gatewayFeed {
	// The name is the outbox's own, so a new outbox inherits no position.
	name, readers := fmt.Sprint("interop-", gateway.Since().UnixMicro()), map[contracts.Kind]*bus.Reader{}
	for _, kind := range []contracts.Kind{contracts.Events, contracts.Readings} {
		readers[kind] = conn.NewReader(kind, name)
	}
	return &gatewayFeed{bus: conn, report: report, gateway: gateway, readers: readers, moved: make(chan struct{})}
}

func (f *gatewayFeed) readEvents(ctx context.Context) {
	f.active.Store(int64(f.bus.Clock.Now()))
	readForGateway(ctx, f, func(m contracts.Message[contracts.Event], stored time.Time) bool {
		f.active.Store(int64(f.bus.Clock.Now()))
		f.gateway.Events(m)
		f.bus.FinishStored(m.Header)
		f.passEvents(stored, time.Time{})
		return true
	})
}

func (f *gatewayFeed) readReadings(ctx context.Context) {
	readForGateway(ctx, f, func(m contracts.Message[contracts.Reading], stored time.Time) bool {
		if !f.awaitEvents(ctx, stored) {
			return false
		}
		f.gateway.Readings(m, stored)
		f.bus.FinishStored(m.Header)
		f.gateway.Advance(stored)
		return true
	})
}

// readForGateway acknowledges what give has taken once the gateway has committed it.
func readForGateway[T contracts.Item](ctx context.Context, f *gatewayFeed, give func(contracts.Message[T], time.Time) bool) {
	kind, batch := contracts.KindOf[T](), 0
	f.readers[kind].Read(ctx, feedWindow, func(msg *bus.Stored) {
		if ctx.Err() != nil {
			return
		}
		passed := f.gateway.Passed(kind)
		if passed > 0 && msg.Sequence > passed+1 {
			f.reportLoss(ctx, kind, passed)
		}
		wanted := passed > 0 || msg.Time.After(f.gateway.Since().Add(-feedLead))
		if wanted {
			if m, ok := bus.Decode[T](f.bus, msg.Subject, msg.Data); ok && !give(m, msg.Time) {
				return
			}
		}
		if wanted || msg.Pending == 0 {
			f.gateway.Pass(kind, msg.Sequence)
		}
		batch++
		if batch < feedBatch && msg.Pending > 0 {
			return
		}
		batch = 0
		for f.gateway.Commit() != nil { // the gateway reports why
			select {
			case <-ctx.Done():
				return
			case <-time.After(time.Second):
			}
		}
		f.readers[kind].Acknowledge(msg)
	})
}

// reportLoss tells if the bus has discarded messages after the one passed.
func (f *gatewayFeed) reportLoss(ctx context.Context, kind contracts.Kind, passed uint64) {
	stream, err := f.bus.Stream(ctx, kind)
	if err != nil {
		return
	}
	if state := stream.CachedInfo().State; state.FirstSeq > passed+1 {
		f.report.Lost("expired")
		f.report.Warn("the bus discarded "+string(kind)+" before they were read, so the receivers will lack them; raise bus.storage_mb",
			"at_most", state.FirstSeq-passed-1, "before", state.FirstTime)
	}
}

// poll moves time on while the streams are quiet. It reports whether a backlog
// of events is being read; one that is stuck must not keep statuses waiting.
func (f *gatewayFeed) poll(ctx context.Context) (behind bool) {
	if !f.bus.Connected() {
		return false
	}
	readings, quiet, _ := f.caughtUp(ctx, contracts.Readings)
	asked := time.Now()
	events, current, err := f.caughtUp(ctx, contracts.Events)
	if current {
		f.passEvents(events, asked)
		if quiet {
			f.gateway.Advance(readings)
		}
	}
	return err == nil && !current && f.bus.Clock.Now().Sub(contracts.Time(f.active.Load())) < feedPatience
}

// caughtUp says whether all that a stream held at the given time is committed.
func (f *gatewayFeed) caughtUp(ctx context.Context, kind contracts.Kind) (at time.Time, all bool, err error) {
	stream, err := f.bus.Stream(ctx, kind)
	if errors.Is(err, jetstream.ErrStreamNotFound) {
		return time.Now(), true, nil
	} else if err != nil {
		return at, false, err
	}
	held := stream.CachedInfo()
	return held.TimeStamp, held.State.Msgs == 0 || f.readers[kind].Acknowledged() >= held.State.LastSeq, nil
}

func (f *gatewayFeed) passEvents(t, polled time.Time) {
	f.mu.Lock()
	defer f.mu.Unlock()
	close(f.moved)
	f.events, f.polled, f.moved = t, polled, make(chan struct{})
}

// awaitEvents waits until the events up to t have been given.
func (f *gatewayFeed) awaitEvents(ctx context.Context, t time.Time) bool {
	for began := time.Now(); ; {
		f.mu.Lock()
		events, polled, moved := f.events, f.polled, f.moved
		f.mu.Unlock()
		// The second test holds even if the bus's clock was set back.
		if !events.Before(t) || polled.After(began) {
			return true
		}
		select {
		case <-ctx.Done():
			return false
		case <-moved:
		}
	}
}
