package estimation

import (
	"math"
	"slices"

	"plethora/internal/dsp"
)

// rhythm is one reading of the history as a train of beats.
type rhythm struct {
	// score, pulse, pulseError, overtones and evenness are as in
	// [contracts.Evidence]. The score is 0 if there is no rhythm.
	score, pulse, pulseError, overtones, evenness float64

	period            float64 // the median, in samples
	height, steepness float64 // of the median beat
	skew              float64 // of the mean beat's slope
	coupled           bool    // each beat may be followed by an ectopic one
	unproven          bool    // the beats may be an artefact's, and are not learnt from
	features          features
}

// scales are the periods, in samples, around which to look for beats. Each finds
// those of half to twice its length, so together they span 17 to 333/min.
var scales = [...]float64{0.36 * rate, 0.8 * rate, 1.8 * rate}

// racingScale, 280/min, finds the beats of a racing heart that are too uneven for the
// first scale, at which the stronger ones overshadow the rest.
const racingScale = 60.0 / 280 * rate

// How rhythms are searched for and ranked. All are tuned.
const (
	// similarPeriods is the factor within which two periods could be one rhythm's,
	// and equalPeriods the share within which a rhythm has not changed.
	similarPeriods = 1.25
	equalPeriods   = 0.08
	// leastLikeness is the correlation with the other beats under which a beat is noise.
	leastLikeness = 0.7
	// doubledOvertones is the share of overtones from which a train may be every other beat.
	doubledOvertones = 0.8
	// expectedBonus is the score that the expected period is given on top, and
	// fasterBonus what a train gains by being e times as fast: an uneven slow one is
	// often a fast one with faint beats left out.
	expectedBonus = 0.06
	fasterBonus   = 0.08
	// Below a score of disturbed, the last recentLen samples are tried alone, as an
	// artefact may be over. They must hold recentBeats periods.
	disturbed   = 0.95
	recentLen   = 5 * rate
	recentBeats = 3.5
)

// search returns the best rhythm in the slopes, favouring the expected period.
// The rate is taken over the last span samples.
func search(slope []float64, expected float64, span int) (best rhythm) {
	tried := make([]float64, 0, 2*(len(scales)+1))
	try := func(period float64) {
		// A second pass looks at the scale that the first one found, unless that was noise.
		for range 2 {
			if period == 0 || slices.ContainsFunc(tried, func(p float64) bool { return similar(p, period) }) {
				return
			}
			tried = append(tried, period)
			r := findRhythm(slope, period, expected, span)
			if r.merit(expected) > best.merit(expected) {
				best = r
			}
			if r.features[likeness] < leastLikeness {
				return
			}
			period = r.period
		}
	}
	try(expected)
	if best.score >= certain && best.pulseError == 0 && best.overtones < doubledOvertones {
		return best
	}
	for _, period := range scales {
		try(period)
	}
	if best.overtones >= doubledOvertones && best.period < scales[1] {
		try(racingScale)
	}
	if best.score < disturbed && len(slope) > recentLen && expected > 0 && recentBeats*expected < recentLen {
		r := findRhythm(slope[len(slope)-recentLen:], expected, expected, span)
		if similar(r.period, expected) && r.merit(expected) > best.merit(expected) {
			best = r
		}
	}
	return best
}

// merit ranks rival rhythms of one wave.
func (r *rhythm) merit(expected float64) float64 {
	if r.score <= 0 {
		return 0
	}
	merit := r.score - fasterBonus*math.Log(r.period/rate)
	if similar(r.period, expected) || r.coupled && similar(r.period, 2*expected) {
		merit += expectedBonus
	}
	return merit
}

func similar(a, b float64) bool { return a < similarPeriods*b && b < similarPeriods*a }

func equal(a, b float64) bool { return math.Abs(a-b) < equalPeriods*b }

const (
	// fewestBeats give two intervals. Up to slowBeats are kept from before the evidence's stretch.
	fewestBeats = 3
	slowBeats   = 5
	// shortInterval is the quantile of the intervals over which beats are compared,
	// so that an early beat does not reach into the shape of the one before.
	shortInterval = 0.3
	// A train has stopped two periods and this many samples after its last beat,
	// which allows for the pause after an ectopic beat.
	stoppedAfter = 0.6 * rate
)

