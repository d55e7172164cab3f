package quality_test

import (
	"fmt"
	"math"
	"testing"

	"plethora/contracts"
	"plethora/quality"
)

// judged gives quality a steady, clean pulse whose evidence is edited, and returns each second's verdict.
func judged(seconds int64, edit func(*contracts.Evidence)) (r result) {
	judge := quality.New(probes)
	for second := range seconds {
		e := contracts.Evidence{
			Light: contracts.Light{Second: second + 1, IR: 12e4, Red: 9e4, Noise: 0.002}, Span: int(min(second+1, 10)), Activity: 5,
			Pulse: 72, Score: 1.08, Overtones: 0.4, Evenness: 0.9, Height: 2, Ratio: 0.52, RatioError: 0.01, Tracked: true,
		}
		edit(&e)
		in := contracts.Estimate{Stamp: contracts.Stamp{Bed: "bed", Index: second, Count: 1, Rate: 1}, Seconds: []contracts.Evidence{e}}
		var out contracts.Reading
		judge.Step(&in, &out)
		r.vitals = append(r.vitals, out.Vitals...)
	}
	return r
}

// Each edit lasts from 21 s on. A value with an age is one that is held.
func TestEachLimitOnEvidence(t *testing.T) {
	type evidence = contracts.Evidence
	const good, doubtful, held = "good", "questionable", "held"
	for name, c := range map[string]struct {
		edit        func(*evidence)
		spo2, pulse string
	}{
		"R just certain enough":   {func(e *evidence) { e.RatioError = 0.099 }, good, good},
		"R uncertain":             {func(e *evidence) { e.RatioError = 0.101 }, doubtful, good},
		"R nearly useless":        {func(e *evidence) { e.RatioError = 0.199 }, doubtful, good},
		"R useless":               {func(e *evidence) { e.RatioError = 0.201 }, held, good},
		"R of a deep fall":        {func(e *evidence) { e.Ratio = 2.39 }, good, good},
		"R too high":              {func(e *evidence) { e.Ratio = 2.41 }, doubtful, good},
		"R low":                   {func(e *evidence) { e.Ratio = 0.21 }, good, good},
		"R too low":               {func(e *evidence) { e.Ratio = 0.19 }, doubtful, good},
		"a faint pulse":           {func(e *evidence) { e.Height = 0.021 }, good, good},
		"too faint a pulse":       {func(e *evidence) { e.Height = 0.019 }, doubtful, doubtful},
		"faint and uneven":        {func(e *evidence) { e.Height, e.Evenness = 0.09, 0.24 }, good, doubtful},
		"hum":                     {func(e *evidence) { e.Hum = 7.9 }, good, good},
		"loud hum":                {func(e *evidence) { e.Hum = 8.1 }, doubtful, doubtful},
		"a doubtful count":        {func(e *evidence) { e.Moving, e.PulseError = true, 28 }, good, good},
		"too doubtful a count":    {func(e *evidence) { e.Moving, e.PulseError = true, 29 }, good, doubtful},
		"a disturbed pulse":       {func(e *evidence) { e.Score = 0.9 }, good, good},
		"a disturbed sine":        {func(e *evidence) { e.Score, e.Overtones = 0.87, 0 }, good, doubtful},
		"a score that shows none": {func(e *evidence) { e.Score = 0.77 }, held, held},
	} {
		t.Run(name, func(t *testing.T) {
			verdict := func(m contracts.Measure) string {
				if m.Age > 0 {
					return held
				}
				return m.Quality.String()
			}
			judged(25, func(e *evidence) {
				if e.Second > 20 {
					c.edit(e)
				}
			}).always(t, 22, 25, c.spo2+" and "+c.pulse, func(v contracts.Vitals) bool {
				return verdict(v.SpO2) == c.spo2 && verdict(v.Pulse) == c.pulse
			})
		})
	}
}

// The first release's estimation takes an artefact for the pulse. It is met during an upgrade.
func TestUntrackedEvidenceIsGoodOnlyUntilItMovesOrLeaps(t *testing.T) {
	for name, event := range map[string]func(*contracts.Evidence){
		"motion":            func(e *contracts.Evidence) { e.Moving = e.Second < 25 },
		"a sine in a pleth": func(e *contracts.Evidence) { e.IR, e.Red, e.Overtones = 0, 0, 0.05 },
		"a low score":       func(e *contracts.Evidence) { e.Score = 0.96 },
		"a leap of rate":    func(e *contracts.Evidence) { e.Pulse = 36 },
		"a leap of ratio":   func(e *contracts.Evidence) { e.Ratio = 0.72 },
	} {
		t.Run(name, func(t *testing.T) {
			r := judged(90, func(e *contracts.Evidence) {
				e.Tracked = e.Second > 70
				if e.Second > 20 {
					event(e)
				}
			})
			r.always(t, 8, 20, "good values", reads(97, 72))
			r.always(t, 21, 70, "nothing good", nothingGood)
			r.always(t, 75, 90, "good values once they are tracked", good)
		})
	}
}

// firstGood returns the first second after 30 at which a rate near pulse is good.
func firstGood(t *testing.T, pulse float64, edit func(*contracts.Evidence)) int64 {
	t.Helper()
	for _, v := range judged(70, func(e *contracts.Evidence) {
		if e.Second > 30 {
			edit(e)
		}
	}).during(t, 31, 70) {
		if v.Pulse.Quality == contracts.Good && math.Abs(v.Pulse.Value-pulse) < 3 {
			return v.Second
		}
	}
	return 0
}

func TestHowLongANewRateTakesToBeBelieved(t *testing.T) {
	for name, c := range map[string]struct {
		pulse float64
		edit  func(*contracts.Evidence)
		want  int64
	}{
		"a clean leap":      {92, func(e *contracts.Evidence) { e.Pulse = 92 }, 34},
		"a disturbed leap":  {92, func(e *contracts.Evidence) { e.Pulse, e.Score = 92, 0.94 }, 35},
		"a leap in motion":  {92, func(e *contracts.Evidence) { e.Pulse, e.Score, e.Moving = 92, 0.94, true }, 37},
		"slow and not sure": {44, func(e *contracts.Evidence) { e.Pulse, e.Score = 44, 0.93 }, 0},
		"after no pulse": {72, func(e *contracts.Evidence) {
			e.Score = 0.9
			if e.Second <= 35 {
				e.Pulse, e.Score, e.Activity = 0, 0, 0.1
			}
		}, 37},
	} {
		if got := firstGood(t, c.pulse, c.edit); got != c.want {
			t.Errorf("%s: first good at %d s, want %d", name, got, c.want)
		}
	}
}

func TestALampIsNamedOnceItShiftsTheRatioByAPoint(t *testing.T) {
	for lamp, want := range map[float32]contracts.Reason{13e3: "", 17e3: contracts.ReasonAmbientLight} {
		judged(30, func(e *contracts.Evidence) {
			if e.Second == 20 {
				e.Reason = contracts.ReasonGainStep
			}
			if e.Second >= 20 {
				e.IR, e.Red = e.IR+lamp, e.Red+lamp
			}
		}).always(t, 21, 30, fmt.Sprintf("%q with a lamp of %g", want, lamp), because(want))
	}
}
