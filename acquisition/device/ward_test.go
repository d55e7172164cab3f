package device

import (
	"math"
	"strings"
	"testing"
	"time"

	"plethora/acquisition/simulator"
	"plethora/contracts"
	"plethora/estimation"
	"plethora/filtering"
	"plethora/internal/probe"
	"plethora/quality"
)

// ward passes frames through the real stages, and keeps what they show.
type ward struct {
	t         *testing.T
	filter    *filtering.Filter
	estimator *estimation.Estimator
	judge     *quality.Judge
	frames    []contracts.Frame
	shown     []shown
	second    int64 // the next that a finished frame must report
}

type shown struct {
	at float64 // seconds since the test began
	contracts.Vitals
}

func newWard(t *testing.T) *ward {
	return &ward{t: t, filter: filtering.New(), estimator: estimation.New(), judge: quality.New(probe.Builtin())}
}

// take also holds every frame to the contract.
func (w *ward) take(at time.Duration, frames ...contracts.Frame) {
	w.t.Helper()
	for _, f := range frames {
		f.Bed = "1"
		if err := f.Validate(); err != nil || float64(f.Count) > f.Rate {
			w.t.Fatalf("at %v: a bad frame (%v): %+v", at, err, f)
		}
		if n := len(w.frames); n == 0 || w.frames[n-1].Epoch != f.Epoch {
			w.second = 0
		} else if p := w.frames[n-1]; f.Index < p.Index+p.Count || f.Rate != p.Rate || f.Finished != p.Finished || len(f.IR) > 0 != (len(p.IR) > 0) {
			w.t.Fatalf("at %v: %+v cannot follow %+v in one epoch", at, f, p)
		}
		for _, v := range f.Reported {
			if v.Second != w.second {
				w.t.Fatalf("at %v: second %d is reported in place of %d", at, v.Second, w.second)
			}
			w.second++
		}
		w.frames = append(w.frames, f)
		var (
			wave     contracts.Wave
			estimate contracts.Estimate
			reading  contracts.Reading
		)
		if !w.filter.Step(&f, &wave) || !w.estimator.Step(&wave, &estimate) || !w.judge.Step(&estimate, &reading) {
			w.t.Fatalf("at %v: a frame was taken for a repeat", at)
		}
		for _, v := range reading.Vitals {
			w.shown = append(w.shown, shown{at.Seconds(), v})
		}
	}
}

// expect checks every second from one time to another, and that none is left out.
func (w *ward) expect(from, to float64, what string, ok func(contracts.Vitals) bool) {
	w.t.Helper()
	seen := 0
	for _, s := range w.shown {
		if s.at >= from && s.at <= to {
			seen++
			if !ok(s.Vitals) {
				w.t.Errorf("at %g s: want %s, got %+v", s.at, what, s.Vitals)
				return
			}
		}
	}
	if float64(seen) < max(to-from-1, 1) {
		w.t.Errorf("only %d seconds were shown from %g to %g s", seen, from, to)
	}
}

func (w *ward) expectGood(from, to, spo2, pulse float64) {
	w.t.Helper()
	w.expect(from, to, "good and right values", func(v contracts.Vitals) bool {
		return v.Pulse.Quality == contracts.Good && math.Abs(v.Pulse.Value-pulse) <= 4 &&
			(v.PulseOnly || v.SpO2.Quality == contracts.Good && math.Abs(v.SpO2.Value-spo2) <= 2)
	})
}

// expectNone wants no values, for a reason whose detail holds the words.
func (w *ward) expectNone(from, to float64, reason contracts.Reason, words string) {
	w.t.Helper()
	w.expect(from, to, "no values, "+string(reason)+" and "+words, func(v contracts.Vitals) bool {
		return v.SpO2.Quality == contracts.None && v.Pulse.Quality == contracts.None && v.Reason == reason && strings.Contains(v.Detail, words)
	})
}

