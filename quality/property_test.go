package quality_test

import (
	"encoding/binary"
	"flag"
	"math"
	"reflect"
	"slices"
	"testing"
	"unsafe"

	"pgregory.net/rapid"

	"plethora/acquisition/simulator"
	"plethora/contracts"
)

// check runs a property on the same cases every time, unless -rapid.seed asks for others.
func check(t *testing.T, property func(*rapid.T)) {
	t.Helper()
	if seed := flag.Lookup("rapid.seed").Value; seed.String() == "0" {
		if err := seed.Set("1"); err != nil {
			t.Fatal(err)
		}
	}
	rapid.Check(t, property)
}

// anyPatient draws 40 s of a patient to whom something happens.
func anyPatient(t *rapid.T) []contracts.Frame {
	number := func(name string, low, high float64) *float64 { return new(rapid.Float64Range(low, high).Draw(t, name)) }
	event := rapid.SampledFrom([]change{
		{Rhythm: simulator.Sinus}, {Motion: new(5.0)}, {Motion: new(5.0), MotionHz: new(2.5)}, {Pulse: new(0.0)}, {SpO2: new(75.0)},
		{Fault: simulator.ProbeOff}, {Fault: simulator.Frozen}, {Mains: new(5.0)}, {Rhythm: simulator.Fibrillation},
	}).Draw(t, "event")
	return simulate(t, config{
		Seed: rapid.Uint64().Draw(t, "seed"), Rate: *number("rate", 25, 300), Script: script(at(20, event)),
		Change: change{Pulse: number("pulse", 25, 250), Perfusion: number("perfusion", 0.03, 8)},
	}, 40)
}

func TestResultDoesNotDependOnFramingOrRepeats(t *testing.T) {
	check(t, func(t *rapid.T) {
		frames := anyPatient(t)
		sizes, turn := rapid.SliceOfN(rapid.IntRange(1, 700), 1, 8).Draw(t, "sizes"), 0
		var delivered []contracts.Frame
		cut := recut(frames, func() int { turn++; return sizes[turn%len(sizes)] }, nil)
		for i, f := range cut {
			delivered = append(delivered, f, cut[i/2])
		}
		if want, got := run(t, frames), run(t, delivered); !reflect.DeepEqual(got, want) {
			t.Fatalf("got %+v %v\nwant %+v %v", got.vitals, got.beats, want.vitals, want.beats)
		}
	})
}

func scaled(frames []contracts.Frame, gain float64) []contracts.Frame {
	return alter(frames, func(_, red, ir float64) (float64, float64) { return red * gain, ir * gain })
}

// Only a power of two scales float32 samples without changing them by rounding.
func TestResultDoesNotDependOnGain(t *testing.T) {
	check(t, func(t *rapid.T) {
		frames, gain := anyPatient(t), math.Ldexp(1, rapid.IntRange(-20, 7).Draw(t, "bits"))
		if want, got := run(t, scaled(frames, 1)), run(t, scaled(frames, gain)); !reflect.DeepEqual(got, want) {
			t.Fatalf("got %+v\nwant %+v", got.vitals, want.vitals)
		}
	})
}

func TestVoltsReadLikeCounts(t *testing.T) {
	frames := simulate(t, config{Script: script(at(20, change{Motion: new(5.0)}))}, 60)
	volts := run(t, scaled(frames, 1.2/262143)).vitals
	for i, want := range run(t, frames).vitals {
		if got := volts[i]; got.Reason != want.Reason ||
			math.Abs(got.SpO2.Value-want.SpO2.Value) > 0.15 || math.Abs(got.Pulse.Value-want.Pulse.Value) > 0.15 {
			t.Fatalf("got %+v\nwant %+v", got, want)
		}
	}
}

func TestResultDoesNotDependOnLaterSamples(t *testing.T) {
	check(t, func(t *rapid.T) {
		frames, second := anyPatient(t), rapid.IntRange(1, 39).Draw(t, "second")
		before := func(i int64) bool { return float64(i)/frames[0].Rate < float64(second) }
		want, got := run(t, frames).vitals[:second], run(t, recut(frames, quarter, before)).vitals
		if !slices.Equal(got, want) {
			t.Fatalf("got %+v\nwant %+v", got, want)
		}
	})
}

