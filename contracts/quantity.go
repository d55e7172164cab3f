package contracts

// Quantity is a value that is measured every second, with all that the alarms,
// the record, the station and the links need to know of it.
type Quantity struct {
	// Name is the value's key in JSON and its column in a CSV. Prefix begins the
	// keys that go with it, as in pulse_quality and pulse_low.
	Name, Prefix string
	// Label is its name in full, Short where there is little room, and Word
	// within a sentence.
	Label, Short, Word string
	// Unit is in UCUM.
	Unit string
	// Highest is the highest value that a message may hold.
	Highest float64
	// Essential means that a patient without it is not monitored, which is an alarm.
	Essential bool
	// Low and High are the conditions of its limits. Their alarms clear soonest
	// when the value is inside the limit by Margin.
	Low, High Condition
	Margin    float64
	Codes     Codes

	// Of and Reason find the value, and why it is not good.
	Of     func(*Vitals) *Measure
	Reason func(*Vitals) *Reason
	// Lacking reports whether the bed does not measure it, so that its absence is no fault.
	Lacking func(*Vitals) bool
	// Limits returns its alarm limits; 0 is none.
	Limits func(*Settings) (low, high int)
}

// Codes are a quantity's names in the standards.
type Codes struct {
	// MDC and UnitMDC are terms of ISO/IEEE 11073-10101, and the names their reference ids.
	MDC, UnitMDC         int
	MDCName, UnitMDCName string
	LOINC                []string
	// FHIRProfile is one of FHIR's profiles of vital signs.
	FHIRProfile string
	// FileUnit is the unit in EDF+ and WFDB files.
	FileUnit string
}

// Quantities lists the measured values, and must not be changed. Stored data
// knows a quantity by its place, so a new one goes last.
var Quantities = [...]*Quantity{
	{
		Name: "spo2", Prefix: "spo2", Label: "SpO2", Short: "SpO2", Word: "SpO2", Unit: "%", Highest: 100, Essential: true,
		Low: SpO2Low, High: SpO2High, Margin: 2,
		Codes: Codes{
			MDC: 150456, MDCName: "MDC_PULS_OXIM_SAT_O2", UnitMDC: 262688, UnitMDCName: "MDC_DIM_PERCENT",
			LOINC: []string{"2708-6", "59408-5"}, FHIRProfile: "oxygensat", FileUnit: "%",
		},
		Of:      func(v *Vitals) *Measure { return &v.SpO2 },
		Reason:  func(v *Vitals) *Reason { return &v.Reason },
		Lacking: func(v *Vitals) bool { return v.PulseOnly },
		Limits:  func(s *Settings) (int, int) { return s.SpO2Low, s.SpO2High },
	},
	{
		Name: "pulse_rate", Prefix: "pulse", Label: "Pulse rate", Short: "Pulse", Word: "pulse", Unit: "/min", Highest: 511, Essential: true,
		Low: PulseLow, High: PulseHigh, Margin: 5,
		Codes: Codes{
			MDC: 149530, MDCName: "MDC_PULS_OXIM_PULS_RATE", UnitMDC: 264864, UnitMDCName: "MDC_DIM_BEAT_PER_MIN",
			LOINC: []string{"8867-4"}, FHIRProfile: "heartrate", FileUnit: "bpm",
		},
		Of:      func(v *Vitals) *Measure { return &v.Pulse },
		Reason:  func(v *Vitals) *Reason { return &v.Reason },
		Lacking: func(v *Vitals) bool { return v.SpO2Only },
		Limits:  func(s *Settings) (int, int) { return s.PulseLow, s.PulseHigh },
	},
	{
		Name: "respiration_rate", Prefix: "respiration", Label: "Breathing rate", Short: "Resp", Word: "breathing", Unit: "/min", Highest: 255,
		Low: RespirationLow, High: RespirationHigh, Margin: 2,
		Codes: Codes{
			MDC: 151658, MDCName: "MDC_PULS_OXIM_PLETH_RESP_RATE", UnitMDC: 264928, UnitMDCName: "MDC_DIM_RESP_PER_MIN",
			LOINC: []string{"9279-1"}, FHIRProfile: "resprate", FileUnit: "/min",
		},
		Of:     func(v *Vitals) *Measure { return &v.Respiration },
		Reason: func(v *Vitals) *Reason { return &v.RespirationReason },
		Lacking: func(v *Vitals) bool {
			r := v.RespirationReason
			return v.Respiration.Quality == None && (r == "" || r == ReasonNoWaveform)
		},
		Limits: func(s *Settings) (int, int) { return s.RespirationLow, s.RespirationHigh },
	},
}
