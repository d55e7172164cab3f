// Package figures sums up a time of monitoring: a night's recording for plethora
// analyze, and a stay for the station's report. Its figures count good values only,
// rounded to whole numbers, and its times are in seconds.
package figures

import (
	"encoding/json"
	"fmt"
	"math"
	"slices"
	"time"

	"plethora/contracts"
)

// Figures are those of one period.
type Figures struct {
	// Good, Questionable and Unmonitored add up to Total.
	Total        int64 `json:"total_s"`
	Good         int64 `json:"good_s"`
	Questionable int64 `json:"questionable_s"`
	Unmonitored  int64 `json:"unmonitored_s"`
	// Gaps are the longest of GapCount, in order of time.
	Gaps     []Gap `json:"gaps"`
	GapCount int   `json:"gap_count"`
	SpO2     SpO2  `json:"spo2"`

	// others has the quantities that follow SpO2.
	others [len(contracts.Quantities) - 1]Quantity
}

// Of returns the figures of the quantity at a place in [contracts.Quantities].
func (f *Figures) Of(place int) *Quantity {
	if place == 0 {
		return &f.SpO2.Quantity
	}
	return &f.others[place-1]
}

// MarshalWith writes fields, a struct that embeds f, as JSON, and adds each quantity
// after SpO2 under its name.
func (f *Figures) MarshalWith(fields any) ([]byte, error) {
	text, err := json.Marshal(fields)
	if err != nil {
		return nil, err
	}
	for i, q := range contracts.Quantities[1:] {
		other, err := json.Marshal(f.others[i])
		if err != nil {
			return nil, err
		}
		text = fmt.Appendf(text[:len(text)-1], ",%q:%s}", q.Name, other)
	}
	return text, nil
}

// Quantity is one measured value, against the alarm limits in force at each second.
type Quantity struct {
	Good    int64  `json:"good_s"`
	Min     Number `json:"min"`
	Mean    Number `json:"mean"`
	Max     Number `json:"max"`
	Below   int64  `json:"below_range_s"`
	InRange int64  `json:"in_range_s"`
	Above   int64  `json:"above_range_s"`
	// Lowest and Highest are when Min and Max were first reached.
	First   Moment `json:"first,omitzero"`
	Lowest  Moment `json:"lowest,omitzero"`
	Highest Moment `json:"highest,omitzero"`
	Latest  Moment `json:"latest,omitzero"`
	// The values in doubt are no part of the figures above.
	Questionable    int64  `json:"questionable_s"`
	QuestionableMin Number `json:"questionable_min"`

	good, doubtful Values
}

// Moment is a value with its time.
type Moment struct {
	Value float64        `json:"value"`
	At    contracts.Time `json:"at"`
}

func (q *Quantity) note(now Moment) {
	first := q.good.Count == 1
	if first {
		q.First = now
	}
	if first || now.Value < q.Lowest.Value {
		q.Lowest = now
	}
	if first || now.Value > q.Highest.Value {
		q.Highest = now
	}
	q.Latest = now
}

// place counts a value against its limits, as an alarm judges it. It returns the value as
// the screen shows it, which is never rounded back inside a limit.
func (q *Quantity) place(value, low, high float64) (shown float64) {
	switch {
	case value < low:
		q.Below++
		return min(math.Round(value), low-1)
	case high > 0 && value > high:
		q.Above++
		return max(math.Round(value), high+1)
	default:
		q.InRange++
		return math.Round(value)
	}
}

// Care is what was in force at a second. Each part may be unknown.
type Care struct {
	Settings *contracts.Settings
	Oxygen   contracts.Oxygen
	Target   contracts.Target
}

// Tally gathers a period's seconds in constant memory.
type Tally struct {
	from       contracts.Time
	figures    Figures
	saturation saturation
	gaps       gapFinder
}

// NewTally begins a period.
func NewTally(from contracts.Time) *Tally {
	return &Tally{from: from, saturation: newSaturation(), gaps: gapFinder{since: from}}
}

// Add takes the next second. One of which nothing is known may be left out.
func (t *Tally) Add(at contracts.Time, v *contracts.Vitals, care Care) {
	primary := v.SpO2
	if v.PulseOnly {
		primary = v.Pulse
	}
	t.figures.Good += count(primary.Quality == contracts.Good)
	t.figures.Questionable += count(primary.Quality == contracts.Questionable)
	t.gaps.add(at, primary.Quality != contracts.None, v.Reason)
	for i, q := range contracts.Quantities {
		m, of := q.Of(v), t.figures.Of(i)
		whole := math.Round(m.Value)
		switch m.Quality {
		case contracts.Questionable:
			of.doubtful.Add(whole)
		case contracts.Good:
			of.good.Add(whole)
			if care.Settings != nil {
				low, high := q.Limits(care.Settings)
				whole = of.place(m.Value, float64(low), float64(high))
			}
			of.note(Moment{whole, at})
		}
	}
	t.saturation.add(at, v.SpO2, care)
}

// Figures sums up the period, taking it to end at a time.
func (t *Tally) Figures(to contracts.Time) Figures {
	f := t.figures
	// A clock that was set back gives more seconds than it shows.
	f.Total = max(int64(to.Sub(t.from).Round(time.Second)/time.Second), f.Good+f.Questionable)
	f.Unmonitored = f.Total - f.Good - f.Questionable
	for i := range contracts.Quantities {
		q := f.Of(i)
		q.Good, q.Questionable = q.good.Count, q.doubtful.Count
		q.Min, q.Mean, q.Max = q.good.Spread()
		if q.Good > 0 {
			q.Min, q.Max = Number(q.Lowest.Value), Number(q.Highest.Value)
		}
		q.QuestionableMin, _, _ = q.doubtful.Spread()
	}
	f.SpO2 = t.saturation.figures(f.SpO2.Quantity)
	gaps := t.gaps
	gaps.found = slices.Clone(gaps.found)
	gaps.close(to)
	f.Gaps, f.GapCount = append([]Gap{}, gaps.found...), gaps.count
	return f
}

func count(yes bool) int64 {
	if yes {
		return 1
	}
	return 0
}
