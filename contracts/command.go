package contracts

import "errors"

// Action is what an operator asks for.
type Action string

// The actions. Pause, Unpause, Acknowledge and Reset also apply to a unit's
// own alarms.
const (
	Pause       Action = "pause"
	Unpause     Action = "unpause"
	Acknowledge Action = "acknowledge"
	Reset       Action = "reset"
	TestAlarms  Action = "test"
	Configure   Action = "configure" // apply Preset, if given, then Set
	Admit       Action = "admit"     // begin a new stay, with Patient and Preset if given
	Identify    Action = "identify"  // name the patient of the present stay
	Standby     Action = "standby"
	Resume      Action = "resume"
	Transfer    Action = "transfer" // to ToUnit and ToBed
	Discharge   Action = "discharge"
	MoveProbe   Action = "probe_moved"
	// Confirm and Join answer [PatientsUnconfirmed]. Confirm says that the bed, or
	// the unit, is as shown. Join says that the patient is the one of [Status.LastHeld].
	Confirm Action = "confirm"
	Join    Action = "join"
	// Receive is no operator's: one unit asks it of another during a transfer.
	Receive Action = "receive"
	// TakeOver brings the patient of [Command.From], an ambulance's bed, into a ward's.
	// HandOver is no operator's: by it the ward then tells the ambulance.
	TakeOver Action = "take_over"
	HandOver Action = "hand_over"
	// DryRun changes nothing, and gives the refusal or the warnings that [Command.Tries]
	// would. It is an action, because an older service would skip a flag and act.
	DryRun Action = "dry_run"
)

// Command is an operator's request to the alarm service.
type Command struct {
	// ID is random. A repeat changes nothing, and another command with the
	// same ID is refused.
	ID     string `json:"id"`
	Action Action `json:"action"`
	// Bed is empty for a command to the unit itself.
	Bed string `json:"bed,omitempty"`
	By  string `json:"by"`
	// Revision, if given, is the [Status.Revision] that the operator saw. The
	// command is refused if the bed has changed since.
	Revision *int64 `json:"revision,omitempty"`
	// Alarms, if given, limits an acknowledgement or a reset to the alarms with
	// these ids: the ones that the operator saw.
	Alarms []string `json:"alarms,omitempty"`
	Preset string   `json:"preset,omitempty"`
	// Set maps keys of [Settings] to values as people write them: 88, 4s.
	Set     map[string]string `json:"set,omitempty"`
	Patient Patient           `json:"patient,omitzero,omitempty"`
	ToUnit  string            `json:"to_unit,omitempty"`
	ToBed   string            `json:"to_bed,omitempty"`
	// Note, Mark, Oxygen and Target are what is charted. MinutesAgo dates a note or a mark back.
	Note       string  `json:"note,omitempty"`
	Mark       string  `json:"mark,omitempty"`
	MinutesAgo int     `json:"minutes_ago,omitempty"`
	Oxygen     *Oxygen `json:"oxygen,omitempty"`
	Target     *Target `json:"target,omitempty"`
	// Minutes is the time of a standby; 0 leaves it to the alarm service.
	Minutes int `json:"minutes,omitempty"`
	// Handover is the stay that Receive brings, in the alarm service's own form.
	Handover string `json:"handover,omitempty"`
	// Duty is what [TakeBeds] asks for.
	Duty *Duty `json:"duty,omitempty"`
	// From is the ambulance's bed as the hospital last knew it.
	From  *KnownBed `json:"from,omitempty"`
	Tries Action    `json:"tries,omitempty"`
	// Proposal, if given, is the id of the [Status.Proposal] that the command answers.
	// The command is refused if the bed no longer has it.
	Proposal string `json:"proposal,omitempty"`
}

func (Command) kind() Kind { return Commands }

// Validate says what is wrong with the command, if anything.
func (c *Command) Validate() error {
	if c.ID == "" || c.Action == "" || c.By == "" {
		return errors.New("lacks an id, an action or an operator")
	}
	return nil
}

// Reply answers a command: with a refusal, or with the bed as it now is.
type Reply struct {
	Refusal *Refusal `json:"refusal,omitempty"`
	Status  *Status  `json:"status,omitempty"`
	// Warnings is a pointer so that replies stay comparable.
	Warnings *[]Warning `json:"warnings,omitempty"`
}

func (Reply) kind() Kind { return Replies }

// Validate says what is wrong with the reply, if anything.
func (r *Reply) Validate() error {
	if (r.Refusal == nil) == (r.Status == nil) {
		return errors.New("needs either a refusal or a status")
	}
	return nil
}

// Refusal says why a request changed nothing.
type Refusal struct {
	Code RefusalCode `json:"code"`
	Why  string      `json:"why"`
}

func (r *Refusal) Error() string { return r.Why }

// RefusalCode is the kind of a refusal.
type RefusalCode string

// The kinds of refusal.
const (
	Invalid     RefusalCode = "invalid"
	NotFound    RefusalCode = "not_found"
	Conflict    RefusalCode = "conflict"
	Unavailable RefusalCode = "unavailable"
)
