// Package dsp holds the signal mathematics that the stages share.
package dsp

import "math"

// Biquad is a second-order recursive filter, at rest when made.
type Biquad struct {
	b0, b1, b2, a1, a2 float64
	z1, z2             float64
}

// LowPass returns a Butterworth filter. The corner must be below half the rate.
func LowPass(corner, rate float64) Biquad {
	k := math.Tan(math.Pi * corner / rate)
	a0 := 1 + math.Sqrt2*k + k*k
	return Biquad{
		b0: k * k / a0, b1: 2 * k * k / a0, b2: k * k / a0,
		a1: 2 * (k*k - 1) / a0, a2: (1 - math.Sqrt2*k + k*k) / a0,
	}
}

// Notch returns a filter that removes one frequency, and half the power at
// width/2 either side of it.
func Notch(centre, width, rate float64) Biquad {
	gain := 1 / (1 + math.Tan(math.Pi*width/rate))
	middle := -2 * gain * math.Cos(2*math.Pi*centre/rate)
	return Biquad{b0: gain, b1: middle, b2: gain, a1: middle, a2: 2*gain - 1}
}

// Step filters one sample.
func (f *Biquad) Step(x float64) float64 {
	// The offset keeps a silent filter out of the subnormal numbers, which are slow.
	x += 1e-100
	y := f.b0*x + f.z1
	f.z1 = f.b1*x - f.a1*y + f.z2
	f.z2 = f.b2*x - f.a2*y
	return y
}
