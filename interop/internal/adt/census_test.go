package adt

import (
	"maps"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"plethora/contracts"
)

// play sends steps such as "A01 P1 4W^12^A V1": event, number, place and visit. A merge has the retired number as its place.
func (h *hospital) play(steps string) {
	h.Helper()
	for step := range strings.SplitSeq(steps, "; ") {
		w := append(strings.Fields(step), "", "")
		switch place := strings.Trim(w[2], "-"); w[0] {
		case "A40":
			h.send(w[0], pid(w[1], ""), "MRG|"+place+"^^^MRN^MR")
		case "A17":
			h.send(w[0], pid(w[1], ""), pv1(place, ""), pid(w[3], ""), pv1(w[4], ""))
		default:
			h.send(w[0], pid(w[1], ""), pv1(place, w[3]))
		}
	}
}

func TestWhereEachEventLeavesThePatients(t *testing.T) {
	for name, c := range map[string]struct{ steps, p1, p2 string }{
		"admitted":                         {"A01 P1 4W^12^A", "North1", "unknown"},
		"in small letters":                 {"A01 P1 4w^12^a^MAIN", "North1", "unknown"},
		"to a single room":                 {"A01 P1 5S^7", "South1", "unknown"},
		"to a room of two beds":            {"A01 P1 4W^12", "4W 12", "unknown"},
		"to the same bed of another room":  {"A01 P1 4W^13^A", "4W 13 A", "unknown"},
		"in another facility":              {"A01 P1 4W^12^A^EAST", "4W 12 A", "unknown"},
		"in our facility, by its OID":      {"A01 P1 4W^12^A^M1&2.999.1&ISO", "North1", "unknown"},
		"in another, by its OID":           {"A01 P1 4W^12^A^&2.999.7&ISO", "4W 12 A", "unknown"},
		"moved":                            {"A01 P1 4W^12^A; A02 P1 5S^7^1", "South1", "unknown"},
		"moved, and not known before":      {"A02 P1 4W^12^B", "North2", "unknown"},
		"discharged":                       {"A01 P1 4W^12^A; A03 P1 4W^12^A", "discharged", "unknown"},
		"registered without a bed":         {"A04 P1 ED", "nowhere", "unknown"},
		"registered in a bed":              {"A04 P1 4W^12^A", "North1", "unknown"},
		"back after a discharge":           {"A03 P1 4W^12^A V1; A04 P1 ED V2", "nowhere", "unknown"},
		"an inpatient's clinic visit":      {"A01 P1 4W^12^A V1; A04 P1 XRAY V2; A03 P1 XRAY V2", "North1", "unknown"},
		"an update moves nobody":           {"A01 P1 4W^12^A; A08 P1 4W^12^B; A08 P2 5S^7^1", "North1", "nowhere"},
		"admission cancelled":              {"A01 P1 4W^12^A; A11 P1 4W^12^A", "discharged", "unknown"},
		"admission cancelled, back to ED":  {"A01 P1 4W^12^A; A11 P1 ED", "ED", "unknown"},
		"move cancelled":                   {"A01 P1 4W^12^A; A02 P1 4W^12^B; A12 P1 4W^12^A", "North1", "unknown"},
		"move cancelled without a place":   {"A01 P1 4W^12^A; A02 P1 4W^12^B; A12 P1 -", "North1", "unknown"},
		"discharge cancelled":              {"A01 P1 4W^12^A; A03 P1 4W^12^A; A13 P1 4W^12^B", "North2", "unknown"},
		"discharge cancelled, no place":    {"A01 P1 4W^12^A; A03 P1 -; A13 P1 -", "North1", "unknown"},
		"exchanged":                        {"A01 P1 4W^12^A; A01 P2 4W^12^B; A17 P1 4W^12^B P2 4W^12^A", "North2", "North1"},
		"a missed discharge":               {"A01 P1 4W^12^A; A01 P2 4W^12^A", "nowhere", "North1"},
		"a late discharge":                 {"A01 P1 4W^12^A; A01 P2 4W^12^A; A03 P1 4W^12^A", "discharged", "North1"},
		"merged into a new number":         {"A01 P1 4W^12^A; A40 P2 P1", "North1", "North1"},
		"merged into a past patient":       {"A03 P2 - V1; A01 P1 4W^12^A V2; A40 P2 P1", "North1", "North1"},
		"a past patient merged":            {"A03 P1 - V1; A01 P2 4W^12^A V2; A40 P2 P1", "North1", "North1"},
		"merged twice":                     {"A01 P1 4W^12^A; A40 P2 P1; A40 P3 P2", "North1", "North1"},
		"merged and merged back":           {"A01 P1 4W^12^A; A40 P2 P1; A40 P1 P2", "North1", "North1"},
		"moved under the retired number":   {"A01 P1 4W^12^A; A40 P2 P1; A02 P1 4W^12^B", "North2", "North2"},
		"an event that means nothing here": {"A05 P1 4W^12^A", "unknown", "unknown"},
	} {
		t.Run(name, func(t *testing.T) {
			h := newHospital(t)
			h.play(c.steps)
			for _, when := range []string{"at once", "after a restart"} {
				if p1, p2 := h.where("P1"), h.where("P2"); p1 != c.p1 || p2 != c.p2 {
					t.Errorf("%s P1 is %s and P2 %s, want %s and %s", when, p1, p2, c.p1, c.p2)
				}
				h.restart()
			}
		})
	}
}

