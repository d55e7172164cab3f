package quality_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"plethora/acquisition/simulator"
	"plethora/contracts"
)

// breathe runs frames on a bed whose breathing rate is measured.
func breathe(t *testing.T, frames []contracts.Frame) result {
	t.Helper()
	for i := range frames {
		frames[i].Respiration = true
	}
	r := run(t, frames)
	for _, v := range r.vitals {
		if (v.Respiration.Quality == contracts.Good) != (v.RespirationReason == "") {
			t.Fatalf("verdict and reason disagree: %+v", v)
		}
	}
	return r
}

func breathes(rate float64) func(contracts.Vitals) bool {
	return func(v contracts.Vitals) bool {
		return v.Respiration.Quality == contracts.Good && math.Abs(v.Respiration.Value-rate) <= 1
	}
}

func noBreathingRate(v contracts.Vitals) bool { return v.Respiration == contracts.Measure{} }

func noNormalRate(v contracts.Vitals) bool {
	return v.Respiration.Quality != contracts.Good && v.Respiration.Value < 8
}

// sleeper is a pleth unlike the simulator's. A breath takes 4 s at most, however
// slow the rate, the vessels have slow waves of their own, and each beat strays.
// The seed chooses how much of each there is.
func sleeper(seed uint64, seconds int, rate func(second float64) float64) (frames []contracts.Frame) {
	const samples = 50
	r := rand.New(rand.NewPCG(seed, 1))
	var waves [12]struct{ hz, phase, size float64 }
	for i := range waves {
		w := &waves[i]
		w.hz, w.phase, w.size = 0.01+0.05*r.Float64(), 2*math.Pi*r.Float64(), r.Float64()/3
		if i%2 == 0 { // Mayer waves, at 4.5 to 7 a minute
			w.hz, w.size = 0.075+0.04*r.Float64(), w.size*float64(seed%3)/2
		}
	}
	type sway struct{ baseline, height, length float64 }
	byVessels := sway{0.3 * r.Float64(), 0.1 * r.Float64(), 0.04 * r.Float64()}
	byBreath := sway{0.1 + 0.2*r.Float64(), 0.1 * r.Float64(), 0.04 * r.Float64()}
	pulse, stray := 55+55*r.Float64(), 0.04*r.Float64()
	phase, length, height, drift, breathPhase := 0.0, 1.0, 1.0, 0.0, 0.0
	for second := range seconds {
		pleth := make(contracts.Samples, samples)
		for i := range pleth {
			at, vessels, breath := float64(second)+float64(i)/samples, 0.0, 0.0
			for _, w := range waves {
				vessels += w.size * math.Sin(2*math.Pi*w.hz*at+w.phase)
			}
			if rate := rate(at); rate > 0 {
				breathPhase = math.Mod(breathPhase+rate/60/samples, 1)
				breath = 1 - math.Cos(2*math.Pi*min(1, breathPhase*max(1, 15/rate)))
			}
			phase += pulse / 60 / samples / length
			if phase >= 1 {
				phase--
				length = 1 + byVessels.length*vessels + byBreath.length*breath + stray/2*r.NormFloat64()
				height = 1 + byVessels.height*vessels + byBreath.height*breath + stray*r.NormFloat64()
			}
			drift += stray / 7 * r.NormFloat64()
			fromPeak, fromEcho := phase-0.25, phase-0.55
			beat := math.Exp(-fromPeak*fromPeak/0.012) + 0.4*math.Exp(-fromEcho*fromEcho/0.02)
			pleth[i] = float32(height*beat + byVessels.baseline*vessels + byBreath.baseline*breath + drift + 0.003*r.NormFloat64())
		}
		frames = append(frames, contracts.Frame{
			Stamp: contracts.Stamp{Bed: "1", Index: int64(second * samples), Count: samples, Rate: samples}, Pleth: pleth,
		})
	}
	return frames
}

func TestBreathingRateFromLightAndFromAPlethOfEitherPolarity(t *testing.T) {
	for _, c := range [][2]float64{{9, 50}, {12, 72}, {20, 60}, {30, 100}, {40, 150}, {25, 200}} {
		rate, pulse := c[0], c[1]
		t.Run(fmt.Sprint(rate, " at ", pulse), func(t *testing.T) {
			frames := simulate(t, config{Change: change{BreathingRate: &rate, Pulse: &pulse}}, 90)
			for _, source := range [][]contracts.Frame{frames, plethOf(frames, 1), plethOf(frames, -1)} {
				breathe(t, source).always(t, 45, 90, "the breathing rate", breathes(rate))
			}
		})
	}
}

func TestBreathingRateOfAFinishedOximeterNeedsItsPleth(t *testing.T) {
	frames := plethOf(simulate(t, config{}, 60), 1)
	for i := range frames {
		f := &frames[i]
		f.Finished = true
		if end := f.Index + f.Count; end%int64(f.Rate) == 0 {
			f.Reported = []contracts.Vitals{{
				Second: end / int64(f.Rate), SpO2: contracts.Measure{Value: 97, Quality: contracts.Good}, Pulse: contracts.Measure{Value: 72, Quality: contracts.Good},
			}}
		}
	}
	breathe(t, frames).always(t, 40, 60, "the breathing rate", breathes(15))
	for i := range frames {
		frames[i].Pleth = nil
	}
	breathe(t, frames).always(t, 1, 60, "no waveform", func(v contracts.Vitals) bool {
		return noBreathingRate(v) && v.RespirationReason == contracts.ReasonNoWaveform
	})
}

