package interop

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"time"

	"plethora/contracts"
	"plethora/internal/timing"
)

const (
	// eventWait is how long a status may contradict the events before it is
	// believed instead of them.
	eventWait = 3 * time.Second
	// keepEnded is how long late events of an ended alarm are recognised.
	keepEnded = 6 * time.Hour
)

// openAlarm is an alarm as the receivers were last told of it.
type openAlarm struct {
	Notice  notice            `json:"notice"`
	Stay    string            `json:"stay,omitempty"`
	Patient contracts.Patient `json:"patient,omitzero"`
	// At is the time of the latest event, and Events are the ids of all that
	// had that time.
	At     contracts.Time `json:"at"`
	Events []string       `json:"events,omitempty"`
}

// Events takes a unit's events. They may be repeated, or out of order.
func (g *Gateway) Events(m contracts.Message[contracts.Event]) {
	g.mu.Lock()
	defer g.mu.Unlock()
	u := g.units[m.Unit]
	for i := range m.Items {
		e := &m.Items[i]
		if u == nil || !plausible(e.At) {
			continue
		}
		b := u.bed(e.Bed)
		b.differsSince, b.Simulated = time.Time{}, e.Simulated
		if b.follow(e) {
			g.save(b)
			g.passOn(b, e)
		}
		if e.Alarm != nil {
			g.alarmEvent(b, e)
		}
	}
}

// passOn tells the receivers of an event that has changed the bed.
func (g *Gateway) passOn(b *bed, e *contracts.Event) {
	c, _ := b.during(e.Stay, e.At)
	switch e.Type {
	case contracts.SettingsChanged:
		g.announce(b, e.ID, e.At, c, nil)
	case contracts.PauseStarted, contracts.PauseEnded:
		c.Patient = cmp.Or(e.Patient, c.Patient)
		g.announce(b, e.ID, e.At, c, takesNoAlarms)
	case contracts.Identified:
		latest, _ := b.during(e.Stay, math.MaxInt64)
		g.correct(b, latest, e.ID, e.At)
	case contracts.Joined:
		if latest := b.at(math.MaxInt64); latest.Stay == e.Stay {
			for _, t := range b.Alarms {
				g.update(b, t, latest, e.ID, e.At, "the stay was joined to an earlier one")
			}
		}
	}
}

// correct updates each active alarm of a stay that names another patient than c.
func (g *Gateway) correct(b *bed, c occupancy, occasion string, at contracts.Time) {
	for _, t := range b.Alarms {
		if t.Stay == c.Stay && t.Patient != c.Patient {
			g.update(b, t, c, occasion, at, "the patient's identity was corrected")
		}
	}
}

// update says whom an alarm has been about all along.
func (g *Gateway) update(b *bed, t *openAlarm, c occupancy, occasion string, at contracts.Time, cause string) {
	m := g.change(b, t, t.Notice.Alarm, updated, "patient "+occasion, max(at, t.At), c, cause)
	m.correctsPatient = true
}

func (g *Gateway) thread(b *bed, a *contracts.Alarm) string {
	return digest(g.config.Facility, "alarm", b.Unit, a.ID, int64(a.Since))
}

func (b *bed) findAlarm(id string) *openAlarm {
	if i := slices.IndexFunc(b.Alarms, func(t *openAlarm) bool { return t.Notice.ID == id }); i >= 0 {
		return b.Alarms[i]
	}
	return nil
}

func (g *Gateway) alarmEvent(b *bed, e *contracts.Event) {
	a := sanitized(*e.Alarm, e.At)
	c, _ := b.during(e.Stay, e.At)
	c.Patient = e.Patient
	t := b.findAlarm(a.ID)
	if t == nil {
		if _, hasEnded := g.endedAt[g.thread(b, &a)]; hasEnded {
			return
		}
		if e.Type == contracts.AlarmStarted {
			g.start(b, a, e.At, c, e.Why)
			return
		}
		// Its start is still on the way, or is older than the outbox.
		first := a
		first.Latched, first.Acknowledged = false, false
		t = g.start(b, first, min(a.Since, e.At), c, "")
	}
	var p phase
	switch {
	case e.Type == contracts.AlarmEnded:
		p = ended
	case e.Type == contracts.AlarmReset:
		p = reset
	case e.Type == contracts.AlarmStarted || e.At < t.At || slices.Contains(t.Events, e.ID):
		return // a repeat, or overtaken by a later state
	case e.At > t.At:
		t.At, t.Events = e.At, nil
	}
	t.Events = append(t.Events, e.ID)
	g.change(b, t, a, p, e.ID, e.At, c, e.Why)
}

