package recorder

import (
	"bytes"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"plethora/acquisition"
	"plethora/acquisition/recording"
	"plethora/acquisition/simulator"
	"plethora/contracts"
	"plethora/internal/testenv"
	"plethora/study"
)

// exportBed exports all of bed 1, and returns the path of the file to open.
func exportBed(t *testing.T, r *Recorder, options ExportOptions) (path string, remarks []string) {
	t.Helper()
	must(t, r.Commit(t.Context()))
	stays, err := r.staysAt(t.Context(), "ward", "1")
	must(t, err)
	dir := t.TempDir()
	options.Name = "out"
	remarks, err = r.Export(t.Context(), stays, options, func(extension string) (io.Writer, error) {
		path = filepath.Join(dir, options.Name+extension)
		file, err := os.Create(path)
		t.Cleanup(func() { file.Close() })
		return file, err
	})
	must(t, err)
	return path, remarks
}

func framesOf(t *testing.T, source acquisition.Reader, seconds float64) (frames []contracts.Frame) {
	t.Helper()
	defer source.Close()
	for {
		f, err := source.Next()
		if errors.Is(err, io.EOF) || float64(f.Index) >= seconds*f.Rate && err == nil {
			return frames
		}
		must(t, err)
		f.Bed, f.Epoch, f.Captured = "1", morning, morning+microseconds(f.Index+f.Count-1, f.Rate)
		frames = append(frames, f)
	}
}

func openFile(t *testing.T, path string) acquisition.Reader {
	t.Helper()
	source, err := recording.Open(path, recording.Options{})
	must(t, err)
	return source
}

// replayed is a reader of frames in memory.
type replayed struct{ frames []contracts.Frame }

func (r *replayed) Device() contracts.Device { return contracts.Device{} }
func (r *replayed) Close() error             { return nil }
func (r *replayed) Next() (f contracts.Frame, err error) {
	if len(r.frames) == 0 {
		return f, io.EOF
	}
	f, r.frames = r.frames[0], r.frames[1:]
	return f, nil
}

// show analyses frames and, given a recorder, records them with their readings.
func show(t *testing.T, r *Recorder, frames []contracts.Frame) (rows []string) {
	t.Helper()
	if r != nil {
		must(t, r.AddFrames(t.Context(), "ward", frames))
	}
	must(t, study.Analyze(&replayed{frames}, study.AnalyzeOptions{}, func(row study.Row) error {
		row.Alarms = nil
		rows = append(rows, fmt.Sprint(row.Simulated, " ", string(row.AppendCSV(nil))))
		if r == nil {
			return nil
		}
		one := reading("1", "", row.Second, 0)
		one.Vitals[0], one.Simulated = row.Vitals, row.Simulated
		return r.AddReadings(t.Context(), "ward", []contracts.Reading{one})
	}))
	return rows
}

func simulate(t *testing.T, config simulator.Config) []contracts.Frame {
	patient, err := simulator.New(config)
	must(t, err)
	return framesOf(t, patient, 60)
}

func TestAnExportAnalysedAgainGivesTheReadingsShown(t *testing.T) {
	shared := func(name string) func(*testing.T) []contracts.Frame {
		return func(t *testing.T) []contracts.Frame {
			return framesOf(t, openFile(t, testenv.Shared(t, "data/"+name)), 700)
		}
	}
	for name, source := range map[string]func(*testing.T) []contracts.Frame{
		"simulated, with gaps": func(t *testing.T) []contracts.Frame {
			return slices.Delete(slices.Delete(simulate(t, simulator.Config{}), 150, 190), 81, 84)
		},
		"62.5 Hz":      func(t *testing.T) []contracts.Frame { return simulate(t, simulator.Config{Rate: 62.5}) },
		"wide light":   shared("files/smartcare.csv"),
		"scaled pleth": shared("scored/icu/icu03.hea"),
		"invalid ones": shared("files/v102s.hea"),
	} {
		t.Run(name, func(t *testing.T) {
			r := start(t, t.TempDir(), Config{})
			want := show(t, r, source(t))
			for _, format := range []string{"edf", "wfdb"} {
				path, _ := exportBed(t, r, ExportOptions{Format: format})
				got := show(t, nil, framesOf(t, openFile(t, path), math.Inf(1)))
				if len(got) < len(want) || !strings.Contains(strings.Join(want, ""), "good") {
					t.Fatalf("%s: %d rows of %d", format, len(got), len(want))
				}
				for i := range want {
					if got[i] != want[i] {
						t.Errorf("%s: got %q, shown was %q", format, got[i], want[i])
						break
					}
				}
			}
		})
	}
}

