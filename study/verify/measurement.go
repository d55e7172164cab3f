package verify

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	"gonum.org/v1/gonum/stat"

	"plethora/acquisition/simulator"
	"plethora/contracts"
	"plethora/internal/probe"
	"plethora/internal/report"
)

// A steady trial is scored from settled to steadyEnd, in seconds.
const settled, steadyEnd = 20, 40

func (b *bench) steady(name string, c change, profile *contracts.Profile) *trace {
	return b.run(trial{name: name, patient: patient(c), seconds: steadyEnd, probe: profile})
}

func (b *bench) curve() (f finding) {
	f.row("Probe profile", "Validated on people", "Good, % of time", "Rms error", "Worst error")
	plot := report.Plot{Title: "Error against the profile's own curve", X: "Simulated SpO2, %", Y: "Mean shown − simulated, points"}
	worst := 0.0
	for _, name := range slices.Sorted(maps.Keys(b.profiles)) {
		profile, s := b.profiles[name], new(score)
		line := report.Series{Name: name, Style: report.Line, Colour: len(plot.Series) + 1}
		for spo2 := 70.0; spo2 <= 100; spo2 += 5 {
			spo2 := min(spo2, probe.SpO2(profile, 0.1)) // some curves never quite reach 100
			t := b.steady(fmt.Sprintf("%s at %.0f %%", name, spo2), change{SpO2: &spo2}, profile)
			own := new(score).add(t, settled, steadyEnd)
			f.require(own.share(own.spo2) >= 90, "%s is good %.0f %% of the time", t.name, own.share(own.spo2))
			f.require(own.spo2.worst() <= 1, "%s errs by %.1f", t.name, own.spo2.worst())
			line.Points = append(line.Points, [2]float64{spo2, stat.Mean(own.spo2, nil)})
			s.add(t, settled, steadyEnd)
		}
		f.row(name, map[bool]string{true: "yes", false: "no"}[profile.Validated], figure(s.share(s.spo2), 0), figure(s.spo2.rms(), 2), figure(s.spo2.worst(), 2))
		plot.Series, worst = append(plot.Series, line), max(worst, s.spo2.worst())
	}
	f.plots = append(f.plots, plot)
	f.say("The worst error of %d profiles is %.2f points.", len(b.profiles), worst)
	return f
}

func (b *bench) pulseRange() (f finding) {
	f.row("Pulse, 1/min", "Good, % of time", "Rms error", "Worst error")
	all := new(score)
	for _, pulse := range []float64{probe.PulseClaim.Low, 30, 40, 60, 90, 120, 160, 200, probe.PulseClaim.High} {
		s := new(score)
		for _, dicrotic := range []float64{0.3, 0.7} {
			t := b.steady(fmt.Sprintf("%g/min", pulse), change{Pulse: &pulse, Dicrotic: &dicrotic}, nil)
			s.add(t, settled, steadyEnd)
			all.add(t, settled, steadyEnd)
		}
		f.require(s.share(s.pulse) >= 90, "%g/min is good %.0f %% of the time", pulse, s.share(s.pulse))
		f.require(!(s.pulse.rms() > probe.PulseClaim.Arms), "%g/min errs by %.1f rms", pulse, s.pulse.rms())
		f.row(pulse, figure(s.share(s.pulse), 0), figure(s.pulse.rms(), 2), figure(s.pulse.worst(), 2))
	}
	f.say("The rms difference from the simulator is %s/min.", figure(all.pulse.rms(), 2))
	return f
}

// scoreHeadings name the cells of [score.cells].
var scoreHeadings = []any{"SpO2 good, % of time", "SpO2 rms error", "Pulse good, % of time", "Pulse rms error"}

func (s *score) cells() []any {
	return []any{figure(s.share(s.spo2), 0), figure(s.spo2.rms(), 2), figure(s.share(s.pulse), 0), figure(s.pulse.rms(), 2)}
}

