package quality_test

import (
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"plethora/acquisition/simulator"
	"plethora/contracts"
)

func nothingGood(v contracts.Vitals) bool {
	return v.SpO2.Quality != contracts.Good && v.Pulse.Quality != contracts.Good
}

func blank(v contracts.Vitals) bool {
	return v.SpO2 == contracts.Measure{} && v.Pulse == contracts.Measure{}
}

// Each fault lasts from 30 to 70 s. It must be named within its delay, and the
// values must be back within 10 s of its end.
func TestFaultsAreNamedAndRecoveredFrom(t *testing.T) {
	simulated := func(on, off change) []contracts.Frame {
		return simulate(t, config{Script: script(at(30, on), at(70, off))}, 90)
	}
	fault := func(f simulator.Fault) []contracts.Frame {
		return simulated(change{Fault: f}, change{Fault: simulator.NoFault})
	}
	healthy := simulate(t, config{}, 90)
	altered := func(with func(t, red, ir float64) (float64, float64)) []contracts.Frame {
		return alter(healthy, func(t, red, ir float64) (float64, float64) {
			if t < 30 || t >= 70 {
				return red, ir
			}
			return with(t, red, ir)
		})
	}
	flagged := func(reason contracts.Reason) []contracts.Frame {
		return stamped(simulate(t, config{}, 90), 30, 70, func(f *contracts.Frame) { f.Reason = reason })
	}
	ceiling, random := float64(healthy[0].IR[0])*0.992, rand.New(rand.NewPCG(1, 2))
	for name, c := range map[string]struct {
		frames []contracts.Frame
		reason contracts.Reason
		delay  int64
	}{
		"probe off":       {fault(simulator.ProbeOff), contracts.ReasonProbeOff, 2},
		"no light at all": {altered(func(_, _, _ float64) (float64, float64) { return 0, 0 }), contracts.ReasonProbeOff, 1},
		"probe off in a bright room": {altered(func(_, _, _ float64) (float64, float64) {
			return 2e4 + 4*random.NormFloat64(), 3e4 + 4*random.NormFloat64()
		}), contracts.ReasonProbeOff, 5},
		"disconnected":          {fault(simulator.Disconnected), contracts.ReasonProbeDisconnected, 1},
		"red wire open":         {fault(simulator.RedOpen), contracts.ReasonProbeFault, 1},
		"infrared wire open":    {fault(simulator.InfraredOpen), contracts.ReasonProbeFault, 1},
		"emitters shorted":      {fault(simulator.Shorted), contracts.ReasonProbeFault, 1},
		"saturated":             {fault(simulator.Saturated), contracts.ReasonSaturated, 1},
		"undeclared full scale": {altered(func(_, _, _ float64) (float64, float64) { return 262143, 262143 }), contracts.ReasonSaturated, 1},
		"one channel clipped":   {altered(func(_, red, ir float64) (float64, float64) { return red, min(ir, ceiling) }), contracts.ReasonSaturated, 2},
		"frozen":                {fault(simulator.Frozen), contracts.ReasonFrozen, 3},
		"flickering lamp": {altered(func(t, _, _ float64) (float64, float64) {
			lamp := 120 * math.Sin(2*math.Pi*1.3*t)
			return 8000 + lamp + 4*random.NormFloat64(), 9000 + lamp + 4*random.NormFloat64()
		}), contracts.ReasonAmbientLight, 5},
		"steady lamp":                    {altered(func(_, red, ir float64) (float64, float64) { return red + 8e4, ir + 8e4 }), contracts.ReasonAmbientLight, 2},
		"noise":                          {simulated(change{Noise: new(10.0)}, change{Noise: new(0.002)}), contracts.ReasonPoorSignal, 6},
		"ambient light, says the driver": {flagged(contracts.ReasonAmbientLight), contracts.ReasonAmbientLight, 1},
		"wrong rate, says the driver":    {flagged(contracts.ReasonWrongRate), contracts.ReasonWrongRate, 1},
		"hot probe":                      {fault(simulator.Hot), contracts.ReasonProbeHot, 1},
		"mains":                          {simulated(change{Mains: new(15.0), MainsHz: new(60.0)}, change{Mains: new(0.0)}), contracts.ReasonMains, 2},
		"low perfusion": {simulate(t, config{Change: change{Noise: new(0.0005), Breathing: new(0.0)},
			Script: script(at(30, change{Perfusion: new(0.012)}), at(70, change{Perfusion: new(2.0)}))}, 90), contracts.ReasonLowPerfusion, 12},
		"heart stopped": {simulated(change{Pulse: new(0.0)}, change{Pulse: new(72.0)}), contracts.ReasonNoPulse, 7},
		"motion that cannot be told from the pulse": {simulated(change{Motion: new(20.0), VenousDrop: new(0.0)}, change{Motion: new(0.0)}), contracts.ReasonMotion, 6},
	} {
		t.Run(name, func(t *testing.T) {
			r := run(t, c.frames)
			r.always(t, 10, 30, "good values before", reads(97, 72))
			r.always(t, 30+c.delay, 70, "nothing good", nothingGood)
			r.mostly(t, 30+c.delay, 70, 0.9, string(c.reason), because(c.reason))
			r.always(t, 80, 90, "new values after", func(v contracts.Vitals) bool { return v.SpO2.Quality == contracts.Good && v.Pulse.Age == 0 })
			r.always(t, 85, 90, "good values after", reads(97, 72))
		})
	}
}

