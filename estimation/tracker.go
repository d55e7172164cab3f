package estimation

import "math"

// Times are in seconds.
const (
	// memory is how long the pulse is remembered without being seen: longer than most bouts of motion.
	memory = 45
	// confirmAfter is how long a source must win, with no rival, to be the patient's
	// pulse. It is one whole window of evidence.
	confirmAfter = evidenceLen / rate
	// strayFor is how long another period must last to replace the known one.
	strayFor = 3
)

// How the tracker learns. All are tuned.
const (
	// The shares by which a second moves the period, at rest and in motion, and the other traits.
	periodGain, periodGainInMotion = 0.3, 0.1
	traitGain                      = 0.15
	// Motion only ever adds power. Above calm times the pulse's own, something has been
	// added, and above surge times, something that can hide the pulse.
	calm, surge = 1.3, 1.5
	// powerCreep is the share by which the pulse's power may grow in a second, lest
	// the start of motion be learnt as the pulse.
	powerCreep = 0.04
	// sameRatio, in R, is a second's change that needs no other explanation.
	// sameHeight is the same for the logarithm of the height.
	sameRatio, sameHeight = 0.06, 0.15
)

// tracker follows the patient's pulse from second to second, in rate, ratio and
// size, and the artefact beside it. A processed pleth has only a period.
type tracker struct {
	seen      bool
	age       int // since the pulse was last seen
	confirmed int // seconds for which it has won, up to confirmAfter

	period float64
	strays int // seconds for which another period has been found
	artery artery
	// power, score, skew and overtones are the pulse's usual ones.
	power, score, skew, overtones float64

	gate gate
}

func (t *tracker) known() bool       { return t.seen && t.age < memory }
func (t *tracker) established() bool { return t.confirmed >= confirmAfter }

// following reports whether candidates can be held against the pulse.
func (t *tracker) following() bool { return t.known() && t.established() }

// wait lets seconds pass.
func (t *tracker) wait(seconds int) {
	t.age = min(t.age+seconds, memory)
	t.gate.wait(seconds)
	if t.known() {
		t.artery.wait()
	}
}

// unchanged reports whether the plain beats go on as before, so that no other candidate is needed.
func (t *tracker) unchanged(plain *candidate) bool {
	return t.following() && t.age <= 1 && plain.power < calm*t.power && plain.beats.score >= certain &&
		similar(plain.beats.period, t.period) && math.Abs(plain.pulse.ratio-t.artery.ratio) < sameRatio+2*plain.pulse.err
}

// pace takes note of the chosen rhythm's period.
func (t *tracker) pace(r *rhythm, moving bool) {
	if r.score < convincing || r.unproven {
		return
	}
	t.strays++
	switch {
	case similar(r.period, t.period) && moving:
		t.period, t.strays = t.period+periodGainInMotion*(r.period-t.period), 0
	case similar(r.period, t.period):
		t.period, t.strays = t.period+periodGain*(r.period-t.period), 0
	case t.period == 0 || t.strays >= strayFor:
		t.period, t.strays = r.period, 0
	}
}

// learn takes the chosen candidate for the pulse, and reports whether it was clear enough for that.
func (t *tracker) learn(c *candidate, s *spectrum) bool {
	b := &c.beats
	continues := similar(b.period, t.period)
	clear := b.score >= convincing && c.pulse.err <= preciseRatio
	if c.cancelled {
		clear = b.score >= strong || b.score >= plausible && continues && t.established()
	}
	if !clear {
		return false
	}
	first := !t.known() || !t.established() && !continues
	if first {
		t.period = b.period
	}
	if !t.established() && !continues {
		t.confirmed = 0
	}
	gain := traitGain
	if !t.following() {
		gain = 1
	}
	if c.cancelled {
		t.learnInMotion(c, s, first)
	} else {
		t.learnAtRest(c, first)
	}
	t.score += gain * (b.score - t.score)
	t.skew += gain * (b.skew - t.skew)
	t.overtones += gain * (b.overtones - t.overtones)
	t.gate.follow(t, c)
	if b.score > strong && continues {
		t.confirmed = min(t.confirmed+1, confirmAfter)
	}
	t.seen, t.age = true, 0
	return true
}

func (t *tracker) learnAtRest(c *candidate, first bool) {
	// A faster pulse has more power too, but no higher beats. Beats that are neither
	// that nor beyond doubt may be a mixture's, and so may their ratio.
	b := &c.beats
	pure := !t.following() || t.gate.excused || b.score >= certain && math.Log(b.height)-t.artery.size < sameHeight ||
		b.score >= beyondDoubt && equal(b.period, t.period)
	if pure || c.power <= calm*t.power {
		t.artery.atRest(c, first)
	}
	if pure {
		t.power += sizeGain * (c.power - t.power)
	} else {
		t.power += min(traitGain*(c.power-t.power), powerCreep*t.power)
	}
	if first {
		t.power = c.power
	}
}

func (t *tracker) learnInMotion(c *candidate, s *spectrum, first bool) {
	// The known ratio must lie on the pulse's side of the motion's, or within this of it.
	const crossing = 0.03
	if !first && c.side()*(c.motion.ratio-t.artery.ratio) > -crossing {
		t.artery.inMotion(s, c)
		return
	}
	t.artery.startInMotion(c)
	if !t.following() {
		t.power = c.power * c.pulse.share
	}
}
