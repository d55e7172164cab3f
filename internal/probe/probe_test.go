package probe

import (
	"bytes"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"plethora/contracts"
)

func TestBuiltinCurves(t *testing.T) {
	set, ratios := Builtin(), []float64{0.4, 0.5, 0.7, 1, 1.2, 1.5}
	curves := map[string][]float64{
		Generic:        {100, 97.5, 92.5, 85, 80, 72.5},
		"maxim-rd117":  {99.8, 98.8, 94.0, 80.1, 66.4, 39.0},
		"maxim-an6845": {99.1, 95.8, 89.2, 79.6, 73.4, 64.3},
	}
	if len(set) != len(curves) {
		t.Errorf("got %d profiles", len(set))
	}
	for name, want := range curves {
		p := set[name]
		if p.Validated || len(p.Claims) > 0 {
			t.Errorf("%s claims what no study has shown", name)
		}
		for i, ratio := range ratios {
			if got := SpO2(p, ratio); math.Abs(got-want[i]) > 0.05 {
				t.Errorf("%s at %g gives %g, want %g", name, ratio, got, want[i])
			}
		}
	}
}

func TestSpO2NeverRisesWithTheRatio(t *testing.T) {
	set := Builtin()
	set["turns up at 1.5"] = &contracts.Profile{Curve: []float64{120, -60, 20}}
	for name, p := range set {
		last := 100.0
		for ratio := 0.0; ratio < 12; ratio += 0.013 {
			got := SpO2(p, ratio)
			if got < 0 || got > last+0.01 {
				t.Fatalf("%s gives %g at %g, after %g", name, got, ratio, last)
			}
			last = got
		}
	}
}

func load(t *testing.T, text []byte) (*contracts.Profile, error) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "probe.yaml")
	if err := os.WriteFile(path, text, 0o600); err != nil {
		t.Fatal(err)
	}
	return Load(path)
}

func TestMistakesAreNamed(t *testing.T) {
	const head = "name: mine\nprovenance: a bench\n"
	for text, want := range map[string]string{
		head + "curve: [-25, 110]":                                                    "line 3",
		head + "curve: [-45.06, 30.354, 94.845]":                                      "the constant first",
		head + "curve: [1.1, -0.25]":                                                  "in percent",
		head + "curve: [110]":                                                         "coefficients",
		head + "curve: [110, .nan]":                                                   "line 3",
		head + "curve: [110, -25]\nvalid: true":                                       "valid",
		"name: mine\ncurve: [110, -25]":                                               "provenance",
		"provenance: a bench\ncurve: [110, -25]":                                      "name",
		head + "curve: [110, -25]\nred_nm: -660":                                      "wavelength",
		head + "curve: [110, -25]\nsite_hours: -1":                                    "site_hours",
		head + "curve: [110, -25]\nclaims: [{of: spo2, arms: 2, low: 100, high: 70}]": "low below high",
		head + "curve: [110, -25]\nclaims: [{of: spo3, arms: 2, low: 70, high: 100}]": "spo3",
	} {
		if _, err := load(t, []byte(text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want an error with %q", text, err, want)
		}
	}
}

func FuzzWhatLoadsCanBeWrittenAndLoadedAgain(f *testing.F) {
	f.Add([]byte("\ufeffname: Föhn\r\nprovenance: 'a: b'\r\ncurve: [110, -25]\r\nvalidated: true\r\nclaims: [{of: spo2, arms: 2, low: 70, high: 100}]"))
	f.Fuzz(func(t *testing.T, text []byte) {
		p, err := load(t, text)
		if err != nil {
			t.Skip()
		}
		var written bytes.Buffer
		if err := Write(&written, p); err != nil {
			t.Fatal(err)
		}
		again, err := load(t, written.Bytes())
		if len(p.Claims) == 0 {
			p.Claims = nil
		}
		if err != nil || !reflect.DeepEqual(again, p) {
			t.Fatalf("wrote %+v, read %+v, %v", p, again, err)
		}
	})
}
