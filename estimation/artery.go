package estimation

import "math"

// The noise of the artery's Kalman filter, as standard deviations.
const (
	// ratioDrift, in R a second, is a point of saturation: a brisk desaturation.
	ratioDrift = 0.04
	// sizeDrift is the share by which the pulse's height wanders in a second, and
	// sizeError the share by which clean beats miss it. Both are tuned.
	sizeDrift = 0.015
	sizeError = 0.07
	// overlap is how many seconds' spectra together hold one's worth of news: the
	// length of the window. The tuned factor allows for sources that are not quite unrelated.
	overlap = 2 * evidenceLen / rate
	// A measurement that is this many standard deviations off shows that the ratio is
	// changing faster than it drifts. A tuned share of its square then widens the variance.
	surprising    = 2
	surpriseShare = 0.3
)

const (
	// sizeGain is the share by which a second at rest moves the size.
	sizeGain = 0.3
	// usualGap, in R, is how far venous blood tends to lie above arterial: 11 points.
	usualGap = 0.45
	// The ratios that any source can have.
	lowestRatio, highestRatio = 0.1, 4
)

// artery is a Kalman filter over the pulse's ratio and its size, which is the
// logarithm of its height in the infrared.
type artery struct {
	ratio, size float64
	rr, rs, ss  float64 // their covariance
}

// wait lets a second pass.
func (a *artery) wait() {
	a.rr += square(ratioDrift)
	a.ss += square(sizeDrift)
}

// atRest takes a measurement without motion, whose ratio needs no help from the past.
func (a *artery) atRest(c *candidate, first bool) {
	size := math.Log(c.beats.height)
	if !first {
		size = a.size + sizeGain*(size-a.size)
	}
	*a = artery{ratio: c.pulse.ratio, size: size, rr: square(c.pulse.err), ss: square(sizeError)}
}

// startInMotion starts from a rough gap, whose error is also that of the size.
func (a *artery) startInMotion(c *candidate) {
	// The gap's error, as a share, is taken twice over and up to this.
	const mostError = 4
	gap := math.Abs(c.gap)
	// Errors grow with the square of the gap, which may well be the usual one.
	err := min(2*square(max(1, usualGap/gap))*c.pulse.err/gap, mostError)
	*a = artery{
		ratio: c.pulse.ratio, size: math.Log(c.beats.height / gap),
		rr: square(err * gap), rs: square(err) * c.gap, ss: square(err) + square(sizeError),
	}
}

// gapByHeight is the gap that would give a cancelled candidate's beats their height.
func (a *artery) gapByHeight(c *candidate) float64 {
	return c.side() * c.beats.height / math.Exp(a.size)
}

// inMotion takes the two measurements that motion allows. One is the ratio at
// which the sources are unrelated, which is rough. The other is the height of
// the beats once the motion is cancelled: while the true height lasts, that
// follows the arterial ratio closely.
func (a *artery) inMotion(s *spectrum, c *candidate) {
	gap := c.motion.ratio - a.ratio
	direct, _ := s.refine(c.motion.ratio-c.side()*max(c.side()*gap, leastGap), c.motion.ratio)
	if off := square(direct.ratio - a.ratio); off > square(surprising)*(a.rr+square(direct.err)) {
		a.rr += surpriseShare * off
	}
	seen := a.gapByHeight(c)
	middle := (gap + seen) / 2
	heightError := sizeError + 1 - c.beats.features[likeness]
	a.update(-1, middle, seen-gap, square(heightError*middle)+square(c.motion.err))
	a.update(1, 0, direct.ratio-a.ratio, overlap*square(direct.err))
	a.ratio = clamp(a.ratio, lowestRatio, highestRatio)
}

// update takes a measurement of byRatio·ratio + bySize·size that differs by
// surprise from what was expected.
func (a *artery) update(byRatio, bySize, surprise, variance float64) {
	r, s := a.rr*byRatio+a.rs*bySize, a.rs*byRatio+a.ss*bySize
	total := r*byRatio + s*bySize + variance + tiny
	a.ratio, a.size = a.ratio+r/total*surprise, a.size+s/total*surprise
	a.rr, a.rs, a.ss = a.rr-r*r/total, a.rs-r*s/total, a.ss-s*s/total
}
