package episodes_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"plethora/alarms"
	"plethora/contracts"
	"plethora/internal/episodes"
)

func at(second int) contracts.Time { return contracts.Time(0).Add(time.Duration(second) * time.Second) }

func describe(all []*episodes.Episode) string {
	var lines []string
	for _, e := range all {
		line := fmt.Sprintf("%d-%d %s %s %s", e.Start/1e6, e.End/1e6, e.Condition, e.Priority, e.Worst)
		if e.Answer != "" {
			line += fmt.Sprintf(" %s by %s at %d", e.Answer, e.AnsweredBy, e.Answered/1e6)
		}
		lines = append(lines, strings.Join(strings.Fields(line), " "))
	}
	return strings.Join(lines, "; ")
}

// logged reads events as the first release logged them: second, type, the alarm's id,
// condition and priority, and then "latched" or an operator.
func logged(log string) (events []contracts.Event) {
	for line := range strings.Lines(strings.TrimSpace(log)) {
		var second int
		e, a := contracts.Event{ID: line, Bed: "1"}, contracts.Alarm{}
		n, _ := fmt.Sscan(line, &second, &e.Type, &a.ID, &a.Condition, &a.Priority)
		_, e.By, _ = strings.Cut(strings.TrimSpace(line), " by ")
		e.At, a.Latched = at(second), e.Type == contracts.AlarmLatched || strings.Contains(line, " latched")
		if e.Type == contracts.AlarmAccepted {
			e.AlarmID = a.ID
		} else if n == 5 {
			e.Alarm = &a
		}
		events = append(events, e)
	}
	return events
}

func TestLogsGiveEachEventOnce(t *testing.T) {
	for name, c := range map[string]struct{ log, want string }{
		"two falls under one latched alarm": {`
			10 alarm_started a spo2_low medium
			15 alarm_started b spo2_very_low high
			15 alarm_ended a spo2_low medium
			40 alarm_latched b spo2_very_low high
			40 alarm_started c spo2_low medium
			48 alarm_ended c spo2_low medium
			230 alarm_changed b spo2_very_low high
			260 alarm_latched b spo2_very_low high
			300 alarm_reset b spo2_very_low high latched by kim`,
			"10-48 spo2_very_low high reset by kim at 300; 230-260 spo2_very_low high reset by kim at 300"},
		"faults that take one another's place": {`
			10 alarm_started a source_silent low
			35 alarm_ended a source_silent low
			35 alarm_started b data_not_current low
			50 pause_started by lee
			70 alarm_changed b data_not_current medium
			80 alarm_acknowledged b data_not_current medium by kim`,
			"10-0 data_not_current medium paused by lee at 50"},
		"different troubles at once": {`
			10 alarm_started a spo2_low medium
			11 alarm_started b pulse_high medium
			14 alarm_accepted b by kim
			20 alarm_ended a spo2_low medium
			30 alarm_ended b pulse_high medium`,
			"10-20 spo2_low medium; 11-30 pulse_high medium accepted by kim at 14"},
		"a latched alarm that comes with a transfer": {`
			10 alarm_started a pulse_lost high
			20 alarm_latched a pulse_lost high
			90 alarm_ended a pulse_lost high latched
			90 alarm_started b pulse_lost high latched
			99 alarm_reset b pulse_lost high latched by kim`,
			"10-20 pulse_lost high reset by kim at 99"},
		"ends that were lost": {`
			10 alarm_started a pulse_low medium
			500 alarm_started b pulse_low medium
			600 discharged`,
			"10-500 pulse_low medium; 500-600 pulse_low medium"},
		"a doubt, which is latched while it lasts": {`
			10 alarm_started a patients_unconfirmed medium latched
			70 alarm_ended a patients_unconfirmed medium latched by kim`,
			"10-70 patients_unconfirmed medium"},
	} {
		if got := describe(episodes.Of(logged(c.log))); got != c.want {
			t.Errorf("%s:\n got %s\nwant %s", name, got, c.want)
		}
	}
}

// monitor plays a value a second to a real alarm unit.
func monitor(t *testing.T, preset string, spo2 []float64) []*episodes.Episode {
	unit, err := alarms.New(alarms.Config{Name: "ward", Beds: []alarms.Bed{{Name: "1", Preset: preset}}})
	if err != nil {
		t.Fatal(err)
	}
	var finder episodes.Finder
	for i, value := range spo2 {
		second := i + 1
		now := alarms.Now{Elapsed: time.Duration(second) * time.Second, Wall: at(second)}
		v := contracts.Vitals{Second: int64(second), SpO2: contracts.Measure{Value: value, Quality: contracts.Good}, Pulse: contracts.Measure{Value: 70, Quality: contracts.Good}}
		unit.Reading(now, &contracts.Reading{Stamp: contracts.Stamp{Bed: "1", Epoch: 1, Index: int64(i), Count: 1, Rate: 1}, Vitals: []contracts.Vitals{v}}, 0)
		unit.Tick(now)
		finder.Second(now.Wall, &v)
		for _, e := range unit.Events() {
			if e.Bed != "" {
				finder.Event(&e)
			}
		}
	}
	return finder.Episodes
}

func hold(value float64, seconds int) []float64 { return slices.Repeat([]float64{value}, seconds) }

func TestTheWorstValueMayComeWhileTheDelayRuns(t *testing.T) {
	got := monitor(t, "adult", slices.Concat(hold(82, 2), hold(97, 100), hold(83, 2), hold(89, 30), hold(97, 30)))
	if len(got) != 1 || got[0].Worst.Value != 83 || got[0].Worst.At != at(103) || got[0].Start <= at(104) {
		t.Errorf("got %s", describe(got))
	}
}

func TestEachFallIsOneEpisodeWithoutItsTimeLatched(t *testing.T) {
	for seed := range uint64(40) {
		random := rand.New(rand.NewPCG(seed, 0))
		type fall struct {
			from, to int
			lowest   float64
		}
		var falls []fall
		spo2 := hold(97, 30)
		for range 4 {
			lowest, from := float64(70+random.IntN(15)), len(spo2)
			spo2 = slices.Concat(spo2, hold(86, random.IntN(30)), hold(lowest, 20+random.IntN(40)), hold(86, random.IntN(30)))
			falls = append(falls, fall{from, len(spo2), lowest})
			spo2 = append(spo2, hold(97, 150+random.IntN(100))...)
		}
		preset := []string{"adult", "ward"}[seed%2]
		got := slices.DeleteFunc(monitor(t, preset, spo2), func(e *episodes.Episode) bool { return e.Notice })
		if preset == "ward" { // which lets a moderate fall pass
			falls = slices.DeleteFunc(falls, func(f fall) bool {
				return f.lowest >= 80 && !slices.ContainsFunc(got, func(e *episodes.Episode) bool { return e.During(at(f.from), at(f.to)) })
			})
		}
		if !slices.EqualFunc(got, falls, func(e *episodes.Episode, f fall) bool {
			return e.Start > at(f.from) && e.End >= at(f.to) && e.End <= at(f.to+3) && e.Worst.Value == f.lowest && (f.lowest < 80) == (e.Condition == contracts.SpO2VeryLow)
		}) {
			t.Errorf("seed %d: falls %v gave %s", seed, falls, describe(got))
		}
	}
}
