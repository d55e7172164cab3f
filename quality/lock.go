package quality

import (
	"math"

	"plethora/contracts"
)

const (
	// A second counts for a pulse by how far its score exceeds neutralScore, and
	// shows none below lowestScore.
	neutralScore = 0.86
	lowestScore  = 0.8
	// enoughTrust is the sum at which a pulse is believed; mostTrust caps it.
	enoughTrust = 0.17
	mostTrust   = 0.5
	// A rate continues a track if it is within this share of it, and this many seconds.
	trackShare   = 0.15
	trackSeconds = 12
	// The range of rates, in 1/min, with a margin round the 25 to 250 that is declared.
	slowestPulse = 20
	fastestPulse = 270
)

// lock decides whether there is a pulse. Noise looks like one now and then, so
// evidence must add up over seconds at one rate: the cleaner, the fewer.
type lock struct {
	held, rival track
	// unrest is the doubt about the rate over the last minute, in 1/min.
	unrest float64
}

// track is the evidence for one rate.
type track struct {
	pulse, trust float64
	second       int64
}

func (t *track) recent(e *contracts.Evidence) bool {
	return t.pulse > 0 && e.Second-t.second <= trackSeconds
}

func (t *track) fits(e *contracts.Evidence) bool {
	return t.recent(e) && math.Abs(float64(e.Pulse)-t.pulse) <= trackShare*t.pulse
}

func (t *track) add(e *contracts.Evidence) {
	t.pulse, t.second = float64(e.Pulse), e.Second
	t.trust = min(max(t.trust+float64(e.Score)-neutralScore, 0), mostTrust)
}

// step takes a second's evidence, and reports whether it shows the pulse.
func (l *lock) step(e *contracts.Evidence) bool {
	if e.Pulse < slowestPulse || e.Pulse > fastestPulse || e.Score < lowestScore {
		l.held.trust, l.rival = max(0, l.held.trust-0.02), track{}
		return false
	}
	l.unrest += (min(float64(e.PulseError), 40) - l.unrest) / 50
	if l.held.fits(e) {
		l.held.add(e)
		l.rival = track{}
		return l.held.trust >= enoughTrust
	}
	if !l.rival.fits(e) {
		l.rival = track{}
	}
	l.rival.add(e)
	// In motion, a leap to another rate is more likely the motion's than the heart's.
	leap := l.held.recent(e)
	if l.rival.trust < enoughTrust || leap && e.Moving && l.rival.trust < mostTrust {
		return false
	}
	if leap {
		l.unrest = min(l.unrest+0.07*min(l.held.pulse, l.rival.pulse), 40)
	}
	l.held, l.rival = l.rival, track{}
	return true
}

// settled reports whether the rate of a pulse that was found can be relied on.
func (l *lock) settled(e *contracts.Evidence) bool {
	if e.Moving {
		// What is left of the motion makes many doubtful rises, but spares the rate.
		return e.PulseError <= 0.4*e.Pulse
	}
	return e.PulseError <= 0.23*e.Pulse && l.unrest <= 0.14*float64(e.Pulse)
}
