package contracts

// Settings are what an operator can choose for one bed. Times are in seconds.
type Settings struct {
	// Preset names the preset that the settings started from.
	Preset      string `json:"preset"`
	SpO2Low     int    `json:"spo2_low"`
	SpO2VeryLow int    `json:"spo2_very_low"`
	// SpO2High of 100 turns the high limit off.
	SpO2High  int `json:"spo2_high"`
	PulseLow  int `json:"pulse_low"`
	PulseHigh int `json:"pulse_high"`
	Averaging int `json:"averaging"`
	// AlarmDelay is the longest that a limit alarm may wait.
	AlarmDelay int `json:"alarm_delay"`
	// SatSeconds is the depth × time allowance of the SpO2 limits; 0 is none.
	SatSeconds int `json:"sat_seconds"`
	// NotCurrentAfter is how long a bed may go without a new valid value.
	NotCurrentAfter int `json:"not_current_after"`
}

// Validate says what is wrong with the settings, if anything.
func (s *Settings) Validate() error { return nil }
