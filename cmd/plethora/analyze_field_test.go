package main

import (
	"slices"
	"strconv"
	"strings"
	"testing"

	"plethora/internal/testenv"
)

func countCells(cells []string, value string) int {
	return len(slices.DeleteFunc(slices.Clone(cells), func(cell string) bool { return cell != value }))
}

func TestAnalyzeReadsPeoplesNumbersWithNoFlags(t *testing.T) {
	for _, name := range []string{
		"cpap-labels.edf", "philips-names.csv", "current-time.tsv", "unnamed-clock-column.csv", "spo2-passed-over.csv",
		"tick-counter-beside-clock.csv", "tick-counter-real-date.csv",
	} {
		got := analyzeShared(t, "field/"+name)
		seconds, low := len(got["spo2"]), countCells(got["spo2"], "84")
		if seconds < 120 || seconds > 121 || low < 39 || low > 41 || got["spo2"][60] != "84" || got["spo2"][20] != "96" || got["pulse_rate"][20] != "70" {
			t.Errorf("%s: %d s, of which %d at 84 %%: %q", name, seconds, low, got["spo2"])
		}
	}
	if got := analyzeShared(t, "field/cpap-labels.edf"); countCells(got["spo2"][:11], "") != 10 || countCells(got["pulse_rate"], "") != 10 {
		t.Errorf("got %q", got["spo2"])
	}
	if got := analyzeShared(t, "field/short-rows.csv"); countCells(got["spo2"][35:85], "") != 50 || countCells(got["spo2"], "96") != 70 {
		t.Errorf("got %q", got["spo2"])
	}
}

func TestAnalyzeReadsPeoplesWavesWithNoFlags(t *testing.T) {
	for name, want := range map[string]struct{ pulse, ratio float64 }{
		"prefixed-light.csv": {75, 0.8}, "tagged-packets.csv": {75, 0.6}, "headerless-wave.csv": {75, 0}, "startup-stamps.csv": {90, 0}, "startup-stamps-short.csv": {90, 0},
	} {
		got := analyzeShared(t, "field/"+name)
		if countCells(got["pulse_quality"], "good") < len(got["pulse_quality"])-10 {
			t.Errorf("%s: got %q", name, got["pulse_quality"])
		}
		for second, quality := range got["pulse_quality"] {
			pulse, _ := strconv.ParseFloat(got["pulse_rate"][second], 64)
			ratio, _ := strconv.ParseFloat(got["ratio"][second], 64)
			wrongRatio := want.ratio > 0 && got["spo2_quality"][second] == "good" && (ratio < want.ratio-0.02 || ratio > want.ratio+0.02)
			if quality == "good" && (pulse < want.pulse-1 || pulse > want.pulse+1) || wrongRatio {
				t.Errorf("%s: second %d has %g/min and R %g", name, second, pulse, ratio)
			}
		}
	}
}

func TestAnalyzeSaysWhatWasTakenAndWhatWasLeft(t *testing.T) {
	for name, want := range map[string]string{
		"short-rows.csv":                "50 rows count as missing",
		"spo2-passed-over.csv":          `Not used  "heart_rate"`,
		"prefixed-light.csv":            `"spo2" is not used`,
		"tick-counter-beside-clock.csv": `"RelativeTime" is not used as time`,
		"wave-named-hr.csv":             `--column "pleth=hr"`,
		"minute-numerics.csv":           "only every 60 s",
	} {
		if run := analyzeFile(t, testenv.Shared(t, "data/field/"+name)); !strings.Contains(run.out+run.err, want) {
			t.Errorf("%s: got %+v, want %s", name, run, want)
		}
	}
}

func TestAnalyzeLetsASlowNumberStandUntilTheNextIsDue(t *testing.T) {
	got := analyzeShared(t, "field/minute-numerics.csv")
	if low := countCells(got["spo2"], "84"); low != 300 || countCells(got["spo2_quality"], "good") != 1800 || strings.Contains(strings.Join(got["alarms"], ""), "data_not_current") {
		t.Errorf("%d s at 84 %%, and the alarms %q", low, slices.Compact(got["alarms"]))
	}
	lines := strings.Split(analyzeFile(t, tempRecording(t, "trend.csv", "time_s,spo2\n0,97\n60,97\n120,97\n240,97\n"), "--format", "csv").out, "\n")[1:]
	if strings.Contains(lines[179], "data_not_current") || !strings.Contains(lines[181], "data_not_current") || strings.Contains(lines[241], "data_not_current") {
		t.Errorf("around a missing minute: %q", []string{lines[179], lines[181], lines[241]})
	}
}
