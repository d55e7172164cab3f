package simulator

import (
	"math"
	"math/rand/v2"
)

// cycle is one period of a wave, tabulated because a sine or an exponential
// for every sample would cost more than the rest of the simulator.
type cycle [cycleSteps + 2]float64

const cycleSteps = 512

func tabulate(f func(phase float64) float64) *cycle {
	var c cycle
	for i := range c {
		c[i] = f(float64(i%cycleSteps) / cycleSteps)
	}
	return &c
}

// at takes a phase from 0 to 1.
func (c *cycle) at(phase float64) float64 {
	x := phase * cycleSteps
	i := int(x)
	return c[i] + (c[i+1]-c[i])*(x-float64(i))
}

var (
	sine = tabulate(func(x float64) float64 { return math.Sin(2 * math.Pi * x) })
	// systole rises from 0 to 1 in a fifth of the beat and then runs off.
	systole = tabulate(func(x float64) float64 {
		const peak = 0.2
		if x < peak {
			return (1 - math.Cos(math.Pi*x/peak)) / 2
		}
		x = (x - peak) / (1 - peak)
		return (1 - x*x) * (0.5*math.Exp(-x*x/0.03) + 0.5*math.Exp(-x*x/0.45))
	})
	// reflection is the dicrotic wave. At its highest it stays under the peak.
	reflection = tabulate(func(x float64) float64 { return 0.55 * math.Exp(-(x-0.56)*(x-0.56)/0.014) })
)

// turn advances a phase and keeps it under 1.
func turn(phase, by float64) float64 {
	phase += by
	if phase >= 1 {
		phase -= math.Floor(phase)
	}
	return phase
}

// chance is a seeded source of random numbers that needs no allocation.
type chance struct{ rand.PCG }

// uniform is from -1 to 1.
func (c *chance) uniform() float64 { return float64(int64(c.Uint64())) / (1 << 63) }

// normals returns two numbers of mean 0 and variance 1. Each is the sum of four
// random bytes, which is near enough to Gaussian for a sensor's noise.
func (c *chance) normals() (float64, float64) {
	const mean, deviation = 510, 147.8
	x := c.Uint64()
	x = x&0x00ff00ff00ff00ff + x>>8&0x00ff00ff00ff00ff
	x += x >> 16
	return float64(int(x&0xffff)-mean) * (1 / deviation), float64(int(x>>32&0xffff)-mean) * (1 / deviation)
}

// heart is the present beat. Its pace and strength are relative to the mean.
type heart struct {
	phase, pace, strength float64
	early                 bool
}

// beat begins the next beat. sway, from -1 to 1, is the breath's pull on it.
func (h *heart) beat(rhythm Rhythm, variability, sway float64, c *chance) {
	filling := 1 / h.pace
	length := 1 + variability/100*(sway+c.uniform())
	h.strength = 1
	switch {
	case rhythm == Fibrillation:
		length, h.strength = 1+0.35*c.uniform(), filling
	case h.early:
		length, h.strength, h.early = 1.35, 0.5, false
	case rhythm == Ectopic && c.uniform() > 0.7:
		length, h.early = 0.65, true
	}
	h.pace = 1 / length
}

// limb moves in smooth strokes between positions from -½ to ½.
type limb struct{ phase, perSecond, from, to float64 }

// move advances by dt seconds and returns the position.
func (l *limb) move(dt, tapHz float64, c *chance) float64 {
	l.phase += l.perSecond * dt
	if l.phase >= 1 {
		l.phase, l.from = turn(l.phase, 0), l.to
		if tapHz > 0 {
			l.perSecond, l.to = max(2*tapHz, 0.2)*(1+0.05*c.uniform()), math.Copysign(0.5, -l.from)
		} else {
			l.perSecond, l.to = 1/(0.3+0.2*c.uniform()), c.uniform()/2
		}
	}
	return l.from + (l.to-l.from)*l.phase*l.phase*(3-2*l.phase)
}
