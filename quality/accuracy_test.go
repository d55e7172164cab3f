package quality_test

import (
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"testing"
	"time"

	"plethora/acquisition/recording"
	"plethora/acquisition/simulator"
	"plethora/contracts"
	"plethora/internal/testenv"
)

func TestEveryPulseRateAtEverySampleRate(t *testing.T) {
	for _, rate := range []float64{25, 33.3, 62.5, 100, 1000} {
		for _, pulse := range []float64{25, 30, 45, 72, 142, 200, 250} {
			for _, dicrotic := range []float64{0, 0.7} {
				t.Run(fmt.Sprint(rate, "Hz/", pulse, "/dicrotic", dicrotic), func(t *testing.T) {
					r := run(t, simulate(t, config{Rate: rate, Change: change{Pulse: &pulse, Dicrotic: &dicrotic, SpO2: new(92.0)}}, 40))
					r.always(t, 10, 40, "the true values", reads(92, pulse))
				})
			}
		}
	}
}

func TestSuddenChangesOfRateAreNeitherHalvedNorDoubled(t *testing.T) {
	for _, pair := range [][2]float64{{71, 142}, {142, 71}, {60, 180}, {180, 45}, {120, 240}, {240, 120}, {80, 30}, {30, 60}, {40, 220}} {
		t.Run(fmt.Sprint(pair), func(t *testing.T) {
			c := config{Change: change{Pulse: &pair[0], Dicrotic: new(0.5)}, Script: script(at(30, change{Pulse: &pair[1]}))}
			r := run(t, simulate(t, c, 70))
			r.always(t, 45, 70, "the new rate", reads(97, pair[1]))
			r.always(t, 1, 70, "no rate outside the two", func(v contracts.Vitals) bool {
				return !good(v) || v.Pulse.Value > 0.9*slices.Min(pair[:]) && v.Pulse.Value < 1.1*slices.Max(pair[:])
			})
		})
	}
}

func TestIrregularRhythms(t *testing.T) {
	for _, rhythm := range []simulator.Rhythm{simulator.Fibrillation, simulator.Ectopic} {
		for _, pulse := range []float64{55, 90, 140} {
			t.Run(fmt.Sprint(rhythm, pulse), func(t *testing.T) {
				r := run(t, simulate(t, config{Change: change{Pulse: &pulse, Rhythm: rhythm}}, 300))
				r.mostly(t, 10, 300, 0.8, "good values near the mean rate", func(v contracts.Vitals) bool {
					return good(v) && math.Abs(v.Pulse.Value-pulse) < 0.2*pulse && math.Abs(v.SpO2.Value-97) < 1
				})
				r.always(t, 10, 300, "no good rate that is halved or doubled", func(v contracts.Vitals) bool {
					return v.Pulse.Quality != contracts.Good || v.Pulse.Value > 0.6*pulse && v.Pulse.Value < 1.7*pulse
				})
				r.always(t, 15, 300, "a pulse on show", func(v contracts.Vitals) bool { return v.Pulse.Quality != contracts.None })
			})
		}
	}
}

func TestPlethOfEitherPolarityIsShownUpright(t *testing.T) {
	frames := simulate(t, config{Change: change{Dicrotic: new(0.6)}}, 30)
	raw := run(t, frames)
	for _, sign := range []float64{1, -1} {
		r := run(t, plethOf(frames, sign))
		r.always(t, 10, 30, "the pulse rate alone", func(v contracts.Vitals) bool {
			return reads(0, 72)(v) && v.PulseOnly && v.SpO2 == contracts.Measure{} && v.Perfusion == 0
		})
		for i := 10 * contracts.WaveRate; i < len(r.wave); i++ {
			if raw.wave[i] > 0.5 && r.wave[i] <= 0 {
				t.Fatalf("with sign %g, the beat at sample %d points down", sign, i)
			}
		}
	}
}

