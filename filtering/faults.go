package filtering

import (
	"math"
	"math/bits"

	"plethora/contracts"
	"plethora/internal/dsp"
)

// frozenSeconds is longer than the flattest diastole.
const frozenSeconds = 2

// What shows a converter at its ceiling. They are set between clipped and coarsely quantised pulses.
const (
	// nearFullScale is the share of a declared full scale that counts as reaching it.
	nearFullScale = 0.999
	// An undeclared ceiling holds for ceilingSeconds, and at least ceilingSamples.
	ceilingSeconds, ceilingSamples = 0.08, 3
	// smallestFullScale is that of 12 bits. A signal under it swings by more than leastCounts, or not at all.
	smallestFullScale, leastCounts = 1<<12 - 1, 20
	// A clipped wave swings by leastSwing percent, swingOverNoise times the noise and
	// swingOverStep times its last step up, while the other moves by otherShare of its own swing.
	leastSwing, swingOverNoise, swingOverStep, otherShare = 0.1, 10, 8, 0.25
)

// lowestHum, in Hz, is the top of the pulse's band: folded below it, a tone cannot be told from the pulse here.
const lowestHum = 8

// Capture times are compared with the count of samples every clockSeconds, and may
// be off by clockShare. Under replayShare of the time due, samples come from a backlog.
const clockSeconds, clockShare, replayShare = 10, 0.1, 0.05

// closeSecond describes the second that has just ended, and starts the next.
func (f *Filter) closeSecond(in *contracts.Frame, wrongRate bool) contracts.Light {
	frozen := int(frozenSeconds * in.Rate)
	f.jumps.closeSecond()
	switch {
	case f.ir.unlit > 0:
		f.note(contracts.ReasonProbeOff, "no light reaches the detector")
	case f.red.unlit > 0:
		f.note(contracts.ReasonProbeFault, "no red light reaches the detector")
	case f.raw && f.saturated(in):
		f.note(contracts.ReasonSaturated, "")
	case f.stairs.hunting(), f.jumps.hunting() && in.Rate >= lowestRate:
		f.note(contracts.ReasonProbeOff, "the light only steps from level to level, as it does with no finger in the probe")
	case f.ir.flat >= frozen || f.red.flat >= frozen:
		f.note(contracts.ReasonFrozen, "")
	case in.Rate < lowestRate:
		f.note(contracts.ReasonWrongRate, "too few samples a second to follow a pulse; use 25 or more")
	case wrongRate:
		f.note(contracts.ReasonWrongRate, "samples do not arrive at the declared rate")
	case f.ir.stepped || f.red.stepped:
		f.note(contracts.ReasonGainStep, "")
	}
	light := contracts.Light{
		Second: f.tick / contracts.WaveRate, Reason: f.reason, Detail: f.detail,
		Noise: dsp.Narrow(f.ir.noise()), Hum: dsp.Narrow(f.hum.height(f.ir.count)),
	}
	if f.raw {
		light.IR, light.Red = dsp.Narrow(f.ir.level()), dsp.Narrow(f.red.level())
	}
	f.clearSecond()
	return light
}

func (f *Filter) clearSecond() {
	f.ir.tally, f.red.tally = tally{}, tally{}
	f.hum.clear()
	f.missed, f.reason, f.detail = 0, "", ""
}

func (f *Filter) saturated(in *contracts.Frame) bool {
	ir, red := &f.ir.top, &f.red.top
	if in.FullScale > 0 && max(ir.value, red.value) >= nearFullScale*in.FullScale {
		return true
	}
	stay := max(ceilingSamples, int(ceilingSeconds*in.Rate))
	return ir.count >= stay && (ir.fullScale() || ir.clipped(red, f.ir.noise())) ||
		red.count >= stay && (red.fullScale() || red.clipped(ir, f.red.noise()))
}

// top watches a second's highest value, to find a ceiling that nobody declared.
type top struct {
	value, lowest float64
	count         int
	// below is the next highest value.
	below float64
	// otherLow and otherHigh bound the other wavelength while this one was at its top.
	otherLow, otherHigh float64
}

func (t *top) add(v, other float64) {
	if t.count == 0 || v < t.lowest {
		t.lowest = v
	}
	switch {
	case v > t.value:
		t.below, t.value, t.count, t.otherLow, t.otherHigh = t.value, v, 1, other, other
	case v == t.value:
		t.count++
		t.otherLow, t.otherHigh = min(t.otherLow, other), max(t.otherHigh, other)
	case v > t.below:
		t.below = v
	}
}

// fullScale reports whether the top is the highest count of a converter of 12 bits or more.
func (t *top) fullScale() bool {
	return t.value >= smallestFullScale && t.value < 1<<32 && t.value == math.Floor(t.value) &&
		bits.OnesCount64(uint64(t.value)+1) == 1 && t.count >= ceilingSamples && (t.lowest == t.value || t.value-t.lowest > leastCounts)
}

// clipped reports whether this wavelength stood at its top while the other
// moved on. A swing well above the noise, which is in percent, and above the last
// step up tells that from a dark or coarsely quantised signal.
func (t *top) clipped(other *top, noise float64) bool {
	swing := t.value - t.lowest
	if 100*swing < max(leastSwing, swingOverNoise*noise)*t.value || swing < swingOverStep*(t.value-t.below) {
		return false
	}
	return t.otherHigh-t.otherLow > otherShare*(other.value-other.lowest)
}

// hum measures the mains and the flicker of lamps, wherever sampling has folded
// them to, with Goertzel's recurrence.
type hum [4]struct{ twoCos, s1, s2 float64 }

func newHum(rate float64) (h hum) {
	for i, tone := range [...]float64{50, 60, 100, 120} {
		h[i].twoCos = 2
		if folded := math.Abs(math.Remainder(tone, rate)); folded >= lowestHum {
			h[i].twoCos = 2 * math.Cos(2*math.Pi*folded/rate)
		}
	}
	return h
}

func (h *hum) add(change float64) {
	for i := range h {
		t := &h[i]
		t.s1, t.s2 = change+t.twoCos*t.s1-t.s2, t.s1
	}
}

// height is the strongest tone's, from trough to peak, over count samples.
func (h *hum) height(count int) float64 {
	power := 0.0
	for _, t := range h {
		if t.twoCos < 2 {
			// The divisor undoes the taking of changes.
			power = max(power, (t.s1*t.s1+t.s2*t.s2-t.twoCos*t.s1*t.s2)/(2-t.twoCos))
		}
	}
	return 4 * math.Sqrt(power) / float64(max(1, count))
}

func (h *hum) clear() {
	for i := range h {
		h[i].s1, h[i].s2 = 0, 0
	}
}

// clock compares the count of samples with their capture times.
type clock struct {
	started  bool
	index    int64
	captured contracts.Time
	strikes  int
}

// disagrees reports whether the last two spans of 10 s each took a tenth more or
// less time than they should. One span alone may hold a jump of the wall clock.
func (c *clock) disagrees(s *contracts.Stamp) bool {
	end := s.Index + s.Count
	due := float64(end-c.index) / s.Rate
	if c.started && due >= clockSeconds {
		if took := s.Captured.Sub(c.captured).Seconds(); took > replayShare*due && math.Abs(took-due) > clockShare*due {
			c.strikes++
		} else {
			c.strikes = 0
		}
	}
	if !c.started || due >= clockSeconds {
		c.started, c.index, c.captured = true, end, s.Captured
	}
	return c.strikes >= 2
}
