package alarms

import (
	"fmt"
	"time"

	"plethora/contracts"
)

const (
	// usualStandby is the time of a named patient's standby, unless the operator gives one.
	usualStandby   = time.Hour
	longestStandby = 12 * time.Hour
)

// standByFor begins a standby, or gives the present one a new time.
func (b *bed) standByFor(c *contracts.Command) *contracts.Refusal {
	if c.Minutes < 0 || c.Minutes > int(longestStandby/time.Minute) {
		return refuse(contracts.Invalid, "minutes: give a whole number from 1 to %g, or leave it out", longestStandby.Minutes())
	}
	length, overdue := time.Duration(c.Minutes)*time.Minute, b.find(contracts.StandbyOverdue)
	if length == 0 && (overdue != nil || !b.Standby && b.named()) {
		length = usualStandby
	}
	why := "the operator asked for it"
	if length > 0 {
		why += fmt.Sprintf(", for %g min", length.Minutes())
	}
	switch {
	case !b.Standby:
		b.standBy(b.probeAway(), c.By, why)
	case length > 0:
		b.endReminder(c.By, "the standby has a new time")
		b.logCare(contracts.Event{Type: contracts.StandbyStarted, By: c.By, Why: why})
	}
	if length > 0 {
		b.StandbyEnds = b.unit.clock + length
	}
	return nil
}

func (b *bed) named() bool { return b.Patient != contracts.Patient{} }

// reviewStandby reminds the staff of a patient who has not come back in time. The bed
// stays in standby, since the probe's own alarm would not say what is wrong.
func (b *bed) reviewStandby() {
	if b.probeAway() {
		b.ProbeRemoved, b.ProbePlaced = true, false
	}
	switch {
	case b.StandbyEnds == 0 && b.named(): // since the standby began, or by an earlier version
		b.StandbyEnds = b.unit.clock + usualStandby
		b.unit.version++
	case b.StandbyEnds > 0 && b.unit.clock >= b.StandbyEnds && b.find(contracts.StandbyOverdue) == nil:
		b.raise(newAlarm(contracts.StandbyOverdue, "the patient is still not monitored; put the probe back on, or give the standby more time"), nil)
	}
}

func (b *bed) endReminder(by, why string) {
	if a := b.find(contracts.StandbyOverdue); a != nil {
		b.end(contracts.AlarmEnded, a, by, why)
	}
}

// needsStation says whether the bed can raise an alarm that somebody must hear.
func (b *bed) needsStation() bool { return !b.Standby || b.find(contracts.StandbyOverdue) != nil }
