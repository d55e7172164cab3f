package contracts

import (
	"encoding/json"
	"strings"
	"testing"
)

var usualSettings = Settings{
	Preset: "adult", SpO2Low: 90, SpO2VeryLow: 80, SpO2High: 100, PulseLow: 50, PulseHigh: 120,
	Averaging: 8, AlarmDelay: 15, SatSeconds: 50, NotCurrentAfter: 30, NoPulseHigh: 45,
}

func TestSettingsReadValuesAsPeopleWriteThem(t *testing.T) {
	for _, c := range []struct{ key, value, want string }{
		{"averaging", "4", "4"}, {"averaging", "4s", "4"}, {"averaging", " 4 s ", "4"}, {"averaging", "4000ms", "4"},
		{"alarm_delay", "0s", "0"}, {"alarm_delay", "1m", "60"},
		{"spo2_low", "88 %", "88"}, {"spo2_low", "88.0", "88"}, {"pulse_high", "140/min", "140"},
	} {
		next, err := usualSettings.With(map[string]string{c.key: c.value})
		if changes := usualSettings.Changes(next); err != nil || len(changes) != 1 || changes[0].Key != c.key || changes[0].New != c.want {
			t.Errorf("%s=%q gave %v, %v", c.key, c.value, changes, err)
		}
	}
}

func TestSettingsRefuseWithTheCure(t *testing.T) {
	for _, c := range []struct{ key, value, want string }{
		{"spo2low", "88", "choose from spo2_low, "},
		{"spo2_low", "", "from 50 to 99"}, {"spo2_low", "NaN", "from 50 to 99"}, {"spo2_low", "1e99", "from 50 to 99"},
		{"spo2_low", "88.5", "whole number"}, {"spo2_low", "88s", "whole number"}, {"alarm_delay", "-1s", "from 0 to 60 s"},
		{"spo2_high", "90", "below spo2_high"}, {"spo2_very_low", "90", "below spo2_low"}, {"pulse_high", "50", "below pulse_high"},
		{"not_current_after", "31", "to 30 s"},
	} {
		next, err := usualSettings.With(map[string]string{c.key: c.value})
		if err == nil || !strings.Contains(err.Error(), c.want) || next != usualSettings {
			t.Errorf("%s=%q gave %+v, %v", c.key, c.value, next, err)
		}
	}
}

func TestAGivenVeryLowLimitIsKept(t *testing.T) {
	next, err := usualSettings.With(map[string]string{"spo2_very_low": "70", "spo2_low": "92"})
	if err != nil || next.SpO2VeryLow != 70 {
		t.Errorf("got %+v, %v", next, err)
	}
}

func TestEachSettingKeyNamesItsField(t *testing.T) {
	for _, r := range SettingRanges {
		s := usualSettings
		lowest, _ := json.Marshal(r.Lowest)
		if err := s.Set(r.Key, string(lowest)); err != nil {
			t.Fatal(err)
		}
		var fields map[string]any
		data, _ := json.Marshal(s)
		if err := json.Unmarshal(data, &fields); err != nil || fields[r.Key] != float64(r.Lowest) || len(fields) != 1+len(SettingRanges) {
			t.Errorf("%s=%d gave %s", r.Key, r.Lowest, data)
		}
	}
}

func FuzzSettings(f *testing.F) {
	f.Add("spo2_low", "50")
	f.Add("averaging", "4s")
	f.Fuzz(func(t *testing.T, key, value string) {
		if next, _ := usualSettings.With(map[string]string{key: value}); next.Validate() != nil {
			t.Errorf("%q=%q gave %+v", key, value, next)
		}
	})
}

func TestAStatusMayLackASettingButNotALimit(t *testing.T) {
	status := Status{Bed: "1", Settings: Settings{SpO2Low: 90, SpO2VeryLow: 80, SpO2High: 100, PulseLow: 50, PulseHigh: 120}}
	if err := status.Validate(); err != nil {
		t.Errorf("from a service that knows only the limits: %v", err)
	}
	status.Settings.PulseLow = 0
	if status.Validate() == nil {
		t.Error("a status without its low pulse limit is valid")
	}
}

func TestABreathingLimitMustBeAbleToSound(t *testing.T) {
	for limits, valid := range map[[3]string]bool{
		{"1", "8", "30"}: true, {"1", "8", "0"}: true, {"1", "0", "30"}: true, {"0", "0", "0"}: true,
		{"0", "8", "0"}: false, {"1", "5", "30"}: false, {"1", "8", "40"}: false, {"1", "20", "20"}: false,
	} {
		_, err := usualSettings.With(map[string]string{"respiration": limits[0], "respiration_low": limits[1], "respiration_high": limits[2]})
		if valid != (err == nil) {
			t.Errorf("%v: %v", limits, err)
		}
	}
}

func TestTheFirstReleasesSettingsAreValid(t *testing.T) {
	s := Settings{SpO2Low: 90, SpO2VeryLow: 80, SpO2High: 100, PulseLow: 50, PulseHigh: 120, Averaging: 8, NotCurrentAfter: 30}
	if _, err := s.With(map[string]string{"spo2_low": "88"}); err != nil {
		t.Error(err)
	}
	if _, err := s.With(map[string]string{"no_pulse_high": "0"}); err == nil {
		t.Error("the time without a pulse can be turned off")
	}
}
