// Package valuecsv defines the value columns that plethora analyze and the
// record's CSV export share, so that the two agree cell for cell.
package valuecsv

import (
	"cmp"
	"math"
	"strconv"

	"plethora/contracts"
)

// Header names the cells of [AppendCells]. An export has columns of its own
// after these, and released columns never move, so those of later quantities go
// at the end of each file.
const Header = "time_s,spo2,pulse_rate,perfusion_index,ratio,spo2_quality,pulse_quality,reason,alarms"

// Later are the quantities that have no columns in [Header].
var Later = contracts.Quantities[2:]

// LaterHeader names the cells of [AppendLaterCells].
func LaterHeader() (names []string) {
	for _, q := range Later {
		names = append(names, q.Name, q.Prefix+"_quality", q.Prefix+"_reason")
	}
	return names
}

// AppendLaterCells appends the value, the quality and the reason of each later quantity.
func AppendLaterCells(cells []string, v *contracts.Vitals) []string {
	for _, q := range Later {
		cells = append(cells, decimal(NumberOf(*q.Of(v))), q.Of(v).Quality.String(), string(ReasonOf(q, v)))
	}
	return cells
}

// ReasonOf says why a quantity is not good. In a gap it has no reason of its own.
func ReasonOf(q *contracts.Quantity, v *contracts.Vitals) contracts.Reason {
	if q.Of(v).Quality == contracts.Good {
		return ""
	}
	return cmp.Or(*q.Reason(v), v.Reason, contracts.ReasonNotMeasured)
}

// Numbers are a second's values as they are written: rounded, and nil where
// there is none.
type Numbers struct {
	SpO2, Pulse, Perfusion, Ratio *float64
}

func round(value, scale float64, present bool) *float64 {
	if !present {
		return nil
	}
	return new(math.Round(value*scale) / scale)
}

// NumberOf rounds a measure's value.
func NumberOf(m contracts.Measure) *float64 { return round(m.Value, 1e2, m.Quality != contracts.None) }

// NumbersOf rounds the vitals' values.
func NumbersOf(v *contracts.Vitals) Numbers {
	return Numbers{
		SpO2:      NumberOf(v.SpO2),
		Pulse:     NumberOf(v.Pulse),
		Perfusion: round(v.Perfusion, 1e4, v.Perfusion > 0),
		Ratio:     round(v.Ratio, 1e4, v.Ratio > 0),
	}
}

// AppendCells appends the cells of one second of a file.
func AppendCells(cells []string, second int64, v *contracts.Vitals, alarms []contracts.Condition) []string {
	n := NumbersOf(v)
	conditions := ""
	for i, c := range alarms {
		if i > 0 {
			conditions += " "
		}
		conditions += string(c)
	}
	return append(cells, strconv.FormatInt(second, 10), decimal(n.SpO2), decimal(n.Pulse), decimal(n.Perfusion), decimal(n.Ratio),
		v.SpO2.Quality.String(), v.Pulse.Quality.String(), string(v.Reason), conditions)
}

func decimal(value *float64) string {
	if value == nil {
		return ""
	}
	return strconv.FormatFloat(*value, 'f', -1, 64)
}
