package quality

import "plethora/contracts"

// stray keeps account of steady light that has not passed through the patient.
// It can be seen only as it comes or goes: as a step of the same size at both
// wavelengths, where a change of gain would be in proportion.
type stray struct {
	ir, red float32 // before the step
	stepped bool
	amount  float32
}

// biases takes a second, and reports whether stray light shifts the ratio by 4 % or more.
func (s *stray) biases(e *contracts.Evidence) bool {
	if e.Reason == contracts.ReasonGainStep {
		s.stepped = true
		return false
	}
	ir, red := e.IR-s.ir, e.Red-s.red
	switch {
	case e.Span < 3:
		s.amount = 0
	case !s.stepped || max(abs(ir), abs(red)) < 0.03*e.IR:
	case abs(ir-red) < 0.05*abs(ir) && s.amount+ir > 0.25*abs(ir):
		s.amount += ir
	default:
		s.amount = 0
	}
	s.ir, s.red, s.stepped = e.IR, e.Red, false
	return s.amount > 0 && abs((1-s.amount/e.IR)/(1-s.amount/e.Red)-1) >= 0.04
}
