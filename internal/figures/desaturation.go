package figures

import (
	"math"
	"time"

	"plethora/contracts"
)

const desaturationRule = "A desaturation is a fall of SpO2 by at least 3 (or 4) points below its baseline that lasts at least 10 seconds. " +
	"The baseline is the mean of the 120 seconds before the fall, of which at least 30 must have a good value. " +
	"A fall of 3 points counts as at most one of 4. " +
	"The index is the number of desaturations per hour of good SpO2, not of sleep; it is not given for less than 10 minutes."

const (
	baselineTime    = 120 * time.Second
	baselineValues  = 30
	desatSeconds    = 10
	minIndexSeconds = 600
)

// baseline is the recent mean of SpO2.
type baseline struct {
	recent []timedValue
	sum    float64
}

type timedValue struct {
	at    contracts.Time
	value float64
}

// advance takes a value, and returns the baseline before it, or NaN.
func (b *baseline) advance(at contracts.Time, value float64) float64 {
	for len(b.recent) > 0 && at.Sub(b.recent[0].at).Abs() > baselineTime {
		b.sum, b.recent = b.sum-b.recent[0].value, b.recent[1:]
	}
	level := math.NaN()
	if len(b.recent) >= baselineValues {
		level = b.sum / float64(len(b.recent))
	}
	b.sum, b.recent = b.sum+value, append(b.recent, timedValue{at, value})
	return level
}

// Desaturations counts the falls of one depth.
type Desaturations struct {
	Drop  float64 `json:"drop"`
	Count int     `json:"count"`
	Index Number  `json:"per_hour"`

	threshold float64
	seconds   int // that the present fall has lasted
	began     contracts.Time
}

// add takes a good value. Seconds without one neither end a fall nor count for it.
// It says whether a fall has now lasted long enough to count.
func (d *Desaturations) add(at contracts.Time, value, baseline float64) bool {
	// A fall is judged by the baseline at its start, until it is the new baseline.
	if d.seconds == 0 || at.Sub(d.began).Abs() > baselineTime {
		d.threshold = baseline - d.Drop
	}
	if !(value <= d.threshold) {
		d.seconds = 0
		return false
	}
	d.seconds++
	if d.seconds == 1 {
		d.began = at
	}
	return d.seconds == desatSeconds
}

// falls counts each desaturation of 3 points, and which of them reached 4.
type falls struct {
	shallow, deep Desaturations
	// mayDeepen means that the latest shallow fall has not been counted as a deep one.
	mayDeepen bool
}

func (f *falls) add(at contracts.Time, value, baseline float64) {
	shallow, deep := f.shallow.add(at, value, baseline), f.deep.add(at, value, baseline)
	if shallow {
		f.shallow.Count++
		f.mayDeepen = true
	}
	if deep && f.mayDeepen {
		f.deep.Count++
		f.mayDeepen = false
	}
}

func (d *Desaturations) finish(goodSeconds int64) {
	d.Index = Missing
	if goodSeconds >= minIndexSeconds {
		d.Index = Number(math.Round(10*float64(d.Count)*3600/float64(goodSeconds)) / 10)
	}
}
