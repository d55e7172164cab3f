package recorder

import (
	"os"
	"path/filepath"
	"slices"
	"testing"

	"plethora/contracts"
)

func route(from, to string, more ...contracts.Change) []contracts.Change {
	return append([]contracts.Change{{Key: "unit", Old: "ward", New: "ward"}, {Key: "bed", Old: from, New: to}}, more...)
}

// followed returns each part of a stay as bed/id/family name.
func followed(t *testing.T, r *Recorder, bed, stay string) (parts []string) {
	t.Helper()
	stays, err := r.Follow(t.Context(), "ward", bed, stay)
	must(t, err)
	for _, s := range stays {
		parts = append(parts, s.Bed+"/"+s.ID+"/"+s.Patient.Family)
	}
	return parts
}

func expect(t *testing.T, what string, got []string, want ...string) {
	t.Helper()
	if !slices.Equal(got, want) {
		t.Errorf("%s: got %q, want %q", what, got, want)
	}
}

func named(family string) contracts.Patient { return contracts.Patient{Family: family} }

func TestACorrectionReachesEveryBedOfTheStayInAnyOrder(t *testing.T) {
	events := []contracts.Event{
		{Type: contracts.Admitted, At: at(0), Patient: named("Wrong")},
		{Type: contracts.TransferredOut, At: at(5), Patient: named("Wrong"), Changes: route("1", "2", contracts.Change{Key: "stay", New: "s"})},
		{Type: contracts.TransferredIn, At: at(5), Bed: "2", Stay: "s", Patient: named("Wrong")},
		{Type: contracts.Identified, At: at(9), Bed: "2", Stay: "s", Patient: named("Right")},
	}
	for _, order := range [][]int{{0, 1, 2, 3}, {2, 3, 0, 1}, {3, 2, 1, 0}} {
		r := start(t, t.TempDir(), Config{})
		for _, i := range order {
			happen(t, r, events[i])
		}
		expect(t, "the stay", followed(t, r, "2", "s"), "1//Right", "2/s/Right")
	}
}

func TestJoinedStaysAreOne(t *testing.T) {
	r := start(t, t.TempDir(), Config{})
	happen(t, r,
		contracts.Event{Type: contracts.Admitted, At: at(0), Patient: named("Released")},
		contracts.Event{Type: contracts.Admitted, At: at(5), Stay: "doubt"},
		contracts.Event{Type: contracts.Admitted, At: at(0), Bed: "2", Stay: "s", Patient: named("Later")},
		contracts.Event{Type: contracts.Admitted, At: at(5), Bed: "2", Stay: "doubt 2"})
	expect(t, "before the join", followed(t, r, "1", "doubt"), "1/doubt/")
	happen(t, r,
		contracts.Event{Type: contracts.Joined, At: at(9), Stay: "doubt", Changes: route("1", "1", contracts.Change{Key: "stay", New: "doubt"})},
		contracts.Event{Type: contracts.Joined, At: at(9), Bed: "2", Stay: "s", Changes: []contracts.Change{{Key: "stay", Old: "doubt 2", New: "s"}}})
	expect(t, "a stay without an id", followed(t, r, "1", ""), "1//Released", "1/doubt/Released")
	expect(t, "the first stay, which has an id", followed(t, r, "2", ""), "2/s/Later", "2/doubt 2/Later")

	// Acquisition joins what it took while it was cut off to a stay that has been joined itself.
	cutOff, back := frame("2", 1000, 100), frame("2", 1100, 100)
	cutOff.Stay, back.Stay, back.Joins = "made up", "doubt 2", "made up"
	must(t, r.AddFrames(t.Context(), "ward", []contracts.Frame{cutOff, back}))
	must(t, r.Commit(t.Context()))
	expect(t, "with acquisition's part", followed(t, r, "2", "s"), "2/s/Later", "2/doubt 2/Later", "2/made up/Later")
	if listed, err := r.staysOfBed(t.Context(), "ward", "2"); err != nil || len(listed) != 1 || listed[0].ID != "s" || listed[0].Until < at(11) {
		t.Errorf("the bed lists %+v, %v", listed, err)
	}
}

func TestARenamedBedKeepsItsEarlierStays(t *testing.T) {
	r := start(t, t.TempDir(), Config{})
	happen(t, r,
		contracts.Event{Type: contracts.Admitted, At: at(0), Patient: named("Earlier")},
		contracts.Event{Type: contracts.Admitted, At: at(5), Stay: "s", Patient: named("Present")},
		contracts.Event{Type: contracts.Renamed, At: at(7), Bed: "one", Stay: "s", Changes: route("1", "one")},
		contracts.Event{Type: contracts.Renamed, At: at(9), Bed: "I", Stay: "s", Changes: route("one", "I")})
	listed, err := r.staysOfBed(t.Context(), "ward", "I")
	if err != nil || len(listed) != 2 || listed[0].Bed != "I" {
		t.Fatalf("the bed lists %+v, %v", listed, err)
	}
	expect(t, "the earlier stay", followed(t, r, "I", listed[0].ID), "1//Earlier")
	expect(t, "the present stay", followed(t, r, "I", listed[1].ID), "1/s/Present", "one/s/Present", "I/s/Present")
}

