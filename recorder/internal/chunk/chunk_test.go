package chunk

import (
	"encoding/hex"
	"errors"
	"math"
	"math/rand/v2"
	"reflect"
	"testing"

	"plethora/contracts"
)

func anySamples(r *rand.Rand, n int) contracts.Samples {
	samples, style := make(contracts.Samples, n), r.IntN(6)
	for i := range samples {
		switch style {
		case 0:
			samples[i] = float32(100000 + r.IntN(200))
		case 1:
			samples[i] = float32(r.NormFloat64())
		case 2:
			samples[i] = math.Float32frombits(r.Uint32() &^ (1 << 23)) // anything finite
		case 3:
			samples[i] = []float32{0, float32(math.Copysign(0, -1)), math.MaxFloat32, -math.MaxFloat32}[r.IntN(4)]
		case 4:
			samples[i] = float32((1<<31 - 128) * (1 - 2*(i%2)))
		}
	}
	return samples
}

func anyVitals(r *rand.Rand, second int64) contracts.Vitals {
	number := func() float64 {
		if places := r.IntN(8); places < len(tens) {
			return math.Round(100*r.Float64()*tens[places]) / tens[places]
		}
		return 100 * r.Float64()
	}
	measure := func() contracts.Measure {
		return contracts.Measure{Value: number(), Quality: contracts.Quality(r.IntN(3)), Age: r.IntN(2) * 300}
	}
	return contracts.Vitals{
		Second: second, SpO2: measure(), Pulse: measure(), Perfusion: number(), Ratio: number(), Signal: r.IntN(101),
		PulseOnly: r.IntN(2) == 0, SpO2Only: r.IntN(2) == 0, BatteryLow: r.IntN(2) == 0, Afterwards: r.IntN(2) == 0,
		Reason: []contracts.Reason{"", "motion"}[r.IntN(2)], Detail: []string{"", "Größe"}[r.IntN(2)],
		Respiration: measure(), RespirationReason: []contracts.Reason{"", "slow_waves"}[r.IntN(2)],
	}
}

func anyFrames(r *rand.Rand) (frames []contracts.Frame, data []byte) {
	var p Frames
	index := int64(0)
	for range 1 + r.IntN(20) {
		n := 1 + r.IntN(100)
		f := contracts.Frame{
			Stamp:     contracts.Stamp{Index: index, Count: int64(n), Averaging: r.IntN(2) * 8, Probe: []string{"", "ear"}[r.IntN(2)]},
			FullScale: float64(r.IntN(2) * 262143), Reason: []contracts.Reason{"", "probe_off"}[r.IntN(2)], Detail: []string{"", "dark"}[r.IntN(2)],
		}
		switch r.IntN(4) {
		case 0:
			f.Red, f.IR = anySamples(r, n), anySamples(r, n)
		case 1:
			f.Pleth = anySamples(r, n)
		case 2:
			f.Finished, f.Pleth, f.Reported = true, anySamples(r, n), []contracts.Vitals{anyVitals(r, index), anyVitals(r, index+1)}
		default:
			f.Finished = true
		}
		frames, data, index = append(frames, f), p.Append(data, &f), index+f.Count
	}
	return frames, data
}

func TestFramesComeBackBitForBit(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	for range 500 {
		want, data := anyFrames(r)
		var got []contracts.Frame
		if err := ReadFrames(data, contracts.Stamp{}, func(f *contracts.Frame) { got = append(got, *f) }); err != nil {
			t.Fatal(err)
		}
		// Encoding tells the two zeros apart, which == does not.
		a, _ := contracts.Encode(contracts.Message[contracts.Frame]{Items: got})
		b, _ := contracts.Encode(contracts.Message[contracts.Frame]{Items: want})
		if len(b) == 0 || string(a) != string(b) {
			t.Fatalf("got %+v\nwant %+v", got, want)
		}
	}
}

