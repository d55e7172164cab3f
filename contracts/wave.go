package contracts

// Wave is a frame after filtering.
type Wave struct {
	Stamp
}

func (Wave) kind() Kind { return Waves }

// Validate says what is wrong with the wave, if anything.
func (w *Wave) Validate() error { return w.validate() }
