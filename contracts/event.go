package contracts

import "errors"

// EventType says what happened.
type EventType string

// Events in the life of an alarm; each carries the alarm as it then is.
const (
	AlarmStarted      EventType = "alarm_started"
	AlarmChanged      EventType = "alarm_changed" // its priority or audibility
	AlarmLatched      EventType = "alarm_latched"
	AlarmAcknowledged EventType = "alarm_acknowledged"
	AlarmEnded        EventType = "alarm_ended"
	AlarmReset        EventType = "alarm_reset" // the end of a latched alarm
)

// Events of a bed or unit. One that opens a stay, or changes settings or
// identity, carries the bed's settings as they then are.
const (
	Admitted        EventType = "admitted"
	Identified      EventType = "identified"
	Discharged      EventType = "discharged"
	TransferredIn   EventType = "transferred_in"
	TransferredOut  EventType = "transferred_out"
	StandbyStarted  EventType = "standby_started"
	StandbyEnded    EventType = "standby_ended"
	SettingsChanged EventType = "settings_changed"
	PauseStarted    EventType = "pause_started"
	PauseEnded      EventType = "pause_ended"
	ProbeMoved      EventType = "probe_moved"
	Restarted       EventType = "restarted"
	ClockChanged    EventType = "clock_changed"
	Confirmed       EventType = "confirmed"
	// Joined makes two stays one. Its changes give the id of the stay that is given
	// up, and the unit and bed at which that was, as their old values.
	Joined EventType = "joined"
	// Renamed says that the bed or its unit has a new name. Its changes give both.
	Renamed EventType = "renamed"
	// TakenOver makes an ambulance's stay, up to this moment, a part of the present one.
	// Its changes give the ambulance's unit, bed and stay as their old values.
	TakenOver EventType = "taken_over"
)

// Event is one entry in the log of alarms and operator actions.
type Event struct {
	// ID is unique within the unit; a repeat has the same one.
	ID   string    `json:"id"`
	Type EventType `json:"type"`
	At   Time      `json:"at"`
	// Bed is empty for an event of the whole unit.
	Bed       string  `json:"bed,omitempty"`
	Stay      string  `json:"stay,omitempty"`
	Patient   Patient `json:"patient,omitzero,omitempty"`
	Simulated bool    `json:"simulated,omitempty"`
	// By names the operator; it is empty if the system acted.
	By string `json:"by,omitempty"`
	// Why gives the cause in words, without the patient's identity.
	Why      string    `json:"why,omitempty"`
	Alarm    *Alarm    `json:"alarm,omitempty"`
	Changes  []Change  `json:"changes,omitempty"`
	Settings *Settings `json:"settings,omitempty"`
	// Oxygen and Target come with Settings, if they have been charted.
	Oxygen *Oxygen `json:"oxygen,omitempty"`
	Target *Target `json:"target,omitempty"`
	Note   *Note   `json:"note,omitempty"`
	// Position is where in the bed's signal a stay ended or came back, if known.
	Position *Position `json:"position,omitempty"`
	// AlarmID and Nurse are the alarm and the nurse that an event of paging is about.
	AlarmID string `json:"alarm_id,omitempty"`
	Nurse   string `json:"nurse,omitempty"`
}

// Position is a moment in a source's signal. No wall clock has a part in it.
type Position struct {
	Epoch Time `json:"epoch"`
	// Seconds count from the epoch's sample 0.
	Seconds float64 `json:"seconds"`
}

// Change is one setting's old and new value.
type Change struct {
	Key string `json:"key"`
	Old string `json:"old"`
	New string `json:"new"`
}

func (Event) kind() Kind { return Events }

// Validate says what is wrong with the event, if anything.
func (e *Event) Validate() error {
	if e.ID == "" || e.Type == "" {
		return errors.New("lacks an id or a type")
	}
	if e.Bed == "" {
		return nil
	}
	return CheckName(e.Bed)
}
