package recorder

import (
	"fmt"
	"testing"

	"plethora/contracts"
	"plethora/internal/patientsearch"
)

// aboard records what an ambulance says: events, and an SpO2 of 84 for some seconds.
func aboard(t *testing.T, r *Recorder, stay string, from, to int64, events ...contracts.Event) {
	t.Helper()
	for i := range events {
		e := &events[i]
		e.ID, e.Bed, e.Stay = fmt.Sprint(e.Type, e.At), "1", stay
	}
	r.AddEvents("van", events)
	for second := from; second < to; second++ {
		must(t, r.AddReadings(t.Context(), "van", []contracts.Reading{reading("1", stay, second, 84)}))
	}
	must(t, r.Commit(t.Context()))
}

func takenOver(second float64, from, to string, patient contracts.Patient) contracts.Event {
	return contracts.Event{Type: contracts.TakenOver, At: at(second), Stay: to, Patient: patient, Changes: []contracts.Change{
		{Key: "unit", Old: "van", New: "ward"}, {Key: "bed", Old: "1", New: "1"}, {Key: "stay", Old: from, New: to},
	}}
}

// secondsAt counts a ward stay's seconds by their SpO2.
func secondsAt(t *testing.T, r *Recorder, stay string) string {
	t.Helper()
	stays, err := r.Follow(t.Context(), "ward", "1", stay)
	must(t, err)
	counts := map[float64]int{}
	must(t, r.eachSecond(t.Context(), extent(stays), func(_ contracts.Time, v *contracts.Vitals) { counts[v.SpO2.Value]++ }))
	return fmt.Sprint(counts)
}

func TestABacklogJoinsTheWardsStayOnlyUpToTheTakeOver(t *testing.T) {
	r := start(t, t.TempDir(), Config{})
	happen(t, r, takenOver(60, "s", "w", named("Right")))
	monitor(t, r, "1", "w", 60, 90)
	// The crew never ended the stay, and has used it for the next patient.
	low, later := &contracts.Alarm{ID: "a", Condition: contracts.SpO2Low}, &contracts.Alarm{ID: "b", Condition: contracts.PulseLost}
	aboard(t, r, "s", 0, 200,
		contracts.Event{Type: contracts.Identified, At: at(5), Patient: named("Unknown")},
		contracts.Event{Type: contracts.AlarmStarted, At: at(20), Alarm: low},
		contracts.Event{Type: contracts.Identified, At: at(100), Patient: named("Next")},
		contracts.Event{Type: contracts.AlarmStarted, At: at(110), Alarm: later})
	r.AddStatuses("van", []contracts.Status{{Bed: "1", Stay: "s", Revision: 9, Patient: named("Next")}})
	must(t, r.Commit(t.Context()))

	expect(t, "the stay", followed(t, r, "1", "w"), "1/s/Right", "1/w/Right")
	expect(t, "its seconds", []string{secondsAt(t, r, "w")}, "map[84:60 97:30]")
	if h := ask[history](t, r.Record, contracts.Query{Topic: contracts.TopicEvents, Bed: "1", Stay: "w"}); len(h.Alarms) != 1 || h.Alarms[0].End != at(60) {
		t.Errorf("the alarms are %+v", h.Alarms)
	}
}

func TestTwoProbesOnOnePatientCountEachSecondOnce(t *testing.T) {
	r := start(t, t.TempDir(), Config{})
	aboard(t, r, "s", 0, 60, contracts.Event{Type: contracts.Admitted, At: at(0)})
	// The bed was made ready during the journey, and its probe was on before the take-over.
	happen(t, r, contracts.Event{Type: contracts.StandbyStarted, At: at(10), Stay: "w"}, contracts.Event{Type: contracts.StandbyEnded, At: at(50), Stay: "w"})
	monitor(t, r, "1", "w", 50, 90)
	happen(t, r, takenOver(70, "s", "w", contracts.Patient{}))
	expect(t, "its seconds", []string{secondsAt(t, r, "w")}, "map[84:50 97:40]")
	if got := ask[struct {
		Good int64 `json:"good_s"`
	}](t, r.Record, contracts.Query{Topic: contracts.TopicReport, Bed: "1", Stay: "w"}); got.Good != 90 {
		t.Errorf("the report has %d good seconds of 90", got.Good)
	}
}

