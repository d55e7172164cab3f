package recording

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"plethora/internal/testenv"
)

func TestRealFiles(t *testing.T) {
	for _, c := range []struct {
		name    string
		options Options
		want    string // rate, columns, stretches, start
	}{
		{"files/smartcare.csv", Options{}, "100 map[ir:IR_ADC red:RED_ADC time:TIMESTAMP_MS] 0-"},
		{"files/smartcare.csv", columns("spo2=SPO2_PCT"), "100 map[perfusion:PERFUSION_INDEX pulse:PULSE_BPM spo2:SPO2_PCT time:TIMESTAMP_MS] 0-"},
		{"files/hypoxia-trend-1.csv", columns("spo2=SpO2 5"), "1 map[perfusion:PI 5 pulse:Pulse 5 spo2:SpO2 5 time:Time] 0-1089 1970"},
		{"files/contec-export.csv", Options{}, "1 map[pulse:PULSE spo2:SPO2 time:TIME] 0-2049 2025-07-05 16:59:23"},
		{"files/PulseOximetry3.EDF", Options{}, "0.25 map[pulse:HR spo2:SaO2] 0-2183 2023-08-26 05:52:59"},
		{"files/Discontinuous2.edf", Options{}, "0.25 map[pulse:HR spo2:SaO2] 0-2723 5631-11714 13656-15839 2023-08-26 02:05:23"},
		{"files/annotations_and_signals2.edf", Options{}, "4 map[spo2:SaO2] 0-899 2009-03-07 00:00:00"},
		{"files/a103l.mat", Options{}, "250 map[pleth:PLETH] 0-82499 1970"},
		{"files/041s.hea", Options{}, "125 map[pleth:PLETH] 0-1999 1994-10-26 08:26:04"},
		{"files/041s.hea", columns("pleth=III"), "500 map[pleth:III] 0-7999 1994"},
		{"devices/max30102-25hz.csv", Options{Rate: 25}, "25 map[ir:ir red:red] 0-999 1970"},
	} {
		read := readFile(t, testenv.Shared(t, "data/"+c.name), c.options).must(t)
		got := fmt.Sprint(read.Rate, " ", read.Columns, " ", read.stretches(), " ", read.frames[0].Epoch.Time().Format(time.DateTime))
		notes := slices.DeleteFunc(read.Notes, func(note string) bool { return strings.Contains(note, `"SPO2_PCT" is not used`) })
		if !strings.HasPrefix(got, c.want) || len(notes) > 0 || read.Progress != 0 && read.Progress < 0.99 {
			t.Errorf("%s: got %s with notes %q and progress %g, want %s", c.name, got, read.Notes, read.Progress, c.want)
		}
	}
}

func TestARealGapKeepsItsLength(t *testing.T) {
	var a, b, c, d int
	got := readFile(t, testenv.Shared(t, "data/files/smartcare.csv"), Options{}).must(t).stretches()
	if _, err := fmt.Sscanf(got+"\n", "%d-%d %d-%d\n", &a, &b, &c, &d); err != nil || c-b != 174 || d != 61445 {
		t.Errorf("got %s, want one step of 1.74 s and an end at 614.45 s", got)
	}
}

func TestAPlethThatOverflowsIsJoinedUp(t *testing.T) {
	got := readFile(t, strings.TrimSuffix(testenv.Shared(t, "data/files/v102s.hea"), ".hea"), Options{}).must(t)
	const span = 4096.0 / 1250
	last := 0.0
	for _, f := range got.frames {
		for _, v := range f.Pleth {
			if math.Abs(float64(v)-last) > span/2 {
				t.Fatalf("the pleth jumps from %g to %g near index %d", last, v, f.Index)
			}
			last = float64(v)
		}
	}
	if !strings.Contains(fmt.Sprint(got.Notes), "overflows") || got.Length != 5*time.Minute {
		t.Errorf("got notes %q and length %v", got.Notes, got.Length)
	}
}

func TestRealFilesCutOffGiveTheirGoodFramesAndThenAnError(t *testing.T) {
	for _, names := range [][]string{
		{"smartcare.csv"}, {"contec-export.csv"}, {"PulseOximetry3.EDF"}, {"Discontinuous2.edf"}, {"annotations_and_signals2.edf"},
		{"a103l.hea", "a103l.mat"}, {"v102s.hea", "v102s.dat"}, {"041s.hea", "041s01.hea", "041s02.hea", "041s01.dat", "041s02.dat"},
	} {
		dir := t.TempDir()
		for i, name := range names {
			data, err := os.ReadFile(testenv.Shared(t, "data/files/"+name))
			if err != nil {
				t.Fatal(err)
			}
			if i == len(names)-1 {
				data = data[:len(data)/2+10]
			}
			if err := os.WriteFile(filepath.Join(dir, name), data, 0o600); err != nil {
				t.Fatal(err)
			}
		}
		whole := readFile(t, testenv.Shared(t, "data/files/"+names[0]), Options{}).must(t).frames
		part := readFile(t, filepath.Join(dir, names[0]), Options{})
		n := len(part.frames) - 1
		if !strings.Contains(fmt.Sprint(part.err), "cut off") || n < len(whole)/3 || !reflect.DeepEqual(part.frames[:n], whole[:n]) {
			t.Errorf("%s: got %d of %d frames and %v", names[0], n+1, len(whole), part.err)
		}
	}
}

