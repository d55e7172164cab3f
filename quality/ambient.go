package quality

import "plethora/contracts"

// All are shares.
const (
	// A step counts from leastStep of the light. It is a lamp's if it is the same at both
	// wavelengths within sameStep, and all of a lamp has gone if under remnant of the step is left.
	leastStep, sameStep, remnant = 0.03, 0.05, 0.25
	// mostBias of the ratio is a point of saturation at 85 %.
	mostBias = 0.04
)

// ambient keeps account of steady light that has not passed through the patient.
// It can be seen only as it comes or goes: as a step of the same size at both
// wavelengths, where a change of gain would be in proportion.
type ambient struct {
	ir, red float32 // before the step
	stepped bool
	amount  float32
}

// biases takes a second, and reports whether ambient light shifts the ratio too far.
func (s *ambient) biases(e *contracts.Evidence) bool {
	if e.Reason == contracts.ReasonGainStep {
		s.stepped = true
		return false
	}
	ir, red := e.IR-s.ir, e.Red-s.red
	switch {
	case e.Span < shortestSpan:
		s.amount = 0
	case !s.stepped || max(abs(ir), abs(red)) < leastStep*e.IR:
	case abs(ir-red) < sameStep*abs(ir) && s.amount+ir > remnant*abs(ir):
		s.amount += ir
	default:
		s.amount = 0
	}
	s.ir, s.red, s.stepped = e.IR, e.Red, false
	return s.amount > 0 && abs((1-s.amount/e.IR)/(1-s.amount/e.Red)-1) >= mostBias
}
