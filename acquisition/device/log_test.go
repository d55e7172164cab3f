package device

import (
	"bytes"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding/unicode"

	"plethora/acquisition/device/internal/wire"
	"plethora/contracts"
	"plethora/internal/testenv"
)

func saved(t *testing.T, data []byte) string {
	path := filepath.Join(t.TempDir(), "capture")
	if err := os.WriteFile(path, data, 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

// replay reads a log through the stages. The ward's times are the log's seconds.
func replay(t *testing.T, driver, path string, rate float64) (*ward, contracts.Device) {
	t.Helper()
	log, err := OpenLog(driver, path, rate)
	if err != nil {
		t.Fatal(err)
	}
	defer log.Close()
	w := newWard(t)
	for {
		frame, err := log.Next()
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			t.Fatal(err)
		}
		w.take(frame.Elapsed(), frame)
	}
	for i := range w.shown {
		w.shown[i].at = float64(w.shown[i].Second)
	}
	return w, log.Device()
}

func (w *ward) transcript() string {
	var rows []string
	for _, s := range w.shown {
		rows = append(rows, strings.TrimSpace(fmt.Sprintf("%g/%g %s", s.SpO2.Value, s.Pulse.Value, s.Reason)))
	}
	return strings.Join(rows, ", ")
}

func capture(t *testing.T, device oximeter, length time.Duration) (data []byte) {
	if device.hear != nil {
		device.hear([]byte{0x7D, 0x81, 0xA1, 0x80, 0x80, 0x80, 0x80, 0x80, 0x80}, length)
	}
	p := newPatient(t, device.rate, course...)
	for i := 0.0; seconds(i/device.rate) < length; i++ {
		data = append(data, device.sample(p.at(seconds(i/device.rate)))...)
	}
	return data
}

func TestRealNellcorLog(t *testing.T) {
	w, device := replay(t, "nellcor", testenv.Shared(t, "data/devices/nellcor-n560.txt"), 0)
	if len(w.shown) != 151 || device.Model != "N-560" || device.Firmware != "1.56.00" {
		t.Fatalf("%d seconds from %+v", len(w.shown), device)
	}
	w.expectGood(0, 1, 99, 66)
	w.expect(40, 45, "73 % in motion", func(v contracts.Vitals) bool {
		return v.SpO2 == contracts.Measure{Value: 73, Quality: contracts.Questionable, Age: int(v.Second % 2)} && v.Reason == contracts.ReasonMotion
	})
	w.expectNone(46, 73, contracts.ReasonProbeDisconnected, "")
	w.expectNone(74, 103, contracts.ReasonProbeOff, "")
	w.expectNone(104, 119, contracts.ReasonSearching, "")
	w.expectGood(120, 121, 94, 119)
}

func TestRealLogs(t *testing.T) {
	for file, c := range map[string]struct{ driver, want, identity string }{
		"masimo-rad8.txt":        {"masimo", "98/97, 98/96, 98/96, 98/96, 98/97", "0000000001"},
		"masimo-variants.txt":    {"masimo", "0/0 probe_disconnected, 98/123 poor_signal, 0/0 searching", "0000000001"},
		"contec-v7-exchange.txt": {"contec", "0/0 probe_off", "50D(A)+user"},
	} {
		w, device := replay(t, c.driver, testenv.Shared(t, "data/devices/"+file), 0)
		if w.transcript() != c.want || device.Model+device.Serial != c.identity {
			t.Errorf("%s: got %s from %+v", file, w.transcript(), device)
		}
	}
}

func TestRealMAX30102Log(t *testing.T) {
	w, _ := replay(t, "text", testenv.Shared(t, "data/devices/max30102-25hz.csv"), 25)
	var pulses, ratios []float64
	for _, s := range w.shown {
		if s.Pulse.Quality == contracts.Good && s.Ratio > 0 {
			pulses, ratios = append(pulses, s.Pulse.Value), append(ratios, s.Ratio)
		}
	}
	slices.Sort(pulses)
	slices.Sort(ratios)
	if n := len(pulses); n < 10 || pulses[n/2] < 60 || pulses[n/2] > 68 || ratios[n/2] < 0.3 || ratios[n/2] > 0.5 {
		t.Errorf("pulses %.0f, ratios %.2f", pulses, ratios)
	}
}

func TestLogsOfEveryProtocol(t *testing.T) {
	for name, device := range oximeters() {
		t.Run(name, func(t *testing.T) {
			rate := 0.0
			if device.driver == "text" || name == "shield" {
				rate = device.rate
			}
			w, _ := replay(t, device.driver, saved(t, capture(t, device, 90*sec)), rate)
			w.expectGood(18, 25, 97, 72)
			w.expectGood(47, 55, 80, 72)
			w.expectGood(82, 88, 95, 140)
		})
	}
}

func hexLines(data []byte, width int, line func(at int, chunk []byte) string) (text []byte) {
	for at := 0; at < len(data); at += width {
		text = append(text, line(at, data[at:min(at+width, len(data))])...)
	}
	return text
}

func TestHoweverALogWasSavedItReadsTheSame(t *testing.T) {
	utf16 := func(order unicode.Endianness, text []byte) []byte {
		data, _ := unicode.UTF16(order, unicode.UseBOM).NewEncoder().Bytes(text)
		return data
	}
	for _, name := range []string{"contec", "nonin 7", "masimo", "nellcor"} {
		device := oximeters()[name]
		data := capture(t, device, 9*sec)
		trace := hexLines(data, 7, func(_ int, b []byte) string { return fmt.Sprintf("> 7d 81 af\r< % x\r", b) })
		variants := map[string][]byte{
			"junk first":   append([]byte("=~=~= PuTTY log \xe4 2025.03.04 =~=~=\r\n"), data...),
			"marked":       append([]byte("\ufeff"), data...),
			"trace":        append([]byte("\ufeffbe a face\n# dead beef\n"), trace...),
			"UTF-16 trace": utf16(unicode.BigEndian, trace),
			"one line":     fmt.Appendf(nil, "%X", data),
			"C array":      hexLines(data, 12, func(_ int, b []byte) string { return strings.ReplaceAll(fmt.Sprintf("% #x,\r\n", b), " ", ", ") }),
			"stamped":      hexLines(data, 20, func(_ int, b []byte) string { return fmt.Sprintf("10:00:01.250 RX: % X\n", b) }),
			"hexdump":      []byte(hex.Dump(data)),
			"xxd": hexLines(data, 4, func(at int, b []byte) string {
				return fmt.Sprintf("%08x: %x %x  abcd\n", at, b[:min(2, len(b))], b[min(2, len(b)):])
			}),
		}
		if device.rate <= 1 {
			variants["UTF-16"] = utf16(unicode.LittleEndian, data)
			variants["CR only"] = bytes.ReplaceAll(data, []byte("\n"), nil)
			variants["no last ending"] = bytes.TrimSpace(data)
			variants["cut off"] = append(slices.Clone(data), data[:30]...)
		}
		want, _ := replay(t, device.driver, saved(t, data), 0)
		for variant, data := range variants {
			if got, _ := replay(t, device.driver, saved(t, data), 0); !reflect.DeepEqual(got.frames, want.frames) {
				t.Errorf("%s, %s: got %s, want %s", name, variant, got.transcript(), want.transcript())
			}
		}
	}
}

func TestALogsOwnClock(t *testing.T) {
	for name, c := range map[string]struct {
		stamps []int // seconds; each line's pulse is 60 plus its place
		rate   float64
		want   []int64 // the second of each line
	}{
		"past midnight":          {[]int{59, 60, 61}, 0, []int64{0, 1, 2}},
		"a gap":                  {[]int{0, 45, 46}, 0, []int64{0, 45, 46}},
		"hours missing":          {[]int{0, 1, 7201}, 0, []int64{0, 1, 7201}},
		"never in step":          {[]int{0, 7200, 14400}, 0, []int64{0, 1, 2}},
		"set back":               {[]int{0, 1, -3598, -3597}, 0, []int64{0, 1, 2, 3}},
		"set years ahead":        {[]int{0, 1, 1e8, 1e8 + 1}, 0, []int64{0, 1, 2, 3}},
		"a stamp twice":          {[]int{0, 0, 2, 3}, 0, []int64{0, 1, 2, 3}},
		"two lines a second":     {[]int{0, 0, 1, 1, 2, 2, 3}, 0, []int64{0, 1, 2, 3}},
		"replaced by the --rate": {[]int{0, 45, 46}, 0.25, []int64{0, 4, 8}},
	} {
		var data []byte
		for i, stamp := range c.stamps {
			data = append(data, masimo.sample(moment{at: time.Duration(stamp) * sec, spo2: 97, pulse: 60 + i})...)
		}
		w, _ := replay(t, "masimo", saved(t, data), c.rate)
		var got []int64
		for _, s := range w.shown {
			if s.Pulse.Quality == contracts.Good && s.Pulse.Age == 0 {
				got = append(got, s.Second)
			} else if c.rate == 0 && (s.Pulse.Quality == contracts.Good || s.Reason != contracts.ReasonGap) {
				t.Errorf("%s: a second without a line shows %+v", name, s.Vitals)
			}
		}
		if !slices.Equal(got, c.want) {
			t.Errorf("%s: the lines fall on %v, not %v", name, got, c.want)
		}
	}
}

func TestASketchsOwnClockGivesRateAndGaps(t *testing.T) {
	for _, line := range []func(moment, int, int) string{
		func(m moment, red, ir int) string {
			return fmt.Sprintf("ms=%d red=%d ir=%d\n", m.at.Milliseconds(), red, ir)
		},
		func(m moment, red, ir int) string { // the serial monitor stamps lines as they come, in bursts
			return fmt.Sprintf("%s -> red=%d, ir=%d\n", time.Time{}.Add(9*time.Hour+m.at.Truncate(47*time.Millisecond)).Format("15:04:05.000"), red, ir)
		},
	} {
		w, _ := replay(t, "text", saved(t, capture(t, oximeter{rate: 40, sample: func(m moment) []byte {
			if red, ir := m.counts(); m.at < 26*sec || m.at >= 29*sec {
				return []byte(line(m, red, ir))
			}
			return nil
		}}, 56*sec)), 0)
		w.expectGood(18, 25, 97, 72)
		w.expectGood(50, 55, 80, 72)
		if w.missing() < 118 || w.missing() > 122 {
			t.Errorf("%d samples are missing, not 120", w.missing())
		}
	}
}

func TestNotesOwnUpToJunkAndClockLeaps(t *testing.T) {
	line := masimo.sample(moment{spo2: 97, pulse: 60})
	for want, data := range map[string][]byte{
		"^$":                line,
		"^30 of ":           slices.Concat(line, line[:30]),
		"^1 lines were old": slices.Concat(line, line),
		"leaps at 1 of":     slices.Concat(masimo.sample(moment{at: sec}), line),
	} {
		log, err := OpenLog("masimo", saved(t, data), 0)
		if err != nil {
			t.Fatal(err)
		}
		for err == nil {
			_, err = log.Next()
		}
		log.Close()
		if !regexp.MustCompile(want).MatchString(strings.Join(log.Notes(), "\n")) {
			t.Errorf("want %s, got %q", want, log.Notes())
		}
	}
}

func TestUnreadableLogsNameTheCause(t *testing.T) {
	five := capture(t, fiveByte("bci", 100), sec)
	for words, c := range map[string]struct {
		driver string
		data   []byte
		rate   float64
	}{
		"choose from bci, contec":         {"max30102", five, 0},
		"the log is empty":                {"bci", nil, 0},
		"looks like masimo":               {"nellcor", capture(t, masimo, 3*sec), 0},
		"looks like nellcor":              {"text", capture(t, nellcor, 9*sec), 25},
		"looks like contec:":              {"contec-legacy", []byte(hex.Dump(capture(t, newContec(), sec))), 0},
		"looks like contec-legacy or bci": {"contec", five, 0},
		"looks like nonin":                {"bci", capture(t, nonin(7), 60*sec), 0},
		"wrong baud rate":                 {"nonin", noise(1, 5000), 0},
		"may be cut off":                  {"masimo", capture(t, masimo, sec)[:50], 0},
		"give --rate":                     {"protocentral", capture(t, protocentral(100, 10, 0), sec), 0},
		"type 2 with 9 bytes":             {"protocentral", capture(t, protocentral(100, 9, 0), sec), 100},
		"add a first line":                {"text", capture(t, sketch(50, "%d,%d"), sec), 50},
		"outside 10 to 4000":              {"bci", five, -1},
		"not a line every 1 to 60 whole":  {"masimo", capture(t, masimo, 3*sec), 25},
	} {
		if _, err := OpenLog(c.driver, saved(t, c.data), c.rate); err == nil || !strings.Contains(err.Error(), words) {
			t.Errorf("want %q, got %v", words, err)
		}
	}
}

func FuzzLog(f *testing.F) {
	f.Add([]byte(strings.Repeat("< 01 e8 84 93 92 8c e1 ff ff\n", 4)), uint8(1))
	f.Add(bytes.Repeat(masimo.sample(moment{spo2: 97, pulse: 60}), 3), uint8(5))
	f.Add(nellcor.sample(moment{spo2: 97, pulse: 60}), uint8(6))
	f.Add([]byte("ms,red,ir\n0,5,6\n20,5,6\n40,5,6\n900,5,6\n"), uint8(7))
	f.Fuzz(func(t *testing.T, data []byte, protocol uint8) {
		log, err := OpenLog(wire.Protocols[int(protocol)%len(wire.Protocols)].Name, saved(t, data), 0)
		if err != nil {
			return
		}
		defer log.Close()
		w := newWard(t)
		for frame, err := log.Next(); err == nil && len(w.frames) < 1000; frame, err = log.Next() {
			w.take(0, frame)
		}
	})
}
