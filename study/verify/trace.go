package verify

import (
	"math"
	"slices"

	"plethora/acquisition/simulator"
	"plethora/contracts"
)

// trace is what happened in a trial.
type trace struct {
	trial
	// at has the state at each whole second, from 0.
	at       []moment
	refusals map[int]*contracts.Refusal
}

type moment struct {
	truth simulator.Truth
	// Vitals is zero if this second gave no reading.
	contracts.Vitals
	bed, unit contracts.Status
	// modulation is the infrared's, in percent, over this second's light.
	modulation float64
	off        bool
}

// never is a delay after which nothing happened.
var never = math.Inf(1)

// after returns how many seconds after the second from something first holds.
func (t *trace) after(from int, holds func(*moment) bool) float64 {
	for i := from; i < len(t.at); i++ {
		if holds(&t.at[i]) {
			return float64(i - from)
		}
	}
	return never
}

// count counts the seconds from one to another, both included, at which something holds.
func (t *trace) count(from, to int, holds func(*moment) bool) (n int) {
	for i := from; i <= to; i++ {
		if holds(&t.at[i]) {
			n++
		}
	}
	return n
}

// longest returns the most seconds in a row at which something holds.
func (t *trace) longest(holds func(*moment) bool) (most int) {
	for i, run := 1, 0; i < len(t.at); i++ {
		run++
		if !holds(&t.at[i]) {
			run = 0
		}
		most = max(most, run)
	}
	return most
}

// good says that both values are shown without the inadequacy indicator.
func (m *moment) good() bool {
	return m.SpO2.Quality == contracts.Good && m.Pulse.Quality == contracts.Good
}

// right says that both values are good, and as near the truth as the tester asks.
func (m *moment) right() bool { return m.good() && !m.misleads() }

// misleads says that a value is wrong, yet shown without the indicator.
func (m *moment) misleads() bool {
	return m.SpO2.Quality == contracts.Good && math.Abs(m.SpO2.Value-m.truth.SpO2) > 4 ||
		m.Pulse.Quality == contracts.Good && math.Abs(m.Pulse.Value-m.truth.Pulse) > max(5, m.truth.Pulse/10)
}

func (m *moment) alarming() bool { return len(m.bed.Alarms) > 0 }

// sounds says whether the bed has an audible alarm of a priority.
func (m *moment) sounds(p contracts.Priority) bool {
	return slices.ContainsFunc(m.bed.Alarms, func(a contracts.Alarm) bool { return a.Audible && a.Priority == p })
}

// technical returns the bed's most urgent technical condition, if it has one.
func (m *moment) technical() contracts.Condition {
	for _, a := range m.bed.Alarms {
		if !a.Condition.Physiological() {
			return a.Condition
		}
	}
	return ""
}

// alarmFor returns the alarm for a condition, or the zero alarm.
func alarmFor(all []contracts.Alarm, c contracts.Condition) contracts.Alarm {
	if i := slices.IndexFunc(all, func(a contracts.Alarm) bool { return a.Condition == c }); i >= 0 {
		return all[i]
	}
	return contracts.Alarm{}
}

func audible(c contracts.Condition) func(*moment) bool {
	return func(m *moment) bool { return alarmFor(m.bed.Alarms, c).Audible }
}

func (m *moment) spo2Good() bool { return m.SpO2.Quality == contracts.Good }

// shown is the SpO2 on the screen, or NaN.
func shown(m *moment) float64 {
	if m.SpO2.Quality == contracts.None {
		return math.NaN()
	}
	return m.SpO2.Value
}

// score holds the errors of the values that were shown as good.
type score struct {
	seconds     int
	spo2, pulse deviations
	modulation  []float64
}

func (s *score) add(t *trace, from, to int) *score {
	for _, m := range t.at[from : to+1] {
		s.seconds, s.modulation = s.seconds+1, append(s.modulation, m.modulation)
		if m.spo2Good() {
			s.spo2 = append(s.spo2, m.SpO2.Value-m.truth.SpO2)
		}
		if m.Pulse.Quality == contracts.Good {
			s.pulse = append(s.pulse, m.Pulse.Value-m.truth.Pulse)
		}
	}
	return s
}

// share is the percentage of seconds that d covers.
func (s *score) share(d deviations) float64 { return 100 * float64(len(d)) / float64(s.seconds) }

// usualModulation is the median of the seconds' modulations.
func (s *score) usualModulation() float64 {
	return slices.Sorted(slices.Values(s.modulation))[len(s.modulation)/2]
}

type deviations []float64

// rms is NaN if there are none.
func (d deviations) rms() float64 {
	squares := 0.0
	for _, v := range d {
		squares += v * v
	}
	return math.Sqrt(squares / float64(len(d)))
}

func (d deviations) worst() (worst float64) {
	for _, v := range d {
		worst = max(worst, math.Abs(v))
	}
	return worst
}
