package topology

import (
	"slices"
	"testing"
	"time"

	"plethora/contracts"
	"plethora/internal/timing"
)

func TestTheBudgetsAddUpToTheWhole(t *testing.T) {
	var sum time.Duration
	for _, service := range LivePath() {
		sum += service.Budget
	}
	if sum != timing.LatencyBudget {
		t.Errorf("the parts add up to %v, and the whole is %v", sum, timing.LatencyBudget)
	}
	if first := LivePath()[0]; first.Budget <= timing.Tick {
		t.Errorf("%s has %v, which waiting for a tick uses up", first.Name, first.Budget)
	}
}

func TestEveryInputComesFromAService(t *testing.T) {
	var streams, published []contracts.Kind
	for _, service := range Services {
		for _, kind := range service.Reads {
			if !slices.Contains(streams, kind) {
				t.Errorf("%s reads %s, of which no service before it keeps a stream", service.Name, kind)
			}
		}
		streams = append(streams, service.Output)
		published = slices.Concat(published, service.Sends, kinds{service.Output})
	}
	for _, service := range Services {
		for _, kind := range service.Hears {
			if !slices.Contains(published, kind) {
				t.Errorf("%s hears %s, which nobody sends", service.Name, kind)
			}
		}
	}
}
