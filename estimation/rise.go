package estimation

import (
	"math"
	"slices"
)

const (
	// refractory is the least time between beats: 350/min, to allow for irregular ones.
	refractory = 0.17 * rate
	// faintest is the least share of a typical beat that counts as one.
	faintest = 0.15
	maxRises = historyLen / 3
)

// The slope is smoothed over this share of a period, but from and to so many samples. All are tuned.
const (
	smoothing                       = 1.0 / 9
	leastSmoothing, widestSmoothing = 1.3, 3.5
)

// The shadow of a beat, in which weaker rises are no beats. All are tuned.
const (
	// Up to fadeStart periods from a beat, another needs fullShadow of its strength; from fadeEnd, nothing.
	fullShadow, fadeStart, fadeEnd = 0.85, 0.55, 0.85
	// A dicrotic wave comes within so many upstrokes' time, or so many samples, however
	// slow the pulse. What comes later may be an ectopic beat, and needs only farShadow of the share.
	dicroticUpstrokes, dicroticReach = 7, 0.9 * rate
	farShadow                        = 0.4
	// An artefact casts no more shadow than a beat of largeBeat times the typical strength.
	largeBeat = 1.5
)

// rise is one stretch in which the wave climbs: a beat's upstroke, a dicrotic
// wave or noise. Times are in samples.
type rise struct {
	index    int // among the rises
	at       float64
	height   float64
	steepest float64
	width    float64 // how long it would take at its steepest
	// strength lies between height, which breathing distorts, and steepness, which noise does.
	strength float64
	// likeness is a beat's correlation with the other beats.
	likeness float64
}

// emphasise writes to d the slope as it matters for beats of about this period:
// smoothed over a fraction of a beat, less its mean over a whole one, which is
// breathing and drift.
// To level it writes the same without the smoothing.
func emphasise(d, level, slope []float64, period float64) {
	n := len(slope)
	width := clamp(smoothing*period, leastSmoothing, widestSmoothing)
	w1, w2, w3 := 1-1/width, max(0, 1-2/width), max(0, 1-3/width)
	scale := 1 / (1 + 2*(w1+w2+w3))
	half := min(int(period/2+0.5), (n-1)/2)
	share, sum := 1/float64(2*half+1), 0.0
	for _, s := range slope[:2*half+1] {
		sum += s
	}
	// The ends are repeated, so that the smoothing needs no special case.
	var padded [historyLen + 6]float64
	copy(padded[3:], slope)
	for k := range 3 {
		padded[k], padded[n+3+k] = slope[0], slope[n-1]
	}
	for i := range d {
		if i > half && i+half < n {
			sum += slope[i+half] - slope[i-half-1]
		}
		p := (*[7]float64)(padded[i:])
		d[i] = (p[3]+w1*(p[2]+p[4])+w2*(p[1]+p[5])+w3*(p[0]+p[6]))*scale - sum*share
		level[i] = p[3] - sum*share
	}
}

// findRises appends the rises of d that are complete. Their heights come from
// the slope that was not smoothed.
func findRises(rises []rise, d, slope []float64) []rise {
	for i := 1; i < len(d) && len(rises) < maxRises; i++ {
		if d[i] <= 0 || d[i-1] > 0 {
			continue
		}
		var r rise
		var area, power, moment float64
		for ; i < len(d) && d[i] > 0; i++ {
			if d[i] > r.steepest {
				r.steepest = d[i]
			}
			area, r.height = area+d[i], r.height+slope[i]
			power, moment = power+d[i]*d[i], moment+d[i]*d[i]*float64(i)
		}
		if i < len(d) && power > tiny {
			r.index, r.at, r.strength = len(rises), moment/power, math.Sqrt(area*r.steepest)
			r.width = area / r.steepest
			rises = append(rises, r)
		}
	}
	return rises
}

// pickBeats appends the rises that no stronger one overshadows.
func pickBeats(beats, rises []rise, period float64) []rise {
	if len(rises) == 0 {
		return beats
	}
	var buffer [maxRises]float64
	strengths := buffer[:len(rises)]
	for i := range rises {
		strengths[i] = rises[i].strength
	}
	slices.Sort(strengths)
	expected := int((rises[len(rises)-1].at-rises[0].at)/period) + 1
	typical := strengths[max(0, len(rises)-1-expected/2)]
	for i := range rises {
		if rises[i].strength >= faintest*typical && !overshadowed(rises, i, period, typical) {
			beats = append(beats, rises[i])
		}
	}
	return beats
}

func overshadowed(rises []rise, i int, period, typical float64) bool {
	r := &rises[i]
	for _, step := range [...]int{-1, 1} {
		for j := i + step; j >= 0 && j < len(rises); j += step {
			other, apart := rises[j].strength, math.Abs(rises[j].at-r.at)
			if apart < refractory && other > r.strength {
				return true
			}
			if apart > period {
				break
			}
			reach := min(period, max(dicroticUpstrokes*rises[j].width, dicroticReach))
			share := max(shadow(apart/reach), farShadow*shadow(apart/period))
			if r.strength < share*min(other, largeBeat*typical) {
				return true
			}
		}
	}
	return false
}

// shadow is the share of a beat's strength that another needs, so many periods
// from it. It is high where dicrotic waves lie, and gone when the next is due.
func shadow(apart float64) float64 { return fullShadow * min(1, (fadeEnd-apart)/(fadeEnd-fadeStart)) }
