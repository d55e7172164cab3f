package interop

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"plethora/contracts"
)

const (
	// silenceWait is how far into an interval a bed may be without a reading
	// before it is reported as silent.
	silenceWait = 5 * time.Second
	// maxSilent bounds the intervals that are reported as silent in one go,
	// after the whole system has been off.
	maxSilent = 60
	// stayWait is how many seconds of a stay that is not known are passed over
	// before it is reported without a patient.
	stayWait = 8
)

// progress is what readings have told of a bed. It is saved with each report.
type progress struct {
	// Reported holds the stretches of time whose readings are reported, in order.
	Reported spans `json:"reported,omitempty"`
	// The latest second that was seen, and its time.
	Epoch  contracts.Time `json:"epoch"`
	Second int64          `json:"second"`
	At     contracts.Time `json:"at"`
	// Valid is when each quantity was last measured.
	Valid       [len(contracts.Quantities)]contracts.Time `json:"valid"`
	Simulated   bool                                      `json:"simulated,omitempty"`
	Unvalidated string                                    `json:"unvalidated,omitempty"`
	// Lacks marks the quantities that the source cannot give.
	Lacks  [len(contracts.Quantities)]bool `json:"lacks"`
	Device *contracts.Device               `json:"device,omitempty"`
	// UpdatePeriod is the seconds between the last two new valid values.
	UpdatePeriod int `json:"update_period,omitempty"`
}

// Readings takes a unit's readings, with the time at which the bus stored them.
// They may be repeated, or out of order. The first second that comes of each
// interval is reported, so the events up to that time must have been given.
func (g *Gateway) Readings(m contracts.Message[contracts.Reading], stored time.Time) {
	g.mu.Lock()
	defer g.mu.Unlock()
	u := g.units[m.Unit]
	for i := range m.Items {
		r := &m.Items[i]
		if u == nil || !plausible(r.Captured) {
			continue
		}
		b := u.bed(r.Bed)
		b.Simulated = r.Simulated
		if r.Device != nil {
			b.Device, b.Unvalidated = described(*r.Device), ""
			if p := r.Device.Probe; p != nil && !p.Validated {
				b.Unvalidated = p.Name
			}
		}
		if now := contracts.TimeOf(stored); now.Sub(r.Captured).Abs() > silenceWait/2 {
			b.skewedAt = now
		}
		for j := range r.Vitals {
			v := &r.Vitals[j]
			if at := r.Captured.Add(seconds(v.Second) - r.Elapsed()); plausible(at) {
				g.observe(b, &r.Stamp, v, at)
			}
		}
	}
}

func (g *Gateway) observe(b *bed, s *contracts.Stamp, v *contracts.Vitals, at contracts.Time) {
	from := g.intervalAt(at)
	span := span{from, from.Add(g.config.Interval)}
	if s.Epoch == b.Epoch && v.Second > b.Second && b.At.Sub(at) > silenceWait {
		b.Reported.cutAt(from) // the source's clock was set back
		clear(b.Valid[:])
	}
	if s.Epoch == b.Epoch && v.Second == b.Second+1 && at.Sub(b.At) < 2*time.Second {
		// Jitter can make two seconds straddle an interval of one, which is no silence.
		span.From = min(from, g.intervalAt(b.At).Add(g.config.Interval))
	}
	if s.Epoch != b.Epoch || v.Second > b.Second {
		b.Epoch, b.Second, b.At = s.Epoch, v.Second, at
	}
	for i, q := range contracts.Quantities {
		b.Lacks[i] = q.Lacking(v)
	}
	b.noteValid(v, at)
	if b.Reported.has(at) {
		return
	}
	c, known := b.during(s.Stay, at)
	if known && c.Since <= at && b.at(at).Stay != s.Stay {
		return // that stay is over, so the probe may be on somebody else
	}
	b.unknownStaySeconds++
	if !known && b.unknownStaySeconds <= stayWait {
		return
	}
	if known {
		b.unknownStaySeconds = 0
	}
	b.Reported.add(span)
	g.changed[stateKey{progressKind, b.key}] = &b.progress
	id := digest(g.config.Facility, "report", b.Unit, b.Bed, int64(s.Epoch), v.Second)
	if c.Standby {
		g.reportNothing(b, id, from, c)
		return
	}
	c.Averaging = cmp.Or(s.Averaging, c.Averaging) // the source may not have had a change yet
	report := b.message(id, from, c, s.Simulated)
	report.Monitor.Signal = v.Signal
	b.listAlarms(report, at, false)
	doubtful := false
	for i, q := range contracts.Quantities {
		if !b.Lacks[i] {
			judged := b.judge(i, v, at, c)
			report.Values = append(report.Values, judged)
			doubtful = doubtful || q.Essential && judged.Mark != good
		}
	}
	if v.Perfusion > 0 {
		index := value{Metric: perfusion, Number: v.Perfusion, At: at}
		if doubtful {
			index.Mark, index.Why = questionable, reasonOf(v, v.Reason)
		}
		report.Values = append(report.Values, index)
	}
	slices.SortFunc(report.Values, func(a, b value) int { return cmp.Compare(a.Metric, b.Metric) })
	g.queue(report)
}

