package breathing

const (
	// levelSpan wave samples make one level.
	levelSpan  = 10
	levelRate  = waveRate / levelSpan
	levelCount = window * levelRate
	// fastestMirror is the fastest breathing, in 1/min, that is looked for.
	fastestMirror = 70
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

// mirrored reports whether a rate found in the beats is the alias of a faster one:
// at a pulse of 60, breathing at 38 sways the beats as 22 would.
func (l *levels) mirrored(rate, pulse float64) bool {
	if pulse-rate > fastestMirror {
		return false
	}
	var buffer [levelCount]float64
	made := l.samples / levelSpan
	x := buffer[:min(made, levelCount)]
	for i := range x {
		along := (float64(i) + 0.5) / float64(len(x))
		x[i] = float64(l.ring[(made-len(x)+i)%levelCount]) * along * (1 - along)
	}
	at := func(rate float64) float64 { return amplitude(x, rate/60/levelRate) }
	// Beats that sway in height put as much above the pulse rate as below it.
	return at(pulse-rate) > mirrorFactor*max(at(rate), at(pulse+rate))
}
