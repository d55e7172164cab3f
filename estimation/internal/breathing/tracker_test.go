package breathing

import (
	"math"
	"math/rand/v2"
	"testing"

	"plethora/contracts"
)

// The verdicts on whole patients are tested in package quality.

// play gives a tracker a wave, and returns its last finding.
func play(t *Tracker, seconds int, pulse float32, wave func(sample int) float64) contracts.Breathing {
	findings := make([]contracts.Breathing, 0, 1)
	var last contracts.Breathing
	for second := range seconds {
		for i := range waveRate {
			t.Add(wave(second*waveRate + i))
		}
		for _, f := range t.Examine(findings, &contracts.Evidence{Light: contracts.Light{Second: int64(second + 1)}, Pulse: pulse}) {
			last = f
		}
	}
	return last
}

// swayed is a pulse of 75/min whose baseline and height sway at the given rates.
func swayed(baselineRate, heightRate float64) func(int) float64 {
	return func(sample int) float64 {
		sine := func(rate float64) float64 { return math.Sin(2 * math.Pi * rate / 60 * float64(sample) / waveRate) }
		return 0.1*sine(baselineRate) + (1+0.1*sine(heightRate))*sine(75)
	}
}

func TestPropertiesThatDisagreeAreLessClear(t *testing.T) {
	agreeing, disagreeing := play(new(Tracker), 60, 75, swayed(14, 14)), play(new(Tracker), 60, 75, swayed(14, 23))
	if math.Abs(float64(agreeing.Rate)-14) > 0.3 || agreeing.Clarity < 0.8 || agreeing.Support < 0.8 || disagreeing.Clarity > agreeing.Clarity-0.1 {
		t.Errorf("agreeing %+v, disagreeing %+v", agreeing, disagreeing)
	}
}

func TestAnyWaveGivesAValidFinding(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	for range 200 {
		size, period := math.Pow(10, 70*r.Float64()-35), 1+r.IntN(300)
		waves := []func(int) float64{
			func(int) float64 { return size * r.NormFloat64() },
			func(i int) float64 { return size * float64(i%period) },
			func(i int) float64 { return size * float64(i/period%2) },
			func(int) float64 { return size },
		}
		f := play(new(Tracker), 80, float32(r.IntN(600)), waves[r.IntN(len(waves))])
		e := contracts.Estimate{Stamp: contracts.Stamp{Bed: "1", Count: 1, Rate: 1}, Breathing: []contracts.Breathing{f}}
		if err := e.Validate(); err != nil || (f.Rate == 0) == (f.Reason == "") {
			t.Fatalf("%+v: %v", f, err)
		}
	}
}

func BenchmarkBedSecond(b *testing.B) {
	var wave [60 * waveRate]float64
	for i := range wave {
		wave[i] = swayed(14, 14)(i)
	}
	b.ResetTimer()
	play(new(Tracker), b.N, 75, func(i int) float64 { return wave[i%len(wave)] })
}
