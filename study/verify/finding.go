package verify

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"plethora/acquisition/simulator"
	"plethora/internal/report"
)

// finding is what one check measured. It passes unless a rule was breached, or
// could not be judged.
type finding struct {
	measured  string
	breaches  []string
	undecided []string
	table     [][]string
	plots     []report.Plot
}

// require notes a breach unless ok.
func (f *finding) require(ok bool, format string, args ...any) {
	if breach := fmt.Sprintf(format, args...); !ok && !slices.Contains(f.breaches, breach) {
		f.breaches = append(f.breaches, breach)
	}
}

// mostSlack is the most that a time may exceed its limit and pass, for the time
// between two of the tester's looks.
const mostSlack = 250 * time.Millisecond

// requireWithin judges a time that may have been measured too long by up to slack.
func (f *finding) requireWithin(took, limit, slack time.Duration, breach string) {
	f.require(took <= limit+slack, "%s", breach)
	if took > limit+mostSlack && took <= limit+slack {
		f.undecided = append(f.undecided, fmt.Sprintf("%.2f s against a limit of %g s, with up to %.2f s between two looks", took.Seconds(), limit.Seconds(), slack.Seconds()))
	}
}

func (f *finding) outcome() report.Outcome {
	if len(f.breaches) == 0 && len(f.undecided) > 0 {
		return report.Inconclusive
	}
	return report.PassedIf(len(f.breaches) == 0)
}

func (f *finding) say(format string, args ...any) { f.measured = fmt.Sprintf(format, args...) }

// row adds to the table. Delays and other figures come as text from [figure].
func (f *finding) row(cells ...any) {
	row := make([]string, len(cells))
	for i, cell := range cells {
		row[i] = fmt.Sprint(cell)
	}
	f.table = append(f.table, row)
}

func (f *finding) words() string {
	const most = 5
	switch f.outcome() {
	case report.Passed:
		return f.measured
	case report.Inconclusive:
		return "Too slow to judge: " + strings.Join(f.undecided, "; ") + ". " + f.measured
	}
	text := "Breached: " + strings.Join(f.breaches[:min(len(f.breaches), most)], "; ")
	if more := len(f.breaches) - most; more > 0 {
		text += fmt.Sprintf("; and %d more", more)
	}
	return strings.TrimSpace(text + ". " + f.measured)
}

// figure gives a dash for what never happened or could not be measured.
func figure(v float64, decimals int) string { return report.Number(finite(v), decimals) }

func finite(v float64) *float64 {
	if math.IsNaN(v) || math.IsInf(v, 0) {
		return nil
	}
	return &v
}

// delay gives seconds in words.
func delay(s float64) string {
	if finite(s) == nil {
		return "never"
	}
	return fmt.Sprintf("%.3g s", s)
}

// plot draws the true and the shown SpO2 of a trial.
func (t *trace) plot() report.Plot {
	truth := t.series("True", 0, func(m *moment) float64 { return m.truth.SpO2 })
	truth.Style = report.Dashed
	doubtful := t.series("Shown with the indicator", 2, shown)
	doubtful.Style = report.Dots
	good := t.series("Shown as good", 1, shown)
	for i := range good.Points {
		if t.at[i+1].spo2Good() {
			doubtful.Points[i][1] = math.NaN()
		} else {
			good.Points[i][1] = math.NaN()
		}
	}
	return report.Plot{Title: t.name, X: "Time, s", Y: "SpO2, %", Series: []report.Series{truth, good, doubtful}}
}

func (t *trace) series(name string, colour int, y func(*moment) float64) report.Series {
	s := report.Series{Name: name, Style: report.Line, Colour: colour}
	for i := 1; i < len(t.at); i++ {
		s.Points = append(s.Points, [2]float64{float64(i), y(&t.at[i])})
	}
	return s
}

// change and step keep the trials' scripts short.
type change = simulator.Change

func step(at, over int, c change) simulator.Step {
	return simulator.Step{At: seconds(at), Over: seconds(over), Change: c}
}

func patient(start change, script ...simulator.Step) simulator.Config {
	return simulator.Config{Seed: 1, Change: start, Script: script}
}
