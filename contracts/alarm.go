package contracts

import "slices"

// Condition is something that an alarm can be about.
type Condition string

// Conditions of the patient.
const (
	SpO2Low     Condition = "spo2_low"
	SpO2VeryLow Condition = "spo2_very_low"
	SpO2High    Condition = "spo2_high"
	PulseLow    Condition = "pulse_low"
	PulseHigh   Condition = "pulse_high"
	PulseLost   Condition = "pulse_lost"

	RespirationLow  Condition = "respiration_low"
	RespirationHigh Condition = "respiration_high"
)

// Technical conditions of one bed.
const (
	ProbeOff          Condition = "probe_off"
	ProbeDisconnected Condition = "probe_disconnected"
	ProbeFault        Condition = "probe_fault"
	ProbeHot          Condition = "probe_hot"
	PoorSignal        Condition = "poor_signal"
	DataNotCurrent    Condition = "data_not_current"
	SourceSilent      Condition = "source_silent"
	SiteTimeExceeded  Condition = "site_time_exceeded"
	AlarmTest         Condition = "alarm_test"
	// PatientsUnconfirmed says that who is in the bed, or their limits, may be
	// wrong. As a unit's alarm it says that a patient's bed has left the configuration.
	PatientsUnconfirmed Condition = "patients_unconfirmed"
)

// Technical conditions of a whole unit. BatteryLow can also be one bed's.
const (
	StageSilent       Condition = "stage_silent"
	LatencyExceeded   Condition = "latency_exceeded"
	RecordingFailing  Condition = "recording_failing"
	StorageLow        Condition = "storage_low"
	AlarmLinkFailing  Condition = "alarm_link_failing"
	ReportLinkFailing Condition = "report_link_failing"
	SupplyFailure     Condition = "supply_failure"
	OnBattery         Condition = "on_battery"
	BatteryLow        Condition = "battery_low"
	PowerInterrupted  Condition = "power_interrupted"
	NoStation         Condition = "no_station"
	// UnitLost is raised by a station that hears nothing of a unit's alarms.
	UnitLost Condition = "unit_lost"
)

// Physiological says whether the condition is the patient's, not the equipment's.
func (c Condition) Physiological() bool {
	return c == SpO2VeryLow || c == PulseLost ||
		slices.ContainsFunc(Quantities[:], func(q *Quantity) bool { return c == q.Low || c == q.High })
}

// Priority is how fast an alarm must be answered.
type Priority string

// The priorities.
const (
	Low    Priority = "low"
	Medium Priority = "medium"
	High   Priority = "high"
)

// Rank orders priorities from 1 (low) to 3 (high); anything else is 0.
func (p Priority) Rank() int {
	switch p {
	case Low:
		return 1
	case Medium:
		return 2
	case High:
		return 3
	default:
		return 0
	}
}

// Alarm is one occurrence of a condition that is being signalled.
type Alarm struct {
	// ID is the same from the alarm's start to its end, and unique in its unit.
	ID        string    `json:"id"`
	Condition Condition `json:"condition"`
	Priority  Priority  `json:"priority"`
	// Text is the alarm in a nurse's words, and Why says what made it fire.
	Text string `json:"text"`
	Why  string `json:"why,omitempty"`
	// Value and Limit are those of a limit alarm when it fired.
	Value float64 `json:"value,omitempty"`
	Limit float64 `json:"limit,omitempty"`
	// Doubtful means that the Value was not good.
	Doubtful bool `json:"doubtful,omitempty"`
	Since    Time `json:"since"`
	// Latched means that the cause has gone and the alarm awaits a reset.
	Latched      bool `json:"latched,omitempty"`
	Acknowledged bool `json:"acknowledged,omitempty"`
	// Audible is the one verdict on sound, after pauses and acknowledgements.
	Audible bool `json:"audible"`
}

// Urgency is the order in which alarms are listed, highest first: by priority,
// then present before latched, then the patient's before the equipment's.
func (a *Alarm) Urgency() int {
	n := 4 * a.Priority.Rank()
	if !a.Latched {
		n += 2
	}
	if a.Condition.Physiological() {
		n++
	}
	return n
}