// hostile makes valid frames of any kind whose samples repeat the pattern.
func hostile(pattern []float32, rate float64, first int64, kind, gap uint8) (frames []contracts.Frame) {
	for n := range 15 {
		f := contracts.Frame{Stamp: contracts.Stamp{Bed: "bed", Index: first, Count: int64(rate), Rate: rate, Averaging: int(kind) % 17}}
		for i := range int(f.Count) {
			k := n*int(f.Count) + i
			f.IR, f.Red = append(f.IR, pattern[k%len(pattern)]), append(f.Red, pattern[k*int(kind/4)%len(pattern)])
		}
		if kind%4 == 0 {
			f.Pleth, f.IR, f.Red, f.Finished = f.IR, nil, nil, kind%8 == 0
		}
		frames, first = append(frames, f), first+f.Count+int64(gap)*int64(n%2)
	}
	return frames
}

func TestNoInputGivesNaNOrPanics(t *testing.T) {
	check(t, func(t *rapid.T) {
		value := rapid.OneOf(rapid.Float32Range(-math.MaxFloat32, math.MaxFloat32), rapid.Float32Range(1000, 1010))
		if rapid.Bool().Draw(t, "lit") {
			value = rapid.OneOf(rapid.Float32Range(1e-30, math.MaxFloat32), rapid.Float32Range(1000, 1010))
		}
		run(t, hostile(rapid.SliceOfN(value, 1, 90).Draw(t, "pattern"), rapid.Float64Range(1, contracts.MaxRate).Draw(t, "rate"),
			rapid.Int64Range(0, 1<<47).Draw(t, "first"), rapid.Uint8().Draw(t, "kind"), rapid.Uint8().Draw(t, "gap")))
	})
}

func FuzzStages(f *testing.F) {
	f.Add([]byte{0, 0, 200, 71, 0, 9, 200, 71, 0, 50, 200, 71, 0, 20, 200, 71}, uint16(24), uint8(5), uint8(0))
	f.Add([]byte{255, 255, 127, 127, 255, 255, 127, 255, 1, 0, 0, 0}, uint16(99), uint8(4), uint8(3))
	f.Fuzz(func(t *testing.T, data []byte, rate uint16, kind, gap uint8) {
		pattern := []float32{1}
		for chunk := range slices.Chunk(data[:len(data)/4*4], 4) {
			if v := math.Float32frombits(binary.LittleEndian.Uint32(chunk)); v-v == 0 {
				pattern = append(pattern, v)
			}
		}
		run(t, hostile(pattern[min(1, len(pattern)-1):], float64(1+rate%300), 0, kind, gap))
	})
}

// loop feeds frames to a chain round and round, one bed-second at each call.
func loop(frames []contracts.Frame) func() {
	c, next := newChain(), 0
	return func() {
		for range 4 {
			f := frames[next%len(frames)]
			f.Index, f.Captured = int64(next)*f.Count, 0
			c.step(&f)
			next++
		}
	}
}

var loads = map[string]config{
	"still":    {},
	"motion":   {Script: script(at(10, change{Motion: new(6.0)}))},
	"no pulse": {Change: change{Pulse: new(0.0)}},
}

func TestMemoryIsSmallAndConstant(t *testing.T) {
	for name, c := range loads {
		second := loop(simulate(t, c, 120))
		for range 20 {
			second()
		}
		if n := testing.AllocsPerRun(100, second); n != 0 {
			t.Errorf("%s: %g allocations a second", name, n)
		}
	}
	var c chain
	if size := unsafe.Sizeof(*c.filter) + unsafe.Sizeof(*c.estimator) + unsafe.Sizeof(*c.judge); size > 5000 {
		t.Errorf("a bed's state takes %d bytes", size)
	}
}

// BenchmarkBedSecond times the three stages on one second of 100 Hz signal.
func BenchmarkBedSecond(b *testing.B) {
	for _, name := range []string{"still", "motion", "no pulse"} {
		b.Run(name, func(b *testing.B) {
			second := loop(simulate(b, loads[name], 600))
			b.ReportAllocs()
			for b.Loop() {
				second()
			}
		})
	}
}
