package calibration

import (
	"fmt"
	"path/filepath"
	"strconv"
	"strings"

	"plethora/internal/probe"
	"plethora/internal/report"
)

// mostPlots bounds the page for a study of many recordings.
const mostPlots = 40

func (r *result) report(facts [][2]string) *report.Report {
	p := r.Profile
	out := &report.Report{
		Title: "Calibration of the probe " + p.Name, Data: r, Outcome: report.Review,
		Verdict: fmt.Sprintf("NOT VALIDATED: %s. Leave-one-subject-out Arms is %.3f.", strings.Join(r.Doubts, "; "), r.Arms),
		Facts:   append(facts, [2]string{"Provenance", p.Provenance}),
	}
	if p.Validated {
		_, conclusion := r.Accuracy.Conclusion()
		out.Outcome, out.Verdict = report.Passed, "VALIDATED, on the user's word that this is a study on people. With each subject left out in turn: "+conclusion
	}
	formula := fmt.Sprint(p.Curve[0])
	for i, power := range []string{"R", "R²"}[:len(p.Curve)-1] {
		formula += strings.Replace(fmt.Sprintf(" + %g %s", p.Curve[i+1], power), "+ -", "- ", 1)
	}
	plateaus := report.Section{Title: "Plateaus", Table: [][]string{{"Recording", "Subject", "References", "Paired", "Plateaus", "Simulated", "SHA-256 begins"}}}
	for _, s := range r.Sessions {
		simulated := map[bool]string{true: "yes", false: "not marked"}[s.Simulated]
		plateaus.Table = append(plateaus.Table, []string{filepath.Base(s.Path), s.Subject,
			strconv.Itoa(s.References), strconv.Itoa(s.Paired), strconv.Itoa(s.Plateaus), simulated, fmt.Sprintf("%.16s", s.Digest)})
		if len(plateaus.Plots) < mostPlots {
			plateaus.Plots = append(plateaus.Plots, s.plot())
		}
	}
	out.Sections = append(out.Sections, report.Section{
		Title: "Curve", Plots: []report.Plot{r.plot()},
		Text: fmt.Sprintf("SpO2 = %s. On its own %d pairs it errs by %.3f rms. In all that follows, each subject is read by a curve fitted to the other subjects.",
			formula, len(r.Points), r.FitArms),
	})
	out.Sections = append(append(out.Sections, r.Accuracy.Sections()...), plateaus)
	return out
}

func (r *result) plot() report.Plot {
	dots := report.Series{Name: "Pairs", Style: report.Dots, Colour: 1}
	for _, p := range r.Points {
		dots.Points = append(dots.Points, [2]float64{p.Ratio, p.Reference})
	}
	fitted, generic := report.Series{Name: "Fitted", Style: report.Line}, report.Series{Name: "Generic", Style: report.Dashed}
	low, high := ratioRange(r.Points)
	textbook := probe.Builtin()[probe.Generic]
	for ratio := low; ratio <= high; ratio += (high - low) / 50 {
		fitted.Points = append(fitted.Points, [2]float64{ratio, probe.SpO2(r.Profile, ratio)})
		generic.Points = append(generic.Points, [2]float64{ratio, probe.SpO2(textbook, ratio)})
	}
	return report.Plot{Title: "Calibration curve", X: "R", Y: "Reference SaO2, %", Series: []report.Series{dots, fitted, generic}}
}

func (s *session) plot() report.Plot {
	ratios := s.ratioSeries.ratios
	line := report.Series{Name: "R", Style: report.Line}
	for i := 0; i < len(ratios); i += len(ratios)/500 + 1 {
		line.Points = append(line.Points, [2]float64{float64(i), ratios[i]})
	}
	used, unused := report.Series{Name: "Paired", Style: report.Dots, Colour: 1}, report.Series{Name: "Left out", Style: report.Dots, Colour: 2}
	for _, d := range s.draws {
		if d.ratio > 0 {
			used.Points = append(used.Points, [2]float64{d.second, d.ratio})
		} else if d.second >= 0 && d.second < float64(len(ratios)) {
			unused.Points = append(unused.Points, [2]float64{d.second, ratios[int(d.second)]})
		}
	}
	return report.Plot{Title: filepath.Base(s.Path), X: "Time, s", Y: "R", Series: []report.Series{line, used, unused}}
}
