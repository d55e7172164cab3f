package telemetry

import (
	"strings"
	"testing"
	"time"

	"plethora/contracts"
	"plethora/internal/timing"
	"plethora/internal/topology"
)

func TestOnlyALastingOverrunIsAFault(t *testing.T) {
	b := newOverruns(topology.Named(topology.Filtering))
	now := time.Now()
	after := func(span, took time.Duration) []contracts.Fault {
		for range span / timing.Tick {
			now = now.Add(timing.Tick)
			b.note("ward", took, now)
		}
		var health contracts.Health
		b.report(&health)
		return health.Faults
	}
	if faults := append(after(3*time.Second, time.Second), after(4*time.Second, 0)...); len(faults) > 0 {
		t.Errorf("a brief overrun gave %v", faults)
	}
	if faults := after(6*time.Second, time.Second); len(faults) != 1 || faults[0].Unit != "ward" || !strings.HasPrefix(faults[0].Why, "filtering takes 1s") {
		t.Errorf("a lasting overrun gave %v", faults)
	}
	if faults := after(6*time.Second, 0); len(faults) > 0 {
		t.Errorf("after recovery: %v", faults)
	}
}
