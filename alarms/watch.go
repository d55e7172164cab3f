package alarms

import (
	"cmp"
	"fmt"
	"time"

	"plethora/contracts"
	"plethora/internal/timing"
)

const (
	// probeOffSeconds of "probe off" in a row raise that alarm.
	probeOffSeconds = 2
	// probeWellSeconds without a complaint end a probe's alarm, even before a value has come.
	probeWellSeconds = 3
	// An unmonitored patient's alarm becomes medium, then high, after so many
	// times the bed's limit for data that is not current.
	escalateMedium, escalateHigh = 2, 6
)

// watch is what a bed's readings have shown since monitoring began.
type watch struct {
	// Heard is when the source last sent anything. It and the times in SpO2 and
	// Pulse start when monitoring does, which gives the first search its time.
	Heard   time.Duration `json:"heard"`
	SpO2    freshness     `json:"spo2"`
	Pulse   freshness     `json:"pulse"`
	Current bool          `json:"current,omitempty"`
	// Probe is the condition of the probe, if something is wrong with it.
	Probe contracts.Condition `json:"probe,omitempty"`
	// HadPulse means that this placing of the probe has given a good pulse.
	HadPulse   bool `json:"had_pulse,omitempty"`
	BatteryLow bool `json:"battery_low,omitempty"`

	excursions [limitCount]excursion
	contact    contact
	// foundValues says that the first search has found values.
	foundValues bool
	// reason and detail are the latest, and reason has held for reasonSeconds.
	reason        contracts.Reason
	detail        string
	reasonSeconds int
	// pulseSeconds counts the seconds in a row with a new pulse, and troubleFree
	// those without a complaint about the probe.
	pulseSeconds, troubleFree int
	pulseGood                 bool
	batteryAt                 time.Duration
}

// freshness holds when a value was last measured at all, and last measured well.
type freshness struct {
	Valid time.Duration `json:"valid"`
	Good  time.Duration `json:"good"`
}

func newWatch(clock time.Duration) watch {
	return watch{Heard: clock, SpO2: freshness{clock, clock}, Pulse: freshness{clock, clock}}
}

func (f *freshness) observe(at time.Duration, m contracts.Measure) {
	measured := at - seconds(min(m.Age, 3600))
	if m.Quality != contracts.None {
		f.Valid = max(f.Valid, measured)
	}
	if m.Quality == contracts.Good {
		f.Good = max(f.Good, measured)
	}
}

// pulseIndicator is the measure that shows a pulse: a source without a rate has only its SpO2.
func pulseIndicator(v *contracts.Vitals) contracts.Measure {
	if v.SpO2Only {
		return v.SpO2
	}
	return v.Pulse
}

// observe takes vitals that were measured at one time and arrived at another.
func (w *watch) observe(at, arrived time.Duration, v *contracts.Vitals) {
	spo2, pulse := v.SpO2, pulseIndicator(v)
	if v.PulseOnly {
		spo2 = pulse
	}
	w.SpO2.observe(at, spo2)
	w.Pulse.observe(at, pulse)
	w.foundValues = w.foundValues || spo2.Quality != contracts.None && pulse.Quality != contracts.None
	w.pulseSeconds = streak(w.pulseSeconds, pulse.Quality != contracts.None && pulse.Age == 0)
	w.pulseGood = pulse.Quality == contracts.Good
	w.HadPulse = w.HadPulse || w.pulseGood

	w.reasonSeconds = streak(w.reasonSeconds, v.Reason == w.reason)
	w.reason, w.detail, w.reasonSeconds = v.Reason, v.Detail, max(w.reasonSeconds, 1)
	if v.Reason == contracts.ReasonSourceFault {
		return
	}
	w.Heard = arrived
	if v.BatteryLow {
		w.batteryAt = at
	}
	w.BatteryLow = v.BatteryLow || w.BatteryLow && at-w.batteryAt < batteryHold

	trouble := probeTrouble(v.Reason)
	w.troubleFree = streak(w.troubleFree, trouble == "")
	switch {
	case trouble == "" && (w.pulseSeconds > 0 || w.troubleFree >= probeWellSeconds):
		w.Probe = ""
	case trouble == "", trouble == contracts.ProbeOff && w.reasonSeconds < probeOffSeconds:
	default:
		w.Probe = trouble
		w.HadPulse = w.HadPulse && trouble == contracts.ProbeHot
	}
	if w.probeOn() {
		w.contact.extend(arrived)
	}
}

func probeTrouble(r contracts.Reason) contracts.Condition {
	switch r {
	case contracts.ReasonProbeOff:
		return contracts.ProbeOff
	case contracts.ReasonProbeDisconnected:
		return contracts.ProbeDisconnected
	case contracts.ReasonProbeFault:
		return contracts.ProbeFault
	case contracts.ReasonProbeHot:
		return contracts.ProbeHot
	default:
		return ""
	}
}

func (w *watch) silent(clock time.Duration) bool { return clock-w.Heard >= timing.SourceSilent }

