package interop

import (
	"testing"
	"time"

	"plethora/contracts"
	"plethora/internal/timing"
)

func TestANoticeCallsNobodyAndHasNoValue(t *testing.T) {
	for _, c := range []contracts.Condition{contracts.SpO2Dips, contracts.SpO2Falling} {
		b := newBench(t, Config{})
		b.event(alarmEvent(contracts.AlarmStarted, 0, contracts.Alarm{ID: "a", Condition: c, Priority: contracts.Low, Since: noon}))
		m := b.drain(alarmQueue)[0]
		if m.field("ALARM_PRIORITY", 5) != "PN" || m.field("ALERT_TYPE", 5) != "SP" || m.field("150456^", 5) != "" {
			t.Errorf("%s is sent as %q", c, string(m))
		}
	}
}

func TestALostUnitWithoutPatientsHasLowPriority(t *testing.T) {
	for vacant, want := range map[bool]contracts.Priority{true: contracts.Low, false: contracts.Medium} {
		b := newBench(t, Config{})
		for name, u := range b.units {
			now := time.Now()
			b.statuses(contracts.Message[contracts.Status]{Header: contracts.Header{Unit: name}, Items: []contracts.Status{{Vacant: vacant}}}, false, now)
			b.raiseUnitLost(u, now.Add(timing.UnitLostToReceivers))
			if got := u.bed("").Alarms[0].Notice.Priority; got != want {
				t.Errorf("vacant %v: the priority is %s, want %s", vacant, got, want)
			}
		}
	}
}
