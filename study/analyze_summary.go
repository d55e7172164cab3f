package study

import (
	"cmp"
	"maps"
	"math"
	"slices"

	"plethora/contracts"
)

// listedAlarms bounds a summary's memory. Later alarms are counted, not listed.
const listedAlarms = 1000

// Summary is an analysis in short.
type Summary struct {
	// Seconds is the time of the last row.
	Seconds   int64 `json:"seconds"`
	Simulated bool  `json:"simulated"`
	// Finished means that the numbers are an oximeter's own.
	Finished bool `json:"oximeter_numbers"`
	// SpO2 and the others are absent if the source gives none.
	SpO2        *Spread `json:"spo2"`
	Pulse       *Spread `json:"pulse_rate"`
	Respiration *Spread `json:"respiration_rate"`
	Perfusion   *Spread `json:"perfusion_index"`
	Ratio       *Spread `json:"ratio"`
	// BelowLimit counts the seconds of a good SpO2 under the low limit.
	BelowLimit int64 `json:"seconds_below_spo2_low"`
	// Reasons say why values were not good, the most frequent first.
	Reasons []ReasonCount `json:"reasons"`
	// AlarmCounts says how often each condition began, and Alarms lists the first thousand.
	AlarmCounts map[contracts.Condition]int `json:"alarm_counts"`
	Alarms      []AlarmSpan                 `json:"alarms"`
	// Night is nil until there is a row.
	Night *Night `json:"night,omitempty"`
}

// spreads follows the order of [contracts.Quantities].
func (s *Summary) spreads() [len(contracts.Quantities)]**Spread {
	return [...]**Spread{&s.SpO2, &s.Pulse, &s.Respiration}
}

// Spread describes one quantity. Its figures are those of the good values.
type Spread struct {
	Good         int64   `json:"good_seconds"`
	Questionable int64   `json:"questionable_seconds"`
	None         int64   `json:"none_seconds"`
	Lowest       float64 `json:"lowest,omitempty"`
	Median       float64 `json:"median,omitempty"`
	Highest      float64 `json:"highest,omitempty"`
}

// ReasonCount says for how long a reason was given, and its first detail.
type ReasonCount struct {
	Reason  contracts.Reason `json:"reason"`
	Seconds int64            `json:"seconds"`
	Detail  string           `json:"detail,omitempty"`
}

// AlarmSpan is a condition from its first row to its last.
type AlarmSpan struct {
	Condition contracts.Condition `json:"condition"`
	From      int64               `json:"from_s"`
	To        int64               `json:"to_s"`
	Why       string              `json:"why,omitempty"`
}

// Summarizer sums up rows in constant memory.
type Summarizer struct {
	summary          Summary
	limit            float64
	quantities       [len(contracts.Quantities)]tally
	perfusion, ratio tally
	reasons          map[contracts.Reason]ReasonCount
	open             map[contracts.Condition]int // the place of its span
	night            nightTally
}

// NewSummarizer returns a summarizer for a bed with these settings.
func NewSummarizer(settings contracts.Settings) *Summarizer {
	s := &Summarizer{
		summary:   Summary{AlarmCounts: map[contracts.Condition]int{}, Alarms: []AlarmSpan{}},
		limit:     float64(settings.SpO2Low),
		perfusion: tally{scale: 100}, ratio: tally{scale: 100},
		reasons: map[contracts.Reason]ReasonCount{}, open: map[contracts.Condition]int{},
	}
	s.night.care.Settings = &settings
	for i := range s.quantities {
		s.quantities[i].scale = 10
	}
	return s
}

// Add takes the next row.
func (s *Summarizer) Add(r *Row) {
	s.summary.Seconds, s.summary.Simulated, s.summary.Finished = r.Second, r.Simulated, r.Finished
	for i, q := range contracts.Quantities {
		t, m := &s.quantities[i], q.Of(&r.Vitals)
		t.add(m.Value, m.Quality)
		// A second without a reading says nothing of what the source gives.
		if r.Second == 0 && q.Essential || r.Second > 0 && r.Reason != contracts.ReasonGap {
			t.expected = !q.Lacking(&r.Vitals)
		}
	}
	trust := func(v float64) contracts.Quality {
		if v == 0 {
			return contracts.None
		}
		return r.SpO2.Quality
	}
	s.perfusion.add(r.Perfusion, trust(r.Perfusion))
	s.ratio.add(r.Ratio, trust(r.Ratio))
	if r.SpO2.Quality == contracts.Good && r.SpO2.Value < s.limit {
		s.summary.BelowLimit++
	}
	if r.Reason != "" {
		count := s.reasons[r.Reason]
		s.reasons[r.Reason] = ReasonCount{r.Reason, count.Seconds + 1, cmp.Or(count.Detail, r.Detail)}
	}
	s.addAlarms(r)
	s.night.add(r)
}

func (s *Summarizer) addAlarms(r *Row) {
	maps.DeleteFunc(s.open, func(c contracts.Condition, _ int) bool { return !slices.Contains(r.Alarms, c) })
	for _, c := range r.Alarms {
		place, open := s.open[c]
		if !open {
			place = len(s.summary.Alarms)
			s.open[c] = place
			s.summary.AlarmCounts[c]++
		}
		if place == listedAlarms {
			continue
		}
		if !open {
			span := AlarmSpan{Condition: c, From: r.Second}
			for _, e := range r.Events {
				if e.Alarm != nil && e.Alarm.Condition == c {
					span.Why = e.Alarm.Why
				}
			}
			s.summary.Alarms = append(s.summary.Alarms, span)
		}
		s.summary.Alarms[place].To = r.Second
	}
}

// Summary sums up the rows so far.
func (s *Summarizer) Summary() Summary {
	summary := s.summary
	summary.Night = s.night.night()
	for i, spread := range summary.spreads() {
		*spread = s.quantities[i].spread()
	}
	summary.Perfusion, summary.Ratio = s.perfusion.spread(), s.ratio.spread()
	summary.Reasons = slices.AppendSeq([]ReasonCount{}, maps.Values(s.reasons))
	slices.SortFunc(summary.Reasons, func(a, b ReasonCount) int {
		return cmp.Or(cmp.Compare(b.Seconds, a.Seconds), cmp.Compare(a.Reason, b.Reason))
	})
	return summary
}

// tally counts a quantity's seconds by quality, and its good values in steps of 1/scale.
type tally struct {
	scale   float64
	seconds [contracts.Good + 1]int64
	steps   map[int]int64
	// expected means that the source should give it.
	expected bool
}

func (t *tally) add(value float64, quality contracts.Quality) {
	t.seconds[quality]++
	if quality != contracts.Good {
		return
	}
	if t.steps == nil {
		t.steps = map[int]int64{}
	}
	t.steps[int(math.Round(value*t.scale))]++
}

// spread returns nil for a quantity that was neither expected nor seen.
func (t *tally) spread() *Spread {
	s := &Spread{Good: t.seconds[contracts.Good], Questionable: t.seconds[contracts.Questionable], None: t.seconds[contracts.None]}
	if !t.expected && s.Good+s.Questionable == 0 {
		return nil
	}
	below := int64(0)
	for i, step := range slices.Sorted(maps.Keys(t.steps)) {
		s.Highest = float64(step) / t.scale
		if i == 0 {
			s.Lowest = s.Highest
		}
		if 2*below < s.Good {
			s.Median = s.Highest
		}
		below += t.steps[step]
	}
	return s
}
