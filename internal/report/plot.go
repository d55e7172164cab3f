package report

import (
	"fmt"
	"math"
	"strings"
	"time"
)

// Plot is a chart whose axes fit its data.
type Plot struct {
	Title, X, Y string
	Series      []Series
	// Times, if set, makes it a trend: as wide as the page, and with x from one to the other.
	// They are seconds since 1970 for a clock in UTC, or since 0 for the time elapsed.
	Times [2]float64
	// Shows are values of y that the axis has room for, whatever the data.
	Shows []float64
}

// Series is a set of points. Without a name it stays out of the legend.
type Series struct {
	Name  string
	Style Style
	// Colour picks from a palette; 0 is the colour of text.
	Colour int
	// Points are x and y. A y that is NaN breaks a line.
	Points [][2]float64
}

// Style says how a series is drawn. It is a class in the page's style sheet.
type Style string

// The styles.
const (
	Dots   Style = "dots"
	Line   Style = "line"
	Dashed Style = "dashed"
	// Trace and Specks are a line and dots for a series of very many points.
	Trace  Style = "trace"
	Specks Style = "specks"
	// Bars rise from 0, and are one unit of x apart.
	Bars Style = "bars"
	// Spans lie along the top. Each point is two values of x: from and to.
	Spans Style = "spans"
)

// palette is Okabe and Ito's, which stays distinct for the colour-blind.
var palette = []string{"#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#7a5195", "#8c6d31"}

// box is a plot's viewBox, with the edges of its plotting area.
type box struct{ Width, Height, Left, Right, Top, Bottom float64 }

var (
	squareBox = box{520, 360, 56, 508, 10, 316}
	trendBox  = box{1000, 206, 56, 976, 10, 162}
)

// Middle returns the middle of the plotting area.
func (b box) Middle() [2]float64 { return [2]float64{(b.Left + b.Right) / 2, (b.Top + b.Bottom) / 2} }

// drawing is a plot in the page's coordinates.
type drawing struct {
	Plot
	box
	Trend      bool
	Across, Up []tick
	Paths      []path
}

type tick struct{ At, Label string }

type path struct {
	Series
	Stroke, D string
}

func draw(p Plot) drawing {
	d := drawing{Plot: p, box: squareBox, Trend: p.Times != [2]float64{}}
	x := newAxis(p.Series, 0, nil, d.Left, d.Right)
	d.Across = x.ticks()
	if d.Trend {
		d.box = trendBox
		x = axis{low: p.Times[0], high: p.Times[1], from: d.Left, to: d.Right}
		d.Across = x.timeTicks()
	}
	y := newAxis(p.Series, 1, p.Shows, d.Bottom, d.Top)
	d.Up = y.ticks()
	for _, s := range p.Series {
		stroke := "#222"
		if s.Colour > 0 {
			stroke = palette[(s.Colour-1)%len(palette)]
		}
		d.Paths = append(d.Paths, path{s, stroke, trace(s, x, y)})
	}
	return d
}

func trace(s Series, x, y axis) string {
	var d strings.Builder
	pen, drawn := "M", map[[2]int]bool{}
	for _, p := range s.Points {
		px, py := x.place(p[0]), y.place(p[1])
		pixel := [2]int{int(px), int(py)}
		switch {
		case s.Style == Spans:
			fmt.Fprintf(&d, "M%.1f %.1fh%.1f", px, y.to-5, max(x.place(p[1])-px, 1.5))
		case s.Style == Bars:
			width := 0.8 * (x.place(1) - x.place(0))
			fmt.Fprintf(&d, "M%.1f %.1fV%.1fh%.1fV%.1[2]fz", px-width/2, y.place(0), py, width)
		case math.IsNaN(py):
			pen = "M"
		case s.Style != Dots && s.Style != Specks:
			fmt.Fprintf(&d, "%s%.1f %.1f", pen, px, py)
			pen = "L"
		case !drawn[pixel]: // keeps the page small, however large the study
			drawn[pixel] = true
			fmt.Fprintf(&d, "M%.1f %.1fh0", px, py)
		}
	}
	return d.String()
}

// axis maps the values from low to high onto the page, with round ticks.
type axis struct{ low, high, step, from, to float64 }

func newAxis(series []Series, dimension int, shows []float64, from, to float64) axis {
	low, high := math.Inf(1), math.Inf(-1)
	for _, v := range shows {
		low, high = min(low, v), max(high, v)
	}
	for _, s := range series {
		for _, p := range s.Points {
			if v := p[dimension]; !math.IsNaN(v) && s.Style != Spans {
				low, high = min(low, v), max(high, v)
			}
		}
	}
	if low > high {
		low, high = 0, 0
	}
	if high-low < 1e-6 {
		low, high = low-1, high+1
	}
	step := math.Pow(10, math.Floor(math.Log10((high-low)/8)))
	for _, times := range []float64{1, 2, 5, 10} {
		if (high-low)/(step*times) <= 8 {
			step *= times
			break
		}
	}
	margin := (high - low) / 25
	return axis{low - margin, high + margin, step, from, to}
}

func (a axis) place(v float64) float64 { return a.from + (a.to-a.from)*(v-a.low)/(a.high-a.low) }

func (a axis) ticks() (ticks []tick) {
	decimals := max(0, -int(math.Floor(math.Log10(a.step)+1e-9)))
	for n := math.Ceil(a.low / a.step); n*a.step <= a.high; n++ {
		ticks = append(ticks, tick{fmt.Sprintf("%.1f", a.place(n*a.step)), Number(new(n*a.step), decimals)})
	}
	return ticks
}

// timeTicks are on round times of day. Where one day ends, the label is the next one's date.
func (a axis) timeTicks() (ticks []tick) {
	const minute, hour, day = 60, 3600, 86400
	const mostTicks = 12
	step := math.Ceil((a.high-a.low)/mostTicks/day) * day
	for _, round := range []float64{12 * hour, 6 * hour, 3 * hour, 2 * hour, hour, 30 * minute, 15 * minute, 5 * minute, 2 * minute, minute, 30, 10, 5, 1} {
		if (a.high-a.low)/round <= mostTicks {
			step = round
		}
	}
	for at := math.Ceil(a.low/step) * step; at <= a.high; at += step {
		clock, seconds := time.Unix(int64(at), 0).UTC(), int64(at)
		label := clock.Format("15:04")
		switch {
		case a.low == 0:
			label = fmt.Sprintf("%d:%02d:%02d", seconds/hour, seconds/minute%60, seconds%60)
		case step < minute:
			label = clock.Format(time.TimeOnly)
		case seconds%day == 0 && clock.Year() > 1970:
			label = clock.Format("2 Jan")
		}
		ticks = append(ticks, tick{fmt.Sprintf("%.1f", a.place(at)), label})
	}
	return ticks
}
