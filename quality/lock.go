package quality

import (
	"cmp"
	"math"

	"plethora/contracts"
)

// Whether there is a pulse is a cumulative sum test on the score. All are tuned.
const (
	// A second counts for a pulse by how far its score exceeds neutralScore. It shows
	// none below lowestScore, or below scoreInArtefact while the light changes far
	// more or less than the pulse made it, and then takes missCost off the sum.
	neutralScore, lowestScore, scoreInArtefact = 0.87, 0.78, 0.93
	missCost                                   = 0.02
	// The sums at which a pulse is first believed, and still believed, and their cap.
	firstTrust, enoughTrust, mostTrust = 0.33, 0.05, 0.6
	// In motion the blend is noisy, and a pulse scores this much less.
	motionAllowance = 0.02
	// A track goes on for at most coastSeconds after the last score of clearScore,
	// as noise near the expected rate scores little less than a disturbed pulse.
	clearScore, coastSeconds = 0.89, 6
	// A track that has been there since the signal began needs only earlyTrust after steadySeconds.
	earlyTrust    = 0.2
	steadySeconds = 5
	// A rate continues a track if it is within this share of it, and this many seconds.
	trackShare, trackSeconds = 0.24, 25
)

// Rates, in 1/min. The declared range is 25 to 250.
const (
	slowestPulse = 20
	// Above fastestGood a rate is shown as questionable, so that the high limit still
	// acts on it. Estimation can count no more than fastestPulse.
	fastestGood, fastestPulse = 265, 350
)

// The rate is a Kalman filter, whose noise is in shares of the rate. All are tuned.
const (
	rateDrift = 0.02 // in a second
	// A count is off by cleanError at a score of 1, and e times more for each errorScale
	// under that; and by doubtfulShare of its stated error on top.
	cleanError, errorScale = 0.02, 0.077
	doubtfulShare          = 0.3
	// firstError is that of a new track.
	firstError = 0.1
)

// A rate is good while its doubts add up to 1 at most. Each of these would do so alone. All are tuned.
const (
	// The count's stated error, its recent change from second to second, and its
	// distance from the recent mean, each as a share of the rate.
	mostError, mostUnrest, mostDeparture = 1, 0.2, 0.5
	// How far the score is under cleanScore; and how far under 1 for a wave with no
	// overtones, which a runner's steps make as well.
	mostShortfall, mostSineShortfall = 0.75, 0.13
	cleanScore                       = 0.97
	// The same under breathingRate, in 1/min, which a ventilator can reach.
	mostSlowShortfall, breathingRate = 0.06, 45
	// clearOvertones is the share of overtones from which a wave is nothing like a sine.
	clearOvertones = 0.15
	// The times, in seconds, over which unrest and the mean are taken.
	unrestSeconds, meanSeconds = 20, 12.0
	// The mean follows counts of certainScore more quickly, as a heart can change its rate at once.
	certainScore, certainMeanSeconds = 1.03, 5
	// One second adds at most mostStep to the unrest, and errorUnrest of the stated error.
	mostStep, errorUnrest = 0.3, 0.25
	// Whatever else, no rate is good with an error of this share, or for leapSeconds after a leap.
	largestError = 0.4
	leapSeconds  = 4
)

// lock decides whether there is a pulse, and follows its rate. Noise looks like one
// now and then, so evidence must add up over seconds at one rate: the cleaner, the fewer.
type lock struct {
	held, rival track
	leapt       bool // the held track replaced another
	// last is the last count, and unrest the share by which the counts have lately
	// moved in a second, or been in doubt.
	last, unrest float64
	mean         float64 // of the recent counts
}

// track is the evidence for one rate.
type track struct {
	pulse, variance float64
	trust           float64
	// second is when it was last seen, and clear when it last had a clear score.
	second, clear int64
	length        int // in seconds that it was seen
}

func (t *track) recent(e *contracts.Evidence) bool {
	return t.pulse > 0 && e.Second-t.second <= trackSeconds
}

func (t *track) fits(e *contracts.Evidence) bool {
	return t.recent(e) && math.Abs(float64(e.Pulse)-t.pulse) <= trackShare*t.pulse
}

