package estimation

import "math"

const (
	// memory is how many seconds the artery is remembered without being seen.
	memory = 45
	// How far the ratio and the size wander in a second, as standard deviations.
	ratioDrift = 0.04
	sizeDrift  = 0.015
	// sizeError is that of one measurement of the size from clean beats.
	sizeError = 0.07
	// overlap is how many seconds' spectra together hold one's worth of news.
	overlap = 5
	// usualGap is how far the ratio of venous blood tends to lie above the arterial.
	usualGap = 0.45
)

// artery is what is known of the arterial pulse. Its ratio and its size, the
// logarithm of its height in the infrared, form a Kalman filter.
type artery struct {
	seen        bool
	age         int
	ratio, size float64
	rr, rs, ss  float64 // their covariance
	// power is the spectrum's when there was no motion.
	power float64

	period float64
	strays int // seconds for which another period has been found
}

func (a *artery) known() bool { return a.seen && a.age < memory }

// wait lets a second pass.
func (a *artery) wait() {
	a.age = min(a.age+1, memory)
	a.rr += ratioDrift * ratioDrift
	a.ss += sizeDrift * sizeDrift
}

// pace takes note of a rhythm. Another period replaces the known one only once it has lasted.
func (a *artery) pace(r *rhythm) {
	if r.score < convincing {
		return
	}
	if a.strays++; a.period == 0 || similar(r.period, a.period) || a.strays >= 3 {
		a.period, a.strays = r.period, 0
	}
}

// fits reports whether the known ratio lies on the pulse's side of the motion's.
func (a *artery) fits(pulse, motion source) bool {
	return a.known() && (motion.ratio-a.ratio)*math.Copysign(1, motion.ratio-pulse.ratio) > 0.1
}

// expect returns the ratio that the pulse is taken to have.
func (a *artery) expect(pulse, motion source) float64 {
	if a.fits(pulse, motion) {
		return a.ratio
	}
	return pulse.ratio
}

// atRest takes a measurement without motion, which needs no help from the past.
func (a *artery) atRest(pulse source, height, power float64) {
	size := math.Log(height)
	if a.known() {
		size, power = a.size+0.3*(size-a.size), a.power+0.3*(power-a.power)
	}
	a.seen, a.age, a.ratio, a.size, a.power = true, 0, pulse.ratio, size, power
	a.rr, a.rs, a.ss = pulse.err*pulse.err, 0, sizeError*sizeError
}

// inMotion takes the two measurements that motion allows. One is the ratio at
// which the sources are unrelated, which is rough. The other is the height of
// the beats once the motion is cancelled: that is their true height times the
// gap between the two ratios, so while the true height lasts, it follows the
// arterial ratio closely.
func (a *artery) inMotion(s *spectrum, pulse, motion source, beats *rhythm) {
	gap := motion.ratio - a.expect(pulse, motion)
	// Errors grow with the square of the gap, which may well be the usual one.
	widen := math.Pow(max(1, usualGap/math.Abs(gap)), 2)
	if !a.fits(pulse, motion) {
		err := 2 * min(widen*pulse.err/math.Abs(gap), 2)
		a.seen, a.age, a.ratio, a.size, a.power = true, 0, pulse.ratio, math.Log(beats.height), s.power*pulse.share
		a.rr, a.rs, a.ss = err*err*gap*gap, err*err*gap, err*err+sizeError*sizeError
		return
	}
	direct, _ := s.refine(a.ratio, motion.ratio)
	variance := widen * widen * direct.err * direct.err
	if off := direct.ratio - a.ratio; off*off > 4*(a.rr+variance) {
		a.rr += 0.3 * off * off // it is changing faster than it wanders
	}
	doubt := sizeError + 1 - beats.likeness
	a.update(-1/gap, 1, math.Log(beats.height)-a.size, doubt*doubt+motion.err*motion.err/(gap*gap))
	a.update(1, 0, direct.ratio-a.ratio, overlap*variance)
	a.age, a.ratio = 0, min(max(a.ratio, 0.1), 4)
}

// update takes a measurement of byRatio·ratio + bySize·size that differs by
// surprise from what was expected.
func (a *artery) update(byRatio, bySize, surprise, variance float64) {
	r, s := a.rr*byRatio+a.rs*bySize, a.rs*byRatio+a.ss*bySize
	total := r*byRatio + s*bySize + variance + tiny
	a.ratio, a.size = a.ratio+r/total*surprise, a.size+s/total*surprise
	a.rr, a.rs, a.ss = a.rr-r*r/total, a.rs-r*s/total, a.ss-s*s/total
}
