// Package paired judges a study of paired readings by ISO 80601-2-61.
package paired

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"plethora/internal/probe"
	"plethora/internal/report"
)

// The verdicts, from best to worst.
const passed, incomplete, failed = "passed", "incomplete", "failed"

// Pair is an oximeter's reading and the reference taken with it.
type Pair struct {
	// Line is the pair's line in its file.
	Line            int
	Subject         string
	Reference, SpO2 float64
	// Pulse, PulseReference and Age are NaN where unknown.
	Pulse, PulseReference, Age float64
	Tone                       tone
	Simulated                  bool
	// Groups has the pair's value for each of the study's groups.
	Groups []string
	// Blood has the subject's values for each of [Criteria]; NaN is unknown.
	Blood [len(Criteria)]float64
	// Excluded is why the pair does not count; its values may then be NaN.
	Excluded string
}

func (p *Pair) difference() float64 { return p.SpO2 - p.Reference }

func subjectOf(p *Pair) string { return p.Subject }

// Study is a set of pairs and the claim that they are to support.
type Study struct {
	Pairs []*Pair
	// Groups names the columns by which bias is compared.
	Groups []string
	// Described gives, for those of [Traits] that the study records, the place among the Groups.
	Described map[string]int
	// HasSpO2 and HasPulse say which pairs the table has.
	HasSpO2, HasPulse bool
	// The claim is an Arms of at most Claim from Low to High. A Claim of 0 is the
	// standard's limit where it has one, and elsewhere whatever the study shows.
	Low, High, Claim float64
	// ReferenceArms is the reference's own error, if it is a second oximeter.
	ReferenceArms float64
}

// CheckReferenceArms says why v cannot be a reference's own error, if it cannot.
func CheckReferenceArms(v float64) error {
	if !(v >= 0 && v <= 100) {
		return fmt.Errorf("--reference-arms: %g is no error in points of saturation; give one such as 2", v)
	}
	return nil
}

// Result is all that a study shows.
type Result struct {
	// Verdict is passed, failed, or incomplete: Arms is within the claim, but the
	// study fails a check.
	Verdict string `json:"verdict"`
	Figures
	Low   float64 `json:"range_low"`
	High  float64 `json:"range_high"`
	Claim float64 `json:"claim"`
	// Judged is what is held against the claim: the worse of Arms with and
	// without readings at the display's limit, with the reference's error added.
	Judged        float64        `json:"arms_judged"`
	ReferenceArms float64        `json:"reference_arms"`
	ArmsInterval  *Interval      `json:"arms_ci95"`
	Ambiguity     *float64       `json:"ambiguity"`
	LocalBias     []LocalBias    `json:"local_bias"`
	DisplayLimit  float64        `json:"display_limit,omitempty"`
	AtLimit       int            `json:"at_display_limit"`
	BelowLimit    *float64       `json:"arms_without_display_limit"`
	OutOfRange    int            `json:"outside_range"`
	Exclusions    []Exclusion    `json:"exclusions"`
	Checks        []report.Check `json:"checks"`
	ByRange       []Figures      `json:"by_range"`
	ByGroup       []Group        `json:"by_group"`
	BySubject     []Figures      `json:"by_subject"`
	SkinTones     *SkinTones     `json:"skin_tones"`
	Pulse         *PulseResult   `json:"pulse_rate"`

	study   *Study
	counted []*Pair
	// spo2Verdict is set once Verdict covers the pulse rate too.
	spo2Verdict string
}

// LocalBias is the fit's distance from the reference at one saturation.
type LocalBias struct {
	Reference float64 `json:"reference"`
	Bias      float64 `json:"bias"`
}

// Exclusion lists the lines that were left out for one reason.
type Exclusion struct {
	Reason string `json:"reason"`
	Lines  []int  `json:"lines"`
}

// Group compares the pairs by the values of one column.
type Group struct {
	Column string    `json:"column"`
	Values []Figures `json:"values"`
	// Difference is the mean bias of Highest less that of Lowest.
	Difference *float64 `json:"largest_bias_difference"`
	Highest    string   `json:"highest,omitempty"`
	Lowest     string   `json:"lowest,omitempty"`
}

// Assess computes the study's figures, checks it and gives the verdict.
func (s *Study) Assess() (*Result, error) {
	kept := where(s.Pairs, func(p *Pair) bool { return p.Excluded == "" })
	pairs := where(kept, s.covers)
	if len(pairs) == 0 {
		return nil, fmt.Errorf("no pair has a reference from %g to %g %% (%d are outside that range and %d are excluded); check the columns and the range",
			s.Low, s.High, len(kept), len(s.Pairs)-len(kept))
	}
	r := &Result{
		Figures: figuresOf("", pairs), Low: s.Low, High: s.High, Claim: s.Claim, ReferenceArms: s.ReferenceArms,
		ArmsInterval: resample(func(s []sums) float64 { return s[0].arms() }, sumsBySubject(pairs)), OutOfRange: len(kept) - len(pairs),
		LocalBias: []LocalBias{}, Exclusions: []Exclusion{}, ByGroup: []Group{}, BySubject: []Figures{},
		study: s, counted: pairs,
	}
	if r.P != nil {
		r.Ambiguity = new(*r.MeanBias + *r.P)
	}
	r.judgeArms()
	if r.Claim == 0 {
		r.Claim = roundUp(r.Judged)
		if probe.Limited(r.Low, r.High) {
			r.Claim = probe.ArmsLimit
		}
	}
	r.breakDown()
	r.Checks, r.SkinTones = r.check(), r.skinTones()
	r.Verdict = verdict(r.Judged, r.Claim, len(r.Shortcomings()) > 0)
	return r, nil
}

