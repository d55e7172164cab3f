package estimation

import (
	"math"
	"slices"

	"plethora/internal/dsp"
)

// Levels of a rhythm's score.
const (
	plausible  = 0.82 // enough to go on with, in motion
	convincing = 0.87 // enough to learn from
	certain    = 1.0  // no other reading need be tried
)

// rhythm is one reading of the history as a train of beats.
type rhythm struct {
	// score, pulse, pulseError, overtones and evenness are as in
	// [contracts.Evidence]. The score is 0 if there is no rhythm.
	score, pulse, pulseError, overtones, evenness float64

	period                       float64 // the median, in samples
	height, steepness            float64 // of the median beat
	likeness, asymmetry, scatter float64
}

// scales are the periods, in samples, around which to look for beats. Each finds
// those of half to twice its length.
var scales = [...]float64{0.36 * rate, 0.8 * rate, 1.8 * rate}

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
			r := findRhythm(slope, period, span)
			if r.merit(expected) > best.merit(expected) {
				best = r
			}
			if tried = append(tried, period); r.likeness < 0.7 {
				return
			}
			period = r.period
		}
	}
	// Every other beat makes as good a rhythm, but for the overtones that it shows.
	if try(expected); best.score >= certain && best.pulseError == 0 && best.overtones < 0.8 {
		return best
	}
	for _, period := range scales {
		try(period)
	}
	return best
}

// merit ranks rival rhythms: of two as good, the expected one wins, or else
// the faster, since an uneven slow one is often a fast one with faint beats left out.
func (r *rhythm) merit(expected float64) float64 {
	if r.score <= 0 {
		return 0
	}
	merit := r.score - (0.04+0.1*r.scatter)*math.Log(r.period/rate)
	if similar(r.period, expected) {
		merit += 0.06
	}
	return merit
}

// similar reports whether two periods could be those of one rhythm.
func similar(a, b float64) bool { return a < 1.25*b && b < 1.25*a }

// findRhythm looks for beats of roughly the given period.
func findRhythm(slope []float64, period float64, span int) (r rhythm) {
	var buffer [historyLen]float64
	var all, picked [maxRises]rise
	d := buffer[:len(slope)]
	emphasise(d, slope, period)
	rises := findRises(all[:0], d, slope)
	beats := pickBeats(picked[:0], rises, period)
	for len(beats) > 5 && beats[0].at < float64(len(d)-evidenceLen) {
		beats = beats[1:]
	}
	if len(beats) < 3 {
		return r
	}
	var values [maxRises]float64
	n := len(beats)
	for i := range n - 1 {
		values[i] = beats[i+1].at - beats[i].at
	}
	r.period = dsp.Median(values[:n-1])
	shape := compare(d, beats, values[(n-1)*3/10])
	for i := range beats {
		values[i] = beats[i].height
		r.likeness += beats[i].likeness / float64(n)
	}
	r.height = dsp.Median(values[:n])
	for i := range beats {
		values[i] = beats[i].steepest
	}
	r.steepness = dsp.Median(values[:n])
	r.evenness = values[0] / values[n-1]
	r.asymmetry, r.overtones = asymmetry(shape[:], values[:shapeLen]), shape.overtones()
	hidden := r.count(d, beats, rises, span)

	stopped := float64(len(d))-beats[n-1].at > 2*r.period+0.6*rate
	// The slower a wave, the sharper it must be to be told from breathing.
	breathing := r.pulse < 39 && r.overtones < max(0.1, 0.025*(39-r.pulse))
	if stopped || breathing {
		return r
	}
	// Beats that are alike make a pulse if they also have its shape or come
	// regularly; so fibrillation passes on shape alone. Few beats prove little.
	scatter, alternation := unevenness(beats)
	r.scatter = scatter
	r.score = max(0, r.likeness+0.15*min(r.asymmetry, 1.1)-0.35*scatter-
		0.3*alternation-0.13*hidden-1.2*r.period/rate*shape.lateFall()-0.3/float64(n))
	return r
}

// count takes the rate from the sound intervals of the last span samples. Its
// error is how far the rate would move if every beat counted, or also every
// one that may have been missed. It returns the share of beats that may be hidden.
func (r *rhythm) count(d []float64, beats, rises []rise, span int) float64 {
	var all, time, sound, soundTime, missed, hidden float64
	for i := len(beats) - 2; i >= 0 && (beats[i].at >= float64(len(d)-span) || sound < 2); i-- {
		interval := beats[i+1].at - beats[i].at
		extra := r.hiddenBeats(d, beats, rises, i)
		all, time, hidden = all+1, time+interval, hidden+extra
		if interval > 1.6*r.period {
			extra = max(extra, math.Round(interval/r.period)-1)
		} else if min(beats[i].likeness, beats[i+1].likeness) > 0.7 {
			sound, soundTime = sound+1, soundTime+interval
		}
		missed += extra
	}
	if sound == 0 {
		sound, soundTime = all, time
	}
	const perMinute = 60 * rate
	r.pulse = perMinute * sound / soundTime
	r.pulseError = max(math.Abs(perMinute*all/time-r.pulse), math.Abs(perMinute*(all+missed)/time-r.pulse))
	return hidden / all
}

// hiddenBeats counts the rises after beat i that were passed over but are no
// dicrotic waves, since the other beats have no such rise at that delay.
func (r *rhythm) hiddenBeats(d []float64, beats, rises []rise, i int) (hidden float64) {
	least := 0.25 * r.steepness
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
			hidden++
		}
	}
	return hidden
}

// unevenness returns by what share one interval differs from the next, and how
// far strong and weak beats alternate, as they do if dicrotic waves are counted.
func unevenness(beats []rise) (scatter, alternation float64) {
	for i := 2; i < len(beats); i++ {
		a, b, c := &beats[i-2], &beats[i-1], &beats[i]
		scatter += min(0.5, 2*math.Abs(c.at-2*b.at+a.at)/(c.at-a.at))
		up, down := (b.strength-a.strength)/(b.strength+a.strength), (b.strength-c.strength)/(b.strength+c.strength)
		if up*down > 0 {
			alternation += min(math.Abs(up), math.Abs(down))
		}
	}
	n := float64(len(beats) - 2)
	return scatter / n, alternation / n
}
