package paired

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"plethora/internal/report"
)

// SkinTones compares bias by skin tone, beside rules that are newer than the
// editions that Plethora follows. It has no part in the verdict.
type SkinTones struct {
	Tones []Figures `json:"tones"`
	// Gaps are the mean bias in dark skin less that in light.
	Gaps  []Gap       `json:"dark_less_light"`
	Rules []NewerRule `json:"unconfirmed_rules"`
}

// Gap is a difference in mean bias, over a range of the reference.
type Gap struct {
	Low        float64   `json:"range_low"`
	High       float64   `json:"range_high"`
	Difference *float64  `json:"difference"`
	Interval   *Interval `json:"ci95"`
}

// NewerRule is one rule of a text that was not seen. Met is nil if the table cannot tell.
type NewerRule struct {
	Source string `json:"source"`
	Rule   string `json:"rule"`
	Found  string `json:"found"`
	Met    *bool  `json:"met"`
}

// skinTones is nil if the table gives no tones that are understood.
func (r *Result) skinTones() *SkinTones {
	if !slices.ContainsFunc(r.counted, func(p *Pair) bool { return p.Tone != unknownTone }) {
		return nil
	}
	s := &SkinTones{Gaps: []Gap{gapOf(r.counted, 80, 90), gapOf(r.counted, 70, 85), gapOf(r.counted, 85, 100)}}
	fewest, counts := r.Subjects, []string{}
	for t := light; t <= dark; t++ {
		f := figuresWithInterval(toneNames[t], where(r.counted, func(p *Pair) bool { return p.Tone == t }))
		s.Tones, fewest, counts = append(s.Tones, f), min(fewest, f.Subjects), append(counts, fmt.Sprint(f.Subjects, " ", f.Name))
	}
	const iso, fda = "ISO 80601-2-61:2026", "FDA draft, January 2025"
	size := fmt.Sprintf("%d and %d", r.Subjects, r.Pairs)
	bound := NewerRule{fda, "The upper 95 % bound of Arms is under 3", "-", nil}
	if i := r.ArmsInterval; i != nil {
		bound.Found, bound.Met = report.Number(&i.Upper, 2), new(i.Upper < 3)
	}
	s.Rules = []NewerRule{
		{iso, "At least 24 people and 480 pairs", size, new(r.Subjects >= 24 && r.Pairs >= 480)},
		s.Gaps[0].against(iso, 2.5),
		{fda, "At least 150 people and 3,000 pairs", size, new(r.Subjects >= 150 && r.Pairs >= 3000)},
		{fda, "Each tone has a quarter of the people", strings.Join(counts, ", "), new(fewest > 0 && 4*fewest >= r.Subjects)},
		bound, s.Gaps[1].against(fda, 3.5), s.Gaps[2].against(fda, 1.5),
	}
	return s
}

func gapOf(pairs []*Pair, low, high float64) Gap {
	of := func(t tone) []*Pair {
		return where(pairs, func(p *Pair) bool { return p.Tone == t && p.Reference >= low && p.Reference <= high })
	}
	g, darker, lighter := Gap{Low: low, High: high}, of(dark), of(light)
	if len(darker) > 0 && len(lighter) > 0 {
		g.Difference = new(*figuresOf("", darker).MeanBias - *figuresOf("", lighter).MeanBias)
		g.Interval = resample(func(s []sums) float64 { return s[0].bias() - s[1].bias() }, sumsBySubject(darker), sumsBySubject(lighter))
	}
	return g
}

// against holds the whole confidence interval of the gap within a limit.
func (g *Gap) against(source string, limit float64) NewerRule {
	rule := NewerRule{source, fmt.Sprintf("Dark less light is within %g at %g-%g %%", limit, g.Low, g.High), report.Number(g.Difference, 2), nil}
	if i := g.Interval; i != nil {
		rule.Found += " (" + i.String() + ")"
		rule.Met = new(max(math.Abs(i.Lower), math.Abs(i.Upper)) <= limit)
	}
	return rule
}

func (s *SkinTones) sections() []report.Section {
	rules := [][]string{{"Source (unconfirmed)", "Rule", "Found (95 % interval)", "Met"}}
	for _, rule := range s.Rules {
		met := "cannot tell"
		if rule.Met != nil {
			met = map[bool]string{true: "yes", false: "no"}[*rule.Met]
		}
		rules = append(rules, []string{rule.Source, rule.Rule, rule.Found, met})
	}
	return []report.Section{
		{Title: "Bias by skin tone", Table: tabulate("Tone", s.Tones)},
		{Title: "Newer rules, unconfirmed", Text: "Neither text was seen: these figures are second-hand, and do not change the verdict.", Table: rules},
	}
}
