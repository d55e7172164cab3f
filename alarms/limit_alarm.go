package alarms

import (
	"fmt"
	"math"
	"time"

	"plethora/contracts"
)

const (
	// An alarm that starts within recurWithin of the last one's end is recurring.
	recurWithin = 10 * time.Minute
	// An acknowledged alarm sounds again when its value is worse by worseMargins
	// times the quantity's margin, or a recurring one's by deeperMargins.
	worseMargins, deeperMargins = 2, 1.5
	// A recurring one does too when an excursion outlasts the longest by half, and
	// by leastLonger.
	leastLonger = 15 * time.Second
)

// severity is how bad a limit alarm is. Only a recurring one has a Longest excursion.
type severity struct {
	Value   float64       `json:"value"`
	Longest time.Duration `json:"longest,omitempty"`
}

func (e *excursion) recurs(l *limit, clock time.Duration) bool {
	return l.hold > 0 && clock < e.recursUntil
}

// renewHold starts a recurring alarm's hold again for an excursion that would alarm by
// itself. A slighter one, which starts no alarm, prolongs none either.
func (e *excursion) renewHold(l *limit, clock time.Duration, veryLow bool) {
	if !e.beyond {
		return
	}
	if !e.alarming {
		_, due := e.due(l, clock)
		e.alarming = due || veryLow
	}
	if e.alarming {
		e.calm = 0
	}
}

// over says whether the limit's alarm may end.
func (e *excursion) over(l *limit, recurring bool) bool {
	return e.recovered() && (!recurring || e.calm >= l.hold)
}

// reviewLimits starts, follows and clears the bed's limit alarms.
func (b *bed) reviewLimits() {
	veryLow := b.active(contracts.SpO2VeryLow) // as it was before this review
	limits := limitsOf(&b.Settings)
	for i := range limits {
		l, e := &limits[i], &b.excursions[i]
		a, isLow := b.active(l.condition), l.condition == contracts.SpO2Low
		e.renewHold(l, b.unit.clock, isLow && b.excursions[veryLowSpO2].beyond)
		// While SpO2 is very low, that one alarm stands for both low limits.
		switch {
		case isLow && b.active(contracts.SpO2VeryLow) != nil:
			if a != nil {
				b.follow(a, l, e)
				b.end(contracts.AlarmEnded, a, "", "SpO2 very low takes its place")
			}
		case isLow && veryLow != nil:
			b.riseFrom(veryLow, l, e)
		case a == nil:
			if rule, due := e.due(l, b.unit.clock); due {
				b.startLimitAlarm(l, e, rule)
			}
		case l.off():
			b.clear(a, "the limit was turned off")
		default:
			b.follow(a, l, e)
			if e.over(l, a.Recurring) {
				e.allowanceUsed, e.recursUntil = 0, b.unit.clock+recurWithin
				b.clear(a, l.describe(e.last.Value))
			} else if a.Acknowledged {
				b.soundIfWorse(a, l, e)
			}
		}
	}
}

func limitAlarm(l *limit, m contracts.Measure, rule string, recurring bool) *alarm {
	a := newAlarm(l.condition, l.describe(m.Value)+"; "+rule)
	if m.Quality != contracts.Good {
		a.Doubtful = true
		a.Why += "; the signal is doubtful"
	}
	a.Value, a.Worst, a.Limit, a.Recurring = l.shown(m.Value), l.shown(m.Value), l.level, recurring
	return a
}

func (b *bed) startLimitAlarm(l *limit, e *excursion, rule string) {
	clock := b.unit.clock
	a := limitAlarm(l, e.last, rule, e.recurs(l, clock))
	if e.worstDepth > l.depth(e.last.Value) { // it was worse while the delay ran
		a.Worst = l.shown(l.valueAt(e.worstDepth))
	}
	if a.Recurring {
		a.Crossings = 1
	} else {
		e.longest = clock - e.since
	}
	if l.condition == contracts.SpO2VeryLow {
		a.AmidDips = a.Recurring || b.excursions[lowSpO2].recurs(l, clock)
		if low := b.active(contracts.SpO2Low); low != nil {
			a.continues(&low.Alarm)
			a.AmidDips = a.AmidDips || low.Recurring
			if low.Recurring { // which counts this dip
				a.Crossings = 0
			}
		}
	}
	b.raise(a, nil)
}

// riseFrom lets SpO2 low take over from a very low SpO2 that has just ended.
func (b *bed) riseFrom(veryLow *alarm, l *limit, e *excursion) {
	if e.over(l, veryLow.AmidDips) {
		e.recursUntil = b.unit.clock + recurWithin
		return
	}
	a := limitAlarm(l, e.last, "it is rising from very low", veryLow.AmidDips)
	a.continues(&veryLow.Alarm)
	b.raise(a, veryLow)
	a.Accepted = severity{} // a new fall is measured from here
	if a.Recurring && a.Acknowledged {
		a.Accepted = severity{veryLow.Worst, e.longest}
	}
}

// follow keeps an alarm's worst value, and the end of its cause, up to date.
func (b *bed) follow(a *alarm, l *limit, e *excursion) {
	u, was := b.unit, a.Alarm
	if a.Worst == 0 { // from an earlier version
		a.Worst = a.Value
	}
	switch {
	case e.beyond:
		if l.depth(e.last.Value) > l.depth(a.Worst) {
			a.Worst = l.shown(e.last.Value)
		}
		if a.Ended != 0 {
			a.Ended, a.Crossings = 0, a.Crossings+1
		}
	case a.Ended == 0 && e.recovered():
		a.Ended = max(u.wall.Add(e.returned-u.clock), a.Since)
	}
	if math.Round(a.Worst) != math.Round(was.Worst) || a.Ended != was.Ended {
		u.version++
	}
}

// soundIfWorse holds an acknowledged alarm to how bad it was at the acknowledgement:
// to its value then, or to the deepest and longest of a recurring one's excursions.
func (b *bed) soundIfWorse(a *alarm, l *limit, e *excursion) {
	if a.Accepted == (severity{}) {
		switch {
		case a.Recurring:
			a.Accepted = severity{a.Worst, e.longest}
		case e.last.Quality == contracts.None: // none has come since a restart or a transfer
			a.Accepted.Value = a.Worst
		case e.beyond:
			a.Accepted.Value = e.last.Value
		default:
			a.Accepted.Value = l.level
		}
	}
	if !e.beyond {
		return
	}
	margins, longest := float64(worseMargins), a.Accepted.Longest
	if a.Recurring {
		margins = deeperMargins
	}
	switch lasted := b.unit.clock - e.since; {
	case l.depth(e.last.Value)-l.depth(a.Accepted.Value) >= margins*l.of.Margin:
		b.soundAgain(a, "it is clearly worse than when it was acknowledged: "+l.describe(e.last.Value))
	case a.Recurring && lasted >= longest+max(longest/2, leastLonger):
		b.soundAgain(a, fmt.Sprintf("it lasts longer than when it was acknowledged: %s for %.0f s", l.describe(e.last.Value), lasted.Seconds()))
	}
}

// pending lists the limits that a value is beyond, and whose alarm has not started.
func (b *bed) pending() (conditions []contracts.Condition) {
	for i := range b.excursions {
		if !b.excursions[i].beyond {
			continue
		}
		c := limitsOf(&b.Settings)[i].condition
		if b.active(c) == nil && (c != contracts.SpO2Low || b.active(contracts.SpO2VeryLow) == nil) {
			conditions = append(conditions, c)
		}
	}
	return conditions
}
