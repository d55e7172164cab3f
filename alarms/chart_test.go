package alarms_test

import (
	"cmp"
	"encoding/json"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"plethora/contracts"
)

var (
	chartsTarget = regexp.MustCompile(`^charts a target of (\d+) to (\d+)$`)
	chartsOxygen = regexp.MustCompile(`^charts (\w+)(?: at (\S+) L/min)?$`)
	notes        = regexp.MustCompile(`^notes "(.*)" (\d+) min ago$`)
)

// charting reads a nurse's action that charts something at bed A.
func (p *play) charting(action string) (contracts.Command, bool) {
	if m := chartsTarget.FindStringSubmatch(action); m != nil {
		return contracts.Command{Action: contracts.SetTarget, Bed: "A", Target: &contracts.Target{Low: int(p.number(m[1])), High: int(p.number(m[2]))}}, true
	}
	if m := chartsOxygen.FindStringSubmatch(action); m != nil {
		return contracts.Command{Action: contracts.SetOxygen, Bed: "A", Oxygen: &contracts.Oxygen{Device: m[1], Flow: p.number(cmp.Or(m[2], "0"))}}, true
	}
	if m := notes.FindStringSubmatch(action); m != nil {
		return contracts.Command{Action: contracts.AddNote, Bed: "A", Note: m[1], MinutesAgo: int(p.number(m[2]))}, true
	}
	mark, marks := strings.CutPrefix(action, "marks ")
	return contracts.Command{Action: contracts.AddMark, Bed: "A", Mark: mark}, marks
}

func (p *play) expectCharted(oxygen *contracts.Oxygen, target *contracts.Target, want string) {
	var parts []string
	if oxygen != nil {
		parts = append(parts, strings.TrimSuffix(fmt.Sprintf("%s at %g L/min", oxygen.Device, oxygen.Flow), " at 0 L/min"))
	}
	if target != nil {
		parts = append(parts, fmt.Sprintf("target %d to %d", target.Low, target.High))
	}
	if got := cmp.Or(strings.Join(parts, ", "), "empty"); got != want {
		p.Fatalf("it is: %s", got)
	}
}

func (p *play) expectChart(m []string) {
	s := p.status(m[1])
	p.expectCharted(s.Oxygen, s.Target, m[2])
}

func (p *play) lastEvent(is func(e *contracts.Event) bool) contracts.Event {
	for _, e := range slices.Backward(p.log) {
		if is(&e) {
			return e
		}
	}
	p.Fatalf("there is no such event")
	return contracts.Event{}
}

func (p *play) expectChartInEvent(m []string) {
	e := p.lastEvent(func(e *contracts.Event) bool { return e.Settings != nil && e.Bed == m[1] })
	p.expectCharted(e.Oxygen, e.Target, m[2])
}

func (p *play) expectNote(m []string) {
	e := p.lastEvent(func(e *contracts.Event) bool { return e.Note != nil })
	whole, _ := json.Marshal(e)
	if e.Note.Text != m[1] || e.At.Sub(e.Note.At) != p.duration(m[2]) || strings.Count(string(whole), m[1]) != 1 {
		p.Fatalf("the event is %s", whole)
	}
}
