package recording

import (
	"encoding/binary"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"plethora/internal/vital/vitaltest"
)

func readNamed(t *testing.T, name string, data []byte, options Options) contents {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, data, 0o600); err != nil {
		t.Fatal(err)
	}
	return readFile(t, path, options)
}

// philipsWave is a pleth as VSCapture saves it: packets of 32 samples, with the
// monitor's clock, its ticks and the computer's clock.
func philipsWave(packets int, clock string) string {
	var text strings.Builder
	for i := range 32 * packets {
		at := evening.Add(time.Duration(i/32) * 256 * time.Millisecond)
		fmt.Fprintf(&text, "%s,%d,%s,%d,\r\n", at.Format(clock), 556384768+i/32*2048, at.Add(-49*time.Second).Format("02-01-2006 15:04:05.000"), 2000+i%100)
	}
	return text.String()
}

func TestWavesWithoutAHeader(t *testing.T) {
	var ge strings.Builder
	for i := range 3000 {
		fmt.Fprintf(&ge, "%s,%.2f,\r\n", clockAt("1/2/2006 3:04:05 PM", 100)(i+30), math.Sin(float64(i)/10))
	}
	for _, c := range []struct{ name, text, want string }{
		{"NOM_PLETHWaveExport.csv", philipsWave(120, "02-01-2006 15:04:05.000"), "125 0-3839"},
		{"NOM_PLETHWaveExport.csv", philipsWave(120, "02/01/2006 15:04:05"), "125 0-3839"},
		{"PLETHWaveExport.csv", ge.String(), "100 0-2999"},
		{"late.csv", strings.Replace(ge.String(), "0.00,", ",", 1), "100 1-2999"},
		{"NOM_RESPWaveExport.csv", philipsWave(120, "15:04:05"), `this is the wave "NOM_RESP", not a pleth`},
		{"S5DataExport-wave-PLETH.csv", ge.String(), "100 0-2999"},
		{"S5DataExport-wave-INVP1.csv", ge.String(), `this is the wave "INVP1", not a pleth`},
		{"bed4_ecg2.csv", ge.String(), `this is the wave "ecg", not a pleth`},
		{"PLETHWaveExport.csv", strings.ReplaceAll(ge.String(), ".", ","), "both decimal mark and separator"},
		{"trend.csv", "10:00:00,97\n10:00:01,96\n10:00:02,97\n", "too slow"},
		{"two.csv", "10:00:00.00,5,7\n10:00:00.01,4,8\n10:00:00.02,5,7\n", "say which is which"},
	} {
		got := readNamed(t, c.name, []byte(c.text), Options{})
		if text := fmt.Sprint(got.Rate, " ", got.stretches(), " ", got.err); !strings.Contains(text, c.want) || got.err == nil && !strings.Contains(fmt.Sprint(got.Notes), "taken as a pleth") {
			t.Errorf("%s: got %.300s with notes %q, want %s", c.name, text, got.Notes, c.want)
		}
	}
}