func TestWrongFiles(t *testing.T) {
	dir := t.TempDir()
	for name, c := range map[string]struct{ content, err string }{
		"empty.csv":  {"", "is empty"},
		"book.xlsx":  {"PK\x03\x04....", "save it as CSV"},
		"photo.png":  {"\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR\x00\x00", "is a PNG image"},
		"noise.bin":  {"\x07\x01\x02\x03\x04\x00\x05", "is binary"},
		"study.mat":  {"MATLAB 5.0 MAT-file\x00\x01", "is a MATLAB file"},
		"study.h5":   {"\x89HDF\r\n\x1a\n\x00", "is an HDF5 file"},
		"ring":       {"\x03\x00\xe8\x07\x02\x14\x16\x00\x00", "a Viatom or Wellue"},
		"lab.acq":    {"\x07\x01\x02\x03\x04\x00\x05", "a BIOPAC"},
		"short.SpO2": {"\x58\x03\x00\x00\x00", "lacks the header of Contec's"},
		"letter.txt": {"Dear all,\nthe pulse is fine.\n", "no table of numbers"},
		"header.csv": {"time,red,ir\n", "no rows"},
		"table.edf":  {"time,red,ir\n0,1,2\n", "does not begin as EDF"},
		"lone.dat":   {"\x01\x00\x02\x00", "lone.hea beside it"},
		"lone.hea":   {"", "header is empty"},
		"bare.hea":   {"bare 1 100 5\nbare.dat 16 1 16 0 0 0 0 Pleth\n", `"bare.dat" is missing`},
		"heart.hea":  {"heart 1 100 5\nheart.dat 16 1 16 0 0 0 0 ECG\n", `among "ECG"`},
		"fast.hea":   {"fast 1 1e8 5\nfast.dat 16 1 16 0 0 0 0 Pleth\n", "4000 is the most"},
		"odd.hea":    {"odd 2 100\nodd.hea 80x2 1 8 0 0 0 0 Red\nodd.hea 80 1 8 0 0 0 0 IR\n", "both at one rate"},
	} {
		path := filepath.Join(t.TempDir(), name)
		if err := os.WriteFile(path, []byte(c.content), 0o600); err != nil {
			t.Fatal(err)
		}
		if err := fmt.Sprint(readFile(t, path, Options{}).err); !strings.Contains(err, c.err) || !strings.HasPrefix(err, path) {
			t.Errorf("%s: got %s, want %q", name, err, c.err)
		}
	}
	for path, want := range map[string]string{dir: "is a folder", filepath.Join(dir, "absent.csv"): "no such file"} {
		if err := fmt.Sprint(readFile(t, path, Options{}).err); !strings.Contains(err, want) {
			t.Errorf("got %s, want %q", err, want)
		}
	}
}

func FuzzOpen(f *testing.F) {
	f.Add(waveTable("time", 40, numberAt("%.2f", 0, 0.04)), 0.0)
	f.Add(waveTable("Time", 40, clockAt("2/1/06 3:04:05.00 PM -07:00", 25)), 25.0)
	f.Add("DATE;TIME;SPO2;PULSE\r\n2025-07-05; 23:59:59; 97,5; 255\r\n2025-07-06; 0:00:03; 127; 60\r\n", 0.0)
	f.Add(philipsWave(3, "02-01-2006 15:04:05"), 0.0)
	f.Add("1:00:00,8000,NOM_PULS_OXIM_SAT_O2,97\n1:00:00,8000,NOM_PLETH_PULS_RATE,60\n1:00:01,16000,NOM_PULS_OXIM_SAT_O2,96\n", 0.0)
	f.Add("Time,Elapsed,HR,ring_spo2,Pulse\n1:00:00,0,70,97,60\n1:00:01,1,97,60\nTime,Pulse,ring_spo2\n1:00:02,61,96,4\n", 0.0)
	f.Add(emotiBit(1, -1), 0.0)
	f.Add("red,ir\n1,2\n3,4\n", 100.0)
	f.Fuzz(func(t *testing.T, text string, rate float64) {
		got := readText(t, text, Options{Rate: rate})
		if limit := duration(mostMissing + float64(len(text))/slowestNumbers); got.Length > limit || got.Length < 0 {
			t.Errorf("%d bytes last %v", len(text), got.Length)
		}
	})
}

func BenchmarkTable(b *testing.B) {
	const seconds = 600
	var text strings.Builder
	text.WriteString("time_s,red,ir\n")
	for i := range 100 * seconds {
		fmt.Fprintf(&text, "%.3f,%d,%d\n", float64(i)/100, 120000+i%900, 140000+i%1100)
	}
	path := filepath.Join(b.TempDir(), "long.csv")
	if err := os.WriteFile(path, []byte(text.String()), 0o600); err != nil {
		b.Fatal(err)
	}
	for b.Loop() {
		r, err := Open(path, Options{})
		if err != nil {
			b.Fatal(err)
		}
		for err == nil {
			_, err = r.Next()
		}
		r.Close()
	}
	b.ReportMetric(float64(b.Elapsed().Microseconds())/float64(b.N*seconds), "µs/bed-second")
}
