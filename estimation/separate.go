package estimation

import "math"

// source is one thing that changes the light: its ratio, the standard error of
// that, and its share of the infrared power.
type source struct{ ratio, err, share float64 }

// Gaps between two sources, in R.
const (
	// leastGap is two points of saturation: closer sources are one to the spectrum.
	leastGap = 0.08
	// Beside a known pulse, motion can be told from closer. It lies within widestGap.
	leastKnownGap, widestGap = 0.05, 1.5
)

// separate explains the spectrum by two sources that are unrelated at every
// frequency. It can tell them apart as far as their spectra differ.
func (s *spectrum) separate() (low, high source) {
	const (
		// The search starts firstSpread either side of the mean ratio, and stays within widestSpread.
		firstSpread, widestSpread = 0.2, 2
		// A step goes inwards and outwards by at most these shares of the gap, so the two never cross.
		inwards, outwards = 0.4, 0.6
		// It ends at a step of settledStep and settledShare of the standard error.
		settledStep, settledShare = 0.01, 0.2
		mostSteps                 = 8
	)
	total := s.total()
	mean := clamp(total.xr/(total.xx+tiny), 0, highestRatio)
	low.ratio, high.ratio = mean-firstSpread, mean+firstSpread
	for range mostSteps {
		from, to := low.ratio, high.ratio
		low, high = s.refine(from, to)
		settled := math.Abs(low.ratio-from) < settledStep+settledShare*low.err && math.Abs(high.ratio-to) < settledStep+settledShare*high.err
		gap := to - from
		low.ratio = max(min(low.ratio, from+inwards*gap), from-outwards*gap, mean-widestSpread)
		high.ratio = max(min(high.ratio, to+outwards*gap, mean+widestSpread), to-inwards*gap, low.ratio+leastGap)
		if settled {
			break
		}
	}
	return low, high
}

// beside explains the spectrum by a pulse of the given ratio and one other source.
// It starts from the blend of least power that keeps the pulse.
func (s *spectrum) beside(ratio float64) (pulse, motion source) {
	// Each step changes the gap by at most a half.
	const steps, shrink, grow = 3, 0.5, 1.5
	total := s.total()
	lean := total.xr - ratio*total.xx
	side, gap := math.Copysign(1, lean), total.without(ratio)/(math.Abs(lean)+tiny)
	for range steps {
		gap = clamp(gap, leastKnownGap, widestGap)
		pulse, motion = s.refine(ratio, ratio+side*gap)
		gap = clamp(side*(motion.ratio-ratio), shrink*gap, grow*gap)
	}
	motion.ratio = ratio + side*gap
	return pulse, motion
}

// refine improves the ratios of two sources by one step of maximum likelihood.
// Unmixing with a wrong ratio leaks that source into the other, so their cross
// power is regressed on the power of each.
func (s *spectrum) refine(first, second float64) (a, b source) {
	// The ridge keeps the ratio of a source that is absent from running away.
	const ridge = 4
	// A floor stops frequencies with nothing but noise from counting as a third source.
	// It is noiseFloor times the noise, and peakFloor of the strongest frequency.
	const noiseFloor, peakFloor = 4, 1e-4
	gap := second - first
	gainA, gainB, gainAB := 1+second*second, 1+first*first, 1+first*second
	least := peakFloor*s.peak*gap*gap + tiny
	var aa, ab, bb, ac, bc float64 = ridge, 0, ridge, 0, 0
	var powerA, powerB float64
	for k := firstBin; k < endBin; k++ {
		c, noise := &s.cells[k], s.noise*tilt[k]
		pa, pb := c.without(second), c.without(first)
		floor := noiseFloor*noise + least
		w := 1 / ((pa + floor*gainA) * (pb + floor*gainB))
		cross := (first+second)*c.xr - c.rr - first*second*c.xx + noise*gainAB
		pa, pb = max(0, pa-noise*gainA), max(0, pb-noise*gainB)
		aa, ab, bb, ac, bc = aa+w*pa*pa, ab+w*pa*pb, bb+w*pb*pb, ac+w*pa*cross, bc+w*pb*cross
		powerA, powerB = powerA+pa, powerB+pb
	}
	det, total := max(aa*bb-ab*ab, ridge), powerA+powerB+tiny
	a = source{first + gap*(ac*bb-bc*ab)/det, math.Abs(gap) * math.Sqrt(bb/det), powerA / total}
	b = source{second + gap*(ac*ab-bc*aa)/det, math.Abs(gap) * math.Sqrt(aa/det), powerB / total}
	return a, b
}
