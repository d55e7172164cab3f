package contracts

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

	// SpO2Dips and SpO2Falling are notices: see [Condition.Notice].
	SpO2Dips    Condition = "spo2_dips"
	SpO2Falling Condition = "spo2_falling"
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
	StandbyOverdue    Condition = "standby_overdue"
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
func (c Condition) Physiological() bool { return c == PulseLost || c.Notice() || c.Quantity() != nil }

// Notice says whether the condition is only shown, and never sounds or calls anybody.
func (c Condition) Notice() bool { return c == SpO2Dips || c == SpO2Falling }

// Quantity returns the value that a limit's condition is about, and nil for any other.
func (c Condition) Quantity() *Quantity {
	if c == SpO2VeryLow {
		c = SpO2Low
	}
	for _, q := range Quantities {
		if c == q.Low || c == q.High {
			return q
		}
	}
	return nil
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
	// Episode is the ID of the first alarm of the event that this one continues, as
	// SpO2 very low continues SpO2 low. It is empty for that first alarm.
	Episode string `json:"episode,omitempty"`
	// Value and Limit are those of a limit alarm when it fired.
	Value float64 `json:"value,omitempty"`
	Limit float64 `json:"limit,omitempty"`
	// Doubtful means that the Value was not good.
	Doubtful bool `json:"doubtful,omitempty"`
	// Worst is the value that has been furthest beyond the limit so far.
	Worst float64 `json:"worst,omitempty"`
	Since Time    `json:"since"`
	// Ended is when the cause went, or 0 while it lasts.
	Ended Time `json:"ended,omitempty"`
	// Recurring marks an alarm that stands through repeated Crossings of its limit.
	// Between two of them, Ended is the end of the last.
	Recurring bool `json:"recurring,omitempty"`
	Crossings int  `json:"crossings,omitempty"`
	// Latched means that the cause has gone and the alarm awaits a reset.
	Latched      bool `json:"latched,omitempty"`
	Acknowledged bool `json:"acknowledged,omitempty"`
	// Audible is the one verdict on sound, after pauses and acknowledgements.
	Audible bool `json:"audible"`
	// SoundsIn is the most seconds until a silenced alarm sounds again, or 0 if it
	// will not. Only a [Status] has it.
	SoundsIn float64 `json:"sounds_in,omitempty"`
}

// Urgency is the order in which alarms are listed, highest first: by priority, then
// the patient's before the equipment's, then present before latched. Notices come last.
func (a *Alarm) Urgency() int {
	if a.Condition.Notice() {
		return 0
	}
	n := 4 * a.Priority.Rank()
	if a.Condition.Physiological() {
		n += 2
	}
	if !a.Latched {
		n++
	}
	return n
}
