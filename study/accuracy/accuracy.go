// Package accuracy judges a table of paired readings by ISO 80601-2-61.
package accuracy

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"path/filepath"

	"plethora/internal/report"
	"plethora/study/internal/paired"
)

// Options give the claim to test and say how to read the table.
type Options struct {
	// The claim is an Arms of at most Claim, for references from Low to High.
	Low, High, Claim float64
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
	case !(o.Claim > 0 && o.Claim <= paired.Limit):
		return fmt.Errorf("--claim: %g is not above 0 and at most 4, the standard's limit", o.Claim)
	}
	return errors.Join(paired.CheckReferenceArms(o.ReferenceArms), paired.CheckRoles(o.Columns, "spo2"))
}

// Assess reads a table and reports what it shows. A study that fails is a
// result, not an error.
func Assess(path string, o Options) (*report.Report, error) {
	if err := o.Validate(); err != nil {
		return nil, err
	}
	study, columns, err := paired.Read(path, paired.Layout{Columns: o.Columns, Groups: o.Groups, Needs: "spo2", Row: readSpO2})
	if err != nil {
		return nil, err
	}
	study.Low, study.High, study.Claim, study.ReferenceArms = o.Low, o.High, o.Claim, o.ReferenceArms
	result, err := study.Assess()
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	r := &report.Report{
		Title: "SpO2 accuracy by ISO 80601-2-61",
		Facts: [][2]string{
			{"Table", filepath.Base(path)},
			{"SHA-256", paired.Digest(path)},
			{"Columns", columns},
			{"Scope", "One probe and monitor combination. The figures are accuracy on people only if the pairs come from people; a simulator can never show it."},
		},
		Sections: result.Sections(),
		Data:     result,
	}
	r.Outcome, r.Verdict = result.Conclusion()
	return r, nil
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
