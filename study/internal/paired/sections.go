package paired

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"plethora/internal/probe"
	"plethora/internal/report"
)

// Conclusion gives the verdict in words, beginning with the part that decides it.
func (r *Result) Conclusion() (report.Outcome, string) {
	if r.Pulse == nil {
		return r.conclude(r.Verdict)
	}
	outcome, spo2 := r.conclude(r.spo2Verdict)
	pulseOutcome, pulse := r.Pulse.Conclusion()
	if r.Verdict != r.spo2Verdict {
		return pulseOutcome, pulse + " SpO2: " + spo2
	}
	return outcome, spo2 + " Pulse rate: " + pulse
}

func (r *Result) conclude(verdict string) (report.Outcome, string) {
	found := fmt.Sprintf("Arms is %.3f from %g to %g %%", *r.Arms, r.Low, r.High)
	if r.Judged != *r.Arms {
		var with []string
		if r.BelowLimit != nil && *r.BelowLimit > *r.Arms {
			with = append(with, "without the readings at the display's limit")
		}
		if r.ReferenceArms > 0 {
			with = append(with, "with the reference's own error")
		}
		found += fmt.Sprintf(", and %.3f %s", r.Judged, strings.Join(with, " and "))
	}
	limit := fmt.Sprintf("the claim of %g", r.Claim)
	if r.Claim == probe.ArmsLimit && probe.Limited(r.Low, r.High) {
		limit = "the standard's limit of 4.0"
	} else if r.study.Claim == 0 {
		limit = fmt.Sprintf("a claim of %g (the standard sets no limit for this range)", r.Claim)
	}
	short := ""
	if names := r.Shortcomings(); len(names) > 0 {
		short = " The study fails these checks: " + strings.Join(names, ", ") + "."
	}
	switch verdict {
	case failed:
		return report.Failed, fmt.Sprintf("FAILED. %s: above %s.%s", found, limit, short)
	case incomplete:
		return report.Review, fmt.Sprintf("INCOMPLETE. %s: within %s, but these data cannot support a claim.%s", found, limit, short)
	}
	text := fmt.Sprintf("PASSED. %s: within %s, and the study fails no check.", found, limit)
	if names := r.checksThat(report.Review); len(names) > 0 {
		text += " Left to review: " + strings.Join(names, ", ") + "."
	}
	if r.ArmsInterval != nil && r.ArmsInterval.Upper > r.Claim {
		text += fmt.Sprintf(" The confidence interval reaches %.2f, so another study might fail.", r.ArmsInterval.Upper)
	}
	return report.Passed, text
}

// Sections gives the evidence for the verdict.
func (r *Result) Sections() []report.Section {
	sections := []report.Section{
		{Title: "Figures", Table: r.summary(), Plots: []report.Plot{r.blandAltman(), r.regression()}},
		{Title: "Checks of the study", Checks: r.Checks},
	}
	if len(r.Exclusions) > 0 {
		table := [][]string{{"Reason", "Rows", "Lines"}}
		for _, e := range r.Exclusions {
			table = append(table, []string{e.Reason, strconv.Itoa(len(e.Lines)), someLines(e.Lines)})
		}
		sections = append(sections, report.Section{Title: "Exclusions", Table: table})
	}
	sections = append(sections, report.Section{Title: "By saturation range", Table: tabulate("Reference, %", r.ByRange)})
	if len(r.LocalBias) > 0 {
		table := [][]string{{"Reference, %"}, {"Fit - reference"}}
		for _, l := range r.LocalBias {
			table[0], table[1] = append(table[0], fmt.Sprint(l.Reference)), append(table[1], report.Number(&l.Bias, 3))
		}
		sections = append(sections, report.Section{Title: "Local bias", Table: table})
	}
	for _, g := range r.ByGroup {
		s := report.Section{Title: "By " + g.Column, Table: tabulate(g.Column, g.Values)}
		if g.Difference != nil {
			s.Text = fmt.Sprintf("The largest difference in mean bias is %.3f: %s reads higher than %s.", *g.Difference, g.Highest, g.Lowest)
		}
		sections = append(sections, s)
	}
	if r.SkinTones != nil {
		sections = append(sections, r.SkinTones.sections()...)
	}
	if r.Pulse != nil {
		sections = append(sections, r.Pulse.Section())
	}
	if len(r.BySubject) > 0 {
		sections = append(sections, report.Section{Title: "By subject", Table: tabulate("Subject", r.BySubject)})
	}
	return sections
}

