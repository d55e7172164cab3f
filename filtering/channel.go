package filtering

import (
	"math"

	"plethora/contracts"
	"plethora/internal/dsp"
)

// The wave's band, in Hz. The low corner is gentle, to keep the pulse's shape.
const (
	lowCorner  = 0.15
	highCorner = 10
	// foldedMains is where 60 Hz lands when sampled at 25 or 50 Hz, and 50 Hz at 30 or 60.
	foldedMains = 10
	notchWidth  = 2
)

// A change between two samples is a step of the gain, not blood, if it is
// stepFactor times the largest of the last seconds and above smallestStep percent.
const (
	stepFactor   = 4
	smallestStep = 1
	stepMemory   = 4 // seconds
	// stepGrowth is the factor by which each step raises the bar for the next.
	stepGrowth = 1.5
)

// channel filters one wavelength, or a pleth. It works on changes of
// absorbance, so gain drops out and a step is removed by leaving it out.
type channel struct {
	raw           bool
	fast          bool // sampled faster than the wave, so it could alias
	antiAlias     dsp.Biquad
	smooth, notch dsp.Biquad
	fade          float64

	joined      bool // last is the sample just before the next
	last        float64
	changes     [3]float64 // the latest first
	largest     float64
	flat        int // samples since the value last changed
	slope, area float64
	// wave is the last wave sample, and change its rise with drift and steps left in.
	wave, change float64
	removed      float64 // the steps since then

	tally
}

// tally sums up the second being gathered.
type tally struct {
	count, unlit int
	sum, rough   float64
	stepped      bool
	top          top
}

func newChannel(rate float64, raw bool) channel {
	c := channel{
		raw: raw, fast: rate > contracts.WaveRate, smooth: dsp.LowPass(highCorner, contracts.WaveRate),
		notch: dsp.Notch(foldedMains, notchWidth, contracts.WaveRate),
		fade:  math.Exp(-1 / (stepMemory * rate)), largest: -1,
	}
	if c.fast {
		c.antiAlias = dsp.LowPass(highCorner, rate)
	}
	return c
}

// add takes a sample and returns its change from the one before.
func (c *channel) add(v float64) float64 {
	c.flat++
	if v != c.last {
		c.flat = 0
	}
	change := 0.0
	switch {
	case c.raw && v <= 0:
		c.unlit++
	case !c.joined:
	case !c.raw:
		change = v - c.last
	case c.last > 0:
		// This is 100·ln(last/v) to the third order, and much cheaper.
		change = c.withoutStep(200 * (c.last - v) / (c.last + v))
	}
	c.count++
	c.sum += v
	// The fourth difference holds next to nothing of a pulse, even at 25 Hz.
	rough := change - 3*(c.changes[0]-c.changes[1]) - c.changes[2]
	c.rough += rough * rough
	c.joined, c.last, c.slope = true, v, change
	c.changes = [3]float64{change, c.changes[0], c.changes[1]}
	if c.fast {
		c.slope = c.antiAlias.Step(change)
	}
	return change
}

func (c *channel) withoutStep(change float64) float64 {
	size := math.Abs(change)
	if size > smallestStep && size > stepFactor*c.largest {
		// What keeps jumping is the signal itself, and is soon let through.
		c.removed += change
		c.stepped, c.largest = true, max(stepGrowth*c.largest, smallestStep/stepFactor)
		return 0
	}
	c.largest *= c.fade
	if size > c.largest || c.largest < 1e-9 {
		c.largest = size
	}
	return change
}

// emit completes a wave sample with a share of the present input sample, which
// lasts for span wave samples.
func (c *channel) emit(share, span float64) float32 {
	const keep = 1 - 2*math.Pi*lowCorner/contracts.WaveRate
	smoothed := c.smooth.Step((c.area + c.slope*share) / span)
	c.wave = keep*c.wave + c.notch.Step(smoothed)
	c.change, c.removed = smoothed+c.removed, 0
	c.area = 0
	return dsp.Narrow(c.wave)
}

// level is the mean of the second's samples.
func (t *tally) level() float64 { return max(0, t.sum/float64(max(1, t.count))) }

// roughness is the power of the fourth difference of white noise: 1 + 16 + 36 + 16 + 1.
const roughness = 70

// noise is the rms of white noise that would make the second as rough as it was.
func (t *tally) noise() float64 { return math.Sqrt(t.rough / float64(roughness*max(1, t.count))) }
