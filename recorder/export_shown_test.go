package recorder

import (
	"bytes"
	"fmt"
	"math"
	"os"
	"strings"
	"testing"
	"time"

	"plethora/acquisition/device"
	"plethora/acquisition/recording"
	"plethora/acquisition/simulator"
	"plethora/contracts"
	"plethora/internal/testenv"
)

// values keeps a row's time, SpO2, pulse rate and their qualities.
func values(row string) string {
	cells := strings.Split(row, ",")
	return strings.Join(append(cells[:3:3], cells[5:7]...), ",")
}

func TestExportsKeepDoubtfulValuesAndNoteWhatIsMissing(t *testing.T) {
	log, err := device.OpenLog("nellcor", testenv.Shared(t, "data/devices/nellcor-n560.txt"), 0)
	must(t, err)
	r := start(t, t.TempDir(), Config{})
	shown := show(t, r, framesOf(t, log, 1000))
	if !strings.Contains(strings.Join(shown, ""), "questionable") {
		t.Fatal("the log has no doubtful value")
	}
	for _, format := range []string{"edf", "wfdb"} {
		path, _ := exportBed(t, r, ExportOptions{Format: format})
		got := show(t, nil, framesOf(t, openFile(t, path), 1000))
		for i, want := range shown {
			if i >= len(got) || values(got[i]) != values(want) {
				t.Fatalf("%s: second %d was shown as %q; got %q", format, i, want, got[min(i, len(got)-1):][0])
			}
		}
	}

	text, signals := readWithEDFlib(t, r, ExportOptions{Format: "edf"})
	spo2, quality, noted := signals[0], signals[2], map[int]string{}
	for line := range strings.Lines(text) {
		var from, lasts int
		var state string
		if _, err := fmt.Sscanf(line, "note %d %d SpO2 %s", &from, &lasts, &state); err == nil {
			for second := from; second < from+lasts; second++ {
				noted[second] = strings.TrimSuffix(state, ":")
			}
		}
	}
	for second, row := range shown {
		cells := strings.Split(row, ",")
		want := map[string]string{"good": cells[1] + " 2 ", "questionable": cells[1] + " 1 questionable", "none": "0 0 missing"}[cells[5]]
		if got := fmt.Sprintf("%g %g %s", spo2[second], quality[second], noted[second]); got != want {
			t.Errorf("second %d: EDFlib finds %q, want %q", second, got, want)
		}
	}
	path, _ := exportBed(t, r, ExportOptions{Format: "wfdb"})
	header, err := os.ReadFile(path)
	must(t, err)
	if got, want := bytes.Count(header, []byte("SpO2 missing")), strings.Count(text, "SpO2 missing"); got != want || !strings.Contains(text, "probe_disconnected") {
		t.Errorf("the WFDB header notes %d missing stretches, and the EDF file has:\n%s", got, text)
	}
}

func TestTheBreathingSignalsComeLast(t *testing.T) {
	patient, err := simulator.New(simulator.Config{})
	must(t, err)
	r := start(t, t.TempDir(), Config{})
	show(t, r, framesOf(t, patient, 5))
	path, _ := exportBed(t, r, ExportOptions{Format: "wfdb"})
	header, err := os.ReadFile(path)
	must(t, err)
	var labels []string
	for line := range strings.Lines(string(header)) {
		if fields := strings.Fields(line); len(fields) > 8 && strings.HasSuffix(fields[0], ".dat") {
			labels = append(labels, strings.Join(fields[8:], " "))
		}
	}
	const want = "Red, IR, Shown SpO2, Shown pulse, SpO2 quality, Pulse quality, Shown breathing, Resp quality"
	if got := strings.Join(labels, ", "); got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestExportsOfWavesHoldTheNumbersThatWereShown(t *testing.T) {
	patient, err := simulator.New(simulator.Config{Rate: 99.63})
	must(t, err)
	r := start(t, t.TempDir(), Config{})
	must(t, r.AddFrames(t.Context(), "ward", framesOf(t, patient, 19.7)))
	for second := range int64(20) {
		must(t, r.AddReadings(t.Context(), "ward", []contracts.Reading{reading("1", "", second, 70+float64(second))}))
	}
	for _, format := range []string{"edf", "wfdb"} {
		path, _ := exportBed(t, r, ExportOptions{Format: format})
		file, err := recording.Open(path, recording.Options{Columns: map[string]string{"spo2": "Shown SpO2"}})
		must(t, err)
		for second := range 20 {
			f, err := file.Next()
			must(t, err)
			if got := f.Reported[0].SpO2; got.Value != float64(70+second) || got.Quality != contracts.Good {
				t.Errorf("%s: second %d has %+v", format, second, got)
			}
		}
		must(t, file.Close())
	}
}

func TestAnEDFExportKeepsItsLengthAndItsStart(t *testing.T) {
	const seconds, late = 102, 345678 * time.Microsecond
	for _, rate := range []float64{99.63, 62.5, 25.146, 100.004} {
		patient, err := simulator.New(simulator.Config{Rate: rate})
		must(t, err)
		frames := framesOf(t, patient, seconds-0.3)
		for i := range frames {
			frames[i].Epoch, frames[i].Captured = frames[i].Epoch.Add(late), frames[i].Captured.Add(late)
		}
		r := start(t, t.TempDir(), Config{})
		must(t, r.AddFrames(t.Context(), "ward", frames))
		for second := range int64(seconds) {
			one := reading("1", "", second, 50+float64(second%50))
			one.Epoch, one.Captured = one.Epoch.Add(late), one.Captured.Add(late)
			must(t, r.AddReadings(t.Context(), "ward", []contracts.Reading{one}))
		}

		path, _ := exportBed(t, r, ExportOptions{Format: "edf"})
		file, err := recording.Open(path, recording.Options{Columns: map[string]string{"spo2": "Shown SpO2"}})
		must(t, err)
		for second := range seconds {
			f, err := file.Next()
			must(t, err)
			if f.Reported[0].SpO2.Value != float64(50+second%50) || f.Epoch != morning.Add(late) {
				t.Fatalf("%g Hz: second %d has %+v, from %v", rate, second, f.Reported[0].SpO2, f.Epoch.Time())
			}
		}
		must(t, file.Close())
		if got := framesOf(t, openFile(t, path), 1)[0].Rate; math.Abs(got/rate-1) > 1e-6 {
			t.Errorf("%g Hz became %g Hz", rate, got)
		}
		text, signals := readWithEDFlib(t, r, ExportOptions{Format: "edf"})
		if length := float64(len(signals[0])) / rate; length < seconds-0.01 || length > seconds+1 || !strings.Contains(text, "fraction 0.345678") {
			t.Errorf("%g Hz: EDFlib finds %g s, and\n%s", rate, length, text)
		}
	}
}