func (t *track) add(e *contracts.Evidence) {
	pulse, score := float64(e.Pulse), float64(e.Score)
	if t.pulse == 0 {
		*t = track{pulse: pulse, variance: firstError * firstError, second: e.Second}
	}
	noise := cleanError*math.Exp((1-score)/errorScale) + doubtfulShare*float64(e.PulseError)/pulse
	t.variance += rateDrift * rateDrift * float64(max(1, e.Second-t.second))
	gain := t.variance / (t.variance + noise*noise)
	t.pulse, t.variance = t.pulse+gain*(pulse-t.pulse), (1-gain)*t.variance
	t.second, t.length = e.Second, t.length+1
	if e.Moving {
		score += motionAllowance
	}
	if score >= clearScore {
		t.clear = e.Second
	}
	t.trust = min(max(t.trust+score-neutralScore, 0), mostTrust)
}

// believed reports whether a new track has evidence enough.
func (t *track) believed(e *contracts.Evidence) bool {
	return t.trust >= firstTrust || e.Span < searchSeconds && t.length >= steadySeconds && t.trust >= earlyTrust
}

// step takes a second's evidence, and reports whether it shows the pulse.
func (l *lock) step(e *contracts.Evidence, unlikePulse bool) bool {
	if e.Span < shortestSpan {
		l.held.length = 0 // the signal was broken
	}
	if e.Pulse < slowestPulse || e.Pulse > fastestPulse || e.Score < lowestScore || unlikePulse && e.Score < scoreInArtefact {
		l.held.trust, l.rival = max(0, l.held.trust-missCost), track{}
		return false
	}
	if l.held.pulse > 0 {
		l.noteUnrest(e)
	}
	if l.held.fits(e) {
		l.held.add(e)
		l.rival = track{}
		return l.held.trust >= enoughTrust && e.Second-l.held.clear <= coastSeconds
	}
	if !l.rival.fits(e) {
		l.rival = track{}
	}
	l.rival.add(e)
	// In motion, a leap to another rate is more likely the motion's than the heart's.
	if !l.rival.believed(e) || l.held.recent(e) && e.Moving && l.rival.trust < mostTrust {
		return false
	}
	l.mean = cmp.Or(l.mean, l.rival.pulse)
	l.held, l.rival, l.leapt = l.rival, track{}, l.held.pulse > 0
	return true
}

func (l *lock) noteUnrest(e *contracts.Evidence) {
	pulse := float64(e.Pulse)
	moved := min(math.Abs(math.Log(pulse/cmp.Or(l.last, pulse))), mostStep)
	l.unrest += (moved + errorUnrest*min(float64(e.PulseError)/pulse, largestError) - l.unrest) / unrestSeconds
	seconds := meanSeconds
	if e.Score >= certainScore {
		seconds = certainMeanSeconds
	}
	l.last, l.mean = pulse, l.mean+(pulse-l.mean)/seconds
}

// following reports whether the evidence goes on from a pulse that is well established.
func (l *lock) following(e *contracts.Evidence) bool {
	return l.held.fits(e) && l.held.length >= steadySeconds && l.held.trust >= enoughTrust
}

// settled reports whether the rate of a pulse that was found can be relied on.
func (l *lock) settled(e *contracts.Evidence) bool {
	pulse, score := float64(e.Pulse), float64(e.Score)
	err := float64(e.PulseError) / pulse
	// Most leaps of the rate are artefacts, and over in seconds.
	if err >= largestError || l.leapt && l.held.length < leapSeconds {
		return false
	}
	if e.Moving {
		return true // what is left of the motion makes many doubtful rises, but spares the rate
	}
	sineLike := max(0, 1-float64(e.Overtones)/clearOvertones)
	doubt := err/mostError + l.unrest/mostUnrest + math.Abs(math.Log(pulse/l.mean))/mostDeparture +
		max(0, cleanScore-score)/mostShortfall + sineLike*max(0, 1-score)/mostSineShortfall
	if pulse < breathingRate {
		doubt += max(0, 1-score) / mostSlowShortfall
	}
	return doubt <= 1
}
