package estimation

import "math"

// penalty is what a candidate loses of its score for a fault: the square of the
// fault's size, up to the whole weight at a size of scale. So each is a Gaussian
// log likelihood with a floor, and no single fault rules a candidate out.
type penalty struct{ weight, scale float64 }

func (p penalty) of(size float64) float64 { return p.within(size, 0) }

// within widens the scale by twice the size's standard error.
func (p penalty) within(size, err float64) float64 {
	return p.weight * min(1, square(size/(p.scale+2*err)))
}

// lacking is the penalty for a size that falls short of the scale.
func (p penalty) lacking(size float64) float64 { return p.weight - p.of(max(0, size)) }

// The penalties. All are tuned; a weight of 0.1 is odds of 28 to 1.
var (
	// A blend should cancel a real share of the power, and leave more than a sine.
	littleMotion = penalty{0.04, 0.08}
	noOvertones  = penalty{0.1, 0.07}
	// Against the known pulse: the logarithm of the period, the ratio, and the
	// logarithms by which the plain beats' height or a blend's source has grown.
	otherRate   = penalty{0.12, 0.2}
	otherRatio  = penalty{0.15, 0.2}
	higherBeats = penalty{0.1, 0.9}
	morePower   = penalty{0.1, 1}
	// Motion should have added a share to the pulse's power.
	nothingAdded = penalty{0.1, 0.3}
)

const (
	// distinctGap, in R, is the gap from which two sources are surely different blood.
	distinctGap = 0.3
	// mixedCost is the score that plain beats lose if all the power is a distinct source's.
	mixedCost = 0.3
	// Arterial blood has a lower ratio than venous. Until the pulse is known, a
	// distinctly lower source with a score above arterialScore gains arterialBonus,
	// unless its beats run backwards.
	arterialScore, arterialBonus = 0.9, 0.1
	// gapError is the share by which the height of a blend's beats misses the gap.
	gapError = 0.2
	// A candidate with a score of rivalScore and another rate, within rivalMargin of
	// the best one's merit, makes the choice a guess.
	rivalScore, rivalMargin = 0.92, 0.04
)

// merit is a candidate's score, less its penalties.
func (t *tracker) merit(c *candidate) float64 {
	if c.beats.score <= 0 || c.beats.height <= 0 {
		return math.Inf(-1)
	}
	merit := c.beats.score
	distinct := min(1, math.Abs(c.motion.ratio-c.pulse.ratio)/distinctGap)
	if c.cancelled {
		merit -= littleMotion.lacking(c.motion.share) + noOvertones.lacking(c.beats.overtones)
	} else {
		merit -= mixedCost * c.motion.share * distinct
	}
	if t.following() {
		return merit - t.departure(c)
	}
	if c.pulse.ratio < c.motion.ratio && c.beats.score > arterialScore && !c.beats.backward() {
		merit += arterialBonus * distinct
	}
	return merit
}

// departure sums the penalties for differing from the known pulse.
func (t *tracker) departure(c *candidate) float64 {
	a := &t.artery
	sum := otherRate.of(math.Log(c.beats.period / t.period))
	if !c.cancelled {
		return sum + otherRatio.within(c.pulse.ratio-a.ratio, math.Sqrt(a.rr+square(c.pulse.err))) +
			higherBeats.of(max(0, math.Log(c.beats.height)-a.size))
	}
	gap, growth := a.gapByHeight(c), c.power/(t.power+tiny)
	return sum + otherRatio.within(c.motion.ratio-gap-a.ratio, math.Sqrt(a.rr+square(c.motion.err)+square(gapError*gap))) +
		nothingAdded.lacking(growth-1) + morePower.of(math.Log(max(1, growth*c.pulse.share)))
}

// choose returns the candidate of most merit, or nil if none has beats. Before the
// pulse is known, another rhythm may be as good: then the light cannot tell.
func (t *tracker) choose(all []candidate) (best *candidate, ambiguous bool) {
	top := math.Inf(-1)
	for i := range all {
		if merit := t.merit(&all[i]); merit > top {
			best, top = &all[i], merit
		}
	}
	if best == nil || t.following() {
		return best, false
	}
	for i := range all {
		c := &all[i]
		if !equal(c.beats.period, best.beats.period) && c.beats.score > rivalScore && t.merit(c) > top-rivalMargin {
			return best, true
		}
	}
	return best, false
}
