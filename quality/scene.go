package quality

import (
	"math"

	"plethora/contracts"
)

// cause is why a value is not good.
type cause struct {
	reason contracts.Reason
	detail string
	// fatal means that whatever pulses is not the patient.
	fatal bool
}

// blanks reports whether a held value would mislead, as it is known to be gone.
func (c cause) blanks() bool {
	switch c.reason {
	case contracts.ReasonNoPulse, contracts.ReasonProbeOff, contracts.ReasonProbeDisconnected, contracts.ReasonProbeFault:
		return true
	}
	return false
}

// Limits of modulation, in percent.
const (
	lowPerfusion    = 0.3  // below it, weakness is the likely cause of a poor signal
	lowestPerfusion = 0.02 // below it, no value is good
	darkNoise       = 0.15 // noise is this large only against next to no light
)

// How many seconds a pulse may take to find, and to be missed.
const (
	searchSeconds = 10
	quietSeconds  = 3
)

// scene remembers how the signal looked while it had a pulse, to explain it
// when it has none. It goes by proportions alone, as the unit of light is unknown.
type scene struct {
	level, activity float32 // when a pulse was last found, at rest
	// quiet counts the seconds in a row in which next to nothing changed the
	// light, and hissing means that what did is white noise.
	quiet     int
	hissing   bool
	hissUntil int64
	// humming counts those in which a mains tone stood out from noise and signal.
	humming int
	// twins counts the seconds in a row with equal levels of red and infrared,
	// and apart is how far they differed, as a share, just before.
	twins int
	apart float32
	stray stray
}

// fault returns what is wrong with the input itself, if anything. Following means
// that the beats go on from a pulse that has been seen for some time.
func (s *scene) fault(e *contracts.Evidence, following bool) cause {
	if e.IR > 0 && abs(e.IR-e.Red) < 2e-4*e.IR {
		s.twins++
	} else if e.IR > 0 {
		s.twins, s.apart = 0, abs(e.IR-e.Red)/e.IR
	}
	biased := s.stray.biases(e)
	given := cause{reason: e.Reason, detail: e.Detail}
	near := func(ratio, share float32) bool {
		return e.Ratio > 0 && abs(e.Ratio/ratio-1) < share+2*min(e.RatioError, 0.03)
	}
	sine := e.Overtones < 0.03 && e.Score > 0.9
	switch {
	case e.Reason.Voids():
		return given
	case e.IR > 30*e.Red || e.Red > 30*e.IR:
		return cause{reason: contracts.ReasonProbeFault, detail: "one of the two lights is missing"}
	// Stray light adds the same counts to both wavelengths.
	case !following && sine && near(e.IR/e.Red, 0.03):
		return cause{contracts.ReasonAmbientLight, "the same flicker reaches red and infrared; shield the probe", true}
	case s.twins >= 1 && s.apart > 0.02 && s.level > 0 && !s.changed(e, 2), s.twins >= 3 && near(1, 0.02) && !sine:
		return cause{reason: contracts.ReasonProbeFault, detail: "red and infrared are the same signal"}
	// A probe that is shaken changes both by the same share. So does blood at
	// about 85 %, which therefore has to show the shape of a pulse.
	case !following && near(1, 0.01) && e.Score < 1:
		return cause{contracts.ReasonMotion, "", true}
	case biased && e.Reason == "":
		return cause{reason: contracts.ReasonAmbientLight, detail: "a light was switched on that reaches the detector; shield the probe"}
	}
	return given
}

// changed reports whether the light differs by a factor from when there was a pulse.
func (s *scene) changed(e *contracts.Evidence, factor float32) bool {
	return s.level > 0 && (e.IR > factor*s.level || factor*e.IR < s.level)
}

// stirred reports whether the light changes far more than the pulse made it,
// for a cause that estimation could not take out.
func (s *scene) stirred(e *contracts.Evidence) bool {
	return !e.Moving && s.activity > 0 && e.Activity > 2.5*s.activity
}