func (r *Result) summary() [][]string {
	table := [][]string{
		{"Figure", "Value", "Meaning"},
		{"Pairs", strconv.Itoa(r.Pairs), "d is SpO2 - reference, in points of saturation"},
		{"Arms", report.Number(r.Arms, 3), "root mean square of d; about two thirds of readings lie within it"},
	}
	add := func(row ...string) { table = append(table, row) }
	if i := r.ArmsInterval; i != nil {
		add("Arms, 95 % interval", i.String(), fmt.Sprintf("percentiles of %d resamplings of the %d subjects", resamples, r.Subjects))
	}
	if r.ReferenceArms > 0 {
		add("Arms with the reference", report.Number(&r.Judged, 3), fmt.Sprintf("the reference's own Arms of %g added in quadrature", r.ReferenceArms))
	}
	add("Mean bias B", report.Number(r.MeanBias, 3), "mean of d")
	add("Precision s_res", report.Number(r.Precision, 3), "standard deviation of SpO2 about the fit")
	add("Severinghaus's P", report.Number(r.P, 3), "standard deviation of d")
	add("Ambiguity", report.Number(r.Ambiguity, 3), "B + P")
	if r.Fit != nil {
		add("Fit", r.Fit.String(), "least squares of SpO2 on the reference x")
	}
	if a := r.Agreement; a != nil && a.Within != nil {
		add("95 % limits of agreement", a.String(), fmt.Sprintf("repeated measures: SD %.3f within and %.3f between subjects", *a.Within, *a.Between))
	} else if a != nil {
		add("95 % limits of agreement", a.String(), "B ± 1.96 P, with every pair taken as independent")
	}
	return table
}

func (i Interval) String() string {
	return report.Number(&i.Lower, 2) + " to " + report.Number(&i.Upper, 2)
}

func (l *Line) String() string {
	return strings.Replace(fmt.Sprintf("%.4f x + %.3f", l.Slope, l.Intercept), "+ -", "- ", 1)
}

func tabulate(heading string, rows []Figures) [][]string {
	table := [][]string{{heading, "Pairs", "Subjects", "Arms", "Mean bias", "s_res", "P", "Lower limit", "Upper limit"}}
	for _, f := range rows {
		var lower, upper *float64
		if f.Agreement != nil {
			lower, upper = &f.Agreement.Lower, &f.Agreement.Upper
		}
		table = append(table, []string{
			f.Name, strconv.Itoa(f.Pairs), strconv.Itoa(f.Subjects), report.Number(f.Arms, 3), report.Number(f.MeanBias, 3),
			report.Number(f.Precision, 3), report.Number(f.P, 3), report.Number(lower, 2), report.Number(upper, 2),
		})
	}
	if slices.ContainsFunc(rows, func(f Figures) bool { return f.BiasInterval != nil }) {
		table[0] = append(table[0], "Mean bias, 95 % interval")
		for i, f := range rows {
			interval := "-"
			if f.BiasInterval != nil {
				interval = f.BiasInterval.String()
			}
			table[i+1] = append(table[i+1], interval)
		}
	}
	return table
}

func someLines(lines []int) string {
	const most = 10
	text := strings.ReplaceAll(strings.Trim(fmt.Sprint(lines[:min(len(lines), most)]), "[]"), " ", ", ")
	if len(lines) > most {
		text += ", ... (all are in the JSON)"
	}
	return text
}

func (r *Result) blandAltman() report.Plot {
	p := report.Plot{Title: "Modified Bland–Altman plot", X: "Reference SaO2, %", Y: "SpO2 − reference, points", Series: r.dots((*Pair).difference)}
	p.Series = append(p.Series, r.line("Mean bias "+report.Number(r.MeanBias, 2), report.Line, Line{0, *r.MeanBias}))
	if a := r.Agreement; a != nil {
		p.Series = append(p.Series, r.line("95 % limits of agreement, "+a.String(), report.Dashed, Line{0, a.Lower}), r.line("", report.Dashed, Line{0, a.Upper}))
	}
	return p
}

func (r *Result) regression() report.Plot {
	p := report.Plot{Title: "Regression plot", X: "Reference SaO2, %", Y: "SpO2, %", Series: r.dots(func(p *Pair) float64 { return p.SpO2 })}
	if r.Fit != nil {
		p.Series = append(p.Series, r.line("Fit, "+r.Fit.String(), report.Line, *r.Fit))
	}
	p.Series = append(p.Series, r.line("Identity", report.Dashed, Line{1, 0}))
	return p
}

// dots are coloured by the first group, if its values are few enough to tell apart.
func (r *Result) dots(y func(*Pair) float64) (series []report.Series) {
	name := func(*Pair) string { return fmt.Sprintf("%d pairs", r.Pairs) }
	if len(r.ByGroup) > 0 && len(r.ByGroup[0].Values) <= 8 {
		name = func(p *Pair) string { return r.ByGroup[0].Column + " " + groupName(p.Groups[0]) }
	}
	for name, own := range partition(r.counted, name) {
		s := report.Series{Name: name, Style: report.Dots, Colour: len(series) + 1}
		for _, p := range own {
			s.Points = append(s.Points, [2]float64{p.Reference, y(p)})
		}
		series = append(series, s)
	}
	return series
}

// line spans the claimed range, so that a part without data shows as such.
func (r *Result) line(name string, style report.Style, l Line) report.Series {
	lowest, _ := span(r.counted)
	from := max(r.Low, lowest-10)
	return report.Series{Name: name, Style: style, Points: [][2]float64{{from, l.at(from)}, {r.High, l.at(r.High)}}}
}