// sanitized replaces the numbers and times that could not be stored or sent.
func sanitized(a contracts.Alarm, at contracts.Time) contracts.Alarm {
	if !finite(a.Value, a.Limit, a.Worst) {
		a.Value, a.Limit, a.Worst = 0, 0, 0
	}
	a.SoundsIn = 0
	if !plausible(a.Ended) {
		a.Ended = 0
	}
	if a.Since == 0 || !plausible(a.Since) {
		a.Since = at
	}
	return a
}

func (g *Gateway) start(b *bed, a contracts.Alarm, at contracts.Time, c occupancy, cause string) *openAlarm {
	thread := g.thread(b, &a)
	t := &openAlarm{Notice: notice{Alarm: a, Thread: thread, Fired: a.Since}, Stay: c.Stay, At: at}
	b.Alarms = append(b.Alarms, t)
	p := started
	if _, hasEnded := g.endedAt[thread]; hasEnded { // it was given up too soon, and its first id is spent
		p = updated
	}
	g.change(b, t, a, p, fmt.Sprint(g.endedAt[thread]), at, c, cause)
	return t
}

// change queues the next notice of an alarm. An empty phase is worked out from
// the one before. The occasion tells it from the alarm's other notices.
func (g *Gateway) change(b *bed, t *openAlarm, a contracts.Alarm, p phase, occasion string, at contracts.Time, c occupancy, cause string) *message {
	was := t.Notice
	n := notice{Alarm: a, Thread: was.Thread, Fired: was.Fired, Paused: b.Paused && !a.Audible}
	if cause != a.Why {
		n.Cause = cause
	}
	if a.Value != was.Value {
		n.Fired = at
	}
	n.Phase = cmp.Or(p, n.since(&was))
	id := n.Thread
	if n.Phase != started {
		id = digest(n.Thread, occasion)
	}
	m := b.message(id, at, c, b.Simulated)
	m.Notice, t.Notice, t.Stay, t.Patient = &n, n, c.Stay, c.Patient
	g.queue(m)
	if n.Phase.final() {
		b.Alarms = slices.DeleteFunc(b.Alarms, func(other *openAlarm) bool { return other == t })
		g.endedAt[n.Thread] = contracts.TimeOf(time.Now())
		g.changed[stateKey{endedKind, n.Thread}] = g.endedAt[n.Thread]
	}
	b.noteAlarms(at)
	g.announce(b, id, at, c, takesNoAlarms)
	g.save(b)
	return m
}

func (n *notice) since(was *notice) phase {
	switch {
	case n.Priority.Rank() > was.Priority.Rank():
		return escalated
	case n.Priority.Rank() < was.Priority.Rank():
		return deescalated
	case n.state() != was.state() || n.inactivation() != was.inactivation():
		return updated
	default:
		return continued
	}
}

// Statuses takes a unit's live statuses. They stand in for events that do not
// come, so alarms go out even while the bus can store nothing. While a backlog
// of events is being read, behind must be true.
func (g *Gateway) Statuses(m contracts.Message[contracts.Status], behind bool) {
	g.statuses(m, behind, time.Now())
}

func (g *Gateway) statuses(m contracts.Message[contracts.Status], behind bool, now time.Time) {
	g.mu.Lock()
	defer g.mu.Unlock()
	u := g.units[m.Unit]
	if u == nil {
		return
	}
	u.lastStatus, u.caughtUp = now, !behind
	for i := range m.Items {
		s := &m.Items[i]
		if s.Bed == "" {
			u.vacant = s.Vacant
		}
		switch b := u.bed(s.Bed); {
		case behind:
		case b.agrees(s):
			b.differsSince = time.Time{}
		case b.differsSince.IsZero():
			b.differsSince = now
		case now.Sub(b.differsSince) >= eventWait:
			b.differsSince = time.Time{}
			g.adopt(b, s, contracts.TimeOf(now))
		}
	}
}

