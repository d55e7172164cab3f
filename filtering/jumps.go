package filtering

import "math"

// They are set between LED control and the recorded pulses.
const (
	// A jump is jumpFactor times the changes before and after it. An upstroke takes two samples or more.
	jumpFactor = 6
	// jumpShare is the share of a second's squared changes that its jumps must hold.
	jumpShare = 0.8
	// mostJumps, a second, is fewer than a file has that repeats each sample of a slower sensor.
	mostJumps = 18
	// huntingSeconds in a row are no change of gain, and end before a pulse is believed.
	huntingSeconds = 3
)

// jumps recognises raw light that changes by jumps alone, as when LED control
// hunts too quickly for the filtered wave to show [stairs].
type jumps struct {
	last           float64
	before, middle float64 // the sizes of the last two changes
	// count is the second's jumps. All sums its squared changes, and large those of
	// the jumps that are more than a coarse converter's steps.
	count      int
	all, large float64
	seconds    int // in a row, of jumps alone
}

func (j *jumps) hunting() bool { return j.seconds >= huntingSeconds }

func (j *jumps) add(light float64) {
	after := math.Abs(light - j.last)
	j.all += j.middle * j.middle
	if j.middle > jumpFactor*max(j.before, after) {
		j.count++
		if j.middle > leastCounts {
			j.large += j.middle * j.middle
		}
	}
	j.last, j.before, j.middle = light, j.middle, after
}

func (j *jumps) closeSecond() {
	if j.count <= mostJumps && j.large > jumpShare*j.all {
		j.seconds++
	} else {
		j.seconds = 0
	}
	j.count, j.all, j.large = 0, 0, 0
}
