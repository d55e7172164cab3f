package probe

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"plethora/contracts"
)

// What ISO 80601-2-61 asks of a claim of SpO2 accuracy, and the size of its example study.
const (
	ArmsLimit     = 4.0
	MainLow       = 70.0
	MainHigh      = 100.0
	LeastSubjects = 10
	LeastPairs    = 200
	// A claim that starts below lowRange is a separate range, at most lowRangeWidth wide.
	lowRange, lowRangeWidth = 65, 20
)

// PulseClaim is the accuracy of the pulse rate that Plethora computes from any probe,
// against [PulseReference]. The functional tester holds it.
var PulseClaim = contracts.Claim{Of: "pulse_rate", Arms: 2, Low: 25, High: 250}

// PulseReference is what [PulseClaim] is measured against.
const PulseReference = "Plethora's simulator, at rest; not people"

// Limited says whether [ArmsLimit] applies to a range. It does to no part of the main one.
func Limited(low, high float64) bool { return low <= MainLow && high >= MainHigh }

// LawfulRange says whether SpO2 accuracy may be claimed over a range.
func LawfulRange(low, high float64) bool {
	return high <= MainHigh && (low >= lowRange || high-low <= lowRangeWidth)
}

// whyNotValidated says what a profile lacks to count as validated, if anything.
func whyNotValidated(p *contracts.Profile) error {
	for _, c := range p.Claims {
		switch {
		case c.Of == "pulse_rate":
		case !LawfulRange(c.Low, c.High):
			return fmt.Errorf("the standard allows no claim from %g to %g %%", c.Low, c.High)
		case Limited(c.Low, c.High) && c.Arms > ArmsLimit:
			return fmt.Errorf("its claim of %g for %s is above the standard's limit of 4.0", c.Arms, c.Of)
		}
	}
	switch s := p.Study; {
	case !slices.ContainsFunc(p.Claims, func(c contracts.Claim) bool { return c.Of == "spo2" && Limited(c.Low, c.High) }):
		return errors.New("it has no claim for spo2 from 70 to 100 %")
	case strings.TrimSpace(s.Description) == "":
		return errors.New("it does not describe its study")
	case s.Subjects < LeastSubjects || s.Pairs < LeastPairs:
		return fmt.Errorf("its study has fewer than %d subjects or %d pairs", LeastSubjects, LeastPairs)
	}
	return nil
}
