package device

import (
	"cmp"
	"fmt"
	"math"
	"time"

	"plethora/acquisition/device/internal/wire"
	"plethora/contracts"
)

const (
	// maxQueued bounds the frames that wait to be taken.
	maxQueued = 256
	// pause is the shortest break in a waveform that may be a loss, and catchUp
	// is how long its samples then get to turn up after all.
	pause   = 300 * time.Millisecond
	catchUp = 400 * time.Millisecond
	// A rate is wrong if it is off by rateFar, or by rateNear for rateSeconds.
	rateNear, rateFar, rateSeconds = 0.04, 0.2, 5
)

// timeline places a live device's samples in time, and reports why there are
// none while that is so. It keeps no clock of its own.
type timeline struct {
	framer
	declared float64       // the configured rate, or 0
	timeout  time.Duration // before silence is a fault

	trouble   wire.Fault  // why there are no samples
	diagnosis string      // what the driver makes of a silence
	since     time.Time   // when the driver last gave a sample or a trouble
	flowing   bool        // the frames are the device's own
	heard     time.Time   // when the last sample came
	last      wire.Sample // the last to have come

	numbers numbers

	// A waveform's first samples wait until they are known not to be a backlog.
	pace    pace
	backlog backlog
	read    time.Duration // how much of the waveform the last read held
	first   []wire.Sample
	firstAt time.Time

	meter     meter
	checked   time.Time // when the rate was last checked
	offChecks int       // checks in a row that found it off
	wrongRate string

	// due is when the last placed sample would have come with the longest delay
	// seen lately. A pause is a loss only beyond that, or jitter would add time.
	due   time.Time
	late  []wire.Sample // that came after a pause
	until time.Time     // the end of the wait for the rest
}

func newTimeline(c Config, timeout time.Duration, now time.Time) timeline {
	return timeline{
		declared: c.Rate, timeout: timeout, since: now, numbers: numbers{timeout: timeout, wait: burstWait},
		trouble: wire.Fault{Reason: contracts.ReasonSearching, Detail: "waiting for the device on " + c.Port},
	}
}

// add takes samples that have just been read.
func (t *timeline) add(samples []wire.Sample, now time.Time) {
	t.measureRead(samples, now)
	if len(t.late) == 0 {
		t.due = t.heard.Add(min(max(t.due.Sub(t.heard), 0), pause+catchUp))
	}
	for i := range samples {
		s := &samples[i]
		switch {
		case s.Kind != wire.Numbers:
			t.addWave(s, now)
		case t.last.NumbersApart && now.Sub(t.heard) < t.timeout/2: // the waveform carries them
			t.numbers.add(s, now)
			continue
		default:
			t.addNumbers(s, now)
		}
		t.last, t.heard, t.since, t.diagnosis = *s, now, now, ""
	}
	if len(t.late) > 0 && t.heard.Equal(now) && (t.missing(now) == 0 || now.After(t.until)) {
		t.release(now)
	}
	if t.flowing && t.kind == wire.Numbers {
		t.reportSeconds(now)
	}
	t.trim(maxQueued)
}

// measureRead notes how much of a waveform has come, if its rate is known.
func (t *timeline) measureRead(samples []wire.Sample, now time.Time) {
	t.read = 0
	for i := range samples {
		if s := &samples[i]; s.Kind != wire.Numbers && t.expected(s) != 0 {
			t.read += seconds(float64(1+s.Lost) / t.expected(s))
		}
	}
	if t.read > 0 {
		t.backlog.add(t.read, now)
	}
}

// expectNoBacklog says that what the device has sent so far is lost, and not held up.
func (t *timeline) expectNoBacklog() {
	f := &t.numbers.freshness
	t.backlog, f.backlog, f.unbroken = backlog{}, backlog{}, false
}

// interrupt says that no samples will come for now, and why.
func (t *timeline) interrupt(trouble wire.Fault, now time.Time) {
	t.trouble, t.since, t.flowing = trouble, now, false
	t.first, t.late, t.meter = nil, nil, meter{}
}

