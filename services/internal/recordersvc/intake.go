package recordersvc

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/nats-io/nats.go/jetstream"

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

	mu sync.Mutex
	// gathered is the newest message whose items the recorder has. Acknowledging
	// it covers all before it.
	gathered jetstream.Msg
	// sequence is that message's number in the stream, and backlog how many follow it.
	sequence, backlog uint64
	// heard is when it came, and lost when the stream last skipped.
	heard, lost time.Time
}

// consumer is the recorder's position in a stream. A recorder of some units has its own.
func (r *service) consumer(kind contracts.Kind) jetstream.ConsumerConfig {
	config := jetstream.ConsumerConfig{Durable: topology.Recorder, AckPolicy: jetstream.AckAllPolicy, AckWait: timing.RecorderAckWait, MaxAckPending: 100_000}
	if r.Selected {
		config.Durable += "-" + contracts.Token(slices.Min(r.units))
		for _, unit := range r.units {
			config.FilterSubjects = append(config.FilterSubjects, kind.Subject(unit))
		}
	}
	return config
}

// gather reads a stream into the recorder until ctx ends.
func gather[T contracts.Item](ctx context.Context, r *service, in *intake, add func(context.Context, string, []T) error) {
	const window = 256
	r.bus.ReadDurably(ctx, in.kind, r.consumer(in.kind), window, func(msg jetstream.Msg) {
		m, valid := bus.Decode[T](r.bus, msg.Subject(), msg.Data())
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
			in.note(msg, !r.Selected)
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
			in.mu.Lock()
			in.lost = time.Now()
			in.mu.Unlock()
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
	// Frames wait while another stream is behind by more than five seconds' messages.
	const perUnit = int(5 * time.Second / timing.Tick)
	behind := uint64(1000 + perUnit*len(r.Units))
	return r.waiting.Load() < 2*commitBytes && r.readings.behind() < behind && r.events.behind() < behind
}

// note takes a message as gathered. If the whole stream is read, a jump in its
// numbers means that the bus dropped what the recorder had not fetched.
func (in *intake) note(msg jetstream.Msg, whole bool) {
	in.mu.Lock()
	defer in.mu.Unlock()
	in.gathered, in.heard = msg, time.Now()
	meta, err := msg.Metadata()
	if err != nil {
		return
	}
	in.backlog = meta.NumPending
	if meta.NumDelivered == 1 {
		if whole && in.sequence > 0 && meta.Sequence.Stream > in.sequence+1 {
			in.lost = in.heard
		}
		in.sequence = meta.Sequence.Stream
	}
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
	return fmt.Errorf("%s were lost before the recorder could take them; the record has a gap", in.kind)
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
		loop.Until(ctx, 20*time.Millisecond, func() bool {
			in.mu.Lock()
			sequence := in.sequence
			in.mu.Unlock()
			return sequence >= stream.CachedInfo().State.LastSeq || r.idle(ctx, stream, in.kind)
		})
	}
}

// idle says whether a stream has nothing that the recorder has yet to acknowledge.
func (r *service) idle(ctx context.Context, stream jetstream.Stream, kind contracts.Kind) bool {
	consumer, err := stream.Consumer(ctx, r.consumer(kind).Durable)
	if err != nil {
		return false
	}
	info := consumer.CachedInfo()
	if !r.Selected {
		// The count of pending messages lags a little behind the stream.
		state := stream.CachedInfo().State
		return state.Msgs == 0 || info.AckFloor.Stream >= state.LastSeq
	}
	return info.NumPending == 0 && info.NumAckPending == 0
}
