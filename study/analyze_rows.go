package study

import (
	"encoding/json"
	"slices"
	"strings"

	"plethora/contracts"
	"plethora/internal/valuecsv"
)

// CSVHeader names the cells of [Row.AppendCSV].
const CSVHeader = valuecsv.Header + "\n"

// AppendCSV appends the row as a line of CSV, up to its alarms. No cell needs quotes.
func (r *Row) AppendCSV(line []byte) []byte {
	cells := valuecsv.AppendCells(nil, r.Second, &r.Vitals, r.Alarms)
	return append(append(line, strings.Join(cells, ",")...), '\n')
}

// FullCSVHeader names the cells of [Row.AppendFullCSV].
func FullCSVHeader() string {
	return valuecsv.Header + "," + strings.Join(valuecsv.LaterHeader(), ",") + "\n"
}

// AppendFullCSV is [Row.AppendCSV] with the columns of every quantity, which a
// later version may add to.
func (r *Row) AppendFullCSV(line []byte) []byte {
	cells := valuecsv.AppendLaterCells(valuecsv.AppendCells(nil, r.Second, &r.Vitals, r.Alarms), &r.Vitals)
	return append(append(line, strings.Join(cells, ",")...), '\n')
}

// MarshalJSON gives the row the CSV's names, with null for no value.
func (r Row) MarshalJSON() ([]byte, error) {
	n := valuecsv.NumbersOf(&r.Vitals)
	text, err := json.Marshal(struct {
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
		r.Second, n.SpO2, n.Pulse, n.Perfusion, n.Ratio, r.SpO2.Quality.String(), r.Pulse.Quality.String(), r.Reason, r.Detail,
		append([]contracts.Condition{}, r.Alarms...),
	})
	if err != nil {
		return nil, err
	}
	later := map[string]any{}
	for _, q := range valuecsv.Later {
		m := *q.Of(&r.Vitals)
		later[q.Name], later[q.Prefix+"_quality"], later[q.Prefix+"_reason"] = valuecsv.NumberOf(m), m.Quality.String(), valuecsv.ReasonOf(q, &r.Vitals)
	}
	more, err := json.Marshal(later)
	if err != nil {
		return nil, err
	}
	return slices.Concat(text[:len(text)-1], []byte(","), more[1:]), nil
}