func TestSearchingComesFirst(t *testing.T) {
	r := run(t, simulate(t, config{}, 12))
	r.always(t, 1, 3, "searching", func(v contracts.Vitals) bool { return blank(v) && v.Reason == contracts.ReasonSearching })
	r.always(t, 6, 12, "values", reads(97, 72))
}

func TestValueIsHeldWithItsAgeAndThenBlanked(t *testing.T) {
	r := run(t, simulate(t, config{Script: script(at(30, change{Fault: simulator.Saturated}))}, 70))
	last := r.during(t, 30, 30)[0]
	r.always(t, 31, 50, "the last values, ageing", func(v contracts.Vitals) bool {
		age := int(v.Second - 30)
		return v.SpO2 == contracts.Measure{Value: last.SpO2.Value, Quality: contracts.Questionable, Age: age} &&
			v.Pulse == contracts.Measure{Value: last.Pulse.Value, Quality: contracts.Questionable, Age: age}
	})
	r.always(t, 51, 70, "no values", blank)
}

func TestNothingIsHeldOnceThePulseOrTheProbeIsGone(t *testing.T) {
	for _, c := range []change{{Pulse: new(0.0)}, {Fault: simulator.ProbeOff}} {
		run(t, simulate(t, config{Script: script(at(30, c))}, 50)).always(t, 37, 50, "no values", blank)
	}
	r := run(t, plethOf(simulate(t, config{Script: script(at(30, change{Pulse: new(0.0)}))}, 50), -1))
	r.always(t, 37, 50, "no pulse in the pleth", because(contracts.ReasonNoPulse))
}

func TestNoPulseIsInvented(t *testing.T) {
	for name, c := range map[string]change{
		"still":          {},
		"fast breathing": {Breathing: new(2.0), BreathingRate: new(34.0)},
		"noise":          {Noise: new(0.1)},
		"shaken":         {Motion: new(5.0)},
		"tapped":         {Motion: new(5.0), MotionHz: new(2.0), SpO2: new(85.0), VenousDrop: new(0.0)},
	} {
		t.Run(name, func(t *testing.T) {
			c.Pulse = new(0.0)
			for seed := range uint64(5) {
				run(t, simulate(t, config{Seed: seed, Change: c}, 200)).always(t, 1, 200, "no values", blank)
			}
		})
	}
}

func TestTappingNeverTakesThePlaceOfAPulseThatStops(t *testing.T) {
	c := config{Script: script(at(20, change{Motion: new(6.0), MotionHz: new(2.0)}), at(50, change{Pulse: new(0.0)}))}
	run(t, simulate(t, c, 300)).always(t, 58, 300, "nothing good", nothingGood)
}

func TestDarknessIsNeverTakenForClipping(t *testing.T) {
	frames := simulate(t, config{Rate: 25, Script: script(at(20, change{Fault: simulator.ProbeOff}))}, 600)
	run(t, frames).always(t, 22, 600, "probe off", because(contracts.ReasonProbeOff))
	run(t, frames[100:]).always(t, 30, 600, "probe off from the start", because(contracts.ReasonProbeOff))
}

