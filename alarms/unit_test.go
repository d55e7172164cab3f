package alarms_test

import (
	"bytes"
	"fmt"
	"os"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"plethora/alarms"
	"plethora/contracts"
)

var okafor = contracts.Patient{ID: "H-1047", Family: "Okafor"}

func TestConfigurationMistakesNameTheirKey(t *testing.T) {
	for want, config := range map[string]alarms.Config{
		"presets: adult is a factory preset":  {Presets: map[string]alarms.Preset{"adult": {"spo2_low": "80"}}},
		"presets: mine: base: there is no":    {Presets: map[string]alarms.Preset{"mine": {"base": "elder"}}},
		"presets: mine: spo2_low: 96 must be": {Presets: map[string]alarms.Preset{"mine": {"base": "newborn", "spo2_low": "96"}}},
		"choose from adult, child, newborn":   {Beds: []alarms.Bed{{Name: "A", Preset: "elder"}}},
		"settings: averaging: ":               {Beds: []alarms.Bed{{Name: "A", Settings: map[string]string{"averaging": "1"}}}},
		"patient: born: ":                     {Beds: []alarms.Bed{{Name: "A", Patient: contracts.Patient{Born: "1/2/60"}}}},
		"two beds are called":                 {Beds: []alarms.Bed{{Name: "A"}, {Name: "A"}}},
	} {
		if _, err := alarms.New(config); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestConditionsListLowUnderVeryLowAndNothingLatched(t *testing.T) {
	r := newRig(t, "ward", alarms.Bed{Name: "A"})
	r.show("A", good(70, 72), 1)
	if got := r.unit.Conditions("A"); !slices.Equal(got, []contracts.Condition{contracts.SpO2VeryLow, contracts.SpO2Low}) {
		t.Errorf("in a deep fall: %v", got)
	}
	r.show("A", good(97, 72), 2)
	if got := r.unit.Conditions("A"); got != nil || len(r.status("A").Alarms) != 1 {
		t.Errorf("after it: %v, with the alarms %+v", got, r.status("A").Alarms)
	}
}

func TestEventsSayWhoseTheyAre(t *testing.T) {
	r := newRig(t, "ward", alarms.Bed{Name: "A", Simulated: true})
	stay := r.must(contracts.Command{Action: contracts.Admit, Bed: "A", Patient: okafor}).Stay
	fall := reading("A", stay, 1, good(79.96, 72))
	fall.Simulated = true
	r.unit.Reading(r.now, fall, 0)
	e := r.unit.Events()[0]
	if e.Stay != stay || e.Patient != okafor || !e.Simulated || e.At != r.now.Wall || e.Alarm.Value != 79.9 || e.Alarm.Limit != 80 {
		t.Errorf("got %+v with %+v", e, e.Alarm)
	}
}

func TestALimitAlarmSaysWhetherItsValueWasDoubtful(t *testing.T) {
	for _, quality := range []contracts.Quality{contracts.Good, contracts.Questionable} {
		r := newRig(t, "ward", alarms.Bed{Name: "A"})
		v := good(75, 72)
		v.SpO2.Quality = quality
		r.show("A", v, 20)
		if a := r.status("A").Alarms[0]; a.Value != 75 || a.Doubtful != (quality != contracts.Good) {
			t.Errorf("a %v value gave %+v", quality, a)
		}
	}
}

func TestAveragingThatHasNoEffectIsKeptAndSaysSo(t *testing.T) {
	r := newRig(t, "ward", alarms.Bed{Name: "A"})
	own := reading("A", "", 1, good(97, 72))
	own.Device = &contracts.Device{Driver: "nonin", AveragingOnDevice: true}
	r.unit.Reading(r.now, own, 0)
	reply := r.unit.Command(r.now, r.sign(contracts.Command{Action: contracts.Configure, Bed: "A", Set: map[string]string{"averaging": "4"}}))
	events := r.unit.Events()
	if why := events[len(events)-1].Why; reply.Refusal != nil || reply.Status.Settings.Averaging != 4 || !strings.Contains(why, "set on the oximeter") {
		t.Errorf("got %+v, and the reason %q", reply, why)
	}
}

func TestARepeatedReadingKeepsNothingCurrent(t *testing.T) {
	r := newRig(t, "ward", alarms.Bed{Name: "A"})
	for range 31 {
		r.unit.Reading(r.now, reading("A", "", 1, good(97, 72)), 0)
		r.pass(moment{})
	}
	if s := r.status("A"); s.Current || len(s.Alarms) != 1 || s.Alarms[0].Condition != contracts.DataNotCurrent {
		t.Errorf("got %+v", s)
	}
}

func TestARepeatedCommandChangesNothingEvenAfterARestart(t *testing.T) {
	r := newRig(t, "ward", alarms.Bed{Name: "A"})
	pause := contracts.Command{ID: "once", Action: contracts.Pause, Bed: "A"}
	r.must(pause)
	r.cut(20 * time.Second)
	if left := r.must(pause).PauseLeft; left != 100 {
		t.Errorf("%g s of the pause are left", left)
	}
}

func TestACommandsIdIsNoStaysIdAndServesOneCommand(t *testing.T) {
	r := newRig(t, "ward", alarms.Bed{Name: "A"}, alarms.Bed{Name: "B"})
	admit := contracts.Command{ID: "chosen", Action: contracts.Admit, Bed: "A", Patient: okafor}
	stay := r.must(admit).Stay
	if stay == admit.ID || stay == newRig(t, "icu", alarms.Bed{Name: "A"}).must(admit).Stay {
		t.Errorf("the client chose the stay's id, %q", stay)
	}
	r.cut(time.Second)
	if again := r.must(admit).Stay; again != stay {
		t.Errorf("a repeat began the stay %q", again)
	}
	for _, other := range []contracts.Command{{Action: contracts.Discharge, Bed: "A"}, {Action: contracts.Admit, Bed: "B", Patient: okafor}} {
		other.ID = admit.ID
		if refusal := r.do(other).Refusal; refusal == nil || refusal.Code != contracts.Conflict {
			t.Errorf("%s with a used id gave %v", other.Action, refusal)
		}
	}
}

func TestABadConfigurationLeavesTheOldInForce(t *testing.T) {
	r := newRigAt(t, newSite(), "ward", alarms.Bed{Name: "A", Patient: okafor})
	before := r.unit.Statuses(r.now)
	for _, config := range []alarms.Config{{Name: "ward", Beds: []alarms.Bed{{Name: "B"}, {Name: "A", Preset: "elder"}}}, {Name: "north"}} {
		if err := r.keeper.Reconfigure(r.now, config); err == nil || !reflect.DeepEqual(before, r.unit.Statuses(r.now)) {
			t.Errorf("%+v gave %v", config, err)
		}
	}
}

func TestAnAcknowledgementCoversOnlyTheAlarmsThatWereSeen(t *testing.T) {
	r := newRig(t, "ward", alarms.Bed{Name: "A"})
	r.show("A", good(97, 30), 4)
	seen := r.status("A").Alarms[0].ID
	r.show("A", good(70, 30), 1)
	for _, a := range r.must(contracts.Command{Action: contracts.Acknowledge, Bed: "A", Alarms: []string{seen}}).Alarms {
		if a.Audible == (a.ID == seen) {
			t.Errorf("got %+v", a)
		}
	}
}

func TestAnEditedConfigurationReachesAFirstStayOnly(t *testing.T) {
	r := newRig(t, "ward", alarms.Bed{Name: "A"}, alarms.Bed{Name: "B"}, alarms.Bed{Name: "gone"})
	r.must(contracts.Command{Action: contracts.Configure, Bed: "A", Set: map[string]string{"pulse_low": "40"}})
	r.must(contracts.Command{Action: contracts.Admit, Bed: "B"})
	edit := map[string]string{"spo2_low": "93"}
	r.config.Beds = []alarms.Bed{{Name: "new"}, {Name: "A", Settings: edit, Patient: okafor}, {Name: "B", Settings: edit, Patient: okafor}}
	r.log = nil
	r.cut(time.Second)
	if a := r.status("A"); a.Settings.SpO2Low != 93 || a.Settings.PulseLow != 40 || a.Patient != okafor {
		t.Errorf("the first stay has %+v", a)
	}
	if b := r.status("B"); b.Settings.SpO2Low != 90 || b.Patient == okafor {
		t.Errorf("the later stay has %+v", b)
	}
	var logged []string
	for _, e := range r.log {
		logged = append(logged, e.Bed+" "+string(e.Type))
	}
	if want := []string{" restarted", "A discharged", "A admitted", "A alarm_started", "A settings_changed", "gone discharged", "new admitted"}; !slices.Equal(logged, want) {
		t.Errorf("the log has %q", logged)
	}
}

// An upgrade must read what earlier versions saved, so this file never changes.
func TestFormat1IsStillRead(t *testing.T) {
	r := newRig(t, "ward", alarms.Bed{Name: "A"})
	var err error
	if r.stored, err = os.ReadFile("testdata/saved-format-1.json"); err != nil {
		t.Fatal(err)
	}
	r.cut(10 * time.Second)
	s := r.status("A")
	if s.Patient != okafor || s.Stay == "" || s.Settings.SpO2Low != 88 || s.PauseLeft != 110 || len(s.Alarms) != 1 || !s.Alarms[0].Latched || s.Alarms[0].Audible {
		t.Errorf("got %+v", s)
	}
	if s.Settings.NoPulseHigh != 45 || s.Settings.RecurringHold != 0 {
		t.Errorf("the later settings are not the adult preset's: %+v", s.Settings)
	}
}

// A state that lacks a setting stands for one from before that setting existed.
func TestASettingThatWasNotSavedComesFromThePreset(t *testing.T) {
	without := func(state []byte, keys string) []byte {
		return regexp.MustCompile(`,"(`+keys+`)":\d+`).ReplaceAll(state, nil)
	}
	r := newRig(t, "ward", alarms.Bed{Name: "A", Preset: "newborn", Settings: map[string]string{"spo2_low": "87"}}, alarms.Bed{Name: "B"})
	want := r.status("A").Settings
	r.stored = without(r.stored, "not_current_after|sat_seconds")
	r.cut(time.Second)
	if got := r.status("A").Settings; got != want {
		t.Errorf("a saved state gave %+v, want %+v", got, want)
	}

	offer, _ := r.unit.Offer(r.now, r.sign(contracts.Command{Action: contracts.Transfer, Bed: "A", ToUnit: "other", ToBed: "A"}))
	offer.Handover = string(without([]byte(offer.Handover), "not_current_after|sat_seconds"))
	if got := newRig(t, "other", alarms.Bed{Name: "A"}).must(*offer).Settings; got != want {
		t.Errorf("a handover gave %+v, want %+v", got, want)
	}

	r.boot()
	if r.unit.Restore(r.now, without(r.stored, "spo2_low"), 0, 0) == nil {
		t.Error("a missing limit was made up")
	}
}

func TestAnUnreadableStateIsAnnounced(t *testing.T) {
	r := newRig(t, "ward", alarms.Bed{Name: "A", Patient: okafor})
	for _, state := range [][]byte{nil, r.stored[:len(r.stored)/2], bytes.Replace(r.stored, []byte(`"format":1`), []byte(`"format":2`), 1)} {
		r.boot()
		err := r.unit.Restore(r.now, state, 0, 0)
		if own := r.status("").Alarms; err == nil || len(own) != 1 || !own[0].Audible || r.status("A").Standby {
			t.Errorf("%.20q gave %v and %+v", state, err, own)
		}
	}
}

func TestAnInterimUnitAlarmsButNamesNobody(t *testing.T) {
	r := newRig(t, "ward", alarms.Bed{Name: "A", Patient: okafor})
	r.config.Interim = true
	r.boot()
	r.must(contracts.Command{Action: contracts.Configure, Bed: "A", Set: map[string]string{"spo2_low": "95"}})
	r.show("A", good(84, 72), 1)
	if s := r.must(contracts.Command{Action: contracts.Pause, Bed: "A"}); s.Stay == "" || s.Patient == okafor || len(s.Alarms) != 1 {
		t.Errorf("got %+v", s)
	}
	if refusal := r.do(contracts.Command{Action: contracts.Admit, Bed: "A"}).Refusal; refusal == nil || refusal.Code != contracts.Unavailable {
		t.Errorf("an admission gave %v", refusal)
	}
	r.unit.Retire(r.now)
	if events := r.unit.Events(); events[0].Type != contracts.AlarmEnded || events[len(events)-1].Type != contracts.Discharged {
		t.Errorf("it ended with %+v", events)
	}
}

func TestTransferBetweenUnits(t *testing.T) {
	setUp := func() (from, to *rig, transfer, offer *contracts.Command) {
		from = newRig(t, "ambulance", alarms.Bed{Name: "stretcher", Patient: okafor, Settings: map[string]string{"spo2_low": "92"}})
		to = newRig(t, "ward", alarms.Bed{Name: "A"})
		from.show("stretcher", good(70, 72), 360)
		transfer = from.sign(contracts.Command{Action: contracts.Transfer, Bed: "stretcher", ToUnit: "ward", ToBed: "A"})
		offer, _ = from.unit.Offer(from.now, transfer)
		return from, to, transfer, offer
	}
	arrived := func(t *testing.T, from, to *rig) {
		t.Helper()
		s := to.status("A")
		if s.Patient != okafor || s.Stay == "" || s.Settings.SpO2Low != 92 || s.SiteHours < 0.09 || len(s.Alarms) != 1 || !s.Alarms[0].Audible {
			t.Errorf("the new bed has %+v", s)
		}
		if s := from.status("stretcher"); s.Patient == okafor || !s.Standby || s.Alarms != nil {
			t.Errorf("the old bed has %+v", s)
		}
	}

	t.Run("carries the stay over", func(t *testing.T) {
		from, to, transfer, offer := setUp()
		if from.do(contracts.Command{Action: contracts.Discharge, Bed: "stretcher"}).Refusal == nil {
			t.Error("a patient on the way was discharged")
		}
		from.unit.Release(from.now, transfer, to.do(*offer))
		arrived(t, from, to)
		if again, reply := from.unit.Offer(from.now, transfer); again != nil || reply.Refusal != nil {
			t.Errorf("a repeat gave %+v, %v", again, reply.Refusal)
		}
	})
	t.Run("changes nothing if refused", func(t *testing.T) {
		from, to, transfer, offer := setUp()
		to.show("A", good(97, 72), 1)
		before := from.status("stretcher")
		if reply := from.unit.Release(from.now, transfer, to.do(*offer)); reply.Refusal == nil || !reflect.DeepEqual(before, from.status("stretcher")) {
			t.Errorf("got %v and %+v", reply.Refusal, from.status("stretcher"))
		}
		from.must(contracts.Command{Action: contracts.Standby, Bed: "stretcher"})
	})
	t.Run("is completed by repeating it after a crash", func(t *testing.T) {
		from, to, transfer, offer := setUp()
		to.must(*offer)
		from.cut(time.Second)
		if from.status("stretcher").Patient != okafor {
			t.Fatal("the crash lost the patient")
		}
		transfer.ID = "again"
		offer, _ = from.unit.Offer(from.now, transfer)
		from.unit.Release(from.now, transfer, to.do(*offer))
		arrived(t, from, to)
	})
}

// FuzzSavedState feeds the same bytes to both readers of saved state.
func FuzzSavedState(f *testing.F) {
	r := newRig(f, "ward", alarms.Bed{Name: "A", Patient: okafor})
	r.show("A", good(70, 30), 4)
	r.must(contracts.Command{Action: contracts.TestAlarms})
	offer, _ := r.unit.Offer(r.now, r.sign(contracts.Command{Action: contracts.Transfer, Bed: "A", ToUnit: "other", ToBed: "A"}))
	f.Add(r.stored)
	f.Add([]byte(offer.Handover))
	f.Fuzz(func(t *testing.T, data []byte) {
		r := newRig(t, "ward", alarms.Bed{Name: "A"}, alarms.Bed{Name: "B"})
		r.boot()
		_ = r.unit.Restore(r.now, data, 0, time.Second) // refused or not, the unit must work
		r.do(contracts.Command{Action: contracts.Receive, Bed: "B", Handover: string(data)})
		r.show("A", good(70, 72), 3)
		for _, s := range r.unit.Statuses(r.now) {
			if err := s.Validate(); err != nil {
				t.Error(err)
			}
		}
	})
}

// BenchmarkBedSecond is a second's work for one bed of 32, a tenth of them
// alarming: four readings, a tick and a status.
func BenchmarkBedSecond(b *testing.B) {
	var config alarms.Config
	var readings []*contracts.Reading
	for i := range 32 {
		config.Beds = append(config.Beds, alarms.Bed{Name: fmt.Sprint("bed ", i)})
		readings = append(readings, reading(config.Beds[i].Name, "", 0, good(88+float64(min(i%10, 1))*9, 72)))
	}
	u, err := alarms.New(config)
	if err != nil {
		b.Fatal(err)
	}
	var now alarms.Now
	b.ReportAllocs()
	for range b.N/len(readings) + 1 {
		for quarter := range 4 {
			now.Elapsed += 250 * time.Millisecond
			for _, r := range readings {
				r.Index, r.Vitals = r.Index+1, r.Vitals[:quarter/3]
				u.Reading(now, r, 0)
			}
		}
		u.Tick(now)
		u.Statuses(now)
	}
}
