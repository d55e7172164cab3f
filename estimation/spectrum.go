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
	rise, fall := 1/(0.5*n), 1/(0.15*n)
	for i := range ir {
		w := 1.0
		if u := (float64(i) + 0.5) * rise; u < 1 {
			w = u * u * (3 - 2*u)
		} else if u = (n - 0.5 - float64(i)) * fall; u < 1 {
			w = u * u * (3 - 2*u)
		}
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

// quietest returns the least power that any blend of the two has in any band.
func (s *spectrum) quietest() float64 {
	const width = 14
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
	const reach = 3
	from := min(max(int(0.8*dsp.Size/period), bottomBin), endBin/2)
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
			rest := (sums[high]-sums[low])/float64(high-low) + 1e-3*c.xx + tiny
			signal := c.xx * max(1, ratio*ratio)
			w := signal * signal / (rest * (signal*signal + 100*rest*rest))
			xx, xr = xx+w*c.xx, xr+w*c.xr
		}
	}
	return source{ratio: xr / (xx + tiny), err: 1 / math.Sqrt(xx+tiny), share: 1}
}

// source is one thing that changes the light: its ratio, the standard error of
// that, and its share of the infrared power.
type source struct{ ratio, err, share float64 }

// separate explains the spectrum by two sources that are unrelated at every
// frequency. It can tell them apart as far as their spectra differ.
func (s *spectrum) separate() (low, high source) {
	var xx, xr float64
	for k := firstBin; k < endBin; k++ {
		xx, xr = xx+s.cells[k].xx, xr+s.cells[k].xr
	}
	mean := min(max(xr/(xx+tiny), 0), 4)
	low.ratio, high.ratio = mean-0.2, mean+0.2
	for range 8 {
		from, to := low.ratio, high.ratio
		low, high = s.refine(from, to)
		settled := math.Abs(low.ratio-from) < 0.01+0.2*low.err && math.Abs(high.ratio-to) < 0.01+0.2*high.err
		// Short steps keep the two from crossing.
		gap := to - from
		low.ratio = max(min(low.ratio, from+0.4*gap), from-0.6*gap, mean-2)
		high.ratio = max(min(high.ratio, to+0.6*gap, mean+2), to-0.4*gap, low.ratio+0.15)
		if settled {
			break
		}
	}
	return low, high
}

// refine improves the ratios of two sources by one step of maximum likelihood.
// Unmixing with a wrong ratio leaks that source into the other, so their cross
// power is regressed on the power of each.
func (s *spectrum) refine(first, second float64) (a, b source) {
	// The ridge keeps the ratio of a source that is absent from running away.
	const ridge = 4
	gap := second - first
	gainA, gainB, gainAB := 1+second*second, 1+first*first, 1+first*second
	least := 1e-4*s.peak*gap*gap + tiny
	var aa, ab, bb, ac, bc float64 = ridge, 0, ridge, 0, 0
	var powerA, powerB float64
	for k := firstBin; k < endBin; k++ {
		c, noise := &s.cells[k], s.noise*tilt[k]
		pa, pb := c.without(second), c.without(first)
		// The floor stops frequencies with nothing but noise from counting as a third source.
		floor := 4*noise + least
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
