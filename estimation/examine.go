package estimation

import (
	"cmp"
	"math"

	"plethora/contracts"
	"plethora/internal/dsp"
)

const defaultAveraging = 8 // seconds

// examine gathers the evidence at the end of a second.
func (e *Estimator) examine(light contracts.Light, averaging int) contracts.Evidence {
	e.trim()
	e.artery.wait()
	// So great a change of light means that the probe was put on or taken off.
	if e.level > 0 && (light.IR > 3*e.level || 3*light.IR < e.level) {
		e.forget()
		e.artery, e.tapping = artery{}, tapping{}
	}
	if light.Reason.Voids() {
		e.forget()
	}
	e.level = light.IR
	evidence := contracts.Evidence{Light: light, Span: e.n / rate}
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
	beats := search(slope, e.artery.period, span)
	e.irShare, e.redShare = 1, 0
	if e.raw {
		beats = e.oximetry(beats, span, &evidence)
	}
	e.artery.pace(&beats)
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
	var d [shortestLen]float64
	emphasise(d[:], slope[len(slope)-len(d):], 0.6*rate)
	return rate * math.Sqrt(dot(d[:], d[:])/shortestLen)
}

// polarity learns which way up a processed pleth is, from its asymmetry over
// the last half minute.
type polarity struct {
	asymmetry float64
	inverted  bool
}

func (p *polarity) sign() float64 {
	if p.inverted {
		return -1
	}
	return 1
}

// learn takes the slopes as they are now turned, and reports whether it has turned them over.
func (p *polarity) learn(slope []float64) bool {
	var d, wave [historyLen]float64
	n := len(slope)
	emphasise(d[:n], slope, rate)
	p.asymmetry += (min(max(asymmetry(d[:n], wave[:n]), -1), 1) - p.asymmetry) / 30
	if p.asymmetry > -0.005 {
		return false
	}
	p.asymmetry, p.inverted = -p.asymmetry, !p.inverted
	return true
}
