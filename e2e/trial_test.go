package e2e

import (
	"cmp"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"plethora/contracts"
)

const (
	recoveryLimit = 30 * time.Second
	takeoverLimit = 10 * time.Second
	alarmLimit    = 30 * time.Second
)

// A fault breaks something, waits for what should follow, and takes the cause
// away again. What must hold afterwards is the same for all: see [trial.awaitRecovery].
type fault struct {
	name string
	run  func(*trial)
}

// trial is one fault at work.
type trial struct {
	*testing.T
	*deployment
	// began is when the fault was injected.
	began time.Time
	notes []string
}

// TestFaults runs a few faults that the seed picks or, with -all, every one.
func TestFaults(t *testing.T) {
	t.Parallel()
	im, aideBinary := buildImage(t), build(t, "plethora/e2e/internal/aide")
	if !*all {
		faults := slices.Concat(serviceFaults(), busFaults, ambulanceFaults)
		random := rand.New(rand.NewPCG(*seed, 0))
		random.Shuffle(len(faults), func(i, j int) { faults[i], faults[j] = faults[j], faults[i] })
		ready(t, im, aideBinary, extras{}).injectFaults(t, faults[:3])
		return
	}
	for name, faults := range map[string][]fault{"services": serviceFaults(), "bus": busFaults, "ambulance": ambulanceFaults} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			ready(t, im, aideBinary, extras{}).injectFaults(t, faults)
		})
	}
}

func TestClocks(t *testing.T) {
	if !*all {
		t.Skip("it compiles everything again, and so runs only with -all")
	}
	t.Parallel()
	ready(t, buildImage(t, skewable(t)...), build(t, "plethora/e2e/internal/aide"), extras{}).injectFaults(t, clockFaults)
}

// ready returns a deployment that is monitoring, with its settings made.
func ready(t *testing.T, im image, aideBinary string, more extras) *deployment {
	d := deploy(t, im, aideBinary, more)
	await(t, patience, "the first values", func() error { return cmp.Or(d.monitoring(time.Time{}), d.noTechnicalAlarm(time.Time{})) })
	d.judged = time.Now()
	d.makeSettings(t)
	d.traced(t, "")
	return d
}

func (d *deployment) injectFaults(t *testing.T, faults []fault) {
	var met tally
	for _, f := range faults {
		recovered := true
		t.Run(f.name, func(t *testing.T) {
			recovered = false
			tr := &trial{T: t, deployment: d, began: time.Now()}
			f.run(tr)
			tr.awaitRecovery()
			recovered = true
			more := d.judge(t)
			met.physiological, met.technical = met.physiological+more.physiological, met.technical+more.technical
			t.Logf("%s: %s", f.name, strings.Join(tr.notes, "; "))
		})
		if !recovered {
			t.Fatal("the remaining faults need a deployment that works")
		}
	}
	await(t, patience, "a desaturation to be alarmed as one", func() error {
		met.physiological += d.judge(t).physiological
		if met.physiological == 0 {
			return errors.New("none was")
		}
		return nil
	})
	t.Logf("desaturations: %d met their own alarm, and %d a technical one", met.physiological, met.technical)
}

// awaitRecovery waits for the system to recover unaided: every bed monitored with its
// settings, no technical alarm, the record whole, and the HL7 receiver served.
func (t *trial) awaitRecovery() {
	t.Helper()
	causeRemoved := time.Now()
	left := func() time.Duration { return within(recoveryLimit) - time.Since(causeRemoved) }
	await(t.T, left(), "monitoring", func() error { return t.monitoring(causeRemoved) })
	t.note("values", time.Since(causeRemoved))

	runs, upTo, before := t.tap.runsOf(), time.Now(), -1
	await(t.T, left(), "recovery", func() error {
		var received int
		if err := t.call(aide, "GET", "/hl7", "", &received); err != nil {
			return err
		} else if before < 0 {
			before = received
		}
		if received == before {
			return errors.New("the HL7 receiver gets nothing")
		}
		return cmp.Or(t.monitoring(causeRemoved), t.noTechnicalAlarm(causeRemoved), t.settingsIntact(causeRemoved), t.recorded(runs, upTo))
	})
	t.note("recovered", time.Since(causeRemoved))
}