func TestASenderMayBeSaidToMoveByUpdates(t *testing.T) {
	h := newHospital(t)
	h.Senders[0].UpdatesMove = true
	h.play("A01 P1 4W^12^A; A08 P1 4W^12^B; A03 P2 5S^7^1; A08 P2 5S^7^1")
	h.send("A08", pid("P3", ""), pv1("4W^12^A", "")+strings.Repeat("|", 26)+"20260101")
	if got := []string{h.where("P1"), h.where("P2"), h.where("P3")}; !slices.Equal(got, []string{"North2", "discharged", "nowhere"}) {
		t.Error(got)
	}
}

func TestAnEmptyFieldLeavesAValueAndQuotesEraseIt(t *testing.T) {
	h := newHospital(t)
	h.send("A01", pid("P1", "Example^Ann||19800229233000-0800|F"), pv1("4W^12^A", "V1^^^MRN^VN"))
	whole := contracts.Patient{ID: "P1", Family: "Example", Given: "Ann", Born: "1980-02-29", Sex: "female", Visit: "V1"}
	first := h.booking("P1")
	h.send("A08", pid("P1", "^^^^||1980|U"), pv1("", "^^^MRN"))
	h.send("A08", pid("P1", ""), pv1("CLINIC", "V2"))
	if got := h.booking("P1"); got.Patient != whole || !reflect.DeepEqual(got, first) {
		t.Errorf("%+v", got)
	}
	h.send("A08", pid("P1", `Annie^^^^^^N~Sample^Ann^^^^^L||""|""`))
	got := h.booking("P1")
	if got.Patient != (contracts.Patient{ID: "P1", Family: "Sample", Given: "Ann", Visit: "V1"}) ||
		got.Was != whole || got.ID != first.ID || !slices.Equal(got.Erased, []string{"born", "sex"}) {
		t.Errorf("%+v", got)
	}
}

func TestAMergeKeepsTheSurvivorsDetails(t *testing.T) {
	h := newHospital(t)
	h.send("A01", pid("T9", "Unknown^Male"), pv1("4W^12^A", "V1"))
	h.send("A40", pid("P1", "Example^Ben"), "MRG|T9^^^MRN^MR")
	h.send("A08", pid("T9", "Unknown^Male"))
	got := h.booking("T9")
	if got.Patient != (contracts.Patient{ID: "P1", Family: "Example", Given: "Ben", Visit: "V1"}) || !slices.Equal(got.Retired, []string{"T9"}) {
		t.Errorf("%+v", got)
	}
}

func TestAMergeSaysWhoHadTheRetiredNumber(t *testing.T) {
	h := newHospital(t)
	h.send("A08", pid("P1", "Example^Ben||19700101"))
	h.send("A01", pid("T9", "Unknown^Male||19000101"), pv1("4W^12^A", "V1"))
	h.send("A40", pid("P1", "Example^Ben||19700101"), "MRG|T9^^^MRN^MR")
	h.send("A08", pid("P1", "Example^Ben||19700101|M"))
	h.send("A02", pid("T9", "Unknown^Male||19000101"), pv1("4W^12^B", "V1"))
	if was := h.booking("P1").Was; was.ID != "T9" || was.Family != "Unknown" || h.where("P1") != "North2" {
		t.Errorf("the patient was %+v, and is in %s", was, h.where("P1"))
	}
}

func TestARetiredNumberMayTurnOutToBeSomebodyElses(t *testing.T) {
	h := newHospital(t)
	h.send("A01", pid("P1", "Example^Ben||19700101"), pv1("4W^12^A", "V1"))
	h.send("A47", pid("P2", "Example^Ben||19700101"), "MRG|P1^^^MRN^MR")
	h.send("A01", pid("P1", "Sample^Ann||19900505"), pv1("4W^12^B", "V2"))
	for range 2 {
		ann, ben := h.booking("P1"), h.booking("P2")
		if ann.Patient.Family != "Sample" || ann.At.Bed != "2" || ben.Patient.Family != "Example" || ben.At.Bed != "1" || len(ben.Retired) > 0 {
			t.Errorf("%+v and %+v", ann, ben)
		}
		h.restart()
	}
}

func TestARepeatChangesNothingEvenAfterARestart(t *testing.T) {
	h := newHospital(t)
	admission := h.message("A01", pid("P1", ""), pv1("4W^12^A", ""))
	h.answer(admission)
	h.play("A03 P1 -")
	h.restart()
	for _, repeat := range []string{admission, strings.Replace(admission, "080000", "090000", 1)} {
		if code := h.answer(repeat); code != "AA" || h.where("P1") != "discharged" {
			t.Errorf("%s, and the patient is %s", code, h.where("P1"))
		}
	}
	if h.answer(strings.Replace(admission, "P1", "P2", 1)); h.where("P2") != "North1" {
		t.Error("another message under a used id was dropped")
	}
}

