package filtering

import (
	"math"

	"plethora/contracts"
)

// Lengths are in wave samples.
const (
	// edgeLen is 140 ms: time for a front end and the wave's filters to settle
	// after a step. A pulse can rise as quickly, but it cannot then stand still.
	edgeLen = 7
	// treadLen is 160 ms, the least that the light must rest between two steps.
	treadLen = 8
	// longestTread is 3 s, longer than the slowest beat.
	longestTread = 3 * contracts.WaveRate
)

const (
	// flatShare is the share of a step by which the light may stray while it
	// rests. Between two upstrokes a pulse falls by the whole of one.
	flatShare = 0.25
	// smallestShare of the step before is the least for the next: a staircase of 20 steps starts again.
	smallestShare = 0.04
	// A pleth that is clipped at both ends rests between its edges too. So there, an edge
	// must make abruptShare of its height in 40 ms, which the fall of a pulse does not.
	abruptShare = 0.5
	// huntingSteps in a row are no accident, and come before a pulse is believed.
	huntingSteps = 3
)

// stairs recognises light that does nothing but step from level to level, as
// when a front end's LED control hunts for a finger that is not there.
type stairs struct {
	levels [16]float64 // a ring that holds an edge and the tread before it
	n      uint
	// steps counts those in a row, height is the last one's, and since is how long ago it ended.
	steps, since int
	height       float64
	// low and high bound the light since then.
	low, high float64
}

func (s *stairs) hunting() bool { return s.steps >= huntingSteps }

// ago returns the level so many samples before the latest.
func (s *stairs) ago(samples uint) float64 { return s.levels[(s.n-samples)%uint(len(s.levels))] }

// add takes the light's change over one wave sample.
func (s *stairs) add(change float64, raw bool) {
	level := s.ago(0) + change
	s.n++
	s.levels[s.n%uint(len(s.levels))] = level
	s.since++
	if s.since < edgeLen {
		return
	}
	before := s.ago(edgeLen)
	if s.steps > 0 {
		s.low, s.high = min(s.low, before), max(s.high, before)
		strayed := s.high-s.low > flatShare*s.height
		if strayed && s.steps > huntingSteps {
			// One ragged edge is forgiven. A pulse strays again within its beat.
			s.steps, s.low, s.high = huntingSteps, level, level
			s.since = 0
		} else if strayed || s.since > longestTread {
			s.steps = 0
		}
	}
	// The edge is complete once the light has come to rest again.
	height := math.Abs(level - before)
	noise := s.steps > 0 && height < smallestShare*s.height
	if noise || s.since < edgeLen+treadLen || math.Abs(level-s.ago(2)) >= flatShare/2*height || s.strayed() >= flatShare*height {
		return
	}
	if !raw && s.steepest() < abruptShare*height {
		return
	}
	s.steps, s.since, s.height, s.low, s.high = s.steps+1, 0, height, level, level
}

// strayed is how far the light moved on the tread before the edge.
func (s *stairs) strayed() float64 {
	low, high := s.ago(edgeLen), s.ago(edgeLen)
	for i := range uint(treadLen) {
		level := s.ago(edgeLen + 1 + i)
		low, high = min(low, level), max(high, level)
	}
	return high - low
}

// steepest is the most that the light moved in two samples of the edge.
func (s *stairs) steepest() (most float64) {
	for i := range uint(edgeLen - 1) {
		most = max(most, math.Abs(s.ago(i)-s.ago(i+2)))
	}
	return most
}
