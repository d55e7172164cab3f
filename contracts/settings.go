package contracts

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"
)

// MaxNotCurrent is the most seconds that the standard lets a value go without
// renewal. It is the default, and the highest, of [Settings.NotCurrentAfter].
const MaxNotCurrent = 30

// The range of the breathing rate, in 1/min.
const (
	SlowestBreathing = 5
	FastestBreathing = 40
)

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
	// Respiration is 1 if the breathing rate is measured. A limit of 0 is off.
	Respiration     int `json:"respiration"`
	RespirationLow  int `json:"respiration_low"`
	RespirationHigh int `json:"respiration_high"`
	// NoPulseHigh is the time without a pulse after which that has high priority. It is 0
	// in the settings of a program that does not know it, and the preset's then applies.
	NoPulseHigh int `json:"no_pulse_high" msg:"no_pulse_high,omitempty"`

	// Each of the rest is off at 0, and then takes no room in a status.

	// RateDelay shortens AlarmDelay for the pulse and breathing limits.
	RateDelay int `json:"rate_delay" msg:"rate_delay,omitempty"`
	// RecurringHold is how long a recurring alarm stands after the last excursion that would alarm by itself.
	RecurringHold int `json:"recurring_hold" msg:"recurring_hold,omitempty"`
	// DipsNotice is how many dips in an hour give [SpO2Dips].
	DipsNotice int `json:"dips_notice" msg:"dips_notice,omitempty"`
	// FallNotice is how many points below the patient's baseline give [SpO2Falling].
	FallNotice int `json:"fall_notice" msg:"fall_notice,omitempty"`
}

// SettingRange declares one setting and the whole numbers that it may take.
type SettingRange struct {
	Key     string `json:"key"`
	Label   string `json:"label"`
	Unit    string `json:"unit"`
	Lowest  int    `json:"lowest"`
	Highest int    `json:"highest"`
}

// SettingRanges lists every setting, in the order of the fields of [Settings].
var SettingRanges = []SettingRange{
	{"spo2_low", "SpO2 low limit", "%", 50, 99},
	{"spo2_very_low", "SpO2 very low limit", "%", 40, 98},
	{"spo2_high", "SpO2 high limit (100 is off)", "%", 70, 100},
	{"pulse_low", "Pulse low limit", "/min", 20, 245},
	{"pulse_high", "Pulse high limit", "/min", 30, 300},
	{"averaging", "Averaging", "s", 2, 16},
	{"alarm_delay", "Longest alarm delay", "s", 0, 60},
	{"sat_seconds", "Brief dips allowed, as depth × time (0 is none)", "%·s", 0, 200},
	{"not_current_after", "Data not current after", "s", 10, MaxNotCurrent},
	{"respiration", "Measure breathing rate (1 is on, 0 is off)", "", 0, 1},
	{"respiration_low", "Breathing low limit (0 is off)", "/min", 0, FastestBreathing - 1},
	{"respiration_high", "Breathing high limit (0 is off)", "/min", 0, FastestBreathing - 1},
	{"no_pulse_high", "No pulse is high priority after", "s", MaxNotCurrent, 180},
	{"rate_delay", "Shorter delay for pulse and breathing (0 is none)", "s", 0, 60},
	{"recurring_hold", "A recurring alarm stands for (0 is off)", "s", 0, 600},
	{"dips_notice", "Notice of frequent dips (0 is off)", "/h", 0, 60},
	{"fall_notice", "Notice of a fall from baseline (0 is off)", "%", 0, 15},
}

func (s *Settings) fields() [17]*int {
	return [...]*int{
		&s.SpO2Low, &s.SpO2VeryLow, &s.SpO2High, &s.PulseLow, &s.PulseHigh,
		&s.Averaging, &s.AlarmDelay, &s.SatSeconds, &s.NotCurrentAfter,
		&s.Respiration, &s.RespirationLow, &s.RespirationHigh,
		&s.NoPulseHigh, &s.RateDelay, &s.RecurringHold, &s.DipsNotice, &s.FallNotice,
	}
}