func TestMonitorsTablesOfNumbers(t *testing.T) {
	for name, c := range map[string]struct{ rows, want, note string }{
		"a cell is lacking":           {"Time,HR,SpO2,Pulse,Resp|0,90,96,90,20|1,96,90,20|2,96,90,20|3,90,95,90,20", "0:96/90 1:-/- 2:-/- 3:95/90", "2 rows count as missing"},
		"from the start":              {"Time,HR,SpO2,Pulse|0,96,90|1,90,95,90", "0:-/- 1:95/90", "3 cells under a header of 4"},
		"with closing commas":         {"Time,HR,SpO2,Pulse,|0,90,96,90,|1,96,90,|2,90,95,90,", "0:96/90 1:-/- 2:95/90", "counts as missing"},
		"filled up by a spreadsheet":  {"Time,HR,SpO2,Pulse,Resp|0,90,96,90,20|1,96,90,20,|2,96,70,20,|3,70,95,70,20|4,70,95,70,", "0:96/90 1:-/- 2:-/- 3:95/70 4:95/70", "moved to the left"},
		"the same before a remark":    {"Time,SpO2,Pulse,Note|0,96,70,a|1,70,,b|2,95,70,", "0:96/70 1:-/- 2:95/70", "moved to the left"},
		"one lacking and one new":     {"Time,HR,SpO2,Pulse,Resp|0,72,96,70,18|1,96,70,18,36.5|2,90,80,22,36.5|3,80,90,80,22", "0:96/70 1:-/- 2:-/- 3:90/80", "moved to the left"},
		"one new and one lacking":     {"Time,SpO2,Pulse,Resp|0,96,70,18|1,72,96,70|2,95,70,18", "0:96/70 1:-/- 2:95/70", "moved to the right"},
		"a fall to the pulse's level": {"Time,SpO2,Pulse,Resp|0,96,70,18|1,70,96,18|2,96,70,18|3,0,0,0|4,96,70,18", "0:96/70 1:70/96 2:96/70 3:-/- 4:96/70", ""},
		"restless columns":            {"Time,HR,Pulse,SpO2|0,60,60,96|1,120,75,96|2,75,96,96", "0:96/60 1:96/75 2:96/96", ""},
		"an SpO2 said to be in volts": {"Time,SpO2,Pulse|s,uV,bpm|0,97,60|1,0,60", "0:97/60 1:-/60", "taken as percent"},
		"an SpO2 that is in volts":    {"Time,SpO2,Pulse|s,mV,bpm|0,9.7,60|1,9.6,60", "0:-/60 1:-/60", `"SpO2" is in mV`},
		"a pulse that is a flag":      {"Time,SpO2,Pulse|0,97,1|1,96,1", "0:97/- 1:96/-", `"Pulse" holds no value`},
		"spaces after the commas":     {"Time, ECG HR, SpO2, Pulse|2026-03-01 08:00:00, 61, 96, 60|2026-03-01 08:00:01, 61, 95, 60", "0:96/60 1:95/60", ""},
		"beside a pulse as high":      {"Time,HR,SpO2,Pulse|0,96,96,96|1,96,96|2,96,95,96", "0:96/96 1:-/- 2:95/96", "counts as missing"},
		"the last cell is lacking":    {"Time,SpO2,Pulse,NIBP|0,96,60,120|1,95,61|2,80,90", "0:96/60 1:95/61 2:80/90", ""},
		"a remark is left off":        {"Time,SpO2,Pulse,Event|0,96,96|1,95,95,turned|2,94,94", "0:96/96 1:95/95 2:94/94", ""},
		"a cell too many":             {"Time,SpO2,Pulse|0,96,60|1,88,96,60|2,95,60", "0:96/60 1:-/- 2:95/60", "counts as missing"},
		"one too many at the end":     {"Time,SpO2,Pulse|0,96,60|1,96,61,120|2,95,60", "0:96/60 1:96/61 2:95/60", ""},
		"the header changes":          {"Time,SpO2,Pulse|0,96,60|Time,Pulse,HR,SpO2|1,61,62,95|Time,Pulse|2,90|Time,SpO2,Pulse|3,94,63", "0:96/60 1:95/61 2:-/90 3:94/63", ""},
		"a row for each value":        {"1:00:00,8000,NOM_PULS_OXIM_SAT_O2,97|1:00:00,8000,NOM_RESP_RATE,20|1:00:00,8000,NOM_PLETH_PULS_RATE,60|1:00:01,16192,NOM_PLETH_PULS_RATE,61|1:00:02,24384,NOM_PULS_OXIM_SAT_O2,96", "0:97/60 1:-/61 2:96/-", "is not used as time"},
		"one name has a prefix":       {"n ring_spo2 time|1 97 0|2 96 1", "0:97/- 1:96/-", "by the end of its name"},
		"the same with a header":      {"time,parameter,value|0,SpO2,97|0,Pulse,60|1,SpO2,96|1,Pulse,61", "0:97/60 1:96/61", ""},
		"ticks beside the clock":      {"Time,RelativeTime,SpO2|1:00:00,8000,97|1:00:01,16000,96|1:00:02,24000,95", "0:97/- 1:96/- 2:95/-", `"RelativeTime" is not used as time`},
		"rows counted beside it":      {"t,Wall,SpO2|1,1:00:00,97|2,1:00:02,96|3,1:00:04,95|4,1:00:06,0", "0:97/- 1:97+1/- 2:96/- 3:96+1/- 4:95/- 5:95+1/- 6:-/- 7:-/-", `"t" is not used as time`},
		"a counter that agrees":       {"Time,Elapsed,SpO2|1:00:00,0,97|1:00:02,1,96|1:00:02,2,95", "0:97/- 1:96/- 2:95/-", ""},
		"a clock that covers still":   {"Time,PC,SpO2|0:00:00,1:00:00,97|0:00:00,1:00:01,96", "0:97/- 1:96/-", "stays at one moment"},
		"a clock without a name":      {"SpO2,|97,1:00:00|96,1:00:01", "0:97/- 1:96/-", "is taken as the time"},
		"seconds since 1970":          {"created,SpO2|1700000000,97|1700000001,96", "0:97/- 1:96/-", "is taken as the time"},
		"tenths of a percent":         {"Time,SpO2,Pulse|0,970,60|1,960,60", "0:-/60 1:-/60", "no SpO2 in percent, such as 970"},
		"an empty column":             {"Time,SpO2,Pulse|0,,60|1,,60", "0:-/60 1:-/60", `"SpO2" holds no value`},
		"a pulse in volts":            {"Time,SpO2,Pulse|s,%,mV|0,97,60|1,96,60", "0:97/- 1:96/-", `"Pulse" is in mV`},
	} {
		t.Run(name, func(t *testing.T) {
			got := readText(t, strings.ReplaceAll(c.rows, "|", "\n")+"\n", Options{}).must(t)
			if notes := strings.Join(got.Notes, "; "); got.numbers() != c.want || !strings.Contains(notes, c.note) || c.note == "" && notes != "" {
				t.Errorf("got  %.300s %q\nwant %s %q", got.numbers(), got.Notes, c.want, c.note)
			}
		})
	}
}

