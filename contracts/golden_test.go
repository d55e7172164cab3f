package contracts

import (
	"bytes"
	"encoding/hex"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
)

var rewrite = flag.Bool("rewrite", false, "write the golden bytes of this minor version")

func TestGoldenBytes(t *testing.T) {
	settings := Settings{Preset: "adult", SpO2Low: 90, SpO2VeryLow: 80, SpO2High: 100, PulseLow: 50, PulseHigh: 120, Averaging: 8, AlarmDelay: 15, SatSeconds: 25, NotCurrentAfter: 30}
	alarm := Alarm{ID: "a1", Condition: SpO2Low, Priority: Medium, Text: "SpO2 low", Value: 86, Limit: 90, Since: stamp.Captured, Audible: true}
	patient := Patient{ID: "SIM-1", Family: "Test"}
	light := Light{Second: 1, IR: 131500, Red: 118545, Noise: 0.25}
	pleth := Pleth{Wave: Samples{0.5}, WaveRate: 50, Beats: []float64{0.75}}
	described := frame
	described.Device = &Device{Driver: "simulator", Probe: &Profile{Name: "generic", Curve: []float64{110, -25}}}

	golden(t, described)
	golden(t, Wave{Stamp: stamp, First: 49, IR: Samples{0.5}, Red: Samples{0.25}, Seconds: []Light{light}})
	golden(t, Estimate{Stamp: stamp, Pleth: pleth, Seconds: []Evidence{{Light: light, Span: 8, Pulse: 72, Score: 0.75, Ratio: 0.5}}})
	golden(t, Reading{Stamp: stamp, Pleth: pleth, Vitals: []Vitals{{
		Second: 1, SpO2: Measure{97.5, Questionable, 3}, Pulse: Measure{72, Good, 0}, Perfusion: 2.5, Ratio: 0.5, Signal: 80, Reason: ReasonMotion,
	}}})
	golden(t, Event{ID: "e1", Type: AlarmStarted, At: stamp.Captured, Bed: "12", Stay: "s1", Patient: patient, Alarm: &alarm, Settings: &settings})
	golden(t, Status{Bed: "12", Revision: 3, Stay: "s1", Patient: patient, Settings: settings, Current: true, Alarms: []Alarm{alarm}, PauseLeft: 90})
	golden(t, Command{ID: "c1", Action: Configure, Bed: "12", By: "nurse", Revision: new(int64(3)), Set: map[string]string{"spo2_low": "88", "averaging": "4s"}})
	golden(t, Reply{Refusal: &Refusal{Code: Conflict, Why: "the bed has changed"}})
	golden(t, Health{Service: "recorder", Instance: "i1", Units: []string{"Ward 4"}, Faults: []Fault{{Condition: StorageLow, Why: "the disk is filling"}}})
	golden(t, Query{Ticket: "t1"})
	golden(t, Answer{Data: []byte("{}"), Ticket: "t1"})
}

// survivesWhole checks that every field of T crosses the wire, which generated
// code that is out of date would not.
func survivesWhole[T Item](t *testing.T) {
	t.Helper()
	var sent Message[T]
	fill(reflect.ValueOf(&sent.Header).Elem())
	fill(reflect.ValueOf(&sent.Items).Elem())
	data, err := marshal(sent.Header, sent.Items)
	if err != nil {
		t.Fatal(err)
	}
	var outer envelope
	if _, err := outer.UnmarshalMsg(data); err != nil {
		t.Fatal(err)
	}
	items, err := unmarshalItems[T](outer.Items)
	if got := (Message[T]{Header: outer.Header, Items: items}); err != nil || !reflect.DeepEqual(got, sent) {
		t.Errorf("run go generate ./contracts: %v\n got %+v\nwant %+v", err, got, sent)
	}
}

func fill(v reflect.Value) {
	switch v.Kind() {
	case reflect.Struct:
		for i := range v.NumField() {
			if v.Type().Field(i).Tag.Get("json") != "-" { // which is not meant to travel
				fill(v.Field(i))
			}
		}
	case reflect.Pointer:
		v.Set(reflect.New(v.Type().Elem()))
		fill(v.Elem())
	case reflect.Slice:
		v.Set(reflect.MakeSlice(v.Type(), 1, 1))
		fill(v.Index(0))
	case reflect.Map:
		v.Set(reflect.ValueOf(map[string]string{"key": "value"}))
	case reflect.String:
		v.SetString("text")
	case reflect.Bool:
		v.SetBool(true)
	default:
		v.Set(reflect.ValueOf(7).Convert(v.Type()))
	}
}

func TestEveryFieldCrossesTheWire(t *testing.T) {
	for _, check := range []func(*testing.T){
		survivesWhole[Frame], survivesWhole[Wave], survivesWhole[Estimate], survivesWhole[Reading], survivesWhole[Event], survivesWhole[Status],
		survivesWhole[Command], survivesWhole[Reply], survivesWhole[Health], survivesWhole[Query], survivesWhole[Answer], survivesWhole[Booking],
	} {
		check(t)
	}
}

func BenchmarkAUnitsFrames(b *testing.B) {
	m := Message[Frame]{Header: header, Items: make([]Frame, 32)}
	for i := range m.Items {
		m.Items[i] = frame
		m.Items[i].Count, m.Items[i].Red, m.Items[i].IR = 25, make(Samples, 25), make(Samples, 25)
	}
	for b.Loop() {
		data, _ := Encode(m)
		if _, err := Decode[Frame](data); err != nil {
			b.Fatal(err)
		}
	}
}

// golden holds the encoding of item to the bytes on file, and decodes those of every
// minor version.
func golden[T Item](t *testing.T, item T) {
	t.Helper()
	want := Message[T]{Header: header, Items: []T{item}}
	data, err := Encode(want)
	if err != nil {
		t.Fatal(err)
	}
	path := goldenPath[T](minor)
	if *rewrite {
		if err := os.WriteFile(path, []byte(hex.EncodeToString(data)+"\n"), 0o644); err != nil {
			t.Fatal(err)
		}
	}
	stored := readHex(t, path)
	if !bytes.Equal(data, stored) {
		t.Errorf("%s changed on the wire:\n got %x\nwant %x", path, data, stored)
	}
	want.Major, want.Kind = 1, KindOf[T]()
	for version := range minor + 1 {
		want.Minor, path = version, goldenPath[T](version)
		if got, err := Decode[T](readHex(t, path)); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%s decodes as %+v, %v\nwant %+v", path, got, err, want)
		}
	}
}

func goldenPath[T Item](minor int) string {
	return filepath.Join("testdata", fmt.Sprint(major, ".", minor), string(KindOf[T]())+".hex")
}

func readHex(t testing.TB, path string) []byte {
	t.Helper()
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	data, err := hex.DecodeString(strings.TrimSpace(string(text)))
	if err != nil {
		t.Fatal(err)
	}
	return data
}