func occupancyIn(s *contracts.Status) occupancy {
	c := occupancy{Stay: s.Stay, Patient: s.Patient, Standby: s.Standby}.with(&s.Settings)
	if s.Stay == "" && plausible(s.Admitted) {
		c.Admitted = s.Admitted
	}
	return c
}

func (b *bed) agrees(s *contracts.Status) bool {
	if s.Bed != "" && !b.at(math.MaxInt64).same(occupancyIn(s)) {
		return false
	}
	return len(s.Alarms) == len(b.Alarms) && !slices.ContainsFunc(s.Alarms, func(a contracts.Alarm) bool {
		t := b.findAlarm(a.ID)
		return !t.matches(&a) || t.Stay != s.Stay
	})
}

func (t *openAlarm) matches(a *contracts.Alarm) bool {
	return t != nil && t.Notice.Priority == a.Priority && t.Notice.Latched == a.Latched &&
		t.Notice.Acknowledged == a.Acknowledged && t.Notice.Audible == a.Audible
}

// adopt makes a status the truth, and tells the receivers the difference.
func (g *Gateway) adopt(b *bed, s *contracts.Status, now contracts.Time) {
	c, occasion := occupancyIn(s), fmt.Sprint(now)
	c.Since = now
	was := b.at(math.MaxInt64)
	sameStay := len(b.History) > 0 && was.Stay == c.Stay && was.Admitted == c.Admitted
	if s.Bed != "" {
		for i := b.after(now); i < len(b.History); i++ {
			b.History[i].Since = now // the clock was set back
		}
		b.insert(c)
	}
	b.setPaused(s.PauseLeft > 0, now)
	for _, t := range slices.Clone(b.Alarms) {
		if !slices.ContainsFunc(s.Alarms, func(a contracts.Alarm) bool { return a.ID == t.Notice.ID }) {
			g.change(b, t, t.Notice.Alarm, ended, occasion, now, b.occupancyOf(t, now), "the unit does not list it; it ended by this time")
		}
	}
	if sameStay {
		g.correct(b, c, occasion, now)
		// Format 1 did not keep the averaging time, so its absence is no change.
		if was.Averaging != 0 && was.with(&s.Settings) != was {
			g.announce(b, occasion, now, c, nil)
		}
	}
	for _, a := range s.Alarms {
		a = sanitized(a, now)
		switch t := b.findAlarm(a.ID); {
		case t == nil:
			g.start(b, a, a.Since, c, "")
		case !t.matches(&a):
			g.change(b, t, a, "", occasion, now, c, "")
		case t.Stay != c.Stay:
			g.change(b, t, a, updated, occasion, now, c, "it goes on in another stay")
		}
	}
	g.save(b)
}

// retire forgets a bed whose unit has been renamed or removed. Nothing more will be
// heard under that name, so its alarms would stand at the receivers for ever.
func (g *Gateway) retire(state bedState, progresses map[string]progress) {
	u := &unit{name: state.Unit, beds: map[string]*bed{}}
	b, now := u.bed(state.Bed), contracts.TimeOf(g.now())
	b.bedState, b.progress = state, progresses[b.key]
	b.upgrade()
	for _, t := range slices.Clone(b.Alarms) {
		g.change(b, t, t.Notice.Alarm, ended, fmt.Sprint(now), now, b.occupancyOf(t, now), "the unit is no longer reported under this name")
	}
	g.changed[stateKey{bedKind, b.key}] = nil
}

// raiseUnitLost tells the receivers that a unit has fallen silent, as they would
// otherwise take it for a unit without alarms. Its next statuses end the alarm.
func (g *Gateway) raiseUnitLost(u *unit, now time.Time) {
	if now.Sub(u.lastStatus) < timing.UnitLostToReceivers {
		return
	}
	u.caughtUp = true
	if b := u.bed(""); b.findAlarm(string(contracts.UnitLost)) == nil {
		at, priority := contracts.TimeOf(now), contracts.Medium
		if u.vacant { // as an ambulance often is when it leaves coverage
			priority = contracts.Low
		}
		g.start(b, contracts.Alarm{
			ID: string(contracts.UnitLost), Condition: contracts.UnitLost, Priority: priority, Since: at, Audible: true,
			Text: "Unit lost", Why: "nothing is heard from the unit's alarm service, so its alarms are not being passed on",
		}, at, occupancy{}, "")
	}
}