func TestASpreadsheetsDaysOnceAMinute(t *testing.T) {
	got := readText(t, "time,SpO2\n45342.4166666667,96\n45342.4173611111,95\n45342.4180555556,94\n", Options{}).must(t)
	if got.stretches() != "0-179" || got.frames[0].Epoch.Time().Format(time.DateTime) != "2024-02-20 10:00:00" {
		t.Errorf("got %s from %v", got.stretches(), got.frames[0].Epoch.Time())
	}
}

// Only an analysis forgives a slow number its age. A live bed gets these frames as they are.
func TestASlowNumberKeepsItsTrueAge(t *testing.T) {
	got := readText(t, "time_s,SpO2\n0,96\n60,95\n", Options{}).must(t)
	if age := got.frames[59].Reported[0].SpO2.Age; age != 59 || !strings.Contains(fmt.Sprint(got.Notes), "only every 60 s") {
		t.Errorf("got an age of %d s, and notes %q", age, got.Notes)
	}
}

func TestRowsThatAllLackACellNeedTheirColumnsByNumber(t *testing.T) {
	const text = "Time,HR,SpO2,Pulse\n0,96,90\n1,95,90\n"
	if err := readText(t, text, Options{}).err; !strings.Contains(fmt.Sprint(err), "give the columns by number") {
		t.Errorf("got %v", err)
	}
	if got := readText(t, text, columns("spo2=2", "pulse=3")).must(t).numbers(); got != "0:96/90 1:95/90" {
		t.Errorf("got %s", got)
	}
}

