package recorder

import (
	"cmp"
	"context"
	"math"
	"strconv"
	"time"

	"plethora/contracts"
)

const (
	defaultPoints = 600
	maxPoints     = 5000
)

// trendLine has, for each step, the extremes and the mean of the values that were
// shown, and the lowest of those that were good.
type trendLine struct {
	Min     []number `json:"min"`
	Mean    []number `json:"mean"`
	Max     []number `json:"max"`
	GoodMin []number `json:"good_min"`
}

// number is a value that may be missing: NaN, which JSON shows as null.
type number float64

var missing = number(math.NaN())

func (n number) MarshalJSON() ([]byte, error) {
	if math.IsNaN(float64(n)) {
		return []byte("null"), nil
	}
	return strconv.AppendFloat(nil, math.Round(float64(n)*1000)/1000, 'f', -1, 64), nil
}

// summary gathers values.
type summary struct {
	n              int64
	sum, low, high float64
}

func (s *summary) add(v float64) {
	if s.n == 0 || v < s.low {
		s.low = v
	}
	if s.n == 0 || v > s.high {
		s.high = v
	}
	s.n, s.sum = s.n+1, s.sum+v
}

func (s *summary) figures() (low, mean, high number) {
	if s.n == 0 {
		return missing, missing, missing
	}
	return number(s.low), number(math.Round(10*s.sum/float64(s.n)) / 10), number(s.high)
}

// measures gathers the values that were shown, and those of them that were good.
type measures struct{ shown, good summary }

func (m *measures) add(v contracts.Measure) {
	if v.Quality != contracts.None {
		m.shown.add(v.Value)
	}
	if v.Quality == contracts.Good {
		m.good.add(v.Value)
	}
}

func (c *trendLine) append(m *measures) {
	low, mean, high := m.shown.figures()
	good, _, _ := m.good.figures()
	c.Min, c.Mean, c.Max, c.GoodMin = append(c.Min, low), append(c.Mean, mean), append(c.Max, high), append(c.GoodMin, good)
}

// trend is a selection's values in equal steps, with a line for each quantity under its name.
func (r *Record) trend(ctx context.Context, sel selection, points int) (map[string]any, error) {
	points = cmp.Or(points, defaultPoints)
	if points < 1 || points > maxPoints {
		return nil, refuse(contracts.Invalid, "a trend has 1 to %d points", maxPoints)
	}
	const second = int64(time.Second / time.Microsecond)
	length := int64(sel.to - sel.from)
	stepSeconds := (length-1)/(int64(points)*second) + 1
	steps := make([][len(contracts.Quantities)]measures, (length-1)/(stepSeconds*second)+1)
	err := r.eachSecond(ctx, sel, func(at contracts.Time, v *contracts.Vitals) {
		step := &steps[int64(at-sel.from)/(stepSeconds*second)]
		for i, q := range contracts.Quantities {
			step[i].add(*q.Of(v))
		}
	})
	// questionable marks the steps in which an essential value was shown as doubtful.
	questionable := make([]bool, len(steps))
	t := map[string]any{"from": sel.from, "to": sel.to, "step_s": stepSeconds, "simulated": simulated(sel.stays), "questionable": questionable}
	for i, q := range contracts.Quantities {
		var line trendLine
		for at := range steps {
			m := &steps[at][i]
			line.append(m)
			questionable[at] = questionable[at] || q.Essential && m.shown.n > m.good.n
		}
		t[q.Name] = line
	}
	return t, err
}
