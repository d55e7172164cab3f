package recording

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"strings"
	"testing"
	"time"
)

var evening = time.Date(2026, 3, 1, 23, 59, 45, 0, time.UTC)

func clockAt(layout string, rate float64) func(int) string {
	return func(i int) string { return evening.Add(duration(float64(i) / rate)).Format(layout) }
}

func numberAt(format string, first, step float64) func(int) string {
	return func(i int) string { return fmt.Sprintf(format, first+float64(i)*step) }
}

func jittered(rate, spread float64) func(int) string {
	random := rand.New(rand.NewPCG(1, 2))
	return func(i int) string { return fmt.Sprintf("%.6f", (float64(i)+spread*random.Float64())/rate) }
}

func TestEveryKindOfStampGivesAnUnbrokenWave(t *testing.T) {
	for name, c := range map[string]struct {
		column string
		rate   float64
		stamp  func(int) string
		dated  bool
	}{
		"seconds":                  {"time_s", 100, numberAt("%.2f", 0, 0.01), false},
		"seconds from before zero": {"t", 25, numberAt("%.2f", -5, 0.04), false},
		"three decimals at 300 Hz": {"time", 300, numberAt("%.3f", 0, 1.0/300), false},
		"three decimals at 800 Hz": {"time", 800, numberAt("%.3f", 0, 1.0/800), false},
		"three decimals at 128 Hz": {"time", 128, numberAt("%.3f", 0, 1.0/128), false},
		"two decimals at 125 Hz":   {"time", 125, numberAt("%.2f", 0, 0.008), false},
		"one decimal at 60 Hz":     {"time", 60, numberAt("%.1f", 0, 1.0/60), false},
		"whole seconds":            {"time", 50, func(i int) string { return fmt.Sprint((i + 20) / 50) }, false},
		"stated milliseconds":      {"Time (ms)", 1000, numberAt("%.0f", 0, 1), false},
		"unstated milliseconds":    {"timestamp", 62.5, numberAt("%.0f", 5000, 16), false},
		"a plural is not a unit":   {"Timestamps", 50, numberAt("%.0f", 5000, 20), false},
		"minutes":                  {"time_min", 50, numberAt("%.8f", 0, 0.02/60), false},
		"micros that wrap":         {"micros", 100, func(i int) string { return fmt.Sprint(uint32(4_280_000_000 + i*10_000)) }, false},
		"seconds since 1970":       {"unix_time", 100, numberAt("%.3f", float64(evening.Unix()), 0.01), true},
		"milliseconds since 1970":  {"time", 1000, numberAt("%.0f", float64(evening.UnixMilli()), 1), true},
		"nanoseconds since 1970":   {"timestamp", 50, numberAt("%.0f", float64(evening.UnixNano()), 2e7), true},
		"a spreadsheet's days":     {"time", 100, numberAt("%.10f", 46082+86385/day, 0.01/day), true},
		"a little jitter":          {"time", 100, jittered(100, 0.2), false},
		"much jitter":              {"time", 100, jittered(100, 0.95), false},
		"packets with one stamp":   {"time_ms", 100, func(i int) string { return fmt.Sprint(i / 10 * 100) }, false},
		"packets in a burst":       {"time_ms", 100, func(i int) string { return fmt.Sprint(i/20*200 + i%20) }, false},
		"a 64 Hz system clock":     {"time", 50, func(i int) string { return fmt.Sprint(math.Floor(float64(i)*64/50) / 64) }, false},
		"a clock across midnight":  {"Time", 100, clockAt("15:04:05.000", 100), false},
		"whole-second clock":       {"Time", 60, func(i int) string { return clockAt("15:04:05", 60)(i + 37) }, false},
		"AM and PM":                {"Time", 100, clockAt("3:04:05.00 PM", 100), false},
		"twelve hours, unmarked":   {"Time", 100, func(i int) string { return clockAt("3:04:05.00", 100)(i + 360000) }, false},
		"minutes and seconds":      {"Time", 100, clockAt("04:05.0", 100), false},
		"ISO 8601":                 {"datetime", 100, clockAt(time.RFC3339Nano, 100), true},
		"day or month first":       {"Date/Time", 100, clockAt("01/02/2006 15:04:05.000", 100), false},
		"dotted date":              {"Zeit", 100, clockAt(`"02.01.2006 15:04:05,000"`, 100), true},
		"PhysioNet's text":         {"'Time and date'", 125, clockAt("'[15:04:05.000 2 Jan 2006]'", 125), true},
		"milliseconds by a colon":  {"Time", 100, func(i int) string { return strings.Replace(clockAt("15:04:05.000", 100)(i), ".", ":", 1) }, false},
		"a zone that changes": {"Time", 100, func(i int) string {
			return evening.Add(duration(float64(i) / 100)).In(time.FixedZone("", 19800-i/2000*36000)).Format(time.RFC3339Nano)
		}, true},
	} {
		t.Run(name, func(t *testing.T) {
			n := int(30 * c.rate)
			got := readText(t, waveTable(c.column, n, c.stamp), Options{}).must(t)
			if want := fmt.Sprintf("0-%d", n-1); got.Rate != c.rate || got.stretches() != want {
				t.Fatalf("got %g Hz and %.200s, want %g Hz and %s", got.Rate, got.stretches(), c.rate, want)
			}
			for _, f := range got.frames {
				if f.Pleth[0] != float32(f.Index) {
					t.Fatalf("row %g is at index %d", f.Pleth[0], f.Index)
				}
			}
			if epoch := got.frames[0].Epoch; c.dated && epoch.Time().Sub(evening).Abs() > time.Millisecond || !c.dated && epoch != 0 {
				t.Errorf("the epoch is %v", epoch.Time())
			}
		})
	}
}

