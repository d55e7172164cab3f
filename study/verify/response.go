package verify

import (
	"fmt"
	"math"
	"slices"
	"strconv"

	"plethora/contracts"
	"plethora/internal/report"
)

const (
	restingSpO2 = 98.0
	// The changes begin at changeStart, once the longest averaging has filled.
	changeStart = 30
	// A dip falls to dipSpO2 and comes back, dipLength seconds each way.
	dipSpO2, dipLength = 83.0, 10
)

// response is Annex GG's figures for one averaging time, in seconds and points.
// What never happened is nil.
type response struct {
	Averaging      int                 `json:"averaging_s"`
	ConditionDelay *float64            `json:"condition_delay_s"`
	SignalDelay    map[string]*float64 `json:"signal_delay_s"`
	DipLag         *float64            `json:"dip_lag_s"`
	DipMissed      *float64            `json:"dip_depth_missed"`
}

// ramp is Annex GG's fall at a point a second, to 5 points under the low limit.
// It returns the seconds at which the truth and the shown value cross the limit,
// and at which the alarm sounds.
func (b *bench) ramp(preset string, settings map[string]string) (t *trace, t1, t2, t3 float64) {
	limit := float64(b.run(trial{name: preset, preset: preset, seconds: 1}).at[1].bed.Settings.SpO2Low)
	t = b.run(trial{name: preset + " ramp, averaging " + settings["averaging"] + " s", preset: preset, settings: settings, seconds: changeStart + 60,
		patient: patient(change{SpO2: new(restingSpO2), Pulse: new(110.0)}, step(changeStart, int(restingSpO2-limit+5), change{SpO2: new(limit - 5)}))})
	return t, changeStart + restingSpO2 - limit, changeStart + t.after(changeStart, func(m *moment) bool { return shown(m) < limit }), changeStart + t.after(changeStart, audible(contracts.SpO2Low))
}

// dip returns how late the shown value is at its lowest, and how much too high.
func (b *bench) dip(settings map[string]string) (t *trace, lag, missed float64) {
	t = b.run(trial{name: "dip, averaging " + settings["averaging"] + " s", settings: settings, seconds: changeStart + 50,
		patient: patient(change{SpO2: new(restingSpO2)}, step(changeStart, dipLength, change{SpO2: new(dipSpO2)}), step(changeStart+dipLength, dipLength, change{SpO2: new(restingSpO2)}))})
	lowest, lag := never, never
	for i := changeStart; i < len(t.at); i++ {
		if v := shown(&t.at[i]); v < lowest {
			lowest, lag = v, float64(i-changeStart-dipLength)
		}
	}
	return t, lag, lowest - dipSpO2
}