func TestVitalsComeBackWhole(t *testing.T) {
	if n := reflect.TypeFor[contracts.Vitals]().NumField() + reflect.TypeFor[contracts.Measure]().NumField(); n != 17 {
		t.Fatalf("Vitals and Measure have %d fields; teach the chunk format and anyVitals the new one", n)
	}
	r := rand.New(rand.NewPCG(3, 4))
	for range 200 {
		var p Vitals
		var data []byte
		var got, want []contracts.Vitals
		for second := int64(r.IntN(3)); second < 40; second += 1 + int64(r.IntN(2)) {
			v := anyVitals(r, second)
			want, data = append(want, v), p.Append(data, &v)
		}
		if err := ReadVitals(data, func(v *contracts.Vitals) { got = append(got, *v) }); err != nil || !reflect.DeepEqual(got, want) {
			t.Fatalf("%v: got %+v\nwant %+v", err, got, want)
		}
	}
}

func TestEveryVitalsVersionReads(t *testing.T) {
	want := []contracts.Vitals{
		{Second: 1, SpO2: contracts.Measure{Value: 96.5, Quality: contracts.Good}, Pulse: contracts.Measure{Value: 71, Quality: contracts.Good}, Perfusion: 2.5, Ratio: 0.54, Signal: 90},
		{Second: 5, SpO2: contracts.Measure{Value: 96.5, Quality: contracts.Questionable, Age: 4}, Reason: "motion", Detail: "held", BatteryLow: true},
	}
	// The bytes that each version wrote for those two seconds.
	stored := map[int]string{
		1: "0a018c0f9001013401016e5af105040004066d6f74696f6e0468656c64028f01336d00",
		2: "ff020a018c0f9001013401016e5af105040004066d6f74696f6e0468656c64028f01336d00",
		3: "ff03010a018c0f9001013401016e5a00f105040004066d6f74696f6e0468656c64028f01336d0000",
	}
	var p Vitals
	if got := hex.EncodeToString(p.Append(p.Append(nil, &want[0]), &want[1])); got != stored[vitalsVersion] {
		t.Errorf("version %d is written as %s; a new format needs a new version", vitalsVersion, got)
	}
	read := func(text string) (alone, inFrame []contracts.Vitals, errAlone, errInFrame error) {
		data, _ := hex.DecodeString(text)
		errAlone = ReadVitals(data, func(v *contracts.Vitals) { alone = append(alone, *v) })
		frame := append([]byte{isFinished | newCount | hasReported, 1, 2}, data...)
		errInFrame = ReadFrames(frame, contracts.Stamp{}, func(f *contracts.Frame) { inFrame = f.Reported })
		return alone, inFrame, errAlone, errInFrame
	}
	for version, text := range stored {
		alone, inFrame, errAlone, errInFrame := read(text)
		if errAlone != nil || errInFrame != nil || !reflect.DeepEqual(alone, want) || !reflect.DeepEqual(inFrame, want) {
			t.Errorf("version %d: alone %+v, %v; in a frame %+v, %v", version, alone, errAlone, inFrame, errInFrame)
		}
	}
	// A build that knows one more quantity, which is 7 and good, wrote the first second.
	if alone, _, err, _ := read("ff03020a018c0f9001013401016e5a000610"); err != nil || !reflect.DeepEqual(alone, want[:1]) {
		t.Errorf("with an unknown quantity: %+v, %v", alone, err)
	}
	alone, inFrame, errAlone, errInFrame := read("ff63" + stored[1])
	if len(alone)+len(inFrame) > 0 || !errors.Is(errAlone, ErrNewer) || !errors.Is(errInFrame, ErrNewer) {
		t.Errorf("version 99: alone %+v, %v; in a frame %+v, %v", alone, errAlone, inFrame, errInFrame)
	}
}

func FuzzRead(f *testing.F) {
	_, data := anyFrames(rand.New(rand.NewPCG(5, 6)))
	f.Add(data)
	f.Add(data[:len(data)/2])
	f.Fuzz(func(t *testing.T, data []byte) {
		_ = ReadVitals(data, func(*contracts.Vitals) {})
		_ = ReadFrames(data, contracts.Stamp{}, func(f *contracts.Frame) {
			if n := len(f.IR); n != len(f.Red) || n > 0 && int64(n) != f.Count {
				t.Fatalf("a frame of %d samples holds %d red and %d infrared", f.Count, len(f.Red), n)
			}
		})
	})
}
