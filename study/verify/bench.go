package verify

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	"plethora/acquisition/simulator"
	"plethora/alarms"
	"plethora/contracts"
	"plethora/estimation"
	"plethora/filtering"
	"plethora/internal/probe"
	"plethora/internal/topology"
	"plethora/quality"
)

const (
	unitName, bedName = "verify", "bench"
	tick              = 250 * time.Millisecond
)

// bench runs the stages at full speed, on a simulated clock. What it measures
// is the same on every run.
type bench struct {
	profiles probe.Set
	// stages and alarms make what is tested; the tester's own tests break them.
	stages func(probe.Set) stages
	alarms func(alarms.Config) (alarmUnit, error)
	// traces holds every trial so far, and err the first that could not be run.
	traces []*trace
	err    error
	// responses are Annex GG's figures, once measured.
	responses []response
}

// stages turn one bed's frames into readings.
type stages func(*contracts.Frame, *contracts.Reading) bool

// alarmUnit is [alarms.Unit].
type alarmUnit interface {
	Reading(alarms.Now, *contracts.Reading, time.Duration)
	Health(alarms.Now, *contracts.Health)
	Command(alarms.Now, *contracts.Command) contracts.Reply
	Tick(alarms.Now)
	Statuses(alarms.Now) []contracts.Status
	Save(alarms.Now) ([]byte, error)
	Restore(now alarms.Now, saved []byte, ran, off time.Duration) error
}

func newBench() *bench {
	return &bench{profiles: probe.Builtin(), stages: newStages, alarms: func(c alarms.Config) (alarmUnit, error) { return alarms.New(c) }}
}

func newStages(profiles probe.Set) stages {
	filter, estimator, judge := filtering.New(), estimation.New(), quality.New(profiles)
	wave, estimate := new(contracts.Wave), new(contracts.Estimate)
	return func(f *contracts.Frame, r *contracts.Reading) bool {
		return filter.Step(f, wave) && estimator.Step(wave, estimate) && judge.Step(estimate, r)
	}
}

// trial is one patient in one bed.
type trial struct {
	name     string
	patient  simulator.Config
	seconds  int
	probe    *contracts.Profile
	preset   string
	settings map[string]string
	// commands are given just after a second; supply is reported throughout.
	commands map[int]contracts.Command
	supply   contracts.Condition
	// The power is off from the second cutAt for cutFor seconds.
	cutAt, cutFor int
}

func (b *bench) run(t trial) *trace {
	t.probe = cmp.Or(t.probe, b.profiles[probe.Generic])
	t.patient.Curve = t.probe.Curve
	tr := &trace{trial: t, at: make([]moment, t.seconds+1), refusals: map[int]*contracts.Refusal{}}
	if err := b.play(tr); err != nil && b.err == nil {
		b.err = fmt.Errorf("trial %s: %w", t.name, err)
	}
	b.traces = append(b.traces, tr)
	return tr
}

func (b *bench) play(t *trace) error {
	patient, err := simulator.New(t.patient)
	if err != nil {
		return err
	}
	r := &rig{bench: b, trace: t}
	if err := r.switchOn(nil, 0); err != nil {
		return err
	}
	frame, err := patient.Next()
	var saved []byte
	for elapsed := tick; elapsed <= seconds(t.seconds); elapsed += tick {
		second := int((elapsed + time.Second - 1) / time.Second)
		m, now := &t.at[second], nowAt(elapsed)
		m.off = second > t.cutAt && second <= t.cutAt+t.cutFor
		var light []contracts.Frame
		for ; err == nil && frame.Elapsed() <= elapsed+time.Microsecond; frame, err = patient.Next() {
			light = append(light, frame)
		}
		if err != nil && !errors.Is(err, io.EOF) {
			return err
		}
		m.truth = t.patient.Truth(elapsed)
		if m.off {
			continue
		}
		if saved != nil {
			if err := r.switchOn(saved, elapsed); err != nil {
				return err
			}
			saved = nil
		}
		r.step(now, light, m)
		if elapsed == seconds(second) {
			r.endSecond(now, second)
		}
		if t.cutFor > 0 && elapsed == seconds(t.cutAt) {
			var failed error
			saved, failed = r.unit.Save(now)
			if failed != nil {
				return failed
			}
		}
	}
	return nil
}

// rig is the monitor of one trial. It does for one bed what the services do.
type rig struct {
	*bench
	trace   *trace
	signal  stages
	unit    alarmUnit
	status  contracts.Status
	reading contracts.Reading
	light   contracts.Samples
}

func (r *rig) switchOn(saved []byte, elapsed time.Duration) (err error) {
	t := r.trace
	r.signal = r.stages(probe.Set{t.probe.Name: t.probe})
	r.unit, err = r.alarms(alarms.Config{Name: unitName, Beds: []alarms.Bed{{Name: bedName, Preset: t.preset, Settings: t.settings, Simulated: true}}})
	if err != nil {
		return err
	}
	if saved != nil {
		err = r.unit.Restore(nowAt(elapsed), saved, 0, elapsed-seconds(t.cutAt))
	}
	r.status = r.unit.Statuses(nowAt(elapsed))[1]
	return err
}

func (r *rig) step(now alarms.Now, light []contracts.Frame, m *moment) {
	for _, f := range light {
		f.Bed, f.Stay, f.Averaging, f.Probe = bedName, r.status.Stay, r.status.Settings.Averaging, r.trace.probe.Name
		f.Respiration = r.status.Settings.Respiration == 1
		f.Epoch, f.Captured, f.Device = nowAt(0).Wall, now.Wall, &contracts.Device{Probe: r.trace.probe}
		r.light = append(r.light, f.IR...)
		if r.signal(&f, &r.reading) {
			r.unit.Reading(now, &r.reading, 0)
			for _, v := range r.reading.Vitals {
				m.Vitals = v
			}
		}
	}
	r.unit.Health(now, &contracts.Health{Service: topology.Acquisition, Units: []string{unitName}, Faults: []contracts.Fault{{Condition: r.trace.supply}}})
	r.unit.Tick(now)
}

func (r *rig) endSecond(now alarms.Now, second int) {
	if c, ok := r.trace.commands[second]; ok {
		c.ID, c.Bed, c.By = fmt.Sprint("command-", second), bedName, "verify"
		r.trace.refusals[second] = r.unit.Command(now, &c).Refusal
	}
	m, all := &r.trace.at[second], r.unit.Statuses(now)
	m.unit, m.bed, r.status = all[0], all[1], all[1]
	if len(r.light) > 0 {
		high, low := float64(slices.Max(r.light)), float64(slices.Min(r.light))
		m.modulation = 200 * (high - low) / max(high+low, 1)
	}
	r.light = r.light[:0]
}

func nowAt(elapsed time.Duration) alarms.Now {
	return alarms.Now{Elapsed: elapsed, Wall: contracts.TimeOf(time.Date(2000, 1, 1, 0, 0, 0, 0, time.UTC)).Add(elapsed)}
}

func seconds(n int) time.Duration { return time.Duration(n) * time.Second }
