package recorder

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"plethora/contracts"
)

func prune(t *testing.T, r *Recorder) string {
	t.Helper()
	must(t, r.Commit(t.Context()))
	warning, err := r.Prune(t.Context())
	must(t, err)
	return warning
}

func roomy(string) (space, error) { return space{size: 1e12, free: 1e11}, nil }

// fileSize is the size of the record once its log has been written back.
func fileSize(t *testing.T, r *Recorder) int64 {
	t.Helper()
	_, err := r.writer.Exec(`PRAGMA wal_checkpoint(truncate)`)
	must(t, err)
	info, err := os.Stat(filepath.Join(r.dir, fileName))
	must(t, err)
	return info.Size()
}

func TestAgeTakesWaveformsFirstAndIdentityLast(t *testing.T) {
	dir, config := t.TempDir(), Config{WaveformDays: 2, ReadingDays: 5}
	r := start(t, dir, config)
	monitor(t, r, "1", "", 0, 3000)
	r.AddEvents("ward", []contracts.Event{{ID: "a", Type: contracts.Admitted, Bed: "1", At: morning, Patient: ada}})
	must(t, r.Close())
	r = start(t, dir, config)
	r.space = roomy
	full := fileSize(t, r)

	r.clock.base += 1 * day
	if warning := prune(t, r); warning != "" || audit(t, r.Record)[0].Samples != (Tally{Next: 300000}) {
		t.Fatalf("after one day: %q, %+v", warning, audit(t, r.Record))
	}
	r.clock.base += 2 * day
	prune(t, r)
	if got := audit(t, r.Record)[0]; got.Samples != (Tally{}) || got.Seconds != (Tally{Next: 3000}) || fileSize(t, r) > full/2 {
		t.Fatalf("after three days: %+v in %d of %d bytes", got, fileSize(t, r), full)
	}
	monitor(t, r, "2", "", 0, 1)
	must(t, r.Commit(t.Context()))
	r.clock.base += 3 * day
	prune(t, r)
	stays, err := r.Stays(t.Context())
	must(t, err)
	fileSize(t, r)
	data, err := os.ReadFile(filepath.Join(dir, fileName))
	must(t, err)
	if len(stays) != 1 || stays[0].Bed != "2" || strings.Contains(string(data), ada.Family) {
		t.Fatalf("after six days: %+v; the name is in the file: %v", stays, strings.Contains(string(data), ada.Family))
	}
}

func TestAClockThatJumpsAheadErasesNothing(t *testing.T) {
	dir := t.TempDir()
	r := start(t, dir, Config{})
	monitor(t, r, "1", "", 0, 100)
	prune(t, r)
	must(t, r.write(t.Context(), `UPDATE clock SET wall = ?`, time.Now().AddDate(-10, 0, 0).Unix()))
	must(t, r.Close())
	r = start(t, dir, Config{})
	r.space = roomy
	prune(t, r)
	if got := audit(t, r.Record); len(got) != 1 || got[0].Samples != (Tally{Next: 10000}) {
		t.Errorf("got %+v", got)
	}
}

func TestTheBudgetTakesTheOldestWaveforms(t *testing.T) {
	r := start(t, t.TempDir(), Config{BudgetMB: 1})
	r.space = roomy
	monitor(t, r, "1", "", 0, 8000)
	warning, got := prune(t, r), audit(t, r.Record)[0]
	if size := fileSize(t, r); size > megabyte || size < megabyte*8/10 || !strings.Contains(warning, "budget") {
		t.Errorf("%d bytes, and the warning %q", size, warning)
	}
	if got.Samples.First == 0 || got.Samples.Next != 800000 || got.Samples.Missing != 0 || got.Seconds != (Tally{Next: 8000}) {
		t.Errorf("got %+v", got)
	}
}

func TestAFillingDiskWarnsBeforeItCostsOldWaveforms(t *testing.T) {
	r := start(t, t.TempDir(), Config{})
	monitor(t, r, "1", "", 0, 1000)
	must(t, r.Commit(t.Context()))
	r.clock.base += 2 * day
	monitor(t, r, "1", "", 1000, 1100)
	for free, want := range []struct {
		warns bool
		first int64
	}{{false, 0}, {true, 0}, {true, 99000}} {
		r.space = func(string) (space, error) { return space{32e9, []int64{2e9, 900e6, 100e6}[free]}, nil }
		warning, got := prune(t, r), audit(t, r.Record)[0]
		if (warning != "") != want.warns || got.Samples.First < want.first || got.Samples.First > want.first*100/99 || got.Seconds.First != 0 {
			t.Errorf("step %d: %q, %+v", free, warning, got)
		}
	}
}