// AddPulse adds what the study shows of the pulse rate. The verdict becomes the worse of the two.
func (r *Result) AddPulse(pulse *PulseResult) {
	r.Pulse, r.spo2Verdict = pulse, r.Verdict
	if pulse.Verdict == failed || r.Verdict == passed {
		r.Verdict = pulse.Verdict
	}
}

// Supported is the claim that the study supports.
func (r *Result) Supported() float64 { return roundUp(r.Judged) }

func verdict(arms, claim float64, failsACheck bool) string {
	switch {
	case !within(arms, claim):
		return failed
	case failsACheck:
		return incomplete
	}
	return passed
}

const roundingError = 1e-9

func within(arms, claim float64) bool { return arms <= claim+roundingError }

func roundUp(arms float64) float64 { return math.Ceil((arms-roundingError)*10) / 10 }

func (s *Study) covers(p *Pair) bool { return p.Reference >= s.Low && p.Reference <= s.High }

// judgeArms keeps a display that stops at a limit from flattering the result: a
// reading there may hide any error above it. A limit is a value that the readings
// hardly pass, so that a stray one above it changes nothing.
func (r *Result) judgeArms() {
	const hardly = 0.25
	worst := *r.Arms
	for _, limit := range []float64{100, 99.9, 99} {
		at := len(where(r.counted, func(p *Pair) bool { return p.SpO2 == limit }))
		below := where(r.counted, func(p *Pair) bool { return p.SpO2 < limit })
		if above := r.Pairs - at - len(below); float64(above) >= hardly*float64(at) {
			continue
		}
		if len(below) == 0 {
			r.DisplayLimit, r.AtLimit, r.BelowLimit = limit, r.Pairs, nil
		} else if without := arms(below); r.BelowLimit == nil || without > *r.BelowLimit {
			r.DisplayLimit, r.AtLimit, r.BelowLimit = limit, r.Pairs-len(below), &without
			worst = max(worst, without)
		}
	}
	r.Judged = math.Hypot(worst, r.ReferenceArms)
}

func span(pairs []*Pair) (low, high float64) {
	byReference := func(a, b *Pair) int { return cmp.Compare(a.Reference, b.Reference) }
	return slices.MinFunc(pairs, byReference).Reference, slices.MaxFunc(pairs, byReference).Reference
}

func (r *Result) breakDown() {
	lowest, highest := span(r.counted)
	for at := math.Round(lowest/5) * 5; r.Fit != nil && at <= math.Round(highest/5)*5; at += 5 {
		r.LocalBias = append(r.LocalBias, LocalBias{at, r.Fit.at(at) - at})
	}
	for decade := math.Floor(r.Low/10) * 10; decade < r.High; decade += 10 {
		from, to, name := max(decade, r.Low), decade+10, "%g to <%g"
		if to >= r.High {
			to, name = math.Inf(1), "%g to %g"
		}
		own := where(r.counted, func(p *Pair) bool { return p.Reference >= from && p.Reference < to })
		r.ByRange = append(r.ByRange, figuresOf(fmt.Sprintf(name, from, min(to, r.High)), own))
	}
	for name, own := range partition(r.counted, subjectOf) {
		if name != "" {
			r.BySubject = append(r.BySubject, figuresOf(name, own))
		}
	}
	for i, column := range r.study.Groups {
		r.ByGroup = append(r.ByGroup, groupOf(column, i, r.counted))
	}
	for reason, own := range partition(r.study.Pairs, func(p *Pair) string { return p.Excluded }) {
		if reason == "" {
			continue
		}
		e := Exclusion{Reason: reason}
		for _, p := range own {
			e.Lines = append(e.Lines, p.Line)
		}
		r.Exclusions = append(r.Exclusions, e)
	}
}

func groupName(value string) string { return cmp.Or(value, "(not recorded)") }

func groupOf(column string, i int, pairs []*Pair) Group {
	g := Group{Column: column}
	var known []Figures
	for name, own := range partition(pairs, func(p *Pair) string { return p.Groups[i] }) {
		f := figuresWithInterval(groupName(name), own)
		g.Values = append(g.Values, f)
		if name != "" {
			known = append(known, f)
		}
	}
	if len(known) > 1 {
		slices.SortStableFunc(known, func(a, b Figures) int { return cmp.Compare(*a.MeanBias, *b.MeanBias) })
		lowest, highest := known[0], known[len(known)-1]
		g.Difference, g.Highest, g.Lowest = new(*highest.MeanBias-*lowest.MeanBias), highest.Name, lowest.Name
	}
	return g
}