func TestEachBeatIsEmittedOnceAndPromptly(t *testing.T) {
	for _, pulse := range []float64{30, 72, 150, 240} {
		c := config{Change: change{Pulse: &pulse, Dicrotic: new(0.6)}, Script: script(at(70, change{Pulse: new(0.0)}))}
		r := run(t, simulate(t, c, 90))
		beats := slices.DeleteFunc(slices.Clone(r.beats), func(at float64) bool { return at < 10 || at >= 70 })
		if math.Abs(float64(len(beats))-pulse) > 1+pulse/100 {
			t.Fatalf("%d beats in a minute at %g/min", len(beats), pulse)
		}
		for _, beat := range beats {
			if i := int(math.Round(beat * contracts.WaveRate)); r.wave[i] <= slices.Min(r.wave[i-4:i]) {
				t.Fatalf("at %g/min, the beat at %g s is not on an upstroke", pulse, beat)
			}
		}
		if last := r.beats[len(r.beats)-1]; last > 72 {
			t.Errorf("a beat at %g s, after the heart stopped", last)
		}
	}
}

func TestPerfusionIndexAndWaveArePercentModulation(t *testing.T) {
	for _, perfusion := range []float64{0.1, 1, 10} {
		for _, pulse := range []float64{40, 72, 150} {
			r := run(t, simulate(t, config{Change: change{Pulse: &pulse, Perfusion: &perfusion, Breathing: new(0.0)}}, 30))
			r.always(t, 10, 30, fmt.Sprint("a perfusion index of ", perfusion), func(v contracts.Vitals) bool {
				return math.Abs(v.Perfusion/perfusion-1) < 0.15 && math.Abs(v.Ratio-0.52) < 0.02
			})
			last := r.wave[len(r.wave)-2*contracts.WaveRate:]
			if height := float64(slices.Max(last) - slices.Min(last)); math.Abs(height/perfusion-1) > 0.15 {
				t.Errorf("at %g/min the wave is %.3g high, want %g", pulse, height, perfusion)
			}
		}
	}
}

func TestWeakPulseUnderLargerBreathingIsUnbiased(t *testing.T) {
	for _, spo2 := range []float64{72, 97} {
		for _, pair := range [][2]float64{{50, 12}, {72, 20}, {150, 50}} {
			t.Run(fmt.Sprint(spo2, pair), func(t *testing.T) {
				weak := change{SpO2: &spo2, Pulse: &pair[0], BreathingRate: &pair[1], Perfusion: new(0.03), Breathing: new(0.15), Noise: new(0.004)}
				r := run(t, simulate(t, config{Change: weak}, 200))
				r.always(t, 10, 10, "a first value", func(v contracts.Vitals) bool { return v.SpO2.Quality != contracts.None })
				r.mostly(t, 10, 200, 0.85, "the true values", reads(spo2, pair[0]))
				bias, all := 0.0, r.during(t, 10, 200)
				for _, v := range all {
					bias += (v.SpO2.Value - spo2) / float64(len(all))
				}
				if math.Abs(bias) > 0.75 {
					t.Errorf("SpO2 is off by %.2f on average", bias)
				}
			})
		}
	}
}

func TestDesaturationIsFollowedThroughMotion(t *testing.T) {
	for _, hz := range []float64{0, 0.8, 2, 3.1, 4.5} {
		for _, start := range []int{0, 20} {
			t.Run(fmt.Sprint(hz, "Hz/from", start), func(t *testing.T) {
				c := config{Script: script(
					at(start, change{Motion: new(6.0), MotionHz: &hz}),
					simulator.Step{At: 50 * time.Second, Over: 30 * time.Second, Change: change{SpO2: new(78.0)}},
				)}
				r := run(t, simulate(t, c, 130))
				near := func(spo2 float64) func(contracts.Vitals) bool {
					return func(v contracts.Vitals) bool {
						return good(v) && math.Abs(v.SpO2.Value-spo2) <= 4 && math.Abs(v.Pulse.Value-72) <= 5
					}
				}
				r.mostly(t, 25, 50, 0.8, "97 % in motion", near(97))
				r.mostly(t, 90, 130, 0.8, "78 % in motion", near(78))
				r.mostly(t, 90, 130, 0.8, "a lower signal rating", func(v contracts.Vitals) bool { return v.Signal <= 50 })
			})
		}
	}
}

