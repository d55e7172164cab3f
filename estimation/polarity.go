package estimation

const (
	// polaritySeconds is the time over which the asymmetry is averaged.
	polaritySeconds = 30
	// turnAt is the mean asymmetry at which the wave is turned over: just under 0,
	// so that it is soon upright and noise does not turn it to and fro.
	turnAt = -0.005
	// peakShare is how much a narrow peak counts beside a steep rise. It is tuned.
	peakShare = 0.4
)

// polarity learns which way up a processed pleth is, from its asymmetry.
type polarity struct {
	asymmetry float64
	inverted  bool
}

func (p *polarity) sign() float64 {
	if p.inverted {
		return -1
	}
	return 1
}

// learn takes the slopes as they are now turned, and reports whether it has turned them over.
func (p *polarity) learn(slope []float64) bool {
	var d, wave [historyLen]float64
	n := len(slope)
	emphasise(d[:n], wave[:], slope, rate)
	rise, peak := asymmetry(d[:n], wave[:n])
	p.asymmetry += (clamp(rise+peakShare*peak, -1, 1) - p.asymmetry) / polaritySeconds
	if p.asymmetry > turnAt {
		return false
	}
	p.asymmetry, p.inverted = -p.asymmetry, !p.inverted
	return true
}
