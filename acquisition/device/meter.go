package device

import (
	"slices"
	"time"
)

const (
	meterLeast  = 3 * time.Second // of arrivals, for a first answer
	meterWindow = 8 * time.Second
	meterStep   = 50 * time.Millisecond // between the arrivals that are kept
)

// meter measures a sample rate from times of arrival. The zero value is ready.
//
// Samples can arrive late, in bursts, but never early. So the rate is the slope
// of the line that rests on the promptest arrivals: an edge of their convex
// hull. An average would be bent by every delay at either end.
type meter struct {
	arrivals []arrival
	count    float64
}

type arrival struct {
	at    time.Time
	count float64 // samples so far
}

func (m *meter) add(samples int, at time.Time) {
	m.count += float64(samples)
	if n := len(m.arrivals); n > 1 && m.arrivals[n-1].at.Sub(m.arrivals[n-2].at) < meterStep ||
		n > 0 && !at.After(m.arrivals[n-1].at) {
		m.arrivals = m.arrivals[:n-1]
	}
	m.arrivals = append(m.arrivals, arrival{at, m.count})
	m.arrivals = m.arrivals[slices.IndexFunc(m.arrivals, func(a arrival) bool { return at.Sub(a.at) <= meterWindow }):]
}

// rate returns samples a second, or 0 if it is too early to say.
func (m *meter) rate() float64 {
	if len(m.arrivals) < 2 {
		return 0
	}
	first := m.arrivals[0].at
	span := m.arrivals[len(m.arrivals)-1].at.Sub(first)
	if span < meterLeast {
		return 0
	}
	slope := func(a, b arrival) float64 { return (b.count - a.count) / b.at.Sub(a.at).Seconds() }
	var hull []arrival
	for _, a := range m.arrivals {
		for n := len(hull); n > 1 && slope(hull[n-2], hull[n-1]) <= slope(hull[n-1], a); n-- {
			hull = hull[:n-1]
		}
		hull = append(hull, a)
	}
	middle := slices.IndexFunc(hull, func(a arrival) bool { return a.at.Sub(first) > span/2 })
	return slope(hull[middle-1], hull[middle])
}