// expectDoubt wants no good value, for a reason.
func (w *ward) expectDoubt(from, to float64, reason contracts.Reason) {
	w.t.Helper()
	w.expect(from, to, "nothing good, and "+string(reason), func(v contracts.Vitals) bool {
		return v.SpO2.Quality != contracts.Good && v.Pulse.Quality != contracts.Good && v.Reason == reason
	})
}

// missing counts the samples that the gaps within epochs leave out.
func (w *ward) missing() (samples int64) {
	for i := 1; i < len(w.frames); i++ {
		if p, f := w.frames[i-1], w.frames[i]; p.Epoch == f.Epoch {
			samples += f.Index - p.Index - p.Count
		}
	}
	return samples
}

// The course that every driver is taken through.
const unplugAt, replugAt, courseEnd = 105 * time.Second, 115 * time.Second, 145 * time.Second

var course = []simulator.Step{
	{At: 25 * time.Second, Over: 5 * time.Second, Change: simulator.Change{SpO2: new(80.0)}},
	{At: 55 * time.Second, Over: 10 * time.Second, Change: simulator.Change{SpO2: new(95.0), Pulse: new(140.0)}},
	{At: 90 * time.Second, Change: simulator.Change{Fault: simulator.ProbeOff}},
	{At: 110 * time.Second, Change: simulator.Change{Fault: simulator.NoFault}},
}

func (w *ward) expectCourse() {
	w.t.Helper()
	w.expectGood(18, 25, 97, 72)
	w.expectGood(47, 55, 80, 72) // exchanged channels would go the other way
	w.expectGood(82, 89, 95, 140)
	off := 0
	w.expect(96, 104, "no values with the finger out", func(v contracts.Vitals) bool {
		if v.Reason == contracts.ReasonProbeOff {
			off++
		}
		return v.SpO2.Quality == contracts.None && v.Pulse.Quality == contracts.None
	})
	if off < 6 { // a second of darkness can pass for a clipped one
		w.t.Errorf("only %d of 8 seconds with the finger out say probe_off", off)
	}
	w.expectNone(107, 114, contracts.ReasonSourceFault, "; ")
	w.expectGood(138, 144, 95, 140)
}

// patient is what an emulator has in its probe.
type patient struct {
	config  simulator.Config
	source  *simulator.Patient
	red, ir []float32
	level   float64 // of the first infrared sample
}

// moment is one sample of a patient. Light is 1 at its usual level.
type moment struct {
	index       int
	at          time.Duration
	red, ir     float64
	spo2, pulse int
	out         bool // the finger is
}

func newPatient(t *testing.T, rate float64, script ...simulator.Step) *patient {
	p := &patient{config: simulator.Config{Rate: max(rate, 25), Script: script, Change: simulator.Change{SpO2: new(97.0), Pulse: new(72.0)}}}
	var err error
	if p.source, err = simulator.New(p.config); err != nil {
		t.Fatal(err)
	}
	return p
}

func (p *patient) at(at time.Duration) moment {
	i := int(math.Round(at.Seconds() * p.config.Rate))
	for len(p.ir) <= i {
		f, _ := p.source.Next() // it ends only if scripted to
		p.red, p.ir = append(p.red, f.Red...), append(p.ir, f.IR...)
		p.level = float64(p.ir[0])
	}
	truth := p.config.Truth(at)
	return moment{
		index: i, at: at, red: float64(p.red[i]) / p.level, ir: float64(p.ir[i]) / p.level,
		spo2: int(math.Round(truth.SpO2)), pulse: int(math.Round(truth.Pulse)), out: truth.Fault == simulator.ProbeOff,
	}
}

// pleth is an oximeter's waveform, from 1 to 100.
func (m moment) pleth() int { return min(max(int(50+(1-m.ir)*1500), 1), 100) }

func (m moment) counts() (red, ir int) { return max(int(m.red*120000), 1), max(int(m.ir*120000), 1) }
