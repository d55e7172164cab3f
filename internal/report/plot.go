package report

import (
	"fmt"
	"math"
	"strings"
)

// Plot is a chart whose axes fit its data.
type Plot struct {
	Title, X, Y string
	Series      []Series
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
)

// palette is Okabe and Ito's, which stays distinct for the colour-blind.
var palette = []string{"#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#7a5195", "#8c6d31"}

// The edges of the plotting area in the page's viewBox.
const left, right, top, bottom = 56, 508, 10, 316

// drawing is a plot in the page's coordinates.
type drawing struct {
	Plot
	Across, Up []tick
	Paths      []path
}

type tick struct{ At, Label string }

type path struct {
	Series
	Stroke, D string
}

func draw(p Plot) drawing {
	x, y := newAxis(p.Series, 0, left, right), newAxis(p.Series, 1, bottom, top)
	d := drawing{Plot: p, Across: x.ticks(), Up: y.ticks()}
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
		case math.IsNaN(py):
			pen = "M"
		case s.Style != Dots:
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

func newAxis(series []Series, dimension int, from, to float64) axis {
	low, high := math.Inf(1), math.Inf(-1)
	for _, s := range series {
		for _, p := range s.Points {
			if v := p[dimension]; !math.IsNaN(v) {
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
