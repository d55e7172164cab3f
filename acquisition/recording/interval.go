package recording

import (
	"math"
	"slices"
)

// interval follows how often numbers come, which may change within a file.
// Steps that recur are the oximeter's pace; a long step by itself is a gap.
type interval struct {
	// seconds is the interval, and longest the most that it has been.
	seconds, longest float64
	last             float64
	steps            [3]float64
	started          bool
}

// see takes the time of the next number.
func (i *interval) see(at float64) {
	if i.started {
		i.steps = [3]float64{i.steps[1], i.steps[2], at - i.last}
	}
	i.last, i.started = at, true
	steps := i.steps
	slices.Sort(steps[:])
	usual := math.Round(steps[1]/instant) * instant
	recurs := steps[0] > 0 && steps[2] <= 1.2*steps[0] && usual <= 1/slowestNumbers
	if recurs && (usual >= 1.5*i.seconds || 1.5*usual <= i.seconds) {
		i.seconds, i.longest = usual, max(i.longest, usual)
	}
}
