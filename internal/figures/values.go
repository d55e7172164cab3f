package figures

import (
	"math"
	"strconv"
)

// Number is a value that may be missing: NaN, which JSON shows as null.
type Number float64

// Missing is no number.
var Missing = Number(math.NaN())

// MarshalJSON writes at most three decimals.
func (n Number) MarshalJSON() ([]byte, error) {
	if math.IsNaN(float64(n)) {
		return []byte("null"), nil
	}
	return strconv.AppendFloat(nil, math.Round(float64(n)*1000)/1000, 'f', -1, 64), nil
}

// Values gathers values.
type Values struct {
	Count          int64
	sum, low, high float64
}

// Add takes a value.
func (s *Values) Add(v float64) {
	if s.Count == 0 || v < s.low {
		s.low = v
	}
	if s.Count == 0 || v > s.high {
		s.high = v
	}
	s.Count, s.sum = s.Count+1, s.sum+v
}

// Spread returns the lowest value, the mean to a tenth, and the highest.
func (s *Values) Spread() (low, mean, high Number) {
	if s.Count == 0 {
		return Missing, Missing, Missing
	}
	return Number(s.low), Number(math.Round(10*s.sum/float64(s.Count)) / 10), Number(s.high)
}
