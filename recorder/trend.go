package recorder

import (
	"cmp"
	"context"
	"time"

	"plethora/contracts"
	"plethora/internal/figures"
)

const (
	defaultPoints = 600
	maxPoints     = 5000
)

// trendLine has, for each step, the extremes and the mean of the values that were
// shown, and the lowest of those that were good.
type trendLine struct {
	Min     []figures.Number `json:"min"`
	Mean    []figures.Number `json:"mean"`
	Max     []figures.Number `json:"max"`
	GoodMin []figures.Number `json:"good_min"`
}

// measures gathers the values that were shown, and those of them that were good.
type measures struct{ shown, good figures.Values }

func (m *measures) add(v contracts.Measure) {
	if v.Quality != contracts.None {
		m.shown.Add(v.Value)
	}
	if v.Quality == contracts.Good {
		m.good.Add(v.Value)
	}
}

func (c *trendLine) append(m *measures) {
	low, mean, high := m.shown.Spread()
	good, _, _ := m.good.Spread()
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
			questionable[at] = questionable[at] || q.Essential && m.shown.Count > m.good.Count
		}
		t[q.Name] = line
	}
	return t, err
}
