package vital

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"

	"plethora/internal/vital/vitaltest"
)

func example() *vitaltest.File {
	f := new(vitaltest.File)
	f.Device(7, "Solar8000")
	f.Wave(1, 0, "PLETH", 2)
	f.Numbers(2, 7, "NEVER", "")
	f.Samples(1, 1000, 2, -4)
	f.Numbers(3, 7, "PLETH_SPO2", "%")
	f.Number(3, 1000.5, 97)
	f.Number(99, 1001, 1)
	f.Samples(1, 1001, 6)
	f.Number(3, 1002.5, 4294967295)
	return f
}

// listed gives each track with its samples, and any error.
func listed(data []byte) string {
	f, err := Open(bytes.NewReader(data), int64(len(data)))
	if err != nil {
		return err.Error()
	}
	var text strings.Builder
	for i, t := range f.Tracks {
		fmt.Fprintf(&text, "[%s %s %g %g %g]", t.Label, t.Unit, t.Rate, t.First, t.Period)
		samples, err := f.Samples(i)
		for err == nil {
			var at, value float64
			if at, value, err = samples.Next(); err == nil {
				fmt.Fprintf(&text, " %g=%g", at, value)
			}
		}
		if !errors.Is(err, io.EOF) {
			fmt.Fprint(&text, " ", err)
		}
	}
	return text.String()
}

func TestReading(t *testing.T) {
	whole := example().Bytes()
	if got, want := listed(whole), "[PLETH  2 1000 1] 0=11 0.5=8 1=13[Solar8000/PLETH_SPO2 % 0 1000.5 2] 0=97 2=NaN"; got != want || !Detect(whole) {
		t.Errorf("got  %s\nwant %s", got, want)
	}
	packets := example().Packets
	for want, data := range map[string][]byte{
		"1=13 the .vital file is cut off": whole[:len(whole)-8], // as a recorder leaves it after a power cut
		"0=97 the .vital file is cut off": (&vitaltest.File{Packets: packets[:len(packets)-1]}).Bytes(),
		"16 MB is the most":               (&vitaltest.File{Packets: slices.Concat(packets, []byte{1, 255, 255, 255, 255})}).Bytes(),
		"holds no wave and no number":     new(vitaltest.File).Bytes(),
		"gzip file is damaged":            []byte("VITA"),
	} {
		if got := listed(data); !strings.Contains(got, want) {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

func FuzzOpen(f *testing.F) {
	f.Add(example().Packets)
	f.Fuzz(func(t *testing.T, packets []byte) {
		if got := listed((&vitaltest.File{Packets: packets}).Bytes()); strings.Count(got, "=") > len(packets) {
			t.Errorf("%d bytes gave more samples than they can hold", len(packets))
		}
	})
}
