package recording

import (
	"os"
	"path/filepath"
	"testing"
)

func TestANoteCannotMarkAnExportAsSimulated(t *testing.T) {
	for comment, want := range map[string]bool{
		"Plethora simulated": true,
		"At 1.00 s for 0.00 s: Note by Example: Plethora shows simulated full_scale=1": false,
	} {
		dir := t.TempDir()
		header := "a 1 1 3\na.dat 16 1/% 16 0 97 291 0 SpO2\n# " + comment + "\n"
		for name, text := range map[string]string{"a.hea": header, "a.dat": "a\x00a\x00a\x00"} {
			if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600); err != nil {
				t.Fatal(err)
			}
		}
		r, err := Open(filepath.Join(dir, "a.hea"), Options{})
		if err != nil {
			t.Fatal(err)
		}
		defer r.Close()
		if frame, err := r.Next(); err != nil || frame.Simulated != want {
			t.Errorf("%q: simulated is %t, %v", comment, frame.Simulated, err)
		}
	}
}
