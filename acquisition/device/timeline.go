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
	// grace is how late an oximeter's line may be.
	grace = 500 * time.Millisecond
	// A rate is wrong if it is off by rateFar, or by rateNear for rateSeconds.
	rateNear, rateFar, rateSeconds = 0.04, 0.2, 5
)

// timeline places a live device's samples in time, and speaks for the device
// while there are none. It keeps no clock of its own.
type timeline struct {
	framer
	declared float64       // the configured rate, or 0
	patience time.Duration // before silence is a fault

	trouble wire.Fault  // why there are no samples
	excuse  string      // the driver's account of a silence
	since   time.Time   // when the driver last gave a sample or a trouble
	flowing bool        // the frames are the device's own
	heard   time.Time   // when the last sample came
	due     time.Time   // when the next second at a rate of 1 is owed
	last    wire.Sample // the last to have come
	age     int         // of its numbers

	meter     meter
	checked   time.Time // when the rate was
	strikes   int       // checks in a row that found it off
	wrongRate string

	late          []wire.Sample // that came after a pause
	paused, until time.Time     // its start, and the end of the wait for the rest
}

// add takes samples that have just been read.
func (t *timeline) add(samples []wire.Sample, now time.Time) {
	for i := range samples {
		s := &samples[i]
		if s.Kind == wire.Numbers {
			t.addNumbers(s, now)
		} else {
			t.addWave(s, now)
		}
		t.last, t.heard, t.since, t.excuse = *s, now, now, ""
	}
	t.trim(maxQueued)
}

// interrupt says that no samples will come for now, and why.
func (t *timeline) interrupt(trouble wire.Fault, now time.Time) {
	t.trouble, t.since, t.flowing, t.late, t.meter = trouble, now, false, nil, meter{}
}

// tick adds the seconds that are owed by now.
func (t *timeline) tick(now time.Time) {
	if len(t.late) > 0 && now.After(t.until) {
		t.release(t.heard)
	}
	if now.Sub(t.since) > t.patience && (t.flowing || t.excuse != "" || t.trouble.Reason != contracts.ReasonSourceFault) {
		t.interrupt(wire.Fault{Reason: contracts.ReasonSourceFault, Detail: cmp.Or(t.excuse, "the device does not answer; check its power and its cable")}, t.since)
	}
	switch {
	case !t.flowing:
		if t.kind != wire.Numbers || now.Sub(t.due) > t.patience {
			t.begin(wire.Numbers, 1, now)
			t.due = now
		}
		for ; !now.Before(t.due); t.due = t.due.Add(time.Second) {
			t.framer.add(absence(t.trouble.Reason, t.trouble.Detail), now)
		}
	case t.kind == wire.Numbers:
		for !now.Before(t.due) && (t.age+1 < period(&t.last) || now.Sub(t.due) >= grace) {
			t.stand(now)
		}
	}
}

func (t *timeline) addNumbers(s *wire.Sample, now time.Time) {
	if t.kind != wire.Numbers {
		t.begin(wire.Numbers, 1, now)
	}
	for t.flowing && t.age+1 < period(&t.last) {
		t.stand(now)
	}
	t.framer.add(s, now)
	t.flowing, t.age, t.due = true, 0, now.Add(time.Second)
}

// stand lets the last numbers stand for one more second.
func (t *timeline) stand(now time.Time) {
	t.age++
	t.due = t.due.Add(time.Second)
	t.framer.add(standing(&t.last, t.age), now)
}

func (t *timeline) addWave(s *wire.Sample, now time.Time) {
	if t.flowing && (s.Kind != t.kind || s.Rate != t.last.Rate) || now.Sub(t.heard) > t.patience {
		t.interrupt(t.trouble, now)
	}
	if !t.flowing && !t.start(s, now) {
		return
	}
	if len(t.late) == 0 && t.next > 0 && now.Sub(t.heard) > pause {
		t.paused, t.until = t.heard, now.Add(catchUp)
	} else if len(t.late) == 0 {
		t.place(s, now)
		return
	}
	t.late = append(t.late, *s)
	if t.missing(now) == 0 || now.After(t.until) {
		t.release(now)
	}
}

// expected returns the rate that a sample's device should keep, or 0.
func (t *timeline) expected(s *wire.Sample) float64 {
	if t.declared != 0 {
		return t.declared
	}
	return s.Rate
}

// start begins a waveform's epoch if its rate is known, measuring it if need be.
func (t *timeline) start(s *wire.Sample, now time.Time) bool {
	rate := t.expected(s)
	if rate == 0 {
		// Measure before a read's first sample, when the last read is counted whole.
		if now.After(t.heard) {
			rate = math.Round(t.meter.rate()*100) / 100
		}
		if rate < minRate || rate > contracts.MaxRate {
			if rate != 0 {
				t.trouble = wire.Fault{Reason: contracts.ReasonWrongRate, Detail: fmt.Sprintf(
					"the board sends %.3g samples a second; make it send %d to %d", rate, minRate, contracts.MaxRate)}
			} else if t.meter.count == 0 {
				t.trouble = wire.Fault{Reason: contracts.ReasonSearching, Detail: "measuring the board's sample rate"}
			}
			t.meter.add(1+s.Lost, now)
			return false
		}
	}
	t.begin(s.Kind, rate, now)
	t.flowing, t.checked, t.strikes, t.wrongRate = true, now, 0, ""
	return true
}

// missing returns how many samples a pause has cost, going by those that followed it.
func (t *timeline) missing(now time.Time) int {
	missing := now.Sub(t.paused).Seconds() * t.rate
	for i := range t.late {
		missing -= float64(1 + t.late[i].Lost)
	}
	if missing < pause.Seconds()/2*t.rate {
		return 0
	}
	return int(math.Round(missing))
}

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
		if t.checkRate(s, now); !t.flowing {
			return
		}
	}
	t.meter.add(1+s.Lost, now)
	if t.wrongRate != "" {
		s.Reason, s.Detail = contracts.ReasonWrongRate, t.wrongRate
		doubt(&s.Vitals, s.Reason, s.Detail) // it may be another protocol, with other flags
	}
	t.framer.add(s, now)
}

// checkRate compares the epoch's rate with the measured one, since every pulse
// rate that is computed here is wrong in the same proportion.
func (t *timeline) checkRate(s *wire.Sample, now time.Time) {
	measured := t.meter.rate()
	off := math.Abs(measured/t.rate - 1)
	if t.strikes++; measured == 0 || off <= rateNear {
		t.strikes, t.wrongRate = 0, ""
	}
	if t.strikes == 0 || t.strikes < rateSeconds && off < rateFar {
		return
	}
	if t.expected(s) == 0 {
		t.interrupt(wire.Fault{Reason: contracts.ReasonWrongRate, Detail: "the board's sample rate has changed"}, now)
		return
	}
	t.wrongRate = fmt.Sprintf("the device sends %.3g samples a second, not %g; check the driver and the rate that are configured", measured, t.rate)
}
