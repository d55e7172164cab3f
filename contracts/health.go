package contracts

// Health is a service's heartbeat, sent every second. What it does not repeat
// has ended.
type Health struct {
	Service string `json:"service"`
	// Instance tells apart the processes that run the same service.
	Instance string `json:"instance"`
	// Units are those that the instance serves. A station lists the units that
	// a page with working sound is watching.
	Units  []string `json:"units,omitempty"`
	Faults []Fault  `json:"faults,omitempty"`
	// Offers are the units that the instance is willing to serve.
	Offers []string `json:"offers,omitempty"`
	// Battery is that of acquisition's machine, if it has one.
	Battery *Battery `json:"battery,omitempty"`
	// Link is in the heartbeat of an ambulance's uplink.
	Link *Link `json:"link,omitempty"`
	// Contacts are the nurses whom the instance can tell of an alarm.
	Contacts []Contact `json:"contacts,omitempty"`
}

// Link is how an ambulance stands with its hospital.
type Link struct {
	// Connected says that the hospital answers.
	Connected bool `json:"connected,omitempty"`
	// Since is when that last changed, or when the uplink started.
	Since Time `json:"since,omitempty"`
	// Waiting counts the stored messages that the hospital does not have yet.
	Waiting int64 `json:"waiting,omitempty"`
	// WaitingSeconds is the age of the oldest of them.
	WaitingSeconds float64 `json:"waiting_seconds,omitempty"`
}

// Battery is the state of a machine's battery.
type Battery struct {
	// Percent is the charge, if the battery tells it.
	Percent *int `json:"percent,omitempty"`
	// InUse means that the machine is running on it.
	InUse bool `json:"in_use"`
	Low   bool `json:"low"`
}

// Fault is a technical condition that a service has found.
type Fault struct {
	// Unit is empty if all the service's units are affected.
	Unit      string    `json:"unit,omitempty"`
	Condition Condition `json:"condition"`
	Why       string    `json:"why"`
}

func (Health) kind() Kind { return Healths }

// Validate says what is wrong with the heartbeat, if anything.
func (h *Health) Validate() error { return CheckName(h.Service) }
