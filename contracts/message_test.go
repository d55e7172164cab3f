package contracts

import (
	"bytes"
	"errors"
	"math"
	"path/filepath"
	"reflect"
	"runtime"
	"testing"

	"github.com/vmihailenco/msgpack/v5"
)

var (
	header = Header{Unit: "Ward 4", Captured: 1_800_000_000_250_000, Clock: "local.ABCD", Spent: []int64{1200}, Trace: "00-0af7651916cd43dd8448eb211c80319c-b7ad6b7169203331-01"}
	stamp  = Stamp{Bed: "12", Epoch: 1_800_000_000_000_000, Index: 98, Count: 2, Rate: 100, Captured: 1_800_000_001_000_000, Stay: "s1", Averaging: 8, Simulated: true}
	frame  = Frame{Stamp: stamp, Red: Samples{118545, 118540}, IR: Samples{131500, 131490}, FullScale: 262143}
)

// altered encodes a good frame message after change has had it as plain maps.
func altered(t *testing.T, change func(message, item map[string]any)) []byte {
	t.Helper()
	data, err := Encode(Message[Frame]{Header: header, Items: []Frame{frame, frame}})
	if err != nil {
		t.Fatal(err)
	}
	var message map[string]any
	if err := msgpack.Unmarshal(data, &message); err != nil {
		t.Fatal(err)
	}
	change(message, message["items"].([]any)[0].(map[string]any))
	data, err = msgpack.Marshal(message)
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func TestNewerMinorVersionsFieldsAreIgnored(t *testing.T) {
	m, err := Decode[Frame](altered(t, func(message, item map[string]any) {
		message["minor"], message["novelty"], item["green"] = 7, map[string]any{"a": []int{1}}, []byte{1, 2}
	}))
	if err != nil || len(m.Items) != 2 || !reflect.DeepEqual(m.Items[0], frame) {
		t.Fatalf("got %+v, %v", m, err)
	}
}

func TestBadMessagesAreRefusedCheaply(t *testing.T) {
	good := altered(t, func(_, _ map[string]any) {})
	for name, c := range map[string]struct {
		data []byte
		want error
	}{
		"newer major":            {altered(t, func(m, _ map[string]any) { m["major"] = 2 }), ErrVersion},
		"newer major, new shape": {altered(t, func(m, _ map[string]any) { m["major"], m["items"], m["unit"] = 2, "x", 3 }), ErrVersion},
		"no version":             {altered(t, func(m, _ map[string]any) { delete(m, "major") }), ErrMalformed},
		"another kind":           {altered(t, func(m, _ map[string]any) { m["kind"] = "events" }), ErrMalformed},
		"wrapping integer":       {altered(t, func(_, i map[string]any) { i["index"] = uint64(math.MaxUint64) }), ErrMalformed},
		"half a sample":          {altered(t, func(_, i map[string]any) { i["red"] = []byte{1, 2} }), ErrMalformed},
		"oversized":              {make([]byte, MaxMessageBytes+1), ErrOversized},
		"empty":                  {nil, ErrMalformed},
		"nil":                    {[]byte{0xc0}, ErrMalformed},
		"cut off":                {good[:len(good)-1], ErrMalformed},
		"trailing bytes":         {append(bytes.Clone(good), 0), ErrMalformed},
		"huge array":             {[]byte("\x81\xa5items\xdd\x7f\xff\xff\xff"), ErrMalformed},
		"huge binary":            {[]byte("\x81\xa5items\x91\x81\xa3red\xc6\x7f\xff\xff\xff"), ErrMalformed},
		"many empty items":       {append([]byte("\x81\xa5items\xdd\x00\x08\x00\x00"), bytes.Repeat([]byte{0x80}, 1<<19)...), ErrMalformed},
		"deep nesting":           {append([]byte("\x81\xa1x"), bytes.Repeat([]byte{0x91}, 900_000)...), ErrMalformed},
	} {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		_, err := Decode[Frame](c.data)
		runtime.ReadMemStats(&after)
		if !errors.Is(err, c.want) {
			t.Errorf("%s: got %v, want %v", name, err, c.want)
		}
		if spent := after.TotalAlloc - before.TotalAlloc; spent > 1<<20 {
			t.Errorf("%s: refusing it allocated %d bytes", name, spent)
		}
	}
}

func TestOneBedsBadItemSparesTheOthers(t *testing.T) {
	for name, change := range map[string]func(_, item map[string]any){
		"no bed":           func(_, i map[string]any) { delete(i, "bed") },
		"negative index":   func(_, i map[string]any) { i["index"] = -1 },
		"no rate":          func(_, i map[string]any) { i["rate"] = math.NaN() },
		"wrong count":      func(_, i map[string]any) { i["count"] = 3 },
		"unequal channels": func(_, i map[string]any) { i["red"] = make([]byte, 4) },
		"not a number":     func(_, i map[string]any) { i["red"] = bytes.Repeat([]byte{0xff}, 8) },
	} {
		m, err := Decode[Frame](altered(t, change))
		if err != nil || len(m.Refused) != 1 || !reflect.DeepEqual(m.Items, []Frame{frame}) {
			t.Errorf("%s: got %d items, refused %v, error %v", name, len(m.Items), m.Refused, err)
		}
	}
}

func TestAnOversizedMessageIsNotEncoded(t *testing.T) {
	big := Frame{Stamp: stamp, Pleth: make(Samples, MaxMessageBytes/4)}
	if _, err := Encode(Message[Frame]{Items: []Frame{big}}); !errors.Is(err, ErrOversized) {
		t.Fatalf("got %v", err)
	}
}

// survives checks that whatever decodes can be sent on and read again.
func survives[T Item](t *testing.T, data []byte) {
	m, err := Decode[T](data)
	if err != nil {
		return
	}
	again, err := Encode(m)
	if errors.Is(err, ErrOversized) {
		return
	}
	if back, err := Decode[T](again); err != nil || len(back.Items) != len(m.Items) {
		t.Fatalf("%d items became %d: %v", len(m.Items), len(back.Items), err)
	}
}

func FuzzDecode(f *testing.F) {
	paths, _ := filepath.Glob("testdata/*/*.hex")
	for _, path := range paths {
		f.Add(readHex(f, path))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		for _, check := range []func(*testing.T, []byte){
			survives[Frame], survives[Wave], survives[Estimate], survives[Reading], survives[Event],
			survives[Status], survives[Command], survives[Reply], survives[Health], survives[Query],
		} {
			check(t, data)
		}
	})
}
