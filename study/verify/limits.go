package verify

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"plethora/contracts"
)

var (
	// presets differ in their delays. The ward's are the adult's.
	presets    = []string{"adult", "child", "newborn"}
	allPresets = append(slices.Clone(presets), "ward")
)

func (b *bench) limitAlarms() (f finding) {
	f.row("Condition", "Preset", "Change over 5 s", "Priority", "Sounds after, s")
	var low contracts.Priority
	for _, c := range []struct {
		condition    contracts.Condition
		preset, name string
		to           change
	}{
		{contracts.SpO2Low, "adult", "SpO2 93 to 86 %", change{SpO2: new(86.0)}},
		{contracts.SpO2VeryLow, "adult", "SpO2 93 to 72 %", change{SpO2: new(72.0)}},
		{contracts.SpO2High, "newborn", "SpO2 93 to 99 %", change{SpO2: new(99.0)}},
		{contracts.PulseLow, "adult", "pulse 110 to 42", change{Pulse: new(42.0)}},
		{contracts.PulseHigh, "adult", "pulse 110 to 135", change{Pulse: new(135.0)}},
		{contracts.PulseLost, "adult", "the pulse fades away", change{Perfusion: new(0.0)}},
	} {
		const begin = 40
		t := b.run(trial{name: c.name, preset: c.preset, seconds: begin + 45, patient: patient(change{SpO2: new(93.0), Pulse: new(110.0)}, step(begin, 5, c.to))})
		raised, priority := t.after(begin, audible(c.condition)), alarmFor(t.at[t.seconds].bed.Alarms, c.condition).Priority
		f.require(t.count(1, begin, (*moment).alarming) == 0, "%s: an alarm while all was within the limits", c.name)
		f.require(raised != never && priority.Rank() >= contracts.Medium.Rank(), "%s does not sound with at least medium priority", c.condition)
		f.row(c.condition, c.preset, c.name, cmp.Or(priority, "none"), figure(raised, 0))
		if c.condition == contracts.SpO2Low {
			low = priority
		}
	}
	f.say("%d conditions were tried. Low SpO2 has %s priority.", len(f.table)-1, cmp.Or(low, "no"))
	return f
}

func (b *bench) factoryLimits() (f finding) {
	var limits []string
	for _, preset := range allPresets {
		t := b.run(trial{name: "the limits of " + preset, preset: preset, seconds: 4, commands: map[int]contracts.Command{
			2: {Action: contracts.Configure, Set: map[string]string{"spo2_low": "80"}},
			3: {Action: contracts.Configure, Set: map[string]string{"spo2_low": "92", "spo2_high": "91"}},
		}})
		factory := t.at[1].bed.Settings.SpO2Low
		f.require(factory >= 85, "the %s preset's low limit is %d %%", preset, factory)
		f.require(t.at[2].bed.Settings.SpO2Low == 80, "an operator cannot lower the limit")
		f.require(t.refusals[3] != nil && t.at[4].bed.Settings == t.at[2].bed.Settings, "a low limit above the high one is taken")
		limits = append(limits, fmt.Sprintf("%s %d %%", preset, factory))
	}
	f.say("The factory's low limits: %s.", strings.Join(limits, ", "))
	return f
}

func (b *bench) pause() (f finding) {
	const paused = 40
	low, commands := change{SpO2: new(86.0)}, map[int]contracts.Command{paused: {Action: contracts.Pause}}
	t := b.run(trial{name: "a pause", seconds: paused + 150, patient: patient(low), commands: commands})
	length := t.after(paused, audible(contracts.SpO2Low))
	hidden := t.count(paused, t.seconds, func(m *moment) bool { return alarmFor(m.bed.Alarms, contracts.SpO2Low).ID == "" })
	f.require(audible(contracts.SpO2Low)(&t.at[paused-1]) && length > 0, "the pause silenced nothing")
	f.require(length <= 120, "the pause lasts over 2 min")
	f.require(hidden == 0, "the alarm is not shown during the pause")

	worse := b.run(trial{name: "a fall during a pause", seconds: paused + 40, commands: commands, patient: patient(low, step(paused+5, 5, change{SpO2: new(70.0)}))})
	breaks := worse.after(paused+5, audible(contracts.SpO2VeryLow))
	f.require(breaks != never, "a worse condition stays silent")
	f.say("The sound returns after: %s. A fall to 70 %% during the pause sounds after: %s.", delay(length), delay(breaks))
	return f
}

func (b *bench) alarmTest() (f finding) {
	t := b.run(trial{name: "the alarm test", seconds: 60, commands: map[int]contracts.Command{onset: {Action: contracts.TestAlarms}}})
	var heard []contracts.Priority
	for _, m := range t.at {
		if a := alarmFor(m.bed.Alarms, contracts.AlarmTest); a.Audible {
			heard = append(heard, a.Priority)
		}
	}
	length := len(heard)
	heard = slices.Compact(heard)
	f.require(slices.Equal(heard, []contracts.Priority{contracts.Low, contracts.Medium, contracts.High}), "not every priority is signalled")
	f.require(!t.at[t.seconds].alarming(), "the test does not end")
	f.say("In %d s, the test signals these priorities: %s.", length, strings.Trim(fmt.Sprint(heard), "[]"))
	return f
}
