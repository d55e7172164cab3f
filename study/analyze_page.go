package study

import (
	"fmt"
	"io"
	"math"
	"slices"
	"strings"
	"time"

	"plethora/contracts"
	"plethora/internal/episodes"
	"plethora/internal/figures"
	"plethora/internal/report"
)

// Places in the report's palette.
const spo2Colour, alarmColour = 1, 2

// lanes follow [contracts.Quantities]. Each shows at least a usual range, so that a steady value looks steady.
var lanes = []struct {
	colour int
	shows  []float64
}{{spo2Colour, []float64{85, 100}}, {3, []float64{60, 100}}, {7, []float64{10, 20}}}

// WriteHTML writes the report as one printable page that needs no other file.
func (a *Analysis) WriteHTML(out io.Writer) error {
	n := a.Summary.Night
	if n == nil {
		return fmt.Errorf("%s: there is no second to report on", a.File)
	}
	page := report.Report{Title: "Oximetry report", Outcome: report.Outside, Verdict: disclaimer, Facts: a.facts()}
	var cautions []string
	for _, caution := range a.Cautions() {
		cautions = append(cautions, spelt(caution))
	}
	if a.Error != "" {
		cautions = append(cautions, "the report is incomplete, as the rest could not be read: "+a.Error)
	}
	if a.Summary.Simulated {
		page.Title += ": SIMULATED"
	}
	if len(cautions) > 0 {
		page.Outcome, page.Verdict = report.Review, "Caution: "+strings.Join(cautions, "; ")+". "+disclaimer
	}
	page.Figures = n.headlines()
	page.Sections = append(page.Sections, report.Section{Title: "Trend", Plots: a.trendPlots()})
	if n.SpO2.Good > 0 {
		page.Sections = append(page.Sections,
			report.Section{Title: "Time at each SpO₂", Table: n.timeTable(), Plots: []report.Plot{n.histogram()}, Beside: true,
				Text: "Figures count good values only, as whole numbers. Shares are of the time with a good SpO₂."},
			report.Section{Title: "Desaturations", Text: spelt(n.SpO2.Rule), Table: n.desaturationTable()})
	}
	page.Sections = append(page.Sections, a.episodeSection())
	if len(a.Notes) > 0 {
		page.Sections = append(page.Sections, report.Section{Title: "Notes on the file", Text: strings.Join(a.Notes, "; ")})
	}
	return page.Write(out, "html")
}

func (a *Analysis) facts() [][2]string {
	n := a.Summary.Night
	when := clockText(n.Total) + "; the file has no clock, so times count from its start"
	if start := a.clock(); !start.IsZero() {
		layout := "15:04"
		if dated(start) {
			layout = "2 Jan 2006, 15:04"
		}
		end := start.Add(time.Duration(n.Total) * time.Second)
		when = fmt.Sprintf("%s to %s (%s), by the file's own clock", start.Format(layout), end.Format(layout), clockText(n.Total))
	}
	return [][2]string{{"File", a.File + ", read as " + a.reading()}, {"Time", when}, {"Values", spelt(a.origin())}, {"Settings", spelt(a.settings())}}
}

// spelt gives our own words as a page spells them.
func spelt(text string) string { return strings.ReplaceAll(text, "SpO2", "SpO₂") }

func dated(t time.Time) bool { return t.Year() > 1970 }

// clock returns what the recording's clock shows at its start, or zero if it has none.
func (a *Analysis) clock() time.Time {
	if start := a.Summary.Night.Start.Time(); a.Clock.IsZero() && dated(start) {
		return start
	}
	return a.Clock
}

func (a *Analysis) timeText(at contracts.Time) string {
	n, start := a.Summary.Night, a.clock()
	elapsed := at.Sub(n.Start)
	switch {
	case start.IsZero():
		return clockText(int64(elapsed / time.Second))
	case n.Total >= 24*3600 && dated(start):
		return start.Add(elapsed).Format("2 Jan 2006, 15:04:05")
	default:
		return start.Add(elapsed).Format(time.TimeOnly)
	}
}

// shareText never rounds to nothing, or to all.
func shareText(part, whole int64) string {
	percent := 100 * float64(part) / float64(max(whole, 1))
	switch {
	case part > 0 && percent < 0.1:
		return "< 0.1 %"
	case part < whole:
		percent = min(percent, 99.9)
	}
	return fmt.Sprintf("%.1f %%", percent)
}

func indexText(d figures.Desaturations) string {
	if math.IsNaN(float64(d.Index)) {
		return "-"
	}
	return fmt.Sprintf("%.1f", d.Index)
}

func (n *Night) headlines() (all []report.Figure) {
	if o := &n.SpO2; o.Good > 0 {
		for _, d := range o.Desaturations {
			all = append(all, report.Figure{Name: fmt.Sprintf("ODI %g", d.Drop), Value: indexText(d), About: "falls an hour"})
		}
		all = append(all,
			report.Figure{Name: "Under 90 %", Value: clockText(o.Below90), About: shareText(o.Below90, o.Good) + " of time"},
			report.Figure{Name: "88 % or less", Value: clockText(o.AtOrBelow88), About: shareText(o.AtOrBelow88, o.Good) + " of time"},
			report.Figure{Name: "Lowest SpO₂", Value: fmt.Sprintf("%g %%", o.Min), About: fmt.Sprintf("mean %.1f %%", o.Mean)})
	}
	if pulse := n.Of(1); pulse.Good > 0 {
		all = append(all, report.Figure{Name: "Mean pulse", Value: fmt.Sprintf("%.0f/min", pulse.Mean), About: fmt.Sprintf("%g to %g", pulse.Min, pulse.Max)})
	}
	return append(all, report.Figure{Name: "Good values", Value: shareText(n.Good, n.Total), About: "of the time"})
}

