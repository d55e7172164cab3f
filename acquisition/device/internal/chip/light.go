// Package chip drives optical front ends at the level of their registers.
//
// Each driver's Read waits briefly and returns what has been sampled. An error
// that is a *wire.Fault is a state of the probe, and reading may go on; after
// any other the chip must be opened again.
package chip

import "math"

// Shares of the converter's range.
const (
	dark   = 0.01 // at the first current: nothing is in the probe
	dim    = 0.15
	aim    = 0.5
	bright = 0.85
)

// led adjusts one LED's current so that its light stays in the converter's range.
// Every change disturbs the signal, so it acts only near the ends of the range.
type led struct {
	current        int // the register's code
	first, highest int
	ceiling        int // highest, or less after the probe has run warm
	sum, peak      float64
	count          int
}

func newLED(first, highest int) led {
	return led{current: first, first: first, highest: highest, ceiling: highest}
}

// observe notes a sample, as a share of the converter's range.
func (l *led) observe(level float64) {
	l.sum, l.peak, l.count = l.sum+level, max(l.peak, level), l.count+1
}

// adjust sets the current by what has been seen since it last did, and reports a change.
func (l *led) adjust() bool {
	if l.count == 0 {
		return false
	}
	mean, was := l.sum/float64(l.count), l.current
	switch {
	case mean*float64(l.first)/float64(was) < dark:
		l.current, l.ceiling = l.first, l.highest // more light would only make a table look like a finger
	case mean > 0.98:
		l.current = max(was/3, 1) // clipped, so by how much is not known
	case mean > bright || l.peak < dim:
		l.current = min(max(int(math.Round(float64(was)*aim/mean)), 1), l.highest)
	}
	l.current = min(l.current, l.ceiling)
	l.forget()
	return l.current != was
}

// derate lowers the current by a quarter, though not below the first, until the
// probe is next empty. It takes effect when the LED is next adjusted or lit.
func (l *led) derate() { l.ceiling = min(l.ceiling, max(l.current*3/4, l.first)) }

func (l *led) forget() { l.sum, l.peak, l.count = 0, 0, 0 }
