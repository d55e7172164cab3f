package study

import (
	"math"
	"slices"
	"time"

	"plethora/contracts"
	"plethora/internal/episodes"
	"plethora/internal/figures"
)

// trendSteps is the most steps of a trend, whose steps grow longer with the recording.
const trendSteps = 1600

// Night has a recording's figures and episodes, as the station's report has a stay's.
// Its times are by the recording's own clock, or count from 1970 if it has none.
type Night struct {
	// Start is the time of the first row.
	Start contracts.Time `json:"start"`
	figures.Figures
	// Episodes lists the first thousand of EpisodeCount.
	Episodes     []*episodes.Episode `json:"episodes"`
	EpisodeCount int                 `json:"episode_count"`

	trend trend
}

// MarshalJSON puts each quantity under its name.
func (n *Night) MarshalJSON() ([]byte, error) {
	type fields Night
	return n.MarshalWith((*fields)(n))
}

// nightTally gathers a [Night].
type nightTally struct {
	start   contracts.Time
	seconds int64
	care    figures.Care
	figures *figures.Tally
	finder  episodes.Finder
	// unlisted counts the episodes that have been let go.
	unlisted int
	trend    trend
}

func (n *nightTally) add(r *Row) {
	if n.figures == nil {
		n.start, n.figures, n.trend.step = r.At, figures.NewTally(r.At), 1
	}
	n.seconds = r.Second
	// Row 0 stands for no time, and each later one for the second that ends with it.
	if r.Second > 0 {
		n.figures.Add(r.At.Add(-time.Second), &r.Vitals, n.care)
	}
	n.finder.Second(r.At, &r.Vitals)
	for i := range r.Events {
		n.finder.Event(&r.Events[i])
	}
	if over := len(n.finder.Episodes) - listedAlarms; over > 0 {
		n.unlisted, n.finder.Episodes = n.unlisted+over, n.finder.Episodes[:listedAlarms]
	}
	n.trend.add(r)
}

func (n *nightTally) night() *Night {
	if n.figures == nil {
		return nil
	}
	return &Night{
		Start: n.start, Figures: n.figures.Figures(n.start.Add(time.Duration(n.seconds) * time.Second)),
		Episodes: append([]*episodes.Episode{}, n.finder.Episodes...), EpisodeCount: len(n.finder.Episodes) + n.unlisted,
		trend: trend{n.trend.step, slices.Clone(n.trend.steps)},
	}
}

// trend has the extremes of each quantity in steps of so many seconds.
type trend struct {
	step  int64
	steps [][len(contracts.Quantities)]extremes
}

// extremes are the lowest and highest good value, and the lowest in doubt. They are
// infinite while there is none.
type extremes struct{ low, high, doubtful float64 }

func (e extremes) with(other extremes) extremes {
	return extremes{min(e.low, other.low), max(e.high, other.high), min(e.doubtful, other.doubtful)}
}

var noExtremes = extremes{math.Inf(1), math.Inf(-1), math.Inf(1)}

func (t *trend) add(r *Row) {
	for r.Second/t.step >= trendSteps {
		t.halve()
	}
	for int64(len(t.steps)) <= r.Second/t.step {
		t.steps = append(t.steps, [len(contracts.Quantities)]extremes(slices.Repeat([]extremes{noExtremes}, len(contracts.Quantities))))
	}
	for i, q := range contracts.Quantities {
		e := &t.steps[r.Second/t.step][i]
		switch m := q.Of(&r.Vitals); m.Quality {
		case contracts.Good:
			e.low, e.high = min(e.low, m.Value), max(e.high, m.Value)
		case contracts.Questionable:
			e.doubtful = min(e.doubtful, m.Value)
		}
	}
}

// halve joins each two steps.
func (t *trend) halve() {
	for at, step := range t.steps {
		if at%2 == 0 {
			t.steps[at/2] = step
			continue
		}
		for i := range step {
			t.steps[at/2][i] = t.steps[at/2][i].with(step[i])
		}
	}
	t.step, t.steps = 2*t.step, t.steps[:(len(t.steps)+1)/2]
}
