package recording

import (
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"
)

// checkedSeconds at the start of a column show whether it holds numbers or a wave.
const checkedSeconds = 60

// windowSeconds are enough to see a wave rise and fall.
const windowSeconds = 4

// A wave swings by at least leastSwing of its height, which is more than the
// noise on an analogue output. No patient's numbers keep swinging by wideSwing.
const leastSwing, wideSwing = 0.08, 0.65

// signalUnit matches the units in which no saturation and no rate is measured.
var signalUnit = regexp.MustCompile(`(?i)^(?:[numµμ]?v|(?:micro|milli)?volts?|mmhg|kpa|cmh2o|ohms?|m?g|m?s|l/(?:s|min))$`)

// isNoValueCode says whether a number is one by which oximeters and monitors say
// that they have none.
func isNoValueCode(v float64) bool {
	return !(v > 0) || slices.Contains([]float64{127, 255, 500, 511, 999, 32767, 65535, 1<<23 - 2, 1<<23 - 1, 1 << 23}, math.Round(v))
}

// columnStart is the start of a column that is named as an oximeter's number.
type columnStart struct {
	role       role
	name, unit string
	values     []float64
	// rate is in values a second. If mayBeFaster, its time had no unit and was
	// taken as seconds, although it may be milliseconds.
	rate        float64
	mayBeFaster bool
}

// checkNumbers holds a column's content against its name. The user's word for a
// column is final.
func (c *chooser) checkNumbers(picked *choice, start columnStart) error {
	values := start.values
	if start.role == spo2Role && slices.ContainsFunc(values, func(v float64) bool { return v > 0.5 && v < 1 }) &&
		!slices.ContainsFunc(values, func(v float64) bool { return v > 1 && !isNoValueCode(v) }) && !swings(values, start.rate, leastSwing) {
		return fmt.Errorf("%q holds fractions of 1; write SpO2 in percent", start.name)
	}
	if c.named(start.role) || start.role == perfusionRole {
		return nil
	}
	quantity, highest := "pulse rate", 350.0
	if start.role == spo2Role {
		quantity, highest = "SpO2", 105
	}
	var found string
	unit := strings.Trim(start.unit, "()[] ")
	// Sleep recorders may give every signal their default unit.
	mislabelled := signalUnit.MatchString(unit) && start.role == spo2Role && areSaturations(values)
	switch {
	case signalUnit.MatchString(unit) && !mislabelled:
		found = "is in " + unit
	case swings(values, start.rate, leastSwing):
		found = "rises and falls like a wave"
	// Played a thousand times faster, a night's numbers swing too, but not as far.
	case start.mayBeFaster && swings(slices.DeleteFunc(slices.Clone(values), isNoValueCode), 1000*start.rate, wideSwing):
		found = "rises and falls like a wave"
	case oftenAbove(values, highest):
		found = fmt.Sprintf("has many values above %g", highest)
	case mislabelled:
		picked.note("%q is said to be in %s, but its numbers are those of an SpO2, and are taken as percent", start.name, unit)
		return nil
	default:
		return nil
	}
	return c.reject(picked, start.role, fmt.Errorf("%q %s, so it is no %s; if it is a pleth, add --column %q, or to use it as it is, --column %q",
		start.name, found, quantity, "pleth="+start.name, start.role.String()+"="+start.name))
}

// areSaturations says whether values are a usual SpO2 in percent, but for codes for none.
func areSaturations(values []float64) bool {
	values = slices.DeleteFunc(slices.Clone(values), isNoValueCode)
	return len(values) > 0 && slices.Min(values) >= 50 && slices.Max(values) <= 100.5
}

// oftenAbove says whether a fifth of the values are above a limit, and too
// varied to be a code for no value.
func oftenAbove(values []float64, limit float64) bool {
	above := slices.DeleteFunc(slices.Clone(values), func(v float64) bool { return v <= limit || isNoValueCode(v) })
	slices.Sort(above)
	return 5*len(above) > len(values) && len(slices.Compact(above)) >= 5
}

// swings says whether values rise and fall as fast as a heart beats, by at least
// a share of their height. An oximeter renews its numbers about once a second.
func swings(values []float64, rate, share float64) bool {
	if rate < slowestWave {
		return false
	}
	windows, swinging := 0, 0
	for window := range slices.Chunk(values, int(windowSeconds*min(rate, 1e6))) {
		seconds := float64(len(window)) / rate
		levels := slices.Compact(slices.DeleteFunc(slices.Clone(window), math.IsNaN))
		if len(levels) == 0 || seconds < windowSeconds/2 {
			continue
		}
		windows++
		low, high := slices.Min(levels), slices.Max(levels)
		// A square test signal has few levels, but swings all the way. So do numbers
		// with zeros on the rows between them, but those last a single row.
		square := high-low >= wideSwing*high && staysAboveZero(window)
		lively := float64(len(levels)) >= 5*seconds || square
		if lively && high-low >= share*high && float64(crossings(levels, low, high)) >= 0.75*seconds {
			swinging++
		}
	}
	return swinging >= 3 || swinging > 0 && 3*swinging >= windows
}

// staysAboveZero says whether two values on end are above 0.
func staysAboveZero(values []float64) bool {
	for i := 1; i < len(values); i++ {
		if values[i-1] > 0 && values[i] > 0 {
			return true
		}
	}
	return false
}

// crossings counts the passages between the lowest and the highest third of a range.
func crossings(values []float64, low, high float64) (count int) {
	side := 0
	for _, v := range values {
		next := side
		if third := (high - low) / 3; v < low+third {
			next = -1
		} else if v > high-third {
			next = 1
		}
		if next == -side && side != 0 {
			count++
		}
		side = next
	}
	return count
}
