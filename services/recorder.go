package services

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"plethora/contracts"
	"plethora/recorder"
)

const (
	// recorderTick is how often the recorder considers a commit.
	recorderTick = 250 * time.Millisecond
	prunePeriod  = 10 * time.Second
	// At commitBytes a backlog is committed early. At twice that, frames are
	// left on the bus, and at three times everything is.
	commitBytes = 32 << 20
	// drainLimit is how long a stopping recorder reads on. The bus keeps the rest.
	drainLimit = 3 * time.Second
	// lossShown is how long a loss stays a fault, so that somebody sees it.
	lossShown = time.Minute
)

// commitPeriod keeps the cost of commits level as beds are added, up to 4,500.
func commitPeriod(beds int) time.Duration {
	return min(time.Second+time.Duration(beds)*2*time.Millisecond, 10*time.Second)
}

// recordKeeper is the recorder service.
type recordKeeper struct {
	*service
	record                   *recorder.Recorder
	frames, readings, events intake
	// waiting is the bytes that await a commit, as of the last tick.
	waiting atomic.Int64
	urgent  chan struct{}
	faults  recordFaults
}

// intake is one stream on its way into the record.
type intake struct {
	kind contracts.Kind

	mu sync.Mutex
	// gathered is the newest message whose items the recorder has. Acknowledging
	// it covers all before it.
	gathered jetstream.Msg
	// sequence is that message's number in the stream, and backlog how many follow it.
	sequence, backlog uint64
	heard, lost       time.Time
}

// recordFaults is what is wrong at present, by cause.
type recordFaults struct {
	mu      sync.Mutex
	byCause [recordCauses]contracts.Fault
}

const (
	whileWriting = iota
	whileGathering
	whilePruning
	byLoss
	byFilling
	recordCauses
)

func runRecorder(ctx context.Context, s *service) error {
	r := &recordKeeper{service: s, urgent: make(chan struct{}, 1)}
	r.frames.kind, r.readings.kind, r.events.kind = contracts.Frames, contracts.Readings, contracts.Events
	var units []string
	for _, unit := range s.units() {
		units = append(units, unit.Name)
	}
	s.report(func(health *contracts.Health) {
		health.Units = units
		r.faults.mu.Lock()
		defer r.faults.mu.Unlock()
		for _, fault := range r.faults.byCause {
			if fault.Why != "" {
				health.Faults = append(health.Faults, fault)
			}
		}
	})
	// Monitoring must go on without a record, so this is an alarm and not an exit.
	opening, opened := context.WithCancel(ctx)
	defer opened()
	every(opening, 2*time.Second, func() {
		var err error
		if r.record, err = recorder.New(context.WithoutCancel(ctx), s.Config.Data, s.Config.Recorder); err == nil {
			opened()
		}
		r.fail(whileWriting, err)
	})
	if r.record != nil {
		r.run(ctx)
	}
	return nil
}

func (r *recordKeeper) run(ctx context.Context) {
	stopReading := background(func(ctx context.Context) {
		var readers sync.WaitGroup
		readers.Go(func() { gather(ctx, r, &r.frames, r.record.AddFrames) })
		readers.Go(func() { gather(ctx, r, &r.readings, r.record.AddReadings) })
		readers.Go(func() { gather(ctx, r, &r.events, r.addEvents) })
		readers.Wait()
	})
	stopCommitting := background(r.keepCommitting)
	var helpers sync.WaitGroup
	helpers.Go(func() { r.answerQueries(ctx) })
	every(ctx, prunePeriod, func() { r.prune(ctx) })
	helpers.Wait()

	r.drain()
	stopReading()
	stopCommitting()
	err := r.commit(r.record.Commit, &r.frames, &r.readings, &r.events)
	if err := errors.Join(err, r.record.Close()); err != nil {
		r.log.Error("the record did not close cleanly; the bus keeps what it lacks", "error", err)
	}
}

// consumer is the recorder's position in a stream. A recorder of some units has its own.
func (r *recordKeeper) consumer(kind contracts.Kind) jetstream.ConsumerConfig {
	config := jetstream.ConsumerConfig{Durable: "recorder", AckPolicy: jetstream.AckAllPolicy, AckWait: 5 * time.Minute, MaxAckPending: 100_000}
	if len(r.Units) > 0 {
		config.Durable += "-" + contracts.Token(slices.Min(r.Units))
		for _, unit := range r.units() {
			config.FilterSubjects = append(config.FilterSubjects, kind.Subject(unit.Name))
		}
	}
	return config
}

