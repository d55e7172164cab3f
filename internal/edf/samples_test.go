package edf

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"strings"
	"testing"
	"time"
)

// sketch is a file with one signal of two samples a record, and annotations.
type sketch struct {
	version, recording, date, kind, records, seconds, physicalMax, digitalMin string
	onsets                                                                    []string
	samples                                                                   string // of each record
}

func (s sketch) String() string {
	samples := cmp.Or(s.samples, "\x00\x80\x64\x00") // -32768, 100
	var b strings.Builder
	fmt.Fprintf(&b, "%-8s%-80s%-80s%-8s%-8s%-8d%-44s%-8s%-8s%-4d", cmp.Or(s.version, "0"), "X X X X", s.recording, cmp.Or(s.date, "01.03.26"), "22.30.00",
		768, s.kind, cmp.Or(s.records, fmt.Sprint(len(s.onsets))), cmp.Or(s.seconds, "1"), 2)
	fmt.Fprintf(&b, "%-16s%-16s%176s%-8s%-8d%-8s%-8d%-8s%-8d%-8d%-8d%160s%-8d%-8d%64s", "Pleth", "EDF Annotations", "",
		cmp.Or(s.digitalMin, "-32768"), -1, cmp.Or(s.physicalMax, "32767"), 1, cmp.Or(s.digitalMin, "-32768"), -32768, 32767, 32767, "", 2, 8, "")
	for _, onset := range s.onsets {
		b.WriteString(samples + (onset + "\x14\x14" + strings.Repeat("\x00", 24))[:4*len(samples)])
	}
	return b.String()
}

// listed gives the first signal as "time:value ...", and then the error.
func listed(file string) string {
	f, err := Open(strings.NewReader(file), int64(len(file)))
	if err != nil {
		return err.Error()
	}
	samples, err := f.Samples(0)
	var all []string
	for err == nil {
		var at, value float64
		at, value, err = samples.Next()
		if err == nil {
			all = append(all, fmt.Sprintf("%g:%g", at, value))
		}
	}
	if !errors.Is(err, io.EOF) {
		all = append(all, err.Error())
	}
	return strings.Join(all, " ")
}

func TestReadingSamples(t *testing.T) {
	one, two := []string{"+0"}, []string{"+0", "+1"}
	whole := sketch{onsets: two}.String()
	for name, c := range map[string]struct{ file, want string }{
		"continuous":       {whole, "0:-32768 0.5:100 1:-32768 1.5:100"},
		"with a gap":       {sketch{kind: "EDF+D", onsets: []string{"+0.5", "+10.5"}}.String(), "0:-32768 0.5:100 10:-32768 10.5:100"},
		"scaled":           {sketch{onsets: one, digitalMin: "0", physicalMax: "65534,0"}.String(), "0:NaN 0.5:200"},
		"our own export":   {sketch{onsets: one, recording: "Startdate X X X Plethora"}.String(), "0:NaN 0.5:100"},
		"still growing":    {sketch{onsets: one, records: "-1"}.String() + "\x01", "0:-32768 0.5:100"},
		"24 bits":          {sketch{onsets: one, version: "\xffBIOSEMI", samples: "\xfe\xff\xff\x00\x00\x01"}.String(), "0:-2 0.5:65536"},
		"cut in a signal":  {whole[:768+23], "0:-32768 0.5:100 1:-32768 the EDF file is cut off in record 2 of 2"},
		"cut at its end":   {whole[:len(whole)-1], "0:-32768 0.5:100 1:-32768 1.5:100 the EDF file is cut off in record 2 of 2"},
		"cut in a header":  {whole[:300], "the EDF file is cut off within its header"},
		"going backwards":  {sketch{kind: "EDF+D", onsets: []string{"+5", "+2"}}.String(), "0:-32768 0.5:100 EDF record 2 begins at -3 s, before the one before it ends at 1 s"},
		"without an onset": {sketch{kind: "EDF+D", onsets: []string{"junk"}}.String(), "EDF record 1 does not say when it begins; the file is damaged"},
		"without a scale":  {sketch{onsets: one, physicalMax: "-32768"}.String(), `the EDF signal "Pleth" has no scale: it maps -32768 to 32767 onto -32768 to -32768`},
		"without a length": {sketch{onsets: one, seconds: "0"}.String(), "the EDF header gives a record the length of 0 s"},
		"with a word":      {sketch{onsets: one, records: "many"}.String(), `the EDF header gives "many" as the number of records, which is not a number`},
		"without samples":  {sketch{}.String(), "the EDF file has a header but no samples"},
	} {
		if got := listed(c.file); got != c.want {
			t.Errorf("%s:\n got %s\nwant %s", name, got, c.want)
		}
	}
}

func TestReadingTheStart(t *testing.T) {
	for want, s := range map[string]sketch{
		"2026-03-01T22:30:00.25Z": {},
		"1985-03-01T22:30:00.25Z": {date: "01.03.85"},
		"2084-03-01T22:30:00.25Z": {date: "01.03.84"},
		"2090-03-01T22:30:00.25Z": {date: "01.03.yy", recording: "Startdate 01-MAR-2090 X X X"},
		"0001-01-01T00:00:00Z":    {date: "01.01.85", recording: "Startdate X X X X"},
	} {
		s.onsets = []string{"+0.25"}
		file := s.String()
		f, err := Open(strings.NewReader(file), int64(len(file)))
		if err != nil {
			t.Fatal(err)
		}
		if got := f.Start.Format(time.RFC3339Nano); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

func FuzzOpen(f *testing.F) {
	f.Add(sketch{kind: "EDF+D", onsets: []string{"+0", "+7"}}.String())
	f.Add(sketch{version: "\xffBIOSEMI", records: "-1", samples: "123456", onsets: []string{"+0"}}.String())
	f.Fuzz(func(t *testing.T, file string) {
		if got := listed(file); strings.Count(got, ":") > len(file)/2+20 {
			t.Errorf("%d bytes gave more samples than they can hold", len(file))
		}
	})
}