func TestGapsAndRepeats(t *testing.T) {
	exact := numberAt("%.3f", 0, 0.01)
	without := func(stamp func(int) string, missing func(int) bool) string {
		return waveTable("time", 3000, func(i int) string {
			if missing(i) {
				return ""
			}
			return stamp(i)
		})
	}
	whole := waveTable("time", 3000, exact)
	for name, c := range map[string]struct{ text, want string }{
		"one row missing":        {without(exact, func(i int) bool { return i == 2000 }), "0-1999 2001-2999"},
		"a gap in the head":      {without(exact, func(i int) bool { return i >= 5 && i < 1500 }), "0-4 1500-2999"},
		"many gaps in the head":  {without(exact, func(i int) bool { return i < 500 && i%100 >= 60 }), "0-59 100-159 200-259 300-359 400-459 500-2999"},
		"a gap in jitter":        {without(jittered(100, 0.3), func(i int) bool { return i/100 == 20 }), "0-1999 2100-2999"},
		"a gap in whole seconds": {without(clockAt("15:04:05", 100), func(i int) bool { return i >= 1950 && i < 2149 }), "0-1949 2149-2999"},
		"a row written twice":    {strings.Replace(whole, "\n1.000,100\n", "\n1.000,100\n1.000,100\n", 1), "0-2999"},
		"rows written twice":     {strings.Replace(whole, "\n20.000,2000\n", "\n20.000,2000\n19.990,1999\n20.000,2000\n", 1), "0-2999"},
		"a stamp cut short":      {strings.Replace(whole, "\n20.000,", "\n0.000,", 1), "0-1999 2001-2999"},
		"an invalid sample":      {strings.NewReplacer(",0\n", ",NaN\n", ",700\n", ",\n", ",900\n", ",#DIV/0!\n", ",901\n", ",1e39\n").Replace(whole), "1-699 701-899 902-2999"},
	} {
		t.Run(name, func(t *testing.T) {
			got := readText(t, c.text, Options{}).must(t)
			if got.stretches() != c.want || got.Rate != 100 {
				t.Errorf("got %.200s at %g Hz, want %s", got.stretches(), got.Rate, c.want)
			}
		})
	}
}

