package estimation

import (
	"math"
	"math/rand/v2"
	"testing"
)

// The stage as a whole is tested with the other two, in package quality.

// blend measures a pulse of 1.2 Hz and ratio 0.6 with tapping at 2.9 Hz and noise.
func blend(seed uint64, tapping, tappingRatio, noise float64) *spectrum {
	random := rand.New(rand.NewPCG(seed, 1))
	var ir, red [evidenceLen]float32
	var lastIR, lastRed float64
	for i := -1; i < len(ir); i++ {
		phase := 2 * math.Pi * float64(i) / rate
		pulse, tap := math.Sin(1.2*phase)+0.4*math.Sin(2.4*phase), tapping*math.Sin(2.9*phase)
		x, r := pulse+tap+noise*random.NormFloat64(), 0.6*pulse+tappingRatio*tap+noise*random.NormFloat64()
		if i >= 0 {
			ir[i], red[i] = float32(x-lastIR), float32(r-lastRed)
		}
		lastIR, lastRed = x, r
	}
	var s spectrum
	s.measure(ir[:], red[:])
	return &s
}

func TestSourcesAreSeparatedOnEitherSide(t *testing.T) {
	for _, ratio := range []float64{0.2, 1, 1.6} {
		low, high := blend(1, 3, ratio, 0.005).separate()
		if math.Abs(low.ratio-min(ratio, 0.6)) > 0.03 || math.Abs(high.ratio-max(ratio, 0.6)) > 0.03 {
			t.Errorf("ratios 0.6 and %g came out as %+v and %+v", ratio, low, high)
		}
	}
}

// Plain regression would read 0.52 with this noise, and the ratio of powers 0.67.
func TestNoiseDoesNotBiasTheRatioAndItsErrorIsHonest(t *testing.T) {
	const trials = 200
	var bias, square, claimed float64
	for seed := range uint64(trials) {
		got := blend(seed, 0, 0, 0.3).single(rate / 1.2)
		off := got.ratio - 0.6
		bias, square, claimed = bias+off/trials, square+off*off/trials, claimed+got.err/trials
	}
	if actual := math.Sqrt(square); math.Abs(bias) > 0.015 || claimed < actual/2 || claimed > 2*actual {
		t.Errorf("bias %.3f, error %.3f, claimed error %.3f", bias, actual, claimed)
	}
}
