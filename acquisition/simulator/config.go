package simulator

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"plethora/contracts"
)

// Config describes a simulated patient. The zero value is a healthy adult,
// sampled at 100 Hz.
type Config struct {
	// Seed chooses the noise and the rhythm: equal seeds give equal samples.
	Seed uint64 `yaml:"seed"`
	// Rate is in samples a second.
	Rate float64 `yaml:"rate"`
	// Change says how the patient differs from a healthy adult at the start.
	Change `yaml:",inline"`
	// Script lists later changes in order of time.
	Script []Step `yaml:"script"`
	// Loop, if set, is the time after which all begins again.
	Loop time.Duration `yaml:"loop"`
	// Curve is that of the probe's profile; empty means the generic one.
	Curve []float64 `yaml:"-"`
}

// Step is a change that begins At a time. Its numbers move in a straight line
// for the time Over; its rhythm and fault apply at once.
type Step struct {
	At     time.Duration `yaml:"at"`
	Over   time.Duration `yaml:"over"`
	Change `yaml:",inline"`
}

// Change sets some of the patient's properties and leaves the others as they
// are. Percentages of light are peak to peak, but for Noise, which is rms.
type Change struct {
	SpO2 *float64 `yaml:"spo2"`
	// Pulse is in 1/min; 0 stops the heart.
	Pulse *float64 `yaml:"pulse"`
	// Perfusion is the pulse's infrared modulation in percent.
	Perfusion *float64 `yaml:"perfusion"`
	// Dicrotic is the height of the pulse's second wave, from 0 to 1.
	Dicrotic *float64 `yaml:"dicrotic"`
	// Variability is how far a beat's length strays, in percent.
	Variability *float64 `yaml:"variability"`
	// Breathing is a modulation in percent, at BreathingRate breaths a minute.
	Breathing     *float64 `yaml:"breathing"`
	BreathingRate *float64 `yaml:"breathing_rate"`
	// Noise is in percent of each channel's light.
	Noise *float64 `yaml:"noise"`
	// Motion is an infrared modulation in percent: tapping at MotionHz or, if
	// that is 0, irregular. The blood that moves is VenousDrop points less
	// saturated than the arteries'; below 0, it reads higher.
	Motion     *float64 `yaml:"motion"`
	MotionHz   *float64 `yaml:"motion_hz"`
	VenousDrop *float64 `yaml:"venous_drop"`
	// Mains is hum at MainsHz, and Ambient a lamp that flickers at twice that,
	// both in percent of the infrared light.
	Mains   *float64 `yaml:"mains"`
	MainsHz *float64 `yaml:"mains_hz"`
	Ambient *float64 `yaml:"ambient"`

	Rhythm Rhythm `yaml:"rhythm"`
	Fault  Fault  `yaml:"fault"`
}

// Rhythm is the pattern of the heartbeats.
type Rhythm string

// The rhythms. All keep the mean pulse rate.
const (
	Sinus        Rhythm = "sinus"
	Fibrillation Rhythm = "fibrillation" // every beat differs in length and strength
	Ectopic      Rhythm = "ectopic"      // now and then an early, weak beat and a pause
)

// Fault is what is wrong with the equipment.
type Fault string

// The faults. The source itself reports Disconnected, Faulty and Hot; the
// others show only in the light.
const (
	NoFault      Fault = "none"
	ProbeOff     Fault = "probe_off"
	Disconnected Fault = "probe_disconnected"
	Faulty       Fault = "probe_fault"
	Hot          Fault = "probe_hot"
	RedOpen      Fault = "red_open"
	InfraredOpen Fault = "infrared_open"
	DetectorOpen Fault = "detector_open"
	Shorted      Fault = "shorted" // both emitters light together
	Saturated    Fault = "saturated"
	Frozen       Fault = "frozen"
	Silent       Fault = "silent" // no frames at all
)

var (
	rhythms = []Rhythm{Sinus, Fibrillation, Ectopic}
	faults  = []Fault{NoFault, ProbeOff, Disconnected, Faulty, Hot, RedOpen, InfraredOpen, DetectorOpen, Shorted, Saturated, Frozen, Silent}
)

