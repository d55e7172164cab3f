package contracts

import (
	"errors"
	"fmt"
	"math"
)

// Frame is what a source captured at one bed. It holds one of:
//   - raw light, in Red and IR;
//   - one processed Pleth, which gives a pulse rate only;
//   - a finished oximeter's own numbers (Finished), with or without its Pleth.
//
// A source that has no samples to give reports why as finished numbers without
// values, at a rate of 1. Missing samples are left out, never filled in.
type Frame struct {
	Stamp `msg:",flatten"`
	// Red and IR are converter counts that rise with light.
	Red   Samples `json:"red,omitzero"`
	IR    Samples `json:"ir,omitzero"`
	Pleth Samples `json:"pleth,omitzero"`
	// Finished marks every frame of a source whose numbers are passed through
	// and judged, never recomputed.
	Finished bool `json:"finished,omitempty"`
	// Reported holds those numbers, at most one entry for each whole second.
	Reported []Vitals `json:"reported,omitempty"`
	// FullScale is the converter's highest count, if the source knows it.
	FullScale float64 `json:"full_scale,omitempty"`
	// Reason is what the source knows to be wrong with these samples, and
	// Detail says it in words.
	Reason Reason `json:"reason,omitempty"`
	Detail string `json:"detail,omitempty"`
	// Disowns takes back the stay of samples that were sent before acquisition had
	// heard of a change of patient.
	Disowns *Disowned `json:"disowns,omitempty"`
}

// Disowned is a part of a bed's signal that was stamped with a stay, and may not be its own.
type Disowned struct {
	Stay  string `json:"stay"`
	Epoch Time   `json:"epoch"`
	// Since and Until are in seconds from the epoch's sample 0.
	Since float64 `json:"since"`
	Until float64 `json:"until"`
}

func (Frame) kind() Kind { return Frames }

// Validate says what is wrong with the frame, if anything.
func (f *Frame) Validate() error {
	if len(f.Red) != len(f.IR) {
		return fmt.Errorf("has %d red and %d infrared samples", len(f.Red), len(f.IR))
	}
	if len(f.IR) > 0 && (len(f.Pleth) > 0 || f.Finished) {
		return errors.New("mixes raw light with a pleth or finished numbers")
	}
	if n := int64(len(f.IR) + len(f.Pleth)); n != f.Count && (n > 0 || !f.Finished) {
		return fmt.Errorf("spans %d samples but holds %d", f.Count, n)
	}
	if d := f.Disowns; d != nil && !(d.Since < d.Until && math.Abs(d.Since) < maxIndex && d.Until < maxIndex) {
		return errors.New("disowns seconds that are out of range")
	}
	return errors.Join(f.validate(), f.Red.validate(), f.IR.validate(), f.Pleth.validate(), validateVitals(f.Reported))
}

// Device describes a bed's source and probe. What is not known is left empty.
type Device struct {
	// Driver is the kind of source, such as simulator, recording or nonin.
	Driver       string `json:"driver"`
	Manufacturer string `json:"manufacturer,omitempty"`
	Model        string `json:"model,omitempty"`
	Serial       string `json:"serial,omitempty"`
	Hardware     string `json:"hardware,omitempty"`
	Firmware     string `json:"firmware,omitempty"`
	// NextMaintenance is a date, YYYY-MM-DD.
	NextMaintenance string `json:"next_maintenance,omitempty"`
	// ProbeExpires is the last date of the probe's life, YYYY-MM-DD.
	ProbeExpires string `json:"probe_expires,omitempty"`
	// SiteHours, if given, replaces the profile's longest time at one site.
	SiteHours float64 `json:"site_hours,omitempty"`
	// AveragingOnDevice marks a finished oximeter: it averages by its own
	// setting, which is not known here, and the bed's has no effect.
	AveragingOnDevice bool `json:"averaging_on_device,omitempty"`
	// Probe is absent where Plethora does not compute the SpO2.
	Probe *Profile `json:"probe,omitempty"`
}