func TestAnOximetersOwnNumbersReadBack(t *testing.T) {
	for _, rate := range []int64{1, 60} {
		r := start(t, t.TempDir(), Config{})
		var frames []contracts.Frame
		for second := range int64(20) {
			f := frame("1", second*rate, rate)
			f.Rate, f.Captured = float64(rate), morning+microseconds(f.Index+rate-1, float64(rate))
			f.Finished, f.Reported = true, reading("1", "", second, 90+float64(second)/10).Vitals
			f.Pleth, f.Red, f.IR = f.Red, nil, nil
			if rate == 1 {
				f.Pleth = nil
			}
			frames = append(frames, f)
		}
		show(t, r, frames)
		for _, format := range []string{"edf", "wfdb"} {
			path, _ := exportBed(t, r, ExportOptions{Format: format})
			if got := show(t, nil, framesOf(t, openFile(t, path), 100)); len(got) < 20 || !strings.HasPrefix(got[13], "true 13,91.3,73,") {
				t.Errorf("%s at %d Hz: got %q", format, rate, got)
			}
		}
	}
}

func TestAPeriodWithoutAnyValueExports(t *testing.T) {
	r := start(t, t.TempDir(), Config{})
	var frames []contracts.Frame
	for second := range int64(20) {
		f := frame("1", second, 1)
		f.Rate, f.Captured, f.Red, f.IR = 1, at(float64(second)), nil, nil
		f.Finished, f.Reported = true, []contracts.Vitals{{Second: second, Reason: contracts.ReasonProbeOff}}
		frames = append(frames, f)
	}
	show(t, r, frames)
	for _, format := range []string{"edf", "wfdb"} {
		path, _ := exportBed(t, r, ExportOptions{Format: format})
		rows := show(t, nil, framesOf(t, openFile(t, path), 100))
		if len(rows) < 20 || slices.ContainsFunc(rows, func(row string) bool { return !strings.Contains(row, ",,,,,none,none,") }) {
			t.Errorf("%s: got %q", format, rows)
		}
	}
}

func TestABedDayTakesAtMost25MB(t *testing.T) {
	frames := framesOf(t, openFile(t, testenv.Shared(t, "data/files/smartcare.csv")), 700)
	var shown []contracts.Vitals
	must(t, study.Analyze(&replayed{frames}, study.AnalyzeOptions{}, func(row study.Row) error {
		shown = append(shown, row.Vitals)
		return nil
	}))
	// A few beds are committed often, thousands every ten seconds.
	for _, period := range []int64{2, 10} {
		const beds = 12
		r := start(t, t.TempDir(), Config{})
		empty, second := fileSize(t, r), int64(0)
		for _, f := range frames {
			for bed := range beds {
				f.Bed, f.Stay = fmt.Sprint("Bed ", bed), strings.Repeat("s", 26)
				must(t, r.AddFrames(t.Context(), "ward", []contracts.Frame{f}))
			}
			for ; second < int64(f.Elapsed().Seconds()); second++ {
				for bed := range beds {
					one := reading(fmt.Sprint("Bed ", bed), f.Stay, second, 0)
					one.Vitals[0] = shown[min(int(second), len(shown)-1)]
					one.Vitals[0].Second = second
					must(t, r.AddReadings(t.Context(), "ward", []contracts.Reading{one}))
				}
				if second%period == 0 {
					must(t, r.Commit(t.Context()))
				}
			}
		}
		must(t, r.Commit(t.Context()))
		perDay := float64(fileSize(t, r)-empty) / beds / float64(second) * day / megabyte
		if t.Logf("a commit every %d s: %.1f MB a bed-day", period, perDay); perDay > 25 {
			t.Fail()
		}
	}
}

