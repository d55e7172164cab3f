package quality

import "plethora/contracts"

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

// What shows a fault of the input. They are set between the simulator's faults and the recorded pulses.
const (
	// missingLight is the factor by which one wavelength is darker than any tissue makes it.
	missingLight = 30
	// Levels within the share equalLevels are one signal: at once if they were more than
	// distinctLevels apart just before, or else after equalSeconds with a ratio within equalRatio of 1.
	equalLevels, distinctLevels = 2e-4, 0.02
	equalSeconds, equalRatio    = 3, 0.02
	// A lamp flickers as a sine, with under sineOvertones and a score above sineScore.
	// Its ratio is that of the two levels, within the share lampRatio.
	sineOvertones, sineScore, lampRatio = 0.03, 0.9, 0.03
	// A shaken probe has a ratio within shakenRatio of 1. So has blood at about
	// 85 %, which therefore needs a score of unmistakableScore.
	shakenRatio, unmistakableScore = 0.01, 1
	// A ratio within the share ownRatio of the last pulse's may be the patient's.
	ownRatio = 0.1
	// mostRatioSlack caps the standard error that widens those shares.
	mostRatioSlack = 0.03
)

// fault returns what is wrong with the input itself, if anything. Following means
// that the beats go on from a pulse that has been seen for some time.
func (s *scene) fault(e *contracts.Evidence, following bool) cause {
	if e.IR > 0 && abs(e.IR-e.Red) < equalLevels*e.IR {
		s.equalFor++
	} else if e.IR > 0 {
		s.equalFor, s.apart = 0, abs(e.IR-e.Red)/e.IR
	}
	biased := s.ambient.biases(e)
	given := cause{reason: e.Reason, detail: e.Detail}
	near := func(ratio, share float32) bool {
		return e.Ratio > 0 && abs(e.Ratio/ratio-1) < share+2*min(e.RatioError, mostRatioSlack)
	}
	sine := e.Overtones < sineOvertones && e.Score > sineScore
	// A racing heart is a sine too. At the patient's own ratio it is shown, so that the limits act on it.
	foreign := s.ratio == 0 || !near(s.ratio, ownRatio) || s.changed(e, probeOffFactor)
	joined := s.equalFor > 0 && s.apart > distinctLevels && s.level > 0 && !s.changed(e, probeOffFactor)
	switch {
	case e.Reason.Voids():
		return given
	case e.IR > missingLight*e.Red || e.Red > missingLight*e.IR:
		return cause{reason: contracts.ReasonProbeFault, detail: "one of the two lights is missing"}
	case !following && sine && near(e.IR/e.Red, lampRatio):
		return cause{contracts.ReasonAmbientLight, "the same flicker reaches red and infrared; shield the probe", foreign}
	case joined, s.equalFor >= equalSeconds && near(1, equalRatio) && !sine:
		return cause{reason: contracts.ReasonProbeFault, detail: "red and infrared are the same signal"}
	case !following && near(1, shakenRatio) && (e.Score < unmistakableScore || sine):
		return cause{contracts.ReasonMotion, "", foreign}
	case biased && e.Reason == "":
		return cause{reason: contracts.ReasonAmbientLight, detail: "a light was switched on that reaches the detector; shield the probe"}
	}
	return given
}

// Limits of modulation, in percent.
const (
	lowPerfusion    = 0.3  // below it, weakness is the likely cause of a poor signal
	lowestPerfusion = 0.02 // below it, no value is good: it is under the 0.03 that is tested
	// Below faintPerfusion, a beat under the share faintBeat of the strongest shows that
	// the like may be lost in the noise. Both are tuned.
	faintPerfusion, faintBeat = 0.1, 0.25
)

// loudHum is the factor by which hum may exceed the pulse and still be filtered out.
const loudHum = 4

// interference says what makes a pulse that was found doubtful, if anything.
func interference(e *contracts.Evidence, pulseOnly bool) cause {
	switch {
	case e.Hum > loudHum*e.Height:
		return cause{reason: contracts.ReasonMains}
	case !pulseOnly && e.Height < lowestPerfusion:
		return cause{reason: contracts.ReasonLowPerfusion}
	}
	return cause{}
}

// mayLoseBeats reports whether some beats of a very faint pulse may be too faint to count.
func mayLoseBeats(e *contracts.Evidence) bool {
	return e.Height < faintPerfusion && e.Evenness < faintBeat
}

// weakness names the likeliest cause of an uncertain measurement.
func weakness(e *contracts.Evidence, pulseOnly bool) cause {
	switch {
	case !pulseOnly && e.Height < lowPerfusion && e.Activity < briskActivity:
		return cause{reason: contracts.ReasonLowPerfusion}
	case e.Moving:
		return cause{reason: contracts.ReasonMotion}
	}
	return cause{reason: contracts.ReasonPoorSignal}
}

func abs(x float32) float32 { return max(x, -x) }
