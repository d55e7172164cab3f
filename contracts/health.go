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
