package config

import (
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
