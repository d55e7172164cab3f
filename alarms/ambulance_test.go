package alarms_test

import (
	"slices"
	"strings"
	"testing"
	"time"

	"plethora/alarms"
	"plethora/contracts"
)

// journey is an ambulance with a newborn at 84 %, and a ward with an empty bed.
type journey struct {
	t         *testing.T
	van, ward *rig
	takeOver  contracts.Command
}

func newJourney(t *testing.T) *journey {
	j := &journey{t: t, van: newRig(t, "van", alarms.Bed{Name: "1"}), ward: newRig(t, "ward", alarms.Bed{Name: "A"}, alarms.Bed{Name: "B"})}
	j.van.must(contracts.Command{Action: contracts.Admit, Bed: "1", Preset: "newborn", Patient: contracts.Patient{Family: "Example"}})
	j.van.show("1", good(84, 150), 20)
	j.ward.must(contracts.Command{Action: contracts.Discharge, Bed: "A"})
	j.takeOver = contracts.Command{Action: contracts.TakeOver, Bed: "A", From: &contracts.KnownBed{Unit: "van", Status: j.van.status("1")}}
	return j
}

// tell passes what the ward has for the ambulance, and returns how many commands that was.
func (j *journey) tell() int {
	due := j.ward.unit.HandOvers(j.ward.now)
	for _, c := range due {
		if run := j.ward.config.Run; strings.Contains(c.ID+c.Handover, run) {
			j.t.Errorf("the ambulance learns how the ward's stays are named: %+v", c)
		}
		j.ward.unit.HandedOver(&c, j.van.do(c))
	}
	return len(due)
}

func hasAlarm(s contracts.Status, c contracts.Condition) bool {
	return slices.ContainsFunc(s.Alarms, func(a contracts.Alarm) bool { return a.Condition == c && a.Audible })
}

func TestATakeOverBringsTheNameLimitsAndAlarmAndEmptiesTheAmbulance(t *testing.T) {
	j := newJourney(t)
	reply := j.ward.do(j.takeOver)
	if s := reply.Status; reply.Warnings != nil || s == nil || s.Patient.Family != "Example" || s.Settings.Preset != "newborn" ||
		s.Standby || s.Stay == j.takeOver.From.Stay || !hasAlarm(*s, contracts.SpO2Low) {
		t.Fatalf("the ward has %+v, after %+v", s, reply)
	}
	j.takeOver.Bed = "B"
	if j.ward.do(j.takeOver).Refusal == nil {
		t.Error("one patient was taken into two beds")
	}
	j.tell()
	if s := j.van.status("1"); !s.Standby || !s.Free || len(s.Alarms) > 0 {
		t.Errorf("the ambulance has %+v", s)
	}
	j.ward.wait(time.Minute)
	if j.tell() != 0 {
		t.Error("the ambulance is told again")
	}
}

func TestATakeOverKeepsTheStayAndAlarmOfAPatientWhoIsInTheBedAlready(t *testing.T) {
	j := newJourney(t)
	j.ward.show("B", good(70, 110), 5)
	before := j.ward.status("B")
	j.takeOver.Bed = "B"
	reply := j.ward.do(j.takeOver)
	if s := reply.Status; reply.Warnings == nil || (*reply.Warnings)[0].Code != contracts.BedInUse ||
		s.Stay != before.Stay || s.Patient.Family != "Example" || len(s.Alarms) != 1 || s.Alarms[0].ID != before.Alarms[0].ID {
		t.Errorf("the ward has %+v, after %+v", s, reply)
	}
}

func TestAnAmbulanceThatHearsLateGoesOnMonitoringWhoeverIsAboard(t *testing.T) {
	j := newJourney(t)
	j.ward.must(j.takeOver)
	j.ward.unit.HandOvers(j.ward.now) // which is lost
	j.ward.cut(20 * time.Minute)
	if j.tell() != 1 {
		t.Fatal("the ward has forgotten to tell the ambulance")
	}
	s := j.van.status("1")
	if s.Standby || s.Stay == j.takeOver.From.Stay || s.Patient.Family != "" || s.LastHeld != nil || s.Settings.Preset != "newborn" ||
		!hasAlarm(s, contracts.SpO2Low) || !hasAlarm(s, contracts.PatientsUnconfirmed) {
		t.Errorf("the ambulance has %+v", s)
	}
}

func TestTheWardsWordLeavesTheAmbulancesNextPatientAlone(t *testing.T) {
	j := newJourney(t)
	j.ward.must(j.takeOver)
	j.van.must(contracts.Command{Action: contracts.Discharge, Bed: "1"})
	next := j.van.must(contracts.Command{Action: contracts.Admit, Bed: "1"})
	j.tell()
	if s := j.van.status("1"); s.Stay != next.Stay || s.Revision != next.Revision {
		t.Errorf("the ambulance has %+v", s)
	}
}

func TestAnAmbulancesLimitsMustKeepTheWardsFloors(t *testing.T) {
	j := newJourney(t)
	j.ward.config.Floors.SpO2Low = 90
	j.ward.cut(0)
	if refusal := j.ward.do(j.takeOver).Refusal; refusal == nil || !strings.Contains(refusal.Why, "floor") {
		t.Errorf("the refusal is %v", refusal)
	}
	j.takeOver.Preset = "child"
	j.ward.must(j.takeOver)
}
