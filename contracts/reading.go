package contracts

import (
	"errors"
	"fmt"
	"slices"
)

// Reading is the judged result of one frame.
type Reading struct {
	Stamp `msg:",flatten"`
	// Vitals has an entry for each whole second that the frame completed.
	Vitals []Vitals `json:"vitals,omitempty"`
	Pleth  `msg:",flatten"`
}

func (Reading) kind() Kind { return Readings }

// Validate says what is wrong with the reading, if anything.
func (r *Reading) Validate() error {
	return errors.Join(r.validate(), r.Wave.validate(), validateVitals(r.Vitals))
}

// Pleth is the waveform to display, with each pulse pointing up.
type Pleth struct {
	Wave Samples `json:"wave,omitzero"`
	// WaveRate is in samples a second.
	WaveRate float64 `json:"wave_rate,omitempty"`
	// Normalised means that the height says nothing of signal strength.
	// Otherwise the wave is infrared modulation in percent.
	Normalised bool `json:"normalised,omitempty"`
	// Beats holds the time, in seconds since the epoch, of each beat that was
	// recognised during this stretch.
	Beats []float64 `json:"beats,omitempty"`
}

// Vitals is what is known of a patient at one whole second.
type Vitals struct {
	// Second counts from the epoch. No later sample has a part in the values.
	Second int64 `json:"second"`
	// SpO2 is functional saturation in percent; Pulse is in 1/min.
	SpO2  Measure `json:"spo2"`
	Pulse Measure `json:"pulse"`
	// Perfusion is the infrared modulation in percent, or 0 if there is none.
	Perfusion float64 `json:"perfusion,omitempty"`
	// Ratio is R, or 0 if there is none.
	Ratio float64 `json:"ratio,omitempty"`
	// Signal rates the signal from 1 (worst) to 100, or is 0 if unrated.
	Signal int `json:"signal,omitempty"`
	// PulseOnly marks a source that can give no SpO2, and SpO2Only one that can
	// give no pulse rate: the missing value is then no fault.
	PulseOnly bool `json:"pulse_only,omitempty"`
	SpO2Only  bool `json:"spo2_only,omitempty"`
	// Reason says why a value is not good, and Detail says more in words.
	Reason Reason `json:"reason,omitempty"`
	Detail string `json:"detail,omitempty"`
	// BatteryLow is a finished oximeter's report of its own battery.
	BatteryLow bool `json:"battery_low,omitempty"`
	// Respiration is the breathing rate in 1/min. Reason does not speak of it:
	// RespirationReason says why it is not good. Both are empty if it is not measured.
	Respiration       Measure `json:"respiration,omitzero"`
	RespirationReason Reason  `json:"respiration_reason,omitempty"`
	// Afterwards marks values that were computed for the record alone, after an
	// outage. Nobody saw them at the time, and they raised no alarm.
	Afterwards bool `json:"afterwards,omitempty"`
}

// Measure is a number with the trust that it deserves.
type Measure struct {
	// Value means nothing if Quality is None.
	Value   float64 `json:"value,omitempty"`
	Quality Quality `json:"quality,omitempty"`
	// Age is how many seconds ago the value was measured: above 0 for one that
	// is held, or that a slow oximeter has not renewed yet.
	Age int `json:"age,omitempty"`
}

// IsZero lets a message leave out a measure that says nothing.
func (m Measure) IsZero() bool { return m == Measure{} }

// Quality is the verdict on a value.
type Quality int

// The verdicts, from worst to best.
const (
	None         Quality = iota // there is no value
	Questionable                // shown with the inadequacy indicator
	Good
)

func (q Quality) String() string {
	switch q {
	case Good:
		return "good"
	case Questionable:
		return "questionable"
	default:
		return "none"
	}
}

func (m Measure) valid(highest float64) bool {
	return m.Quality >= None && m.Quality <= Good && m.Age >= 0 && m.Value >= 0 && m.Value <= highest
}

func validateVitals(all []Vitals) error {
	for i := range all {
		v := &all[i]
		if v.Second < 0 || v.Second > maxIndex || slices.ContainsFunc(Quantities[:], func(q *Quantity) bool { return !q.Of(v).valid(q.Highest) }) ||
			!(v.Perfusion >= 0 && v.Perfusion <= 1000) || !(v.Ratio >= 0 && v.Ratio <= 1000) ||
			v.Signal < 0 || v.Signal > 100 {
			return fmt.Errorf("the vitals of second %d are out of range", v.Second)
		}
	}
	return nil
}
