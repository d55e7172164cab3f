package quality_test

import (
	"math"
	"math/rand/v2"

	"plethora/contracts"
)

// The light made here differs from the simulator's on purpose: its beats keep
// their length whatever the rate, and its shapes and artefacts are drawn from a seed.

// wave is a function of the time in seconds.
type wave func(t float64) float64

func steady(v float64) wave { return func(float64) float64 { return v } }

// ramp goes from one value to another between two times.
func ramp(from, to, begin, end float64) wave {
	return func(t float64) float64 { return from + (to-from)*min(max((t-begin)/(end-begin), 0), 1) }
}

func times(a, b wave) wave { return func(t float64) float64 { return a(t) * b(t) } }

type dice struct{ *rand.Rand }

func newDice(seed int) dice { return dice{rand.New(rand.NewPCG(uint64(seed), 15))} }

func (d dice) between(low, high float64) float64 { return low + (high-low)*d.Float64() }

const syntheticSeconds = 120

// beats returns a pulse of height 1 with a shape of its own. Next gives the time to
// the following beat and the strength of the one at t.
func (d dice) beats(next func(t float64) (interval, strength float64)) wave {
	const step = 0.002
	peak, runoff, dicrotic := d.between(0.12, 0.18), d.between(0.14, 0.3), d.between(0, 0.2)
	var beat [int(2 / step)]float64
	for i := range beat {
		x := float64(i) * step
		beat[i] = (1 - math.Cos(math.Pi*x/peak)) / 2
		if x > peak {
			beat[i] = math.Exp(-math.Pow((x-peak)/runoff, 1.4)) + dicrotic*math.Exp(-(x-0.4)*(x-0.4)/(0.07*0.07))
		}
	}
	table := make([]float64, int((syntheticSeconds+5)/step))
	for t := 0.0; t < syntheticSeconds+1; {
		interval, strength := next(t)
		// Ejection is shorter in a fast heart.
		squeeze := max(1, math.Sqrt(0.6/interval))
		for i := range int(float64(len(beat)) / squeeze) {
			table[int(t/step)+i] += strength * beat[int(float64(i)*squeeze)]
		}
		t += interval * (1 + 0.015*d.NormFloat64())
	}
	return func(t float64) float64 { return table[int(t/step)] }
}

func (d dice) sinus(pulse wave) wave {
	return d.beats(func(t float64) (float64, float64) { return 60 / pulse(t), 1 })
}

// band is noise of height about 1 between two frequencies.
func (d dice) band(low, high float64) wave {
	var hz, phase [12]float64
	for i := range hz {
		hz[i], phase[i] = d.between(low, high), d.between(0, 2*math.Pi)
	}
	return func(t float64) (sum float64) {
		for i := range hz {
			sum += math.Sin(2*math.Pi*hz[i]*t+phase[i]) / 9
		}
		return sum
	}
}

// artefact returns one of five kinds of motion, of height about 1.
func (d dice) artefact(kind int) (string, wave) {
	hz, overtone, phase, jitter := d.between(1.1, 3.8), d.between(0.1, 0.4), d.between(0, 2*math.Pi), d.band(0.05, 0.4)
	switch kind % 5 {
	case 0:
		return "tapping", func(t float64) float64 {
			x := 2 * math.Pi * (hz*t + 0.4*jitter(t))
			return (1 + 0.5*jitter(t+50)) * (math.Sin(x) + overtone*math.Sin(2*x+phase)) / 2
		}
	case 1:
		return "shaking", d.band(0.6, 4)
	case 2:
		return "road", d.band(hz/2+0.7, hz/2+1.1)
	case 3:
		return "tremor", func(t float64) float64 { return math.Sin(2*math.Pi*((3+hz/3)*t+0.2*jitter(t))) / 2 }
	}
	return "bagging", func(t float64) float64 { return math.Pow(max(0, math.Sin(2*math.Pi*(0.2+hz/7)*t)), 2) }
}

// finger is a pulse and the motion beside it, whose ratio is gap above the pulse's.
type finger struct {
	pulse, spo2, motion wave
	gap                 float64
}

// light samples a finger at a rate and a perfusion of its own.
func (d dice) light(f finger) []contracts.Frame {
	rate, depth := []float64{25, 40, 64, 100}[d.IntN(4)], d.between(0.005, 0.03)
	return sample(rate, func(t float64) (red, ir float64) {
		pulse, motion, ratio := f.pulse(t), 0.0, (110-f.spo2(t))/25
		if f.motion != nil {
			motion = f.motion(t)
		}
		return 9e4*math.Exp(-depth*(ratio*pulse+(ratio+f.gap)*motion)) + 4*d.NormFloat64(),
			12e4*math.Exp(-depth*(pulse+motion)) + 4*d.NormFloat64()
	})
}

func sample(rate float64, light func(t float64) (red, ir float64)) (frames []contracts.Frame) {
	for second := range int64(syntheticSeconds) {
		f := contracts.Frame{Stamp: contracts.Stamp{Bed: "bed", Index: second * int64(rate), Count: int64(rate), Rate: rate}}
		for i := range f.Count {
			red, ir := light(float64(f.Index+i) / rate)
			f.Red, f.IR = append(f.Red, float32(red)), append(f.IR, float32(ir))
		}
		frames = append(frames, f)
	}
	return frames
}
