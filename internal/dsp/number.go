package dsp

import "slices"

// Narrow converts to a finite float32, as messages require. NaN becomes 0.
func Narrow(x float64) float32 {
	const limit = 1e30
	switch {
	case x > -limit && x < limit:
		return float32(x)
	case x > 0:
		return limit
	case x < 0:
		return -limit
	}
	return 0
}

// Quantile sorts values and returns the one that the share q of them lie
// below, or 0 if there are none.
func Quantile(values []float64, q float64) float64 {
	if len(values) == 0 {
		return 0
	}
	slices.Sort(values)
	at := q * float64(len(values)-1)
	i := int(at)
	return values[i] + (at-float64(i))*(values[min(i+1, len(values)-1)]-values[i])
}
