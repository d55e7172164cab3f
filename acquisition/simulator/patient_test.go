package simulator

import (
	"errors"
	"io"
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"go.yaml.in/yaml/v3"

	"plethora/contracts"
)

func parse(t testing.TB, text string) Config {
	t.Helper()
	var c Config
	if err := yaml.Unmarshal([]byte(text), &c); err != nil {
		t.Fatal(err)
	}
	return c
}

// play returns the frames that begin before the given second.
func play(t testing.TB, c Config, seconds float64) (frames []contracts.Frame) {
	t.Helper()
	p, err := New(c)
	if err != nil {
		t.Fatal(err)
	}
	for {
		f, err := p.Next()
		if errors.Is(err, io.EOF) || float64(f.Index) >= seconds*f.Rate {
			return frames
		}
		f.Bed = "bed"
		if err := f.Validate(); err != nil || !f.Simulated {
			t.Fatalf("frame %d: simulated %t, %v", f.Index, f.Simulated, err)
		}
		frames = append(frames, f)
	}
}

func light(frames []contracts.Frame) (red, ir contracts.Samples) {
	for _, f := range frames {
		red, ir = append(red, f.Red...), append(ir, f.IR...)
	}
	return red, ir
}

func modulation(s contracts.Samples) float64 {
	return 100 * math.Log(float64(slices.Max(s))/float64(slices.Min(s)))
}

func TestLightHasTheModulationAndRatioAskedFor(t *testing.T) {
	for _, test := range []struct {
		config            string
		curve             []float64
		modulation, ratio float64
	}{
		{"spo2: 97", nil, 2, 0.52},
		{"spo2: 70, perfusion: 10, dicrotic: 1, rate: 250", nil, 10, 1.6},
		{"spo2: 80.139", []float64{94.845, 30.354, -45.06}, 2, 1},
		{"spo2: 95, pulse: 0, motion: 4, motion_hz: 2", nil, 4, 1.6},
		{"perfusion: 0, mains: 1, mains_hz: 60, rate: 1000", nil, 1, 4.0 / 3},
	} {
		c := parse(t, "{noise: 0, breathing: 0, "+test.config+"}")
		c.Curve = test.curve
		red, ir := light(play(t, c, 10))
		if m, r := modulation(ir), modulation(red)/modulation(ir); math.Abs(m/test.modulation-1) > 0.01 || math.Abs(r-test.ratio) > 0.005 {
			t.Errorf("%s: modulation %.3f %%, R %.3f; want %g, %g", test.config, m, r, test.modulation, test.ratio)
		}
	}
}

func TestNoiseHasItsLevel(t *testing.T) {
	_, ir := light(play(t, parse(t, "{pulse: 0, breathing: 0, noise: 1}"), 100))
	squares := 0.0
	for _, v := range ir {
		squares += math.Pow(float64(v)/irLevel-1, 2)
	}
	if rms := 100 * math.Sqrt(squares/float64(len(ir))); math.Abs(rms-1) > 0.03 {
		t.Errorf("the noise is %.3f %%, not 1", rms)
	}
}

func TestEveryRhythmKeepsTheMeanRate(t *testing.T) {
	for _, rhythm := range rhythms {
		c := parse(t, "{pulse: 90, dicrotic: 0, noise: 0, breathing: 0}")
		c.Rhythm = rhythm
		_, ir := light(play(t, c, 600))
		var lengths []int
		for i, last, level := 1, 0, float32(irLevel*0.995); i < len(ir); i++ {
			if ir[i-1] >= level && ir[i] < level {
				lengths, last = append(lengths, i-last), i
			}
		}
		spread := slices.Max(lengths[1:]) - slices.Min(lengths[1:])
		if n := len(lengths); n < 882 || n > 918 || (spread > 20) == (rhythm == Sinus) {
			t.Errorf("%s: %d beats in 10 min, their lengths %d samples apart", rhythm, n, spread)
		}
	}
}

