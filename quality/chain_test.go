package quality_test

import (
	"math"
	"slices"
	"testing"
	"time"

	"plethora/acquisition/simulator"
	"plethora/contracts"
	"plethora/estimation"
	"plethora/filtering"
	"plethora/internal/probe"
	"plethora/quality"
)

// The tests of this package drive all three stages, since a verdict is right or
// wrong only with respect to the light that went in.

type (
	change = simulator.Change
	config = simulator.Config
)

var probes = probe.Builtin()

// chain is the three stages of one bed.
type chain struct {
	filter    *filtering.Filter
	estimator *estimation.Estimator
	judge     *quality.Judge
	wave      contracts.Wave
	estimate  contracts.Estimate
	reading   contracts.Reading
}

func newChain() *chain {
	return &chain{filter: filtering.New(), estimator: estimation.New(), judge: quality.New(probes)}
}

func (c *chain) step(f *contracts.Frame) bool {
	return c.filter.Step(f, &c.wave) && c.estimator.Step(&c.wave, &c.estimate) && c.judge.Step(&c.estimate, &c.reading)
}

// result is all that came out of a chain.
type result struct {
	vitals []contracts.Vitals
	wave   contracts.Samples
	beats  []float64
}

type failer interface {
	Helper()
	Fatalf(string, ...any)
}

// run fails unless every message is valid and every verdict is explained.
func run(t failer, frames []contracts.Frame) (r result) {
	t.Helper()
	c := newChain()
	for i := range frames {
		if !c.step(&frames[i]) {
			continue
		}
		for _, err := range []error{c.wave.Validate(), c.estimate.Validate(), c.reading.Validate()} {
			if err != nil {
				t.Fatalf("frame %d: %v", i, err)
			}
		}
		for _, v := range c.reading.Vitals {
			if good(v) != (v.Reason == "") && !frames[i].Finished {
				t.Fatalf("verdict and reason disagree: %+v", v)
			}
		}
		r.vitals, r.wave, r.beats = append(r.vitals, c.reading.Vitals...), append(r.wave, c.reading.Wave...), append(r.beats, c.reading.Beats...)
	}
	return r
}

func good(v contracts.Vitals) bool {
	return v.Pulse.Quality == contracts.Good && (v.PulseOnly || v.SpO2.Quality == contracts.Good)
}

// during returns the vitals of the seconds from first to last, of which there must be some.
func (r result) during(t *testing.T, first, last int64) []contracts.Vitals {
	t.Helper()
	some := slices.DeleteFunc(slices.Clone(r.vitals), func(v contracts.Vitals) bool { return v.Second < first || v.Second > last })
	if len(some) == 0 {
		t.Fatalf("no vitals from %d to %d s", first, last)
	}
	return some
}

// always fails at the first of those seconds that does not satisfy ok.
func (r result) always(t *testing.T, first, last int64, want string, ok func(contracts.Vitals) bool) {
	t.Helper()
	for _, v := range r.during(t, first, last) {
		if !ok(v) {
			t.Fatalf("want %s from %d to %d s, got %+v", want, first, last, v)
		}
	}
}

// mostly fails if less than a share of those seconds satisfy ok.
func (r result) mostly(t *testing.T, first, last int64, share float64, want string, ok func(contracts.Vitals) bool) {
	t.Helper()
	all := r.during(t, first, last)
	if bad := slices.DeleteFunc(slices.Clone(all), ok); float64(len(bad)) > (1-share)*float64(len(all)) {
		t.Fatalf("want %s; %d of %d seconds fail, such as %+v", want, len(bad), len(all), bad[len(bad)/2])
	}
}

// reads accepts good values within 2 points and 5 % of the given ones.
func reads(spo2, pulse float64) func(contracts.Vitals) bool {
	return func(v contracts.Vitals) bool {
		return good(v) && (v.PulseOnly || math.Abs(v.SpO2.Value-spo2) <= 2) && math.Abs(v.Pulse.Value-pulse) <= max(2, 0.05*pulse)
	}
}

func because(reason contracts.Reason) func(contracts.Vitals) bool {
	return func(v contracts.Vitals) bool { return v.Reason == reason }
}

func simulate(t failer, c config, seconds float64) (frames []contracts.Frame) {
	t.Helper()
	patient, err := simulator.New(c)
	if err != nil {
		t.Fatalf("%v", err)
	}
	for {
		f, err := patient.Next()
		if err != nil {
			t.Fatalf("%v", err)
		}
		if float64(f.Index)/f.Rate >= seconds {
			return frames
		}
		f.Bed = "bed"
		frames = append(frames, f)
	}
}

func at(second int, c change) simulator.Step {
	return simulator.Step{At: time.Duration(second) * time.Second, Change: c}
}

func script(steps ...simulator.Step) []simulator.Step { return steps }

// alter replaces each pair of samples by what with makes of it and its time.
func alter(frames []contracts.Frame, with func(t, red, ir float64) (float64, float64)) []contracts.Frame {
	frames = slices.Clone(frames)
	for i := range frames {
		f := &frames[i]
		f.Red, f.IR, f.FullScale = slices.Clone(f.Red), slices.Clone(f.IR), 0
		for k := range f.IR {
			red, ir := with(float64(f.Index+int64(k))/f.Rate, float64(f.Red[k]), float64(f.IR[k]))
			f.Red[k], f.IR[k] = float32(red), float32(ir)
		}
	}
	return frames
}

// plethOf keeps only the infrared, times sign, as a processed pleth.
func plethOf(frames []contracts.Frame, sign float64) []contracts.Frame {
	frames = alter(frames, func(_, red, ir float64) (float64, float64) { return red, sign * ir })
	for i := range frames {
		frames[i].Pleth, frames[i].Red, frames[i].IR = frames[i].IR, nil, nil
	}
	return frames
}

// stamped edits the frames that start from one second up to another.
func stamped(frames []contracts.Frame, from, to float64, edit func(*contracts.Frame)) []contracts.Frame {
	for i := range frames {
		if t := float64(frames[i].Index) / frames[i].Rate; t >= from && t < to {
			edit(&frames[i])
		}
	}
	return frames
}

// recut cuts raw light into frames of the sizes that size gives, leaving out the
// samples that keep refuses.
func recut(frames []contracts.Frame, size func() int, keep func(index int64) bool) (cut []contracts.Frame) {
	room := 0
	for _, f := range frames {
		for k := range f.IR {
			index := f.Index + int64(k)
			if keep != nil && !keep(index) {
				room = 0
				continue
			}
			if room == 0 {
				room, cut = size(), append(cut, contracts.Frame{Stamp: f.Stamp, FullScale: f.FullScale})
				cut[len(cut)-1].Index, cut[len(cut)-1].Count = index, 0
			}
			last := &cut[len(cut)-1]
			last.Red, last.IR = append(last.Red, f.Red[k]), append(last.IR, f.IR[k])
			last.Count++
			last.Captured = f.Epoch.Add(last.Elapsed())
			room--
		}
	}
	return cut
}

func quarter() int { return 25 }