// twoStays records Ada, a gap, then Bo on a new epoch that begins between two seconds.
func twoStays(t *testing.T) *Recorder {
	r := start(t, t.TempDir(), Config{})
	monitor(t, r, "1", "", 0, 5)
	monitor(t, r, "1", "", 7, 10)
	for second := range int64(3) {
		f, one := frame("1", second*100, 100), reading("1", "b", second, 88)
		for _, s := range []*contracts.Stamp{&f.Stamp, &one.Stamp} {
			s.Stay, s.Epoch, s.Captured = "b", at(20.3), s.Captured+20_300_000
		}
		f.Red[7] = 9_000_001
		must(t, r.AddFrames(t.Context(), "ward", []contracts.Frame{f}))
		must(t, r.AddReadings(t.Context(), "ward", []contracts.Reading{one}))
	}
	low := &contracts.Alarm{ID: "x", Condition: contracts.SpO2Low, Priority: contracts.Medium}
	happen(t, r,
		contracts.Event{Type: contracts.Admitted, At: at(0), Patient: ada},
		contracts.Event{Type: contracts.AlarmStarted, At: at(2.25), Alarm: low},
		contracts.Event{Type: contracts.AlarmEnded, At: at(4.25), Alarm: low},
		contracts.Event{Type: contracts.Admitted, At: at(20), Stay: "b", Patient: bo})
	return r
}

func TestCSVShowsGapsAlarmsAndWhoseEachRowIs(t *testing.T) {
	path, _ := exportBed(t, twoStays(t), ExportOptions{Format: "csv"})
	data, err := os.ReadFile(path)
	must(t, err)
	rows, err := csv.NewReader(bytes.NewReader(data)).ReadAll()
	must(t, err)
	if !bytes.HasPrefix(data, []byte(strings.TrimSpace(study.CSVHeader))) || len(rows) != 24 {
		t.Fatalf("got %s", data)
	}
	for second, want := range map[int]string{
		1:  "1|97|71|2.5|0.52|good|good|||2026-03-01T08:00:01.000Z|true||H 123|Ádá Quillfeather||none|not_measured",
		2:  "2|97|72|2.5|0.52|good|good||spo2_low|2026-03-01T08:00:02.000Z|true||H 123|Ádá Quillfeather||none|not_measured",
		3:  "3|97|73|2.5|0.52|good|good||spo2_low|2026-03-01T08:00:03.000Z|true||H 123|Ádá Quillfeather||none|not_measured",
		4:  "4|97|74|2.5|0.52|good|good|||2026-03-01T08:00:04.000Z|true||H 123|Ádá Quillfeather||none|not_measured",
		5:  "5|||||none|none|gap||2026-03-01T08:00:05.000Z|true|||||none|gap",
		21: "21|88|71|2.5|0.52|good|good|||2026-03-01T08:00:21.300Z|true|b|'=1+1|Bo Marsh;'@SUM(A1)\n'-x||none|not_measured",
	} {
		if got := strings.Join(rows[second+1][:len(rows[0])-len(storyColumns)-1], "|"); got != want {
			t.Errorf("got  %q\nwant %q", got, want)
		}
	}
}

