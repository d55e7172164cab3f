package dsp

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"testing"
)

func TestPairEqualsTheDefinitionOfTheTransform(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	var signal Block
	for i := range signal {
		signal[i] = complex(random.NormFloat64(), random.NormFloat64())
	}
	spectrum := signal
	spectrum.FFT()
	for k := 1; k <= Size/2; k++ {
		var first, second complex128
		for i, v := range signal {
			first += cmplx.Rect(real(v), -2*math.Pi*float64(i*k)/Size)
			second += cmplx.Rect(imag(v), -2*math.Pi*float64(i*k)/Size)
		}
		if a, b := spectrum.Pair(k); cmplx.Abs(a-first) > 1e-9 || cmplx.Abs(b-second) > 1e-9 {
			t.Fatalf("bin %d: got %v and %v, want %v and %v", k, a, b, first, second)
		}
	}
}

func TestLowPassGain(t *testing.T) {
	for hz, want := range map[float64]float64{1: 1, 10: math.Sqrt(0.5), 100: 0.0094} {
		f, power := LowPass(10, 1000), 0.0
		for i := range 2000 {
			if y := f.Step(math.Sin(2 * math.Pi * hz * float64(i) / 1000)); i >= 1000 {
				power += y * y / 500
			}
		}
		if got := math.Sqrt(power); math.Abs(got/want-1) > 0.01 {
			t.Errorf("gain at %g Hz is %g, want %g", hz, got, want)
		}
	}
}

func TestNarrowIsAlwaysFinite(t *testing.T) {
	for in, want := range map[float64]float32{-2.5: -2.5, math.NaN(): 0, math.Inf(1): 1e30, -1e300: -1e30} {
		if got := Narrow(in); got != want {
			t.Errorf("Narrow(%g) = %g, want %g", in, got, want)
		}
	}
}

func TestMedian(t *testing.T) {
	if odd, even := Median([]float64{9, 1, 2}), Median([]float64{9, 1, 2, 4}); odd != 2 || even != 3 {
		t.Errorf("got %g and %g, want 2 and 3", odd, even)
	}
}
