package interop

import (
	"cmp"
	"slices"
	"time"

	"plethora/contracts"
)

const (
	maxHistory = 256
)

type unit struct {
	name string
	// beds has the unit's own alarms under the empty name.
	beds       map[string]*bed
	configured []*bed
	// lastStatus is when the last status came.
	lastStatus time.Time
	// caughtUp says that the alarms which the outbox remembered have been checked
	// against the unit, or that the unit is lost.
	caughtUp bool
	// vacant says that the unit had no patient when it was last heard.
	vacant bool
}

func (u *unit) bed(name string) *bed {
	b := u.beds[name]
	if b == nil {
		b = &bed{unit: u, key: contracts.Token(u.name) + "." + contracts.Token(name), bedState: bedState{Unit: u.name, Bed: name}}
		u.beds[name] = b
	}
	return b
}

type bed struct {
	unit *unit
	key  string
	bedState
	progress
	// differsSince is since when the bed's status has contradicted its events.
	differsSince time.Time
	// unknownStaySeconds counts the seconds in a row that named a stay which is not known.
	unknownStaySeconds int
	// skewedAt is when the bus last stored a reading that was stamped far from then.
	skewedAt contracts.Time
}

// bedState is what events and statuses have told of a bed.
type bedState struct {
	Unit string `json:"unit"`
	Bed  string `json:"bed"`
	// History is in order of time.
	History []occupancy `json:"history,omitempty"`
	// Alarms holds the last notice of each alarm that has not ended.
	Alarms []*openAlarm `json:"alarms,omitempty"`
	Paused bool         `json:"paused,omitempty"`
	// AlarmHistory is in order of time.
	AlarmHistory []alarmState `json:"alarm_history,omitempty"`
	// ClockSet is when the clock was last seen to be set, in the unit's own entry.
	ClockSet contracts.Time `json:"clock_set,omitempty"`
}

// occupancy is who was in a bed, and how they were watched, from one moment on.
type occupancy struct {
	Since contracts.Time `json:"since"`
	Stay  string         `json:"stay,omitempty"`
	// Admitted is kept for a bed's first stay, which has no id of its own.
	Admitted contracts.Time    `json:"admitted,omitempty"`
	Patient  contracts.Patient `json:"patient,omitzero"`
	Limits   limits            `json:"limits"`
	// Averaging and NotCurrentAfter are in seconds.
	Averaging       int  `json:"averaging,omitempty"`
	NotCurrentAfter int  `json:"not_current_after"`
	Standby         bool `json:"standby,omitempty"`
}

func (c occupancy) with(s *contracts.Settings) occupancy {
	c.Limits, c.Averaging, c.NotCurrentAfter = limitsOf(s), s.Averaging, s.NotCurrentAfter
	return c
}

func (c occupancy) same(other occupancy) bool {
	other.Since = c.Since
	return c == other
}

// after returns the index of the first entry that is later than t.
func (b *bedState) after(t contracts.Time) int {
	i := len(b.History)
	for i > 0 && b.History[i-1].Since > t {
		i--
	}
	return i
}

// at returns the occupancy at time t, or the earliest that is known.
func (b *bedState) at(t contracts.Time) occupancy {
	if len(b.History) == 0 {
		return occupancy{}
	}
	return b.History[max(b.after(t)-1, 0)]
}

// during returns the occupancy of one stay at time t, never that of another stay.
func (b *bedState) during(stay string, t contracts.Time) (c occupancy, known bool) {
	c.Stay = stay
	for _, entry := range b.History {
		switch {
		case entry.Stay != stay:
		case !known || entry.Since <= t:
			c, known = entry, true
		case c.Patient == contracts.Patient{} && entry.Admitted == c.Admitted:
			c.Patient = entry.Patient // they were named later in the stay
		}
	}
	return c, known
}

// follow takes an event of the bed, and reports whether it changed anything.
func (b *bedState) follow(e *contracts.Event) bool {
	if e.Type == contracts.PauseStarted || e.Type == contracts.PauseEnded {
		return b.setPaused(e.Type == contracts.PauseStarted, e.At)
	}
	if e.Type == contracts.ClockChanged {
		b.ClockSet = e.At
		return true
	}
	if e.Settings == nil && e.Type != contracts.StandbyEnded {
		return false
	}
	c, _ := b.during(e.Stay, e.At)
	c.Since, c.Patient = e.At, e.Patient
	if e.Settings != nil {
		c = c.with(e.Settings)
	}
	switch e.Type {
	case contracts.Admitted, contracts.TransferredIn, contracts.StandbyEnded:
		c.Standby = false
	case contracts.StandbyStarted:
		c.Standby = true
	}
	if e.Type == contracts.Admitted && e.Stay == "" {
		c.Admitted = e.At
	}
	return b.insert(c)
}

// setPaused reports whether that is a change.
func (b *bedState) setPaused(paused bool, at contracts.Time) bool {
	if paused == b.Paused {
		return false
	}
	b.Paused = paused
	b.noteAlarms(at)
	return true
}

// occupancyOf returns that of an alarm's stay, with the patient whom it last named.
func (b *bedState) occupancyOf(open *openAlarm, t contracts.Time) occupancy {
	c, _ := b.during(open.Stay, t)
	c.Patient = cmp.Or(open.Patient, c.Patient)
	return c
}

func (b *bedState) insert(c occupancy) bool {
	i := b.after(c.Since)
	if i > 0 && b.History[i-1].same(c) {
		return false
	}
	b.History = slices.Insert(b.History, i, c)
	b.History = b.History[max(len(b.History)-maxHistory, 0):]
	return true
}

// forget drops the entries that had been replaced by time t.
func (b *bedState) forget(t contracts.Time) bool {
	old := max(b.after(t)-1, 0)
	b.History = slices.Delete(b.History, 0, old)
	return old > 0
}

// message begins a message about the bed.
func (b *bed) message(id string, at contracts.Time, c occupancy, simulated bool) *message {
	return &message{
		ID: id, At: at, Unit: b.Unit, Bed: b.Bed, Simulated: simulated,
		Stay: c.Stay, Admitted: c.Admitted, Patient: c.Patient, Limits: c.Limits,
		Monitor: &monitor{Device: b.Device, Averaging: c.Averaging, NotCurrentAfter: c.NotCurrentAfter, UpdatePeriod: b.UpdatePeriod},
	}
}

// plausible says whether t can be written as a date.
func plausible(t contracts.Time) bool { return t >= 0 && t.Time().Year() < 9000 }

// upgrade fills in what an outbox of format 1 did not keep.
func (b *bedState) upgrade() {
	if len(b.AlarmHistory) > 0 || len(b.Alarms) == 0 && !b.Paused {
		return
	}
	var since contracts.Time
	for _, open := range b.Alarms {
		open.Patient = b.occupancyOf(open, open.At).Patient
		since = max(since, open.At)
	}
	b.noteAlarms(since)
}