// The numbers of a [Change], in its order.
const (
	spo2 = iota
	pulse
	perfusion
	dicrotic
	variability
	breathing
	breathingRate
	noise
	motion
	motionHz
	venousDrop
	mains
	mainsHz
	ambient
	numbers
)

var properties = [numbers]struct {
	key                string
	healthy, low, high float64
}{
	spo2:          {"spo2", 97, 0, 100},
	pulse:         {"pulse", 72, 0, 350},
	perfusion:     {"perfusion", 2, 0, 20},
	dicrotic:      {"dicrotic", 0.3, 0, 1},
	variability:   {"variability", 2, 0, 30},
	breathing:     {"breathing", 0.2, 0, 20},
	breathingRate: {"breathing_rate", 15, 0, 120},
	noise:         {"noise", 0.002, 0, 20},
	motion:        {"motion", 0, 0, 50},
	motionHz:      {"motion_hz", 0, 0, 10},
	venousDrop:    {"venous_drop", 25, -50, 100},
	mains:         {"mains", 0, 0, 100},
	mainsHz:       {"mains_hz", 50, 10, 400},
	ambient:       {"ambient", 0, 0, 1000},
}

func (c *Change) numbers() [numbers]*float64 {
	return [...]*float64{c.SpO2, c.Pulse, c.Perfusion, c.Dicrotic, c.Variability, c.Breathing, c.BreathingRate,
		c.Noise, c.Motion, c.MotionHz, c.VenousDrop, c.Mains, c.MainsHz, c.Ambient}
}

func (c *Change) validate() error {
	for i, v := range c.numbers() {
		if p := properties[i]; v != nil && !(*v >= p.low && *v <= p.high) {
			return fmt.Errorf("%s: %g is out of range; use %g to %g", p.key, *v, p.low, p.high)
		}
	}
	if c.Rhythm != "" && !slices.Contains(rhythms, c.Rhythm) {
		return fmt.Errorf("rhythm: %q is unknown; use one of %v", c.Rhythm, rhythms)
	}
	if c.Fault != "" && !slices.Contains(faults, c.Fault) {
		return fmt.Errorf("fault: %q is unknown; use one of %v", c.Fault, faults)
	}
	return nil
}

// Validate says what is wrong with the step, if anything.
func (s *Step) Validate() error {
	switch {
	case s.At < 0:
		return errors.New("at: the time is negative; count from the start, as in 30s")
	case s.Over < 0:
		return errors.New("over: the time is negative; leave it out for a sudden change")
	case s.Change == Change{}:
		return fmt.Errorf("the step at %v changes nothing; add a key such as spo2 or fault", s.At)
	}
	return s.validate()
}

// Validate says what is wrong with the configuration, if anything.
func (c *Config) Validate() error {
	if c.Rate != 0 && !(c.Rate >= 25 && c.Rate <= 1000) {
		return fmt.Errorf("rate: %g Hz is out of range; use 25 to 1000", c.Rate)
	}
	if c.Loop != 0 && c.Loop < time.Second {
		return fmt.Errorf("loop: %v is too short; use 1s or more, or leave it out", c.Loop)
	}
	for i := range c.Script {
		step := &c.Script[i]
		if err := step.Validate(); err != nil {
			return fmt.Errorf("script: step %d: %w", i+1, err)
		}
		if i > 0 && step.At < c.Script[i-1].At {
			return fmt.Errorf("script: the step at %v follows the one at %v; put them in order of time", step.At, c.Script[i-1].At)
		}
		if c.Loop != 0 && step.At >= c.Loop {
			return fmt.Errorf("loop: the step at %v would never be reached; make the loop longer", step.At)
		}
	}
	return c.validate()
}

// reported is the reason that a real source would give for the fault.
func (f Fault) reported() contracts.Reason {
	if f == Disconnected || f == Faulty || f == Hot {
		return contracts.Reason(f)
	}
	return ""
}
