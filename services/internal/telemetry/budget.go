package telemetry

import (
	"fmt"
	"sync"
	"time"

	"plethora/contracts"
	"plethora/internal/topology"
)

// lastingOverrun is how long a stage may be over its budget before it alarms.
const lastingOverrun = 5 * time.Second

// overruns follows the units for which one service is over its budget.
type overruns struct {
	service topology.Service

	mu    sync.Mutex
	units map[string]*overrun
}

type overrun struct {
	// excess is the time spent over the budget, less the time since spent within it.
	excess time.Duration
	// took is the last latency that was over the budget.
	took time.Duration
	seen time.Time
	// lasting is set when excess reaches lastingOverrun, and stays until it is back at zero.
	lasting bool
}

func newOverruns(service topology.Service) *overruns {
	return &overruns{service: service, units: map[string]*overrun{}}
}

func (all *overruns) note(unit string, took time.Duration, now time.Time) {
	all.mu.Lock()
	defer all.mu.Unlock()
	over, o := took > all.service.Budget, all.units[unit]
	if o == nil {
		if over {
			all.units[unit] = &overrun{took: took, seen: now}
		}
		return
	}
	passed := min(now.Sub(o.seen), time.Second)
	o.seen = now
	if over {
		o.excess, o.took = min(o.excess+passed, lastingOverrun), took
		o.lasting = o.lasting || o.excess == lastingOverrun
		return
	}
	o.excess -= passed
	if o.excess <= 0 {
		delete(all.units, unit)
	}
}

func (all *overruns) report(health *contracts.Health) {
	all.mu.Lock()
	defer all.mu.Unlock()
	for unit, o := range all.units {
		if time.Since(o.seen) > lastingOverrun {
			delete(all.units, unit) // silence has an alarm of its own
		} else if o.lasting {
			why := fmt.Sprintf("%s takes %v, and its budget is %v", all.service.Name, o.took.Round(time.Millisecond), all.service.Budget)
			health.Faults = append(health.Faults, contracts.Fault{Unit: unit, Condition: contracts.LatencyExceeded, Why: why})
		}
	}
}