func TestNothingAboutAnAmbulanceMakesTwoWardPatientsOne(t *testing.T) {
	r := start(t, t.TempDir(), Config{})
	happen(t, r, takenOver(10, "s1", "w1", named("One")), takenOver(20, "s2", "w2", named("Two")), takenOver(30, "s1", "w3", named("Three")))
	aboard(t, r, "s2", 0, 0, contracts.Event{Type: contracts.Joined, At: at(5), Changes: []contracts.Change{{Key: "stay", Old: "s1", New: "s2"}}})
	expect(t, "the first", followed(t, r, "1", "w1"), "1/w1/One", "1/s1/One")
	expect(t, "the second", followed(t, r, "1", "w2"), "1/s2/Two", "1/w2/Two")
	expect(t, "a second take-over", followed(t, r, "1", "w3"), "1/w3/Three")
}

func TestALaterJourneyInTheSameAmbulanceIsKept(t *testing.T) {
	r := start(t, t.TempDir(), Config{})
	aboard(t, r, "s", 0, 20)
	happen(t, r, takenOver(10, "s", "w", contracts.Patient{}))
	aboard(t, r, "w", 100, 130)
	expect(t, "its seconds", []string{secondsAt(t, r, "w")}, "map[84:40]")
}

func TestAPatientWhoWasTakenOverIsNoLongerFoundAboard(t *testing.T) {
	r := start(t, t.TempDir(), Config{})
	happen(t, r, takenOver(60, "s", "w", named("Right")))
	aboard(t, r, "s", 0, 200, contracts.Event{Type: contracts.Confirmed, At: at(150)})
	recorded, err := r.findPatients(t.Context(), "van", "right")
	must(t, err)
	search, err := patientsearch.Parse("right")
	must(t, err)
	// The station last heard that the patient was aboard.
	heard := patientsearch.Found{Unit: "van", Bed: "1", Stay: "s", Record: "s", Patient: named("Right"), Present: true}
	if found := search.Merge(append(recorded.Patients, heard)).Patients; len(found) != 1 || found[0].Present || found[0].Until != at(60) {
		t.Errorf("found %+v", found)
	}
}

func TestABedThatAwaitsThePatientDoesNotEndWhatTheCrewCharted(t *testing.T) {
	mask, aim, settings := &contracts.Oxygen{Device: "simple_mask", Flow: 5}, &contracts.Target{Low: 94, High: 98}, &contracts.Settings{}
	for name, admitted := range map[string]float64{"during the journey": 30, "by the take-over": 60} {
		r := start(t, t.TempDir(), Config{})
		aboard(t, r, "s", 0, 50, contracts.Event{Type: contracts.OxygenChanged, At: at(10), Settings: settings, Oxygen: mask, Target: aim})
		taken := takenOver(60, "s", "w", contracts.Patient{})
		taken.Settings, taken.Oxygen, taken.Target = settings, mask, aim
		happen(t, r, contracts.Event{Type: contracts.Admitted, At: at(admitted), Stay: "w", Settings: settings}, taken)
		monitor(t, r, "1", "w", 60, 90)
		if c := ask[chart](t, r.Record, contracts.Query{Topic: contracts.TopicEvents, Bed: "1", Stay: "w"}); len(c.Oxygen) != 1 || len(c.Targets) != 1 {
			t.Errorf("admitted %s: the oxygen is %+v, and the targets are %+v", name, c.Oxygen, c.Targets)
		}
	}
}
