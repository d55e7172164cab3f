package paired

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"plethora/internal/probe"
	"plethora/internal/report"
)

// Exclusions that a reader makes by itself.
const (
	NoReading   = "the oximeter gave no reading"
	NoReference = "no reference value"
	NoReason    = "marked as excluded, with no reason"
)

// Shares of the rows. The standard sets none, so these are Plethora's.
const fewExcluded, mostExcluded = 0.1, 0.2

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
		{claim, "Range", "A claim that starts below 65 % is at most 20 wide.", r.width},
		{claim, "Span", fmt.Sprintf("The references reach from %g to %g %%.", r.Low+3, r.High-3), r.reach},
		{claim, "Density", "Each third of a range that is 20 or more wide holds about a third of the pairs, taken here as at least a fifth.", r.density},
		{claim, "People", "The pairs come from people; a simulator can never show accuracy.", r.people},
		{method, "Subjects", "At least 10, as in the standard's example study.", r.enoughSubjects},
		{method, "Pairs", fmt.Sprintf("At least %d: the standard's example study has 200 from 70 to 100 %%.", r.leastPairs()), r.enoughPairs},
		{method, "Balance", "The pairs are shared about evenly: the subjects count as at least 8 of equal size.", r.balance},
		{method, "Age", "The subjects are adults; those of the standard's example study are 18 to 50.", r.ages},
		{method, "Display limit", "Readings at the display's upper limit do not flatter Arms.", r.displayLimit},
		{method, "Exclusions", "Pairs are rejected only for a reason in the protocol: an unstable plateau, a bad draw or an analyser error. At most a fifth of the rows are left out.", r.exclusions},
		{method, "Blood", "Subjects have COHb < 3 %, MetHb < 2 % and total Hb > 10 g/dl.", r.blood},
		{claim, "Description", "The summary gives the subjects' health, skin colour, age and sex.", r.description},
	} {
		outcome, found := c.find()
		checks = append(checks, report.Check{Clause: c.clause, Name: c.name, Rule: c.rule, Outcome: outcome, Measured: found})
	}
	return checks
}

func (r *Result) width() (report.Outcome, string) {
	return report.PassedIf(probe.LawfulRange(r.Low, r.High)), fmt.Sprintf("%g to %g %%", r.Low, r.High)
}

func (r *Result) reach() (report.Outcome, string) {
	lowest, highest := span(r.counted)
	return report.PassedIf(lowest <= r.Low+3 && highest >= r.High-3), fmt.Sprintf("%.1f to %.1f %%", lowest, highest)
}

// leastPairs is a narrower range's share of the example study.
func (r *Result) leastPairs() int {
	return int(probe.LeastPairs * min((r.High-r.Low)/(probe.MainHigh-probe.MainLow), 1))
}

func (r *Result) enoughPairs() (report.Outcome, string) {
	return report.PassedIf(r.Pairs >= r.leastPairs()), fmt.Sprintf("%d, and %d outside the range.", r.Pairs, r.OutOfRange)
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
	return report.PassedIf(r.High-r.Low < 20 || 5*slices.Min(counts[:]) >= r.Pairs), strings.Join(shares, ", ")
}

func (r *Result) displayLimit() (report.Outcome, string) {
	switch {
	case r.AtLimit == 0:
		return report.Passed, "No reading is at a limit."
	case r.BelowLimit == nil:
		return report.Failed, fmt.Sprintf("Every reading is %g %% or more.", r.DisplayLimit)
	}
	return report.Passed, fmt.Sprintf("The display may stop at %g %%, where %d readings are. Arms is %.3f with them and %.3f without; the verdict takes the worse.",
		r.DisplayLimit, r.AtLimit, *r.Arms, *r.BelowLimit)
}

func (r *Result) exclusions() (report.Outcome, string) {
	if len(r.Exclusions) == 0 {
		return report.Passed, "None."
	}
	var count, unexplained, unusual int
	for _, e := range r.Exclusions {
		count += len(e.Lines)
		if e.Reason == NoReason {
			unexplained += len(e.Lines)
		} else if !usualReason(e.Reason) {
			unusual += len(e.Lines)
		}
	}
	found := fmt.Sprintf("%d of %d rows, listed below.", count, len(r.study.Pairs))
	readable := func(p *Pair) bool { return r.study.covers(p) && !math.IsNaN(p.SpO2) }
	if all := where(r.study.Pairs, readable); len(all) > r.Pairs {
		found += fmt.Sprintf(" With the rejected pairs put back, Arms is %.3f.", arms(all))
	}
	withUnusual := where(r.study.Pairs, func(p *Pair) bool { return readable(p) && !usualReason(p.Excluded) })
	switch share := float64(count) / float64(len(r.study.Pairs)); {
	case unexplained > 0:
		return report.Failed, fmt.Sprintf("%s Without a reason: %d.", found, unexplained)
	case share > mostExcluded:
		return report.Failed, found + " That is too many."
	case within(*r.Arms, r.Claim) && !within(arms(withUnusual), r.Claim):
		return report.Failed, found + " The claim holds only by rejections for other reasons."
	case unusual > 0 || share > fewExcluded:
		return report.Review, found + " Compare their number and reasons with the protocol."
	}
	return report.Passed, found
}

func usualReason(reason string) bool {
	words := strings.NewReplacer("_", " ", "-", " ", "analyzer", "analyser").Replace(strings.ToLower(reason))
	return slices.ContainsFunc([]string{"unstable plateau", "bad draw", "analyser error"},
		func(usual string) bool { return strings.HasPrefix(words, usual) })
}
