package station

import (
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"plethora/contracts"
	"plethora/internal/timing"
)

func TestAnAmbulanceWithoutAPatientLeavesCoverageQuietly(t *testing.T) {
	for _, c := range []struct {
		name   string
		remote []string
		vacant bool
		want   string
	}{
		{"an empty ambulance", []string{"ICU"}, true, "unit_lost low audible=false"},
		{"an ambulance with a patient", []string{"ICU"}, false, "unit_lost high audible=true"},
		{"an empty ward", nil, true, "unit_lost high audible=true"},
	} {
		synctest.Test(t, func(t *testing.T) {
			r := newRig(t, func(o *Options) { o.Remote = c.remote })
			r.Statuses(messageOf("ICU", contracts.Status{Vacant: c.vacant}, status("1"), status("2")), 0)
			time.Sleep(2 * timing.UnitLost)
			for _, alarms := range [][]alarmView{get[unitView](r, "/api/v1/units/ICU").Alarms, r.bedOne().Alarms} {
				if got := conditions(alarms); !slices.Equal(got, []string{c.want}) {
					t.Errorf("%s has %q, want %q", c.name, got, c.want)
				}
			}
		})
	}
}

func TestAPatientsAlarmComesFirstWithItsValue(t *testing.T) {
	r := newRig(t)
	sick, empty := status("1"), status("2")
	sick.Alarms = []contracts.Alarm{
		{Condition: contracts.SpO2VeryLow, Priority: contracts.High, Latched: true}, {Condition: contracts.SpO2Dips, Priority: contracts.Low},
	}
	empty.Alarms = []contracts.Alarm{{Condition: contracts.ProbeOff, Priority: contracts.High}, {Condition: contracts.SiteTimeExceeded, Priority: contracts.Low}}
	r.Statuses(messageOf("ICU", contracts.Status{}, sick, empty), 0)
	r.read(0)
	all := get[unitView](r, "/api/v1/units/ICU").BedAlarms
	if first, shown := all[0], r.bedOne().SpO2; first.Quantity != "spo2" || first.Latest == nil || *first.Latest != *shown {
		t.Errorf("the first is %+v", first)
	}
	if last := all[len(all)-1]; !last.Notice {
		t.Errorf("the last is %+v", last)
	}
}

func TestStandbyTakesATimeOrNone(t *testing.T) {
	r := newRig(t)
	r.tell()
	r.want(200, "", "POST "+bedOne+"/standby", "")
	r.want(200, "", "POST "+bedOne+"/standby", `{"minutes": 20}`)
	r.want(400, "minutes", "POST "+bedOne+"/standby", `{"minutes": "soon"}`)
	if len(r.commands) != 2 || r.commands[0].Minutes != 0 || r.commands[1].Minutes != 20 {
		t.Errorf("the commands are %+v", r.commands)
	}
}