// findRhythm looks for beats of roughly the given period.
func findRhythm(slope []float64, period, expected float64, span int) (r rhythm) {
	var buffer, level [historyLen]float64
	var all, picked [maxRises]rise
	d := buffer[:len(slope)]
	emphasise(d, level[:], slope, period)
	rises := findRises(all[:0], d, level[:])
	beats := pickBeats(picked[:0], rises, period)
	for len(beats) > slowBeats && beats[0].at < float64(len(d)-evidenceLen) {
		beats = beats[1:]
	}
	n := len(beats)
	if n < fewestBeats {
		return r
	}
	var values [maxRises]float64 // each median sorts them
	for i := range n - 1 {
		values[i] = beats[i+1].at - beats[i].at
	}
	r.period = dsp.Median(values[:n-1])
	mean := compare(d, beats, values[int(shortInterval*float64(n-1))])
	for i := range beats {
		values[i] = beats[i].height
	}
	r.height = dsp.Median(values[:n])
	for i := range beats {
		values[i] = beats[i].steepest
	}
	r.steepness = dsp.Median(values[:n])
	r.evenness = values[0] / values[n-1]
	r.count(d, beats, rises, span)
	r.describe(d, beats, &mean)
	stopped := float64(len(d))-beats[n-1].at > 2*r.period+stoppedAfter
	if !stopped && !r.breathing(&mean) {
		r.score = r.features.score()
		r.coupled = r.features[likeness] > clearLikeness && coupled(slope, beats, r.period, expected)
	}
	return r
}

// What tells a slow pulse from breathing. All are tuned.
const (
	// Under roundedRate, in 1/min, a wave needs a share of leastOvertones, or
	// overtonesPerBeat for each 1/min that it is slower, whichever is more.
	roundedRate      = 39
	leastOvertones   = 0.1
	overtonesPerBeat = 0.025
	// Under ventilatorRate, a wave may not drop by mostLateFall of its upstroke just before it rises.
	ventilatorRate = 42
	mostLateFall   = 0.1
)

func (r *rhythm) breathing(mean *shape) bool {
	rounded := r.pulse < roundedRate && r.overtones < max(leastOvertones, overtonesPerBeat*(roundedRate-r.pulse))
	return rounded || r.pulse < ventilatorRate && mean.lateFall() > mostLateFall
}

const (
	// longInterval, in periods, is halfway to one that has lost a beat.
	longInterval = 1.5
	// weakestHidden is the share of a typical beat's steepness from which a rise
	// that was passed over may be a beat. It is tuned.
	weakestHidden = 0.25
)

// count takes the rate from the reliable intervals of the last span samples. Its
// error is how far the rate would move if every beat counted, or also every
// one that may have been missed.
func (r *rhythm) count(d []float64, beats, rises []rise, span int) {
	var all, time, reliable, reliableTime, missed, passedOver float64
	for i := len(beats) - 2; i >= 0 && (beats[i].at >= float64(len(d)-span) || reliable < 2); i-- {
		interval := beats[i+1].at - beats[i].at
		extra := r.hiddenBeats(d, beats, rises, i)
		all, time, passedOver = all+1, time+interval, passedOver+extra
		if interval > longInterval*r.period {
			extra = max(extra, math.Round(interval/r.period)-1)
		} else if min(beats[i].likeness, beats[i+1].likeness) > leastLikeness {
			reliable, reliableTime = reliable+1, reliableTime+interval
		}
		missed += extra
	}
	if reliable == 0 {
		reliable, reliableTime = all, time
	}
	const perMinute = 60 * rate
	r.pulse = perMinute * reliable / reliableTime
	r.pulseError = max(math.Abs(perMinute*all/time-r.pulse), math.Abs(perMinute*(all+missed)/time-r.pulse))
	r.features[hidden] = passedOver / all
}

// hiddenBeats counts the rises after beat i that were passed over but are no
// dicrotic waves, since the other beats have no such rise at that delay.
func (r *rhythm) hiddenBeats(d []float64, beats, rises []rise, i int) (count float64) {
	least := weakestHidden * r.steepness
	for j := beats[i].index + 1; j < beats[i+1].index; j++ {
		c := &rises[j]
		delay := c.at - beats[i].at
		if delay <= refractory || c.steepest < least || c.at >= beats[i+1].at-refractory {
			continue
		}
		lacking := 0
		for k := range beats {
			at := int(beats[k].at + delay)
			if at+1 < len(d) && d[at] < c.steepest-least && d[at+1] < c.steepest-least {
				lacking++
			}
		}
		if 2*lacking >= len(beats) {
			count++
		}
	}
	return count
}