func TestTheGridFollowsADriftingClock(t *testing.T) {
	for _, later := range []float64{0.0101, 0.0099, 0.013, 0.005} {
		at := func(i int) float64 { return float64(min(i, 1000))*0.01 + float64(max(i-1000, 0))*later }
		got := readText(t, waveTable("time", 9000, func(i int) string { return fmt.Sprintf("%.5f", at(i)) }), Options{}).must(t)
		if strings.Contains(got.stretches(), " ") {
			t.Errorf("steps of %g s made gaps: %.100s", later, got.stretches())
		}
		for _, f := range got.frames {
			if off := at(int(f.Pleth[0])) - float64(f.Index)/f.Rate; math.Abs(off) > 0.03 {
				t.Fatalf("with steps of %g s, index %d is %.3f s from its stamp", later, f.Index, off)
			}
		}
	}
}

func TestCuttingAFileShortChangesNoEarlierFrame(t *testing.T) {
	for _, stamp := range []func(int) string{jittered(97.3, 0.9), numberAt("%.3f", 0, 1/101.7), clockAt("15:04:05", 99.6)} {
		lines := strings.SplitAfter(waveTable("time", 6000, stamp), "\n")
		whole := readText(t, strings.Join(lines, ""), Options{}).must(t).frames
		for _, keep := range []int{1000, 1777, 4000} {
			part := readText(t, strings.Join(lines[:keep], ""), Options{}).must(t).frames
			if n := len(part) - 1; !reflect.DeepEqual(part[:n], whole[:n]) {
				t.Errorf("the first %d lines, from %q, read differently alone", keep, lines[1])
			}
		}
	}
}

func TestRateAndTimeTogether(t *testing.T) {
	timed, counted := waveTable("time_s", 500, numberAt("%.2f", 0, 0.01)), waveTable("time", 500, numberAt("%.0f", 0, 1))
	for name, c := range map[string]struct {
		text    string
		options Options
		rate    float64
		err     string
	}{
		"they agree":          {timed, Options{Rate: 100}, 100, ""},
		"they disagree":       {timed, Options{Rate: 50}, 0, "has 100 samples a second, not 50"},
		"time is set aside":   {timed, Options{Rate: 50, Columns: map[string]string{"time": "none"}}, 50, ""},
		"a counter":           {counted, Options{Rate: 25}, 25, ""},
		"a counter alone":     {counted, Options{}, 0, "--rate"},
		"neither":             {"red,ir\n1,2\n3,4\n", Options{}, 0, "--rate"},
		"a false unit":        {waveTable("time_s", 500, numberAt("%.0f", 0, 10)), Options{}, 0, "0.1 samples a second, too slow"},
		"too fast":            {waveTable("time_s", 500, numberAt("%.5f", 0, 1e-5)), Options{}, 0, "4000 is the most"},
		"newest first":        {waveTable("time_s", 500, numberAt("%.2f", 9, -0.01)), Options{}, 0, "runs backwards"},
		"a stopped clock":     {waveTable("time_s", 500, numberAt("%.2f", 9, 0)), Options{}, 0, "stays at one moment"},
		"an absurd jump":      {timed + "1e15,0\n", Options{}, 100, "7 days at most"},
		"two files joined":    {waveTable("time_s", 4000, func(i int) string { return fmt.Sprint(float64(i%3000) / 100) }), Options{}, 100, "line 3004 the time goes back"},
		"a rate that is none": {timed, Options{Rate: math.NaN()}, 0, "out of range"},
	} {
		t.Run(name, func(t *testing.T) {
			got := readText(t, c.text, c.options)
			if got.Rate != c.rate || !strings.Contains(fmt.Sprint(got.err), cmp.Or(c.err, "<nil>")) {
				t.Errorf("got %g Hz and %v, want %g Hz and %q", got.Rate, got.err, c.rate, c.err)
			}
		})
	}
}
