package alarms_test

import (
	"bytes"
	"encoding/json"
	"slices"
	"testing"
	"time"

	"plethora/alarms"
	"plethora/contracts"
)

// laterAlarms gives a ward whose alarms the first release does not know.
func laterAlarms(t *testing.T) *rig {
	r := newRig(t, "ward", alarms.Bed{Name: "A", Preset: "ward", Patient: okafor}, alarms.Bed{Name: "B"})
	r.must(contracts.Command{Action: contracts.Standby, Bed: "B", Minutes: 1})
	fast := good(97, 72)
	fast.Respiration = contracts.Measure{Value: 35, Quality: contracts.Good}
	for range 16 {
		r.show("A", good(90, 72), 5)
		r.show("A", good(97, 72), 5)
	}
	r.show("A", fast, 20)
	return r
}

func TestTheFirstReleaseCanResetAlarmsThatItDoesNotKnow(t *testing.T) {
	type bed struct{ Alarms []contracts.Alarm }
	var state struct{ Beds []bed }
	var handover bed
	r := laterAlarms(t)
	offer, _ := r.unit.Offer(r.now, r.sign(contracts.Command{Action: contracts.Transfer, Bed: "A", ToUnit: "other", ToBed: "A"}))
	if json.Unmarshal(r.stored, &state) != nil || json.Unmarshal([]byte(offer.Handover), &handover) != nil {
		t.Fatal("the state or the handover is not JSON")
	}
	all := slices.Concat(state.Beds[0].Alarms, state.Beds[1].Alarms, handover.Alarms)
	if len(all) != 5 {
		t.Fatalf("got %+v", all)
	}
	for _, a := range all {
		if !a.Latched || a.Acknowledged != a.Condition.Notice() {
			t.Errorf("the first release would read %+v", a)
		}
	}
}

func TestThoseAlarmsAreRestoredAsTheyWere(t *testing.T) {
	r := laterAlarms(t)
	present := func() []contracts.Alarm { return slices.Concat(r.status("A").Alarms, r.status("B").Alarms) }
	want := present()
	r.cut(time.Second)
	if got := present(); !slices.Equal(got, want) {
		t.Errorf("got %+v, want %+v", got, want)
	}
}

func TestAReminderEndsIfTheFirstReleaseHasEndedItsStandby(t *testing.T) {
	r := laterAlarms(t)
	r.stored = bytes.Replace(r.stored, []byte(`"standby":true,`), nil, 1)
	r.cut(time.Second)
	if slices.Contains(r.unit.Conditions("B"), contracts.StandbyOverdue) {
		t.Error("the reminder stands at a monitored bed")
	}
}
