package sequences

import (
	"bytes"
	"encoding/csv"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"plethora/contracts"
	"plethora/internal/testenv"
)

// ward is one "plethora run" with two simulated patients.
type ward struct {
	api
	dir, data, backup string
	process           *process
	beds              []*simulatedBed
	patients, reloads int
	// named counts the seconds that were found under a name.
	named int
}

type simulatedBed struct {
	name, was      string
	patient, limit int
}

// saturation is a patient's own, far enough from the others' to be told after measuring it.
func saturation(patient int) float64 { return 102 - 4*float64(patient) }

// realSteps each begin and end with the ward running.
var realSteps = []struct {
	name string
	run  func(*ward, *simulatedBed)
}{
	{"next patient", (*ward).nextPatient},
	{"transfer and correction", (*ward).transfer},
	{"rename", func(w *ward, b *simulatedBed) {
		b.name, b.was = b.name+"x", b.name
		w.reload()
	}},
	{"kill", func(w *ward, _ *simulatedBed) { w.restart(syscall.SIGKILL, false, func() {}) }},
	{"restore", (*ward).restore},
	{"lost bus", func(w *ward, _ *simulatedBed) {
		w.restart(syscall.SIGTERM, true, func() { must(w.T, os.RemoveAll(filepath.Join(w.data, "bus"))) })
	}},
	{"damaged state", func(w *ward, _ *simulatedBed) {
		w.restart(syscall.SIGTERM, true, w.damageState)
		w.restart(syscall.SIGTERM, false, func() {}) // the damage is over
	}},
	{"emptied record", (*ward).emptyRecord},
	{"next patient on a full disk", (*ward).fillDisk},
}

func TestSequencesOnTheRealBinary(t *testing.T) {
	for seed := *firstSeed; seed < *firstSeed+3; seed++ {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			t.Parallel()
			random := rand.New(rand.NewPCG(uint64(seed), 0))
			w := &ward{api: api{T: t}, dir: t.TempDir(), patients: 2, beds: []*simulatedBed{{name: "a", patient: 1}, {name: "b", patient: 2}}}
			w.data = filepath.Join(w.dir, "data")
			w.start()
			for _, b := range w.beds {
				if w.bed(b.name).unconfirmed() {
					t.Fatal("a new installation is in doubt")
				}
				w.admit(b)
			}
			w.checkBeds(false)
			w.backup = filepath.Join(w.dir, "backup")
			must(t, plethora(t, w.dir, "backup", "--data", w.data, "--out", w.backup).Run())
			for _, i := range random.Perm(len(realSteps)) {
				b := w.beds[random.IntN(len(w.beds))]
				t.Logf("%s at bed %s", realSteps[i].name, b.name)
				realSteps[i].run(w, b)
				w.checkBeds(false)
			}
			w.process.end(syscall.SIGTERM)
			w.checkRecord()
			if w.named < 10 {
				t.Errorf("only %d seconds were recorded under a name", w.named)
			}
		})
	}
}

func (w *ward) writeFile() {
	file := "units:\n  - name: ward\n    beds:\n"
	for _, b := range w.beds {
		file += fmt.Sprintf("      - {name: %q, was: %q, source: {simulator: {spo2: %g}}}\n", b.name, b.was, saturation(b.patient))
	}
	must(w.T, os.WriteFile(filepath.Join(w.dir, "ward.yaml"), []byte(file), 0o600))
}

func (w *ward) start() {
	w.writeFile()
	w.process, w.reloads = startProcess(w.T, w.dir, "run", "--config", "ward.yaml", "--data", w.data, "--listen", "127.0.0.1:0"), 0
	w.api = w.process.api()
}

// reload has the process take the file, in which a new source stands for a new patient.
func (w *ward) reload() {
	w.writeFile()
	w.process.signal(syscall.SIGHUP)
	w.reloads++
	testenv.Eventually(w, patience, "the reload", func() bool {
		return strings.Count(w.process.log.String(), "the configuration is reloaded") == w.reloads
	})
}

// restart ends the process and starts it again. doubt says whether the beds must then ask.
func (w *ward) restart(signal syscall.Signal, doubt bool, meanwhile func()) {
	w.process.end(signal)
	meanwhile()
	w.start()
	w.checkBeds(doubt)
}

func (w *ward) admit(b *simulatedBed) {
	b.limit = 60 + b.patient
	w.command(b.name, "admit", fmt.Sprintf(`, "patient": {"id": "%d/0"}`, b.patient))
	w.command(b.name, "configure", fmt.Sprintf(`, "set": {"spo2_low": %d}`, b.limit))
}

func (w *ward) nextPatient(b *simulatedBed) {
	w.command(b.name, "discharge", "")
	w.patients++
	b.patient = w.patients
	w.reload()
	w.admit(b)
}

func (w *ward) transfer(from *simulatedBed) {
	to := w.beds[1-slices.Index(w.beds, from)]
	w.command(to.name, "discharge", "")
	to.patient, to.limit = from.patient, from.limit
	w.reload()
	w.command(from.name, "transfer", fmt.Sprintf(`, "to_bed": %q`, to.name))
	stay := w.command(to.name, "identify", fmt.Sprintf(`, "patient": {"id": "%d/corrected"}`, to.patient)).Stay
	w.awaitRecorded(from.name, stay, fmt.Sprint(to.patient, "/corrected"))
	w.nextPatient(from)
}

func (w *ward) awaitRecorded(bed, stay, patient string) {
	testenv.Eventually(w, patience, "the record to name "+patient, func() bool {
		var list struct{ Stays []shownBed }
		return w.call("GET", bed+"/stays", "", &list) == nil &&
			slices.ContainsFunc(list.Stays, func(s shownBed) bool { return s.Stay == stay && s.Patient.ID == patient })
	})
}

