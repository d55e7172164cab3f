package contracts

// Estimate is what a wave says of the patient, with the evidence for it.
type Estimate struct {
	Stamp
}

func (Estimate) kind() Kind { return Estimates }

// Validate says what is wrong with the estimate, if anything.
func (e *Estimate) Validate() error { return e.validate() }
