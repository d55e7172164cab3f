package wfdb

import (
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"strings"
	"testing"
	"testing/fstest"

	"plethora/internal/testenv"
)

// listed gives the last signal of r.hea as "time:value ...", and then the error.
func listed(namesAndContents ...string) string {
	folder := fstest.MapFS{}
	for i := 0; i < len(namesAndContents); i += 2 {
		folder[namesAndContents[i]] = &fstest.MapFile{Data: []byte(namesAndContents[i+1])}
	}
	r, err := Open(folder, "r.hea")
	if err != nil {
		return err.Error()
	}
	samples, err := r.Samples(len(r.Signals) - 1)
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

func TestReadingEveryFormat(t *testing.T) {
	for format, data := range map[string]string{
		"16":   "\x05\x00\xfe\xff\x00\x80",
		"16+3": "abc\x05\x00\xfe\xff\x00\x80",
		"61":   "\x00\x05\xff\xfe\x80\x00",
		"160":  "\x05\x80\xfe\x7f\x00\x00",
		"24":   "\x05\x00\x00\xfe\xff\xff\x00\x00\x80",
		"32":   "\x05\x00\x00\x00\xfe\xff\xff\xff\x00\x00\x00\x80",
		"80":   "\x85\x7e\x00",
		"212":  "\x05\xf0\xfe\x00\x08",
	} {
		if got := listed("r.hea", "r 1 2 3\nr.dat "+format+" 2(1)/NU\n", "r.dat", data); got != "0:2 0.5:-1.5 1:NaN" {
			t.Errorf("format %s: got %s", format, got)
		}
	}
}

func TestReadingHeaders(t *testing.T) {
	for header, want := range map[string]string{
		"\ufeff# made by hand\r\nr 1 1 2\r\n\r\nd 80 1 8 0 1 3 0 Pleth\r\n": "0:1 1:2",

		"r 1\nd 80":                            "0:0.005 0.004:0.01 0.008:0.015 0.012:0.02",
		"r 1 1/10(0) 1\nd 80 1e1 8 11":         "0:-1",
		"r 2 1 1\nd 80 1\nd 80x2 1":            "0:2 0.5:3",
		"r 2 1 2\nd 80 1\nd 80:1 1":            "0:4",
		"r 2 1 1\nabsent 16 1\nd 80 1":         "0:1",
		"r 1 1 5\nd 80 1":                      `0:1 1:2 2:3 3:4 "d" is cut off after 4 of its 5 frames`,
		"r 1 1\nd 80x3 1(3)":                   `0:-2 0.3333333333333333:-1 0.6666666666666666:0 "d" is cut off within frame 2`,
		"r 2 1 1\nd 80 1 8 0 1 9 0 II\nd 80 1": `0:2 "d" is damaged, so any value from it may be wrong: the checksum of "II" is 1, and the header says 9`,
		"r 2 1 1\nd 80":                        "the WFDB header is cut off: it announces 2 signals or segments and lists 1",
		"r 1 0\nd 80":                          `line 1 of the WFDB header: "0" cannot be the sample rate`,
		"r 1 1\nd 80x99999":                    `line 2 of the WFDB header: "99999" cannot be the number of samples in a frame`,
		"r 1 1\nd 516":                         `reading "d": it does not begin as FLAC does, which format 516 is`,
		"r 1 1\nd 310":                         `the signal "1" has WFDB format 310; convert it to 16, 24, 32, 61, 80, 160, 212, 508, 516 or 524`,
		"r 1 1\n../d 80":                       `the WFDB header names "../d", which is not in its folder`,
		"r/1 1 1\nr 4":                         `segment "r" has segments of its own, which WFDB does not allow`,
	} {
		if got := listed("r.hea", header, "d", "\x81\x82\x83\x84"); got != want {
			t.Errorf("%q:\n got %s\nwant %s", header, got, want)
		}
	}
}

func TestReadingSegmentsThatDifferInTheirSignals(t *testing.T) {
	got := listed("r.hea", "r/5 2 1 9\nlayout 0\na 2\n~ 3\nb 2\nc 2\n",
		"layout.hea", "layout 2 1 0\n~ 0 1 8 0 0 0 0 II\n~ 0 1 8 0 0 0 0 Pleth\n",
		"a.hea", "a 1 1 2\nd 80 1 8 0 1 3 0 Pleth\n",
		"b.hea", "b 1 1 2\nd 80 1 8 0 1 3 0 II\n",
		"c.hea", "c 2 1 2\nd 80 2 8 0 1 4 0 Pleth\nd 80 1 8 0 2 6 0 II\n",
		"d", "\x81\x82\x83\x84")
	if want := "0:1 1:2 4:NaN 6:NaN 7:0.5 8:1.5"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

// Reading to the end also checks every signal against its header's sum.
func TestReadingPhysioNetRecords(t *testing.T) {
	folder := os.DirFS(testenv.Shared(t, "data/files"))
	for name, want := range map[string]string{
		"a103l": "[-171 9127 6042], 247500 samples, 0 invalid",
		"v102s": "[-26 340 -46 339], 300000 samples, 23 invalid",
		"041s":  "[168 2 155 -242 706 -841 401], 32000 samples, 1 invalid",
	} {
		r, err := Open(folder, name+".hea")
		if err != nil {
			t.Fatal(err)
		}
		var first []float64
		count, invalid := 0, 0
		for i, s := range r.Signals {
			samples, err := r.Samples(i)
			for err == nil {
				var at, value float64
				at, value, err = samples.Next()
				if err != nil {
					break
				}
				count++
				if at == 0 {
					first = append(first, math.Round(value*s.gain+s.baseline))
				}
				if math.IsNaN(value) {
					invalid++
				}
			}
			if !errors.Is(err, io.EOF) {
				t.Fatal(err)
			}
		}
		if got := fmt.Sprintf("%v, %d samples, %d invalid", first, count, invalid); got != want {
			t.Errorf("%s: got %s, want %s", name, got, want)
		}
	}
}

func FuzzOpen(f *testing.F) {
	f.Add("r 2 125 2 8:26:04 26/10/1994\nd 212x2:1+1 20(-16)/mV 12 0 1 2 0 II\nd 212 0\n", "", "123456789012")
	f.Add("r/2 1 1\n~ 5\ns 2\n", "s 1 1 2\nd 16 1\n", "1234")
	f.Fuzz(func(t *testing.T, header, segment, data string) {
		got := listed("r.hea", header, "s.hea", segment, "d", data)
		if size := len(header) + len(segment) + len(data); strings.Count(got, ":") > 50+size*(1+len(header)) {
			t.Errorf("%d bytes gave more samples than they can hold", size)
		}
	})
}
