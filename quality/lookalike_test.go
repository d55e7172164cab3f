package quality_test

import (
	"fmt"
	"math"
	"testing"

	"plethora/contracts"
)

// squeezes is a wave of height about 1 that rises slowly and falls quickly.
func squeezes(hz float64) wave {
	return func(t float64) float64 {
		x := 2 * math.Pi * hz * t
		return (math.Sin(x) - 0.15*math.Sin(2*x) - 0.25*math.Cos(2*x)) / 2
	}
}

func TestBeatsThatRunBackwardsAreNotPreferredForTheirLowerRatio(t *testing.T) {
	vary(t, 8, func(t *testing.T, _ int, d dice) {
		pulse := d.between(55, 75)
		run(t, d.light(finger{
			pulse: d.sinus(steady(pulse)), spo2: steady(90),
			motion: times(squeezes(d.between(1.6, 1.8)), steady(d.between(1, 3))), gap: -d.between(0.15, 0.3),
		})).always(t, 15, 120, "no wrong value", notWrong(90, pulse))
	})
}

func TestAPlethClippedAtBothEndsIsAPulse(t *testing.T) {
	vary(t, 8, func(t *testing.T, _ int, d dice) {
		pulse := d.between(60, 90)
		beats := d.sinus(steady(pulse))
		frames := sample(100, func(t float64) (float64, float64) {
			return 0, min(max(beats(t), 0.25), 0.65)
		})
		run(t, plethOf(frames, 1)).always(t, 15, 120, "the pulse rate", reads(0, pulse))
	})
}

func TestBeatsThatRunBackwardsDoNotTakeThePlaceOfAPulseAtANearRatio(t *testing.T) {
	vary(t, 12, func(t *testing.T, seed int, d dice) {
		hz, begin := d.between(0.7, 2), []float64{20, 40}[seed%2]
		run(t, d.light(finger{
			pulse: times(d.sinus(steady(d.between(55, 130))), ramp(1, 0, 40, 41)), spo2: steady(d.between(88, 98)),
			motion: times(squeezes(hz), ramp(0, d.between(0.5, 2), begin, begin+1)), gap: d.between(0.1, 0.25),
		})).always(t, 53, 120, "nothing good", nothingGood)
	})
}

func racing(v contracts.Vitals) bool { return v.Pulse.Age == 0 && v.Pulse.Value > 260 }

// quickening is a sine of height 1 that goes from 150 to 280/min at 40 s.
func quickening(t float64) float64 {
	return math.Sin(2*math.Pi*(150*min(t, 40)+280*max(t-40, 0))/60) / 2
}

func TestARacingHeartIsShownAtTheRatioOfALampOrAShakenProbe(t *testing.T) {
	for _, ratio := range []float64{0.6, 1} {
		t.Run(fmt.Sprint(ratio), func(t *testing.T) {
			d := newDice(0)
			before := d.sinus(steady(150))
			run(t, sample(50, func(t float64) (float64, float64) {
				pulse := 0.02 * (before(t)*ramp(1, 0, 40, 40.2)(t) + quickening(t)*ramp(0, 0.6, 40, 40.2)(t))
				return 1e5*math.Exp(-ratio*pulse) + d.NormFloat64(), 6e4*math.Exp(-pulse) + d.NormFloat64()
			})).always(t, 55, 120, "the new rate", racing)
		})
	}
}

func TestARacingHeartWithUnevenBeatsIsShown(t *testing.T) {
	vary(t, 6, func(t *testing.T, _ int, d dice) {
		sway := d.band(1, 2)
		pulse := func(t float64) float64 { return quickening(t) * (1 + ramp(0, 0.8, 40, 41)(t)*sway(t)) }
		run(t, d.light(finger{pulse: pulse, spo2: steady(95)})).mostly(t, 55, 120, 0.9, "the new rate", racing)
	})
}

func TestLightThatJumpsQuicklyIsNoFinger(t *testing.T) {
	vary(t, 12, func(t *testing.T, seed int, d dice) {
		tread, size, levels := d.between(0.12, 0.3), d.between(0.003, 0.05), []float64{2, 4, 7}[seed%3]
		r := run(t, sample([]float64{25, 50, 100, 200}[seed%4], func(t float64) (float64, float64) {
			level := size * math.Mod(math.Floor(t/tread), levels)
			return 9e4*(1+0.5*level) + 3*d.NormFloat64(), 12e4*(1+level) + 3*d.NormFloat64()
		}))
		r.always(t, 1, 120, "nothing good", nothingGood)
		r.always(t, 6, 120, "probe off", because(contracts.ReasonProbeOff))
	})
}

func TestRepeatedOrCoarseSamplesOfAPulseAreNoJumps(t *testing.T) {
	pulse := newDice(0).sinus(steady(60))
	for name, light := range map[string]func(t float64) (float64, float64){
		"repeated": func(t float64) (float64, float64) {
			depth := 0.04 * pulse(math.Floor(25*t)/25)
			return 9e4 * (1 - 0.6*depth), 12e4 * (1 - depth)
		},
		"coarse": func(t float64) (float64, float64) {
			return math.Round(900 * (1 - 0.006*pulse(t))), math.Round(700 * (1 - 0.01*pulse(t)))
		},
	} {
		run(t, sample(100, light)).always(t, 1, 120, "no probe off in "+name+" samples", func(v contracts.Vitals) bool {
			return v.Reason != contracts.ReasonProbeOff
		})
	}
}
