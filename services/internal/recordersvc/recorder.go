// Package recordersvc reads frames, readings and events from their streams into
// the record, acknowledges them once committed, and answers queries about it.
package recordersvc

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"plethora/contracts"
	"plethora/internal/timing"
	"plethora/recorder"
	"plethora/services/internal/bus"
	"plethora/services/internal/config"
	"plethora/services/internal/host"
	"plethora/services/internal/loop"
	"plethora/services/internal/telemetry"
)

const (
	// recorderTick is how often the recorder considers a commit.
	recorderTick = 250 * time.Millisecond
	prunePeriod  = 10 * time.Second
	// Pruning writes to the disk too, so a record of few beds that has room is pruned less often.
	calmPrunePeriod, fewBeds = 2 * time.Minute, 500
	// At commitBytes a backlog is committed early. At twice that, frames are
	// left on the bus, and at three times everything is.
	commitBytes = 32 << 20
	// drainLimit is how long a stopping recorder reads on. The bus keeps the rest.
	drainLimit = 3 * time.Second
	// lossShown is how long a loss stays a fault, so that somebody sees it.
	lossShown = time.Minute
)

// commitPeriod is long, because each commit writes whole pages, and the bus has the
// data meanwhile. It is shorter after a start, when the bus may have held much back.
func commitPeriod(running time.Duration) time.Duration {
	return min(max(running, time.Second), timing.CommitPeriod)
}

type service struct {
	*config.Installation
	// units names those that are served.
	units                    []string
	bus                      *bus.Conn
	report                   *telemetry.Reporter
	record                   *recorder.Recorder
	frames, readings, events intake
	// waiting is the bytes that await a commit, as of the last tick.
	waiting atomic.Int64
	// urgent asks for the events to be committed at once.
	urgent chan struct{}
	faults recordFaults
}

// recordFaults is what is wrong at present, by cause.
type recordFaults struct {
	mu      sync.Mutex
	byCause [recordCauses]contracts.Fault
}

// The causes of a fault, each of which is raised and cleared on its own.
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

// New returns the work of the recorder.
func New(conn *bus.Conn, report *telemetry.Reporter, current *config.Current) host.Work {
	matters := func(old, next *config.Installation) bool {
		return old.Recorder != next.Recorder || !slices.Equal(config.Names(old.Served), config.Names(next.Served))
	}
	return host.Work{Tasks: []host.Task{func(ctx context.Context) error {
		return current.RunAnew(ctx, matters, func(ctx context.Context, installation *config.Installation) error {
			return newService(conn, report, installation).run(ctx)
		})
	}}}
}

func newService(conn *bus.Conn, report *telemetry.Reporter, installation *config.Installation) *service {
	r := &service{Installation: installation, units: config.Names(installation.Served), bus: conn, report: report, urgent: make(chan struct{}, 1)}
	r.prepare(&r.frames, contracts.Frames, whileGatheringFrames)
	r.prepare(&r.readings, contracts.Readings, whileGatheringReadings)
	r.prepare(&r.events, contracts.Events, whileGatheringEvents)
	return r
}

func (r *service) reportHealth(health *contracts.Health) {
	health.Units = r.units
	r.faults.mu.Lock()
	defer r.faults.mu.Unlock()
	for _, fault := range r.faults.byCause {
		if fault.Why != "" {
			health.Faults = append(health.Faults, fault)
		}
	}
}

// open tries until ctx ends. Monitoring must go on without a record, so a failure
// is an alarm and not an exit.
func (r *service) open(ctx context.Context) bool {
	return loop.Until(ctx, 2*time.Second, func() bool {
		var err error
		r.record, err = recorder.New(context.WithoutCancel(ctx), r.Data, r.Recorder)
		r.fail(whileWriting, err)
		return err == nil
	})
}

func (r *service) run(ctx context.Context) error {
	defer r.report.OnHeartbeat(r.reportHealth)()
	if !r.open(ctx) {
		return nil
	}
	stopReading := loop.Background(func(ctx context.Context) {
		var readers sync.WaitGroup
		readers.Go(func() { gather(ctx, r, &r.frames, r.record.AddFrames) })
		readers.Go(func() { gather(ctx, r, &r.readings, r.record.AddReadings) })
		readers.Go(func() { gather(ctx, r, &r.events, r.addEvents) })
		readers.Go(func() { r.gatherStatuses(ctx) })
		readers.Wait()
	})
	stopCommitting := loop.Background(r.keepCommitting)
	var working sync.WaitGroup
	working.Go(func() { answerQueries(ctx, r.bus, r.report, r.record, r.Served) })
	working.Go(func() { r.computeGaps(ctx) })
	r.keepPruning(ctx)
	working.Wait()

	r.drain()
	stopReading()
	stopCommitting()
	err := r.commit(r.record.Commit, &r.frames, &r.readings, &r.events)
	if err := errors.Join(err, r.record.Close()); err != nil {
		r.report.Log.Error("the record did not close cleanly; the bus keeps what it lacks", "error", err)
	}
	for _, in := range []*intake{&r.frames, &r.readings, &r.events} {
		in.reader.SavePosition()
	}
	return nil
}

