package estimation

import (
	"math"

	"plethora/internal/dsp"
)

// The band that ratios are measured in, 0.6 to 8.8 Hz, in bins of the spectrum.
// A slow pulse reaches down to bottomBin.
const (
	bottomBin = 4
	firstBin  = 6
	endBin    = 90
)

// cell holds the powers of infrared (x) and red (r) near one frequency, and their product.
type cell struct{ xx, xr, rr float64 }

// without returns the power of red less ratio times infrared, which holds
// everything but a source of that ratio.
func (c *cell) without(ratio float64) float64 {
	return math.Abs(c.rr - 2*ratio*c.xr + ratio*ratio*c.xx)
}

// spectrum is that of the slopes of both wavelengths.
type spectrum struct {
	cells [endBin]cell
	// power is the infrared's in the band, a sample; peak is its largest cell.
	power, peak float64
	// noise is the level of white noise in either wavelength.
	noise float64
}

// tilt is how taking slopes scales the power in each bin.
var tilt = func() (t [endBin]float64) {
	for k := range t {
		t[k] = 2 - 2*math.Cos(2*math.Pi*float64(k)/dsp.Size)
	}
	return t
}()

func (s *spectrum) measure(ir, red []float32) {
	var block dsp.Block
	n := float64(len(ir))
	// The window rises slowly and ends quickly, so that the newest samples count.
	const riseShare, fallShare = 0.5, 0.12
	rise, fall := 1/(riseShare*n), 1/(fallShare*n)
	for i := range ir {
		u := min(1, (float64(i)+0.5)*rise, (n-0.5-float64(i))*fall)
		w := u * u * (3 - 2*u)
		block[i] = complex(w*float64(ir[i]), w*float64(red[i]))
	}
	block.FFT()
	s.power, s.peak = 0, 0
	var a, b cell
	for k := bottomBin - 1; k <= endBin; k++ {
		x, r := block.Pair(k)
		c := cell{real(x)*real(x) + imag(x)*imag(x), real(x)*real(r) + imag(x)*imag(r), real(r)*real(r) + imag(r)*imag(r)}
		s.cells[k-1] = cell{a.xx + b.xx + c.xx, a.xr + b.xr + c.xr, a.rr + b.rr + c.rr}
		a, b = b, c
	}
	for k := firstBin; k < endBin; k++ {
		s.power, s.peak = s.power+s.cells[k].xx, max(s.peak, s.cells[k].xx)
	}
	s.power /= n
	s.noise = s.quietest()
}

// total sums the band.
func (s *spectrum) total() (c cell) {
	for k := firstBin; k < endBin; k++ {
		c.xx, c.xr, c.rr = c.xx+s.cells[k].xx, c.xr+s.cells[k].xr, c.rr+s.cells[k].rr
	}
	return c
}

// onlyNoise reports whether the infrared holds too little above the noise for two sources to be told apart.
func (s *spectrum) onlyNoise() bool {
	// The noise is that of the quietest band, so plain noise has about twice its power.
	const leastOverNoise = 4
	noise := 0.0
	for _, t := range tilt[firstBin:] {
		noise += t * s.noise
	}
	return s.total().xx < leastOverNoise*noise
}

// quietest returns the least power that any blend of the two has in any band.
func (s *spectrum) quietest() float64 {
	const width = 14 // bins: 1.4 Hz
	least := math.Inf(1)
	for from := 2 * firstBin; from+width <= endBin; from += width {
		var c cell
		for k := from; k < from+width; k++ {
			w := 1 / (width * tilt[k])
			c.xx, c.xr, c.rr = c.xx+w*s.cells[k].xx, c.xr+w*s.cells[k].xr, c.rr+w*s.cells[k].rr
		}
		least = min(least, (c.xx+c.rr)/2-math.Hypot((c.xx-c.rr)/2, c.xr))
	}
	return max(0, least)
}

// single measures the ratio of a pulse of the given period that is the only
// source. Each frequency counts by how little is left over there, and not at all
// unless the pulse stands well above that, so noise and breathing do not bias it.
func (s *spectrum) single(period float64) source {
	const (
		// The band starts at this share of the pulse's frequency.
		bandStart = 0.8
		// What is left over is averaged over reach bins either way, and is at least leastRest of the power.
		reach, leastRest = 3, 1e-3
		// A frequency counts half where the pulse's power is clearance times what is left over.
		clearance = 10
	)
	from := int(clamp(bandStart*dsp.Size/(period+tiny), bottomBin, endBin/2))
	var xx, xr float64
	for k := from; k < endBin; k++ {
		w := s.cells[k].xx / tilt[k]
		xx, xr = xx+w*s.cells[k].xx, xr+w*s.cells[k].xr
	}
	for range 2 {
		ratio := xr / (xx + tiny)
		var sums [endBin + 1]float64
		for k := from; k < endBin; k++ {
			sums[k+1] = sums[k] + s.cells[k].without(ratio)
		}
		xx, xr = 0, 0
		for k := from; k < endBin; k++ {
			c, low, high := &s.cells[k], max(from, k-reach), min(endBin, k+reach+1)
			rest := (sums[high]-sums[low])/float64(high-low) + leastRest*c.xx + tiny
			signal := c.xx * max(1, ratio*ratio)
			w := signal * signal / (rest * (signal*signal + square(clearance*rest)))
			xx, xr = xx+w*c.xx, xr+w*c.xr
		}
	}
	return source{ratio: xr / (xx + tiny), err: 1 / math.Sqrt(xx+tiny), share: 1}
}
