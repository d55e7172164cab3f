package paired

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"plethora/internal/probe"
	"plethora/internal/report"
)

// The standard's example study, which is taken as the least that will do.
const (
	youngest, oldest = 18, 50
	// leastWeight is how many subjects of equal size the subjects must be worth.
	leastWeight = 8
	// leastScatter is below what a CO-oximeter's own error allows. Pairs that agree
	// better were not measured on people, whatever their table says.
	leastScatter = 0.5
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

func (r *Result) people() (report.Outcome, string) {
	if marked := where(r.study.Pairs, func(p *Pair) bool { return p.Simulated }); len(marked) > 0 {
		return report.Failed, fmt.Sprintf("Rows marked as simulated: %d, the first on line %d.", len(marked), marked[0].Line)
	}
	if r.Precision != nil && *r.Precision < leastScatter {
		return report.Failed, fmt.Sprintf("The pairs scatter by only %.2f points, which is less than measurements on people can.", *r.Precision)
	}
	return report.Passed, "Nothing suggests a simulator. Plethora cannot prove where a table came from."
}

func (r *Result) enoughSubjects() (report.Outcome, string) {
	if r.Subjects == 0 {
		return report.Failed, "Unknown: the table has no subject column."
	}
	return report.PassedIf(r.Subjects >= probe.LeastSubjects), fmt.Sprint(r.Subjects)
}

// balance weighs the subjects by Kish's effective sample size.
func (r *Result) balance() (report.Outcome, string) {
	if r.Subjects == 0 {
		return report.Review, "Unknown: the table has no subject column."
	}
	squares, most := 0.0, 0
	for _, s := range r.BySubject {
		squares, most = squares+square(float64(s.Pairs)), max(most, s.Pairs)
	}
	weight := square(float64(r.Pairs)) / squares
	return report.PassedIf(weight >= leastWeight), fmt.Sprintf("They count as %.1f. The largest gives %d of the %d pairs.", weight, most, r.Pairs)
}

func (r *Result) ages() (report.Outcome, string) {
	low, high := math.Inf(1), math.Inf(-1)
	for _, p := range r.counted {
		if !math.IsNaN(p.Age) {
			low, high = min(low, p.Age), max(high, p.Age)
		}
	}
	found := fmt.Sprintf("%.3g to %.3g years.", low, high)
	switch {
	case low > high:
		return report.Review, "The table gives no ages."
	case low < youngest:
		return report.Failed, found
	case math.Floor(high) > oldest:
		return report.Review, found + " Compare the oldest with the protocol."
	}
	return report.Passed, found
}

func (r *Result) description() (report.Outcome, string) {
	var absent, incomplete []string
	for _, trait := range Traits {
		group, ok := r.study.Described[trait]
		if !ok {
			absent = append(absent, trait)
		} else if n := r.undescribed(group); n > 0 {
			incomplete = append(incomplete, fmt.Sprintf("%s is empty for %d of them", trait, n))
		}
	}
	switch {
	case incomplete != nil:
		return report.Failed, "The subjects are not all described: " + strings.Join(incomplete, ", ") + "."
	case absent != nil:
		return report.Review, "The table has no column for " + strings.Join(absent, ", ") + "."
	}
	return report.Passed, "All four are in the table, and summarised below."
}

// undescribed counts the subjects who have a group's value on none of their rows.
func (r *Result) undescribed(group int) (n int) {
	for _, own := range partition(r.counted, subjectOf) {
		if !slices.ContainsFunc(own, func(p *Pair) bool { return p.Groups[group] != "" }) {
			n++
		}
	}
	return n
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