// watch takes note of a second.
func (s *scene) watch(e *contracts.Evidence, rate float64, found bool) {
	if s.humming++; e.Hum <= 1.4*e.Noise || 5*e.Hum <= e.Activity {
		s.humming = 0
	}
	if found {
		s.level, s.quiet, s.hissUntil = e.IR, 0, 0
		if s.activity == 0 {
			s.activity = e.Activity
		} else if !e.Moving {
			// It rises slowly, lest the start of motion be taken for the pulse.
			s.activity += min((e.Activity-s.activity)/5, s.activity/30)
		}
		return
	}
	// White noise of rms 1 at 25 Hz has an activity of 10 to 20.
	// One second's measure of it is rough, so the finding stands for two more.
	if e.Hum <= 1.4*e.Noise && float64(e.Activity) < 30*float64(e.Noise)*math.Sqrt(25/rate) && (e.Activity > 0 || s.level > 0) {
		s.hissUntil = e.Second + 2
	}
	s.hissing = e.Second <= s.hissUntil
	faded := e.Activity < s.activity/4 || e.IR > 0 && e.Activity < 0.05
	still := faded || s.hissing && (s.activity == 0 || e.Activity < 0.85*s.activity || s.changed(e, 2))
	// A hint of a pulse delays the finding that there is none, and a strong one undoes it.
	hint := e.Score > 0.9 || e.Score > lowestScore && s.quiet < quietSeconds
	if s.quiet++; e.Activity == 0 || hint || !still {
		s.quiet = 0
	}
}

// explain says why no pulse was found.
func (s *scene) explain(e *contracts.Evidence, fault cause) cause {
	raw := e.IR > 0
	switch {
	case s.humming >= 3 && raw && e.Hum > lowestPerfusion:
		return cause{reason: contracts.ReasonMains}
	case raw && s.hissing && e.Noise > darkNoise && (s.level == 0 && e.Activity > 0 || s.changed(e, 4)), s.quiet > 0 && s.changed(e, 2):
		return cause{reason: contracts.ReasonProbeOff}
	case fault.reason != "":
		return fault
	case s.quiet >= quietSeconds && (s.activity > 0 || e.Span >= searchSeconds):
		return cause{reason: contracts.ReasonNoPulse}
	case e.Span < searchSeconds:
		return cause{reason: contracts.ReasonSearching}
	case s.quiet == 0 && !s.hissing && (e.Activity > 1.5*s.activity && s.activity > 0 || s.activity == 0 && raw && e.Activity > 1):
		return cause{reason: contracts.ReasonMotion}
	case s.hissing && e.Activity > 1:
		return cause{reason: contracts.ReasonPoorSignal}
	}
	return weakness(e, !raw)
}

// interference says what makes a pulse that was found doubtful, if anything.
func interference(e *contracts.Evidence, pulseOnly bool) cause {
	switch {
	case e.Hum > 4*e.Height:
		return cause{reason: contracts.ReasonMains}
	case !pulseOnly && e.Height < lowestPerfusion:
		return cause{reason: contracts.ReasonLowPerfusion}
	}
	return cause{}
}

// faltering reports whether a very faint pulse has beats so much fainter still
// that the like may be lost in the noise.
func faltering(e *contracts.Evidence) bool { return e.Height < 0.1 && e.Evenness < 0.25 }

// weakness names the likeliest cause of an uncertain measurement.
func weakness(e *contracts.Evidence, pulseOnly bool) cause {
	switch {
	case !pulseOnly && e.Height < lowPerfusion && e.Activity < 1:
		return cause{reason: contracts.ReasonLowPerfusion}
	case e.Moving:
		return cause{reason: contracts.ReasonMotion}
	}
	return cause{reason: contracts.ReasonPoorSignal}
}

func abs(x float32) float32 { return max(x, -x) }
