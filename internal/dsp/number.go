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

// Median sorts values, of which there must be some, and returns their median.
func Median(values []float64) float64 {
	slices.Sort(values)
	return (values[(len(values)-1)/2] + values[len(values)/2]) / 2
}