// Set changes one setting to a value as people write it: 88, 88%, 4 or 4s.
// It checks that setting's range alone; [Settings.With] checks the whole.
//
// A new low limit takes the very low limit along where it must: to 5 points
// below itself if the two would meet, and to 10 below if they would part further.
func (s *Settings) Set(key, value string) error {
	i := slices.IndexFunc(SettingRanges, func(r SettingRange) bool { return r.Key == key })
	if i < 0 {
		keys := make([]string, len(SettingRanges))
		for i, r := range SettingRanges {
			keys[i] = r.Key
		}
		return fmt.Errorf("%.40q is not a setting; choose from %s", key, strings.Join(keys, ", "))
	}
	n, err := SettingRanges[i].parse(value)
	if err != nil {
		return err
	}
	if key == "spo2_low" && n != s.SpO2Low {
		if s.SpO2VeryLow >= n {
			s.SpO2VeryLow = n - 5
		}
		s.SpO2VeryLow = max(s.SpO2VeryLow, n-10)
	}
	*s.fields()[i] = n
	return nil
}

// With returns the settings with several changed at once, if the result is valid.
func (s *Settings) With(values map[string]string) (Settings, error) {
	next := *s
	// In this order a very low limit that is given overrides the one that followed.
	for _, key := range slices.Sorted(maps.Keys(values)) {
		if err := next.Set(key, values[key]); err != nil {
			return *s, err
		}
	}
	if err := next.Validate(); err != nil {
		return *s, err
	}
	return next, nil
}

// Changes lists what differs in next.
func (s *Settings) Changes(next Settings) []Change {
	var changes []Change
	if s.Preset != next.Preset {
		changes = append(changes, Change{"preset", s.Preset, next.Preset})
	}
	after := next.fields()
	for i, before := range s.fields() {
		if *before != *after[i] {
			changes = append(changes, Change{SettingRanges[i].Key, strconv.Itoa(*before), strconv.Itoa(*after[i])})
		}
	}
	return changes
}

// Validate says what is wrong with the settings, if anything.
func (s *Settings) Validate() error {
	for i, n := range s.fields() {
		if n == &s.NoPulseHigh && *n == 0 {
			continue
		}
		if r := &SettingRanges[i]; *n < r.Lowest || *n > r.Highest {
			return r.refuse(strconv.Itoa(*n))
		}
	}
	if s.SpO2VeryLow >= s.SpO2Low {
		return fmt.Errorf("spo2_very_low: %d must be below spo2_low, which is %d", s.SpO2VeryLow, s.SpO2Low)
	}
	for _, q := range Quantities {
		if low, high := q.Limits(s); high > 0 && low >= high {
			return fmt.Errorf("%s_low: %d must be below %[1]s_high, which is %[3]d", q.Prefix, low, high)
		}
	}
	// A limit that is set must be able to sound.
	switch {
	case s.Respiration == 0 && s.RespirationLow+s.RespirationHigh > 0:
		return errors.New("respiration: a breathing limit needs it to be 1; set that, or set respiration_low and respiration_high to 0")
	case s.RespirationLow > 0 && s.RespirationLow <= SlowestBreathing:
		return fmt.Errorf("respiration_low: no rate below %d/min is shown; give a higher limit, or 0 for none", SlowestBreathing)
	}
	return nil
}

// alarmLimits is how many of the settings, from the first on, are alarm limits.
const alarmLimits = 5

// validateReceived is Validate for settings from another service. An older one
// leaves out a setting that it does not know, which then reads as 0. The limits
// are never left out.
func (s *Settings) validateReceived() error {
	complete := *s
	for i, n := range complete.fields() {
		if *n == 0 && i >= alarmLimits {
			*n = SettingRanges[i].Lowest
		}
	}
	return complete.Validate()
}

func (r *SettingRange) parse(value string) (int, error) {
	text := strings.TrimSpace(value)
	n, err := strconv.ParseFloat(strings.TrimSpace(strings.TrimSuffix(text, r.Unit)), 64)
	if err != nil && r.Unit == "s" {
		var d time.Duration
		d, err = time.ParseDuration(text)
		n = d.Seconds()
	}
	if err != nil || n != math.Trunc(n) || n < float64(r.Lowest) || n > float64(r.Highest) {
		return 0, r.refuse(value)
	}
	return int(n), nil
}

func (r *SettingRange) refuse(value string) error {
	highest := strings.TrimSpace(fmt.Sprint(r.Highest, " ", r.Unit))
	return fmt.Errorf("%s: %.40q is not allowed; give a whole number from %d to %s", r.Key, value, r.Lowest, highest)
}
