package study

import (
	"bytes"
	"encoding/json"
	"math"
	"strconv"

	"plethora/contracts"
)

// CSVHeader names the cells of [Row.AppendCSV].
const CSVHeader = "time_s,spo2,pulse_rate,perfusion_index,ratio,spo2_quality,pulse_quality,reason,alarms\n"

// AppendCSV appends the row as a line of CSV. No cell needs quotes.
func (r *Row) AppendCSV(line []byte) []byte {
	line = strconv.AppendInt(line, r.Second, 10)
	for _, v := range r.numbers() {
		if line = append(line, ','); v != nil {
			line = strconv.AppendFloat(line, *v, 'f', -1, 64)
		}
	}
	for _, word := range []string{r.SpO2.Quality.String(), r.Pulse.Quality.String(), string(r.Reason), ""} {
		line = append(append(line, ','), word...)
	}
	for _, c := range r.Alarms {
		line = append(append(line, c...), ' ')
	}
	return append(bytes.TrimSuffix(line, []byte(" ")), '\n')
}

// MarshalJSON gives the row the CSV's names, with null for no value.
func (r Row) MarshalJSON() ([]byte, error) {
	n := r.numbers()
	return json.Marshal(struct {
		Second       int64                 `json:"time_s"`
		SpO2         *float64              `json:"spo2"`
		Pulse        *float64              `json:"pulse_rate"`
		Perfusion    *float64              `json:"perfusion_index"`
		Ratio        *float64              `json:"ratio"`
		SpO2Quality  string                `json:"spo2_quality"`
		PulseQuality string                `json:"pulse_quality"`
		Reason       contracts.Reason      `json:"reason"`
		Detail       string                `json:"detail,omitempty"`
		Alarms       []contracts.Condition `json:"alarms"`
	}{
		r.Second, n[0], n[1], n[2], n[3], r.SpO2.Quality.String(), r.Pulse.Quality.String(), r.Reason, r.Detail,
		append([]contracts.Condition{}, r.Alarms...),
	})
}

// numbers returns SpO2, pulse rate, perfusion index and ratio, nil where there is none.
func (r *Row) numbers() [4]*float64 {
	round := func(v, scale float64, present bool) *float64 {
		if !present {
			return nil
		}
		return new(math.Round(v*scale) / scale)
	}
	return [4]*float64{
		round(r.SpO2.Value, 1e2, r.SpO2.Quality != contracts.None),
		round(r.Pulse.Value, 1e2, r.Pulse.Quality != contracts.None),
		round(r.Perfusion, 1e4, r.Perfusion > 0),
		round(r.Ratio, 1e4, r.Ratio > 0),
	}
}
