package device

import (
	"cmp"
	"time"

	"plethora/acquisition/device/internal/wire"
)

const (
	// maxDrift is the share by which a device's clock may run fast or slow unremarked.
	maxDrift = 0.02
	// lateWindow is how long lines that may be a backlog must keep step to be
	// trusted. One that drains 5 % faster than it fills does not.
	lateWindow = 30 * time.Second
	// Where a protocol sets no rate, lines may come between slowestRate and
	// quickestRate times a second without remark.
	slowestRate, quickestRate = 0.5, 4
)

// What is wrong with numbers that are not known to be live.
const (
	detailStopped = "the oximeter's clock has stopped, so its numbers may be old; restart it, and set its clock"
	detailFast    = "the oximeter's clock runs faster than ours, so its numbers may be old; restart it"
	detailLate    = "the oximeter's numbers are old: a backlog or a printout is arriving, or its clock was set back; wait for live ones"
	detailBurst   = "the oximeter's data comes too fast to be live: a backlog or a printout is arriving, or its clock was set; wait for live data"
	detailResumed = "the device sends again after a silence, and its data may be a backlog; wait until it is known to be live"
	detailNoStamp = "the oximeter's lines arrive without their stamps; check its cable"
)

// verdict is how far a line of numbers is believed to be of this moment.
type verdict int

const (
	live     verdict = iota
	probable         // live, unless it turns out to begin a burst
	doubtful         // the same, but questionable
	repeated         // nothing new
	old
)

// freshness tells an oximeter's live numbers from old ones. The zero value is ready.
//
// A device's clock may show any time, but while its lines are live it keeps a
// fixed distance from ours. A line at another distance is not believed until
// the clocks have kept step there, as they do after one of them was set.
type freshness struct {
	anchor   mark      // the distance of live lines
	anchored time.Time // when the first stamp came
	// unbroken means that stamps and connection have run on since the anchor,
	// so that late lines are more likely held up than of a clock that was set.
	unbroken bool

	stamped, counted pace    // of lines with a stamp, and without
	backlog          backlog // of lines without
	previous         wire.Sample
	stampSince       time.Time // when the previous line's stamp first came
}

// judge takes the next line, and says what is wrong with it, if anything.
func (f *freshness) judge(s *wire.Sample, at time.Time) (verdict, string) {
	if s.Clock.IsZero() {
		return f.judgeUnstamped(s, at)
	}
	line := mark{s.Clock, at}
	f.stamped.add(line)
	sameStamp := s.Clock.Equal(f.previous.Clock)
	if !sameStamp {
		f.stampSince = at
	}
	stopped := at.Sub(f.stampSince) > stampTolerance
	if stopped || s.Clock.Before(f.previous.Clock) {
		f.unbroken = false
	}
	if sameStamp && s.Vitals == f.previous.Vitals {
		return repeated, detailStopped
	}
	f.previous = *s
	if f.anchored.IsZero() {
		if s.NotLive != "" {
			return old, s.NotLive
		}
		f.anchor, f.anchored, f.unbroken = line, at, true
		return probable, ""
	}

	delay, inStep := f.anchor.delay(line), f.stamped.inStep() >= paceWindow
	follows := line.stamp.After(f.anchor.stamp) || sameStamp && line.stamp.Equal(f.anchor.stamp)
	switch {
	// A printout's closing words may be lost. Its lines are on time only by chance, and never in step.
	case follows && delay.Abs() <= stampTolerance && (s.NotLive == "" || inStep):
		f.followDrift(line, delay)
		f.unbroken = true
		if at.Sub(f.anchored) < burstWait {
			return probable, ""
		}
		return live, ""
	case s.NotLive != "":
		return old, s.NotLive
	case inStep && delay > 0 && f.unbroken && f.stamped.inStep() < lateWindow:
		return doubtful, detailResumed
	case inStep:
		f.anchor, f.unbroken = line, true
		return live, ""
	case stopped: // the numbers change, but the stamp does not
		return doubtful, detailStopped
	case delay > 0, !follows:
		return old, detailLate
	case f.stamped.bursting():
		return old, detailBurst
	}
	return doubtful, detailFast
}

// followDrift moves the anchor towards a live line, no faster than a clock drifts.
func (f *freshness) followDrift(line mark, delay time.Duration) {
	most := seconds(maxDrift * min(line.at.Sub(f.anchor.at), paceWindow).Abs().Seconds())
	drift := min(max(delay, -most), most)
	f.anchor = mark{line.stamp, line.at.Add(drift - delay)}
}

// judgeUnstamped has only the number of lines to go by.
func (f *freshness) judgeUnstamped(s *wire.Sample, at time.Time) (verdict, string) {
	switch {
	case s.NotLive != "":
		return old, s.NotLive
	case len(f.stamped.marks) > 0 && at.Sub(f.stamped.latest.at) < paceWindow:
		return old, detailNoStamp
	}
	f.counted.count(seconds(1/cmp.Or(s.Rate, quickestRate)), at)
	if s.Rate != 0 {
		f.backlog.add(seconds(1/s.Rate), at)
	}
	switch {
	case f.counted.bursting():
		return old, detailBurst
	case f.backlog.draining:
		return old, detailResumed
	}
	return probable, ""
}
