package alarms_test

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"plethora/contracts"
)

// repeat plays a list such as "10 s: SpO2 87; 50 s: all well" several times.
func (p *play) repeat(m []string) {
	for range int(p.number(m[1])) {
		for part := range strings.SplitSeq(m[2], "; ") {
			length, what, _ := strings.Cut(part, ": ")
			p.wait([]string{part, length, "", what})
		}
	}
}

// expectAlarm checks one fact of an alarm of bed A or the unit, or else of the last one in the log.
func (p *play) expectAlarm(m []string) {
	var known []contracts.Alarm
	for _, e := range p.log {
		if e.Alarm != nil {
			known = append(known, *e.Alarm)
		}
	}
	for _, a := range slices.Backward(slices.Concat(known, p.status("").Alarms, p.status("A").Alarms)) {
		if a.Text != m[1] {
			continue
		}
		facts := []string{
			fmt.Sprintf("began %g s ago", p.now.Wall.Sub(a.Since).Seconds()), fmt.Sprintf("ended %g s ago", p.now.Wall.Sub(a.Ended).Seconds()),
			fmt.Sprintf("was %g at its worst", a.Worst), fmt.Sprintf("has crossed its limit %d times", a.Crossings),
			map[bool]string{true: fmt.Sprintf("sounds again in %g s", a.SoundsIn), false: "has no time to sound again"}[a.SoundsIn > 0],
		}
		if !slices.Contains(facts, m[2]) {
			p.Fatalf("it %s", strings.Join(facts, ", "))
		}
		return
	}
	p.Fatalf("there has been no such alarm")
}

// expectStarts counts the alarms whose text begins so.
func (p *play) expectStarts(m []string) {
	starts, episodes := 0, map[string]bool{}
	for _, e := range p.log {
		if e.Type == contracts.AlarmStarted && strings.HasPrefix(e.Alarm.Text, m[1]) {
			starts, episodes[cmp.Or(e.Alarm.Episode, e.Alarm.ID)] = starts+1, true
		}
	}
	if starts != int(p.number(m[2])) || len(episodes) != int(p.number(m[3])) {
		p.Fatalf("it has started %d times, in %d episodes", starts, len(episodes))
	}
}

func (p *play) expectVacancy(m []string) {
	if p.status("").Vacant != (m[1] == "has no patient") {
		p.Fatalf("the unit says otherwise")
	}
}
