package contracts

import (
	"errors"
	"fmt"
)

// WaveRate is the number of samples a second in every [Wave].
const WaveRate = 50

// ShortGap is the longest gap, in wave samples, that does not break a
// measurement. Drivers leave such gaps in normal running.
const ShortGap = WaveRate / 10

// Wave is a frame after filtering.
type Wave struct {
	Stamp `msg:",flatten"`
	// First is the number of the first sample, counted at [WaveRate] from the epoch.
	First int64 `json:"first,omitempty"`
	// IR and Red are absorbance in percent, without its steady part. A processed
	// pleth travels in IR, in its own unit and polarity, and Red is empty.
	IR  Samples `json:"ir,omitzero"`
	Red Samples `json:"red,omitzero"`
	// Seconds has an entry for each whole second that the samples completed.
	Seconds []Light `json:"seconds,omitempty"`
	// Finished and Reported are a finished oximeter's, as in [Frame].
	Finished bool     `json:"finished,omitempty"`
	Reported []Vitals `json:"reported,omitempty"`
}

// Light describes one second of input as it was before filtering.
type Light struct {
	// Second is the end of that second, counted from the epoch.
	Second int64 `json:"second"`
	// IR and Red are the mean levels in the source's unit; 0 for a pleth.
	IR  float32 `json:"ir,omitempty"`
	Red float32 `json:"red,omitempty"`
	// Noise is the rms of sample-to-sample noise, and Hum the height of the
	// strongest mains tone, both in the unit of the wave.
	Noise float32 `json:"noise,omitempty"`
	Hum   float32 `json:"hum,omitempty"`
	// Reason is what the source or the filter found wrong, and Detail says more.
	Reason Reason `json:"reason,omitempty"`
	Detail string `json:"detail,omitempty"`
}

func (Wave) kind() Kind { return Waves }

// Validate says what is wrong with the wave, if anything.
func (w *Wave) Validate() error {
	if len(w.Red) > 0 && len(w.Red) != len(w.IR) {
		return fmt.Errorf("has %d red and %d infrared samples", len(w.Red), len(w.IR))
	}
	if w.First < 0 || w.First > maxIndex*WaveRate {
		return fmt.Errorf("wave sample number %d is out of range", w.First)
	}
	for i := range w.Seconds {
		if l := &w.Seconds[i]; !l.valid() {
			return fmt.Errorf("the light of second %d is out of range", l.Second)
		}
	}
	return errors.Join(w.validate(), w.IR.validate(), w.Red.validate(), validateVitals(w.Reported))
}

func (l *Light) valid() bool {
	return l.Second >= 0 && l.Second <= maxIndex && magnitudes(l.IR, l.Red, l.Noise, l.Hum)
}

// magnitudes reports whether all values are finite and none is negative.
func magnitudes(values ...float32) bool {
	for _, v := range values {
		if v < 0 || v-v != 0 {
			return false
		}
	}
	return true
}