// gatherStatuses hands the record the statuses of its units until ctx ends.
func (r *service) gatherStatuses(ctx context.Context) {
	statuses, err := bus.SubscribeAll[contracts.Status](r.bus)
	if err != nil {
		r.report.Log.Error("the record cannot keep the beds' state", "error", err)
		return
	}
	add := func(m contracts.Message[contracts.Status]) {
		if slices.Contains(r.units, m.Unit) && r.record.AddStatuses(m.Unit, m.Items) {
			r.commitSoon()
		}
	}
	statuses.Each(ctx, add)
	statuses.Drain(add)
}

// commitSoon asks for the events and statuses to be committed at once.
func (r *service) commitSoon() {
	select {
	case r.urgent <- struct{}{}:
	default:
	}
}

// replacement tells for a while that the record was found empty or missing.
func (r *service) replacement(opened time.Time) error {
	if !r.record.Replaced() || time.Since(opened) > lossShown {
		return nil
	}
	return errors.New("record.db was empty or missing, so a new record has begun; what the old one held is only in a backup")
}

func (r *service) keepCommitting(ctx context.Context) {
	opened := time.Now()
	tick := time.NewTicker(recorderTick)
	defer tick.Stop()
	for last := time.Now(); ; {
		select {
		case <-ctx.Done():
			return
		case <-r.urgent:
			_ = r.commit(r.record.CommitEvents, &r.events) // the next full commit tries again, and reports
		case <-tick.C:
			_, bytes := r.record.Load()
			r.waiting.Store(int64(bytes))
			if since := time.Since(last); since >= commitPeriod(last.Sub(opened)) || bytes >= commitBytes && since >= time.Second {
				last = time.Now()
				r.fail(whileWriting, r.commit(r.record.Commit, &r.frames, &r.readings, &r.events))
			}
			r.fail(byLoss, cmp.Or(r.events.loss(), r.readings.loss(), r.frames.loss(), r.replacement(opened)))
		}
	}
}

// commit writes, and only then acknowledges what had been gathered before.
func (r *service) commit(write func(context.Context) error, intakes ...*intake) error {
	gathered := make([]*bus.Stored, len(intakes))
	for i, in := range intakes {
		in.mu.Lock()
		gathered[i] = in.gathered
		in.mu.Unlock()
	}
	// A disk that hangs returns no error.
	hanging := time.AfterFunc(timing.CommitHangs, func() { r.fail(whileWriting, errors.New("the record's disk does not answer")) })
	defer hanging.Stop()
	if err := write(context.Background()); err != nil {
		return err
	}
	for i, msg := range gathered {
		if msg != nil {
			intakes[i].acknowledge(msg)
		}
	}
	return nil
}

func (r *service) keepPruning(ctx context.Context) {
	var next time.Time
	loop.Every(ctx, prunePeriod, func() {
		if time.Now().Before(next) {
			return
		}
		warning, err := r.record.Prune(ctx)
		if ctx.Err() != nil {
			return
		}
		r.fail(whilePruning, err)
		r.setFault(byFilling, contracts.Fault{Condition: contracts.StorageLow, Why: warning})
		if beds, _ := r.record.Load(); beds <= fewBeds && warning == "" && err == nil {
			next = time.Now().Add(calmPrunePeriod)
		}
	})
}

// fail raises the recording's fault for a cause, or clears it.
func (r *service) fail(cause int, err error) {
	fault := contracts.Fault{Condition: contracts.RecordingFailing}
	if err != nil {
		fault.Why = err.Error()
	}
	r.setFault(cause, fault)
}

func (r *service) setFault(cause int, fault contracts.Fault) {
	if fault.Why != "" {
		r.report.Warn(string(fault.Condition), "why", fault.Why)
	}
	r.faults.mu.Lock()
	defer r.faults.mu.Unlock()
	r.faults.byCause[cause] = fault
}
