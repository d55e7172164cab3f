package alarms_test

import (
	"testing"

	"plethora/alarms"
)

func TestAHospitalsOwnWardPresetStands(t *testing.T) {
	all, err := alarms.Presets(map[string]alarms.Preset{"ward": {"spo2_low": "88"}})
	if got := all["ward"]; err != nil || got.SpO2Low != 88 || got.RespirationLow != 0 {
		t.Errorf("got %+v, %v", got, err)
	}
}
