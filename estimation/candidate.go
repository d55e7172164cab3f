package estimation

import "math"

// candidate is one reading of the light: the beats in a blend of the two
// wavelengths, the source that they belong to, and the other source.
type candidate struct {
	beats         rhythm
	pulse, motion source
	// cancelled means that the blend leaves out the motion. Otherwise it is the plain infrared.
	cancelled bool
	// tracked means that the blend was made for the known pulse's ratio.
	tracked bool
	// gap is the motion's ratio less the one that the blend assumed for the pulse.
	// The beats' height is their true height times its size.
	gap float64
	// power is that of both sources together.
	power float64
}

// side is 1 if the motion has the higher ratio, and otherwise −1.
func (c *candidate) side() float64 { return math.Copysign(1, c.gap) }

const (
	// leastMotion is the share of the power under which a source is not worth cancelling.
	leastMotion = 0.02
	// enoughMerit ends the search for candidates. It is tuned for cost alone.
	enoughMerit = 0.95
	// leastRemnant is the share of the known pulse's height that a blend's beats
	// must have. Smaller ones are what is left of the motion.
	leastRemnant = 0.25
	// fastestBreathing, in 1/min, is a newborn's. Up to it, a blend's beats need overtones.
	fastestBreathing = 65
	mostCandidates   = 4
)

// candidates appends the readings of the light that are worth comparing. The
// plain infrared comes first, then the blend that cancels whatever is not the
// known pulse, then those that cancel either of two unknown sources.
func (e *Estimator) candidates(all []candidate, s *spectrum, beats rhythm, span int) []candidate {
	t := &e.tracker
	all = append(all, candidate{beats: beats, pulse: s.single(beats.period), power: s.power})
	plain := &all[0]
	if t.unchanged(plain) || s.onlyNoise() {
		return all
	}
	add := func(pulse, motion source, tracked bool) {
		if motion.share < leastMotion {
			return
		}
		c := candidate{pulse: pulse, motion: motion, cancelled: true, tracked: tracked, gap: motion.ratio - pulse.ratio, power: s.power}
		if tracked {
			c.gap = motion.ratio - t.artery.ratio
		}
		c.beats = e.beatsWithout(&c, span)
		remnant := t.following() && math.Abs(t.artery.gapByHeight(&c)) < leastRemnant*math.Abs(c.gap)
		breathing := c.beats.pulse < fastestBreathing && c.beats.overtones < leastOvertones
		if c.beats.score >= plausible && !remnant && !breathing {
			all = append(all, c)
		}
	}
	if t.following() {
		pulse, motion := s.beside(t.artery.ratio)
		plain.motion = farther(plain.pulse.ratio, pulse, motion)
		add(pulse, motion, true)
		if t.merit(&all[len(all)-1]) > enoughMerit {
			return all
		}
	}
	low, high := s.separate()
	plain.motion = farther(plain.pulse.ratio, low, high)
	add(low, high, false)
	add(high, low, false)
	return all
}

// farther returns the source whose ratio is less like the given one.
func farther(ratio float64, a, b source) source {
	if math.Abs(ratio-b.ratio) < math.Abs(ratio-a.ratio) {
		return a
	}
	return b
}

// beatsWithout finds the beats in the blend that cancels a candidate's motion.
func (e *Estimator) beatsWithout(c *candidate, span int) rhythm {
	var pulses, motions [historyLen]float64
	slope := e.mix(&pulses, c.side()*c.motion.ratio, -c.side())
	cancelRemnant(slope, e.mix(&motions, c.gap-c.motion.ratio, 1))
	return search(slope, e.tracker.period, span)
}

// cancelRemnant is an adaptive noise canceller. It takes out of the pulse what is
// left of the motion because its ratio wanders: the part that follows the motion
// for a second or so either way.
func cancelRemnant(pulse, motion []float64) {
	const (
		keep = 1 - 1.0/rate
		// The ridge spares the pulse where the motion is small. It is tuned, in
		// seconds' worth of the pulse's power.
		ridgeSeconds = 6
	)
	var products, powers [historyLen]float64
	ridge := ridgeSeconds*rate*dot(pulse, pulse)/float64(len(pulse)) + tiny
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
