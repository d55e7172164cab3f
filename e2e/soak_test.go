package e2e

import (
	"slices"
	"testing"
	"time"
)

// TestSoak leaves a deployment running through many desaturations and cuts of
// the ambulance's link, and holds every process to a level use of memory and goroutines.
func TestSoak(t *testing.T) {
	if !*all {
		t.Skip("it runs only with -all")
	}
	t.Parallel()
	d := ready(t, buildImage(t), build(t, "plethora/e2e/internal/aide"), extras{})
	goroutines, heap := map[string][]float64{}, map[string][]float64{}
	var rounds []fault
	for range max(*soak/time.Minute, 4) {
		rounds = append(rounds, fault{"a minute", func(t *trial) {
			ambulanceFaults[0].run(t)
			t.awaitRecovery()
			t.keepUpFor(55 * time.Second)
			for _, name := range d.everything() {
				goroutines[name] = append(goroutines[name], d.metric(t.T, name, "go_goroutines", ""))
				// The collector's goal follows the live heap, whenever it is read.
				heap[name] = append(heap[name], d.metric(t.T, name, "go_memstats_next_gc_bytes", "")/1e6)
			}
		}})
	}
	d.injectFaults(t, rounds)
	for _, name := range d.everything() {
		level(t, name+": goroutines", goroutines[name], 10)
		level(t, name+": heap goal, MB", heap[name], 8)
	}
}

// level compares the least of the last quarter with the most of the second,
// which leaves out the warming up and passing peaks.
func level(t *testing.T, what string, series []float64, slack float64) {
	n := len(series)
	if n < 4 {
		return
	}
	early, late := slices.Max(series[n/4:n/2]), slices.Min(series[n*3/4:])
	t.Logf("%s: %.0f", what, series)
	if late > 1.1*early+slack {
		t.Errorf("%s grew from %.0f to %.0f", what, early, late)
	}
}
