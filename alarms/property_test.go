package alarms_test

import (
	"flag"
	"math"
	"reflect"
	"slices"
	"strconv"
	"testing"
	"time"

	"pgregory.net/rapid"

	"plethora/alarms"
	"plethora/contracts"
)

// TestProperties holds the promises over random readings, commands and restarts.
// -rapid.seed and -rapid.checks explore further.
func TestProperties(t *testing.T) {
	if seed := flag.Lookup("rapid.seed").Value; seed.String() == "0" {
		if err := seed.Set("80601"); err != nil {
			t.Fatal(err)
		}
	}
	rapid.Check(t, func(t *rapid.T) {
		preset := rapid.SampledFrom([]string{"adult", "ward"}).Draw(t, "preset")
		w := &ward{rig: newRig(t, "ward", alarms.Bed{Name: "A", Preset: preset}, alarms.Bed{Name: "B", Preset: "newborn"}), t: t, beds: map[string]*model{}}
		w.check()
		t.Repeat(map[string]func(*rapid.T){"readings": w.readings, "more readings": w.readings, "command": w.command, "another command": w.command, "cut": w.restart})
		w.checkLog()
	})
}

// ward knows, apart from the unit, what each bed has been sent.
type ward struct {
	*rig
	t     *rapid.T
	clock time.Duration
	beds  map[string]*model
}

type model struct {
	stay    string
	standby bool
	// valid is when a value was last measured, or else when monitoring began.
	valid time.Duration
	seen  bool
}

var bedNames = []string{"A", "B"}

func drawVitals(t *rapid.T) contracts.Vitals {
	v := good(rapid.Float64Range(50, 100).Draw(t, "spo2"), float64(rapid.IntRange(20, 250).Draw(t, "pulse")))
	switch rapid.SampledFrom([]string{"well", "good", "doubtful", "none"}).Draw(t, "signal") {
	case "well":
		v = good(93, 110)
	case "doubtful":
		age := rapid.SampledFrom([]int{0, 0, 3, 40}).Draw(t, "held")
		v.SpO2.Quality, v.Pulse.Quality, v.SpO2.Age, v.Pulse.Age = contracts.Questionable, contracts.Questionable, age, age
	case "none":
		v = contracts.Vitals{Reason: rapid.SampledFrom([]contracts.Reason{
			contracts.ReasonSearching, contracts.ReasonNoPulse, contracts.ReasonProbeOff, contracts.ReasonProbeHot,
			contracts.ReasonProbeFault, contracts.ReasonSourceFault, "not_yet_invented",
		}).Draw(t, "reason")}
	}
	return v
}

func (w *ward) readings(t *rapid.T) {
	m := moment{
		vitals: map[string]contracts.Vitals{},
		age:    rapid.SampledFrom([]time.Duration{0, 0, 0, time.Minute}).Draw(t, "age"),
		dead:   rapid.SampledFrom([][]string{nil, nil, nil, {"filtering"}, services}).Draw(t, "dead"),
	}
	for _, bed := range bedNames {
		if rapid.IntRange(0, 4).Draw(t, "silence") < 4 {
			m.vitals[bed] = drawVitals(t)
		}
	}
	for range rapid.SampledFrom([]int{1, 2, 5, 20, 45}).Draw(t, "seconds") {
		before := w.unit.Statuses(w.now)
		w.clock += time.Second
		w.pass(m)
		w.follow()
		for _, was := range before[1:] {
			v, s, b := m.vitals[was.Bed], w.status(was.Bed), w.beds[was.Bed]
			if m.age > 0 {
				v = contracts.Vitals{}
			}
			if v.SpO2.Quality != contracts.None {
				b.valid, b.seen = max(b.valid, w.clock-time.Duration(v.SpO2.Age)*time.Second), true
				if !s.Standby && v.SpO2.Value <= float64(s.Settings.SpO2Low-10) && !slices.ContainsFunc(s.Alarms, lowSpO2) {
					t.Fatalf("SpO2 %g under a limit of %d is not signalled: %+v", v.SpO2.Value, s.Settings.SpO2Low, s)
				}
			}
			if v.SpO2.Quality != contracts.Good && patientRank(s) < patientRank(was) {
				t.Fatalf("an alarm was cleared without a good signal: %+v became %+v", was.Alarms, s.Alarms)
			}
		}
		w.check()
	}
}

func lowSpO2(a contracts.Alarm) bool {
	return !a.Latched && (a.Condition == contracts.SpO2Low || a.Condition == contracts.SpO2VeryLow)
}

func patientRank(s contracts.Status) (rank int) {
	for _, a := range s.Alarms {
		if a.Condition.Physiological() && !a.Latched {
			rank = max(rank, a.Priority.Rank())
		}
	}
	return rank
}

