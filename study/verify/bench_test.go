package verify

import (
	"context"
	"errors"
	"flag"
	"io"
	"os"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"plethora/alarms"
	"plethora/contracts"
	"plethora/internal/probe"
	"plethora/internal/report"
)

var html = flag.String("html", "", "write the report of the stages to this file")

// offlineResults is the whole bench, run once for all tests.
var offlineResults = sync.OnceValues(func() ([]checked, *bench) {
	b := newBench()
	return checkAll(context.Background(), benchClauses, b), b
})

func TestTheStagesPass(t *testing.T) {
	t.Parallel()
	all, b := offlineResults()
	if b.err != nil {
		t.Fatal(b.err)
	}
	for _, c := range all {
		if c.Outcome != report.Passed {
			t.Errorf("%s %s. %s", c.Clause, c.Name, c.Measured)
		}
	}
	var text, page strings.Builder
	r := assemble(all, nil, b.responses)
	if err := errors.Join(r.Write(&text, "text"), r.Write(io.Discard, "json"), r.Write(&page, "html")); err != nil {
		t.Fatal(err)
	}
	if !strings.Contains(r.Verdict, "cannot assess accuracy on people") || !strings.Contains(page.String(), "A brief dip") {
		t.Error("the report lacks its notice or its plots")
	}
	if *html != "" {
		t.Log(&text, os.WriteFile(*html, []byte(page.String()), 0o600))
	}
}

// defect makes a bench whose stages or alarms break a rule.
type defect func(*bench)

// inVitals alters what the stages give to the alarms. Each bed gets its own function.
func inVitals(fresh func() func(*contracts.Vitals)) defect {
	return func(b *bench) {
		b.stages = func(profiles probe.Set) stages {
			working, alter := newStages(profiles), fresh()
			return func(f *contracts.Frame, r *contracts.Reading) bool {
				ok := working(f, r)
				for i := range r.Vitals {
					alter(&r.Vitals[i])
				}
				return ok
			}
		}
	}
}

func always(alter func(*contracts.Vitals)) defect {
	return inVitals(func() func(*contracts.Vitals) { return alter })
}

// repeatsLastValue passes the last good values for new ones.
var repeatsLastValue = inVitals(func() func(*contracts.Vitals) {
	var last contracts.Vitals
	return func(v *contracts.Vitals) {
		if v.SpO2.Quality == contracts.Good && v.Pulse.Quality == contracts.Good {
			last = *v
		} else if last.Second > 0 {
			last.Second = v.Second
			*v = last
		}
	}
})

// brokenUnit is the real alarm unit, with a clock that runs slow or with other faults.
type brokenUnit struct {
	*alarms.Unit
	slow    float64
	forgets bool
	ignores contracts.Action
	alter   func(*contracts.Status)
}

func (u brokenUnit) at(now alarms.Now) alarms.Now {
	return nowAt(time.Duration(float64(now.Elapsed) * (1 - u.slow)))
}

func (u brokenUnit) Tick(now alarms.Now)                        { u.Unit.Tick(u.at(now)) }
func (u brokenUnit) Health(now alarms.Now, h *contracts.Health) { u.Unit.Health(u.at(now), h) }

func (u brokenUnit) Reading(now alarms.Now, r *contracts.Reading, age time.Duration) {
	u.Unit.Reading(u.at(now), r, age)
}

func (u brokenUnit) Command(now alarms.Now, c *contracts.Command) contracts.Reply {
	if c.Action == u.ignores {
		return contracts.Reply{}
	}
	return u.Unit.Command(u.at(now), c)
}

func (u brokenUnit) Restore(now alarms.Now, saved []byte, ran, off time.Duration) error {
	if u.forgets {
		return nil
	}
	return u.Unit.Restore(now, saved, ran, off)
}

func (u brokenUnit) Statuses(now alarms.Now) []contracts.Status {
	all := u.Unit.Statuses(u.at(now))
	for i := 0; i < len(all) && u.alter != nil; i++ {
		u.alter(&all[i])
	}
	return all
}

func (u brokenUnit) install(b *bench) {
	b.alarms = func(c alarms.Config) (_ alarmUnit, err error) {
		u.Unit, err = alarms.New(c)
		return u, err
	}
}

var allLowPriority = brokenUnit{alter: func(s *contracts.Status) {
	for i := range s.Alarms {
		s.Alarms[i].Priority = contracts.Low
	}
}}

