package quality

import "plethora/contracts"

const (
	// longestHold is how many seconds a value stays on show without being measured.
	longestHold = 20
	// estimateSpan is the longest time, in seconds, that one estimate averages over.
	estimateSpan = 8
)

// value is a quantity's recent past: it lengthens the averaging, and holds the
// last value for a while.
type value struct {
	recent [16 - estimateSpan + 1]struct {
		second int64
		value  float64
	}
	known  bool
	second int64
	mean   float64
}

func (v *value) add(second int64, x float64, averaging int) {
	slot := &v.recent[second%int64(len(v.recent))]
	slot.second, slot.value = second, x
	sum, n := 0.0, 0.0
	for _, r := range v.recent {
		if r.value > 0 && r.second <= second && second-r.second <= int64(max(0, averaging-estimateSpan)) {
			sum, n = sum+r.value, n+1
		}
	}
	v.known, v.second, v.mean = true, second, sum/n
}

// measure returns the value as it stands at a second. Unless it was measured
// then, with the given quality, it is held or absent.
func (v *value) measure(second int64, quality contracts.Quality) contracts.Measure {
	age := second - v.second
	switch {
	case !v.known || age < 0 || age > longestHold:
		return contracts.Measure{}
	case quality == contracts.None:
		return contracts.Measure{Value: v.mean, Quality: contracts.Questionable, Age: max(1, int(age))}
	}
	return contracts.Measure{Value: v.mean, Quality: quality}
}
