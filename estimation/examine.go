package estimation

import (
	"cmp"
	"math"

	"plethora/contracts"
	"plethora/internal/dsp"
)

const (
	defaultAveraging = 8 // seconds
	// probeMoved is the factor by which the light changes when the probe is put on or taken off.
	probeMoved = 3
	// activityPeriod, in samples, is that of the beats for which activity is measured: 100/min.
	activityPeriod = 0.6 * rate
)

// examine gathers the evidence at the end of a second.
func (e *Estimator) examine(light contracts.Light, averaging int) contracts.Evidence {
	e.trim()
	e.tracker.wait(1)
	if e.level > 0 && (light.IR > probeMoved*e.level || probeMoved*light.IR < e.level) {
		e.forget()
		e.tracker = tracker{}
	}
	if light.Reason.Voids() {
		e.forget()
	}
	e.level = light.IR
	evidence := contracts.Evidence{Light: light, Span: e.n / rate, Tracked: true}
	if e.n < shortestLen {
		return evidence
	}
	// Averaging beyond the evidence is left to quality, which knows what is good.
	span := min(cmp.Or(averaging, defaultAveraging)*rate, evidenceLen)

	var buffer [historyLen]float64
	slope := e.mix(&buffer, 1, 0)
	evidence.Activity = dsp.Narrow(activity(slope))
	if !e.raw && e.polarity.learn(slope) {
		slope = e.mix(&buffer, 1, 0)
	}
	beats := search(slope, e.tracker.period, span)
	e.irShare, e.redShare = 1, 0
	if e.raw {
		beats = e.oximetry(beats, span, &evidence)
	}
	if beats.coupled {
		// Each beat is counted twice, with an error that says that it may be once.
		beats.pulseError, beats.pulse, beats.period = beats.pulse, 2*beats.pulse, beats.period/2
	}
	e.tracker.pace(&beats, evidence.Moving)
	if !e.raw && e.gait.mayBeSteps(&beats, float64(evidence.Activity), e.tracker.period) {
		beats.pulseError = beats.pulse / 2
	}
	e.tone.follow(&beats)
	if beats.score > 0 {
		evidence.Pulse, evidence.PulseError = dsp.Narrow(beats.pulse), dsp.Narrow(beats.pulseError)
		evidence.Score, evidence.Height = dsp.Narrow(beats.score), dsp.Narrow(max(0, beats.height))
		evidence.Overtones, evidence.Evenness = dsp.Narrow(beats.overtones), dsp.Narrow(beats.evenness)
	}
	return evidence
}

// mix returns a blend of the two histories, with beats pointing up.
func (e *Estimator) mix(buffer *[historyLen]float64, irShare, redShare float64) []float64 {
	irShare, redShare = irShare*e.polarity.sign(), redShare*e.polarity.sign()
	for i := range e.n {
		buffer[i] = irShare*float64(e.ir[i]) + redShare*float64(e.red[i])
	}
	return buffer[:e.n]
}

// activity is the rms slope, a second, of the last three seconds.
func activity(slope []float64) float64 {
	var d, level [shortestLen]float64
	emphasise(d[:], level[:], slope[len(slope)-len(d):], activityPeriod)
	return rate * math.Sqrt(dot(d[:], d[:])/shortestLen)
}
