package main

import (
	"encoding/json"
	"fmt"
	"os"
	"strings"
	"testing"
	"time"

	"plethora/acquisition/simulator"
	"plethora/internal/testenv"
)

func runEvidence(t *testing.T, want int, args ...string) string {
	t.Helper()
	var out, errs strings.Builder
	if got := execute(t.Context(), args, console{out: &out, err: &errs}); got != want {
		t.Fatalf("%v exits with %d, want %d: %s", args, got, want, &errs)
	}
	return out.String()
}

func saveEvidence(t *testing.T, name, text string) {
	t.Helper()
	if err := os.WriteFile(name, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
}

func TestAccuracyCommand(t *testing.T) {
	t.Chdir(t.TempDir())
	saveEvidence(t, "study.csv", "blood,spo2\n60,65\n80,85\n90,95\n")
	var got struct {
		Pairs           int
		Arms, Precision float64
		MeanBias        float64 `json:"mean_bias"`
		Verdict         string
	}
	out := runEvidence(t, 0, "accuracy", "study.csv", "--column", "reference=blood", "--range", "0-100", "--format", "json", "--html", "study.html")
	if err := json.Unmarshal([]byte(out), &got); err != nil || got.Pairs != 3 || got.Arms != 5 || got.MeanBias != 5 || got.Precision > 1e-9 || got.Verdict != "failed" {
		t.Errorf("%+v, %v", got, err)
	}
	if page, _ := os.ReadFile("study.html"); !strings.Contains(string(page), "Bland–Altman") {
		t.Error("the HTML report has no plot")
	}
	runEvidence(t, 1, "accuracy", "study.csv")
	for _, wrong := range []string{"--range=100-70", "--range=most", "--claim=5", "--column=blood=reference", "--reference-arms=-1", "--html=study.csv"} {
		runEvidence(t, 2, "accuracy", "study.csv", wrong)
	}
}

func TestACalibratedProfileReadsItsProbeRightly(t *testing.T) {
	t.Chdir(t.TempDir())
	var last string
	for seed, name := range []string{"a.csv", "b.csv"} {
		patient, err := simulator.New(simulator.Config{Seed: uint64(seed), Rate: 25, Curve: []float64{115, -35},
			Script: []simulator.Step{{At: time.Minute, Change: simulator.Change{SpO2: new(75.0)}}}})
		if err != nil {
			t.Fatal(err)
		}
		var text strings.Builder
		text.WriteString("red,ir,simulated\n")
		for range 4 * 120 {
			f, _ := patient.Next()
			for i := range f.IR {
				fmt.Fprintf(&text, "%g,%g,true\n", f.Red[i], f.IR[i])
			}
		}
		last = text.String()
		saveEvidence(t, name, last)
	}
	saveEvidence(t, "references.csv", "subject,time_s,sao2\na,55,97\na,115,75\nb,55,97\nb,115,75\n")
	calibrate := []string{"calibrate", "references.csv", "a.csv", "b.csv", "--rate=25", "--study-on-people=untrue"}
	runEvidence(t, 2, append(calibrate, "--out=a.csv")...)
	if out := runEvidence(t, 0, append(calibrate, "--out=finger.yaml")...); !strings.Contains(out, "NOT VALIDATED: its recordings are simulated") {
		t.Errorf("simulated data passed for a study:\n%s", out)
	}
	rows := strings.Split(runEvidence(t, 0, "analyze", "a.csv", "--rate=25", "--probe=finger.yaml", "--format=csv"), "\n")
	var second, spo2 float64
	if _, err := fmt.Sscanf(rows[110], "%g,%g", &second, &spo2); err != nil || spo2 < 74.5 || spo2 > 75.5 {
		t.Errorf("with the profile, 75 %% reads as %s (the generic curve gives 81)", rows[110])
	}

	// The simulator makes its light from the bed's curve, so a recording must show the profile in use.
	lines := strings.SplitAfter(last, "\n")
	saveEvidence(t, "low.csv", lines[0]+strings.Join(lines[25*80:], ""))
	saveEvidence(t, "ward.yaml", "probes: [finger.yaml]\nunits: [{name: w, beds: [{name: b, probe: finger, source: {recording: {file: low.csv, rate: 25}}}]}]")
	url, _, _, _ := monitoring(t, "run", "--config", "ward.yaml")
	testenv.Eventually(t, time.Minute, "75 % at the live bed", func() bool {
		spo2 := bedsAt(t, url)[0].SpO2
		return spo2 != nil && *spo2 > 74 && *spo2 < 76
	})
}
