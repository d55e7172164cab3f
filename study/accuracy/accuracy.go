// Package accuracy judges a table of paired readings by ISO 80601-2-61.
package accuracy

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"path/filepath"

	"plethora/internal/probe"
	"plethora/internal/report"
	"plethora/study/internal/paired"
)

// Options give the claim to test and say how to read the table.
type Options struct {
	// The claim is an Arms of at most Claim, for references from Low to High.
	// A Claim of 0 is the standard's limit for 70-100; another range then has none.
	Low, High, Claim float64
	// The same for the pulse rate, in 1/min. What is left zero is stated as it is found.
	PulseLow, PulseHigh, PulseClaim float64
	// ReferenceArms is the reference's own error, if it is a second oximeter.
	ReferenceArms float64
	// Columns maps roles to columns whose names do not tell their role.
	Columns map[string]string
	// Groups names columns by whose values bias is compared.
	Groups []string
}

// Validate says what is wrong with the options, if anything.
func (o *Options) Validate() error {
	switch {
	case !(o.Low >= 0 && o.Low < o.High && o.High <= 100):
		return fmt.Errorf("--range: %g-%g is not a range within 0-100, low end first", o.Low, o.High)
	case !(o.Claim >= 0 && o.Claim < 100):
		return fmt.Errorf("--claim: %g is no error in points of saturation; give one such as 3", o.Claim)
	case o.Claim > probe.ArmsLimit && probe.Limited(o.Low, o.High):
		return fmt.Errorf("--claim: %g is above 4, the standard's limit from 70 to 100 %%", o.Claim)
	case !(o.PulseLow >= 0 && o.PulseLow < o.PulseHigh && o.PulseHigh <= 400 || o.PulseLow == 0 && o.PulseHigh == 0):
		return fmt.Errorf("--pulse-range: %g-%g is not a range within 0-400, low end first", o.PulseLow, o.PulseHigh)
	case !(o.PulseClaim >= 0 && o.PulseClaim < 100):
		return fmt.Errorf("--pulse-claim: %g is no error in 1/min; give one such as 3", o.PulseClaim)
	}
	return errors.Join(paired.CheckReferenceArms(o.ReferenceArms), paired.CheckRoles(o.Columns, "spo2", "pulse", "pulse_reference", "simulated"))
}

// Assess reads a table and reports what it shows. A study that fails is a
// result, not an error.
func Assess(path string, o Options) (*report.Report, error) {
	if err := o.Validate(); err != nil {
		return nil, err
	}
	study, columns, err := paired.Read(path, paired.Layout{Columns: o.Columns, Groups: o.Groups, Needs: "spo2", Row: readSpO2, Pulse: true})
	if err != nil {
		return nil, err
	}
	study.Low, study.High, study.Claim, study.ReferenceArms = o.Low, o.High, o.Claim, o.ReferenceArms
	r := &report.Report{Facts: [][2]string{
		{"Table", filepath.Base(path)},
		{"SHA-256", paired.Digest(path)},
		{"Columns", columns},
		{"Scope", "One probe and monitor combination. The figures are accuracy on people only if the pairs come from people; a simulator can never show it."},
	}}
	if err := judge(r, study, paired.PulseClaim{Arms: o.PulseClaim, Low: o.PulseLow, High: o.PulseHigh}); err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return r, nil
}

// judge fills the report with what the study shows of SpO2, of the pulse rate, or of both.
func judge(r *report.Report, study *paired.Study, claim paired.PulseClaim) error {
	var pulse *paired.PulseResult
	if study.HasPulse {
		var err error
		pulse, err = study.AssessPulse(claim)
		// Empty columns for pulse rates do not spoil a study of SpO2 that claims nothing of them.
		if err != nil && (!study.HasSpO2 || claim != paired.PulseClaim{}) {
			return err
		}
	} else if claim != (paired.PulseClaim{}) {
		return errors.New("the table has no pairs of pulse rates; name them with --column pulse=NAME and --column pulse_reference=NAME")
	}
	if !study.HasSpO2 {
		r.Title, r.Sections, r.Data = "Pulse-rate accuracy by ISO 80601-2-61", []report.Section{pulse.Section()}, pulse
		r.Outcome, r.Verdict = pulse.Conclusion()
		return nil
	}
	result, err := study.Assess()
	if err != nil {
		return err
	}
	if pulse != nil {
		result.AddPulse(pulse)
	}
	r.Title, r.Sections, r.Data = "SpO2 accuracy by ISO 80601-2-61", result.Sections(), result
	r.Outcome, r.Verdict = result.Conclusion()
	return nil
}

func readSpO2(s *paired.Sheet, p *paired.Pair) (err error) {
	p.SpO2, err = s.Saturation("spo2")
	if err != nil && p.Excluded == "" {
		return err
	}
	if math.IsNaN(p.SpO2) {
		p.Excluded = cmp.Or(p.Excluded, paired.NoReading)
	}
	return nil
}
