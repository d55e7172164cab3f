package paired

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"plethora/internal/report"
)

// Exclusions that a reader makes by itself.
const (
	NoReading   = "the oximeter gave no reading"
	NoReference = "no reference value"
	NoReason    = "marked as excluded, with no reason"
)

// Traits are what a study's summary must say of its subjects.
var Traits = []string{"health", "skin", "age", "sex"}

// Criteria are the blood values that a subject should have.
var Criteria = [...]struct {
	Role, rule string
	met        func(float64) bool
}{
	{"cohb", "COHb < 3 %", func(v float64) bool { return v < 3 }},
	{"methb", "MetHb < 2 %", func(v float64) bool { return v < 2 }},
	{"thb", "total Hb > 10 g/dl", func(v float64) bool { return v > 10 }},
}

// Shortcomings names the checks that the study fails.
func (r *Result) Shortcomings() []string { return r.checksThat(report.Failed) }

// checksThat names the checks with an outcome.
func (r *Result) checksThat(outcome report.Outcome) (names []string) {
	for _, c := range r.Checks {
		if c.Outcome == outcome {
			names = append(names, strings.ToLower(c.Name))
		}
	}
	return names
}

func (r *Result) check() (checks []report.Check) {
	const claim, method = "201.12.1.101", "Annexes CC-EE"
	for _, c := range []struct {
		clause, name, rule string
		find               func() (report.Outcome, string)
	}{
		{claim, "Range", "A claim that starts below 65 % is at most 20 wide; any other is over 15 wide.", r.width},
		{claim, "Span", fmt.Sprintf("The references reach from %g to %g %%.", r.Low+3, r.High-3), r.reach},
		{claim, "Density", "Each third of the range holds about a third of the pairs, taken here as at least a fifth.", r.density},
		{method, "Subjects", "At least 10, as in the standard's example study.", r.enoughSubjects},
		{method, "Pairs", "At least 200, as in the standard's example study.", r.enoughPairs},
		{method, "Display limit", "Readings at the display's upper limit do not flatter Arms.", r.displayLimit},
		{method, "Exclusions", "Pairs are rejected only for a reason in the protocol: an unstable plateau, a bad draw or an analyser error.", r.exclusions},
		{method, "Blood", "Subjects have COHb < 3 %, MetHb < 2 % and total Hb > 10 g/dl.", r.blood},
		{claim, "Description", "The summary gives the subjects' health, skin colour, age and sex.", r.description},
	} {
		outcome, found := c.find()
		checks = append(checks, report.Check{Clause: c.clause, Name: c.name, Rule: c.rule, Outcome: outcome, Measured: found})
	}
	return checks
}

func (r *Result) width() (report.Outcome, string) {
	width := r.High - r.Low
	return report.PassedIf(r.Low < 65 && width <= 20 || r.Low >= 65 && width > 15), fmt.Sprintf("%g to %g %%", r.Low, r.High)
}

func (r *Result) reach() (report.Outcome, string) {
	lowest, highest := r.span()
	return report.PassedIf(lowest <= r.Low+3 && highest >= r.High-3), fmt.Sprintf("%.1f to %.1f %%", lowest, highest)
}

func (r *Result) enoughSubjects() (report.Outcome, string) {
	if r.Subjects == 0 {
		return report.Failed, "Unknown: the table has no subject column."
	}
	return report.PassedIf(r.Subjects >= 10), fmt.Sprint(r.Subjects)
}

func (r *Result) enoughPairs() (report.Outcome, string) {
	return report.PassedIf(r.Pairs >= 200), fmt.Sprintf("%d, and %d outside the range.", r.Pairs, r.OutOfRange)
}

func (r *Result) density() (report.Outcome, string) {
	var counts [3]int
	third := (r.High - r.Low) / 3
	for _, p := range r.counted {
		counts[min(int((p.Reference-r.Low)/third), 2)]++
	}
	var shares []string
	for i, n := range counts {
		shares = append(shares, fmt.Sprintf("%.0f %% in %.3g-%.3g", 100*float64(n)/float64(r.Pairs), r.Low+float64(i)*third, r.Low+float64(i+1)*third))
	}
	return report.PassedIf(5*slices.Min(counts[:]) >= r.Pairs), strings.Join(shares, ", ")
}

func (r *Result) displayLimit() (report.Outcome, string) {
	switch {
	case r.AtLimit == 0:
		return report.Passed, "No reading is capped at 100 %."
	case r.BelowLimit == nil:
		return report.Failed, "Every reading is 100 %."
	}
	return report.Passed, fmt.Sprintf("Readings of 100 %%: %d. Arms is %.3f with them and %.3f without; the verdict takes the worse.", r.AtLimit, *r.Arms, *r.BelowLimit)
}

func (r *Result) exclusions() (report.Outcome, string) {
	if len(r.Exclusions) == 0 {
		return report.Passed, "None."
	}
	outcome, count, found := report.Passed, 0, ""
	for _, e := range r.Exclusions {
		count += len(e.Lines)
		if e.Reason == NoReason {
			outcome, found = report.Failed, fmt.Sprintf(" Without a reason: %d.", len(e.Lines))
		} else if outcome == report.Passed && !usualReason(e.Reason) {
			outcome, found = report.Review, " Compare their reasons with the protocol."
		}
	}
	all := where(r.study.Pairs, func(p *Pair) bool { return r.study.covers(p) && !math.IsNaN(p.SpO2) })
	if len(all) > r.Pairs {
		found += fmt.Sprintf(" With the rejected pairs put back, Arms is %.3f.", arms(all))
	}
	return outcome, fmt.Sprintf("%d of %d rows, listed below.%s", count, len(r.study.Pairs), found)
}

func usualReason(reason string) bool {
	words := strings.NewReplacer("_", " ", "-", " ", "analyzer", "analyser").Replace(strings.ToLower(reason))
	return slices.ContainsFunc([]string{"unstable plateau", "bad draw", "analyser error"},
		func(usual string) bool { return strings.HasPrefix(words, usual) })
}

func (r *Result) blood() (report.Outcome, string) {
	outcome, found := report.Passed, []string{}
	for i, c := range Criteria {
		known := where(r.counted, func(p *Pair) bool { return !math.IsNaN(p.Blood[i]) })
		breaches := where(known, func(p *Pair) bool { return !c.met(p.Blood[i]) })
		switch {
		case len(breaches) > 0:
			outcome = report.Failed
			found = append(found, fmt.Sprintf("%s: not met by %d of the pairs, first on line %d.", c.rule, len(breaches), breaches[0].Line))
		case len(known) > 0:
			found = append(found, fmt.Sprintf("%s: met where recorded (%d of the pairs).", c.rule, len(known)))
		default:
			if outcome == report.Passed {
				outcome = report.Review
			}
			found = append(found, fmt.Sprintf("No %s column.", c.Role))
		}
	}
	return outcome, strings.Join(found, " ")
}

func (r *Result) description() (report.Outcome, string) {
	missing := slices.DeleteFunc(slices.Clone(Traits), func(t string) bool { return slices.Contains(r.study.Described, t) })
	if len(missing) > 0 {
		return report.Review, "The table has no column for " + strings.Join(missing, ", ") + "."
	}
	return report.Passed, "All four are in the table, and summarised below."
}