// noteValid keeps when each value was last new, and how long the slowest essential one took.
func (b *bed) noteValid(v *contracts.Vitals, at contracts.Time) {
	var longest time.Duration
	for i, q := range contracts.Quantities {
		m := *q.Of(v)
		measured := measuredAt(m, at)
		if q.Essential && m.Quality != contracts.None && b.Valid[i] != 0 {
			longest = max(longest, measured.Sub(b.Valid[i]).Round(time.Second))
		}
		if m.Quality != contracts.None || b.Valid[i] == 0 {
			b.Valid[i] = max(b.Valid[i], measured)
		}
	}
	b.UpdatePeriod = cmp.Or(int(longest.Seconds()), b.UpdatePeriod)
}

// judge turns the quantity at a place in the table into what a receiver is told.
func (b *bed) judge(place int, v *contracts.Vitals, at contracts.Time, c occupancy) value {
	q := contracts.Quantities[place]
	m, out := *q.Of(v), value{Metric: metricOf(place), At: at, Why: reasonOf(v, *q.Reason(v))}
	last := b.Valid[place]
	if m.Quality != contracts.None {
		last = measuredAt(m, at)
	}
	switch {
	case at.Sub(last) > seconds(int64(cmp.Or(c.NotCurrentAfter, contracts.MaxNotCurrent))):
		out.Mark = notCurrent
	case m.Quality == contracts.None && v.Reason.Voids():
		out.Mark = invalid
	case m.Quality == contracts.None:
		out.Mark = missing
	case m.Quality == contracts.Good:
		out.Number, out.At, out.Why = m.Value, last, ""
	default:
		out.Number, out.At, out.Mark = m.Value, last, questionable
	}
	if out.Metric == spo2 {
		out.Unvalidated = b.Unvalidated
	}
	return out
}

func measuredAt(m contracts.Measure, at contracts.Time) contracts.Time {
	return max(at.Add(-seconds(int64(min(m.Age, 3600)))), 0)
}

// reasonOf words one of the vitals' reasons. The detail belongs to the general one.
func reasonOf(v *contracts.Vitals, reason contracts.Reason) string {
	if reason != v.Reason {
		return string(reason)
	}
	return strings.Join(withoutEmpty([]string{string(v.Reason), v.Detail}), ", ")
}

// Advance says that all readings and events which the bus stored before t have
// been given. It is what turns silence into a report.
func (g *Gateway) Advance(t time.Time) {
	g.mu.Lock()
	defer g.mu.Unlock()
	now, interval := contracts.TimeOf(t), g.config.Interval
	last := g.intervalAt(now.Add(-silenceWait))
	if g.position.CheckedUntil.Sub(now) > interval+time.Minute { // the bus's clock was set back
		g.position.CheckedUntil = last
		for _, u := range g.units {
			for _, b := range u.beds {
				b.Reported.cutAt(last)
			}
		}
	}
	from := g.intervalAt(g.position.CheckedUntil.Add(interval - time.Microsecond))
	if earliest := last.Add(-(maxSilent - 1) * interval); from < earliest {
		g.log.Warn("no readings came for a long time; only its end is reported as silence", "from", from.Time(), "to", earliest.Time())
		from = earliest
	}
	for ; from <= last; from = from.Add(interval) {
		for _, u := range g.units {
			for _, b := range u.configured {
				// A bed that speaks with another clock is not silent.
				if !b.Reported.has(from) && b.skewedAt < from.Add(silenceWait/2) {
					c, _ := b.during(b.at(from).Stay, from)
					g.reportNothing(b, digest(g.config.Facility, "silence", b.Unit, b.Bed, int64(from)), from, c)
				}
			}
		}
		g.position.CheckedUntil = from.Add(interval)
		g.changed[stateKey{positionKind, ""}] = &g.position
	}
}

// reportNothing reports a bed that is silent or in standby, unless it is empty.
func (g *Gateway) reportNothing(b *bed, id string, at contracts.Time, c occupancy) {
	nothing := value{At: at, Mark: notCurrent, Why: "no readings came from the bed"}
	if c.Standby {
		if c.Patient == (contracts.Patient{}) {
			return
		}
		nothing.Mark, nothing.Why = standby, "the patient is not being monitored"
	}
	report := b.message(id, at, c, b.Simulated)
	b.listAlarms(report, at, c.Standby)
	for i, q := range contracts.Quantities {
		if !b.Lacks[i] && (q.Essential || b.Valid[i] != 0) {
			nothing.Metric = metricOf(i)
			report.Values = append(report.Values, nothing)
		}
	}
	g.queue(report)
}

func (g *Gateway) intervalAt(t contracts.Time) contracts.Time {
	return t - t%contracts.Time(g.config.Interval.Microseconds())
}

func seconds(n int64) time.Duration { return time.Duration(n) * time.Second }
