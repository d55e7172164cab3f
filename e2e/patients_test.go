package e2e

import (
	"fmt"
	"time"
)

// Every patient desaturates once in each cycle, each at their own time, so any
// fault meets desaturations in all their phases.
const (
	bedsPerUnit = 6
	cycle       = 45 * time.Second
	ramp        = 3 * time.Second
	// nadir is how long SpO2 stays at lowSpO2, between the two ramps.
	nadir               = 18 * time.Second
	lowSpO2, normalSpO2 = 77, 97
)

type bedID struct{ Unit, Bed string }

func (b bedID) String() string { return b.Unit + "/" + b.Bed }

// fall is when in the cycle a bed's SpO2 begins to fall.
func (b bedID) fall() time.Duration { return time.Duration(b.Bed[0]-'1') * 7 * time.Second }

// truth is the patient's SpO2 at a time since the source started.
func (b bedID) truth(elapsed time.Duration) float64 {
	since := (elapsed - b.fall() + cycle) % cycle
	depth := max(0, min(since, ramp, 2*ramp+nadir-since)).Seconds() / ramp.Seconds()
	return normalSpO2 - depth*(normalSpO2-lowSpO2)
}

// unitConfig scripts a unit's patients, second by second.
func unitConfig(unit string, remote bool) map[string]any {
	var beds []any
	for i := range bedsPerUnit {
		id := bedID{unit, fmt.Sprint(i + 1)}
		var script []any
		for at := time.Duration(0); at < cycle; at += time.Second {
			if next := id.truth(at + time.Second); next != id.truth(at) {
				script = append(script, map[string]any{"at": at.String(), "over": "1s", "spo2": next})
			}
		}
		patient := map[string]any{"spo2": id.truth(0), "pulse": 70 + 5*i, "loop": cycle.String(), "script": script}
		beds = append(beds, map[string]any{
			"name": id.Bed, "source": map[string]any{"simulator": patient},
			"settings": map[string]any{"spo2_very_low": 50}, // that alarm latches, and would stand for the next desaturation's
		})
	}
	return map[string]any{"name": unit, "remote": remote, "beds": beds}
}
