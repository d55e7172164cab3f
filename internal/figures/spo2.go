package figures

import (
	"math"

	"plethora/contracts"
)

// SpO2 has the figures that only the saturation has.
type SpO2 struct {
	Quantity
	Below90     int64 `json:"below_90_s"`
	AtOrBelow88 int64 `json:"at_or_below_88_s"`
	Below85     int64 `json:"below_85_s"`
	Below80     int64 `json:"below_80_s"`
	// QuestionableBelow90 is not a part of Below90.
	QuestionableBelow90 int64    `json:"questionable_below_90_s"`
	Target              InTarget `json:"target"`
	// Histogram has each whole percent that occurred, rising. Bands are the ranges
	// that published histograms use.
	Histogram     []Bin           `json:"histogram"`
	Bands         []Band          `json:"bands"`
	Desaturations []Desaturations `json:"desaturations"`
	Rule          string          `json:"desaturation_definition"`
}

// InTarget divides the time for which there was a target.
type InTarget struct {
	Below int64 `json:"below_s"`
	In    int64 `json:"in_s"`
	Above int64 `json:"above_s"`
	// AboveOnOxygen is the part of Above that less oxygen might have avoided.
	AboveOnOxygen int64 `json:"above_on_oxygen_s"`
}

// Bin is the time at one whole percent.
type Bin struct {
	SpO2    int   `json:"spo2"`
	Seconds int64 `json:"seconds"`
}

// Band is the time from Low to High, both included.
type Band struct {
	Low     int   `json:"low"`
	High    int   `json:"high"`
	Seconds int64 `json:"seconds"`
}

// saturation gathers the seconds of SpO2.
type saturation struct {
	seconds         [101]int64 // by whole percent
	doubtfulBelow90 int64
	target          InTarget
	baseline        baseline
	falls           falls
}

func newSaturation() saturation {
	return saturation{falls: falls{shallow: Desaturations{Drop: 3}, deep: Desaturations{Drop: 4}}}
}

func (s *saturation) add(at contracts.Time, m contracts.Measure, care Care) {
	percent := min(max(int(math.Round(m.Value)), 0), 100)
	s.doubtfulBelow90 += count(m.Quality == contracts.Questionable && percent < 90)
	if m.Quality != contracts.Good {
		return
	}
	s.seconds[percent]++
	switch {
	case care.Target == contracts.Target{}:
	case percent < care.Target.Low:
		s.target.Below++
	case percent > care.Target.High:
		s.target.Above++
		s.target.AboveOnOxygen += count(care.Oxygen.Given())
	default:
		s.target.In++
	}
	level := s.baseline.advance(at, float64(percent))
	s.falls.add(at, float64(percent), level)
}

func (s *saturation) between(low, high int) (seconds int64) {
	for _, n := range s.seconds[low : high+1] {
		seconds += n
	}
	return seconds
}

func (s *saturation) figures(q Quantity) SpO2 {
	f := SpO2{
		Quantity: q, Below90: s.between(0, 89), AtOrBelow88: s.between(0, 88), Below85: s.between(0, 84), Below80: s.between(0, 79),
		QuestionableBelow90: s.doubtfulBelow90, Target: s.target, Histogram: []Bin{},
		Desaturations: []Desaturations{s.falls.shallow, s.falls.deep}, Rule: desaturationRule,
	}
	for percent, seconds := range s.seconds {
		if seconds > 0 {
			f.Histogram = append(f.Histogram, Bin{percent, seconds})
		}
	}
	low := 0
	for _, high := range []int{80, 84, 89, 94, 100} {
		f.Bands, low = append(f.Bands, Band{low, high, s.between(low, high)}), high+1
	}
	for i := range f.Desaturations {
		f.Desaturations[i].finish(q.Good)
	}
	return f
}
