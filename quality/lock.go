package quality

import (
	"cmp"
	"math"

	"plethora/contracts"
)

const (
	// A second counts for a pulse by how far its score exceeds neutralScore, and
	// shows none below lowestScore.
	neutralScore = 0.86
	lowestScore  = 0.8
	// The sums at which a pulse is first believed, and still believed, and their cap.
	firstTrust  = 0.3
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
	// unrest is the share by which the rate has lately moved in a second, or been
	// in doubt. It is high where the count of beats is unreliable.
	unrest, last float64
	leapt        bool // the held track replaced another
}

// track is the evidence for one rate.
type track struct {
	pulse, trust float64
	second       int64
	length       int // in seconds that it was seen
}

func (t *track) recent(e *contracts.Evidence) bool {
	return t.pulse > 0 && e.Second-t.second <= trackSeconds
}

func (t *track) fits(e *contracts.Evidence) bool {
	return t.recent(e) && math.Abs(float64(e.Pulse)-t.pulse) <= trackShare*t.pulse
}

func (t *track) add(e *contracts.Evidence) {
	t.pulse, t.second, t.length = float64(e.Pulse), e.Second, t.length+1
	t.trust = min(max(t.trust+float64(e.Score)-neutralScore, 0), mostTrust)
}

// believed reports whether a new track has evidence enough. One that has been
// there since the signal began may make up in length what it lacks in quality.
func (t *track) believed(e *contracts.Evidence) bool {
	return t.trust >= firstTrust || e.Span < searchSeconds && t.length >= 5 && t.trust >= enoughTrust
}

// step takes a second's evidence, and reports whether it shows the pulse. While
// something stirs the light, only a clean pulse counts.
func (l *lock) step(e *contracts.Evidence, stirred bool) bool {
	if e.Span < 3 {
		l.held.length = 0 // the signal was broken
	}
	if e.Pulse < slowestPulse || e.Pulse > fastestPulse || e.Score < lowestScore || stirred && e.Score < 0.95 {
		l.held.trust, l.rival = max(0, l.held.trust-0.02), track{}
		return false
	}
	pulse := float64(e.Pulse)
	moved := math.Abs(math.Log(pulse / cmp.Or(l.last, pulse)))
	l.last = pulse
	l.unrest += (min(moved, 0.3) + 0.25*min(float64(e.PulseError)/pulse, 0.5) - l.unrest) / 12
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
	if !l.rival.believed(e) || l.held.recent(e) && e.Moving && l.rival.trust < mostTrust {
		return false
	}
	l.held, l.rival, l.leapt = l.rival, track{}, l.held.pulse > 0
	return true
}

// following reports whether the evidence goes on from a pulse that is well established.
func (l *lock) following(e *contracts.Evidence) bool {
	return l.held.fits(e) && l.held.length >= 5 && l.held.trust >= enoughTrust
}

// settled reports whether the rate of a pulse that was found can be relied on.
func (l *lock) settled(e *contracts.Evidence) bool {
	// Most leaps of the rate are artefacts, and over in seconds.
	if l.leapt && l.held.length < 6 {
		return false
	}
	if e.Moving {
		// What is left of the motion makes many doubtful rises, but spares the rate.
		return e.PulseError <= 0.4*e.Pulse
	}
	return e.PulseError <= 0.28*e.Pulse && l.unrest <= 0.077
}