func TestSeedDecidesTheSamples(t *testing.T) {
	a, b := play(t, Config{Seed: 1}, 5), play(t, Config{Seed: 1}, 5)
	if !reflect.DeepEqual(a, b) || reflect.DeepEqual(a, play(t, Config{Seed: 2}, 5)) {
		t.Error("equal seeds must give equal samples, and others not")
	}
}

func TestScriptStepsRampsAndLoops(t *testing.T) {
	c := parse(t, `
spo2: 98
loop: 1m
script:
  - {at: 10s, over: 20s, spo2: 78}
  - {at: 20s, over: 10s, spo2: 90, pulse: 100}
  - {at: 40s, fault: probe_off}`)
	for at, want := range map[time.Duration]Truth{
		0: {98, 72, 2, NoFault}, 15: {93, 72, 2, NoFault}, 25: {89, 86, 2, NoFault},
		59: {90, 100, 2, ProbeOff}, 135: {93, 72, 2, NoFault},
	} {
		if got := c.Truth(at * time.Second); got != want {
			t.Errorf("at %d s: %v, want %v", at, got, want)
		}
	}
	frames := play(t, c, 61)
	if off, on := frames[40*4].IR[0], frames[60*4].IR[0]; off > 1000 || on < 100_000 {
		t.Errorf("the light is %g with the probe off and %g after the loop", off, on)
	}
}

func TestSilenceIsAGapOrTheEnd(t *testing.T) {
	frames := play(t, parse(t, "{rate: 25, script: [{at: 1s, fault: silent}, {at: 9s, fault: none}, {at: 10s, fault: silent}]}"), 99)
	var indices []int64
	for _, f := range frames {
		indices = append(indices, f.Index)
	}
	if want := []int64{0, 6, 12, 18, 225, 231, 237, 243}; !slices.Equal(indices, want) {
		t.Errorf("frames begin at %v, want %v", indices, want)
	}
	if frames := play(t, parse(t, "{fault: silent, loop: 5s}"), 99); len(frames) > 0 {
		t.Errorf("a silent loop gave %d frames", len(frames))
	}
}

func TestEveryFaultShows(t *testing.T) {
	healthy := play(t, Config{}, 1)
	for _, fault := range faults[1:] {
		if reflect.DeepEqual(healthy, play(t, Config{Change: Change{Fault: fault}}, 1)) {
			t.Errorf("%s changes nothing", fault)
		}
	}
}

func TestMistakesNameTheirKey(t *testing.T) {
	for text, want := range map[string]string{
		"spo2: 101":                         "spo2: 101 is out of range; use 0 to 100",
		"pulse: .nan":                       "pulse: NaN",
		"rate: 5":                           "rate: 5 Hz",
		"fault: off":                        "probe_off",
		"script: [{at: 1s}]":                "changes nothing",
		"script: [{at: 1s, rhythm: waltz}]": "step 1: rhythm:",
		"{loop: 5s, script: [{at: 5s, spo2: 9}]}":        "never be reached",
		"script: [{at: 2s, spo2: 9}, {at: 1s, spo2: 9}]": "in order of time",
	} {
		if _, err := New(parse(t, text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: %v, want %q", text, err, want)
		}
	}
}

func FuzzScript(f *testing.F) {
	f.Add("{rate: 25, pulse: 350, variability: 30, motion: 50, motion_hz: 10, ambient: 1000, mains_hz: 400}")
	f.Add("{loop: 2s, script: [{at: 1s, over: 9s, spo2: 0, fault: silent}]}")
	f.Fuzz(func(t *testing.T, text string) {
		var c Config
		if yaml.Unmarshal([]byte(text), &c) == nil && c.Validate() == nil {
			play(t, c, 5)
		}
	})
}

func BenchmarkBedSecond(b *testing.B) {
	for name, text := range map[string]string{"still": "", "moving": "{motion: 4, script: [{over: 1000h, spo2: 70}]}"} {
		b.Run(name, func(b *testing.B) {
			p, _ := New(parse(b, text))
			b.ReportAllocs()
			for b.Loop() {
				for range framesPerSecond {
					_, _ = p.Next()
				}
			}
		})
	}
}
