package breathing

import (
	"math"
	"slices"

	"plethora/internal/dsp"
)

// Places in a spectrum, in bins of binWidth breaths a minute.
const (
	binWidth = 60.0 * seriesRate / dsp.Size
	// The band reaches beyond the range of 5 to 40/min, so that a rate outside is
	// not taken for the nearest peak inside.
	lowestBin  = 6   // 2.8/min
	highestBin = 120 // 56/min
	// Below slowBin, 8/min, the blood vessels have waves of their own.
	slowBin = 17
	// lobe is how far a peak spreads to either side.
	lobe = 4
	// harmonics is how many multiples of its rate a breath's shape explains.
	harmonics = 3
)

const (
	// A peak is preferred to a higher one that is its harmonic, within harmonicSlack
	// bins, if it has fundamentalShare of that power. A slow one needs as much power,
	// or slowDominates times as much if the other is no harmonic.
	harmonicSlack    = 1.5
	fundamentalShare = 0.7
	slowDominates    = 4
	// tapered is the share of a series that fades in, and again out.
	tapered = 0.25
)

// trust weighs the properties. The baseline shows breathing in the most patients.
var trust = [properties]float64{baseline: 3, height: 0.5, interval: 1.5, width: 1}

// tilt weighs the bins. Drift and vascular waves are strongest at the slow end, so a
// faster peak counts for more, up to tiltEnd.
var tilt = func() (s spectrum) {
	const tiltEnd = 60 // 28/min
	for k := range s {
		s[k] = math.Sqrt(float64(min(max(k, slowBin), tiltEnd)))
	}
	return s
}()

// spectrum is power by bin, with room for a lobe beyond the band.
type spectrum [highestBin + lobe + 1]float64

func (s *spectrum) isPeak(k int) bool { return s[k] > s[k-1] && s[k] >= s[k+1] }

// band is the bins from low to high, both included.
type band struct{ low, high int }

// around returns the part of the band that a peak at a place spreads over.
func (b band) around(place float64) band {
	centre := int(math.Round(place))
	return band{max(centre-lobe, b.low), min(centre+lobe, b.high)}
}

func (s *spectrum) sum(b band) (sum float64) {
	for _, power := range s[b.low : b.high+1] {
		sum += power
	}
	return sum
}

// highest returns the bin of the band's highest peak, or 0 if it has none.
func (s *spectrum) highest(b band) (bin int) {
	for k := b.low; k <= b.high; k++ {
		if s[k] > s[bin] && s.isPeak(k) {
			bin = k
		}
	}
	return bin
}

// peak is the likeliest breathing rate, with the evidence for it.
type peak struct {
	rate float64
	// shares is how much of each property's power it holds, and clearest the
	// property that counts most for it.
	shares   [properties]float64
	clearest int
	// These are as in [contracts.Breathing].
	clarity, support, rival float64
}

// peak looks at the rates up to the fastest, in 1/min.
func (s *series) peak(fastest float64) (p peak, found bool) {
	searched := band{slowBin, min(int(fastest/binWidth), highestBin)}
	if searched.high < slowBin+lobe {
		return p, false
	}
	spectra := s.spectra()
	fused := fuse(&spectra, searched)
	bin := fused.fundamental(fused.highest(searched))
	if fused.favoursSlow(bin) {
		searched.low = lowestBin
		fused = fuse(&spectra, searched)
		bin = fused.highest(searched)
	}
	if bin == 0 || searched.low == lowestBin && bin >= slowBin {
		return p, false
	}
	place := float64(bin) + vertex(fused[bin-1], fused[bin], fused[bin+1])
	p.rate, p.clarity = place*binWidth, fused.clarity(place, searched)
	p.compare(&spectra, place, searched)
	return p, true
}