// reviewSignal keeps at most one alarm for why the patient is not well monitored.
func (b *bed) reviewSignal() {
	clock, limit := b.unit.clock, seconds(b.Settings.NotCurrentAfter)
	unmonitored := clock - min(b.SpO2.Valid, b.Pulse.Valid)
	if current := b.foundValues && unmonitored < limit; current != b.Current {
		b.Current = current
		b.unit.version++
	}
	var old *alarm
	var patient contracts.Priority
	for _, a := range b.Alarms {
		if aboutSignal(a.Condition) {
			old = a
		} else if a.Condition.Physiological() && !a.Condition.Notice() && !a.Latched {
			patient = higher(patient, a.Priority)
		}
	}
	condition := b.signalCondition(unmonitored >= limit)
	if old != nil && old.Condition != condition {
		why := "the cause has gone"
		if condition != "" {
			why = infoOf(condition).text + " takes its place"
		}
		b.end(contracts.AlarmEnded, old, "", why)
	}
	if condition == "" {
		return
	}

	priority, risesAt := b.escalation(unmonitored)
	why, covered := "the patient is still not monitored", patient == "" && b.unit.system.covers(condition)
	switch {
	case b.active(contracts.PulseLost) != nil && b.Probe == "" && !b.silent(clock):
		priority, covered = contracts.Low, true // the lost pulse sounds for it
	case patient.Rank() > priority.Rank() && condition != contracts.PoorSignal:
		priority, why = patient, "the signal was lost during an alarm of that priority"
	}
	a, causes := old, b.signalCauses(old)
	if old != nil && old.Condition == condition {
		a.covered = covered
		b.escalate(a, priority, why)
		if a.silenced() || a.hasNewCause(causes) {
			b.noteCauses(a, causes, b.explain(condition))
		}
	} else {
		a = newAlarm(condition, b.explain(condition))
		a.Priority, a.covered, a.Causes = priority, covered, causes
		if old != nil {
			a.continues(&old.Alarm)
			if old.Condition == contracts.PoorSignal || old.hasNewCause(causes) {
				old = nil // losing the values altogether is news too
			}
		}
		b.raise(a, old)
	}
	a.risesAt = risesAt[a.Priority.Rank()]
}

// escalation returns the priority of a bed that has been unmonitored for so long, and
// by rank, when an alarm will leave each priority. Nobody is at risk in an empty bed.
func (b *bed) escalation(unmonitored time.Duration) (priority contracts.Priority, risesAt [4]time.Duration) {
	if !b.mayHavePatient() || unmonitored < seconds(probeOffSeconds) {
		return contracts.Low, risesAt
	}
	clock, limit := b.unit.clock, seconds(b.Settings.NotCurrentAfter)
	medium, high := clock-unmonitored+escalateMedium*limit, clock-unmonitored+escalateHigh*limit
	risesAt[contracts.Low.Rank()], risesAt[contracts.Medium.Rank()] = medium, high
	switch {
	case clock >= high:
		return contracts.High, risesAt
	case clock >= medium:
		return contracts.Medium, risesAt
	default:
		return contracts.Low, risesAt
	}
}

// signalCauses says what must be put right: the source, the probe or the signal. The
// search that follows a repair is still a part of the last alarm's trouble.
func (b *bed) signalCauses(last *alarm) []string {
	cause := contracts.PoorSignal
	switch {
	case b.silent(b.unit.clock):
		cause = contracts.SourceSilent
	case b.Probe != "":
		cause = b.Probe
	case last != nil && (b.reasonSeconds < probeWellSeconds || b.reason == contracts.ReasonSearching):
		return last.Causes
	}
	return []string{string(cause)}
}

func aboutSignal(c contracts.Condition) bool {
	switch c {
	case contracts.ProbeOff, contracts.ProbeDisconnected, contracts.ProbeFault, contracts.ProbeHot,
		contracts.SourceSilent, contracts.DataNotCurrent, contracts.PoorSignal:
		return true
	default:
		return false
	}
}

// signalCondition picks the condition that best names the trouble, if any.
func (b *bed) signalCondition(stale bool) contracts.Condition {
	silent, lost := b.silent(b.unit.clock), b.active(contracts.PulseLost)
	switch {
	case silent && stale:
		return contracts.DataNotCurrent
	case silent:
		return contracts.SourceSilent
	case b.Probe != "":
		return b.Probe
	case lost != nil && !lost.Unexplained:
		return ""
	case stale:
		return contracts.DataNotCurrent
	case b.unit.clock-min(b.SpO2.Good, b.Pulse.Good) >= seconds(b.Settings.NotCurrentAfter):
		return contracts.PoorSignal
	}
	return ""
}

func (b *bed) explain(c contracts.Condition) string {
	cause := b.givenCause()
	if b.silent(b.unit.clock) && b.reason != contracts.ReasonSourceFault {
		cause = cmp.Or(b.unit.system.silenceCause(), "the source sends nothing")
	}
	switch c {
	case contracts.DataNotCurrent:
		return fmt.Sprintf("no new valid value for %d s: %s", b.Settings.NotCurrentAfter, cause)
	case contracts.PoorSignal:
		return fmt.Sprintf("only doubtful values for %d s: %s", b.Settings.NotCurrentAfter, cause)
	case contracts.SourceSilent:
		return fmt.Sprintf("no reading for %g s: %s", timing.SourceSilent.Seconds(), cause)
	default:
		return cmp.Or(b.detail, "the signal shows: "+words(c))
	}
}