// gather reads a stream into the recorder until ctx ends.
func gather[T contracts.Item](ctx context.Context, r *recordKeeper, in *intake, add func(context.Context, string, []T) error) {
	const window = 256
	r.readDurably(ctx, in.kind, r.consumer(in.kind), window, func(msg jetstream.Msg) {
		m, valid := decode[T](r.service, msg.Subject(), msg.Data())
		for valid && ctx.Err() == nil {
			if r.hasRoomFor(in) {
				var err error
				r.contain(m.Unit, "", func() { err = add(context.WithoutCancel(ctx), m.Unit, m.Items) })
				if r.fail(whileGathering, err); err == nil {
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
			in.note(msg, len(r.Units) == 0)
		}
		if in == &r.events {
			select {
			case r.urgent <- struct{}{}:
			default:
			}
		}
	})
}

func (r *recordKeeper) addEvents(_ context.Context, unit string, events []contracts.Event) error {
	r.record.AddEvents(unit, events)
	return nil
}

// hasRoomFor bounds memory, and lets readings and events go before waveforms.
func (r *recordKeeper) hasRoomFor(in *intake) bool {
	if in != &r.frames {
		return r.waiting.Load() < 3*commitBytes
	}
	// Every unit sends four messages a second.
	behind := uint64(1000 + 4*5*len(r.Config.Units))
	return r.waiting.Load() < 2*commitBytes && r.readings.behind() < behind && r.events.behind() < behind
}

// note takes a message as gathered. If the whole stream is read, a jump in its
// numbers means that the bus dropped what the recorder had not fetched.
func (in *intake) note(msg jetstream.Msg, whole bool) {
	in.mu.Lock()
	defer in.mu.Unlock()
	in.gathered, in.heard = msg, time.Now()
	if about, err := msg.Metadata(); err == nil && about.NumDelivered == 1 {
		if whole && in.sequence > 0 && about.Sequence.Stream > in.sequence+1 {
			in.lost = in.heard
		}
		in.sequence, in.backlog = about.Sequence.Stream, about.NumPending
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

func (r *recordKeeper) keepCommitting(ctx context.Context) {
	tick := time.NewTicker(recorderTick)
	defer tick.Stop()
	for last := time.Now(); ; {
		select {
		case <-ctx.Done():
			return
		case <-r.urgent:
			_ = r.commit(r.record.CommitEvents, &r.events) // the next full commit tries again, and reports
		case <-tick.C:
			beds, bytes := r.record.Load()
			r.waiting.Store(int64(bytes))
			if since := time.Since(last); since >= commitPeriod(beds) || bytes >= commitBytes && since >= time.Second {
				last = time.Now()
				r.fail(whileWriting, r.commit(r.record.Commit, &r.frames, &r.readings, &r.events))
				r.fail(byLoss, cmp.Or(r.events.loss(), r.readings.loss(), r.frames.loss()))
			}
		}
	}
}

// commit writes, and only then acknowledges what had been gathered before.
func (r *recordKeeper) commit(write func(context.Context) error, intakes ...*intake) error {
	gathered := make([]jetstream.Msg, len(intakes))
	for i, in := range intakes {
		in.mu.Lock()
		gathered[i] = in.gathered
		in.mu.Unlock()
	}
	// A disk that hangs returns no error.
	hanging := time.AfterFunc(15*time.Second, func() { r.fail(whileWriting, errors.New("the record's disk does not answer")) })
	defer hanging.Stop()
	if err := write(context.Background()); err != nil {
		return err
	}
	for _, msg := range gathered {
		if msg != nil {
			_ = msg.Ack() // done before, or else the messages come again and change nothing
		}
	}
	return nil
}

func (in *intake) loss() error {
	in.mu.Lock()
	defer in.mu.Unlock()
	if in.lost.IsZero() || time.Since(in.lost) > lossShown {
		return nil
	}
	return fmt.Errorf("the bus dropped %s before the recorder could take them; the record has a gap", in.kind)
}

func (r *recordKeeper) prune(ctx context.Context) {
	warning, err := r.record.Prune(ctx)
	if ctx.Err() == nil {
		r.fail(whilePruning, err)
		r.setFault(byFilling, contracts.Fault{Condition: contracts.StorageLow, Why: warning})
	}
}

// fail raises the recording's fault for a cause, or clears it.
func (r *recordKeeper) fail(cause int, err error) {
	fault := contracts.Fault{Condition: contracts.RecordingFailing}
	if err != nil {
		fault.Why = err.Error()
	}
	r.setFault(cause, fault)
}

func (r *recordKeeper) setFault(cause int, fault contracts.Fault) {
	if fault.Why != "" {
		r.warn(string(fault.Condition), "why", fault.Why)
	}
	r.faults.mu.Lock()
	defer r.faults.mu.Unlock()
	r.faults.byCause[cause] = fault
}

// drain waits until what the streams hold now has been gathered.
func (r *recordKeeper) drain() {
	ctx, cancel := context.WithTimeout(context.Background(), drainLimit)
	defer cancel()
	for _, in := range []*intake{&r.events, &r.readings, &r.frames} {
		if !r.conn.IsConnected() {
			return
		}
		stream, err := r.js.Stream(ctx, streamName(in.kind))
		if err != nil {
			continue
		}
		done, finish := context.WithCancel(ctx)
		every(done, 20*time.Millisecond, func() {
			in.mu.Lock()
			sequence := in.sequence
			in.mu.Unlock()
			if sequence >= stream.CachedInfo().State.LastSeq || r.idle(ctx, stream, in.kind) {
				finish()
			}
		})
		finish()
	}
}

// idle says whether a stream has nothing that the recorder has yet to acknowledge.
func (r *recordKeeper) idle(ctx context.Context, stream jetstream.Stream, kind contracts.Kind) bool {
	consumer, err := stream.Consumer(ctx, r.consumer(kind).Durable)
	return err == nil && consumer.CachedInfo().NumPending == 0 && consumer.CachedInfo().NumAckPending == 0
}
