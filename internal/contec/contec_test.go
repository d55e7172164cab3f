package contec

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"strings"
	"testing"
	"time"
)

func file(year, records uint32, body string) string {
	data := binary.LittleEndian.AppendUint16(nil, 856)
	data = append(data, make([]byte, 1054)...)
	data, _ = binary.Append(data, binary.LittleEndian, []uint32{year, 7, 5, 16, 59, 23, records})
	return string(data) + body
}

// listed gives the start and then both signals, or the error.
func listed(data string) string {
	f, err := Open(strings.NewReader(data), int64(len(data)))
	if err != nil {
		return err.Error()
	}
	text := f.Start.Format(time.DateTime)
	for i := range Labels {
		samples := f.Samples(i)
		at, value, err := samples.Next()
		for ; err == nil; at, value, err = samples.Next() {
			text += fmt.Sprintf(" %g:%g", at, value)
		}
		if !errors.Is(err, io.EOF) {
			text += ", then " + err.Error()
		}
	}
	return text
}

func TestReading(t *testing.T) {
	for data, want := range map[string]string{
		file(2025, 2, "\x61\x3c\x7f\xff"):                 "2025-07-05 16:59:23 0:97 1:127 0:60 1:255",
		file(2025, 2, "\x10\x01\x61\x3c\x11\x01\x60\x3d"): "2025-07-05 16:59:23 0:97 1:96 0:60 1:61",
		file(0, 1, "\x61\x3c"):                            "0001-01-01 00:00:00 0:97 0:60",
		file(2025, 2, "\x10\x01\x61\x3c\x11\x01"):         "cut off or damaged",
		file(2025, 0, ""):                                 "no samples",
		file(2025, 1, "\x61\x3c")[:900]:                   "lacks the header",
		strings.Repeat("\x01\x02", 1000):                  "lacks the header",
	} {
		if got := listed(data); !strings.Contains(got, want) {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

func TestAFileThatIsCutOffGivesItsSecondsAndThenAnError(t *testing.T) {
	const seconds = 40
	for _, record := range []string{"\x61\x3c", "\x60\x00\x61\x3c", "\xfa\x01\x61\x3c"} {
		whole := strings.Repeat(record, seconds)
		for size := 20; size < len(whole); size++ {
			kept := size / len(record)
			got := listed(file(2025, seconds, whole[:size]))
			if strings.Count(got, ":97") != kept || strings.Count(got, ":60") != kept || !strings.Contains(got, fmt.Sprintf("cut off after %d of its 40", kept)) {
				t.Fatalf("%d bytes of %q: got %s", size, record, got)
			}
		}
	}
	if got := listed(file(2025, 20, strings.Repeat("\x61\x3c", 22))); !strings.Contains(got, "19:60, then the .SpO2 file has 4 bytes after") {
		t.Errorf("got %s", got)
	}
}

func FuzzOpen(f *testing.F) {
	f.Add(file(2025, 2, "\x61\x3c\x7f\xff"))
	f.Fuzz(func(t *testing.T, data string) {
		if got := listed(data); strings.Count(got, ":") > len(data)+2 {
			t.Errorf("%d bytes gave %.200s", len(data), got)
		}
	})
}
