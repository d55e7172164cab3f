package recorder

import (
	"cmp"
	"slices"
	"sort"

	"plethora/contracts"
	"plethora/internal/figures"
)

// chart is what staff set and wrote during a selection, oldest first. Limits, Oxygen
// and Targets each begin with what was in force at its start.
type chart struct {
	Limits  []limits      `json:"limits"`
	Oxygen  []oxygen      `json:"oxygen"`
	Targets []target      `json:"targets"`
	Notes   []writtenNote `json:"notes"`
}

// since is the time from which something holds.
type since struct {
	From contracts.Time `json:"from"`
}

func (s since) start() contracts.Time { return s.From }

type limits struct {
	since
	contracts.Settings
}

type oxygen struct {
	since
	contracts.Oxygen
}

type target struct {
	since
	contracts.Target
}

// writtenNote is a note or a mark, with who made it and when.
type writtenNote struct {
	ID string `json:"id"`
	contracts.Note
	By      string         `json:"by"`
	Written contracts.Time `json:"written"`
}

func chartOf(events []contracts.Event, sel selection) chart {
	c := chart{[]limits{}, []oxygen{}, []target{}, []writtenNote{}}
	for i := range events {
		e := &events[i]
		if e.Note != nil && sel.holds(e.Note.At) {
			c.Notes = append(c.Notes, writtenNote{e.ID, *e.Note, e.By, e.At})
		}
		if e.Settings == nil || e.At >= sel.to {
			continue
		}
		// An event with the settings has all that is in force.
		was := c.careAt(e.At)
		if was.Settings == nil || *was.Settings != *e.Settings {
			c.Limits = append(c.Limits, limits{since{e.At}, *e.Settings})
		}
		var unsaid figures.Care
		if e.Type != contracts.TakenOver && e.Type != contracts.TargetChanged && sel.awaitsPatient(e) {
			unsaid = was // the ward's bed does not yet know what the crew has charted
		}
		if now := *cmp.Or(e.Oxygen, &unsaid.Oxygen); now != was.Oxygen {
			c.Oxygen = append(c.Oxygen, oxygen{since{e.At}, now})
		}
		if now := *cmp.Or(e.Target, &unsaid.Target); now != was.Target {
			c.Targets = append(c.Targets, target{since{e.At}, now})
		}
	}
	slices.SortStableFunc(c.Notes, func(a, b writtenNote) int { return cmp.Compare(a.At, b.At) })
	c.Limits = c.Limits[max(0, inForce(c.Limits, sel.from)):]
	c.Oxygen = c.Oxygen[max(0, inForce(c.Oxygen, sel.from)):]
	c.Targets = c.Targets[max(0, inForce(c.Targets, sel.from)):]
	return c
}

// inForce returns the place of the last change that had been made by a time, or -1.
func inForce[Change interface{ start() contracts.Time }](changes []Change, at contracts.Time) int {
	return sort.Search(len(changes), func(i int) bool { return changes[i].start() > at }) - 1
}

func (c *chart) careAt(at contracts.Time) (care figures.Care) {
	if len(c.Limits) > 0 { // a bed always has limits, though its first reading may be older than their event
		care.Settings = &c.Limits[max(0, inForce(c.Limits, at))].Settings
	}
	if i := inForce(c.Oxygen, at); i >= 0 {
		care.Oxygen = c.Oxygen[i].Oxygen
	}
	if i := inForce(c.Targets, at); i >= 0 {
		care.Target = c.Targets[i].Target
	}
	return care
}
