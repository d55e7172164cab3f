package verify

import (
	"cmp"
	"fmt"

	"plethora/acquisition/simulator"
	"plethora/contracts"
)

// onset is the second at which a trial's trouble begins, well after the first values.
const onset = 20

// ruleAboveAll looks back over every trial.
func (b *bench) ruleAboveAll() (f finding) {
	total, most := 0, 0
	for _, t := range b.traces {
		unwarned := t.longest(func(m *moment) bool { return !m.off && !m.bed.Standby && !m.right() && !m.alarming() })
		f.require(unwarned <= 30, "%s: %d s with neither right values nor an alarm", t.name, unwarned)
		total, most = total+t.seconds, max(most, unwarned)
	}
	f.require(total > 0, "no trial was run")
	f.say("In %d trials of %d s in all, the longest such time is %d s.", len(b.traces), total, most)
	return f
}

func (b *bench) notCurrent() (f finding) {
	f.row("Preset", "Loss", "Last new value, s after the loss", "Not current, s after that value", "Alarm then")
	slowest := map[string]float64{}
	for _, preset := range []string{"adult", "newborn"} {
		for _, loss := range []struct {
			name string
			c    change
		}{
			{"the source falls silent", change{Fault: simulator.Silent}},
			{"the samples freeze", change{Fault: simulator.Frozen}},
			{"the pulse stops", change{Pulse: new(0.0)}},
			{"noise drowns the pulse", change{Noise: new(20.0)}},
		} {
			t := b.run(trial{name: preset + ", " + loss.name, preset: preset, seconds: onset + 45,
				patient: patient(change{SpO2: new(93.0), Pulse: new(110.0)}, step(onset, 0, loss.c))})
			// The older of the two values decides.
			var spo2, pulse int
			for i, m := range t.at {
				if m.SpO2.Quality != contracts.None && m.SpO2.Age == 0 {
					spo2 = i
				}
				if m.Pulse.Quality != contracts.None && m.Pulse.Age == 0 {
					pulse = i
				}
			}
			last, end := min(spo2, pulse), &t.at[t.seconds]
			stale := t.after(last, func(m *moment) bool { return !m.bed.Current && m.alarming() })
			f.require(t.at[onset].bed.Current, "%s: the bed was not current before", t.name)
			f.require(max(spo2, pulse)-onset <= 10, "%s: values pass for new %d s later", t.name, max(spo2, pulse)-onset)
			f.require(stale <= 30, "%s: not current and alarming too late (%s)", t.name, delay(stale))
			f.require(!end.bed.Current && end.alarming(), "%s: the warning does not last", t.name)
			condition := contracts.Condition("none")
			if stale != never {
				condition = t.at[last+int(stale)].bed.Alarms[0].Condition
			}
			f.row(preset, loss.name, last-onset, figure(stale, 0), condition)
			slowest[preset] = max(slowest[preset], stale)
		}
	}
	f.require(slowest["newborn"] < slowest["adult"], "a newborn's limit is no shorter")
	f.say("Slowest: %s for an adult and %s for a newborn.", delay(slowest["adult"]), delay(slowest["newborn"]))
	return f
}

func (b *bench) probeFaults() (f finding) {
	const mended = onset + 40
	f.row("Fault", "Technical alarm", "Raised after, s", "Good SpO2 for, s", "Recovery, s")
	slowest := 0.0
	for _, fault := range []simulator.Fault{
		simulator.RedOpen, simulator.InfraredOpen, simulator.DetectorOpen, simulator.Shorted,
		simulator.Faulty, simulator.Disconnected, simulator.ProbeOff, simulator.Hot,
	} {
		t := b.run(trial{name: string(fault), seconds: mended + 30,
			patient: patient(change{}, step(onset, 0, change{Fault: fault}), step(mended, 0, change{Fault: simulator.NoFault}))})
		raised := t.after(onset, func(m *moment) bool { return audible(m.technical())(m) })
		good, back := t.count(onset+1, mended, (*moment).spo2Good), t.recovery(mended)
		f.require(t.at[onset].right() && !t.at[onset].alarming(), "%s: not normal before the fault", fault)
		f.require(raised <= 30 && t.at[mended].technical() != "", "%s: no lasting technical alarm within 30 s", fault)
		f.require(t.count(onset+6, mended, (*moment).misleads) == 0, "%s: a wrong value is shown as good", fault)
		f.require(back <= 30 && t.at[t.seconds].technical() == "", "%s: no recovery once mended", fault)
		f.row(fault, cmp.Or(t.at[mended].technical(), "none"), figure(raised, 0), good, figure(back, 0))
		slowest = max(slowest, raised)
	}
	f.say("%d faults. Slowest alarm: %s.", len(f.table)-1, delay(slowest))
	return f
}

