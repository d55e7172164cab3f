package estimation

import (
	"math"
	"math/cmplx"
	"slices"
)

// A shape is the slope through one period, of which lead points precede the upstroke.
const (
	shapeLen = 12
	lead     = 5
)

type shape [shapeLen]float64

// shapeAt samples d around a beat and scales it to a power of 1. What lies
// outside d stays 0.
func shapeAt(d []float64, beat, period float64) (s shape) {
	for k := range s {
		at := beat + period*float64(k-lead)/shapeLen
		if i := int(at); at >= 0 && i+1 < len(d) {
			s[k] = d[i] + (at-float64(i))*(d[i+1]-d[i])
		}
	}
	scale := 1 / math.Sqrt(dot(s[:], s[:])+tiny)
	for k := range s {
		s[k] *= scale
	}
	return s
}

// compare sets each beat's likeness to the others, and returns the sum of their shapes.
func compare(d []float64, beats []rise, period float64) (sum shape) {
	var shapes [evidenceLen / 4]shape // no more fit, as they are a refractory time apart
	for i := range beats {
		shapes[i] = shapeAt(d, beats[i].at, period)
		for k, v := range &shapes[i] {
			sum[k] += v
		}
	}
	for i := range beats {
		var product, power float64
		for k, v := range &shapes[i] {
			if others := sum[k] - v; v != 0 {
				product, power = product+others*v, power+others*others
			}
		}
		beats[i].likeness = product / math.Sqrt(power+tiny)
	}
	return sum
}

// lateFall is how much more steeply the wave falls before the upstroke than
// after it, as a share of the upstroke. Blood runs off fastest just after its peak.
func (s *shape) lateFall() float64 {
	return max(0, (min(s[0], slices.Min(s[lead:]))-slices.Min(s[1:lead]))/(slices.Max(s[:])+tiny))
}

// asymmetry returns two skewnesses. The first is above 0 for a wave that rises
// faster than it falls, and the second for one with narrow peaks. A pulse does one
// or both; a sine, and noise on average, neither. It overwrites wave, which is as long as slope.
func asymmetry(slope, wave []float64) (rise, peak float64) {
	mean, level := average(slope), 0.0
	for i, s := range slope {
		wave[i] = level + (s-mean)/2
		level += s - mean
	}
	return skewness(slope), skewness(wave)
}

var circle = func() (c [shapeLen]complex128) {
	for k := range c {
		c[k] = cmplx.Rect(1, 2*math.Pi*float64(k)/shapeLen)
	}
	return c
}()

// overtones is the share of the power that a sine does not explain.
func (s *shape) overtones() float64 {
	var sum float64
	var sine complex128
	for k, v := range s {
		sum, sine = sum+v, sine+complex(v, 0)*circle[k]
	}
	power := shapeLen*dot(s[:], s[:]) - sum*sum
	return max(0, 1-2*(real(sine)*real(sine)+imag(sine)*imag(sine))/(power+tiny))
}
