package sequences

import (
	"bytes"
	"encoding/csv"
	"errors"
	"flag"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"plethora/contracts"
	"plethora/recorder"
)

var (
	sequences = flag.Int("sequences", 1000, "how many random sequences to run on the model")
	firstSeed = flag.Int("seed", 1, "the seed of the first of them")
)

const (
	stepsPerSequence = 16
	// passesForNew is how long a bed may go unannounced while the store or the record
	// has nothing on it and the other is silent: see docs/alarms.md.
	passesForNew = 15 * time.Second
)

// tally shows that the sequences did what they are for.
type tally struct {
	steps map[string]int
	// Of the seconds that were measured on a patient, some were found in a record,
	// and some of those under a name.
	measured, recorded, named int
}

func TestRandomSequences(t *testing.T) {
	all := &tally{steps: map[string]int{}}
	for seed := *firstSeed; seed < *firstSeed+*sequences; seed++ {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) { runSequence(t, uint64(seed), all) })
	}
	t.Logf("%d sequences: %d seconds measured, %d checked in a record, %d of them under a name; steps: %v", *sequences, all.measured, all.recorded, all.named, all.steps)
	if *sequences < 1000 {
		return
	}
	for _, s := range steps {
		if all.steps[s.name] < 20 {
			t.Errorf("the step %q applied only %d times", s.name, all.steps[s.name])
		}
	}
	if all.recorded < all.measured*3/4 || all.named < all.recorded/2 {
		t.Error("too little was filed under a name for the result to mean much")
	}
}

func runSequence(t *testing.T, seed uint64, all *tally) {
	h := &hospital{
		T: t, random: rand.New(rand.NewPCG(seed, 0)), tally: all, now: time.Second / 2, data: filepath.Join(inMemory(t), "data"),
		states: map[string]storedState{}, owners: map[string]*patient{}, units: []*unit{{name: "ward"}, {name: "icu"}},
	}
	h.openRecord()
	defer func() { h.must(h.recorder.Close()) }()
	for _, u := range h.units {
		for range 2 {
			b := h.addBed(u)
			b.Patient.ID = b.patient.id
		}
		h.startAlarms(u, nil)
		for _, b := range u.beds {
			h.vouch(u, b)
			b.firstStay = u.status(b).Stay
			if unconfirmed(u.status(b)) {
				h.fail("a new installation is in doubt")
			}
		}
	}
	h.wait(2 * time.Second)
	var deck []step
	for _, s := range steps {
		deck = append(deck, slices.Repeat([]step{s}, s.weight)...)
	}
	for range stepsPerSequence {
		s := deck[h.random.IntN(len(deck))]
		u, b := h.anyBed()
		h.tell("%s at %s, %s", s.name, u.name, b.Name)
		if !s.run(h, u, b) {
			h.story[len(h.story)-1] += " (does not apply)"
			continue
		}
		all.steps[s.name]++
		h.wait([]time.Duration{0, 1, 1, 2, 4, 6, 17}[h.random.IntN(7)] * time.Second)
	}
	h.repair()
	h.wait(5 * time.Second)
	h.checkRecord()
}

// inMemory returns a folder in memory where there is one, as the record's syncs
// would take most of the time.
func inMemory(t *testing.T) string {
	dir, err := os.MkdirTemp("/dev/shm", "plethora-sequence-")
	if err != nil {
		return t.TempDir()
	}
	t.Cleanup(func() { os.RemoveAll(dir) })
	return dir
}

func (h *hospital) fail(format string, args ...any) {
	h.Helper()
	h.Fatalf("%s\n%6.1f s  %s", strings.Join(h.story, "\n"), h.now.Seconds(), fmt.Sprintf(format, args...))
}

// numberOf returns the patient whom an id was given to, or 0 for none.
func numberOf(id string) int {
	number, _, _ := strings.Cut(id, "/")
	n, _ := strconv.Atoi(number)
	return n
}