func TestAveraging(t *testing.T) {
	settles := map[int]int64{2: 6, 4: 8, 0: 12, 16: 20}
	for _, pulse := range []float64{40, 72, 150} {
		took := map[int]int64{}
		for averaging, limit := range settles {
			frames := simulate(t, config{Change: change{SpO2: new(98.0), Pulse: &pulse}, Script: script(at(30, change{SpO2: new(80.0)}))}, 60)
			// The setting arrives while the bed is running.
			r := run(t, stamped(frames, 20, 60, func(f *contracts.Frame) { f.Averaging = averaging }))
			r.always(t, 30+limit, 60, fmt.Sprintf("80 %% with averaging %d", averaging), reads(80, pulse))
			took[averaging] = r.vitals[slices.IndexFunc(r.vitals, reads(80, pulse))].Second
		}
		if took[2] >= took[0] || took[0] >= took[16] {
			t.Errorf("longer averaging is not slower: %v", took)
		}
	}
}

func record(t *testing.T, name string, options recording.Options) result {
	t.Helper()
	reader, err := recording.Open(testenv.Shared(t, name), options)
	if err != nil {
		t.Fatal(err)
	}
	defer reader.Close()
	var frames []contracts.Frame
	for {
		f, err := reader.Next()
		if errors.Is(err, io.EOF) {
			return run(t, frames)
		} else if err != nil {
			t.Fatal(err)
		}
		f.Bed = "bed"
		frames = append(frames, f)
	}
}

func medianRatio(r result) float64 {
	var ratios []float64
	for _, v := range r.vitals {
		if v.SpO2.Quality == contracts.Good {
			ratios = append(ratios, v.Ratio)
		}
	}
	slices.Sort(ratios)
	return ratios[len(ratios)/2]
}

func TestRealRecordingAgreesWithItsOximeter(t *testing.T) {
	const name = "data/files/smartcare.csv"
	r := record(t, name, recording.Options{})
	device := map[int64]float64{}
	for _, v := range record(t, name, recording.Options{Columns: map[string]string{"spo2": "SPO2_PCT", "pulse": "PULSE_BPM"}}).vitals {
		device[v.Second] = v.Pulse.Value
	}
	r.mostly(t, 1, 613, 0.85, "a good pulse", func(v contracts.Vitals) bool { return v.Pulse.Quality == contracts.Good })
	r.mostly(t, 1, 613, 0.95, "the device's pulse", func(v contracts.Vitals) bool {
		return v.Pulse.Quality != contracts.Good || math.Abs(v.Pulse.Value-device[v.Second]) <= 5
	})
	r.always(t, 20, 25, "both values", func(v contracts.Vitals) bool {
		return v.SpO2.Quality != contracts.None && v.Pulse.Quality != contracts.None
	})
	if ratio := medianRatio(r); math.Abs(ratio-0.68) > 0.03 {
		t.Errorf("median R is %g, want about 0.68", ratio)
	}
}

func TestFieldRecordings(t *testing.T) {
	for _, name := range []string{"no-finger-led-hunting.csv", "no-finger-led-stairs.csv"} {
		r := record(t, "data/field/"+name, recording.Options{})
		r.always(t, 1, 600, "nothing good", nothingGood)
		r.always(t, 8, 600, "probe off", because(contracts.ReasonProbeOff))
	}
	record(t, "data/field/bandpassed-pleth.csv", recording.Options{}).always(t, 6, 600, "60/min", reads(0, 60))
	// The runner's ECG gives 84 to 93/min in these seconds.
	r := record(t, "data/field/running.csv", recording.Options{})
	right := func(v contracts.Vitals) bool { return v.Pulse.Value > 80 && v.Pulse.Value < 97 }
	r.always(t, 15, 61, "no wrong pulse", func(v contracts.Vitals) bool { return v.Pulse.Quality != contracts.Good || right(v) })
	r.mostly(t, 15, 61, 0.5, "a good pulse", func(v contracts.Vitals) bool { return v.Pulse.Quality == contracts.Good })
}

func TestRealSensorAt25Hz(t *testing.T) {
	const name = "data/devices/max30102-25hz.csv"
	r := record(t, name, recording.Options{Rate: 25})
	r.mostly(t, 10, 40, 0.9, "about 64/min", func(v contracts.Vitals) bool { return good(v) && math.Abs(v.Pulse.Value-64) <= 5 })
	if ratio := medianRatio(r); math.Abs(ratio-0.4) > 0.08 {
		t.Errorf("median R is %g, want about 0.4", ratio)
	}
	swapped := record(t, name, recording.Options{Rate: 25, Columns: map[string]string{"red": "ir", "ir": "red"}})
	swapped.mostly(t, 12, 35, 0.9, "a warning", because(contracts.ReasonImplausibleRatio))
}