func (b *bench) supply() (f finding) {
	priority := func(c contracts.Condition) contracts.Priority {
		t := b.run(trial{name: string(c), seconds: onset, supply: c})
		f.require(t.at[onset].right(), "%s disturbs the values", c)
		return cmp.Or(alarmFor(t.at[onset].unit.Alarms, c).Priority, "no")
	}
	failure, battery := priority(contracts.SupplyFailure), priority(contracts.OnBattery)
	f.require(failure.Rank() >= contracts.Medium.Rank(), "a supply failure is below medium priority")
	f.require(battery == contracts.Low, "running on the battery is not a low priority")
	f.say("A supply failure has %s priority, and a switch to the battery %s priority.", failure, battery)
	return f
}

// powerCut cuts the power to a bed whose every kind of state has been changed.
func (b *bench) powerCut(length int) (before, after, end *moment) {
	const cutAt = 30
	t := b.run(trial{name: fmt.Sprintf("a power cut of %d s", length), seconds: cutAt + length + 30, cutAt: cutAt, cutFor: length,
		commands: map[int]contracts.Command{
			1: {Action: contracts.Admit, Preset: "child", Patient: contracts.Patient{ID: "simulated"}},
			2: {Action: contracts.Configure, Set: map[string]string{"spo2_low": "87", "averaging": "4"}},
			3: {Action: contracts.Pause},
		}})
	return &t.at[cutAt], &t.at[cutAt+length+1], &t.at[t.seconds]
}

func (f *finding) requireUnchanged(before, after *contracts.Status) {
	f.require(before.Settings.SpO2Low == 87 && before.Patient.ID != "" && before.PauseLeft > 0, "the bed could not be set up")
	f.require(after.Settings == before.Settings, "the settings changed")
	f.require(after.Patient == before.Patient && after.Stay == before.Stay && after.Standby == before.Standby, "the patient or the mode changed")
	f.require(after.PauseLeft <= before.PauseLeft, "the pause grew longer")
}

func (b *bench) shortCut() (f finding) {
	before, after, end := b.powerCut(29)
	f.requireUnchanged(&before.bed, &after.bed)
	f.require(after.bed.PauseLeft > 0, "the pause was lost")
	f.require(end.right(), "the values did not return")
	f.say("After a cut of 29 s the low limit is %d %% (%d before), and %.0f s of the pause are left (%.0f before).",
		after.bed.Settings.SpO2Low, before.bed.Settings.SpO2Low, after.bed.PauseLeft, before.bed.PauseLeft)
	return f
}

func (b *bench) longCut() (f finding) {
	before, after, end := b.powerCut(300)
	f.requireUnchanged(&before.bed, &after.bed)
	alarm := alarmFor(end.unit.Alarms, contracts.PowerInterrupted)
	f.require(alarm.Audible, "no alarm sounds")
	f.say("After a cut of 5 min, %s has %s priority.", contracts.PowerInterrupted, cmp.Or(alarm.Priority, "no"))
	return f
}

func (b *bench) siteTime() (f finding) {
	const limit = 90
	short := &contracts.Profile{Name: "short-stay", Curve: []float64{110, -25}, SiteHours: limit / 3600.0}
	t := b.run(trial{name: "time at one site", probe: short, seconds: limit + 30, commands: map[int]contracts.Command{limit + 25: {Action: contracts.MoveProbe}}})
	raised := t.after(0, audible(contracts.SiteTimeExceeded)) - t.after(0, func(m *moment) bool { return m.bed.Current })
	f.require(raised >= limit-1 && raised <= limit+1, "the alarm does not come at the limit")
	f.require(!t.at[t.seconds].alarming(), "moving the probe does not end the alarm")
	f.say("With a limit of %d s, the alarm follows the first value by: %s.", limit, delay(raised))
	return f
}

func (b *bench) continuous() (f finding) {
	const moved, discharged, next = 30, 62, 70
	t := b.run(trial{name: "a moved probe and a new patient", seconds: next + 30,
		patient: patient(change{},
			step(onset, 0, change{Fault: simulator.ProbeOff}), step(moved, 0, change{Fault: simulator.NoFault, Perfusion: new(0.8)}),
			step(discharged-2, 0, change{Fault: simulator.ProbeOff}), step(next, 0, change{Fault: simulator.NoFault, SpO2: new(92.0), Pulse: new(105.0)})),
		commands: map[int]contracts.Command{
			1: {Action: contracts.Configure, Set: map[string]string{"spo2_low": "80"}}, 2: {Action: contracts.Pause}, discharged: {Action: contracts.Discharge},
		}})
	again, first := t.after(moved+1, (*moment).right)+1, t.after(next+1, func(m *moment) bool { return m.right() && m.bed.Current && !m.bed.Standby })+1
	f.require(again <= 30, "no values after the probe is moved")
	f.require(first <= 30 && t.count(next+1, t.seconds, (*moment).misleads) == 0, "the new patient's values are late or wrong")
	end := &t.at[t.seconds].bed
	f.require(end.Stay != t.at[onset].bed.Stay && end.Settings.SpO2Low >= 85 && end.PauseLeft == 0, "the new patient has the last one's stay, limit or pause")
	f.say("Right values after moving the probe: %s; for a new patient: %s.", delay(again), delay(first))
	return f
}
