package main

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"plethora/contracts"
	"plethora/internal/users"
	"plethora/recorder"
)

// recordedWard returns a data folder whose recorder is still open. Two units
// have a bed 1, and bed 2 had two patients.
func recordedWard(t *testing.T) string {
	dir := t.TempDir()
	r, err := recorder.New(t.Context(), dir, recorder.Config{})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { r.Close() })
	const epoch = 1772352000_000000 // 2026-03-01T08:00:00Z
	for i, at := range [][3]string{{"North", "1", ""}, {"South", "1", ""}, {"North", "2", ""}, {"North", "2", "next"}} {
		stamp := contracts.Stamp{Bed: at[1], Stay: at[2], Epoch: epoch, Index: 50 * int64(i), Count: 50, Rate: 50}
		vitals := contracts.Vitals{Second: int64(i), SpO2: contracts.Measure{Value: 90 + float64(i), Quality: contracts.Good}}
		_ = r.AddFrames(t.Context(), at[0], []contracts.Frame{{Stamp: stamp, Red: make([]float32, 50), IR: make([]float32, 50)}})
		_ = r.AddReadings(t.Context(), at[0], []contracts.Reading{{Stamp: stamp, Vitals: []contracts.Vitals{vitals}}})
	}
	if err := r.Commit(t.Context()); err != nil {
		t.Fatal(err)
	}
	return dir
}

func TestExportAndBackup(t *testing.T) {
	t.Parallel()
	data, out := recordedWard(t), t.TempDir()
	kept := filepath.Join(out, "kept.csv")
	for _, path := range []string{kept, users.Path(data)} {
		if err := os.WriteFile(path, []byte("as it was"), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	for _, c := range []struct {
		line   string
		status int
		says   string
	}{
		{"export --data DATA --bed 2 --format csv --out -", 0, "\n1,93,"},
		{"export --data DATA --bed 2 --stay last --format csv --out -", 0, "name,respiration_rate,respiration_quality,respiration_reason,"},
		{"export --data DATA --bed 2 --to 2026-03-01T08:00:03Z --anonymous --format csv --out -", 0, "simulated,respiration_rate,respiration_quality,respiration_reason,"},
		{"export --data DATA --bed 1 --unit South --out OUT/a.edf", 0, "a.edf"},
		{"export --data DATA --bed 2 --format wfdb --out OUT/bed_2", 0, "several stays"},
		{"analyze OUT/bed_2.hea --format csv", 0, "time_s"},
		{"export --data DATA --bed 2 --format wfdb --out OUT/bed4.night", 0, "bed4_night_"},
		{"export --data DATA --bed 2 --format wfdb --out OUT/Süd4", 0, "S_d4_"},
		{"export --data DATA --bed 2 --stay last --format wfdb --out OUT/Söd4", 0, "Söd4.hea"},
		{"analyze OUT/bed4.night --format csv", 0, "time_s"},
		{"analyze OUT/Süd4.hea --format csv", 0, "time_s"},
		{"export --data DATA --list", 0, "next"},
		{"export --data DATA --bed 1 --format csv --out -", 1, `"1" (North), "1" (South); choose with --unit`},
		{"export --data DATA --bed 9 --format csv --out -", 1, `"2" (North)`},
		{"export --data DATA --bed 2 --stay other --format csv --out -", 1, "--list"},
		{"export --data DATA --bed 2 --from 2030-01-01 --out OUT/kept.csv", 1, "recorded in this time"},
		{"export --data DATA --bed 2 --format csv --out OUT", 1, "is a folder"},
		{"export --data DATA --bed 2 --format csv --out OUT/no/a.csv", 1, "no such file"},
		{"export --data DATA --bed 2 --format csv --out DATA/record.db", 1, "the record itself"},
		{"export --data OUT --bed 2 --format csv --out -", 1, "give --data"},
		{"export --data DATA --bed 2 --out OUT/a", 2, "--format"},
		{"export --data DATA --bed 2 --format pdf --out OUT/a", 2, "pdf"},
		{"export --data DATA --bed 2 --from noon --out OUT/a.csv", 2, "no time"},
		{"backup --data DATA --out OUT/copy", 0, "and the users"},
		{"backup --data DATA --out OUT/copy", 1, "exists already"},
		{"export --data OUT/copy --bed 2 --format csv --out -", 0, "\n1,93,"},
	} {
		args := strings.Fields(c.line)
		for i := range args {
			args[i] = strings.NewReplacer("DATA", data, "OUT", out).Replace(args[i])
		}
		var said strings.Builder
		if status := execute(t.Context(), args, console{nil, &said, &said}); status != c.status || !strings.Contains(said.String(), c.says) {
			t.Errorf("%s: exit %d:\n%s", c.line, status, &said)
		}
	}
	// wfdb-python takes no other names in a header, and two records must not share a file.
	samples, _ := filepath.Glob(filepath.Join(out, "S*.dat"))
	header, _ := os.ReadFile(filepath.Join(out, "Süd4.hea"))
	if len(samples) != 2 || !regexp.MustCompile(`^[-\w]+ .*\n[-\w]+\.dat `).Match(header) {
		t.Errorf("got the files %q and the header:\n%s", samples, header)
	}
	left, _ := filepath.Glob(filepath.Join(out, ".*"))
	if text, _ := os.ReadFile(kept); string(text) != "as it was" || len(left) > 0 {
		t.Errorf("a failed export left %q and %v", text, left)
	}
}
