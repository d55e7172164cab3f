package estimation

import "math"

// The features of a train of beats. They are the usual indices of a pleth's
// quality: agreement with a template, skewness, regular intervals and autocorrelation.
const (
	likeness        = iota // the beats' mean correlation with the other beats
	unlikeness             // the logarithm of what that lacks, which tells 0.99 from 0.97
	steepRise              // the skewness of the mean beat's slope, up to 1
	narrowPeak             // the skewness of the mean beat itself, from −1 to 1
	sineLike               // 1 for a sine, and 0 from clearOvertones on
	scatter                // the share by which one interval differs from the next
	alternation            // how far strong and weak beats alternate, as they do if dicrotic waves are counted
	hidden                 // the share of beats that may have been passed over
	fewBeats               // 1 over the number of beats
	periodicity            // the autocorrelation at one period
	halfPeriodicity        // the same at half a period, if above 0: every other beat may be left out
	intercept              // always 1
	featureCount
)

type features [featureCount]float64

// weights turn the features into the log odds that a train has the true pulse
// rate. They are a logistic regression, which TestWeightsAreThoseOfTheFit repeats.
var weights = features{
	likeness: 4.84, unlikeness: -0.85, steepRise: 1.20, narrowPeak: 2.27, sineLike: -1.27, scatter: -5.19,
	alternation: -9.76, hidden: -4.17, fewBeats: -4.37, periodicity: 3.84, halfPeriodicity: -9.57, intercept: -5.32,
}

// A score is those log odds on the scale that [contracts.Evidence] promises.
const (
	evenOdds     = 0.86
	scorePerOdds = 0.03
	leastScore   = 0.01 // as 0 means that there is no train at all

	plausible   = 0.82 // odds of 1 to 4: enough to go on with a known pulse in motion
	convincing  = 0.87 // better than even: enough to learn from
	strong      = 0.93 // 10 to 1: enough to stand for a source that is not known yet
	certain     = 1.0  // 100 to 1: no other train need be tried
	beyondDoubt = 1.05 // 500 to 1: more than a mixture of like sizes reaches
)

const (
	// clearOvertones is the share of a beat's slope, beyond a sine's, that
	// nearly every pulse under 150/min has.
	clearOvertones = 0.15
	// likenessCeiling lies above any likeness, so that unlikeness stays finite.
	likenessCeiling = 1.02
)

func (f *features) score() float64 {
	return max(leastScore, evenOdds+scorePerOdds*dot(f[:], weights[:]))
}

// describe fills in the features of a train whose beats were found in d.
func (r *rhythm) describe(d []float64, beats []rise, mean *shape) {
	f := &r.features
	for i := range beats {
		f[likeness] += beats[i].likeness / float64(len(beats))
	}
	f[unlikeness] = math.Log(likenessCeiling - f[likeness])
	var scratch shape
	rise, peak := asymmetry(mean[:], scratch[:])
	r.skew, r.overtones = rise, mean.overtones()
	f[steepRise], f[narrowPeak] = min(rise, 1), clamp(peak, -1, 1)
	f[sineLike] = max(0, 1-r.overtones/clearOvertones)
	f[scatter], f[alternation] = unevenness(beats)
	f[fewBeats], f[intercept] = 1/float64(len(beats)), 1
	recent := d[max(0, len(d)-evidenceLen):]
	f[periodicity], f[halfPeriodicity] = autocorrelation(recent, r.period), max(0, autocorrelation(recent, r.period/2))
}

// unevenness returns the features scatter and alternation.
func unevenness(beats []rise) (ofTime, ofStrength float64) {
	// One pause counts for no more than this share.
	const mostScatter = 0.5
	for i := 2; i < len(beats); i++ {
		a, b, c := &beats[i-2], &beats[i-1], &beats[i]
		ofTime += min(mostScatter, 2*math.Abs(c.at-2*b.at+a.at)/(c.at-a.at))
		up, down := (b.strength-a.strength)/(b.strength+a.strength), (b.strength-c.strength)/(b.strength+c.strength)
		if up*down > 0 {
			ofStrength += min(math.Abs(up), math.Abs(down))
		}
	}
	n := float64(len(beats) - 2)
	return ofTime / n, ofStrength / n
}
