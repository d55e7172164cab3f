package alarms

import (
	"cmp"
	"time"

	"plethora/contracts"
)

// oldestNote is how many minutes back a note may be dated.
const oldestNote = 24 * 60

// chart is what staff have said of a stay's treatment. No alarm depends on it.
type chart struct {
	Oxygen *contracts.Oxygen `json:"oxygen,omitempty"`
	Target *contracts.Target `json:"target,omitempty"`
}

// completedBy fills in what has not been charted from an earlier part of the stay.
func (c chart) completedBy(earlier chart) chart {
	return chart{cmp.Or(c.Oxygen, earlier.Oxygen), cmp.Or(c.Target, earlier.Target)}
}

// chartCare carries out the commands by which staff chart.
func (b *bed) chartCare(c *contracts.Command) *contracts.Refusal {
	// It would be lost with the empty bed's stay, at the next admission.
	if b.empty() {
		return refuse(contracts.Conflict, "bed %s has no patient; admit one, or put the probe on, first", b.Name)
	}
	switch c.Action {
	case contracts.SetOxygen:
		return b.setOxygen(c)
	case contracts.SetTarget:
		return b.setTarget(c)
	case contracts.AddMark:
		return b.addNote(c, contracts.Marked, contracts.Note{Mark: c.Mark})
	default:
		return b.addNote(c, contracts.Noted, contracts.Note{Text: c.Note})
	}
}

func (b *bed) addNote(c *contracts.Command, what contracts.EventType, note contracts.Note) *contracts.Refusal {
	if err := note.Validate(); err != nil {
		return refuse(contracts.Invalid, "%v", err)
	}
	if c.MinutesAgo < 0 || c.MinutesAgo > oldestNote {
		return refuse(contracts.Invalid, "a note is about now, or up to %d minutes ago", oldestNote)
	}
	note.At = b.unit.wall.Add(-time.Duration(c.MinutesAgo) * time.Minute)
	if c.MinutesAgo > 0 && note.At < b.Admitted {
		return refuse(contracts.Invalid, "that is before the stay began; choose a later time, and give the true one in the note")
	}
	b.log(contracts.Event{Type: what, By: c.By, Note: &note})
	return nil
}

func (b *bed) setOxygen(c *contracts.Command) *contracts.Refusal {
	oxygen := *cmp.Or(c.Oxygen, &contracts.Oxygen{})
	if err := oxygen.Validate(); err != nil {
		return refuse(contracts.Invalid, "%v", err)
	}
	b.Oxygen = &oxygen
	b.Revision++
	b.logCare(contracts.Event{Type: contracts.OxygenChanged, By: c.By})
	return nil
}

func (b *bed) setTarget(c *contracts.Command) *contracts.Refusal {
	if c.Target == nil {
		return refuse(contracts.Invalid, "give the target's low and high end; 0 and 0 take it away")
	}
	if err := c.Target.Validate(); err != nil {
		return refuse(contracts.Invalid, "%v", err)
	}
	b.Target = nil
	if *c.Target != (contracts.Target{}) {
		b.Target = new(*c.Target)
	}
	b.Revision++
	b.logCare(contracts.Event{Type: contracts.TargetChanged, By: c.By})
	return nil
}
