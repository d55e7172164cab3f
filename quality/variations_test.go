package quality_test

import (
	"fmt"
	"math"
	"testing"

	"plethora/contracts"
)

// vary runs a test on so many seeds.
func vary(t *testing.T, seeds int, test func(t *testing.T, seed int, d dice)) {
	t.Helper()
	for seed := range seeds {
		t.Run(fmt.Sprint(seed), func(t *testing.T) { test(t, seed, newDice(seed)) })
	}
}

// near accepts good values within the tolerances of the scored sets.
func near(spo2, pulse float64) func(contracts.Vitals) bool {
	return func(v contracts.Vitals) bool { return good(v) && notWrong(spo2, pulse)(v) }
}

// shows accepts new values within them, whatever their verdict.
func shows(spo2, pulse float64) func(contracts.Vitals) bool {
	return func(v contracts.Vitals) bool {
		return v.Pulse.Age == 0 && math.Abs(v.Pulse.Value-pulse) <= 10 && v.SpO2.Age == 0 && math.Abs(v.SpO2.Value-spo2) <= 4
	}
}

func notWrong(spo2, pulse float64) func(contracts.Vitals) bool {
	return func(v contracts.Vitals) bool {
		return (v.SpO2.Quality != contracts.Good || math.Abs(v.SpO2.Value-spo2) <= 4) &&
			(v.Pulse.Quality != contracts.Good || math.Abs(v.Pulse.Value-pulse) <= 10)
	}
}

func TestNoArtefactTakesThePlaceOfAPulseThatStops(t *testing.T) {
	vary(t, 40, func(t *testing.T, seed int, d dice) {
		name, motion := d.artefact(seed)
		begin := []float64{20, 43, 30, 60}[seed%4] // beside the pulse, or after it
		r := run(t, d.light(finger{
			pulse: times(d.sinus(steady(d.between(55, 130))), ramp(1, 0, 40, 41)), spo2: steady(d.between(88, 98)),
			motion: times(motion, ramp(0, d.between(0.4, 1.5), begin, begin+1)), gap: d.between(0.4, 0.9),
		}))
		r.always(t, 53, 120, "nothing good from "+name, nothingGood)
		if begin < 50 {
			r.mostly(t, 55, 120, 0.8, "no pulse under "+name, because(contracts.ReasonNoPulse))
		}
	})
}

func TestAPulseThatReturnsIsShownAtAnyRateAndSaturation(t *testing.T) {
	vary(t, 15, func(t *testing.T, seed int, d dice) {
		_, motion := d.artefact(seed)
		pulse, spo2 := d.between(50, 140), d.between(70, 95)
		before, after := d.sinus(steady(80)), d.sinus(steady(pulse))
		r := run(t, d.light(finger{
			pulse:  func(t float64) float64 { return before(t)*ramp(1, 0, 30, 31)(t) + after(t)*ramp(0, 1, 80, 81)(t) },
			spo2:   ramp(97, spo2, 65, 75),
			motion: times(motion, times(ramp(0, 1, 33, 34), ramp(1, 0, 64, 65))), gap: 0.5,
		}))
		r.always(t, 100, 120, "the new values, be they questionable", shows(spo2, pulse))
	})
}

// A heart may change its rate and its stroke in any way while the saturation falls or recovers.
func TestRealChangesAreNotTakenForArtefact(t *testing.T) {
	vary(t, 60, func(t *testing.T, seed int, d dice) {
		rates := [][2]float64{{75, 190}, {80, 34}, {150, 62}, {200, 80}, {70, 140}}[seed%5]
		from, to := rates[0]*d.between(0.9, 1.1), rates[1]*d.between(0.9, 1.1)
		over, stroke := []float64{0.1, 10}[seed/5%2], []float64{1, 0.4, 2}[seed%3]
		spo2 := [][2]float64{{96, 78}, {80, 96}}[seed/10%2]
		r := run(t, d.light(finger{
			pulse: times(d.sinus(ramp(from, to, 40, 40+over)), ramp(1, stroke, 40, 41+over)),
			spo2:  ramp(spo2[0], spo2[1], 40, 40+d.between(10, 25)),
		}))
		r.always(t, 72, 120, "the new values, be they questionable", shows(spo2[1], to))
		r.always(t, 100, 120, "the new values", near(spo2[1], to))
		r.always(t, 10, 120, "no loss of the pulse", func(v contracts.Vitals) bool { return v.Reason != contracts.ReasonNoPulse })
	})
}

func TestMotionCloseToThePulsesRatioOnEitherSide(t *testing.T) {
	vary(t, 24, func(t *testing.T, seed int, d dice) {
		name, motion := d.artefact(seed % 4)
		pulse, spo2 := d.between(50, 140), d.between(78, 97)
		r := run(t, d.light(finger{
			pulse: d.sinus(steady(pulse)), spo2: steady(spo2),
			motion: times(motion, ramp(0, d.between(1, 4), 20, 21)), gap: d.between(0.06, 0.25) * float64(1-2*(seed/4%2)),
		}))
		r.always(t, 1, 120, "no wrong value in "+name, notWrong(spo2, pulse))
		r.mostly(t, 20, 120, 0.8, "values in "+name, near(spo2, pulse))
	})
}

