package recorder

import (
	"cmp"
	"context"
	"slices"

	"plethora/contracts"
	"plethora/internal/episodes"
)

// maxHistory is the most entries in each list of an answer.
const maxHistory = 2000

// history is what happened during a selection, oldest first.
type history struct {
	From contracts.Time `json:"from"`
	To   contracts.Time `json:"to"`
	// Episodes are the patient's own. Alarms has all that was signalled, the unit's alarms too.
	Episodes []*episodes.Episode `json:"episodes"`
	Alarms   []*signalled        `json:"alarms"`
	// Events are all but the notes and those of an alarm's course.
	Events []contracts.Event `json:"events"`
	chart
	// Truncated means that older entries were left out.
	Truncated bool `json:"truncated"`
}

func (r *Record) history(ctx context.Context, sel selection) (*history, error) {
	events, err := r.events(ctx, sel)
	if err != nil {
		return nil, err
	}
	h := &history{From: sel.from, To: sel.to, Alarms: alarmsOf(events), Events: []contracts.Event{}, chart: chartOf(events, sel)}
	h.Episodes, err = r.episodes(ctx, sel)
	if err != nil {
		return nil, err
	}
	// What befell the unit befell the patient, while they were in it.
	units, stay := map[string][]Stay{}, sel.ofStay(events)
	for _, s := range sel.stays {
		units[s.Unit] = append(units[s.Unit], s)
	}
	for unit, stays := range units {
		there := extent(stays)
		if there.to == extent(sel.stays).to {
			there.to = stay.to
		}
		there.stays, err = r.staysAt(ctx, unit, "")
		if err != nil {
			return nil, err
		}
		there.from, there.to = max(there.from, sel.from), min(there.to, sel.to)
		own, err := r.events(ctx, there)
		if err != nil {
			return nil, err
		}
		h.Alarms = append(h.Alarms, alarmsOf(own)...)
		events = append(events, slices.DeleteFunc(own, func(e contracts.Event) bool {
			return !there.holds(e.At) || e.Type == contracts.ShiftStarted || e.Type == contracts.ShiftEnded
		})...)
	}
	h.Alarms = slices.DeleteFunc(h.Alarms, func(a *signalled) bool { return !a.during(sel.from, sel.to) })
	for _, e := range events {
		if e.Alarm == nil && e.Note == nil && sel.holds(e.At) {
			e.Patient = contracts.Patient{}
			h.Events = append(h.Events, e)
		}
	}
	slices.SortStableFunc(h.Alarms, func(a, b *signalled) int { return cmp.Compare(a.Start, b.Start) })
	slices.SortStableFunc(h.Events, func(a, b contracts.Event) int { return cmp.Compare(a.At, b.At) })
	h.Truncated = max(len(h.Episodes), len(h.Alarms), len(h.Events), len(h.Notes)) > maxHistory
	h.Episodes, h.Alarms, h.Events, h.Notes = newest(h.Episodes), newest(h.Alarms), newest(h.Events), newest(h.Notes)
	return h, nil
}

func newest[Entry any](all []Entry) []Entry { return all[max(0, len(all)-maxHistory):] }

// ofStay leaves out the time before the patient came and after they left. A stay
// that has not ended goes on, though nothing may be recorded of it.
func (s selection) ofStay(events []contracts.Event) selection {
	var came, left int
	ended := false
	for i := range events {
		switch events[i].Type {
		case contracts.Admitted, contracts.TransferredIn:
			came, ended = came+1, false
		case contracts.Joined, contracts.TakenOver:
			ended = false
		case contracts.TransferredOut: // the other bed may have logged the arrival first
			left++
			ended = left >= came
		case contracts.Discharged:
			left, ended = left+1, true
		}
	}
	whole := extent(s.stays)
	s.from = max(s.from, whole.from)
	if ended {
		s.to = min(s.to, whole.to)
	}
	return s
}