func TestCSVListsAlarmsAsAnalyzeDoes(t *testing.T) {
	r := start(t, t.TempDir(), Config{})
	must(t, r.AddFrames(t.Context(), "ward", []contracts.Frame{frame("1", 0, 100)}))
	monitor(t, r, "1", "", 1, 7)
	deep := contracts.Alarm{ID: "x", Condition: contracts.SpO2VeryLow, Priority: contracts.High}
	latched := deep
	latched.Latched = true
	happen(t, r,
		contracts.Event{Type: contracts.AlarmStarted, At: at(0.99), Alarm: &contracts.Alarm{ID: "y", Condition: contracts.PulseHigh, Priority: contracts.Medium}},
		contracts.Event{Type: contracts.AlarmStarted, At: at(2.3), Alarm: &deep},
		contracts.Event{Type: contracts.AlarmLatched, At: at(2.99), Alarm: &latched},
		contracts.Event{Type: contracts.AlarmChanged, At: at(5), Alarm: &deep},
		contracts.Event{Type: contracts.AlarmLatched, At: at(6.1), Alarm: &latched})
	path, _ := exportBed(t, r, ExportOptions{Format: "csv"})
	data, err := os.ReadFile(path)
	must(t, err)
	var got []string
	for line := range strings.Lines(string(data)) {
		cells := strings.Split(line, ",")
		got = append(got, cells[0]+" "+cells[7]+cells[8])
	}
	const all = "spo2_very_low spo2_low pulse_high"
	if want := []string{"0 searching", "1 pulse_high", "2 " + all, "3 pulse_high", "4 pulse_high", "5 " + all, "6 pulse_high"}; !slices.Equal(got[1:], want) {
		t.Errorf("got %q", got)
	}
}

func TestAFileNamesOnlyItsOnePatientAndOnlyIfAsked(t *testing.T) {
	r := twoStays(t)
	for options, named := range map[ExportOptions]bool{
		{Format: "edf", To: at(15)}: true, {Format: "wfdb", To: at(15)}: true, {Format: "edf"}: false, {Format: "wfdb"}: false,
		{Format: "csv", Anonymous: true}: false, {Format: "edf", To: at(15), Anonymous: true}: false, {Format: "wfdb", To: at(15), Anonymous: true}: false,
	} {
		path, _ := exportBed(t, r, options)
		data, err := os.ReadFile(path)
		must(t, err)
		if got := bytes.Contains(data, []byte(ada.Family)); got != named || bytes.Contains(data, []byte("Marsh")) || !named && bytes.Contains(data, []byte("1950")) {
			t.Errorf("%+v: names the patient: %v", options, got)
		}
	}
}

func TestAWrongClockDoesNotAskForAFileOfYears(t *testing.T) {
	r := start(t, t.TempDir(), Config{})
	early := frame("1", 0, 100)
	early.Epoch, early.Captured = 5e6, 5.99e6
	must(t, r.AddFrames(t.Context(), "ward", []contracts.Frame{early, frame("1", 0, 100)}))
	path, remarks := exportBed(t, r, ExportOptions{Format: "edf"})
	data, err := os.ReadFile(path)
	must(t, err)
	frames := framesOf(t, openFile(t, path), 1000)
	if last := frames[len(frames)-1]; last.Index/100 != 1+shortBreak || !bytes.Contains(data, []byte("The time here is 2026-03-01 08:00:00")) || !strings.Contains(remarks[0], "clock") {
		t.Errorf("the last frame is at %d; remarks: %q", last.Index, remarks)
	}
}

