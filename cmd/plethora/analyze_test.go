package main

import (
	"encoding/csv"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"plethora/internal/testenv"
)

// analyzed is what one run of the command gave.
type analyzed struct {
	status   int
	out, err string
}

func analyzeFile(t *testing.T, path string, flags ...string) analyzed {
	t.Helper()
	var out, err strings.Builder
	status := execute(t.Context(), append([]string{"analyze", path}, flags...), console{out: &out, err: &err})
	return analyzed{status, out.String(), err.String()}
}

func tempRecording(t *testing.T, name, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

// analyzeShared returns the CSV's cells by column, having checked that no second is missing.
func analyzeShared(t *testing.T, name string, flags ...string) map[string][]string {
	t.Helper()
	run := analyzeFile(t, testenv.Shared(t, "data/"+name), append(flags, "--format", "csv")...)
	rows, err := csv.NewReader(strings.NewReader(run.out)).ReadAll()
	if run.status != 0 || err != nil {
		t.Fatalf("%s: exit %d, %v: %s", name, run.status, err, run.err)
	}
	columns := map[string][]string{}
	for second, row := range rows[1:] {
		if row[0] != strconv.Itoa(second) {
			t.Fatalf("%s: row %d is at %s s", name, second, row[0])
		}
		for i, cell := range row {
			columns[rows[0][i]] = append(columns[rows[0][i]], cell)
		}
	}
	return columns
}

func TestAnalyzeAlarmsAtTheCrossingsOfARealDesaturation(t *testing.T) {
	for name, crossing := range map[string]int{"1": 404, "3": 386, "5": 314} {
		path := "files/hypoxia-trend-" + name + ".csv"
		got := analyzeShared(t, path, "--column", "spo2=SpO2 5", "--set", "spo2_low=88", "--set", "alarm_delay=0s")
		start := slices.IndexFunc(got["alarms"], func(alarms string) bool { return slices.Contains(strings.Fields(alarms), "spo2_low") })
		if start < crossing || start > crossing+2 {
			t.Errorf("%s: spo2_low starts at %d s, want %d", path, start, crossing)
		}
		if run := analyzeFile(t, testenv.Shared(t, "data/"+path)); run.status != 1 || run.out != "" || !strings.Contains(run.err, `"SpO2 5"`) || !strings.Contains(run.err, "--column") {
			t.Errorf("%s without --column: %+v", path, run)
		}
	}
}

func TestAnalyzeGivesTheKnownAnswers(t *testing.T) {
	fifth := []string{"--column", "spo2=SpO2 5"}
	for _, c := range []struct {
		name, column string
		quantile     float64
		low, high    float64
		flags        []string
	}{
		{"files/smartcare.csv", "ratio", 0.5, 0.65, 0.71, nil},
		{"files/smartcare.csv", "pulse_rate", 0.5, 66, 83, nil},
		{"files/smartcare.csv", "spo2", 0.5, 93, 98, []string{"--column", "spo2=SPO2_PCT"}},
		{"files/hypoxia-trend-1.csv", "spo2", 0, 67, 67, fifth},
		{"files/hypoxia-trend-3.csv", "spo2", 0, 70, 70, fifth},
		{"files/hypoxia-trend-5.csv", "spo2", 0, 68, 68, fifth},
		{"files/contec-export.csv", "spo2", 1, 98, 98, nil},
		{"files/contec-export.csv", "pulse_rate", 1, 132, 132, nil},
		{"files/PulseOximetry3.EDF", "spo2", 0, 89, 89, nil},
		{"files/Discontinuous2.edf", "pulse_rate", 1, 97, 97, nil},
		{"files/annotations_and_signals2.edf", "spo2", 0, 84, 84, nil},
		{"files/a103l.hea", "pulse_rate", 0.5, 120, 132, nil},
		{"files/v102s.hea", "pulse_rate", 0.5, 98, 110, nil}, // its ECG has 14 beats in the first 8 s
		{"files/041s.hea", "pulse_rate", 0.5, 90, 100, nil},
		{"devices/max30102-25hz.csv", "pulse_rate", 0.5, 60, 68, []string{"--rate", "25"}},
		{"devices/max30102-25hz.csv", "ratio", 0.5, 0.33, 0.47, []string{"--rate", "25"}},
		{"devices/nellcor-n560.txt", "spo2", 0, 73, 73, []string{"--device", "nellcor"}},
	} {
		var values []float64
		for _, cell := range analyzeShared(t, c.name, c.flags...)[c.column] {
			if v, err := strconv.ParseFloat(cell, 64); err == nil {
				values = append(values, v)
			}
		}
		slices.Sort(values)
		if len(values) == 0 {
			t.Errorf("%s has no %s", c.name, c.column)
		} else if got := values[int(c.quantile*float64(len(values)-1))]; got < c.low || got > c.high {
			t.Errorf("%s: quantile %g of %s is %g, want %g to %g", c.name, c.quantile, c.column, got, c.low, c.high)
		}
	}
}

func TestAnalyzeKeepsTimeAndAlarmsRunningThroughAGap(t *testing.T) {
	got := analyzeShared(t, "files/Discontinuous2.edf")
	if len(got["spo2"]) != 15840 || got["spo2"][2723] == "" || got["spo2"][5631] == "" {
		t.Fatalf("got %d rows", len(got["spo2"]))
	}
	for second := 2724; second < 5631; second++ {
		if got["spo2"][second] != "" || got["reason"][second] != "gap" || second > 2724+30 && !strings.Contains(got["alarms"][second], "data_not_current") {
			t.Fatalf("second %d has SpO2 %q, reason %q and alarms %q", second, got["spo2"][second], got["reason"][second], got["alarms"][second])
		}
	}
}

func TestAnalyzeUsesNoLaterSample(t *testing.T) {
	path := testenv.Shared(t, "data/files/smartcare.csv")
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	whole, lines := analyzeFile(t, path, "--format", "csv"), strings.SplitAfter(string(text), "\n")
	for _, seconds := range []int{7, 45} {
		// The file ends within a row. Its gap, after 2 s, adds a second.
		part := analyzeFile(t, tempRecording(t, "cut.csv", strings.Join(lines[:1+100*seconds], "")+"12"), "--format", "csv")
		if part.status != 1 || !strings.Contains(part.err, "cut off") || strings.Count(part.out, "\n") != seconds+3 || !strings.HasPrefix(whole.out, part.out) {
			t.Errorf("cut at %d s: %+v", seconds, part)
		}
	}
}

func TestAnalyzeFormats(t *testing.T) {
	path := tempRecording(t, "night.csv", "time,spo2,pulse\n0,97.25,60\n1,85,61\n2,0,0\n4,96,62\n")
	const wantCSV = "time_s,spo2,pulse_rate,perfusion_index,ratio,spo2_quality,pulse_quality,reason,alarms,respiration_rate,respiration_quality,respiration_reason\n" +
		"0,97.25,60,,,good,good,,,,none,no_waveform\n1,85,61,,,good,good,,spo2_low,,none,no_waveform\n" +
		"2,,,,,none,none,searching,spo2_low,,none,no_waveform\n3,,,,,none,none,gap,spo2_low,,none,gap\n"
	if run := analyzeFile(t, path, "--format", "csv", "--set", "alarm_delay=0s"); !strings.HasPrefix(run.out, wantCSV) || run.err != "" {
		t.Errorf("got %+v", run)
	}

	var got struct {
		Rows    []map[string]any
		Columns map[string]string
		Summary struct {
			SpO2   struct{ Lowest, Median, Highest float64 }
			Alarms []map[string]any
		}
	}
	if err := json.Unmarshal([]byte(analyzeFile(t, path, "--format", "json", "--set", "alarm_delay=0s").out), &got); err != nil {
		t.Fatal(err)
	}
	text := fmt.Sprint(len(got.Rows), got.Rows[0]["spo2"], got.Rows[3]["spo2"], got.Rows[1]["alarms"], got.Columns, got.Summary.SpO2, got.Summary.Alarms[0]["from_s"])
	if want := "5 97.25 <nil> [spo2_low] map[pulse:pulse spo2:spo2 time:time] {85 96 97.3} 1"; text != want {
		t.Errorf("got %s, want %s", text, want)
	}

	summary := analyzeFile(t, testenv.Shared(t, "data/devices/max30102-25hz.csv"), "--rate", "25").out
	for _, want := range []string{`25 Hz, red="red", ir="ir"`, "generic is not validated", "not a certified medical device", "% SpO2"} {
		if !strings.Contains(summary, want) {
			t.Errorf("the summary lacks %q:\n%s", want, summary)
		}
	}
}

func TestAnalyzeTakesAProfilesFile(t *testing.T) {
	profile := tempRecording(t, "probe.yaml", "name: dim\ncurve: [100, -25]\nprovenance: made up for a test\n")
	got := analyzeShared(t, "files/smartcare.csv", "--probe", profile)
	at := slices.Index(got["spo2_quality"], "good")
	spo2, _ := strconv.ParseFloat(got["spo2"][at], 64)
	ratio, _ := strconv.ParseFloat(got["ratio"][at], 64)
	if off := spo2 - (100 - 25*ratio); off < -0.2 || off > 0.2 {
		t.Errorf("R %g gave SpO2 %g", ratio, spo2)
	}
}

func TestAnalyzeTellsWrongUsageFromFailure(t *testing.T) {
	path := tempRecording(t, "night.csv", "time,spo2\n0,97\n1,96\n")
	for flags, want := range map[string]int{
		"--format xml": 2, "--rate 0": 2, "--rate 1e9": 2, "--column blue=x": 2, "--column spo2": 2, "--set colour=red": 2,
		"--set spo2_low=101": 2, "--preset cat": 2, "--probe odd": 2, "--device odd": 2, "--device text --column ir=x": 2,
		"--column spo2=x": 1, "--rate 50": 1, "--probe absent.yaml": 1, "--device nonin": 1,
	} {
		if run := analyzeFile(t, path, strings.Fields(flags)...); run.status != want || run.out != "" || run.err == "" {
			t.Errorf("%s: got %+v, want exit %d", flags, run, want)
		}
	}
}