func TestWhatCannotBeStoredIsNotAcceptedAndChangesNothing(t *testing.T) {
	h := newHospital(t)
	h.play("A01 P1 4W^12^A")
	exec := func(statement string) {
		if _, err := h.Registry.db.Exec(statement); err != nil {
			t.Fatal(err)
		}
	}
	exec(`CREATE TRIGGER full BEFORE INSERT ON patients BEGIN SELECT RAISE(FAIL, 'disk full'); END`)
	next := h.message("A01", pid("P2", ""), pv1("4W^12^A", ""))
	if code := h.answer(next); code != "AE 207" || h.where("P1") != "North1" || h.where("P2") != "unknown" {
		t.Errorf("%s, with P1 %s and P2 %s", code, h.where("P1"), h.where("P2"))
	}
	exec(`DROP TRIGGER full`)
	if code := h.answer(next); code != "AA" || h.where("P2") != "North1" {
		t.Errorf("the second try got %s", code)
	}
}

func TestAUnitIsToldOnlyOfItsOwnPatients(t *testing.T) {
	h := newHospital(t)
	h.play("A01 P1 4W^12^A; A01 P2 ICU^1^1; A01 P3 ICU^1^2")
	south := contracts.Place{Unit: "South", Bed: "1"}
	all := h.Registry.Bookings(Shown{south: "P1", {Unit: "North", Bed: "2"}: "P2"})
	if n, s := all["North"], all["South"]; len(n) != 2 || n[0].Shown != south || n[1].Elsewhere != "ICU 1 1" || len(s) != 1 || s[0].Shown != (contracts.Place{}) {
		t.Errorf("%+v", all)
	}
}

func TestPatientsInNoBedOfOursAreForgotten(t *testing.T) {
	h := newHospital(t)
	h.play("A01 P1 4W^12^A; A01 P2 ICU^1^1; A01 P3 ICU^1^2")
	shown := Shown{{Unit: "North", Bed: "2"}: "P2"}
	if gone := h.Registry.census.forgettable(shown, 0, 2); !reflect.DeepEqual(gone, changes{"P3": nil}) {
		t.Errorf("a full census gives up %v", gone)
	}
	for days, want := range []string{3: "ICU 1 2", 5: "unknown"} {
		if want == "" {
			continue
		}
		if err := h.Registry.Forget(shown, time.Now().AddDate(0, 0, days)); err != nil {
			t.Fatal(err)
		}
		h.restart()
		if h.where("P1") != "North1" || h.where("P2") != "ICU 1 1" || h.where("P3") != want {
			t.Errorf("after %d days: %s, %s, %s", days, h.where("P1"), h.where("P2"), h.where("P3"))
		}
	}
}

func TestAnyOrderOfEventsLeavesOnePatientABedAndCanBeUndone(t *testing.T) {
	number := rapid.SampledFrom([]string{"P1", "P2", "P3", "P4"})
	place := rapid.SampledFrom([]Location{{}, {Ward: "ED"}, {Ward: "4W", Room: "12", Bed: "A"}, {Ward: "4W", Room: "12", Bed: "B"}})
	rapid.Check(t, func(t *rapid.T) {
		c, stored := newCensus(testBeds()), newCensus(testBeds())
		for range 40 {
			e := event{id: "id", action: action(rapid.IntRange(int(move), int(merge)).Draw(t, "action"))}
			for range rapid.IntRange(1, 2).Draw(t, "patients") {
				patient := contracts.Patient{ID: number.Draw(t, "number"), Visit: number.Draw(t, "visit"), Family: number.Draw(t, "family"), Born: number.Draw(t, "born")}
				e.subjects = append(e.subjects, subject{patient: patient, sent: []string{"visit", "family", "born"}, place: place.Draw(t, "place"), retired: number.Draw(t, "retired")})
			}
			_, undo := c.take(&e, true, 1)
			c.apply(undo)
			if !reflect.DeepEqual(c, stored) {
				t.Fatalf("undoing left %+v, not %+v", c, stored)
			}
			done, _ := c.take(&e, true, 1)
			stored.apply(done)
			occupants := map[contracts.Place]string{}
			for number, p := range c.entries {
				bed, ours := c.beds.find(p.Place)
				if ours && occupants[bed] != "" || p.Patient.ID != number || c.surviving(number) != number {
					t.Fatalf("%s is wrong in %+v", number, c)
				}
				if ours {
					occupants[bed] = number
				}
			}
			if !maps.Equal(occupants, c.occupants) || !reflect.DeepEqual(c, stored) {
				t.Fatalf("the census is %+v, and its store has %+v", c, stored)
			}
		}
	})
}
