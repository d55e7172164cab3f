package contracts

//msgp:ignore Duty Contact

// The actions of paging. TakeBeds and EndShift are for a unit, and concern the
// operator's own shift. Accept and Decline answer the alarms of a bed or a unit.
const (
	TakeBeds Action = "take_beds" // begin or change a shift, as in [Command.Duty]
	EndShift Action = "end_shift"
	Accept   Action = "accept"
	Decline  Action = "decline" // which also withdraws an acceptance
)

// Events of paging. The first three name their alarm in [Event.AlarmID].
const (
	NurseTold     EventType = "nurse_told"
	AlarmAccepted EventType = "alarm_accepted"
	AlarmDeclined EventType = "alarm_declined"
	ShiftStarted  EventType = "shift_started" // or changed
	ShiftEnded    EventType = "shift_ended"
)

// Technical conditions of a unit whose alarms may not be reaching a person.
const (
	// NobodyTold says that an alarm has no nurse to go to, or that none has answered.
	NobodyTold Condition = "nobody_told"
	// SoundFailing says that the machine's own sound output takes no samples.
	SoundFailing Condition = "sound_failing"
)

// Duty is what a nurse asks to take on.
type Duty struct {
	Beds     []string `json:"beds,omitempty"`
	SecondTo []string `json:"second_to,omitempty"`
	InCharge bool     `json:"in_charge,omitempty"`
	// Minutes is how long the shift lasts from now.
	Minutes int `json:"minutes"`
}

// Paging is who has been asked to answer the alarms of a bed or of a unit itself.
type Paging struct {
	Pages []Page `json:"pages,omitempty"`
	// Shifts are in the unit's own status only.
	Shifts []Shift `json:"shifts,omitempty"`
}

// Shift is the part that one nurse has in a unit's alarms.
type Shift struct {
	Nurse string `json:"nurse"`
	// The alarms of Beds go to this nurse first, and those of SecondTo next.
	Beds     []string `json:"beds,omitempty"`
	SecondTo []string `json:"second_to,omitempty"`
	InCharge bool     `json:"in_charge,omitempty"`
	Until    Time     `json:"until"`
}

// Page is how far one alarm has come in finding a nurse.
type Page struct {
	// Alarm is the [Alarm.ID].
	Alarm string `json:"alarm"`
	// Offered are the nurses whose answer is awaited, in the order in which they were told.
	Offered    []string `json:"offered,omitempty"`
	AcceptedBy string   `json:"accepted_by,omitempty"`
	// Round rises when the nurses are to be told of the alarm afresh.
	Round int `json:"round,omitempty"`
}

// Contact says in a heartbeat that the service has a way to a nurse who is on
// shift: a station has an open page, and interop a phone.
type Contact struct {
	Unit  string `json:"unit"`
	Nurse string `json:"nurse"`
	// Failure says why that way does not work at present, if it does not.
	Failure string `json:"failure,omitempty"`
}
