package recordersvc

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"plethora/contracts"
	"plethora/internal/timing"
	"plethora/internal/topology"
	"plethora/services/internal/bus"
	"plethora/services/internal/loop"
)

// intake is one stream on its way into the record.
type intake struct {
	kind contracts.Kind
	// cause is where its errors stand among the faults.
	cause int

	reader *bus.Reader

	mu sync.Mutex
	// gathered is the newest message whose items the recorder has, until it is acknowledged.
	gathered *bus.Stored
	// backlog is how many messages followed the newest.
	backlog uint64
	// heard is when it came, and lost when something last failed to reach the record.
	heard, lost time.Time
}

// prepare gives an intake its stream. A recorder of some units has a position of its own.
func (r *service) prepare(in *intake, kind contracts.Kind, cause int) {
	in.kind, in.cause = kind, cause
	if r.Selected {
		in.reader = r.bus.NewReader(kind, topology.Recorder+"-"+contracts.Token(slices.Min(r.units)), r.units...)
	} else {
		in.reader = r.bus.NewReader(kind, topology.Recorder)
	}
	in.reader.OnLoss = in.noteLoss
}

// gather reads a stream into the recorder until ctx ends.
func gather[T contracts.Item](ctx context.Context, r *service, in *intake, add func(context.Context, string, []T) error) {
	const window = 256
	in.reader.Read(ctx, window, func(msg *bus.Stored) {
		m, valid := bus.Decode[T](r.bus, msg.Subject, msg.Data)
		for valid && ctx.Err() == nil {
			if r.hasRoomFor(in) {
				err := addContained(ctx, r, in, m, add)
				r.fail(in.cause, err)
				if err == nil {
					r.bus.FinishStored(m.Header)
					break
				}
			}
			select {
			case <-ctx.Done():
			case <-time.After(recorderTick / 4):
			}
		}
		// Once stopping, a message may have been passed over, and must not be covered.
		if ctx.Err() == nil {
			in.note(msg)
		}
		if in == &r.events {
			r.commitSoon()
		}
	})
}

// addContained adds a message's items. After a panic it adds them one by one, so
// that only the bed at fault has a gap, which is then reported.
func addContained[T contracts.Item](ctx context.Context, r *service, in *intake, m contracts.Message[T], add func(context.Context, string, []T) error) (err error) {
	ctx = context.WithoutCancel(ctx)
	if r.report.Contain(m.Unit, "", func() { err = add(ctx, m.Unit, m.Items) }) {
		return err
	}
	for item := range slices.Chunk(m.Items, 1) {
		if !r.report.Contain(m.Unit, "", func() { err = errors.Join(err, add(ctx, m.Unit, item)) }) {
			in.noteLoss()
		}
	}
	return err
}

func (r *service) addEvents(_ context.Context, unit string, events []contracts.Event) error {
	r.record.AddEvents(unit, events)
	return nil
}

// hasRoomFor bounds memory, and lets readings and events go before waveforms.
func (r *service) hasRoomFor(in *intake) bool {
	if in != &r.frames {
		return r.waiting.Load() < 3*commitBytes
	}
	return r.waiting.Load() < 2*commitBytes && r.readings.behind() < r.fewMessages() && r.events.behind() < r.fewMessages()
}

// fewMessages is how far a stream may be behind without that being a backlog: five seconds' worth.
func (r *service) fewMessages() uint64 {
	const perUnit = int(5 * time.Second / timing.Tick)
	return uint64(1000 + perUnit*len(r.Units))
}

// note takes a message as gathered.
func (in *intake) note(msg *bus.Stored) {
	in.mu.Lock()
	defer in.mu.Unlock()
	in.gathered, in.backlog, in.heard = msg, msg.Pending, time.Now()
}

// acknowledge lets go of a message that has been committed, and of all before it.
func (in *intake) acknowledge(msg *bus.Stored) {
	in.reader.Acknowledge(msg)
	in.mu.Lock()
	defer in.mu.Unlock()
	if in.gathered == msg {
		in.gathered = nil
	}
}

func (in *intake) noteLoss() {
	in.mu.Lock()
	defer in.mu.Unlock()
	in.lost = time.Now()
}

func (in *intake) behind() uint64 {
	in.mu.Lock()
	defer in.mu.Unlock()
	if time.Since(in.heard) > time.Second {
		return 0 // it is stuck, and others need not be
	}
	return in.backlog
}

func (in *intake) loss() error {
	in.mu.Lock()
	defer in.mu.Unlock()
	if in.backlog > 0 && time.Since(in.heard) > lossShown {
		return fmt.Errorf("%s are piling up on the bus, and the recorder is not getting to them", in.kind)
	}
	if in.lost.IsZero() || time.Since(in.lost) > lossShown {
		return nil
	}
	return fmt.Errorf("%s were lost before the recorder could take them; the record may have a gap", in.kind)
}

// drain waits until what the streams hold now has been gathered.
func (r *service) drain() {
	ctx, cancel := context.WithTimeout(context.Background(), drainLimit)
	defer cancel()
	for _, in := range []*intake{&r.events, &r.readings, &r.frames} {
		if !r.bus.Connected() {
			return
		}
		stream, err := r.bus.Stream(ctx, in.kind)
		if err != nil {
			continue
		}
		loop.Until(ctx, 20*time.Millisecond, func() bool { return in.reader.Passed() >= stream.CachedInfo().State.LastSeq })
	}
}