// tick adds the seconds that are due by now.
func (t *timeline) tick(now time.Time) {
	if len(t.late) > 0 && now.After(t.until) {
		t.release(t.heard)
	}
	if now.Sub(t.since) > t.timeout && (t.flowing || t.diagnosis != "" || t.trouble.Reason != contracts.ReasonSourceFault) {
		t.interrupt(wire.Fault{Reason: contracts.ReasonSourceFault, Detail: cmp.Or(t.diagnosis, "the device does not answer; check its power and its cable")}, t.since)
	}
	if !t.flowing && t.beginSeconds(now) {
		t.reportSecond(t.numbers.opens.Add(time.Second), now) // the cause need not wait
	}
	if t.kind == wire.Numbers {
		t.reportSeconds(now)
	}
}

// beginSeconds begins an epoch of whole seconds, unless one is running and up to date.
func (t *timeline) beginSeconds(now time.Time) bool {
	if t.kind == wire.Numbers && now.Sub(t.numbers.opens) <= t.timeout+time.Second {
		return false
	}
	t.begin(wire.Numbers, 1, now)
	t.numbers.begin(now)
	t.late, t.meter = nil, meter{}
	return true
}

func (t *timeline) addNumbers(s *wire.Sample, now time.Time) {
	t.beginSeconds(now)
	for t.numbers.overdue(now) {
		t.reportSecond(now, now)
	}
	t.flowing = true
	if !t.numbers.add(s, now) {
		t.trouble = wire.Fault{Reason: contracts.ReasonSourceFault, Detail: t.numbers.refusal}
	}
}

func (t *timeline) reportSeconds(now time.Time) {
	for t.reportSecond(now, now) {
	}
}

// reportSecond adds the next second, if it is ready by a time.
func (t *timeline) reportSecond(by, now time.Time) bool {
	s, ok := t.numbers.next(by)
	if ok {
		t.framer.add(cmp.Or(s, absence(t.trouble.Reason, t.trouble.Detail)), now)
	}
	return ok
}

func (t *timeline) addWave(s *wire.Sample, now time.Time) {
	if t.flowing && (s.Kind != t.kind || s.Rate != t.last.Rate) || now.Sub(t.heard) > t.timeout {
		t.interrupt(t.trouble, now)
	}
	if !t.flowing {
		t.start(s, now)
		return
	}
	if len(t.late) == 0 && now.Sub(t.heard) <= pause {
		t.place(s, now)
		return
	}
	if len(t.late) == 0 {
		t.until = now.Add(catchUp)
	}
	t.late = append(t.late, *s)
}

// expected returns the rate that a sample's device should keep, or 0.
func (t *timeline) expected(s *wire.Sample) float64 { return cmp.Or(t.declared, s.Rate) }

// start begins a waveform's epoch with s, once its rate is known and its
// samples are known to be live.
func (t *timeline) start(s *wire.Sample, now time.Time) {
	if len(t.first) == 0 || s.Kind != t.last.Kind || now.Sub(t.heard) > t.read+burstWait {
		t.first, t.firstAt = nil, now
	}
	rate := t.expected(s)
	if rate == 0 {
		rate = t.measureRate(s, now) // which outlasts a backlog
	} else if !t.provedLive(s, rate, now) {
		return
	}
	if rate == 0 {
		return
	}
	if t.read > burstWait { // the seconds of earlier packets have been reported as missing
		t.first, t.firstAt = nil, now.Add(-t.read)
	}
	t.begin(s.Kind, rate, t.firstAt)
	t.flowing, t.checked, t.offChecks, t.wrongRate, t.due = true, now, 0, "", time.Time{}
	for _, first := range append(t.first, *s) {
		t.place(&first, now)
	}
	t.first = nil
}

