package estimation

import "math"

// What the saturation can do, in R: 0.04 is a point on the generic curve. A heart
// can change its rate at once, but blood cannot leap by ten points in three seconds.
const (
	// fastestDrift, a second, is nearly two points: the steepest real desaturation.
	fastestDrift = 0.07
	// driftToArtefact, a second, is all that is allowed towards a source that is known to be there.
	driftToArtefact = 0.02
	// The ratio has leapt if it is leap above the anchor, and leapPerSecond more for
	// each second since that was set. Both are tuned.
	leap, leapPerSecond = 0.12, 0.05
	// Beats whose ratio is farAbove or farBelow the anchor must prove to be the pulse.
	// Venous blood lies above, so the second is only for a probe that shifts.
	farAbove, farBelow = 0.25, 0.4
	// Beats are the artefact's within nearArtefact of its ratio, if they are offAnchor from the anchor.
	nearArtefact, offAnchor = 0.2, 0.15
	// A surge is another source's if the ratio has changed by otherSource, or if a
	// second source has otherShare of the power.
	otherSource, otherShare = 0.04, 0.1
	// preciseRatio is the largest standard error of a ratio that is learnt from.
	preciseRatio = 0.1
)

// What makes beats the patient's own in spite of their ratio. All are tuned.
const (
	// They are as good as the usual ones, within these margins of score, skew, share of
	// overtones and logarithm of height.
	scoreMargin, skewMargin, overtoneMargin, sizeMargin = 0.03, 0.15, 0.1, 0.5
	// Or they are unmistakable. A slope with two harmonics has a skew of 0.87 at most,
	// so tapping, tremor and a road do not reach arterialSkew.
	arterialSkew, arterialLikeness = 1, 0.97
	// Far beats that are no known artefact's need less. With a skew of leastSkew they may be
	// the pulse. They are, once they have been certain and as good as the usual ones, or beyond
	// doubt with a skew of pulseSkew, for proveFor seconds in a row.
	leastSkew, pulseSkew = 0.1, 0.6
	proveFor             = 3
	// artefactMemory is how many seconds an artefact is remembered after it has gone.
	artefactMemory = 10
	// surgeHeight is the factor by which the beats of a surge are higher.
	// A heart's own beats grow by less than largestStroke.
	surgeHeight, largestStroke = 1.4, 2.3
	// mostRatioError caps the allowance for a ratio's standard error.
	mostRatioError = 0.3
)

// gate keeps an artefact from taking the place of the pulse, even once that has stopped.
type gate struct {
	// anchor is where the arterial ratio can be, given how fast it can move.
	anchor    float64
	anchorAge int
	artefact  artefact
	// proof counts the seconds in a row for which far beats have been as good as the pulse's.
	proof int
	// excused means that this second's beats are far off, but are the pulse all the same.
	excused  bool
	upstroke upstroke
}

// artefact is a source that is known not to be the pulse.
type artefact struct {
	ratio, period float64
	left          int // seconds
	// distinct means that its ratio alone gives it away, whatever its rhythm.
	distinct bool
}

func (g *gate) wait(seconds int) {
	g.anchorAge = min(g.anchorAge+seconds, memory)
	g.artefact.left = max(0, g.artefact.left-seconds)
	if g.artefact.left == 0 {
		g.artefact = artefact{}
	}
	g.excused = false
}

// atArtefact reports whether a ratio that is so far off the anchor is rather the artefact's.
func (g *gate) atArtefact(ratio, off float64) bool {
	return g.artefact.distinct && off > offAnchor && math.Abs(ratio-g.artefact.ratio) < min(off, nearArtefact)
}

// watch takes the ratio of the last three seconds, whatever their rhythm. If it has
// crept, the anchor follows. If it has leapt, it is an artefact's.
func (g *gate) watch(now source) {
	if now.err > preciseRatio {
		return
	}
	off, age := now.ratio-g.anchor, float64(g.anchorAge)
	switch {
	case g.atArtefact(now.ratio, math.Abs(off)), off > leap+leapPerSecond*age+2*now.err:
		g.artefact.ratio, g.artefact.left, g.artefact.distinct = now.ratio, artefactMemory, true
	case off < farAbove+2*now.err:
		up := fastestDrift * age
		if g.artefact.distinct && g.artefact.ratio > g.anchor+farAbove {
			up = driftToArtefact
		}
		g.anchor, g.anchorAge = g.anchor+clamp(off, -fastestDrift*age, up), 0
	}
}