func (a *Analysis) trendPlots() (plots []report.Plot) {
	n := a.Summary.Night
	start, axis := 0.0, "Time from the start"
	if clock := a.clock(); !clock.IsZero() {
		start, axis = float64(clock.UnixMicro())/1e6, "Clock time"
	}
	end := start + float64(n.Total)
	for place, q := range contracts.Quantities {
		if of := n.Of(place); of.Good+of.Questionable == 0 {
			continue
		}
		lane := lanes[min(place, len(lanes)-1)]
		good := report.Series{Name: "Good values", Style: report.Trace, Colour: lane.colour}
		doubtful, limits := report.Series{Name: "In doubt", Style: report.Specks}, report.Series{Name: "Alarm limit", Style: report.Dashed}
		for i, step := range n.trend.steps {
			at, e := min(start+(float64(i)+0.5)*float64(n.trend.step), end), step[place]
			if math.IsInf(e.low, 0) {
				good.Points = append(good.Points, [2]float64{at, math.NaN()})
			} else { // both extremes, so that no dip is averaged away
				good.Points = append(good.Points, [2]float64{at, e.high}, [2]float64{at, e.low})
			}
			if !math.IsInf(e.doubtful, 0) {
				doubtful.Points = append(doubtful.Points, [2]float64{at, e.doubtful})
			}
		}
		low, high := q.Limits(&a.Settings)
		for _, limit := range []float64{float64(low), float64(high)} {
			if limit > 0 && limit < q.Highest {
				limits.Points = append(limits.Points, [2]float64{start, limit}, [2]float64{end, limit}, [2]float64{end, math.NaN()})
			}
		}
		series := []report.Series{doubtful, good, limits, n.episodeBars(q, start)}
		plots = append(plots, report.Plot{
			Title: spelt(q.Label), X: axis, Y: q.Unit, Times: [2]float64{start, end}, Shows: lane.shows,
			Series: slices.DeleteFunc(series, func(s report.Series) bool { return len(s.Points) == 0 }),
		})
	}
	return plots
}

// episodeBars has the episodes of a quantity, on a time axis whose first row is at start.
func (n *Night) episodeBars(q *contracts.Quantity, start float64) report.Series {
	bars := report.Series{Name: "Alarm episodes", Style: report.Spans, Colour: alarmColour}
	for _, e := range n.Episodes {
		if e.Condition.Quantity() == q {
			bars.Points = append(bars.Points, [2]float64{start + e.Start.Sub(n.Start).Seconds(), start + n.endOf(e).Sub(n.Start).Seconds()})
		}
	}
	return bars
}

func (n *Night) endOf(e *episodes.Episode) contracts.Time {
	if e.End == 0 {
		return n.Start.Add(time.Duration(n.Total) * time.Second)
	}
	return e.End
}

func (n *Night) histogram() report.Plot {
	bars := report.Series{Style: report.Bars, Colour: spo2Colour, Points: [][2]float64{{85, 0}, {100, 0}}}
	for _, bin := range n.SpO2.Histogram {
		bars.Points = append(bars.Points, [2]float64{float64(bin.SpO2), 100 * float64(bin.Seconds) / float64(n.SpO2.Good)})
	}
	return report.Plot{Title: "Histogram", X: "SpO₂, %", Y: "Share of the time, %", Series: []report.Series{bars}}
}

func (n *Night) timeTable() [][]string {
	o := &n.SpO2
	row := func(name string, seconds int64) []string {
		return []string{name, clockText(seconds), shareText(seconds, o.Good)}
	}
	table := [][]string{{"SpO₂", "Time", "Share"}}
	for _, band := range slices.Backward(o.Bands) {
		name := fmt.Sprintf("%d-%d %%", band.Low, band.High)
		if band.Low == 0 {
			name = fmt.Sprintf("%d %% or less", band.High)
		}
		table = append(table, row(name, band.Seconds))
	}
	table = append(table, row("Under 90 % (T90)", o.Below90), row("At or under 88 % (T88)", o.AtOrBelow88))
	if o.QuestionableBelow90 > 0 {
		table = append(table, []string{"In doubt, and under 90 %", clockText(o.QuestionableBelow90), "not counted"})
	}
	return table
}

func (n *Night) desaturationTable() [][]string {
	table := [][]string{{"Fall", "Count", "An hour"}}
	for _, d := range n.SpO2.Desaturations {
		table = append(table, []string{fmt.Sprintf("%g points or more (ODI %[1]g)", d.Drop), fmt.Sprint(d.Count), indexText(d)})
	}
	return table
}

func (a *Analysis) episodeSection() report.Section {
	n := a.Summary.Night
	s := report.Section{Title: "Alarm episodes", Text: "With the settings above, a bed would have had no alarm."}
	if n.EpisodeCount == 0 {
		return s
	}
	s.Text = fmt.Sprintf("With the settings above, a bed would have had %d.", n.EpisodeCount)
	if n.EpisodeCount > len(n.Episodes) {
		s.Text += fmt.Sprintf(" The first %d are listed and drawn.", len(n.Episodes))
	}
	s.Table = [][]string{{"Start", "End", "Lasted", "Alarm", "Priority", "Worst value"}}
	for _, e := range n.Episodes {
		end, priority := "not ended", string(e.Priority)
		if e.Notice {
			priority = "silent notice"
		}
		if e.End != 0 {
			end = a.timeText(e.End)
		}
		s.Table = append(s.Table, []string{a.timeText(e.Start), end, clockText(int64(n.endOf(e).Sub(e.Start) / time.Second)), spelt(e.Text), priority, e.Worst.String()})
	}
	return s
}
