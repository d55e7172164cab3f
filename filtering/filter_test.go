package filtering_test

import (
	"math"
	"slices"
	"testing"

	"plethora/contracts"
	"plethora/filtering"
)

// filter passes 10 s of light with the given absorbance in percent, red having
// half as much, and returns the last second's wave.
func filter(t *testing.T, rate float64, first int64, absorbance func(t float64) float64) contracts.Wave {
	t.Helper()
	f, out := filtering.New(), contracts.Wave{}
	samples, seconds := 0, 0
	for index, second := first, 1.0; second <= 10; second++ {
		frame := contracts.Frame{Stamp: contracts.Stamp{Bed: "bed", Index: index, Rate: rate}}
		for ; float64(index-first) < second*rate; index++ {
			a := absorbance(float64(index-first)/rate) / 100
			frame.IR, frame.Red = append(frame.IR, float32(2e5*math.Exp(-a))), append(frame.Red, float32(9e4*math.Exp(-a/2)))
			frame.Count++
		}
		if !f.Step(&frame, &out) || f.Step(&frame, &out) {
			t.Fatal("a frame must be taken once, and its repeat dropped")
		}
		if err := out.Validate(); err != nil || out.Stamp != frame.Stamp {
			t.Fatalf("the wave is invalid or its stamp changed: %v", err)
		}
		samples, seconds = samples+len(out.IR), seconds+len(out.Seconds)
	}
	if samples < 10*contracts.WaveRate || samples > 10*contracts.WaveRate+2 || seconds != 10 {
		t.Fatalf("10 s at %g Hz gave %d samples and %d seconds", rate, samples, seconds)
	}
	return out
}

func sine(hz, height float64) func(float64) float64 {
	return func(t float64) float64 { return height / 2 * math.Sin(2*math.Pi*hz*t+1) }
}

func height(s contracts.Samples) float64 { return float64(slices.Max(s) - slices.Min(s)) }

func TestPulseBandIsKeptAtAnyRateAndStart(t *testing.T) {
	for _, rate := range []float64{25, 29.97, 50, 62.5, 128, 1000} {
		for _, first := range []int64{0, 123456789} {
			w := filter(t, rate, first, sine(2, 3))
			if ir, red := height(w.IR), height(w.Red); math.Abs(ir-3) > 0.1 || math.Abs(red/ir-0.5) > 0.001 {
				t.Errorf("at %g Hz from %d: heights %.3f and %.3f, want 3 and 1.5", rate, first, ir, red)
			}
		}
	}
}

func TestWaveIsLittleDelayed(t *testing.T) {
	pulse := func(t float64) float64 { return math.Exp(-(t - 9.5) * (t - 9.5) / 0.0064) }
	for _, rate := range []float64{25, 100, 500} {
		w := filter(t, rate, 0, pulse)
		if delay := float64(w.First+int64(slices.Index(w.IR, slices.Max(w.IR))))/contracts.WaveRate - 9.5; delay < 0 || delay > 0.06 {
			t.Errorf("at %g Hz the peak is %.3f s late", rate, delay)
		}
	}
}

func TestHumIsMeasuredAndRemoved(t *testing.T) {
	for _, c := range [][2]float64{{25, 60}, {50, 60}, {100, 60}, {100, 120}, {125, 50}, {500, 50}, {500, 60}, {1000, 100}} {
		w := filter(t, c[0], 0, sine(c[1], 0.8))
		most := 0.02
		if c[0] < contracts.WaveRate {
			most = 0.1 // resampling upwards leaves an image of the tone, which the notch misses
		}
		if hum, left := float64(w.Seconds[0].Hum), height(w.IR); math.Abs(hum-0.8) > 0.05 || left > most {
			t.Errorf("%g Hz sampled at %g: measured %.3f of 0.8, and %.3f is left", c[1], c[0], hum, left)
		}
	}
}

func TestStepIsReportedAndLeftOut(t *testing.T) {
	w := filter(t, 100, 0, func(t float64) float64 { return sine(1, 1)(t) + 40*math.Floor(t/9.5) })
	if w.Seconds[0].Reason != contracts.ReasonGainStep || height(w.IR) > 1.1 {
		t.Errorf("reason %q, height %.2f", w.Seconds[0].Reason, height(w.IR))
	}
}

func TestTooLowARateIsReported(t *testing.T) {
	if reason := filter(t, 16.7, 0, sine(1, 1)).Seconds[0].Reason; reason != contracts.ReasonWrongRate {
		t.Errorf("got %q", reason)
	}
}
