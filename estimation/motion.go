package estimation

import "math"

const (
	// mixedShare is the share of the power from which a second source matters.
	mixedShare = 0.04
	// Motion only ever adds power. Below calm times the power at rest there is
	// none to speak of; above surge times, something has been added.
	calm  = 1.25
	surge = 1.5
	// ruledOut is the merit of a reading that must not be chosen.
	ruledOut = -1
)

// mixture is a reading of the light as a pulse with motion on top.
type mixture struct {
	pulse, motion source
	beats         rhythm
}

// findMotion reports whether a mixture explains the light better than the plain
// beats do. If motion swamps the pulse and cannot be taken out, the mixture has no beats.
func (e *Estimator) findMotion(s *spectrum, plain *rhythm, span int) (best mixture, moving bool) {
	a := &e.artery
	growth := 1.0
	if a.known() {
		growth = s.power / (a.power + tiny)
	}
	same := plain.score >= convincing && similar(plain.period, a.period)
	familiar := a.known() && growth < calm && same
	if familiar && plain.likeness > 0.98 && plain.asymmetry > 0.5 {
		return best, false
	}
	low, high := s.separate()
	major := low
	if high.share > low.share {
		major = high
	}
	tapped := e.tapping.continues(plain, major.ratio)
	mixed := min(low.share, high.share) > mixedShare
	// Under steady tapping the true pulse is a small source, but a distinct one.
	buried := major == high && high.ratio-low.ratio > 0.2 && low.err < 0.15 && low.share > 0.002
	if familiar && !mixed && !buried {
		return best, false
	}

	// A surge of another ratio is motion, unless it is alone and beats as the pulse did.
	swamped := growth > surge && math.Abs(major.ratio-a.ratio) > 0.06+2*math.Sqrt(a.rr)
	top := plain.merit(a.period) + 0.02 - 0.2*(1-major.share)
	switch {
	case tapped:
		top, moving, swamped = ruledOut, true, true
	case swamped && (!same || plain.score < certain || growth*(1-major.share) > 0.1):
		top, moving = ruledOut, true
	case swamped:
		top = plausible
	case mixed && growth > surge:
		top -= 0.1
	}
	offer := func(m mixture, merit float64) {
		if merit > top && (moving || m.beats.score >= convincing) {
			top, best, moving = merit, m, true
		}
	}

	// Arterial blood has a lower ratio than venous. But a probe that shifts changes
	// both lights alike, and in hypoxaemia the pulse is then the higher source.
	shifting := math.Abs(low.ratio-1) < 0.15
	wasHigh := a.known() && math.Abs(high.ratio-a.ratio) < min(math.Abs(low.ratio-a.ratio), 0.25)
	if mixed || major == high {
		m := e.unmix(low, high, span)
		merit, other := m.beats.merit(a.period)+0.04, !similar(m.beats.period, plain.period)
		switch {
		case m.beats.pulse < 65 && m.beats.overtones < 0.1: // breathing
		case !other && !mixed && !swamped: // a trace of the same pulse
		case shifting && wasHigh && growth*low.share > surge:
		case shifting || m.beats.overtones < 0.03: // or else a lamp
			if wasHigh && low.share > 0.2 {
				merit -= 0.12
			}
			offer(m, merit)
		case other && m.beats.score > 0.95:
			offer(m, merit+0.2)
		default:
			offer(m, merit)
		}
	}
	if (mixed || swamped && major == low) && (wasHigh || shifting && (swamped || !a.known())) {
		if m := e.unmix(high, low, span); !a.known() || similar(m.beats.period, a.period) {
			offer(m, m.beats.merit(a.period))
		}
	}
	if swamped && best.motion == major && best.beats.score >= certain && plain.score >= convincing && !similar(plain.period, best.beats.period) {
		e.tapping.note(plain, major.ratio)
	}
	return best, moving
}

// unmix finds the beats in the blend of red and infrared that cancels the motion.
func (e *Estimator) unmix(pulse, motion source, span int) mixture {
	var pulses, motions [historyLen]float64
	ratio := e.artery.expect(pulse, motion)
	gap := motion.ratio - ratio
	slope := e.mix(&pulses, motion.ratio/gap, -1/gap)
	cancel(slope, e.mix(&motions, -ratio/gap, 1/gap))
	return mixture{pulse, motion, search(slope, e.artery.period, span)}
}

// cancel takes out of the pulse what is left of the motion because its ratio
// wanders: the part that follows the motion for a second or so either way. The
// ridge spares the pulse where the motion is small.
func cancel(pulse, motion []float64) {
	const keep = 1 - 1.0/rate
	var products, powers [historyLen]float64
	ridge := 6*rate*dot(pulse, pulse)/float64(len(pulse)) + tiny
	var product, power float64
	for i, m := range motion {
		product, power = keep*product+pulse[i]*m, keep*power+m*m
		products[i], powers[i] = product, power
	}
	product, power = 0, 0
	for i := len(motion) - 1; i >= 0; i-- {
		m := motion[i]
		share := (products[i] + product) / (powers[i] + power + ridge)
		product, power = keep*(product+pulse[i]*m), keep*(power+m*m)
		pulse[i] -= share * m
	}
}