func (t *trial) note(what string, took time.Duration) {
	t.notes = append(t.notes, fmt.Sprintf("%s %.1f s", what, took.Seconds()))
}

// do does something to containers.
func (t *trial) do(action func(*host) error, names ...string) {
	t.Helper()
	t.each(t.T, action, names...)
}

// inject is [trial.do] for the fault itself, whose times count from then.
func (t *trial) inject(action func(*host) error, names ...string) {
	t.Helper()
	t.began = time.Now()
	t.do(action, names...)
}

// alarms waits for a station to sound one of the conditions.
func (t *trial) alarms(station string, conditions ...contracts.Condition) {
	t.Helper()
	await(t.T, within(alarmLimit)-time.Since(t.began), fmt.Sprint(conditions, " at ", station), func() error {
		for _, l := range t.since(station, t.began) {
			for _, found := range l.technical() {
				if found.Audible && slices.Contains(conditions, found.Condition) {
					t.note(string(found.Condition), l.asked.Sub(t.began))
					return nil
				}
			}
		}
		return fmt.Errorf("it shows %+v", t.latest(station, t.began).technical())
	})
}

// awaitBlanked waits for the hospital's station to stop showing the units' values.
func (t *trial) awaitBlanked(units ...string) {
	t.Helper()
	t.awaitBlankedAt("station", units...)
}

func (t *trial) awaitBlankedAt(station string, units ...string) {
	t.Helper()
	await(t.T, within(alarmLimit), "values to be withdrawn", func() error {
		l := t.latest(station, t.began)
		for _, bed := range l.beds {
			if slices.Contains(units, bed.Unit) && (bed.Current || !l.audible(bed.bedID, unmonitored...)) {
				return fmt.Errorf("it shows %+v", bed)
			}
		}
		return l.err
	})
}

// keepUpFor keeps the fault up until so long after it was injected.
func (t *trial) keepUpFor(span time.Duration) { <-time.After(span - time.Since(t.began)) }

// awaitNewAlarm waits for a station to raise a new desaturation's alarm in a unit.
func (t *trial) awaitNewAlarm(station, unit string) {
	t.Helper()
	from, old := time.Now(), map[string]bool{}
	await(t.T, within(cycle), "a desaturation's alarm at "+station, func() error {
		for i, l := range t.since(station, from) {
			for _, bed := range l.beds {
				for _, alarm := range bed.Alarms {
					if bed.Unit != unit || alarm.Condition != contracts.SpO2Low {
						continue
					} else if i == 0 {
						old[alarm.ID] = true
					} else if !old[alarm.ID] && alarm.Audible && bed.Current {
						return nil
					}
				}
			}
		}
		return errors.New("none has started")
	})
}

// traced waits for the OTLP receiver to hold a trace that passes through every
// stage's container in order, with an overrun in the slow one, if one is named.
func (d *deployment) traced(t *testing.T, slow string) {
	t.Helper()
	await(t, patience, "a whole trace", func() error {
		var spans []struct {
			Trace, ID, Parent, Name string
			Overrun                 bool
		}
		if err := d.call(aide, "GET", "/spans", "", &spans); err != nil {
			return err
		}
		parents := map[string]bool{"": true}
		for _, stage := range []string{"acquisition", "filtering", "estimation", "quality", "station"} {
			children := map[string]bool{}
			for _, s := range spans {
				if s.Name == stage && (stage != slow || s.Overrun) && (s.Parent == "" && stage == "acquisition" || parents[s.Trace+s.Parent]) {
					children[s.Trace+s.ID] = true
				}
			}
			parents = children
			if len(parents) == 0 {
				return fmt.Errorf("none of %d spans takes one on to %s", len(spans), stage)
			}
		}
		return nil
	})
}