func TestAnEndedStayTakesNoLaterData(t *testing.T) {
	position := func(seconds float64) *contracts.Position {
		return &contracts.Position{Epoch: morning, Seconds: seconds}
	}
	held := func(r *Recorder) (samples, seconds int64) {
		stays, err := r.Follow(t.Context(), "ward", "1", "s")
		must(t, err)
		must(t, r.eachSecond(t.Context(), between(stays, 0, 0), func(contracts.Time, *contracts.Vitals) { seconds++ }))
		must(t, r.Frames(t.Context(), "ward", "1", func(f *contracts.Frame) {
			samples += f.Count
			if f.Red[0] != lightAt(f.Index) {
				t.Errorf("the samples at %d have moved", f.Index)
			}
		}))
		return samples, seconds
	}
	r := start(t, t.TempDir(), Config{})
	monitor(t, r, "1", "s", 0, 30)
	// The alarm service's wall clock is hours from acquisition's.
	happen(t, r, contracts.Event{Type: contracts.TransferredOut, At: at(-9000), Stay: "s", Position: position(10.495)})
	if samples, seconds := held(r); samples != 1050 || seconds != 11 {
		t.Errorf("after its end, the stay has %d samples and %d seconds", samples, seconds)
	}
	happen(t, r, contracts.Event{Type: contracts.TransferredIn, At: at(-8990), Stay: "s", Position: position(20)})
	if samples, seconds := held(r); samples != 2050 || seconds != 21 {
		t.Errorf("after its return, the stay has %d samples and %d seconds", samples, seconds)
	}
	next := frame("1", 3000, 100)
	next.Stay, next.Disowns = "next", &contracts.Disowned{Stay: "s", Epoch: morning, Since: 24.995, Until: 30}
	must(t, r.AddFrames(t.Context(), "ward", []contracts.Frame{next}))
	must(t, r.Commit(t.Context()))
	if samples, seconds := held(r); samples != 1550+next.Count || seconds != 16 {
		t.Errorf("after acquisition has disowned some, the bed has %d samples, and the stay %d seconds", samples, seconds)
	}
}

func TestAnEmptiedRecordSaysSoAndNamesThePresentPatient(t *testing.T) {
	dir := t.TempDir()
	reopen := func(r *Recorder) *Recorder {
		must(t, r.Close())
		return start(t, dir, Config{})
	}
	r := start(t, dir, Config{})
	r = reopen(r)
	if r.Replaced() {
		t.Error("a new installation's record passes for a replacement")
	}
	must(t, r.Close())
	must(t, os.Truncate(filepath.Join(dir, fileName), 0))
	r = reopen(start(t, dir, Config{}))
	if known, err := r.LastKnown(t.Context(), "ward", ""); err != nil || !r.Replaced() || !known.Incomplete {
		t.Fatalf("the emptied record gives %+v, %v", known, err)
	}

	monitor(t, r, "1", "s", 0, 3)
	r.AddStatuses("ward", []contracts.Status{{Bed: "1", Stay: "s", Revision: 4, Patient: named("Present"), Settings: adult}})
	must(t, r.Commit(t.Context()))
	expect(t, "the stay", followed(t, r, "1", "s"), "1/s/Present")
	if events, err := r.Events(t.Context(), "ward", "1"); err != nil || len(events) != 1 || *events[0].Settings != adult {
		t.Errorf("its limits are not known: %+v, %v", events, err)
	}
	if reopen(r).Replaced() {
		t.Error("it is still taken for a replacement")
	}
}

func TestABackupKnowsTheBeds(t *testing.T) {
	r, backup := start(t, t.TempDir(), Config{}), t.TempDir()
	for revision, family := range []string{"A", "B", "C", "D", "E", "F"} {
		status := []contracts.Status{{}, {Bed: "1", Stay: family, Revision: int64(revision), Patient: named(family), Settings: adult}}
		if !r.AddStatuses("ward", status) || r.AddStatuses("ward", status) {
			t.Error("a status is news once")
		}
	}
	must(t, r.CommitEvents(t.Context()))
	must(t, r.Backup(t.Context(), backup))
	known, err := start(t, backup, Config{}).LastKnown(t.Context(), "north", "ward")
	must(t, err)
	var families []string
	for _, bed := range known.Beds {
		families = append(families, bed.Patient.Family)
		if bed.Settings != adult || bed.Unit != "ward" || known.Incomplete {
			t.Errorf("got %+v", known)
		}
	}
	expect(t, "the last stays", families, "C", "D", "E", "F")
}

func TestAReleasedRecordKnowsTheBedsByItsEvents(t *testing.T) {
	dir := t.TempDir()
	r := start(t, dir, Config{})
	strict := adult
	strict.SpO2Low = 95
	happen(t, r,
		contracts.Event{Type: contracts.Admitted, At: at(0), Patient: named("First"), Settings: &adult},
		contracts.Event{Type: contracts.SettingsChanged, At: at(1), Settings: &strict},
		contracts.Event{Type: contracts.PauseStarted, At: at(2)},
		contracts.Event{Type: contracts.StandbyStarted, At: at(3), Bed: "2", Stay: "e", Why: "the bed is empty", Settings: &adult})
	must(t, r.write(t.Context(), `DROP TABLE beds; DROP TABLE absences; DROP INDEX stays_by_name; DROP INDEX stays_renamed; ALTER TABLE clock DROP replaced;
		ALTER TABLE stays DROP renamed_unit; ALTER TABLE stays DROP renamed_bed; `+migrations[1].sql))
	known, err := r.LastKnown(t.Context(), "ward", "")
	if err != nil || len(known.Beds) != 2 {
		t.Fatalf("got %+v, %v", known, err)
	}
	if first, empty := known.Beds[0], known.Beds[1]; first.Stay != "" || first.Patient != named("First") || first.Settings != strict || first.Standby || !empty.Standby {
		t.Errorf("got %+v", known)
	}
}
