package alarms

import (
	"fmt"
	"math"
	"time"

	"plethora/contracts"
)

const (
	// A third excursion within repeatWindow alarms at once.
	repeatWindow = time.Minute
	// SpO2 that is deepFall points below the low limit alarms at once.
	deepFall = 10
	// A pulse beyond its limit by the fraction extremePulse waits only
	// extremeDelay, which is enough to ignore a miscounted beat.
	extremePulse = 0.25
	extremeDelay = 3 * time.Second
	// An alarm clears after clearSeconds of good values that are inside the
	// limit by its margin, or after settleSeconds of good values merely inside.
	clearSeconds, settleSeconds = 2, 10
)

// limit is one alarm limit, with what it takes to sound it.
type limit struct {
	condition contracts.Condition
	of        *contracts.Quantity
	level     float64
	high      bool
	delay     time.Duration
	// allowance is in points × seconds; 0 is none.
	allowance float64
	// hold is how many seconds of good values end a recurring alarm; with 0, none recurs.
	hold int
	// noticed means that a notice of brief excursions takes the place of the repeat rule.
	noticed bool
}

// limitsOf lists the limit for very low SpO2, and then each quantity's low and
// high one. A limit has the same place whatever the settings.
func limitsOf(s *contracts.Settings) (all [limitCount]limit) {
	limits := all[:0]
	for _, q := range contracts.Quantities {
		low := limit{condition: q.Low, of: q, delay: seconds(s.AlarmDelay)}
		if q.Essential { // another value is missing too often to end a hold
			low.hold = s.RecurringHold
		}
		if q.Low == contracts.SpO2Low {
			low.allowance, low.noticed = float64(s.SatSeconds), s.DipsNotice > 0
			limits = append(limits, limit{condition: contracts.SpO2VeryLow, of: q, level: float64(s.SpO2VeryLow), hold: low.hold})
		} else if s.RateDelay > 0 {
			low.delay = min(low.delay, seconds(s.RateDelay))
		}
		lowest, highest := q.Limits(s)
		low.level = float64(lowest)
		high := low
		high.condition, high.level, high.high, high.noticed = q.High, float64(highest), true, false
		limits = append(limits, low, high)
	}
	return [limitCount]limit(limits)
}

const (
	limitCount = 1 + 2*len(contracts.Quantities)
	// The places of the two low limits of SpO2.
	veryLowSpO2, lowSpO2 = 0, 1
)

func (l *limit) off() bool { return l.level == 0 }

// depth is how far beyond the limit a value is; inside, it is not positive.
func (l *limit) depth(value float64) float64 {
	switch {
	case l.off():
		return math.Inf(-1)
	case l.high:
		return value - l.level
	default:
		return l.level - value
	}
}

// valueAt is the value that has a depth.
func (l *limit) valueAt(depth float64) float64 {
	if l.high {
		return l.level + depth
	}
	return l.level - depth
}

// shown rounds to a tenth, never back onto the limit.
func (l *limit) shown(value float64) float64 {
	rounded := math.Round(value*10) / 10
	if rounded == l.level && value != l.level {
		return (l.level*10 + math.Copysign(1, value-l.level)) / 10
	}
	return rounded
}

func (l *limit) describe(value float64) string {
	unit, side := l.of.Unit, "below"
	if unit == "%" {
		unit = " %"
	}
	if l.depth(value) <= 0 {
		side = "within"
	} else if l.high {
		side = "above"
	}
	return fmt.Sprintf("%s %g%s is %s the limit of %g%[3]s", l.of.Word, l.shown(value), unit, side, l.level)
}

// excursion follows a value against one limit. Its start is saved: see [timers].
type excursion struct {
	// beyond says that the last value was beyond the limit, as all have been
	// since the time in since.
	beyond bool
	since  time.Duration
	last   contracts.Measure
	// worstDepth is the greatest depth since then.
	worstDepth float64
	// allowanceUsed is how much of the allowance is used.
	allowanceUsed float64
	// recent holds when the last three excursions began, the latest first.
	recent [3]time.Duration
	count  int
	// inside and clear count the seconds of good values inside the limit, and
	// inside by the margin.
	inside, clear int
	// returned is when the first good value after the last excursion came, or 0.
	returned time.Duration
	// alarming says that the last excursion would by itself have started an alarm,
	// and calm counts the good values since the last one that would.
	alarming bool
	calm     int
	// longest is the longest excursion since an alarm that did not recur.
	longest time.Duration
	// An alarm that starts before recursUntil is a recurring one.
	recursUntil time.Duration
}

// observe takes one second's value.
func (e *excursion) observe(l *limit, at time.Duration, m contracts.Measure) {
	if m.Quality == contracts.None {
		// A patient last seen beyond the limit is taken to be there still.
		e.inside, e.clear = 0, 0
		// Not so above a value that often goes missing, where a moment would start an alarm.
		if l.high && !l.of.Essential {
			e.beyond, e.count = false, 0
		}
		return
	}
	depth := l.depth(m.Value)
	if depth > 0 && !e.beyond {
		e.since, e.worstDepth, e.alarming = at, 0, false
		if m.Quality == contracts.Good {
			e.recent, e.count = [3]time.Duration{at, e.recent[0], e.recent[1]}, e.count+1
		}
	}
	e.beyond, e.last = depth > 0, m
	if e.beyond {
		e.allowanceUsed = min(e.allowanceUsed+depth, l.allowance)
	} else {
		e.allowanceUsed = max(e.allowanceUsed+min(depth, -1), 0)
	}
	good := m.Quality == contracts.Good
	e.inside = streak(e.inside, good && depth <= 0)
	e.clear = streak(e.clear, good && depth <= -l.of.Margin)
	if e.beyond {
		e.returned, e.longest, e.worstDepth = 0, max(e.longest, at-e.since), max(e.worstDepth, depth)
	} else if good && e.returned == 0 {
		e.returned = at
	}
	if good {
		e.calm++
	}
}

func streak(n int, holds bool) int {
	if holds {
		return n + 1
	}
	return 0
}

// due says whether the alarm must start, and by which rule.
func (e *excursion) due(l *limit, clock time.Duration) (rule string, due bool) {
	depth := l.depth(e.last.Value)
	switch {
	case !e.beyond || depth <= 0:
		return "", false
	case l.delay == 0:
		return "no delay applies", true
	case l.condition == contracts.SpO2Low && depth >= deepFall:
		return "a deep fall does not wait", true
	case (l.condition == contracts.PulseLow || l.condition == contracts.PulseHigh) &&
		depth >= extremePulse*l.level && e.last.Quality == contracts.Good && clock-e.since >= extremeDelay:
		return "an extreme rate cuts the delay short", true
	case l.allowance > 0 && e.allowanceUsed >= l.allowance:
		return "it has been too far beyond it for too long", true
	case !l.noticed && e.count >= len(e.recent) && clock-e.recent[2] <= repeatWindow:
		return "it is the third time in a minute", true
	case clock-e.since >= l.delay:
		return fmt.Sprintf("the delay of %g s is over", l.delay.Seconds()), true
	}
	return "", false
}

func (e *excursion) recovered() bool { return e.clear >= clearSeconds || e.inside >= settleSeconds }
