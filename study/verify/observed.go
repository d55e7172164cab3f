package verify

import (
	"maps"
	"math"
	"reflect"
	"slices"
	"time"

	"plethora/contracts"
)

// slack is the longest that the tester itself was kept waiting between two
// looks, by a busy computer or by the product. A time may be too long by that much.
func (l *live) slack() (longest time.Duration) {
	for i := 1; i < len(l.snapshots); i++ {
		longest = max(longest, l.snapshots[i].answered.Sub(l.snapshots[i-1].asked))
	}
	return longest
}

// first returns the first look from one on at which a bed shows something, or -1.
func (l *live) first(from int, bed string, shows func(view) bool) int {
	if i := slices.IndexFunc(l.snapshots[max(from, 0):], func(at snapshot) bool { return shows(at.beds[bed]) }); i >= 0 && from >= 0 {
		return from + i
	}
	return -1
}

// begin starts a finding that a trouble of the run would void.
func begin(err error) (f finding) {
	f.require(err == nil, "%v", err)
	return f
}

func (l *live) values() finding {
	f := begin(l.err)
	var spo2, pulse deviations
	for name, truth := range steadyBeds {
		var last view
		for _, at := range l.snapshots {
			if v := at.beds[name]; v.good() {
				last = v
			}
		}
		f.require(last.good(), "bed %s never had good, current values", name)
		if last.good() {
			spo2, pulse = append(spo2, *last.SpO2-truth[0]), append(pulse, *last.Pulse-truth[1])
			f.require(last.Simulated, "simulated values are not marked")
		}
	}
	f.require(spo2.worst() <= 1 && pulse.worst() <= 5, "the station's values are wrong")
	f.say("%d beds ran at once. At the station, the steady ones err by at most %.1f points and %.1f/min.", len(l.beds()), spo2.worst(), pulse.worst())
	return f
}

func (l *live) indicator() finding {
	f := begin(l.err)
	good := l.first(0, "noisy", view.good)
	flagged := l.first(good, "noisy", func(v view) bool { return v.Inadequate != nil && *v.Inadequate })
	back := l.first(flagged, "noisy", view.good)
	f.require(flagged >= 0, "noise does not bring the indicator")
	f.require(back >= 0, "the values do not recover")
	if back >= 0 {
		lasted := l.snapshots[back].answered.Sub(l.snapshots[flagged].answered)
		f.requireWithin(lasted, 35*time.Second, l.slack(), "the recovery takes over 30 s")
		f.say("5 s of noise brought the indicator for %.1f s.", lasted.Seconds())
	}
	return f
}

func (l *live) notCurrent() finding {
	f := begin(l.err)
	var last contracts.Time
	for _, at := range l.snapshots {
		last = max(last, at.beds["silent"].Measured)
	}
	good := l.first(0, "silent", view.good)
	blank := l.first(good, "silent", func(v view) bool { return !v.Current && v.SpO2 == nil && v.Pulse == nil })
	warned := l.first(good, "silent", func(v view) bool {
		return alarmFor(v.Alarms, contracts.SourceSilent).Audible || alarmFor(v.Alarms, contracts.DataNotCurrent).Audible
	})
	stale := l.first(good, "silent", func(v view) bool { return !v.Current && alarmFor(v.Alarms, contracts.DataNotCurrent).Audible })
	f.require(min(blank, warned, stale) >= 0, "the bed never went from current values to blank ones with data_not_current")
	if min(blank, warned, stale) >= 0 {
		since := func(i int) time.Duration { return l.snapshots[i].answered.Sub(last.Time()) }
		f.requireWithin(since(max(blank, warned)), seconds(l.limit), l.slack(), "the station shows it too late")
		f.requireWithin(since(stale), seconds(l.limit)+tick+time.Second, l.slack(), "the station shows it too late")
		f.say("After the last value, the bed is not current at %.1f s and alarming at %.1f s; the alarm becomes data_not_current at %.1f s.",
			since(blank).Seconds(), since(warned).Seconds(), since(stale).Seconds())
	}
	return f
}

func (l *live) delivery() finding {
	f := begin(l.err)
	slowest := time.Duration(0)
	for _, condition := range slices.Sorted(maps.Keys(alarmingBeds)) {
		bed := string(condition)
		i := l.first(0, bed, func(v view) bool { return alarmFor(v.Alarms, condition).Audible })
		f.require(i >= 0, "%s never reached the station", condition)
		if i >= 0 {
			slowest = max(slowest, l.snapshots[i].answered.Sub(alarmFor(l.snapshots[i].beds[bed].Alarms, condition).Since.Time()))
		}
	}
	f.requireWithin(slowest, time.Second, l.slack(), "delivery takes over 1 s")
	f.say("%d alarms reached a client of the station, the slowest within %.2f s; it asked at least every %.2f s.", len(alarmingBeds), slowest.Seconds(), l.slack().Seconds())
	return f
}

func (l *live) operation() finding {
	f, v := begin(l.restart.err), l.restart.before
	f.require(v.Settings.Preset == "child" && v.Settings.SpO2Low == 87 && v.Settings.Averaging == 4 && v.Patient.ID != "", "a change is not shown at once")
	f.require(v.PauseLeft > 0 && v.PauseLeft <= 120, "the pause is missing or over 2 min")
	f.say("The next request gave the preset %s, a low limit of %d %%, averaging of %d s and a pause of %.0f s.", v.Settings.Preset, v.Settings.SpO2Low, v.Settings.Averaging, math.Ceil(v.PauseLeft))
	return f
}

func (l *live) restarted() finding {
	r := &l.restart
	f := begin(r.err)
	f.requireUnchanged(&r.before.Status, &r.after.Status)
	f.require(r.after.PauseLeft > 0, "the pause was lost")
	lost := slices.DeleteFunc(slices.Clone(r.recorded), func(e contracts.Event) bool {
		return slices.ContainsFunc(r.recordedAfter, func(kept contracts.Event) bool { return reflect.DeepEqual(e, kept) })
	})
	f.require(len(r.recorded) > 0 && len(lost) == 0, "the record lost events")
	f.require(r.after.good(), "the values did not return within 30 s")
	f.say("The bus and all services were stopped for %.1f s. Then the low limit was %d %%, %.0f s of the pause were left, the record had %d of its %d events, and values took %.1f s.",
		r.off.Seconds(), r.after.Settings.SpO2Low, r.after.PauseLeft, len(r.recorded)-len(lost), len(r.recorded), r.resumed.Seconds())
	return f
}

func (l *live) lostState() finding {
	r := &l.loss
	f := begin(r.err)
	f.require(r.before.Stay != "" && r.after.Settings == r.before.Settings, "the limits changed")
	f.require(r.after.Stay != r.before.Stay && r.after.Patient == contracts.Patient{}, "the patient is guessed")
	f.require(alarmFor(r.after.Alarms, contracts.PatientsUnconfirmed).Audible, "no alarm asks for a person")
	f.require(r.after.LastHeld != nil && r.after.LastHeld.Patient == r.before.Patient, "the bed does not show whom it last held")
	f.say("The bus's folder was deleted while the system was off. Then the low limit was %d %%, and values took %.1f s.", r.after.Settings.SpO2Low, r.resumed.Seconds())
	return f
}