// requireAccuracy holds good values to the standard's limit for SpO2.
func (f *finding) requireAccuracy(name string, s *score) {
	f.require(!(s.spo2.rms() > 4), "%s: SpO2 errs by %.1f rms", name, s.spo2.rms())
	f.require(!(s.pulse.rms() > 5), "%s: the pulse errs by %.1f rms", name, s.pulse.rms())
}

func (b *bench) lowPerfusion() (f finding) {
	f.row(append([]any{"Pulse modulation, %", "With breathing and noise, %"}, scoreHeadings...)...)
	all := new(score)
	for _, perfusion := range []float64{0.3, 0.1, 0.05, 0.03} {
		name, s := fmt.Sprintf("%g %% modulation", perfusion), new(score)
		for _, spo2 := range []float64{97, 90, 75} {
			t := b.steady(name, change{SpO2: &spo2, Perfusion: &perfusion, Breathing: new(2 * perfusion)}, nil)
			s.add(t, settled, steadyEnd)
			all.add(t, settled, steadyEnd)
		}
		f.requireAccuracy(name, s)
		f.require(min(s.share(s.spo2), s.share(s.pulse)) >= 50, "%s is good less than half the time", name)
		f.row(append([]any{perfusion, figure(s.usualModulation(), 3)}, s.cells()...)...)
	}
	f.say("From 0.03 to 0.3 %% modulation, SpO2 is good %.0f %% of the time, with an rms error of %s.", all.share(all.spo2), figure(all.spo2.rms(), 2))
	return f
}

func (b *bench) motion() (f finding) {
	const begin, end, last = 20, 80, 110
	f.row(append([]any{"Motion", "Modulation still, %", "Modulation moving, %"}, scoreHeadings...)...)
	all, slowest := new(score), 0.0
	for _, kind := range []struct {
		name string
		hz   float64
	}{{"Tapping at 2 Hz", 2}, {"Tapping at 3.1 Hz", 3.1}, {"Irregular", 0}} {
		for _, times := range []float64{1, 2, 4} {
			name, still, moving := fmt.Sprintf("%s, %g × the pulse", kind.name, times), new(score), new(score)
			for _, falls := range []float64{0, 18} {
				t := b.run(trial{name: name, seconds: last, patient: patient(change{Perfusion: new(1.0), MotionHz: &kind.hz},
					step(begin, 1, change{Motion: &times}), step(begin+10, 45, change{SpO2: new(97 - falls)}), step(end, 1, change{Motion: new(0.0)}))})
				still.add(t, 1, begin)
				moving.add(t, begin+1, end)
				all.add(t, begin+1, end)
				back := t.recovery(end)
				f.require(back <= 30, "%s: no recovery within 30 s", name)
				slowest = max(slowest, back)
				if falls > 0 && times == 2 && kind.hz != 2 {
					f.plots = append(f.plots, t.plot())
					f.plots[len(f.plots)-1].Title += fmt.Sprintf(", from %d to %d s", begin, end)
				}
			}
			f.requireAccuracy(name, moving)
			f.require(min(moving.share(moving.spo2), moving.share(moving.pulse)) >= 75, "%s is good too seldom", name)
			f.row(append([]any{name, figure(still.usualModulation(), 2), figure(moving.usualModulation(), 2)}, moving.cells()...)...)
		}
	}
	f.say("In motion, SpO2 is good %.0f %% of the time, with an rms error of %s. Slowest recovery: %s.", all.share(all.spo2), figure(all.spo2.rms(), 2), delay(slowest))
	return f
}

// recovery returns how long after the second from the values are right for good.
func (t *trace) recovery(from int) float64 {
	back := never
	for i := len(t.at) - 1; i >= from && t.at[i].right(); i-- {
		back = float64(i - from)
	}
	return back
}

