package verify

import (
	"fmt"

	"plethora/acquisition/simulator"
	"plethora/contracts"
)

// arrest stops the heart in a vehicle that goes on shaking the probe.
func (b *bench) arrest() (f finding) {
	const moving, stops, grace, last = 20, 50, 10, 130
	f.row("Motion", "Last good value, s after the arrest", "High-priority alarm, s after it")
	slowest := 0.0
	for _, kind := range []struct {
		name string
		c    change
	}{
		{"None", change{Motion: new(0.0)}},
		{"Irregular", change{Motion: new(2.0)}},
		{"Tapping at 1.8 Hz", change{Motion: new(2.0), MotionHz: new(1.8)}},
		{"Tapping at 3 Hz", change{Motion: new(1.0), MotionHz: new(3.0)}},
	} {
		t := b.run(trial{name: "arrest, motion: " + kind.name, seconds: last, patient: patient(change{}, step(moving, 0, kind.c), step(stops, 0, change{Pulse: new(0.0)}))})
		lastGood := 0
		for i := stops; i <= last; i++ {
			if m := &t.at[i]; m.spo2Good() || m.Pulse.Quality == contracts.Good {
				lastGood = i - stops
			}
		}
		high := t.after(stops, func(m *moment) bool { return m.sounds(contracts.High) })
		f.require(lastGood <= grace, "%s: a value is good %d s later", t.name, lastGood)
		f.require(high <= 60+grace, "%s: no high-priority alarm within a minute", t.name)
		f.row(kind.name, lastGood, figure(high, 0))
		slowest = max(slowest, high)
	}
	f.say("The slowest high-priority alarm came %s after the heart stopped.", delay(slowest))
	return f
}

// rhythms changes the heart's rate or rhythm at a stroke, as a real one can.
func (b *bench) rhythms() (f finding) {
	const changes, grace, last = 30, 15, 90
	f.row("Change", "Seconds with a wrong good value", "Alarm due", "Sounds after, s")
	for _, kind := range []struct {
		name, preset string
		from         float64
		to           change
		due          contracts.Condition
	}{
		{"To 180/min", "adult", 72, change{Pulse: new(180.0)}, contracts.PulseHigh},
		{"To 35/min", "adult", 72, change{Pulse: new(35.0)}, contracts.PulseLow},
		{"A newborn, to 280/min", "newborn", 150, change{Pulse: new(280.0)}, contracts.PulseHigh},
		{"Early, weak beats", "adult", 72, change{Rhythm: simulator.Ectopic}, ""},
	} {
		t := b.run(trial{name: kind.name, preset: kind.preset, seconds: last, patient: patient(change{SpO2: new(93.0), Pulse: &kind.from}, step(changes, 0, kind.to))})
		wrong := t.count(changes+grace, last, (*moment).misleads)
		f.require(wrong == 0, "%s: a wrong value is shown as good for %d s", t.name, wrong)
		if kind.due == "" {
			f.require(t.count(1, last, (*moment).alarming) == 0, "%s: a false alarm", t.name)
			f.row(kind.name, wrong, "none", "-")
			continue
		}
		after := t.after(changes, audible(kind.due))
		f.require(after <= 30, "%s: %s does not sound within 30 s", t.name, kind.due)
		f.row(kind.name, wrong, kind.due, figure(after, 0))
	}
	f.say("%d changes were followed.", len(f.table)-1)
	return f
}

// pulseDelays is Annex GG's ramp for the pulse rate: 2/min a second, to 10/min beyond a limit.
func (b *bench) pulseDelays() (f finding) {
	f.row("Preset", "Limit", "Averaging, s", "Condition delay, s", "Signal delay, s")
	slowest := 0.0
	lowest, highest := averagingRange()
	for _, preset := range allPresets {
		s := b.run(trial{name: preset, preset: preset, seconds: 1}).at[1].bed.Settings
		for _, limit := range []struct {
			name        string
			due         contracts.Condition
			level, sign float64
		}{{"low", contracts.PulseLow, float64(s.PulseLow), -1}, {"high", contracts.PulseHigh, float64(s.PulseHigh), 1}} {
			for _, averaging := range []int{lowest, s.Averaging, highest} {
				t := b.run(trial{
					name: fmt.Sprintf("%s, %s pulse, averaging %d s", preset, limit.name, averaging), preset: preset,
					settings: map[string]string{"averaging": fmt.Sprint(averaging)}, seconds: changeStart + 40 + s.AlarmDelay,
					patient: patient(change{SpO2: new(93.0), Pulse: new(limit.level - 20*limit.sign)}, step(changeStart, 15, change{Pulse: new(limit.level + 10*limit.sign)})),
				})
				const crosses = changeStart + 10
				condition := t.after(crosses, func(m *moment) bool {
					return m.Pulse.Quality != contracts.None && (m.Pulse.Value-limit.level)*limit.sign > 0
				})
				signal := t.after(crosses, audible(limit.due)) - condition
				f.require(condition <= float64(averaging+5), "%s: the condition delay is %s", t.name, delay(condition))
				f.require(signal >= 0 && signal <= float64(s.AlarmDelay), "%s: the signal delay is %s", t.name, delay(signal))
				f.row(preset, limit.name, averaging, figure(condition, 0), figure(signal, 0))
				slowest = max(slowest, condition+signal)
			}
		}
	}
	f.say("The slowest alarm sounds %s after the pulse crosses its limit.", delay(slowest))
	return f
}
