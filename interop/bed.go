package interop

import (
	"slices"
	"time"

	"plethora/contracts"
)

const (
	// rememberCare is how long a past patient is remembered: a day longer than
	// the bus can hold their readings back.
	rememberCare = 96 * time.Hour
	maxHistory   = 256
)

type unit struct {
	name string
	// beds has the unit's own alarms under the empty name.
	beds       map[string]*bed
	configured []*bed
	// heard is when the last status came.
	heard time.Time
}

func (u *unit) bed(name string) *bed {
	b := u.beds[name]
	if b == nil {
		b = &bed{key: contracts.Token(u.name) + "." + contracts.Token(name), ward: ward{Unit: u.name, Bed: name}}
		u.beds[name] = b
	}
	return b
}

type bed struct {
	key string
	ward
	progress
	// differs is since when the bed's status has contradicted its events.
	differs time.Time
	// strange counts the seconds in a row that named a stay which is not known.
	strange int
	// skewed is when the bus last stored a reading that was stamped far from then.
	skewed contracts.Time
}

// ward is what events and statuses have told of a bed.
type ward struct {
	Unit string `json:"unit"`
	Bed  string `json:"bed"`
	// History is in order of time.
	History []care `json:"history,omitempty"`
	// Alarms holds the last notice of each alarm that has not ended.
	Alarms []*told `json:"alarms,omitempty"`
	Paused bool    `json:"paused,omitempty"`
}

// care is who was in a bed, and how they were watched, from one moment on.
type care struct {
	Since contracts.Time `json:"since"`
	Stay  string         `json:"stay,omitempty"`
	// Admitted is kept for a bed's first stay, which has no id of its own.
	Admitted contracts.Time    `json:"admitted,omitempty"`
	Patient  contracts.Patient `json:"patient,omitzero"`
	Limits   limits            `json:"limits"`
	// NotCurrentAfter is in seconds.
	NotCurrentAfter int  `json:"not_current_after"`
	Standby         bool `json:"standby,omitempty"`
}

func (c care) with(s *contracts.Settings) care {
	c.Limits, c.NotCurrentAfter = limitsOf(s), s.NotCurrentAfter
	return c
}

func (c care) same(other care) bool {
	other.Since = c.Since
	return c == other
}

// after returns the index of the first entry that is later than t.
func (w *ward) after(t contracts.Time) int {
	i := len(w.History)
	for i > 0 && w.History[i-1].Since > t {
		i--
	}
	return i
}

// at returns the care at time t, or the earliest that is known.
func (w *ward) at(t contracts.Time) care {
	if len(w.History) == 0 {
		return care{}
	}
	return w.History[max(w.after(t)-1, 0)]
}

// during returns the care of one stay at time t, never that of another stay.
func (w *ward) during(stay string, t contracts.Time) (c care, known bool) {
	c.Stay = stay
	for _, entry := range w.History {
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
func (w *ward) follow(e *contracts.Event) bool {
	if e.Type == contracts.PauseStarted || e.Type == contracts.PauseEnded {
		w.Paused = e.Type == contracts.PauseStarted
		return true
	}
	if e.Settings == nil && e.Type != contracts.StandbyEnded {
		return false
	}
	c, _ := w.during(e.Stay, e.At)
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
	return w.insert(c)
}

func (w *ward) insert(c care) bool {
	i := w.after(c.Since)
	if i > 0 && w.History[i-1].same(c) {
		return false
	}
	w.History = slices.Insert(w.History, i, c)
	w.History = w.History[max(len(w.History)-maxHistory, 0):]
	return true
}

// forget drops the entries that had been replaced by time t.
func (w *ward) forget(t contracts.Time) bool {
	old := max(w.after(t)-1, 0)
	w.History = slices.Delete(w.History, 0, old)
	return old > 0
}

// message begins a message about the bed.
func (w *ward) message(id string, at contracts.Time, c care, simulated bool) *message {
	return &message{
		ID: id, At: at, Unit: w.Unit, Bed: w.Bed, Simulated: simulated,
		Stay: c.Stay, Admitted: c.Admitted, Patient: c.Patient, Limits: c.Limits,
	}
}

// plausible says whether t can be written as a date.
func plausible(t contracts.Time) bool { return t >= 0 && t.Time().Year() < 9000 }
