package study

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"time"

	"plethora/acquisition"
	"plethora/acquisition/recording"
	"plethora/alarms"
	"plethora/contracts"
	"plethora/estimation"
	"plethora/filtering"
	"plethora/internal/probe"
	"plethora/quality"
)

// AnalyzeOptions are the choices that a bed would have.
type AnalyzeOptions struct {
	// Probe is the calibration; nil means the generic one.
	Probe *contracts.Profile
	// Preset is a factory preset; empty means the default.
	Preset string
	// Settings override the preset's, by key.
	Settings map[string]string
}

// Resolve returns the settings that the options come to.
func (o AnalyzeOptions) Resolve() (contracts.Settings, error) {
	unit, err := o.unit()
	if err != nil {
		return contracts.Settings{}, err
	}
	return unit.Statuses(alarms.Now{})[1].Settings, nil
}

// analyzedBed names the one bed of an analysis.
const analyzedBed = "recording"

func (o AnalyzeOptions) unit() (*alarms.Unit, error) {
	return alarms.New(alarms.Config{
		Name: "analysis", NonLatching: true,
		Beds: []alarms.Bed{{Name: analyzedBed, Preset: o.Preset, Settings: o.Settings}},
	})
}

// Row is what a bed would show at one whole second.
type Row struct {
	contracts.Vitals
	// At is the time by the recording's own clock, which begins in 1970 if it has none.
	At contracts.Time
	// Alarms are the conditions being signalled, most urgent first.
	Alarms []contracts.Condition
	// Events are what the alarm system logged in this second.
	Events    []contracts.Event
	Simulated bool
	// Finished means that the numbers are an oximeter's own.
	Finished bool
}

// Analyze takes frames through the same state machines as a live bed, on the
// recording's own time, and calls each for every whole second from 0, gaps
// included. No row depends on a later sample. It stops at the first error,
// which comes after all the rows that were good.
func Analyze(r acquisition.Reader, options AnalyzeOptions, each func(Row) error) error {
	settings, err := options.Resolve()
	if err != nil {
		return err
	}
	a := analysis{each: each}
	a.unit, err = options.unit()
	if err != nil {
		return err
	}
	profile := cmp.Or(options.Probe, probe.Builtin()[probe.Generic])
	var (
		filter, estimator, judge = filtering.New(), estimation.New(), quality.New(probe.Set{profile.Name: profile})

		frame    contracts.Frame
		wave     contracts.Wave
		estimate contracts.Estimate
		reading  contracts.Reading
	)
	file, isFile := r.(*recording.Reader)
	for first := true; ; first = false {
		frame, err = r.Next()
		if err != nil {
			break
		}
		frame.Bed, frame.Averaging, frame.Probe = analyzedBed, settings.Averaging, profile.Name
		frame.Respiration = settings.Respiration == 1
		if first {
			device := r.Device()
			if len(frame.IR) > 0 {
				device.Probe = profile
			}
			frame.Device, a.epoch = &device, frame.Epoch
		}
		if err := frame.Validate(); err != nil {
			return fmt.Errorf("the frame at %v: %w", frame.Elapsed(), err)
		}
		if isFile {
			keepCurrent(frame.Reported, settings)
		}
		a.simulated, a.finished = frame.Simulated, frame.Finished
		if filter.Step(&frame, &wave) && estimator.Step(&wave, &estimate) && judge.Step(&estimate, &reading) {
			if err := a.take(&reading); err != nil {
				return err
			}
		}
	}
	if !errors.Is(err, io.EOF) {
		return err
	}
	// A wave that ends in invalid samples is longer than its frames.
	if isFile && !a.finished {
		return a.passGap(int64(file.Describe().Length/time.Second) + 1)
	}
	return nil
}

// keepCurrent lets a file's number stand until its next is due, which is as long
// as the file gives it. The limit on a number's age protects a patient who is
// being watched; in a trend that was saved once a minute, it would only hide half
// the time behind false alarms. A number that is overdue is not current at once.
func keepCurrent(numbers []contracts.Vitals, settings contracts.Settings) {
	oldest := settings.NotCurrentAfter - 1
	for i := range numbers {
		v := &numbers[i]
		v.SpO2.Age, v.Pulse.Age = min(v.SpO2.Age, oldest), min(v.Pulse.Age, oldest)
	}
}

// analysis turns readings into rows.
type analysis struct {
	unit                *alarms.Unit
	each                func(Row) error
	epoch               contracts.Time
	second              int64 // of the next row
	simulated, finished bool
}

func (a *analysis) now(second int64) alarms.Now {
	elapsed := time.Duration(second) * time.Second
	return alarms.Now{Elapsed: elapsed, Wall: a.epoch.Add(elapsed)}
}

func (a *analysis) take(reading *contracts.Reading) error {
	if len(reading.Vitals) == 0 {
		if a.second > 0 {
			a.unit.Reading(a.now(a.second-1), reading, 0)
		}
		return nil
	}
	for i, v := range reading.Vitals {
		if err := a.passGap(v.Second); err != nil {
			return err
		}
		if i == 0 {
			a.unit.Reading(a.now(v.Second), reading, 0)
		}
		if v.Second == a.second {
			if err := a.emit(v); err != nil {
				return err
			}
		}
	}
	return nil
}

// passGap gives the rows before a second, of which nothing is known.
func (a *analysis) passGap(until int64) error {
	for a.second < until {
		v := contracts.Vitals{Second: a.second, Reason: contracts.ReasonGap}
		if a.second == 0 { // no time has passed, so none is missing
			v.Reason = contracts.ReasonSearching
		}
		if err := a.emit(v); err != nil {
			return err
		}
	}
	return nil
}

func (a *analysis) emit(v contracts.Vitals) error {
	a.unit.Tick(a.now(a.second))
	a.second++
	return a.each(Row{Vitals: v, At: a.now(v.Second).Wall, Alarms: a.unit.Conditions(analyzedBed), Events: a.unit.Events(), Simulated: a.simulated, Finished: a.finished})
}