// provedLive keeps s back until the waveform has run for a while without a
// burst. A backlog is dropped: its seconds have been reported as missing.
func (t *timeline) provedLive(s *wire.Sample, rate float64, now time.Time) bool {
	t.pace.count(seconds(1/rate), now)
	switch {
	case t.pace.bursting(), t.read > stampTolerance:
		t.trouble, t.first = wire.Fault{Reason: contracts.ReasonSourceFault, Detail: detailBurst}, nil
	case t.backlog.draining:
		t.trouble, t.first = wire.Fault{Reason: contracts.ReasonSourceFault, Detail: detailResumed}, nil
	case now.Sub(t.firstAt) < burstWait:
		t.first = append(t.first, *s)
	default:
		return true
	}
	return false
}

// measureRate returns the rate of a board that declares none, or 0 until that is known and usable.
func (t *timeline) measureRate(s *wire.Sample, now time.Time) float64 {
	var rate float64
	// Measure before a read's first sample, when the last read is counted whole.
	if now.After(t.heard) {
		rate = math.Round(t.meter.rate()*100) / 100
	}
	switch {
	case rate >= minRate && rate <= contracts.MaxRate:
		return rate
	case rate != 0:
		t.trouble = wire.Fault{Reason: contracts.ReasonWrongRate, Detail: fmt.Sprintf(
			"the board sends %.3g samples a second; make it send %d to %d", rate, minRate, contracts.MaxRate)}
	case t.meter.count == 0:
		t.trouble = wire.Fault{Reason: contracts.ReasonSearching, Detail: "measuring the board's sample rate"}
	}
	t.meter.add(1+s.Lost, now)
	return 0
}

// missing returns how many samples a pause has cost, going by those that followed it.
func (t *timeline) missing(now time.Time) int {
	missing := now.Sub(t.due).Seconds() * t.rate
	for i := range t.late {
		missing -= float64(1 + t.late[i].Lost)
	}
	if missing < pause.Seconds()/2*t.rate {
		return 0
	}
	return int(math.Round(missing))
}

// release places the samples that came after a pause, behind the gap that it left.
func (t *timeline) release(now time.Time) {
	t.late[0].Lost += t.missing(now)
	late := t.late
	t.late = nil
	for i := 0; i < len(late) && t.flowing; i++ {
		t.place(&late[i], now)
	}
}

func (t *timeline) place(s *wire.Sample, now time.Time) {
	if now.Sub(t.checked) >= time.Second {
		t.checked = now
		t.checkRate(s, now)
		if !t.flowing {
			return
		}
	}
	t.meter.add(1+s.Lost, now)
	t.due = t.due.Add(seconds((1 - maxDrift) * float64(1+s.Lost) / t.rate))
	if s.NumbersApart {
		s.Vitals = t.numbers.current(now)
	}
	switch {
	case t.wrongRate == "":
	case s.Kind == wire.NumbersAndPleth:
		// It may be another protocol, with other flags. Only the numbers are
		// marked, since a frame with a reason and no numbers reads as a blank second.
		doubt(&s.Vitals, contracts.ReasonWrongRate, t.wrongRate)
	default:
		s.Reason, s.Detail = contracts.ReasonWrongRate, t.wrongRate
	}
	t.framer.add(s, now)
}

// checkRate compares the epoch's rate with the measured one, since every pulse
// rate that is computed here is wrong in the same proportion.
func (t *timeline) checkRate(s *wire.Sample, now time.Time) {
	measured := t.meter.rate()
	off := math.Abs(measured/t.rate - 1)
	if measured == 0 || off <= rateNear {
		t.offChecks, t.wrongRate = 0, ""
		return
	}
	t.offChecks++
	if t.offChecks < rateSeconds && off < rateFar {
		return
	}
	if t.expected(s) == 0 {
		t.interrupt(wire.Fault{Reason: contracts.ReasonWrongRate, Detail: "the board's sample rate has changed"}, now)
		return
	}
	t.wrongRate = fmt.Sprintf("the device sends %.3g samples a second, not %g; check the driver and the rate that are configured", measured, t.rate)
}