// restore goes back to the backup of the first two patients, one of whom has surely left.
func (w *ward) restore(b *simulatedBed) {
	w.nextPatient(b)
	w.process.end(syscall.SIGTERM)
	w.checkRecord()
	w.data = w.backup
	w.start()
	for i, b := range w.beds {
		shown := w.bed(b.name)
		if !shown.unconfirmed() || shown.LastHeld == nil || numberOf(shown.LastHeld.Patient.ID) != i+1 || shown.Settings.SpO2Low != 61+i {
			w.Fatalf("the backup does not hold the state of bed %s: %+v", b.name, shown)
		}
		w.command(b.name, "configure", fmt.Sprintf(`, "set": {"spo2_low": %d}`, b.limit))
	}
	w.checkBeds(true)
}

func (w *ward) damageState() {
	blocks, _ := filepath.Glob(filepath.Join(w.data, "bus", "jetstream", "*", "streams", "KV_PLETHORA_ALARMS", "msgs", "*.blk"))
	if len(blocks) == 0 {
		w.Fatal("the saved state is not where it was")
	}
	for _, block := range blocks {
		data, err := os.ReadFile(block)
		must(w.T, err)
		must(w.T, os.WriteFile(block, bytes.ReplaceAll(data, []byte(`"beds"`), []byte("\x00\x00\x00\x00\x00\x00")), 0o600))
	}
}

func (w *ward) emptyRecord(b *simulatedBed) {
	w.restart(syscall.SIGTERM, false, func() {
		w.checkRecord()
		must(w.T, os.Truncate(filepath.Join(w.data, "record.db"), 0))
	})
	w.process.said("record.db was empty or missing")
	shown := w.bed(b.name)
	w.awaitRecorded(b.name, shown.Stay, shown.Patient.ID)
}

// fillDisk lets the process write to no file, as on a full disk, and changes a patient.
func (w *ward) fillDisk(b *simulatedBed) {
	must(w.T, unix.Prlimit(w.process.cmd.Process.Pid, unix.RLIMIT_FSIZE, &unix.Rlimit{}, nil))
	w.nextPatient(b)
	w.process.end(syscall.SIGKILL)
	w.start()
	if !w.bed(b.name).unconfirmed() {
		w.Fatalf("the change was undone unannounced: %+v", w.bed(b.name))
	}
	w.command(b.name, "configure", fmt.Sprintf(`, "set": {"spo2_low": %d}`, b.limit))
	w.answer(b, w.measured(b.name))
}

// checkBeds waits for each patient's value, holds the bed to the truth, and answers its doubt.
func (w *ward) checkBeds(doubt bool) {
	for _, b := range w.beds {
		shown := w.measured(b.name)
		if shown.unconfirmed() != doubt || shown.Settings.SpO2Low != b.limit || numberOf(shown.Patient.ID) != map[bool]int{false: b.patient}[doubt] {
			w.Fatalf("bed %s has patient %d, with a limit of %d, and shows %+v", b.name, b.patient, b.limit, shown)
		}
		if doubt {
			w.answer(b, shown)
		}
	}
}

func (w *ward) answer(b *simulatedBed, shown shownBed) {
	if shown.LastHeld != nil && numberOf(shown.LastHeld.Patient.ID) == b.patient {
		w.command(b.name, "join", "")
	} else {
		w.command(b.name, "identify", fmt.Sprintf(`, "patient": {"id": "%d/0"}`, b.patient))
	}
}

// checkRecord exports all that each bed recorded, under both its names.
func (w *ward) checkRecord() {
	for _, b := range w.beds {
		for _, name := range []string{b.was, b.name} {
			file, err := plethora(w.T, w.dir, "export", "--data", w.data, "--bed", name, "--format", "csv", "--out", "-").Output()
			if err != nil {
				continue // this record has no readings under that name
			}
			rows, err := csv.NewReader(bytes.NewReader(file)).ReadAll()
			must(w.T, err)
			cell := func(row []string, column string) string { return row[slices.Index(rows[0], column)] }
			for _, row := range rows[1:] {
				spo2, _ := strconv.ParseFloat(cell(row, "spo2"), 64)
				if patient := numberOf(cell(row, "patient_id")); patient != 0 && cell(row, "spo2_quality") == "good" {
					w.named++
					if math.Abs(spo2-saturation(patient)) >= 2 {
						w.Errorf("bed %s has another patient's second under patient %d: %q", name, patient, row)
					}
				}
			}
		}
	}
}

func TestAKillDoesNotRestartTheClockOfDataThatIsNotCurrent(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	const file = "units: [{name: ward, beds: [{name: a, source: {simulator: {pulse: 0}}}]}]"
	must(t, os.WriteFile(filepath.Join(dir, "ward.yaml"), []byte(file), 0o600))
	run := func() *process {
		return startProcess(t, dir, "run", "--config", "ward.yaml", "--data", "data", "--listen", "127.0.0.1:0")
	}
	first := run()
	first.api().bed("a")
	began := time.Now()
	testenv.Eventually(t, patience, "most of the 30 s to pass", func() bool { return time.Since(began) > 22*time.Second })
	first.end(syscall.SIGKILL)
	station := run().api()
	station.bed("a")
	restarted := time.Now()
	alarm := station.await("a", "an alarm", func(b shownBed) bool { return len(b.Alarms) > 0 }).Alarms[0]
	t.Logf("%s came %v after the first status", alarm.Condition, alarm.Since.Time().Sub(began).Round(100*time.Millisecond))
	if waited := alarm.Since.Time().Sub(restarted); alarm.Condition != contracts.DataNotCurrent || waited > 9*time.Second {
		t.Errorf("%s came %v after the restart", alarm.Condition, waited)
	}
}
