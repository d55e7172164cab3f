package device

import (
	"cmp"
	"time"

	"plethora/acquisition/device/internal/wire"
	"plethora/contracts"
)

// grace is how late an oximeter's line may be.
const grace = 500 * time.Millisecond

// numbers turns an oximeter's lines into exactly one report for each second of
// our clock, however many lines come. Ports, Bluetooth and logs all use it.
//
// A second is open from half a second before it to half a second after. The
// first live line in that time is reported at once. Failing one, the last
// numbers are reported with their age.
type numbers struct {
	timeout time.Duration // after which the last numbers are not shown
	wait    time.Duration // for a line that may begin a burst

	freshness freshness
	waiting   []timedLine
	last      timedLine // the newest live one; zero if there is none
	reported  bool      // last has been
	refusal   string    // why the lines since last were not believed
	opens     time.Time // of the next second
}

type timedLine struct {
	wire.Sample
	at time.Time
}

// begin makes at the time of the next second.
func (n *numbers) begin(at time.Time) { n.opens = at.Add(-time.Second / 2) }

// overdue reports whether the next second has closed by now.
func (n *numbers) overdue(now time.Time) bool { return now.Sub(n.opens) >= time.Second }

// add takes a line that has just come, and reports whether it was believed.
// Overdue seconds must have been taken first.
func (n *numbers) add(s *wire.Sample, at time.Time) bool {
	line := timedLine{*s, at}
	verdict, detail := n.freshness.judge(s, at)
	n.refusal = detail
	switch verdict {
	case live:
		n.waiting, n.last, n.reported = nil, line, false
	case doubtful:
		doubt(&line.Vitals, contracts.ReasonWrongRate, detail)
		n.waiting = append(n.waiting, line)
	case probable:
		n.waiting = append(n.waiting, line)
	case old:
		n.waiting = nil
		return false
	case repeated:
		return false
	}
	return true
}

// forget drops the numbers of a device that has gone. What is known of its
// clock stays, to tell a backlog when it returns.
func (n *numbers) forget() { n.waiting, n.last, n.refusal = nil, timedLine{}, "" }

// next returns the next second if it can be reported by now. The sample is nil
// if there are no numbers to show.
func (n *numbers) next(now time.Time) (s *wire.Sample, ok bool) {
	at := now
	if n.overdue(now) {
		at = n.opens.Add(time.Second)
	}
	n.endWait(at)
	fresh := n.last.Kind != 0 && !n.reported
	if now.Before(n.opens) || !fresh && !n.overdue(now) {
		return nil, false
	}
	if fresh {
		at = n.opens
	}
	n.opens, n.reported = n.opens.Add(time.Second), true
	return n.shownAt(at), true
}

// endWait believes the lines after which no burst has come.
func (n *numbers) endWait(now time.Time) {
	for len(n.waiting) > 0 && now.Sub(n.waiting[0].at) >= n.wait {
		n.last, n.reported, n.waiting = n.waiting[0], false, n.waiting[1:]
	}
}

// current returns the numbers to go with a sample of the oximeter's waveform.
func (n *numbers) current(now time.Time) contracts.Vitals {
	n.endWait(now)
	missing := absence(contracts.ReasonSourceFault, cmp.Or(n.refusal, "the oximeter sends its waveform but no numbers; restart it"))
	return cmp.Or(n.shownAt(now), missing).Vitals
}

// shownAt returns what the last numbers are worth at a time, or nil. They stay
// good until the next are overdue.
func (n *numbers) shownAt(at time.Time) *wire.Sample {
	age, due := max(at.Sub(n.last.at), 0), seconds(1/cmp.Or(n.last.Rate, slowestRate))+grace
	if len(n.waiting) > 0 { // the next have come
		due += n.wait
	}
	if n.last.Kind == 0 || age >= max(n.timeout, due) {
		return nil
	}
	s := &wire.Sample{Kind: wire.Numbers, Vitals: n.last.Vitals}
	for _, m := range []*contracts.Measure{&s.Vitals.SpO2, &s.Vitals.Pulse} {
		if m.Quality != contracts.None {
			m.Age = int(age / time.Second)
		}
	}
	if age >= due {
		doubt(&s.Vitals, contracts.ReasonGap, cmp.Or(n.refusal, "a line from the oximeter is missing"))
	}
	return s
}

// doubt makes good numbers questionable. The oximeter's own reason comes first.
func doubt(v *contracts.Vitals, reason contracts.Reason, detail string) {
	v.SpO2.Quality, v.Pulse.Quality = min(v.SpO2.Quality, contracts.Questionable), min(v.Pulse.Quality, contracts.Questionable)
	if v.Reason == "" {
		v.Reason, v.Detail = reason, detail
	}
}

// absence is a second without values.
func absence(reason contracts.Reason, detail string) *wire.Sample {
	return &wire.Sample{Kind: wire.Numbers, Reason: reason, Detail: detail, Vitals: contracts.Vitals{Reason: reason, Detail: detail}}
}
