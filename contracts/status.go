package contracts

import (
	"errors"
	"fmt"
	"slices"
	"time"
)

// Status is the whole state of one bed, as the alarm service holds it. Each
// unit's statuses are sent together, on every change and every second, so a
// listener needs no history and can take silence for a fault.
//
// The entry with an empty Bed carries the alarms of the unit itself.
type Status struct {
	Bed string `json:"bed,omitempty"`
	// Revision rises whenever the settings, the patient or the mode change.
	Revision int64   `json:"revision,omitempty"`
	Stay     string  `json:"stay,omitempty"`
	Patient  Patient `json:"patient"`
	// Admitted is when the stay began.
	Admitted Time     `json:"admitted,omitempty"`
	Standby  bool     `json:"standby,omitempty"`
	Settings Settings `json:"settings"`
	// Oxygen and Target are nil until staff chart them.
	Oxygen *Oxygen `json:"oxygen,omitempty"`
	Target *Target `json:"target,omitempty"`
	// Current is false until the first valid value, and once no new one has come
	// for too long.
	Current bool `json:"current,omitempty"`
	// Alarms are in order of urgency.
	Alarms []Alarm `json:"alarms,omitempty"`
	// Pending lists the limits that a value is beyond while their delay runs.
	Pending []Condition `json:"pending,omitempty"`
	// StandbyLeft is what remains of a standby's time, in seconds.
	StandbyLeft float64 `json:"standby_left,omitempty"`
	// Vacant, in the unit's own entry, means that none of its beds has a patient.
	Vacant bool `json:"vacant,omitempty"`
	// PauseLeft is what remains of an audio pause, in seconds.
	PauseLeft float64 `json:"pause_left,omitempty"`
	// SiteHours is how long the probe has been at its site.
	SiteHours float64 `json:"site_hours,omitempty"`
	// StaySeconds is how long the stay has been at this bed without a break, by a
	// steady clock. It is 0 only from a service that does not tell.
	StaySeconds float64 `json:"stay_seconds,omitempty"`
	// Joined is the stay, opened in doubt, that has become a part of this one at this bed.
	Joined string `json:"joined,omitempty"`
	// LastHeld is whom the bed was last known to hold, while [PatientsUnconfirmed] stands.
	LastHeld *LastHeld `json:"last_held,omitempty"`
	// Paging is nil while no nurse is on shift or, for a bed, while none is asked.
	Paging *Paging `json:"paging,omitempty"`
	// Free means that the bed can take a transfer: nothing shows that anybody is in it.
	Free bool `json:"free,omitempty"`
	// CustomLimits means that an alarm limit differs from that of the settings' preset.
	CustomLimits bool `json:"custom_limits,omitempty"`
	// Proposal is how the hospital's bookings differ from the bed, if they do.
	Proposal *Proposal `json:"proposal,omitempty"`
}

// Owns says whether data that is stamped with a stay is the present patient's.
func (s *Status) Owns(stay string) bool { return samePatient(s.Stay, s.Joined, stay) }

// samePatient says whether other is a stay, or the one that was joined to it, if any.
func samePatient(stay, joined, other string) bool {
	return other == stay || joined != "" && other == joined
}

// LastHeld is an earlier stay that may be the present patient's.
type LastHeld struct {
	Unit    string  `json:"unit"`
	Bed     string  `json:"bed"`
	Stay    string  `json:"stay"`
	Patient Patient `json:"patient"`
	// Admitted is when that stay began.
	Admitted Time `json:"admitted,omitempty"`
}

func (Status) kind() Kind { return Statuses }

// Validate says what is wrong with the status, if anything.
func (s *Status) Validate() error {
	if s.Bed == "" {
		return nil
	}
	return errors.Join(CheckName(s.Bed), s.Settings.validateReceived())
}

// Patient is identity. It never goes into a log, a trace or a metric.
type Patient struct {
	// ID is the hospital's number for the patient.
	ID     string `json:"id,omitempty" yaml:"id"`
	Family string `json:"family,omitempty" yaml:"family"`
	Given  string `json:"given,omitempty" yaml:"given"`
	// Born is a date, YYYY-MM-DD.
	Born string `json:"born,omitempty" yaml:"born"`
	// Sex is female, male, other or empty.
	Sex string `json:"sex,omitempty" yaml:"sex"`
	// Visit is the hospital's number for this admission.
	Visit string `json:"visit,omitempty" yaml:"visit"`
}

// Validate says what is wrong with the identity, without repeating any of it.
func (p *Patient) Validate() error {
	for _, field := range [][2]string{{"id", p.ID}, {"family", p.Family}, {"given", p.Given}, {"visit", p.Visit}} {
		if field[1] != "" && CheckName(field[1]) != nil {
			return fmt.Errorf("%s: give at most %d bytes of text, without control characters", field[0], maxNameBytes)
		}
	}
	if _, err := time.Parse(time.DateOnly, p.Born); err != nil && p.Born != "" {
		return errors.New("born: give a date as YYYY-MM-DD")
	}
	if !slices.Contains([]string{"", "female", "male", "other"}, p.Sex) {
		return errors.New("sex: give female, male or other, or leave it out")
	}
	return nil
}
