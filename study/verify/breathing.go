package verify

import (
	"fmt"

	"plethora/acquisition/simulator"
	"plethora/contracts"
)

func (b *bench) breathing() (f finding) {
	const found, end = 50, 70
	f.row("Breaths, 1/min", "Pulse, 1/min", "Good, % of time", "Rms error")
	var all deviations
	for _, c := range []struct{ rate, pulse float64 }{{9, 60}, {15, 72}, {24, 100}, {32, 110}, {40, 115}} {
		t := b.run(trial{name: fmt.Sprintf("%g breaths/min", c.rate), seconds: end, patient: patient(change{BreathingRate: &c.rate, Pulse: &c.pulse})})
		var own deviations
		for _, m := range t.at[found+1:] {
			if m.Respiration.Quality == contracts.Good {
				own = append(own, m.Respiration.Value-c.rate)
			}
		}
		share := 100 * float64(len(own)) / (end - found)
		f.require(share >= 90, "%s is good %.0f %% of the time", t.name, share)
		f.require(!(own.rms() > 1), "%s errs by %.1f rms", t.name, own.rms())
		f.row(c.rate, c.pulse, figure(share, 0), figure(own.rms(), 2))
		all = append(all, own...)
	}

	for _, c := range []trial{
		{name: "breathing in motion", preset: "ward", patient: patient(change{Motion: new(2.0)})},
		{name: "breathing in fibrillation", preset: "ward", patient: patient(change{Rhythm: simulator.Fibrillation})},
		{name: "breathing above half the pulse", preset: "ward", patient: patient(change{BreathingRate: new(38.0), Pulse: new(60.0)})},
		{name: "a newborn's breathing", preset: "newborn", patient: patient(change{SpO2: new(92.0), BreathingRate: new(35.0), Pulse: new(140.0)})},
	} {
		c.seconds = end
		t := b.run(c)
		f.require(t.count(1, end, func(m *moment) bool { return m.Respiration.Quality != contracts.None }) == 0, "%s gives a rate", c.name)
	}

	changesTo := func(name string, rate float64) *trace {
		return b.run(trial{name: name, preset: "ward", seconds: found + 80, patient: patient(change{Pulse: new(90.0)}, step(found, 0, change{BreathingRate: &rate}))})
	}
	stopped := changesTo("breathing stops", 0)
	withdrawn := stopped.after(found, func(m *moment) bool { return m.Respiration.Quality != contracts.Good })
	f.require(withdrawn > 0 && stopped.count(found+20, stopped.seconds, func(m *moment) bool { return m.Respiration.Value >= 8 }) == 0,
		"a normal rate is missing before breathing stops, or shown after")
	f.require(stopped.count(1, stopped.seconds, (*moment).alarming) == 0, "a missing breathing rate alarms")
	slow := changesTo("breathing slows", 6).after(found, audible(contracts.RespirationLow))
	fast := changesTo("breathing quickens", 35).after(found, audible(contracts.RespirationHigh))
	f.require(slow != never && fast != never, "a breathing limit does not sound")
	f.say("The rms difference from the simulator is %s/min. From 15/min, the rate goes %s after breathing stops; a step to 6/min sounds after %s, and one to 35/min after %s.",
		figure(all.rms(), 2), delay(withdrawn), delay(slow), delay(fast))
	return f
}
