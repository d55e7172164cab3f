package alarms

import (
	"fmt"
	"slices"

	"plethora/contracts"
)

// Floors are the lowest that a hospital lets each low limit be set; 0 is none.
type Floors struct {
	SpO2Low     int `yaml:"spo2_low"`
	SpO2VeryLow int `yaml:"spo2_very_low"`
	PulseLow    int `yaml:"pulse_low"`
}

// floor is one of the floors, with the limit that it is for.
type floor struct {
	key           string
	lowest, limit int
}

func (f *Floors) under(s *contracts.Settings) []floor {
	return []floor{{"spo2_low", f.SpO2Low, s.SpO2Low}, {"spo2_very_low", f.SpO2VeryLow, s.SpO2VeryLow}, {"pulse_low", f.PulseLow, s.PulseLow}}
}

// Validate says what is wrong with the floors, if anything.
func (f *Floors) Validate() error {
	for _, one := range f.under(&contracts.Settings{}) {
		r := contracts.SettingRanges[slices.IndexFunc(contracts.SettingRanges, func(r contracts.SettingRange) bool { return r.Key == one.key })]
		if one.lowest != 0 && (one.lowest < r.Lowest || one.lowest > r.Highest) {
			return fmt.Errorf("%s: give a floor from %d to %d, or leave it out", r.Key, r.Lowest, r.Highest)
		}
	}
	return nil
}

// Check says which of the limits is below its floor, if any is.
func (f *Floors) Check(s contracts.Settings) error { return f.checkChange(contracts.Settings{}, s) }

// checkChange passes a limit that stays as it was, so that a patient from before a
// floor was raised can still have their other settings changed.
func (f *Floors) checkChange(before, after contracts.Settings) error {
	was := f.under(&before)
	for i, one := range f.under(&after) {
		if one.limit < one.lowest && one.limit != was[i].limit {
			return fmt.Errorf("%s: %d is below this hospital's floor; give %d or more", one.key, one.limit, one.lowest)
		}
	}
	return nil
}
