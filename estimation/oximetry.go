package estimation

import (
	"math"

	"plethora/contracts"
	"plethora/internal/dsp"
)

const (
	// leapPeriod, in samples, starts the band in which the gate watches the ratio at
	// 1.3 Hz, above a newborn's breathing.
	leapPeriod = 15
	// fewestPeriods is the least that a ratio is measured over.
	fewestPeriods = 1.5
	// doubtfulRatio is a standard error that quality shows as questionable.
	doubtfulRatio = 0.15
)

// oximetry measures the ratio. It is given the beats of the infrared alone, and
// returns those of the pulse: the same, those of a blend, or none.
func (e *Estimator) oximetry(plain rhythm, span int, evidence *contracts.Evidence) rhythm {
	t := &e.tracker
	var s spectrum
	if t.established() {
		e.measure(&s, shortestLen)
		t.gate.watch(s.single(leapPeriod))
	}
	e.measure(&s, evidenceLen)
	best, ambiguous := t.choose(e.candidates(make([]candidate, 0, mostCandidates), &s, plain, span))
	if best == nil {
		return rhythm{}
	}
	found := isPulse
	if t.established() {
		found = t.gate.examine(t, best, &plain)
	}
	switch {
	case found == mayBePulse:
		// The errors make both values questionable, so that the limit alarms still act on them.
		evidence.Ratio, evidence.RatioError = dsp.Narrow(max(0, best.pulse.ratio)), doubtfulRatio
		plain.pulseError, plain.unproven = plain.pulse/2, true
		return plain
	case found == isArtefact:
		evidence.Moving = true
		e.measureRest(best.pulse.ratio, evidence)
		return rhythm{}
	case ambiguous:
		evidence.Moving = true
		return rhythm{}
	case best.cancelled:
		evidence.Moving = true
		return e.inMotion(best, &s, &plain, evidence)
	}
	span = max(span, int(fewestPeriods*plain.period))
	if span < evidenceLen {
		e.measure(&s, span)
		best.pulse = s.single(plain.period)
	}
	evidence.Ratio, evidence.RatioError = dsp.Narrow(max(0, best.pulse.ratio)), dsp.Narrow(best.pulse.err)
	t.learn(best, &s)
	return plain
}

// inMotion returns a blend's beats with their true height, and gives the ratio if they are clear enough.
func (e *Estimator) inMotion(c *candidate, s *spectrum, plain *rhythm, evidence *contracts.Evidence) rhythm {
	t, beats := &e.tracker, c.beats
	beats.height /= math.Abs(c.gap)
	// What is left of the motion can pass for an ectopic beat, so the rate must have halved as well.
	beats.coupled = beats.coupled && similar(beats.period, 2*t.period)
	if t.learn(c, s) {
		e.irShare, e.redShare = c.side()*c.motion.ratio, -c.side()
		evidence.Ratio, evidence.RatioError = dsp.Narrow(max(0, t.artery.ratio)), dsp.Narrow(math.Sqrt(t.artery.rr))
		beats.height = math.Exp(t.artery.size)
		if c.power > surge*t.power {
			t.gate.noteMotion(c, plain)
		}
	}
	return beats
}

// measureRest gives the activity that is left without an artefact of the given
// ratio, as the pulse would make it. So quality can tell a pulse that has stopped
// from one that is hidden.
func (e *Estimator) measureRest(ratio float64, evidence *contracts.Evidence) {
	if gap := ratio - e.tracker.gate.anchor; gap > nearArtefact {
		var buffer [historyLen]float64
		evidence.Activity = min(evidence.Activity, dsp.Narrow(activity(e.mix(&buffer, ratio/gap, -1/gap))))
	}
}

func (e *Estimator) measure(s *spectrum, span int) {
	from := max(0, e.n-span)
	s.measure(e.ir[from:e.n], e.red[from:e.n])
}