// edfDump prints what EDFlib, an independent and strict reader, finds in a file.
const edfDump = `
#include <stdio.h>
#include <edflib.h>
static struct edf_hdr_struct h;
static double v[100000];
int main(int argc, char **argv) {
	if (edfopen_file_readonly(argv[1], &h, EDFLIB_READ_ALL_ANNOTATIONS)) return printf("error %d\n", h.filetype), 1;
	printf("type %d patient %s|%s|%s start %d-%d-%d %d:%d\n", h.filetype, h.patientcode, h.patient_name, h.birthdate,
		h.startdate_year, h.startdate_month, h.startdate_day, h.starttime_hour, h.starttime_minute);
	printf("fraction %g\n", h.starttime_subsecond / 1e7);
	for (int s = 0; s < h.edfsignals; s++) {
		int n = edfread_physical_samples(h.handle, s, 100000, v);
		printf("signal");
		for (int i = 0; i < n; i++) printf(" %.9g", v[i]);
		printf("\n");
	}
	struct edf_annotation_struct a;
	for (int i = 0; !edf_get_annotation(h.handle, i, &a); i++) printf("note %g %s %s\n", a.onset / 1e7, a.duration, a.annotation);
	return 0;
}`

// readWithEDFlib exports bed 1, and returns what edfDump prints of it.
func readWithEDFlib(t *testing.T, r *Recorder, options ExportOptions) (text string, signals [][]float64) {
	t.Helper()
	if _, err := os.Stat("/usr/include/edflib.h"); err != nil {
		testenv.Missing(t, "EDFlib (Debian's libedf-dev)")
	}
	dump := filepath.Join(t.TempDir(), "dump")
	compile := exec.Command(testenv.Command(t, "cc"), "-x", "c", "-", "-o", dump, "-ledf")
	compile.Stdin = strings.NewReader(edfDump)
	if out, err := compile.CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, out)
	}
	path, _ := exportBed(t, r, options)
	out, err := exec.Command(dump, path).Output()
	if err != nil {
		t.Fatalf("%v: %s", err, out)
	}
	for line := range strings.Lines(string(out)) {
		numbers, isSignal := strings.CutPrefix(line, "signal")
		if !isSignal {
			text += line
			continue
		}
		values := make([]float64, strings.Count(numbers, " "))
		for i, number := range strings.Fields(numbers) {
			_, err := fmt.Sscan(number, &values[i])
			must(t, err)
		}
		signals = append(signals, values)
	}
	return text, signals
}

func TestEDFlibReadsTheExport(t *testing.T) {
	r := twoStays(t)
	text, _ := readWithEDFlib(t, r, ExportOptions{Format: "edf", To: at(15)})
	for _, want := range []string{"type 1 patient H 123|Ada Quillfeather|03 feb 1950 start 2026-3-1 8:0", "note 2.25 2 Alarm spo2_low (medium)", "note 5 2 No samples"} {
		if !strings.Contains(text, want) {
			t.Errorf("no %q in:\n%s", want, text)
		}
	}
	_, s := readWithEDFlib(t, r, ExportOptions{Format: "edf"})
	red, fine, ir, spo2 := s[0], s[1], s[2], s[3]
	if len(s) != 9 || red[333]+fine[333] != float64(lightAt(333)) || red[2007]+fine[2007] != 9_000_001 || ir[2150] != float64(3*lightAt(150)) || spo2[1] != 97 || spo2[5] != 0 || spo2[21] != 88 {
		t.Errorf("%d signals; red %v, infrared %v, SpO2 %v", len(s), red[333]+fine[333], ir[2150], spo2)
	}

	for _, scale := range []float32{1e-7, 0.37, 1e12} {
		r, f := start(t, t.TempDir(), Config{}), frame("1", 0, 100)
		for f.IR = nil; len(f.Red) > 0; f.Red = f.Red[1:] {
			f.Pleth = append(f.Pleth, (f.Red[0]-100500)*scale)
		}
		must(t, r.AddFrames(t.Context(), "ward", []contracts.Frame{f}))
		_, s := readWithEDFlib(t, r, ExportOptions{Format: "edf"})
		for i, want := range f.Pleth {
			if got := s[0][i] + s[1][i]; math.Abs(got-float64(want)) > 1e-5*float64(scale) {
				t.Fatalf("at a scale of %g, sample %d is %g, not %g", scale, i, got, want)
			}
		}
	}
}
