package config

import (
	"fmt"
	"strings"
	"testing"

	"plethora/alarms"
	"plethora/interop"
)

func TestAlarmConfigurationPointsAtTheKey(t *testing.T) {
	for want, unit := range map[string]Unit{
		"units.0.preset: there is no preset":  {Name: "ward", Preset: "elder"},
		"units.0.beds.0.preset: ":             {Name: "ward", Preset: "mine", Beds: []Bed{{Name: "1", Preset: "elder"}}},
		"units.0.beds.0.settings: spo2_low: ": {Name: "ward", Preset: "newborn", Beds: []Bed{{Name: "1", Settings: map[string]string{"spo2_low": "96"}}}},
	} {
		config := Config{Units: []Unit{unit}, Presets: map[string]alarms.Preset{"mine": {}}}
		if err := config.Validate(); err == nil || !strings.HasPrefix(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestLocationMustNameABed(t *testing.T) {
	for bed, valid := range map[string]bool{"1": true, "01": false} {
		config := Config{Units: []Unit{{Name: "ward", Beds: []Bed{{Name: "1"}}}}}
		config.Interop.Locations = map[string]map[string]interop.Location{"ward": {bed: {Room: "12"}}}
		if err := config.Validate(); (err == nil) != valid {
			t.Errorf("bed %s: %v", bed, err)
		}
	}
}

func TestTheFilesOwnLimitsKeepTheFloors(t *testing.T) {
	for want, change := range map[string]func(*Config){
		"floors.spo2_low: give a floor from 50":        func(c *Config) { c.Floors.SpO2Low = 8 },
		"presets.mine.spo2_low: 75 is below":           func(c *Config) { c.Presets = map[string]alarms.Preset{"mine": {"spo2_low": "75"}} },
		"units.0.beds.0.preset: in adult, pulse_low: ": func(c *Config) { c.Floors.PulseLow = 60 },
		"units.0.beds.0.settings.spo2_low: 58 is":      func(c *Config) { c.Units[0].Beds[0].Settings = map[string]string{"spo2_low": "58"} },
		"<nil>": func(*Config) {},
	} {
		config := Config{Units: []Unit{{Name: "ward", Beds: []Bed{{Name: "1"}}}}, Floors: alarms.Floors{SpO2Low: 80}}
		change(&config)
		if err := config.Validate(); !strings.HasPrefix(fmt.Sprint(err), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
