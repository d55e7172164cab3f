package sequences

import (
	"bytes"
	"encoding/csv"
	"os"
	"path/filepath"
	"slices"
	"syscall"
	"testing"
	"time"

	"plethora/contracts"
)

func TestAJoinLosesNoSecond(t *testing.T) {
	t.Parallel()
	b := &simulatedBed{name: "a", patient: 1}
	w := &ward{api: api{T: t}, dir: t.TempDir(), beds: []*simulatedBed{b}}
	w.data = filepath.Join(w.dir, "data")
	w.start()
	w.admit(b)
	w.measured(b.name)
	w.process.end(syscall.SIGTERM)
	must(t, os.RemoveAll(filepath.Join(w.data, "bus")))
	w.start()

	inDoubt := w.measured(b.name)
	twoMore := func(after contracts.Time) shownBed {
		return w.await(b.name, "two more values", func(s shownBed) bool { return s.Measured.Sub(after) > 1500*time.Millisecond })
	}
	beforeJoin := twoMore(inDoubt.Measured)
	if joined := w.command(b.name, "join", ""); joined.Quality != "good" {
		t.Errorf("the join took the value off the screen: %+v", joined)
	}
	twoMore(twoMore(beforeJoin.Measured).Measured)
	w.process.end(syscall.SIGTERM)

	from := inDoubt.Measured.Time().Format(time.RFC3339Nano)
	file, err := plethora(t, w.dir, "export", "--data", w.data, "--bed", b.name, "--from", from, "--format", "csv", "--out", "-").Output()
	must(t, err)
	rows, err := csv.NewReader(bytes.NewReader(file)).ReadAll()
	must(t, err)
	quality, patient := slices.Index(rows[0], "spo2_quality"), slices.Index(rows[0], "patient_id")
	lost := func(row []string) bool { return row[quality] != "good" || numberOf(row[patient]) != b.patient }
	if seconds := rows[1:]; len(seconds) < 5 || slices.ContainsFunc(seconds, lost) {
		t.Errorf("the patient's record lacks seconds from before or after the join:\n%s", file)
	}
}