// clarity is the share of the band's power that is at a place, its harmonics aside.
func (s *spectrum) clarity(place float64, searched band) float64 {
	own, unexplained := searched.around(place), 1.0
	for multiple, last := 2, own; multiple <= harmonics; multiple++ {
		b := searched.around(float64(multiple) * place)
		b.low = max(b.low, last.high+1)
		if b.low <= b.high {
			unexplained, last = unexplained-s.sum(b), b
		}
	}
	return s.sum(own) / unexplained
}

// compare notes how far the single properties agree with a peak at a place.
func (p *peak) compare(spectra *[properties]spectrum, place float64, searched band) {
	for i := range spectra {
		s := &spectra[i]
		p.shares[i] = s.sum(searched.around(place))
		if trust[i]*p.shares[i] > trust[p.clearest]*p.shares[p.clearest] {
			p.clearest = i
		}
		own := float64(s.highest(searched))
		multiple := math.Round(own / place)
		if own > place && (multiple > harmonics || math.Abs(own-multiple*place) > lobe) {
			p.rival = max(p.rival, s.sum(searched.around(own)))
		}
	}
	for i, share := range p.shares {
		if i != p.clearest {
			p.support = max(p.support, share)
		}
	}
}

// spectra transforms the series, two at a time.
func (s *series) spectra() (all [properties]spectrum) {
	for p := 0; p < properties; p += 2 {
		var block dsp.Block
		for i := range s.n {
			x := min(1, (float64(min(i, s.n-1-i))+0.5)/float64(s.n)/tapered)
			taper := x * x * (3 - 2*x)
			block[i] = complex(s.values[p][i]*taper, s.values[p+1][i]*taper)
		}
		block.FFT()
		for k := 1; k < len(all[p]); k++ {
			first, second := block.Pair(k)
			all[p][k], all[p+1][k] = tilt[k]*power(first), tilt[k]*power(second)
		}
	}
	return all
}

func power(c complex128) float64 { return real(c)*real(c) + imag(c)*imag(c) }

// fuse scales each spectrum to a power of 1 in the band, and returns their mean.
// One counts for more the more it is trusted, and the sharper its peak.
func fuse(spectra *[properties]spectrum, b band) (fused spectrum) {
	var weights [properties]float64
	total := math.SmallestNonzeroFloat64
	for p := range spectra {
		s := &spectra[p]
		sum := s.sum(b)
		if sum == 0 {
			continue
		}
		scale := 1 / sum
		for k := range s {
			s[k] *= scale
		}
		weights[p] = trust[p] * slices.Max(s[b.low:b.high+1])
		total += weights[p]
	}
	for p := range spectra {
		weight := weights[p] / total
		for k := range fused {
			fused[k] += weight * spectra[p][k]
		}
	}
	return fused
}

// fundamental returns the bin of a lower peak that the one at a bin is a harmonic
// of, or else that bin. Slow peaks are left to [spectrum.favoursSlow].
func (s *spectrum) fundamental(bin int) int {
	for k := slowBin; k < bin*2/3; k++ {
		if s.isPeak(k) && s[k] > fundamentalShare*s[bin] && isMultiple(bin, k) {
			return k
		}
	}
	return bin
}

// favoursSlow reports whether a slow peak is likelier to be breathing than the
// one at a bin. A slow breath is short beside its pause, so it has strong harmonics.
func (s *spectrum) favoursSlow(bin int) bool {
	for k := lowestBin; k < slowBin; k++ {
		if s.isPeak(k) && (s[k] > slowDominates*s[bin] || s[k] > s[bin] && isMultiple(bin, k)) {
			return true
		}
	}
	return false
}

func isMultiple(bin, of int) bool {
	multiple := math.Round(float64(bin) / float64(of))
	return multiple <= harmonics && math.Abs(float64(bin)/multiple-float64(of)) <= harmonicSlack
}

// vertex returns how far from the middle one of three values, which is the
// highest, a parabola through them peaks.
func vertex(before, middle, after float64) float64 {
	return (before - after) / (before - 2*middle + after) / 2
}