// finding is what the gate makes of a candidate.
type finding int

const (
	isPulse    finding = iota
	mayBePulse         // the light cannot tell
	isArtefact
)

// examine holds the chosen candidate against the established pulse. Plain are the beats of the infrared.
func (g *gate) examine(t *tracker, c *candidate, plain *rhythm) finding {
	b := &c.beats
	ratio, err := c.pulse.ratio, min(c.pulse.err, mostRatioError)
	if c.tracked {
		ratio = g.anchor
	}
	above, below := ratio-g.anchor-2*err, g.anchor-ratio-2*err
	distinct := g.atArtefact(ratio, above)
	foreign := distinct || g.added(t, c, plain, ratio)
	g.upstroke.watch(b, foreign)
	if !foreign && above <= farAbove && below <= farBelow {
		g.proof = 0
		if g.upstroke.lost {
			return mayBePulse
		}
		return isPulse
	}

	asGood := b.score > t.score-scoreMargin && b.skew > min(t.skew, arterialSkew)-skewMargin
	own := asGood && equal(b.period, t.period) && math.Abs(b.overtones-t.overtones) < overtoneMargin &&
		math.Abs(math.Log(b.height)-t.artery.size) < sizeMargin
	unmistakable := b.skew > arterialSkew && b.features[likeness] > arterialLikeness
	pulseLike := b.score >= beyondDoubt && b.skew > pulseSkew
	if !foreign && (asGood && b.score >= certain || pulseLike) {
		g.proof++
	} else {
		g.proof = 0
	}
	g.excused = g.proof >= proveFor || !c.cancelled && (own || unmistakable)
	possible := b.score >= strong && b.skew > leastSkew
	switch {
	case g.excused:
		return isPulse
	case distinct:
		possible = pulseLike
	case foreign:
		g.artefact = artefact{ratio: ratio, period: b.period, left: artefactMemory}
		possible = plain.score >= certain
	}
	if possible && plain.score > 0 {
		return mayBePulse
	}
	return isArtefact
}

// added reports whether a new rhythm has been added to the pulse rather than taken over
// from it: it came with more power, higher beats and a second source, or it goes on
// from one that did. A mixture has beats beyond doubt only if the new rhythm is far the larger.
func (g *gate) added(t *tracker, c *candidate, plain *rhythm, ratio float64) bool {
	b, a := &c.beats, &g.artefact
	growth := plain.height / math.Exp(t.artery.size)
	if !t.known() || equal(b.period, t.period) || plain.score >= beyondDoubt && growth < largestStroke && !a.distinct {
		return false
	}
	second := c.cancelled && c.motion.share > otherShare || math.Abs(ratio-t.artery.ratio) > otherSource
	surged := second && c.power*c.pulse.share > surge*t.power && growth > surgeHeight
	return surged || a.left > 0 && math.Abs(ratio-a.ratio) < nearArtefact && similar(b.period, a.period) && !similar(b.period, t.period)
}

// follow takes note of a candidate that the tracker has learnt from.
func (g *gate) follow(t *tracker, c *candidate) {
	g.upstroke.learn(&c.beats)
	// In motion, only the artery's filter can tell where the ratio is.
	hidden := c.cancelled && g.anchorAge > 0 && g.artefact.left > 0 && math.Abs(c.motion.ratio-g.artefact.ratio) < nearArtefact
	if hidden || g.excused || !t.established() {
		g.anchor, g.anchorAge = t.artery.ratio, 0
	}
	if g.excused {
		g.artefact = artefact{}
	}
}

// noteMotion remembers a source that was cancelled, with the rhythm of the plain beats if that is its own.
func (g *gate) noteMotion(c *candidate, plain *rhythm) {
	g.artefact = artefact{ratio: c.motion.ratio, left: artefactMemory, distinct: math.Abs(c.motion.ratio-g.anchor) > distinctGap}
	if !similar(plain.period, c.beats.period) {
		g.artefact.period = plain.period
	}
}