func TestMotionFromTheVeryStart(t *testing.T) {
	vary(t, 24, func(t *testing.T, seed int, d dice) {
		name, motion := d.artefact(seed % 4)
		pulse, spo2 := d.between(50, 140), d.between(78, 97)
		gap := []float64{0.5, 0.15, -0.15}[seed%3]
		r := run(t, d.light(finger{
			pulse: d.sinus(steady(pulse)), spo2: steady(spo2),
			motion: times(motion, steady(d.between(1, 3))), gap: gap,
		}))
		r.mostly(t, 1, 120, 0.95, "no wrong value in "+name, notWrong(spo2, pulse))
		// Of two steady rhythms, the lower ratio looks arterial. If that is the motion's, the light cannot tell.
		if gap > 0 || name != "tapping" {
			r.mostly(t, 20, 120, 0.8, "values in "+name, near(spo2, pulse))
		}
	})
}

func TestBigeminyIsNeverAGoodHalfRate(t *testing.T) {
	vary(t, 16, func(t *testing.T, seed int, d dice) {
		pulse, coupling, weak := d.between(62, 85), d.between(0.6, 0.72), d.between(0.3, 0.6)
		begin, early := []float64{40, 0}[seed%2], true
		r := run(t, d.light(finger{spo2: steady(96), pulse: d.beats(func(t float64) (float64, float64) {
			if t < begin {
				return 60 / pulse, 1
			}
			early = !early
			if early {
				return (2 - coupling) * 60 / pulse, weak
			}
			return coupling * 60 / pulse, 1
		})}))
		r.always(t, 55, 120, "no wrong value", notWrong(96, pulse))
		r.mostly(t, 55, 120, 0.85, "the whole rate and a good SpO2", func(v contracts.Vitals) bool {
			return v.Pulse.Quality != contracts.None && math.Abs(v.Pulse.Value-pulse) < 10 && v.SpO2.Quality == contracts.Good
		})
	})
}

func TestPlethsAsOtherDevicesShapeThem(t *testing.T) {
	vary(t, 24, func(t *testing.T, seed int, d dice) {
		pulse, corner := d.between(48, 150), d.between(0.5, 1.2)
		beats, rate := d.sinus(steady(pulse)), 100.0
		var slow, slower float64
		shape := []func(float64) float64{
			func(v float64) float64 { // two high-pass filters
				slow += 2 * math.Pi * corner / rate * (v - slow)
				slower += 2 * math.Pi * corner / rate * (v - slow - slower)
				return v - slow - slower
			},
			func(v float64) float64 { return min(v, 0.75) },
			func(v float64) float64 { return math.Round(8 * v) },
		}[seed%3]
		frames := sample(rate, func(t float64) (float64, float64) { return 0, shape(beats(t)) })
		run(t, plethOf(frames, float64(1-2*(seed%2)))).always(t, 12, 120, "the pulse rate", reads(0, pulse))
	})
}

func TestARunnersStepsInAPlethAreNotThePulse(t *testing.T) {
	vary(t, 8, func(t *testing.T, _ int, d dice) {
		pulse, steps, sway := d.between(80, 115), d.between(150, 180), d.band(0.6, 4)
		beats, size := d.sinus(steady(pulse)), ramp(0, d.between(3, 4), 30, 35)
		frames := sample(100, func(t float64) (float64, float64) {
			return 0, beats(t) + size(t)*(math.Sin(2*math.Pi*steps/60*t)/2+0.3*sway(t))
		})
		run(t, plethOf(frames, 1)).always(t, 1, 120, "no wrong rate", notWrong(0, pulse))
	})
}

func TestLightThatOnlyStepsIsNoFinger(t *testing.T) {
	vary(t, 24, func(t *testing.T, seed int, d dice) {
		tread, size, levels := d.between(0.35, 2), d.between(0.005, 0.2), []float64{2, 5, 12}[seed%3]
		rate, level := []float64{25, 50, 100, 200}[seed%4], 0.0
		frames := sample(rate, func(t float64) (float64, float64) {
			level += min(1, 40/rate) * (size*math.Mod(math.Floor(t/tread), levels) - level)
			return 9e4 * (1 + 0.5*level + 0.02*size*d.NormFloat64()), 4e4 * (1 + level + 0.02*size*d.NormFloat64())
		})
		if seed%5 == 0 {
			frames = plethOf(frames, 1)
		}
		r := run(t, frames)
		r.always(t, 1, 120, "nothing good", nothingGood)
		r.mostly(t, 12, 120, 0.8, "probe off", because(contracts.ReasonProbeOff))
	})
}

func TestPulseAboveTheRangeIsShownAsHighAndQuestionable(t *testing.T) {
	for _, rate := range []float64{25, 100} {
		for _, pulse := range []float64{275, 280, 300, 320} {
			t.Run(fmt.Sprint(rate, "Hz/", pulse), func(t *testing.T) {
				c := config{Rate: rate, Change: change{Pulse: new(150.0)}, Script: script(at(30, change{Pulse: &pulse}))}
				run(t, simulate(t, c, 90)).always(t, 42, 90, "a new, questionable rate above the range", func(v contracts.Vitals) bool {
					return v.Pulse.Quality == contracts.Questionable && v.Pulse.Age == 0 && math.Abs(v.Pulse.Value-pulse) < 15
				})
			})
		}
	}
}

// A standby has only the last 30 s of its input to rebuild its state from.
func TestThirtySecondsOfReplayRebuildTheState(t *testing.T) {
	vary(t, 8, func(t *testing.T, seed int, d dice) {
		_, motion := d.artefact(seed % 4)
		pulse, spo2 := d.between(50, 140), d.between(78, 97)
		frames := d.light(finger{
			pulse: d.sinus(steady(pulse)), spo2: steady(spo2),
			motion: times(motion, ramp(0, 2*float64(seed/4), 20, 21)), gap: 0.5,
		})
		run(t, frames[50:]).always(t, 80, 120, "the values at once", near(spo2, pulse))
	})
}
