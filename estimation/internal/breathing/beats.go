package breathing

import (
	"cmp"

	"plethora/contracts"
)

// The properties of a beat that breathing changes.
const (
	baseline = iota // venous blood pools as the chest's pressure rises
	height          // the heart fills less, and so ejects less
	interval        // sinus arrhythmia
	width           // the beat's mean level as a share of its height
	properties
)

// beat is one heartbeat, from its upstroke to the next.
type beat struct {
	// at is the time of the upstroke, in seconds since the first sample.
	at     float64
	values [properties]float64
}

const (
	waveRate = contracts.WaveRate
	// keptSamples holds two of the slowest beats.
	keptSamples = 256
	// slopeSpan is the number of samples over which the slope is taken, about
	// the length of an upstroke.
	slopeSpan = 4
	// An upstroke is the steepest rise within refractory pulse periods, and at
	// least faintestUpstroke as steep as the ones before.
	refractory       = 0.6
	faintestUpstroke = 0.25
	// usualPulse, in 1/min, serves until the pulse rate is known.
	usualPulse = 75
)

// beatFinder cuts a wave into beats. It is told the pulse rate, so it has only
// to place them.
type beatFinder struct {
	wave  [keptSamples]float32
	count int
	// pulse is in 1/min, or 0 while it is not known.
	pulse float64
	// upstroke is the sample of the last upstroke, upstrokeAt its time, and typical
	// the steepness of the last few.
	upstroke            int
	upstrokeAt, typical float64
	// candidate is the sample of the steepest rise since, and steepest its slope.
	candidate int
	steepest  float64
}

func (f *beatFinder) sample(i int) float64 { return float64(f.wave[uint(i)%keptSamples]) }

func (f *beatFinder) slope(i int) float64 { return f.sample(i) - f.sample(i-slopeSpan) }

// add takes a sample, and returns the beat that it completes, if any.
func (f *beatFinder) add(v float64) (b beat, complete bool) {
	f.wave[f.count%keptSamples] = float32(v)
	f.count++
	i := f.count - 2
	if i <= slopeSpan {
		return b, false
	}
	apart := refractory * 60 * waveRate / cmp.Or(f.pulse, usualPulse)
	if s := f.slope(i); s > f.steepest && s > f.slope(i-1) && s >= f.slope(i+1) &&
		(f.upstroke == 0 || float64(i-f.upstroke) > apart) {
		f.candidate, f.steepest = i, s
	}
	if f.steepest == 0 || float64(i-f.candidate) < apart {
		return b, false
	}
	steepest := f.steepest
	f.steepest = 0
	faint := steepest < faintestUpstroke*f.typical
	f.typical += (steepest - f.typical) / 4
	if faint {
		return b, false
	}
	before, after := f.slope(f.candidate-1), f.slope(f.candidate+1)
	at := (float64(f.candidate) + vertex(before, steepest, after)) / waveRate
	complete = f.upstroke > 0 && f.count-f.upstroke < keptSamples*7/8
	if complete {
		b = f.measure(f.upstroke, f.candidate)
		b.at, b.values[interval] = f.upstrokeAt, at-f.upstrokeAt
	}
	f.upstroke, f.upstrokeAt = f.candidate, at
	return b, complete
}

// measure describes the beat between two upstrokes.
func (f *beatFinder) measure(from, to int) (b beat) {
	lead := slopeSpan + (to-from)/8
	foot, peak, sum := f.sample(from), f.sample(from), 0.0
	for i := max(0, from-lead); i < from; i++ {
		foot = min(foot, f.sample(i))
	}
	for i := from; i < (from+to)/2; i++ {
		peak = max(peak, f.sample(i))
	}
	for i := from - slopeSpan; i < to-slopeSpan; i++ {
		sum += f.sample(i)
	}
	b.values[baseline] = sum / float64(to-from)
	b.values[height] = peak - foot
	if peak > foot {
		b.values[width] = (b.values[baseline] - foot) / (peak - foot)
	}
	return b
}
