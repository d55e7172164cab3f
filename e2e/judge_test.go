package e2e

import (
	"testing"
	"time"
)

// TestTheWitnessSeesStaleValues shows that the check can fail, which it never does on a working product.
func TestTheWitnessSeesStaleValues(t *testing.T) {
	bed, began := bedID{"ward", "1"}, time.Now()
	runs := map[bedID][]sourceRun{bed: {{runID: runID{bedID: bed}, began: began}}}
	w, deep := &witness{skews: []time.Duration{0, time.Hour}}, began.Add(ramp+nadir)
	for name, c := range map[string]struct {
		spo2     float64
		measured time.Time
		stale    bool
	}{
		"true and new":            {lowSpO2, deep, false},
		"by a skewed clock":       {lowSpO2, deep.Add(time.Hour), false},
		"true but old":            {lowSpO2, deep.Add(-10 * time.Second), true},
		"old under a new reading": {normalSpO2, deep, true},
	} {
		shown := shownBed{bedID: bed, SpO2: c.spo2, SpO2Quality: "good", Current: true, Measured: c.measured}
		if err := w.checkFresh([]*snapshot{{asked: deep, beds: []shownBed{shown}}}, runs); (err != nil) != c.stale {
			t.Errorf("%s: %v", name, err)
		}
	}
}
