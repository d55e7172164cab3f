// Package valuecsv defines the value columns that plethora analyze and the
// record's CSV export share, so that the two agree cell for cell.
package valuecsv

import (
	"math"
	"strconv"

	"plethora/contracts"
)

// Header names the cells of [AppendCells]. An export has columns of its own
// after these, and released columns never move: a new one goes at the end of
// each file, not here.
const Header = "time_s,spo2,pulse_rate,perfusion_index,ratio,spo2_quality,pulse_quality,reason,alarms"

// Numbers are a second's values as they are written: rounded, and nil where
// there is none.
type Numbers struct {
	SpO2, Pulse, Perfusion, Ratio *float64
}

// NumbersOf rounds the vitals' values.
func NumbersOf(v *contracts.Vitals) Numbers {
	round := func(value, scale float64, present bool) *float64 {
		if !present {
			return nil
		}
		return new(math.Round(value*scale) / scale)
	}
	return Numbers{
		SpO2:      round(v.SpO2.Value, 1e2, v.SpO2.Quality != contracts.None),
		Pulse:     round(v.Pulse.Value, 1e2, v.Pulse.Quality != contracts.None),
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