func TestGaps(t *testing.T) {
	frames := simulate(t, config{}, 120)
	r := run(t, recut(frames, quarter, func(i int64) bool { return i < 3020 || i >= 3350 }))
	if next := r.during(t, 31, 120)[0]; next.Second != 34 || next.Reason != contracts.ReasonGap || next.Pulse.Age != 4 {
		t.Errorf("after the gap comes %+v", next)
	}
	r.always(t, 41, 120, "values", reads(97, 72))

	short := run(t, recut(frames, quarter, func(i int64) bool { return i%100 >= 4 && i%100 < 97 }))
	short.always(t, 10, 119, "the rate through short gaps", reads(97, 72))
	if len(short.vitals) < 119 {
		t.Errorf("short gaps left %d seconds of 120", len(short.vitals))
	}
	run(t, recut(frames, quarter, func(i int64) bool { return i%5 > 0 })).always(t, 1, 119, "gaps", because(contracts.ReasonGap))
}

func TestGainStepCostsOneSecond(t *testing.T) {
	for _, gains := range [][2]float64{{1.5, 1}, {1, 0.6}, {1.03, 1.03}, {2, 2}} {
		r := run(t, alter(simulate(t, config{}, 50), func(t, red, ir float64) (float64, float64) {
			if t < 30.4 {
				return red, ir
			}
			return red * gains[0], ir * gains[1]
		}))
		r.always(t, 31, 31, "a gain step", because(contracts.ReasonGainStep))
		r.always(t, 32, 50, "undisturbed values", reads(97, 72))
	}
}

func TestExchangedWavelengthsWarnButDeepDesaturationIsGood(t *testing.T) {
	swapped := run(t, alter(simulate(t, config{}, 30), func(_, red, ir float64) (float64, float64) { return ir, red }))
	swapped.always(t, 10, 30, "the number as measured, with a warning", func(v contracts.Vitals) bool {
		return v.Reason == contracts.ReasonImplausibleRatio && v.Pulse.Quality == contracts.Good &&
			v.SpO2.Quality == contracts.Questionable && v.SpO2.Age == 0 && math.Abs(v.Ratio-1/0.52) < 0.05
	})
	run(t, simulate(t, config{Script: script(at(20, change{SpO2: new(58.0)}))}, 50)).always(t, 32, 50, "58 %", reads(58, 72))
	// Shock or recovery may change the perfusion at the same moment.
	for _, perfusion := range []float64{0.5, 3, 6} {
		c := config{Script: script(at(20, change{SpO2: new(75.0), Perfusion: &perfusion}))}
		run(t, simulate(t, c, 50)).always(t, 35, 50, "75 %", reads(75, 72))
	}
}

func TestSampleRateThatIsNotTheDeclaredOne(t *testing.T) {
	slow := stamped(simulate(t, config{}, 60), 0, 60, func(f *contracts.Frame) { f.Captured = f.Epoch.Add(2 * f.Elapsed()) })
	run(t, slow).always(t, 22, 60, "no new pulse rate", func(v contracts.Vitals) bool {
		return v.Reason == contracts.ReasonWrongRate && nothingGood(v) && (v.Pulse.Quality == contracts.None || v.Pulse.Age > 0)
	})
	jump := stamped(simulate(t, config{}, 60), 25, 60, func(f *contracts.Frame) { f.Captured += 3600e6 })
	run(t, jump).always(t, 10, 60, "values despite a jump of the clock", reads(97, 72))
}

func TestProbeProfileIsChosenByTheStamp(t *testing.T) {
	frames := simulate(t, config{Change: change{SpO2: new(92.5)}}, 40) // R = 0.7
	stamped(frames, 20, 30, func(f *contracts.Frame) { f.Probe = "maxim-an6845" })
	r := run(t, stamped(frames, 30, 40, func(f *contracts.Frame) { f.Probe = "mystery" }))
	r.always(t, 21, 30, "the other curve", func(v contracts.Vitals) bool { return good(v) && math.Abs(v.SpO2.Value-89.2) < 0.5 })
	r.always(t, 31, 40, "no SpO2, and why", func(v contracts.Vitals) bool {
		return v.SpO2 == contracts.Measure{} && v.Pulse.Quality == contracts.Good && strings.Contains(v.Detail, "mystery")
	})
}

func TestNewStayInheritsNothing(t *testing.T) {
	r := run(t, stamped(simulate(t, config{}, 40), 20.5, 40, func(f *contracts.Frame) { f.Stay = "next" }))
	r.always(t, 21, 23, "no values", blank)
	r.always(t, 28, 40, "values", reads(97, 72))
}
