package acquisition_test

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"plethora/acquisition"
	"plethora/internal/probe"
	"plethora/internal/testenv"
	"plethora/internal/yamlfile"
)

func TestASourceSaysWhetherItAveragesByItself(t *testing.T) {
	dir := t.TempDir()
	if err := os.WriteFile(filepath.Join(dir, "numbers.csv"), []byte("time,spo2,pulse\n0,97,60\n1,97,61\n2,96,60\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	for text, want := range map[string]bool{
		"device: {driver: nonin, port: " + dir + "/absent}": true,
		"device: {driver: text, port: " + dir + "/absent}":  false,
		"recording: {file: " + dir + "/numbers.csv}":        true,
		"simulator: {}": false,
	} {
		var spec acquisition.Spec
		if err := yamlfile.Parse([]byte(text), "", &spec); err != nil {
			t.Fatal(err)
		}
		source, err := spec.Open("1", probe.Builtin()[probe.Generic])
		if err != nil {
			t.Fatal(err)
		}
		testenv.Eventually(t, time.Minute, "a frame", func() bool { return len(source.Take(time.Now(), nil)) > 0 })
		if source.Device().AveragingOnDevice != want {
			t.Errorf("%s: got %+v", text, source.Device())
		}
		source.Close()
	}
}

func TestARecordingsBadOptionGetsItsLine(t *testing.T) {
	for option, want := range map[string]string{
		"rate: -5":            "line 3: rate: -5 is out of range",
		"columns: {blue: ch}": `line 3: columns: "blue" is not a role`,
		"rate: 62.5":          "<nil>",
	} {
		err := yamlfile.Parse([]byte("recording:\n  file: a.csv\n  "+option), "", new(acquisition.Spec))
		if !strings.HasPrefix(fmt.Sprint(err), want) {
			t.Errorf("%s: got %v, want %s", option, err, want)
		}
	}
}