func TestAWaveIsNotReadAsNumbers(t *testing.T) {
	table := func(header string, step float64, value func(second float64) float64) string {
		text := header + "\n"
		for i := range 1000 {
			text += fmt.Sprintf("%g,%.3f\n", float64(i)*step, value(float64(i)/50))
		}
		return text
	}
	beats := func(level, height float64) func(float64) float64 {
		return func(second float64) float64 { return level + height*math.Sin(2*math.Pi*1.2*second) }
	}
	for name, text := range map[string]string{
		"within a pulse rate's range": table("time,hr", 0.02, beats(100, 10)),
		"in unstated milliseconds":    table("time,pulse", 20, beats(128, 80)),
		"small on a high level":       table("timer,hr", 20, beats(30000, 100)),
		"a square test signal":        table("time,pulse", 0.02, func(second float64) float64 { return 100 * math.Floor(math.Mod(second, 1)+0.1) }),
		"named as an SpO2":            table("time_s,SpO2", 0.02, beats(50, 40)),
		"between 0 and 1":             table("time_s,SpO2", 0.02, beats(0.5, 0.4)),
	} {
		if err := readText(t, text, Options{}).err; !strings.Contains(fmt.Sprint(err), `--column "pleth=`) {
			t.Errorf("%s: got %v", name, err)
		}
	}
	for name, c := range map[string]struct {
		text    string
		options Options
	}{
		"a rate that follows the breath": {table("time,hr", 0.02, func(second float64) float64 { return 70 + 8*math.Sin(2*math.Pi*0.25*second) }), Options{}},
		"a noisy analogue output":        {table("time,SpO2", 0.02, beats(96, 1)), Options{}},
		"a restless night, each 4 s": {table("time,pulse", 4, func(second float64) float64 {
			return math.Round(beats(75, 20)(second)) * min(1, math.Floor(math.Mod(second, 1)*10))
		}), Options{}},
		"zeros between the numbers": {"time,SpO2\n" + rowsAt(25, 20, func(i int) string { return fmt.Sprint(96 * (1 - min(1, i%25))) }), Options{}},
		"the user's word":           {table("time,hr", 0.02, beats(100, 10)), columns("pulse=hr")},
	} {
		if got := readText(t, c.text, c.options); got.err != nil || len(got.Notes) > 0 {
			t.Errorf("%s: got %v and notes %q", name, got.err, got.Notes)
		}
	}
}

// rowsAt has a row for each sample at a rate: its time, and its cells.
func rowsAt(rate, seconds int, cells func(i int) string) string {
	var text strings.Builder
	for i := range rate * seconds {
		fmt.Fprintf(&text, "%g,%s\n", float64(i)/float64(rate), cells(i))
	}
	return text.String()
}

func TestAWaveThatBeginsLateIsNotReadAsNumbers(t *testing.T) {
	text := "time,SpO2,Pulse\n" + rowsAt(50, 120, func(i int) string {
		if i < 80*50 {
			return "96,0"
		}
		return fmt.Sprintf("%d,%.0f", 96*(i/20%2), 100+40*math.Sin(float64(i)/7)) // the SpO2 comes and goes
	})
	got := readText(t, text, Options{}).must(t)
	if numbers := got.numbers(); strings.Count(numbers, "/-") != 120 || !strings.Contains(numbers, "118:96/") || !strings.Contains(fmt.Sprint(got.Notes), `for 40 s, "Pulse" rises and falls`) {
		t.Errorf("got %s with notes %q", numbers, got.Notes)
	}
	if numbers := readText(t, text, columns("pulse=Pulse")).must(t).numbers(); strings.Count(numbers, "/-") != 80 {
		t.Errorf("at the user's word, got %s", numbers)
	}
}

func TestASignalInVoltsIsNoPulseRate(t *testing.T) {
	path := filepath.Join(t.TempDir(), "test.hea")
	const header = "test 1 200 4\ntest.hea 80 1/uV 8 0 0 0 0 pulse\n"
	if err := os.WriteFile(path, []byte(header), 0o600); err != nil {
		t.Fatal(err)
	}
	if err := readFile(t, path, Options{}).err; !strings.Contains(fmt.Sprint(err), `"pulse" is in uV`) {
		t.Errorf("got %v", err)
	}
}

func TestUnevenFirstStampsDoNotSkewTheRate(t *testing.T) {
	for name, c := range map[string]struct {
		rows     int
		at       func(i float64) float64
		unbroken bool
	}{
		"late, and then in a rush": {1280, func(i float64) float64 { return max(i/64, min(0.12*i, 0.45+0.01*i)) }, true},
		"in a short file":          {400, func(i float64) float64 { return max(i/64, min(0.12*i, 0.45+0.01*i)) }, true},
		"a backlog at the start":   {1280, func(i float64) float64 { return max(0.002*i, (i-100)/64) }, false},
		"slow for five seconds":    {1280, func(i float64) float64 { return min(i/40, 5+(i-200)/64) }, false},
	} {
		got := readText(t, waveTable("time_s", c.rows, func(i int) string { return fmt.Sprintf("%.5f", c.at(float64(i))) }), Options{}).must(t)
		whole := got.stretches() == fmt.Sprintf("0-%d", c.rows-1)
		if got.Rate != 64 || whole != c.unbroken || strings.Contains(got.stretches(), " ") || !strings.Contains(fmt.Sprint(got.Notes), "uneven") {
			t.Errorf("%s: got %g Hz and %.200s with notes %q", name, got.Rate, got.stretches(), got.Notes)
		}
	}
}

