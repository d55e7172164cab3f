package contracts

import (
	"errors"
	"fmt"
)

// Estimate is what a wave says of the patient, with the evidence for it.
type Estimate struct {
	Stamp `msg:",flatten"`
	// Seconds has an entry for each whole second that the wave completed.
	Seconds []Evidence `json:"seconds,omitempty"`
	// Breathing has an entry for every other second, if the stamp asks for it.
	Breathing []Breathing `json:"breathing,omitempty"`
	Pleth     `msg:",flatten"`
	// Finished and Reported are a finished oximeter's, as in [Frame].
	Finished bool     `json:"finished,omitempty"`
	Reported []Vitals `json:"reported,omitempty"`
}

// Evidence is what was measured at one whole second, before any verdict.
// Whatever could not be measured is 0.
type Evidence struct {
	Light `msg:",flatten"`
	// Span is how many seconds of unbroken signal were examined.
	Span int `json:"span,omitempty"`
	// Activity is the rms slope of the last seconds, breathing aside, in the
	// unit of the wave a second.
	Activity float32 `json:"activity,omitempty"`
	// Moving means that something besides arterial blood changes the light.
	Moving bool `json:"moving,omitempty"`

	// Pulse is in 1/min. PulseError is how far it may be off, in 1/min, because
	// some beats were doubtful.
	Pulse      float32 `json:"pulse,omitempty"`
	PulseError float32 `json:"pulse_error,omitempty"`
	// Score is how much the beats look like a pulse: about 1 for a clean one and
	// 0.7 for noise.
	Score float32 `json:"score,omitempty"`
	// Overtones is the share of a beat's slope that a sine does not explain.
	Overtones float32 `json:"overtones,omitempty"`
	// Evenness is the weakest beat's share of the strongest.
	Evenness float32 `json:"evenness,omitempty"`
	// Height is that of a typical beat, in the unit of the wave.
	Height float32 `json:"height,omitempty"`

	// Ratio is the arterial R, and RatioError its standard error.
	Ratio      float32 `json:"ratio,omitempty"`
	RatioError float32 `json:"ratio_error,omitempty"`

	// Tracked means that the beats were held against the pulse that came before.
	// Without it, they may be those of an artefact that has taken its place.
	Tracked bool `json:"tracked,omitempty"`
}

// Breathing is the likeliest breathing rate at one second, before any verdict.
// It rests on four properties of the beats, each of which breathing sways.
type Breathing struct {
	Second int64 `json:"second"`
	// Rate is in 1/min. It is 0 if there is none, and Reason then says why.
	Rate   float32 `json:"rate,omitempty"`
	Reason Reason  `json:"reason,omitempty"`
	// Clarity is the share of all their sway that has this rate, harmonics aside.
	Clarity float32 `json:"clarity,omitempty"`
	// Support is that share in the best of the properties but the clearest.
	Support float32 `json:"support,omitempty"`
	// Rival is the largest share that any of them has at a faster rate, harmonics aside.
	Rival float32 `json:"rival,omitempty"`
	// Depth is the sway of the beats' baseline or height, as a share of that height.
	Depth float32 `json:"depth,omitempty"`
	// Lately is the depth of the last breaths, as a share of the deepest.
	Lately float32 `json:"lately,omitempty"`
}

func (Estimate) kind() Kind { return Estimates }

// Validate says what is wrong with the estimate, if anything.
func (e *Estimate) Validate() error {
	for i := range e.Seconds {
		if s := &e.Seconds[i]; !s.valid() {
			return fmt.Errorf("the evidence of second %d is out of range", s.Second)
		}
	}
	for _, b := range e.Breathing {
		if b.Second < 0 || b.Second > maxIndex || !magnitudes(b.Rate, b.Clarity, b.Support, b.Rival, b.Depth, b.Lately) {
			return fmt.Errorf("the breathing of second %d is out of range", b.Second)
		}
	}
	return errors.Join(e.validate(), e.Wave.validate(), validateVitals(e.Reported))
}

func (e *Evidence) valid() bool {
	return e.Light.valid() && e.Span >= 0 &&
		magnitudes(e.Activity, e.Pulse, e.PulseError, e.Score, e.Overtones, e.Evenness, e.Height, e.Ratio, e.RatioError)
}
