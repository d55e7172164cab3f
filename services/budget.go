package services

import (
	"fmt"
	"sync"
	"time"

	"plethora/contracts"
)

// budgets splits the second from a frame's last sample to the station, in the
// order of [contracts.Header.Spent]. Each part includes the wait for the stage;
// acquisition's includes the wait for its tick.
var budgets = []struct {
	stage string
	limit time.Duration
}{
	{"acquisition", 350 * time.Millisecond},
	{"filtering", 130 * time.Millisecond},
	{"estimation", 130 * time.Millisecond},
	{"quality", 130 * time.Millisecond},
	{"alarms", 130 * time.Millisecond},
	{"station", 130 * time.Millisecond},
}

// lastingOverrun is how long a stage may be over its budget before it alarms.
const lastingOverrun = 5 * time.Second

// budget watches one service's latency.
type budget struct {
	name  string
	limit time.Duration

	mu    sync.Mutex
	units map[string]*overrun
}

// overrun is a unit's time over the budget, less its time within it.
type overrun struct {
	excess  time.Duration
	took    time.Duration
	seen    time.Time
	lasting bool
}

func newBudget(s *service) *budget {
	b := &budget{name: s.name, units: map[string]*overrun{}}
	for _, stage := range budgets {
		if stage.stage == s.name {
			b.limit = stage.limit
		}
	}
	s.report(b.report)
	return b
}

// waited is the part of a message's age that no earlier stage has accounted for.
func (s *service) waited(h *contracts.Header) time.Duration {
	took := s.age(h)
	for _, spent := range h.Spent {
		took -= time.Duration(spent) * time.Microsecond
	}
	return min(max(took, 0), unknownAge)
}

// finish ends the service's work on a live message: it measures the time taken
// against the budget, adds a span to the trace, and returns the header for
// whatever the message gave rise to.
func (s *service) finish(h contracts.Header, notes ...traceNote) contracts.Header {
	took := s.waited(&h)
	if s.budget.limit > 0 && took < unknownAge/2 {
		s.telemetry.observe(s.name, took)
		s.budget.note(h.Unit, took, time.Now())
	}
	h.Trace = s.telemetry.span(s.name, &h, took, s.budget.limit, notes)
	return spend(h, took)
}

// traceEnd adds a span for a service that reads a stream and has no budget.
func (s *service) traceEnd(h contracts.Header) {
	if h.Trace != "" {
		s.finish(h)
	}
}

func spend(h contracts.Header, took time.Duration) contracts.Header {
	h.Spent = append(h.Spent[:len(h.Spent):len(h.Spent)], took.Microseconds())
	return h
}

func (b *budget) note(unit string, took time.Duration, now time.Time) {
	b.mu.Lock()
	defer b.mu.Unlock()
	o := b.units[unit]
	if o == nil {
		if took > b.limit {
			b.units[unit] = &overrun{took: took, seen: now}
		}
		return
	}
	passed := min(now.Sub(o.seen), time.Second)
	if o.seen = now; took > b.limit {
		o.excess, o.took = min(o.excess+passed, lastingOverrun), took
		o.lasting = o.lasting || o.excess == lastingOverrun
	} else if o.excess -= passed; o.excess <= 0 {
		delete(b.units, unit)
	}
}

func (b *budget) report(health *contracts.Health) {
	b.mu.Lock()
	defer b.mu.Unlock()
	for unit, o := range b.units {
		if time.Since(o.seen) > lastingOverrun {
			delete(b.units, unit) // silence has an alarm of its own
		} else if o.lasting {
			why := fmt.Sprintf("%s takes %v, and its budget is %v", b.name, o.took.Round(time.Millisecond), b.limit)
			health.Faults = append(health.Faults, contracts.Fault{Unit: unit, Condition: contracts.LatencyExceeded, Why: why})
		}
	}
}
