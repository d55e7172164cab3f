package telemetry

import (
	"context"
	"log/slog"
	"runtime/debug"
	"slices"
	"sync"
	"time"

	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/metric"

	"plethora/contracts"
)

// warningPause is the least time between two warnings with the same text.
const warningPause = 10 * time.Second

// Reporter is one service's way to say how it is doing. Its methods may be
// called from many goroutines.
type Reporter struct {
	Log *slog.Logger
	// Meter makes the service's own metrics.
	Meter metric.Meter

	process *Telemetry
	service string
	// stage and overruns are nil for a service that has no budget.
	stage    *stage
	overruns *overruns

	mu       sync.Mutex
	sources  []*func(*contracts.Health)
	warnedAt map[string]time.Time
}

// Reporter returns the reporter of a service that runs in this process. All are
// made before the first service starts.
func (t *Telemetry) Reporter(service string) *Reporter {
	r := &Reporter{Log: t.log.With("service", service), Meter: t.meter, process: t, service: service, warnedAt: map[string]time.Time{}}
	for _, s := range t.stages {
		if s.Name == service {
			s.here = true
			r.stage, r.overruns = s, newOverruns(s.Service)
			r.OnHeartbeat(r.overruns.report)
		}
	}
	return r
}

// OnHeartbeat passes every heartbeat through add, which appends faults and the
// units that the service is serving, until remove is called.
func (r *Reporter) OnHeartbeat(add func(*contracts.Health)) (remove func()) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.sources = append(r.sources, &add)
	return func() {
		r.mu.Lock()
		defer r.mu.Unlock()
		r.sources = slices.DeleteFunc(r.sources, func(source *func(*contracts.Health)) bool { return source == &add })
	}
}

// Health gathers what the next heartbeat is to say.
func (r *Reporter) Health() contracts.Health {
	r.mu.Lock()
	sources := slices.Clone(r.sources)
	r.mu.Unlock()
	health := contracts.Health{Service: r.service}
	for _, add := range sources {
		(*add)(&health)
	}
	return health
}

// Warn logs a message, but not often, since faults come at the rate of messages.
func (r *Reporter) Warn(message string, args ...any) {
	r.mu.Lock()
	last, seen := r.warnedAt[message]
	due := !seen || time.Since(last) > warningPause
	if due {
		r.warnedAt[message] = time.Now()
	}
	r.mu.Unlock()
	if due {
		r.Log.Warn(message, args...)
	}
}

// Refused counts messages or items that are wrong in themselves.
func (r *Reporter) Refused(cause string, count int) {
	r.process.refused.Add(context.Background(), int64(count), r.because(cause))
}

// Lost counts a valid message that had to be given up.
func (r *Reporter) Lost(cause string) {
	r.process.lost.Add(context.Background(), 1, r.because(cause))
}

func (r *Reporter) because(cause string) metric.AddOption {
	return metric.WithAttributes(attribute.String("service", r.service), attribute.String("cause", cause))
}

// Contain runs one bed's work, so that a panic in it affects that bed alone.
// It says whether the work ended normally.
func (r *Reporter) Contain(unit, bed string, work func()) (ok bool) {
	defer func() {
		if cause := recover(); cause != nil {
			r.Panicked(unit, bed, cause)
		}
	}()
	work()
	return true
}

// Panicked is for a deferred function that has recovered from a panic in the work on
// one bed, or on a whole unit if bed is empty.
func (r *Reporter) Panicked(unit, bed string, cause any) {
	r.Refused("panic", 1)
	r.Warn("a panic was contained; other beds and units go on", "unit", unit, "bed", bed, "panic", cause, "stack", string(debug.Stack()))
}

// Latency holds the time that the service took for a unit's message against its budget.
func (r *Reporter) Latency(unit string, took time.Duration) {
	if r.stage != nil {
		r.process.observe(r.stage, took)
		r.overruns.note(unit, took, time.Now())
	}
}

// EarlierLatencies adds to the metrics what a message's header says of the stages
// that run in other processes, so that one address shows the whole path.
func (r *Reporter) EarlierLatencies(h *contracts.Header) {
	for i, s := range r.process.stages {
		if i < len(h.Spent) && !s.here {
			r.process.observe(s, time.Duration(h.Spent[i])*time.Microsecond)
		}
	}
}

// Span adds the service's work on a message to its trace, with notes of what
// happened meanwhile, and returns the trace context to pass on.
func (r *Reporter) Span(h *contracts.Header, took time.Duration, notes []string) string {
	var budget time.Duration
	if r.stage != nil {
		budget = r.stage.Budget
	}
	return r.process.tracing.span(r.service, h, took, budget, notes)
}