func TestEveryBenchCheckFailsWhenItsRuleIsBroken(t *testing.T) {
	t.Parallel()
	slowClock, mute := brokenUnit{slow: 0.05}, brokenUnit{alter: func(s *contracts.Status) { s.Alarms = nil }}
	tests := []struct {
		check, breach string
		defect        defect
	}{
		{"Calibration curve", "errs by", always(func(v *contracts.Vitals) { v.SpO2.Value -= 1.5 })},
		{"Pulse range", "200/min errs by", always(func(v *contracts.Vitals) { v.Pulse.Value = min(v.Pulse.Value, 180) })},
		{"Breathing rate", "in fibrillation gives a rate", always(func(v *contracts.Vitals) { v.Respiration = contracts.Measure{Value: 15, Quality: contracts.Good} })},
		{"Breathing rate", "does not sound", mute.install},
		{"Low perfusion", "less than half", always(func(v *contracts.Vitals) {
			if v.Perfusion < 0.2 {
				v.SpO2.Quality = contracts.None
			}
		})},
		{"Motion", "SpO2 errs by", always(func(v *contracts.Vitals) { v.SpO2 = contracts.Measure{Value: 97, Quality: contracts.Good} })},
		{"Motion", "too seldom", always(func(v *contracts.Vitals) {
			if v.Second > 20 && v.Second < 80 && v.Second%50 != 0 {
				v.SpO2.Quality = contracts.Questionable
			}
		})},
		{"Arrest in motion", "a value is good", repeatsLastValue},
		{"Arrest in motion", "no high-priority alarm", allLowPriority.install},
		{"Sudden rhythms", "pulse_high does not sound", always(func(v *contracts.Vitals) {
			if v.Pulse.Value > 250 {
				v.Pulse.Value /= 2
			}
		})},
		{"Delays of pulse alarms", "the signal delay", brokenUnit{slow: 0.2}.install},
		{"Interference", "nor a technical alarm", mute.install},
		{"Data update period", "pass for new", repeatsLastValue},
		{"Data update period", "too late", slowClock.install},
		{"Probe faults", "red_open: no lasting technical alarm", repeatsLastValue},
		{"Continuous operation", "the last one's", brokenUnit{ignores: contracts.Discharge}.install},
		{"Limit alarms", "spo2_low does not sound", allLowPriority.install},
		{"Factory limits", "is 84 %", brokenUnit{alter: func(s *contracts.Status) { s.Settings.SpO2Low = min(s.Settings.SpO2Low, 84) }}.install},
		{"Audio pause", "over 2 min", slowClock.install},
		{"Alarm test", "not every priority", allLowPriority.install},
		{"Time at one site", "does not end", brokenUnit{ignores: contracts.MoveProbe}.install},
		{"Power supply", "below medium", allLowPriority.install},
		{"Short power cut", "the settings changed", brokenUnit{forgets: true}.install},
		{"Long power cut", "no alarm", mute.install},
		{"Response time", "no effect", brokenUnit{alter: func(s *contracts.Status) { s.Settings.Averaging = 2 }}.install},
		{"Signal inadequacy", "gives a good value", always(func(v *contracts.Vitals) { v.Pulse.Quality = contracts.Good })},
		{"Signal inadequacy", "held value", func(b *bench) { always(func(v *contracts.Vitals) { v.SpO2.Age = 1 })(b); b.alarmTest() }},
		{"Right, or an alarm", "nor an alarm", func(b *bench) { mute.install(b); b.probeFaults() }},
	}
	untested := slices.Clone(benchClauses)
	for _, test := range tests {
		named := func(c clause[*bench]) bool { return c.name == test.check }
		untested = slices.DeleteFunc(untested, named)
		t.Run(test.check, func(t *testing.T) {
			t.Parallel()
			b := newBench()
			test.defect(b)
			f := benchClauses[slices.IndexFunc(benchClauses, named)].check(b)
			if b.err != nil || !strings.Contains(strings.Join(f.breaches, "\n"), test.breach) {
				t.Errorf("breaches %q, error %v; want %q", f.breaches, b.err, test.breach)
			}
		})
	}
	for _, c := range untested {
		t.Errorf("nothing shows that %s can fail", c.name)
	}
}

func TestOneFailureFailsTheReport(t *testing.T) {
	b := newBench()
	brokenUnit{slow: 0.05}.install(b)
	r := assemble(checkAll(t.Context(), []clause[*bench]{{"1", "Pause", "", (*bench).pause}, {"2", "Test", "", (*bench).alarmTest}}, b), nil, nil)
	if data := r.Data.(*result); r.Outcome != report.Failed || data.Passed || data.Counts[report.Passed] != 1 || !strings.HasPrefix(r.Verdict, "FAILED: 1 Pause.") {
		t.Errorf("%s, %v: %s", r.Outcome, data.Counts, r.Verdict)
	}
}
