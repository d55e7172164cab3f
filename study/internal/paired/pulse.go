package paired

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"plethora/internal/report"
)

// The standard sets no figures for a study of pulse rate, so these are Plethora's.
const (
	leastPulsePairs = 30
	// pulseReach is the share of a claimed range that may lack references at each end.
	pulseReach = 0.1
	pulseBand  = 50
)

// PulseClaim is an rms error over a range of the reference, in 1/min. What is left
// zero is not claimed, and is stated as it was found.
type PulseClaim struct{ Arms, Low, High float64 }

// PulseResult is what a study shows of the pulse rate.
type PulseResult struct {
	Verdict string `json:"verdict"`
	Figures
	Low     float64        `json:"range_low"`
	High    float64        `json:"range_high"`
	Claim   float64        `json:"claim"`
	Checks  []report.Check `json:"checks"`
	ByRange []Figures      `json:"by_range"`
}

// readPulse reads the oximeter's pulse rate and its reference, where the table has both.
func (s *Sheet) readPulse(p *Pair) error {
	p.Pulse, p.PulseReference = math.NaN(), math.NaN()
	if !s.hasPulse() || p.Excluded != "" {
		return nil
	}
	var errs [2]error
	p.Pulse, errs[0] = s.rate("pulse")
	p.PulseReference, errs[1] = s.rate("pulse_reference")
	return errors.Join(errs[:]...)
}

func (s *Sheet) hasPulse() bool { return s.has("pulse") && s.has("pulse_reference") }

// rate is [Sheet.Number] for a pulse rate. Oximeters write 0 or 511 for none.
func (s *Sheet) rate(role string) (float64, error) {
	v, err := s.Number(role)
	switch {
	case err != nil || v == 0 || v == 511:
		return math.NaN(), err
	case v < 10 || v > 400:
		return math.NaN(), fmt.Errorf("line %d, column %q: %g is no pulse rate in 1/min; correct it, or empty the cell", s.rows.Line(), s.rows.Header[s.columns[role]], v)
	}
	return v, nil
}

// AssessPulse holds the pulse rates against a claim.
func (s *Study) AssessPulse(claim PulseClaim) (*PulseResult, error) {
	var pairs []*Pair // in the places of the saturations, which the statistics read
	var references []float64
	for _, p := range s.Pairs {
		if math.IsNaN(p.PulseReference) || claim.High > 0 && (p.PulseReference < claim.Low || p.PulseReference > claim.High) {
			continue
		}
		references = append(references, p.PulseReference)
		if !math.IsNaN(p.Pulse) {
			pairs = append(pairs, &Pair{Subject: p.Subject, Reference: p.PulseReference, SpO2: p.Pulse})
		}
	}
	if len(pairs) == 0 {
		return nil, errors.New("no row has both a pulse rate and its reference within the range; check the columns and --pulse-range")
	}
	lowest, highest := span(pairs)
	r := &PulseResult{Figures: figuresOf("", pairs), Low: claim.Low, High: claim.High, Claim: claim.Arms}
	if claim.High == 0 {
		r.Low, r.High = lowest, highest
	}
	if claim.Arms == 0 {
		r.Claim = roundUp(*r.Arms)
	}
	for from := math.Floor(lowest/pulseBand) * pulseBand; from <= highest; from += pulseBand {
		own := where(pairs, func(p *Pair) bool { return p.Reference >= from && p.Reference < from+pulseBand })
		r.ByRange = append(r.ByRange, figuresOf(fmt.Sprintf("%g to <%g", from, from+pulseBand), own))
	}
	slack, missing := pulseReach*(r.High-r.Low), len(references)-len(pairs)
	check := func(name, rule string, met bool, found string) {
		r.Checks = append(r.Checks, report.Check{Clause: "201.12.1.104", Name: name, Rule: rule, Outcome: report.PassedIf(met), Measured: found})
	}
	check("Pulse span", "The references come within a tenth of the range of both its ends.", lowest <= r.Low+slack && highest >= r.High-slack, fmt.Sprintf("%g to %g/min", lowest, highest))
	check("Pulse pairs", fmt.Sprintf("At least %d.", leastPulsePairs), r.Pairs >= leastPulsePairs, fmt.Sprint(r.Pairs))
	check("Pulse readings", "The oximeter gives a rate for at least four fifths of the references.",
		float64(missing) <= mostExcluded*float64(len(references)), fmt.Sprintf("%d of %d have none.", missing, len(references)))
	r.Verdict = verdict(*r.Arms, r.Claim, slices.ContainsFunc(r.Checks, func(c report.Check) bool { return c.Outcome == report.Failed }))
	return r, nil
}

// Conclusion gives the verdict in words.
func (r *PulseResult) Conclusion() (report.Outcome, string) {
	found := fmt.Sprintf("The pulse rate errs by %.2f/min rms from %g to %g/min", *r.Arms, r.Low, r.High)
	switch r.Verdict {
	case failed:
		return report.Failed, fmt.Sprintf("FAILED. %s: above the claim of %g.", found, r.Claim)
	case incomplete:
		return report.Review, fmt.Sprintf("INCOMPLETE. %s, but these data cannot support a claim: see the checks of the pulse rate.", found)
	}
	return report.Passed, fmt.Sprintf("PASSED. %s, which supports a claim of %g.", found, r.Claim)
}

// Section gives the evidence for the verdict.
func (r *PulseResult) Section() report.Section {
	all := r.Figures
	all.Name = "all"
	return report.Section{
		Title: "Pulse rate", Checks: r.Checks, Table: tabulate("Reference, 1/min", append([]Figures{all}, r.ByRange...)),
		Text: "The standard sets no limit. It asks that the rms error be stated, with its range and its reference, which may be an ECG or a simulator.",
	}
}