func (w *ward) command(t *rapid.T) {
	c := contracts.Command{
		Action: rapid.SampledFrom([]contracts.Action{
			contracts.Pause, contracts.Configure, contracts.Acknowledge, contracts.Reset, contracts.Admit, contracts.Resume, contracts.Transfer,
			contracts.Unpause, contracts.TestAlarms, contracts.Identify, contracts.Standby, contracts.Discharge, contracts.MoveProbe, contracts.Receive, "dance",
		}).Draw(t, "action"),
		Bed:     rapid.SampledFrom([]string{"A", "B", "A", "B", "", "Z"}).Draw(t, "bed"),
		ToBed:   rapid.SampledFrom(bedNames).Draw(t, "to"),
		Patient: contracts.Patient{ID: rapid.SampledFrom([]string{"", "1", "2"}).Draw(t, "patient")},
		Set:     map[string]string{},
	}
	for _, r := range rapid.SliceOfN(rapid.SampledFrom(contracts.SettingRanges), 0, 2).Draw(t, "settings") {
		c.Set[r.Key] = strconv.Itoa(rapid.IntRange(r.Lowest, r.Highest+1).Draw(t, r.Key))
	}
	before, logged := w.unit.Statuses(w.now), len(w.log)
	if refusal := w.do(c).Refusal; refusal != nil && (refusal.Why == "" || len(w.log) > logged || !reflect.DeepEqual(before, w.unit.Statuses(w.now))) {
		t.Fatalf("the refusal %q changed something", refusal)
	}
	w.follow()
	w.check()
}

func (w *ward) restart(t *rapid.T) {
	off := rapid.SampledFrom([]time.Duration{0, 3 * time.Second, 25 * time.Second, time.Hour, -time.Hour}).Draw(t, "off")
	before := w.unit.Statuses(w.now)
	w.cut(off)
	w.clock += max(off, 0)
	for _, was := range before[1:] {
		s := w.status(was.Bed)
		if s.Settings != was.Settings || s.Patient != was.Patient || s.Stay != was.Stay || s.Standby != was.Standby || s.Revision != was.Revision {
			t.Fatalf("a restart turned %+v into %+v", was, s)
		}
		if want := max(was.PauseLeft-off.Abs().Seconds(), 0); math.Abs(s.PauseLeft-want) > 1e-6 {
			t.Fatalf("%g s of pause became %g s after %v", was.PauseLeft, s.PauseLeft, off)
		}
		for _, a := range was.Alarms {
			if a.Condition.Physiological() && !slices.ContainsFunc(s.Alarms, func(b contracts.Alarm) bool { return b.ID == a.ID && b.Latched == a.Latched }) {
				t.Fatalf("a restart lost %+v", a)
			}
		}
		// A bed searches anew, and its time for that starts when the unit was last alive.
		b := w.beds[was.Bed]
		b.seen, b.valid = false, w.clock-max(off, 0)
		if off > 30*time.Second {
			b.valid = w.clock
		}
	}
	w.check()
}

// follow notes where monitoring has begun anew.
func (w *ward) follow() {
	for _, s := range w.unit.Statuses(w.now)[1:] {
		if b := w.beds[s.Bed]; b == nil || b.stay != s.Stay || b.standby != s.Standby {
			w.beds[s.Bed] = &model{stay: s.Stay, standby: s.Standby, valid: w.clock}
		}
	}
}

func (w *ward) check() {
	w.follow()
	all := w.unit.Statuses(w.now)
	for _, s := range all[1:] {
		b := w.beds[s.Bed]
		stale := w.clock-b.valid >= time.Duration(s.Settings.NotCurrentAfter)*time.Second
		searching := !b.seen && !stale
		alarming := slices.ContainsFunc(s.Alarms, func(a contracts.Alarm) bool { return !a.Latched && a.Condition != contracts.AlarmTest })
		switch {
		case s.Current && (stale || !b.seen || s.Standby):
			w.t.Fatalf("current, %v after the last value: %+v", w.clock-b.valid, s)
		case !s.Standby && !s.Current && !alarming && !searching:
			w.t.Fatalf("neither current nor alarming, %v after the last value: %+v", w.clock-b.valid, s)
		case s.PauseLeft > 120 || s.Validate() != nil:
			w.t.Fatalf("invalid: %+v", s)
		}
		for _, a := range s.Alarms {
			if a.Condition.Physiological() && !a.Condition.Notice() && !a.Audible && !a.Acknowledged && s.PauseLeft == 0 {
				w.t.Fatalf("nobody silenced %+v", a)
			}
			if a.Condition.Quantity() != nil && !a.Audible && !a.Latched && (a.SoundsIn < 1 || a.SoundsIn > 3600) {
				w.t.Fatalf("the silence of %+v has no end", a)
			}
		}
	}
}

// checkLog holds that the log alone tells which alarms there are, and why.
func (w *ward) checkLog() {
	ids, open := map[string]bool{}, map[string]contracts.Alarm{}
	for _, e := range w.log {
		if ids[e.ID] || e.Validate() != nil {
			w.t.Fatalf("repeated or invalid: %+v", e)
		}
		ids[e.ID] = true
		if e.Alarm == nil {
			continue
		}
		if _, known := open[e.Alarm.ID]; known == (e.Type == contracts.AlarmStarted) || e.Why == "" {
			w.t.Fatalf("out of order, or without a cause: %+v", e)
		}
		open[e.Alarm.ID] = *e.Alarm
		if e.Type == contracts.AlarmEnded || e.Type == contracts.AlarmReset {
			delete(open, e.Alarm.ID)
		}
	}
	for _, s := range w.unit.Statuses(w.now) {
		for _, a := range s.Alarms {
			logged := open[a.ID]
			logged.Why = a.Why // the words of a unit's alarm follow its cause
			if !a.Latched {    // and these follow the patient, with no event
				logged.Worst, logged.Ended, logged.Crossings = a.Worst, a.Ended, a.Crossings
			}
			logged.SoundsIn = a.SoundsIn
			if logged != a {
				w.t.Fatalf("the log has %+v for %+v", logged, a)
			}
			delete(open, a.ID)
		}
	}
	if len(open) > 0 {
		w.t.Fatalf("never ended: %+v", open)
	}
}