// emotiBit has packets of two or three samples, a little late, and lacks one second.
func emotiBit(seconds, lost int) string {
	var text strings.Builder
	for packet, sample := 0, 0; sample < 25*seconds; packet++ {
		count := 2 + packet%2
		for tag, level := range []int{150000, 120000, 9000} {
			line := fmt.Sprintf("%d,%d,%d,%s,1,100", 5000+40*(sample+count)+packet*7%13, 3*packet+tag, count, []string{"PI", "PR", "PG"}[tag])
			for i := range count {
				line += fmt.Sprint(",", level+sample+i)
			}
			if packet/10 != lost {
				text.WriteString(line + "\n")
			}
		}
		sample += count
	}
	return text.String()
}

func TestEmotiBitPackets(t *testing.T) {
	got := readText(t, emotiBit(30, 20), Options{}).must(t)
	first := got.frames[0]
	if got.Format != "EmotiBit" || got.Rate != 25 || first.Red[1] != 120001 || first.IR[1] != 150001 || fmt.Sprint(got.Unused) != "[PG]" {
		t.Errorf("got %+v and %+v", got.Description, first)
	}
	var a, b, c, d int
	if _, err := fmt.Sscanf(got.stretches()+"\n", "%d-%d %d-%d\n", &a, &b, &c, &d); err != nil || b != 499 || c < 523 || c > 527 {
		t.Errorf("got %s, want a gap of a second from sample 500", got.stretches())
	}
	if green := readText(t, emotiBit(30, -1), columns("pleth=PG")).must(t); green.frames[0].Pleth[0] != 9000 {
		t.Errorf("got %+v", green.frames[0])
	}
}

func TestContecFile(t *testing.T) {
	data := append(binary.LittleEndian.AppendUint16(nil, 856), make([]byte, 1054)...)
	data, _ = binary.Append(data, binary.LittleEndian, []uint32{2026, 3, 1, 23, 59, 45, 3})
	for _, name := range []string{"night.SpO2", "renamed"} {
		got := readNamed(t, name, append(data, 97, 60, 127, 255, 84, 127), Options{}).must(t)
		if got.numbers() != "0:97/60 1:-/- 2:84/127" || !got.frames[0].Epoch.Time().Equal(evening) {
			t.Errorf("%s: got %s from %v", name, got.numbers(), got.frames[0].Epoch.Time())
		}
	}
}

func TestVitalFile(t *testing.T) {
	start := float64(evening.Unix())
	f := new(vitaltest.File)
	f.Device(1, "Intellivue")
	f.Wave(1, 1, "PLETH", 125)
	f.Numbers(2, 1, "HR", "/min")
	f.Numbers(3, 1, "PLETH_HR", "/min")
	f.Numbers(4, 1, "PLETH_SAT_O2", "%")
	for packet := range 100 {
		if packet != 50 {
			f.Samples(1, start-5+0.256*float64(packet)+0.01*float64(packet*7%5), make([]int16, 32)...)
		}
	}
	for i, spo2 := range []float32{97, 90, 84} {
		at := start + 2*float64(i)
		f.Number(2, at, 120)
		f.Number(3, at, 60)
		f.Number(4, at, spo2)
	}
	got := readNamed(t, "case.vital", f.Bytes(), Options{}).must(t)
	if got.numbers() != "0:97/60 1:97+1/60+1 2:90/60 3:90+1/60+1 4:84/60 5:84+1/60+1" || !got.frames[0].Epoch.Time().Equal(evening) {
		t.Errorf("got %s from %v", got.numbers(), got.frames[0].Epoch.Time())
	}
	wave := readNamed(t, "case.vital", f.Bytes(), columns("pleth=Intellivue/PLETH")).must(t)
	if !strings.HasPrefix(wave.stretches(), "0-1599 163") || strings.Count(wave.stretches(), " ") != 1 || wave.frames[0].Pleth[0] != 10 {
		t.Errorf("got %.200s", wave.stretches())
	}
}