func (b *bench) interference() (f finding) {
	const begin, end, last = 20, 65, 95
	f.row("Interference", "SpO2, %", "Right, s", "With the indicator or blank, s", "Wrong, s", "Technical alarm", "Recovery, s")
	slowest := 0.0
	for _, kind := range []struct {
		name string
		on   change
	}{
		{"50 Hz mains, 5 %", change{Mains: new(5.0)}},
		{"60 Hz mains, 5 %", change{Mains: new(5.0), MainsHz: new(60.0)}},
		{"60 Hz mains, 50 %", change{Mains: new(50.0), MainsHz: new(60.0)}},
		{"Lamp, 30 %", change{Ambient: new(30.0), MainsHz: new(60.0)}},
		{"Lamp, 300 %", change{Ambient: new(300.0)}},
		{"Noise, 0.5 % rms", change{Noise: new(0.5)}},
		{"Noise, 10 % rms", change{Noise: new(10.0)}},
	} {
		for _, spo2 := range []float64{97, 75} {
			t := b.run(trial{name: fmt.Sprintf("%s, at %g %%", kind.name, spo2), seconds: last, settings: map[string]string{"spo2_low": "70"},
				patient: patient(change{SpO2: &spo2}, step(begin, 0, kind.on), step(end, 0, change{Mains: new(0.0), Ambient: new(0.0), Noise: new(0.002)}))})
			right, wrong := t.count(begin+1, end, (*moment).right), t.count(begin+1, last, (*moment).misleads)
			unwarned := t.longest(func(m *moment) bool { return !m.right() && m.technical() == "" })
			back := t.recovery(end)
			f.require(wrong == 0, "%s: a wrong value is shown as good for %d s", t.name, wrong)
			f.require(unwarned <= 30, "%s: %d s with neither right values nor a technical alarm", t.name, unwarned)
			f.require(back <= 30 && t.at[last].technical() == "", "%s: no recovery within 30 s", t.name)
			f.require(t.at[last].bed.Settings == t.at[begin].bed.Settings && !t.at[last].bed.Standby, "%s: the settings or the mode changed", t.name)
			doubtful := t.count(begin+1, end, func(m *moment) bool { return !m.good() })
			f.row(kind.name, spo2, right, doubtful, wrong, cmp.Or(t.at[end].technical(), "none"), figure(back, 0))
			slowest = max(slowest, back)
		}
	}
	f.say("%d exposures of %d s. Slowest recovery: %s.", len(f.table)-1, end-begin, delay(slowest))
	return f
}

func (b *bench) inadequacy() (f finding) {
	const last = 60
	f.row("Signal without a pulse", "Seconds with a good value", "Reason given")
	for _, kind := range []struct {
		name string
		c    change
	}{
		{"Breathing alone", change{Breathing: new(2.0)}},
		{"Noise", change{Noise: new(0.5)}},
		{"Irregular shaking", change{Motion: new(3.0)}},
		{"A flickering lamp", change{Ambient: new(30.0), MainsHz: new(50.6)}},
		{"Darkness", change{Fault: simulator.ProbeOff}},
		{"A saturated converter", change{Fault: simulator.Saturated}},
	} {
		kind.c.Pulse = new(0.0)
		t := b.run(trial{name: kind.name, patient: patient(kind.c), seconds: last})
		good := t.count(1, last, func(m *moment) bool { return m.spo2Good() || m.Pulse.Quality == contracts.Good })
		f.require(good == 0, "%s gives a good value for %d s", kind.name, good)
		f.row(kind.name, good, t.at[last].Reason)
	}
	doubtful := 0
	for _, t := range b.traces {
		for _, m := range t.at {
			held := m.spo2Good() && m.SpO2.Age > 0 || m.Pulse.Quality == contracts.Good && m.Pulse.Age > 0
			f.require(!held, "%s: a held value is shown as good", t.name)
			if m.Second > 0 && !m.good() {
				doubtful++
				f.require(m.Reason != "", "%s: a value is not good, and no reason is given", t.name)
			}
		}
	}
	f.say("%d signals without a pulse; %d seconds of all trials were not good.", len(f.table)-1, doubtful)
	return f
}
