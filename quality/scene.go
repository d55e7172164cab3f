package quality

import (
	"cmp"
	"math"

	"plethora/contracts"
)

// Times, in seconds.
const (
	// shortestSpan is the least signal that estimation examines.
	shortestSpan = 3
	// How long a pulse may take to find, and to be missed.
	searchSeconds, quietSeconds = 10, 3
	// humSeconds is how long a mains tone must stand out, and noiseSeconds how long
	// one second's rough finding of white noise stands.
	humSeconds, noiseSeconds = 3, 2
)

// Activities as factors of the pulse's own. All are tuned.
const (
	// Above artefactFactor the pulse is swamped, and above motionFactor something moves.
	artefactFactor, motionFactor = 3, 1.5
	// Below fadedFactor the pulse has gone, and so it has below noiseFactor if only noise is left.
	fadedFactor, noiseFactor = 0.25, 0.85
	// The pulse's activity follows by activityGain a second, but rises by at most
	// activityCreep, lest the start of motion be taken for the pulse.
	activityGain, activityCreep = 0.2, 1.0 / 30
)

// Activities in percent a second, and noise in percent.
const (
	// stillActivity is that of a pulse at the lowest perfusion, and briskActivity at low perfusion.
	stillActivity, briskActivity = 0.05, 1
	// White noise of rms 1 at noiseRate Hz has an activity of 10 to 20, so under noiseActivity.
	noiseActivity, noiseRate = 30, 25
	// darkNoise is reached only against next to no light.
	darkNoise = 0.15
)

const (
	// Hum stands out at humOverNoise times the noise, and humOverActivity of the activity.
	humOverNoise, humOverActivity = 1.4, 0.2
	// Light that has changed by probeOffFactor and stands still, or by darkFactor and
	// is all noise, has not passed through the same tissue.
	probeOffFactor, darkFactor = 2, 4
	// A score above hintScore delays the finding that there is no pulse, and one above strongHint undoes it.
	hintScore, strongHint = 0.84, 0.9
)

// scene remembers how the signal looked while it had a pulse, to explain it
// when it has none. It goes by proportions alone, as the unit of light is unknown.
type scene struct {
	level, activity float32 // when a pulse was last found, at rest
	ratio           float32 // of the last pulse that had one
	// quietFor counts the seconds in a row in which next to nothing changed the
	// light, and onlyNoise means that what did is white noise.
	quietFor   int
	onlyNoise  bool
	noiseUntil int64
	// humFor counts those in which a mains tone stood out from noise and signal.
	humFor int
	// equalFor counts the seconds in a row with equal levels of red and infrared,
	// and apart is how far they differed, as a share, just before.
	equalFor int
	apart    float32
	ambient  ambient
}

// changed reports whether the light differs by a factor from when there was a pulse.
func (s *scene) changed(e *contracts.Evidence, factor float32) bool {
	return s.level > 0 && (e.IR > factor*s.level || factor*e.IR < s.level)
}

// unlikePulse reports whether the light changes far less than the pulse made it, or
// far more for a cause that estimation could not take out.
func (s *scene) unlikePulse(e *contracts.Evidence) bool {
	return e.Activity < fadedFactor*s.activity || !e.Moving && s.activity > 0 && e.Activity > artefactFactor*s.activity
}

// watch takes note of a second.
func (s *scene) watch(e *contracts.Evidence, rate float64, found bool) {
	hum := e.Hum > humOverNoise*e.Noise
	s.humFor = streak(s.humFor, hum && e.Hum > humOverActivity*max(e.Activity, s.activity))
	if found {
		s.level, s.quietFor, s.noiseUntil = e.IR, 0, 0
		s.ratio = cmp.Or(e.Ratio, s.ratio)
		if s.activity == 0 {
			s.activity = e.Activity
		} else if !e.Moving {
			s.activity += min(activityGain*(e.Activity-s.activity), activityCreep*s.activity)
		}
		return
	}
	if !hum && float64(e.Activity) < noiseActivity*float64(e.Noise)*math.Sqrt(noiseRate/rate) && (e.Activity > 0 || s.level > 0) {
		s.noiseUntil = e.Second + noiseSeconds
	}
	s.onlyNoise = e.Second <= s.noiseUntil
	faded := e.Activity < fadedFactor*s.activity || e.IR > 0 && e.Activity < stillActivity
	still := faded || s.onlyNoise && (s.activity == 0 || e.Activity < noiseFactor*s.activity || s.changed(e, probeOffFactor))
	hint := e.Score > strongHint || e.Score > hintScore && s.quietFor < quietSeconds
	s.quietFor = streak(s.quietFor, still && !hint && e.Activity > 0)
}

func streak(seconds int, holds bool) int {
	if holds {
		return seconds + 1
	}
	return 0
}

// explain says why no pulse was found.
func (s *scene) explain(e *contracts.Evidence, fault cause) cause {
	raw := e.IR > 0
	dark := raw && s.onlyNoise && e.Noise > darkNoise && (s.level == 0 && e.Activity > 0 || s.changed(e, darkFactor))
	restless := s.activity > 0 && e.Activity > motionFactor*s.activity || s.activity == 0 && raw && e.Activity > briskActivity
	switch {
	case s.humFor >= humSeconds && raw && e.Hum > lowestPerfusion:
		return cause{reason: contracts.ReasonMains}
	case dark, s.quietFor > 0 && s.changed(e, probeOffFactor):
		return cause{reason: contracts.ReasonProbeOff}
	case fault.reason != "":
		return fault
	case s.quietFor >= quietSeconds && (s.activity > 0 || e.Span >= searchSeconds):
		return cause{reason: contracts.ReasonNoPulse}
	case e.Span < searchSeconds:
		return cause{reason: contracts.ReasonSearching}
	case s.quietFor == 0 && !s.onlyNoise && restless:
		return cause{reason: contracts.ReasonMotion}
	case s.onlyNoise && e.Activity > briskActivity:
		return cause{reason: contracts.ReasonPoorSignal}
	}
	return weakness(e, !raw)
}
