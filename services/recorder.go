package services

import (
	"cmp"
	"context"
	"errors"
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

// recordFaults is what is wrong at present, by cause.
type recordFaults struct {
	mu      sync.Mutex
	byCause [recordCauses]contracts.Fault
}

const (
	whileWriting = iota
	whileGatheringFrames
	whileGatheringReadings
	whileGatheringEvents
	whilePruning
	byLoss
	byFilling
	recordCauses
)

func runRecorder(ctx context.Context, s *service) error {
	r := &recordKeeper{service: s, urgent: make(chan struct{}, 1)}
	r.frames.kind, r.readings.kind, r.events.kind = contracts.Frames, contracts.Readings, contracts.Events
	r.frames.cause, r.readings.cause, r.events.cause = whileGatheringFrames, whileGatheringReadings, whileGatheringEvents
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