func (b *bench) responseTime() (f finding) {
	f.row("Averaging, s", "Condition delay, s", "Signal delay: adult, s", "child, s", "newborn, s", "Dip: lag, s", "Dip: depth missed, points")
	ramps := report.Plot{Title: "A fall to 5 points under the adult limit", X: "Time, s", Y: "SpO2, %"}
	dips := report.Plot{Title: "A brief dip", X: "Time, s", Y: "SpO2, %"}
	delays := report.Plot{Title: "Delays by averaging time, adult preset", X: "Averaging, s", Y: "Delay, s", Series: []report.Series{
		{Name: "Condition, t2 − t1", Style: report.Line, Colour: 1}, {Name: "Signal, t3 − t2", Style: report.Line, Colour: 2}, {Name: "Sum", Style: report.Dashed},
	}}
	fidelity := report.Plot{Title: "Fidelity by averaging time", X: "Averaging, s", Y: "Seconds or points", Series: []report.Series{
		{Name: "Lag, s", Style: report.Line, Colour: 1}, {Name: "Depth missed, points", Style: report.Line, Colour: 2},
	}}
	alarmed := report.Series{Name: "Alarm sounds (t3)", Style: report.Dots}
	lowest, highest := averagingRange()
	for averaging := lowest; averaging <= highest; averaging++ {
		settings := map[string]string{"averaging": strconv.Itoa(averaging)}
		r := response{Averaging: averaging, SignalDelay: map[string]*float64{}}
		row, drawn := []any{averaging}, averaging&(averaging-1) == 0 // powers of two, or the curves would blur
		for _, preset := range presets {
			t, t1, t2, t3 := b.ramp(preset, settings)
			f.require(t2-t1 >= 0 && t2-t1 <= float64(averaging+5), "%s: the condition delay is %s", t.name, delay(t2-t1))
			f.require(t3-t2 >= 0 && t3-t2 <= float64(t.at[1].bed.Settings.AlarmDelay), "%s: the signal delay is %s", t.name, delay(t3-t2))
			if preset == presets[0] {
				r.ConditionDelay, row = finite(t2-t1), append(row, figure(t2-t1, 0))
				addPoints(&delays, averaging, t2-t1, t3-t2, t3-t1)
				if drawn && t3 != never {
					addTrace(&ramps, t, averaging)
					alarmed.Points = append(alarmed.Points, [2]float64{t3, shown(&t.at[int(t3)])})
				}
				if averaging == highest {
					limit := float64(t.at[1].bed.Settings.SpO2Low)
					ramps.Series = append(ramps.Series, alarmed, report.Series{Name: "Limit", Style: report.Dashed, Colour: 7, Points: [][2]float64{{changeStart - 5, limit}, {float64(t.seconds), limit}}})
				}
			}
			r.SignalDelay[preset], row = finite(t3-t2), append(row, figure(t3-t2, 0))
		}
		t, lag, missed := b.dip(settings)
		f.require(missed <= (restingSpO2-dipSpO2)*2/3 && lag <= float64(averaging+5), "%s: it is missed or late", t.name)
		r.DipLag, r.DipMissed = finite(lag), finite(math.Round(missed*10)/10)
		addPoints(&fidelity, averaging, lag, missed)
		if drawn {
			addTrace(&dips, t, averaging)
		}
		f.row(append(row, figure(lag, 0), figure(missed, 1))...)
		b.responses = append(b.responses, r)
	}
	quick, slow := b.responses[0].DipMissed, b.responses[len(b.responses)-1].DipMissed
	f.require(quick != nil && slow != nil && *quick < *slow, "the averaging setting has no effect")
	first, last := f.table[1], f.table[len(f.table)-1]
	f.plots = []report.Plot{ramps, dips, delays, fidelity}
	f.say("From %d to %d s of averaging, the condition delay goes from %s to %s s, an adult's signal delay from %s to %s s, and the depth missed from %s to %s points.",
		lowest, highest, first[1], last[1], first[2], last[2], first[6], last[6])
	return f
}

func averagingRange() (lowest, highest int) {
	i := slices.IndexFunc(contracts.SettingRanges, func(r contracts.SettingRange) bool { return r.Key == "averaging" })
	return contracts.SettingRanges[i].Lowest, contracts.SettingRanges[i].Highest
}

// addPoints adds a point to each of a plot's series.
func addPoints(p *report.Plot, x int, ys ...float64) {
	for i, y := range ys {
		if finite(y) != nil {
			p.Series[i].Points = append(p.Series[i].Points, [2]float64{float64(x), y})
		}
	}
}

// addTrace adds the shown SpO2 around the change, after the truth if it is the first.
func addTrace(p *report.Plot, t *trace, averaging int) {
	add := func(s report.Series) {
		s.Points = s.Points[changeStart-6:]
		p.Series = append(p.Series, s)
	}
	if len(p.Series) == 0 {
		add(t.series("True", 0, func(m *moment) float64 { return m.truth.SpO2 }))
	}
	add(t.series(fmt.Sprintf("Averaging %d s", averaging), len(p.Series), shown))
}