// checkBeds holds what the station would show against what is so.
func (h *hospital) checkBeds(u *unit) {
	if !u.keeper.Started() {
		return // the station shows the unit as lost
	}
	for _, b := range u.beds {
		s := u.status(b)
		if b.patient == nil {
			continue
		}
		if shown := numberOf(s.Patient.ID); shown != 0 && shown != b.patient.number {
			h.fail("bed %s shows patient %d, and has %d", b.Name, shown, b.patient.number)
		}
		if unconfirmed(s) || s.Settings.SpO2Low == b.limit || b.limit == 0 {
			b.wrongFor = 0
			continue
		}
		b.wrongFor += time.Second
		if !h.recorderDown && !h.storeUnread || b.wrongFor > passesForNew {
			h.fail("bed %s has a limit of %d for %d, unannounced: %+v", b.Name, s.Settings.SpO2Low, b.limit, s)
		}
	}
}

// checkRecord reads every stay back, as frames and as an export. Each must hold one
// patient's seconds, under no other's name, and have one name at all its beds.
func (h *hospital) checkRecord() {
	h.store()
	h.deliver(true)
	stays, err := h.recorder.Stays(h.Context())
	h.must(err)
	// held has the patients whose samples are in each stay at each bed.
	held, read := map[[3]string][]int{}, map[[2]string]bool{}
	for _, s := range stays {
		if !read[[2]string{s.Unit, s.Bed}] {
			read[[2]string{s.Unit, s.Bed}] = true
			h.must(h.recorder.Frames(h.Context(), s.Unit, s.Bed, func(f *contracts.Frame) {
				if v := f.Reported[0].SpO2; v.Quality != contracts.None {
					at := [3]string{s.Unit, s.Bed, f.Stay}
					held[at] = append(held[at], patientWith(v.Value))
				}
			}))
		}
	}
	checked := map[[3]string]bool{}
	for _, s := range stays {
		if checked[[3]string{s.Unit, s.Bed, s.ID}] {
			continue
		}
		whole, err := h.recorder.Follow(h.Context(), s.Unit, s.Bed, s.ID)
		h.must(err)
		patients := h.exported(whole)
		for _, part := range whole {
			at := [3]string{part.Unit, part.Bed, part.ID}
			checked[at], patients = true, append(patients, held[at]...)
			if part.Patient != s.Patient {
				h.fail("one stay has two names: %+v", whole)
			}
		}
		if named := numberOf(s.Patient.ID); named != 0 {
			patients = append(patients, named)
		}
		slices.Sort(patients)
		// What acquisition took while it could not know is filed under nobody.
		nobodys := len(whole) == 1 && strings.HasPrefix(s.ID, madeUp) && s.Patient.ID == ""
		patients = slices.Compact(patients)
		if len(patients) > 1 && !nobodys {
			h.fail("one stay mixes the patients %v: %+v", patients, whole)
		}
	}
}

func patientWith(spo2 float64) int { return int(math.Round((100 - spo2) * 10)) }

// exported returns the patient behind each SpO2, and each name, in a stay's CSV.
func (h *hospital) exported(stay []recorder.Stay) (patients []int) {
	var file bytes.Buffer
	_, err := h.recorder.Export(h.Context(), stay, recorder.ExportOptions{Format: "csv"}, func(string) (io.Writer, error) { return &file, nil })
	if errors.As(err, new(*contracts.Refusal)) {
		return nil // it has no readings
	}
	h.must(err)
	rows, err := csv.NewReader(&file).ReadAll()
	h.must(err)
	spo2, id := slices.Index(rows[0], "spo2"), slices.Index(rows[0], "patient_id")
	for _, row := range rows[1:] {
		if value, err := strconv.ParseFloat(row[spo2], 64); err == nil {
			patients = append(patients, patientWith(value))
			h.tally.recorded++
			if row[id] != "" {
				patients = append(patients, numberOf(row[id]))
				h.tally.named++
			}
		}
	}
	return patients
}
