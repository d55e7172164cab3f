package breathing

import "slices"

const (
	// levelSpan wave samples make one level.
	levelSpan  = 10
	levelRate  = waveRate / levelSpan
	levelCount = window * levelRate
	// Breathing is looked for up to the share nearPulse of the pulse rate, but always
	// to fastMirror and never beyond fastestMirror, in 1/min. Nearer to the pulse, the
	// beats' own sway passes for it.
	nearPulse                 = 0.82
	fastMirror, fastestMirror = 70, 95
	// mirrorFactor is how much deeper the wave must sway at the mirrored rate.
	mirrorFactor = 1.5
)

// levels is the wave itself, coarsely. Unlike the beats, it can show a rate above
// half the pulse.
type levels struct {
	ring    [levelCount]float32
	sum     float64
	samples int
}

func (l *levels) add(sample float64) {
	l.sum += sample
	l.samples++
	if l.samples%levelSpan == 0 {
		l.ring[(l.samples/levelSpan-1)%levelCount], l.sum = float32(l.sum), 0
	}
}

// mirrored reports whether a rate found in the beats is the alias of a faster one.
// Breathing is sampled twice, by the beats and then by their series: at a pulse of 60,
// breathing at 38 sways the beats as 22 would. At a pulse of 160, breathing at 60 sways
// them as 100 would, and so the series as 20 would.
func (l *levels) mirrored(rate, pulse float64) bool {
	var buffer [levelCount]float64
	made := l.samples / levelSpan
	x := buffer[:min(made, levelCount)]
	for i := range x {
		along := (float64(i) + 0.5) / float64(len(x))
		x[i] = float64(l.ring[(made-len(x)+i)%levelCount]) * along * (1 - along)
	}
	at := func(rate float64) float64 { return amplitude(x, rate/60/levelRate) }
	const perMinute = 60 * seriesRate
	aliases := []float64{pulse - rate, perMinute - rate, pulse - perMinute + rate, pulse - perMinute - rate}
	slowest, fastest := min(pulse/2, highestBin*binWidth), min(max(nearPulse*pulse, fastMirror), fastestMirror)
	return slices.ContainsFunc(aliases, func(alias float64) bool {
		// Beats that sway in height put as much above the pulse rate as below it.
		return alias >= slowest && alias <= fastest && at(alias) > mirrorFactor*max(at(rate), at(2*pulse-alias))
	})
}
