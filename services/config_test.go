package services

import (
	"fmt"
	"reflect"
	"testing"

	"plethora/alarms"
)

func TestTheExportedConfigurationIsTheInternalOne(t *testing.T) {
	c := Config{
		Data: "data", Probes: []string{"probe"}, Bus: Bus{URL: "url"}, Presets: map[string]alarms.Preset{"preset": {}},
		Units: []Unit{{Name: "name", Was: "was", Preset: "preset", Remote: true, Trial: true, Beds: []Bed{{Name: "bed"}}}},
	}
	c.Station.Listen, c.Recorder.BudgetMB, c.Interop.Facility = "listen", 1, "facility"
	c.Floors.SpO2Low = 80
	c.Paging.AnswerWithin, c.Sound.Device = 1, "device"
	for exported, internal := range map[any]any{&c: c.internal(), &c.Units[0]: &c.internal().Units[0]} {
		if was, is := fmt.Sprintf("%+v", exported), fmt.Sprintf("%+v", internal); was != is {
			t.Errorf("%s\nbecomes\n%s", was, is)
		}
		for field, value := range reflect.ValueOf(exported).Elem().Fields() {
			if value.IsZero() {
				t.Errorf("give %s a value here, so that its conversion is tested", field.Name)
			}
		}
	}
}
