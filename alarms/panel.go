package alarms

import (
	"cmp"
	"slices"
	"time"

	"plethora/contracts"
)

const (
	pauseLength = 2 * time.Minute
	// testStep is how long the alarm test shows each priority.
	testStep = 4 * time.Second
)

// panel holds the alarms of one bed, or of the unit itself, and decides which
// of them sound. Here and in the types around it, the exported fields are the
// saved ones, and times are by the unit's clock.
type panel struct {
	Alarms []*alarm `json:"alarms,omitempty"`
	// PauseEnds is 0 outside an audio pause.
	PauseEnds time.Duration `json:"pause_ends,omitempty"`

	unit *Unit
	bed  *bed // nil for the unit's own
}

type alarm struct {
	contracts.Alarm
	Began time.Duration `json:"began"`
	inactivation
	// Causes tell apart what can bring a technical alarm: see [panel.noteCauses].
	Causes []string `json:"causes,omitempty"`
	// AmidDips marks a very low SpO2 that interrupts a recurring low one.
	AmidDips bool `json:"amid_dips,omitempty"`
	// Unexplained marks a lost pulse that the signal may only be hiding.
	Unexplained bool `json:"unexplained,omitempty"`
	// covered means that another alarm sounds for this one's cause.
	covered bool
	// risesAt is when its priority will rise if nothing changes, or 0.
	risesAt time.Duration
}

// causeLasts is true of a doubt too, which is latched only because nothing but a
// person can end it.
func (a *alarm) causeLasts() bool { return !a.Latched || a.Condition == contracts.PatientsUnconfirmed }

func (p *panel) find(c contracts.Condition) *alarm {
	for _, a := range p.Alarms {
		if a.Condition == c {
			return a
		}
	}
	return nil
}

// active returns the alarm for c if its cause is still present.
func (p *panel) active(c contracts.Condition) *alarm {
	if a := p.find(c); a != nil && !a.Latched {
		return a
	}
	return nil
}

// raise starts an alarm, in place of a latched one for its condition. If it follows
// another for the same cause, it inherits that one's pause and acknowledgement,
// unless it is more urgent.
func (p *panel) raise(a *alarm, follows *alarm) {
	n := infoOf(a.Condition)
	a.Text, a.Priority, a.Began = n.text, higher(n.priority, a.Priority), p.unit.clock
	if a.Recurring {
		a.Text += ", recurring"
	}
	if follows != nil && a.Priority.Rank() <= follows.Priority.Rank() {
		a.inactivation, a.Acknowledged = follows.inactivation, follows.Acknowledged
	}
	a.Audible = a.shouldSound()
	if latched := p.find(a.Condition); latched != nil {
		p.end(contracts.AlarmEnded, latched, "", "the cause is back, as a new alarm")
	}
	a.ID, a.Since = p.unit.newID(), p.unit.wall
	p.Alarms = append(p.Alarms, a)
	p.logAlarm(contracts.AlarmStarted, a, "", a.Why)
}

func newAlarm(c contracts.Condition, why string) *alarm {
	return &alarm{Alarm: contracts.Alarm{Condition: c, Why: why}}
}

// raiseLatched starts an alarm that only a person can end, or makes it sound again.
func (p *panel) raiseLatched(c contracts.Condition, why string) {
	if a := p.find(c); a != nil {
		a.Why = why
		p.soundAgain(a, "the cause is back: "+why)
		return
	}
	a := newAlarm(c, why)
	a.Latched = true
	p.raise(a, nil)
}

// continues makes an alarm a part of an earlier one's episode.
func (a *alarm) continues(earlier *contracts.Alarm) { a.Episode = cmp.Or(earlier.Episode, earlier.ID) }

// escalate raises an alarm's priority, if to is higher, and makes it sound.
func (p *panel) escalate(a *alarm, to contracts.Priority, why string) {
	if to.Rank() <= a.Priority.Rank() {
		return
	}
	change := contracts.Change{Key: "priority", Old: string(a.Priority), New: string(to)}
	a.Priority = to
	p.soundAgain(a, why, change)
}