func TestNoBreathingRateWhereItCannotBeTrusted(t *testing.T) {
	for name, c := range map[string]change{
		"fibrillation":         {Rhythm: simulator.Fibrillation},
		"slow fibrillation":    {Rhythm: simulator.Fibrillation, Pulse: new(50.0), Breathing: new(1.0)},
		"fast fibrillation":    {Rhythm: simulator.Fibrillation, Pulse: new(150.0), Breathing: new(1.0)},
		"irregular motion":     {Motion: new(2.0)},
		"tapping":              {Motion: new(4.0), MotionHz: new(2.7)},
		"rocking":              {Motion: new(4.0), MotionHz: new(0.3)},
		"above half the pulse": {Pulse: new(60.0), BreathingRate: new(38.0)},
		"just above half":      {Pulse: new(50.0), BreathingRate: new(29.0)},
		"above the range":      {Pulse: new(140.0), BreathingRate: new(48.0)},
		"far above the range":  {Pulse: new(90.0), BreathingRate: new(65.0)},
		"below the range":      {BreathingRate: new(3.5)},
		"no breathing":         {BreathingRate: new(0.0)},
		"no pulse":             {Pulse: new(0.0), Breathing: new(2.0)},
	} {
		t.Run(name, func(t *testing.T) {
			for seed := range uint64(3) {
				breathe(t, simulate(t, config{Seed: seed, Change: c}, 150)).always(t, 1, 150, "no breathing rate", noBreathingRate)
			}
		})
	}
}

func TestVeryFastBreathingIsNotTakenForASlowerRate(t *testing.T) {
	for pulse := 60.0; pulse <= 200; pulse += 20 {
		for rate := 45.0; rate <= min(0.8*pulse, 90); rate += 5 {
			r := breathe(t, simulate(t, config{Change: change{Pulse: &pulse, BreathingRate: &rate}}, 70))
			r.always(t, 1, 70, fmt.Sprint("no rate for ", rate, " at a pulse of ", pulse), noBreathingRate)
		}
	}
}

func TestMotionWithdrawsTheBreathingRateWithinSeconds(t *testing.T) {
	r := breathe(t, simulate(t, config{Script: script(at(60, change{Motion: new(3.0)}), at(80, change{Motion: new(0.0)}))}, 140))
	r.always(t, 40, 60, "the breathing rate", breathes(15))
	r.always(t, 67, 80, "no breathing rate", noBreathingRate)
	r.always(t, 130, 140, "the breathing rate again", breathes(15))
}

func TestNoNormalRateOnceBreathingHasStopped(t *testing.T) {
	for seed := range uint64(24) {
		rate := 12 + float64(seed%5)*3
		r := breathe(t, sleeper(seed, 240, func(second float64) float64 {
			if second >= 90 {
				return 0
			}
			return rate
		}))
		r.mostly(t, 40, 90, 0.5, fmt.Sprint("the rate of sleeper ", seed), breathes(rate))
		r.always(t, 110, 240, fmt.Sprint("no normal rate for sleeper ", seed), noNormalRate)
	}
}

func TestSlowBreathingIsQuestionableAndSeldomItsHarmonic(t *testing.T) {
	shown, normal, seconds := 0, 0, 0
	for seed := range uint64(12) {
		rate := 5.5 + float64(seed%4)/2
		r := breathe(t, sleeper(seed, 240, func(float64) float64 { return rate }))
		for _, v := range r.during(t, 25, 240) {
			seconds++
			if !noNormalRate(v) {
				normal++
			}
			if math.Abs(v.Respiration.Value-rate) < 1 && v.RespirationReason == contracts.ReasonSlowWaves {
				shown++
			}
		}
	}
	if shown < seconds/2 || normal > seconds/50 {
		t.Errorf("of %d seconds, %d show the slow rate and %d a normal one", seconds, shown, normal)
	}
}

func TestBreathingRateIsOffUnlessAskedForAndChangesNothingElse(t *testing.T) {
	frames := simulate(t, config{}, 60)
	off := run(t, frames)
	off.always(t, 1, 60, "no breathing rate", func(v contracts.Vitals) bool {
		return noBreathingRate(v) && v.RespirationReason == ""
	})
	if !slices.EqualFunc(off.vitals, breathe(t, frames).vitals, func(off, on contracts.Vitals) bool {
		on.Respiration, on.RespirationReason = off.Respiration, off.RespirationReason
		return off == on
	}) {
		t.Error("the other values differ")
	}
}

// A stage that starts reads the last 30 s of its input.
func TestBreathingRateIsBackSoonAfterAReplay(t *testing.T) {
	frames := simulate(t, config{}, 120)
	breathe(t, frames[len(frames)/2:]).always(t, 94, 120, "the breathing rate", breathes(15))
}

func TestBreathingRateAllocatesNothingOnceRunning(t *testing.T) {
	frames := simulate(t, config{}, 200)
	for i := range frames {
		frames[i].Respiration = true
	}
	second := loop(frames)
	for range 60 {
		second()
	}
	if n := testing.AllocsPerRun(50, func() { second(); second() }); n != 0 {
		t.Errorf("%g allocations in two seconds", n)
	}
}
