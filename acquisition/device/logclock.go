package device

import (
	"slices"
	"time"

	"plethora/acquisition/device/internal/wire"
)

const (
	// A jump of a log's clock is a gap up to shortGap, and up to longGap if the
	// clock was keeping step. Any other means that the clock was set.
	shortGap, longGap = 10 * time.Minute, 24 * time.Hour
	// maxLookAhead lines hold the printout of a whole day.
	maxLookAhead = 100_000
	// maxLookBack lines are compared with a stretch that may have been sent twice.
	maxLookBack = 3600
)

// logClock stands in for our clock in a log of numbers, which does not say
// when its lines came. It works that out from the run of their stamps.
type logClock struct {
	timeout time.Duration // the longest step of a clock that keeps step

	now        time.Time // when the last line came
	newest     mark      // the newest stamp, and when it first came
	passedOver time.Time // the last line's stamp, if that line was old
	sharing    int       // lines after the first that have that stamp
	inStep     bool
	detour     int // lines to come that are known to be old
	past       []wire.Sample
	resets     int
}

// arrival returns when the line ahead(0) came, and whether the device's clock
// was set before it. Ahead returns nil beyond the end of the log.
func (c *logClock) arrival(ahead func(int) *wire.Sample) (at time.Time, set bool) {
	s := *ahead(0)
	period := seconds(1 / s.Rate)
	step := s.Clock.Sub(c.newest.stamp)
	stamped := !s.Clock.IsZero() && !c.newest.stamp.IsZero()
	if stamped && step < 0 && c.detour == 0 && s.NotLive == "" {
		c.detour = c.detourLength(ahead)
	}
	if stamped && step > c.timeout && c.detour == 0 && c.returnsFrom(s.Clock, ahead(1)) {
		c.detour = 1
	}
	// After a printout whose closing words were lost, the stamps leap back to the present.
	present := stamped && step > 0 && step <= shortGap && s.Clock.Sub(c.passedOver) > c.timeout
	if c.detour > 0 || s.NotLive != "" && !present {
		c.detour, c.passedOver = max(c.detour-1, 0), s.Clock
		return c.now, false
	}
	c.passedOver = time.Time{}
	switch {
	case len(c.past) == 0:
	case !stamped:
		c.now, set = c.now.Add(period), true
	case step == 0:
		// A few lines may share a stamp. More mean that the clock has stopped.
		c.sharing++
		if c.sharing >= fastestPace {
			c.now = c.newest.at.Add(time.Duration(c.sharing) * period)
		}
	case step < 0, step > longGap, step > shortGap && !c.inStep:
		c.now, set = c.now.Add(period), true
		c.resets++
	case c.newest.at.Add(step).After(c.now):
		c.now = c.newest.at.Add(step)
	default: // a stopped clock goes on from where it stood
		c.now, set = c.now.Add(period), true
	}
	if step != 0 {
		c.newest, c.sharing, c.inStep = mark{s.Clock, c.now}, 0, stamped && step > 0 && step <= c.timeout
	}
	c.past = append(c.past[max(len(c.past)-maxLookBack, 0):], s)
	return c.now, set
}

// returnsFrom reports whether the next line takes back a leap of the stamps, which was then a damaged digit.
func (c *logClock) returnsFrom(leap time.Time, next *wire.Sample) bool {
	return next != nil && next.Clock.Before(leap) && next.Clock.Sub(c.newest.stamp).Abs() <= c.timeout
}

// detourLength looks at the lines from a step back in time. It returns how many
// are old, or 0 if the clock was set back. They are old if the log has them
// already, or if the clock then leaps to where it would have been without them.
func (c *logClock) detourLength(ahead func(int) *wire.Sample) int {
	last, length := *ahead(0), 1
	earlier := slices.IndexFunc(c.past, func(s wire.Sample) bool { return s.Clock.Equal(last.Clock) && s.Vitals == last.Vitals })
	seen := earlier >= 0
	for ; length < maxLookAhead; length++ {
		s := ahead(length)
		if s == nil || s.Clock.Before(last.Clock) {
			break
		}
		if s.Clock.After(c.newest.stamp) {
			leaps := s.Clock.Sub(last.Clock) > c.timeout
			inTime := s.Clock.Sub(c.newest.stamp) <= max(seconds(float64(length)/s.Rate)+c.timeout, shortGap)
			seen = seen || leaps && inTime
			break
		}
		seen = seen && earlier+length < len(c.past) && c.past[earlier+length].Vitals == s.Vitals
		last = *s
	}
	if !seen {
		return 0
	}
	return length
}