// clear says that an alarm's cause has gone. A patient's high-priority alarm
// then latches, so that somebody learns of it; any other ends.
func (p *panel) clear(a *alarm, why string) {
	if a.Priority == contracts.High && a.Condition.Physiological() && !p.unit.config.NonLatching {
		a.Latched, a.Ended = true, cmp.Or(a.Ended, p.unit.wall)
		p.logAlarm(contracts.AlarmLatched, a, "", why)
		return
	}
	p.end(contracts.AlarmEnded, a, "", why)
}

func (p *panel) end(how contracts.EventType, a *alarm, by, why string) {
	p.Alarms = slices.DeleteFunc(p.Alarms, func(other *alarm) bool { return other == a })
	a.Audible, a.Ended = false, cmp.Or(a.Ended, p.unit.wall)
	p.logAlarm(how, a, by, why)
}

// endAll ends the pause, and every alarm but those for the conditions to keep.
func (p *panel) endAll(by, why string, keep ...contracts.Condition) {
	for _, a := range slices.Clone(p.Alarms) {
		if !slices.Contains(keep, a.Condition) {
			p.end(contracts.AlarmEnded, a, by, why)
		}
	}
	p.endPause(by, why)
}

func (p *panel) endPause(by, why string) {
	if p.PauseEnds == 0 {
		return
	}
	p.PauseEnds = 0
	for _, a := range p.Alarms {
		a.Paused = false
	}
	p.log(contracts.Event{Type: contracts.PauseEnded, By: by, Why: why})
}

// updateAudio runs the timers of the pause, the test and the reminders, and
// decides which alarms are audible.
func (p *panel) updateAudio() {
	clock := p.unit.clock
	if clock >= p.PauseEnds {
		p.endPause("", "its time is up")
	}
	if a := p.find(contracts.AlarmTest); a != nil {
		steps := [...]contracts.Priority{contracts.Low, contracts.Medium, contracts.High}
		if step := int((clock - a.Began) / testStep); step < len(steps) {
			p.escalate(a, steps[max(step, 0)], "the test's next signal")
		} else {
			p.end(contracts.AlarmEnded, a, "", "the test is over")
		}
	}
	for _, a := range p.Alarms {
		if a.Acknowledged && a.causeLasts() && clock >= a.remindsAt() {
			a.Acknowledged = false
			a.Audible = a.shouldSound()
			p.logAlarm(contracts.AlarmChanged, a, "", "the cause has outlasted the acknowledgement")
		}
		if a.Audible != a.shouldSound() {
			a.Audible = !a.Audible
			why := "it sounds again"
			if a.Paused {
				why = "its sound is paused"
			} else if a.covered {
				why = "another alarm sounds for it"
			}
			p.logAlarm(contracts.AlarmChanged, a, "", why)
		}
	}
}

func (p *panel) status() contracts.Status {
	s := contracts.Status{PauseLeft: max(p.PauseEnds-p.unit.clock, 0).Seconds(), Paging: p.unit.paging.status(p)}
	if len(p.Alarms) == 0 {
		return s
	}
	s.Alarms = make([]contracts.Alarm, len(p.Alarms))
	for i, a := range p.Alarms {
		s.Alarms[i] = a.Alarm
		s.Alarms[i].SoundsIn = p.soundsIn(a)
	}
	slices.SortStableFunc(s.Alarms, func(a, b contracts.Alarm) int { return b.Urgency() - a.Urgency() })
	return s
}

func (p *panel) logAlarm(what contracts.EventType, a *alarm, by, why string, changes ...contracts.Change) {
	p.log(contracts.Event{Type: what, By: by, Why: why, Alarm: new(a.Alarm), Changes: changes})
}

func (p *panel) log(e contracts.Event) {
	u := p.unit
	e.ID, e.At = u.newID(), u.wall
	if b := p.bed; b != nil {
		e.Bed, e.Stay, e.Patient, e.Simulated = b.Name, b.Stay, b.Patient, b.simulated
	} else {
		e.Simulated = len(u.beds) > 0 && !slices.ContainsFunc(u.beds, func(b *bed) bool { return !b.simulated })
	}
	u.events = append(u.events, e)
	u.version++
}
