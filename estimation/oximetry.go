package estimation

import (
	"math"

	"plethora/contracts"
	"plethora/internal/dsp"
)

// learnable is the largest error of a ratio that the artery starts afresh from.
const learnable = 0.1

// oximetry measures the ratio. It is given the beats of the infrared alone, and
// returns better ones if it can take motion out.
func (e *Estimator) oximetry(plain rhythm, span int, evidence *contracts.Evidence) rhythm {
	var s spectrum
	e.measure(&s, evidenceLen)
	a := &e.artery
	if m, moving := e.findMotion(&s, &plain, span); moving {
		evidence.Moving = true
		sure := a.fits(m.pulse, m.motion) || !a.known() || m.beats.score >= 0.95 && m.pulse.err <= learnable
		if sure && m.beats.score >= plausible && m.beats.height > 0 {
			gap := m.motion.ratio - a.expect(m.pulse, m.motion)
			e.irShare, e.redShare = m.motion.ratio/gap, -1/gap
			a.inMotion(&s, m.pulse, m.motion, &m.beats)
			evidence.Ratio, evidence.RatioError = dsp.Narrow(max(0, a.ratio)), dsp.Narrow(math.Sqrt(a.rr))
			m.beats.height = math.Exp(a.size)
		}
		return m.beats
	}
	if plain.score <= 0 {
		return plain
	}
	power := s.power
	if span = max(span, int(1.5*plain.period)); span < evidenceLen {
		e.measure(&s, span)
	}
	pulse := s.single(plain.period)
	evidence.Ratio, evidence.RatioError = dsp.Narrow(max(0, pulse.ratio)), dsp.Narrow(pulse.err)
	if plain.score >= convincing && pulse.err <= learnable && plain.height > 0 {
		a.atRest(pulse, plain.height, power)
	}
	return plain
}

func (e *Estimator) measure(s *spectrum, span int) {
	from := max(0, e.n-span)
	s.measure(e.ir[from:e.n], e.red[from:e.n])
}
