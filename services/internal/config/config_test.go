package config

import (
	"strings"
	"testing"

	"plethora/alarms"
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
