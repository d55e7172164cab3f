package recorder

import (
	"cmp"
	"context"
	"slices"

	"plethora/contracts"
)

// maxHistory is the most alarms, and the most other events, in one answer.
const maxHistory = 2000

// history is what happened during a selection, oldest first.
type history struct {
	From   contracts.Time `json:"from"`
	To     contracts.Time `json:"to"`
	Alarms []*episode     `json:"alarms"`
	// Events are all but the alarms' own.
	Events []contracts.Event `json:"events"`
	// Limits begins with the settings that were in force at the start.
	Limits []limits `json:"limits"`
	// Truncated means that older alarms or events were left out.
	Truncated bool `json:"truncated"`
}

// episode is one alarm from its start to its end.
type episode struct {
	ID        string              `json:"id"`
	Condition contracts.Condition `json:"condition"`
	// Priority is the highest that it reached.
	Priority contracts.Priority `json:"priority"`
	Text     string             `json:"text"`
	Why      string             `json:"why,omitempty"`
	Value    float64            `json:"value,omitempty"`
	Limit    float64            `json:"limit,omitempty"`
	// Bed is empty for an alarm of the whole unit.
	Bed   string         `json:"bed,omitempty"`
	Start contracts.Time `json:"start"`
	// Latched is when its cause went, if it then waited for a reset.
	Latched        contracts.Time `json:"latched,omitempty"`
	End            contracts.Time `json:"end,omitempty"`
	Acknowledged   contracts.Time `json:"acknowledged,omitempty"`
	AcknowledgedBy string         `json:"acknowledged_by,omitempty"`

	// latchedTimes are the times for which it was latched before its cause came back.
	latchedTimes []selection
}

// urgency is the alarm's place in a list while its cause is present.
func (a *episode) urgency() int {
	return new(contracts.Alarm{Condition: a.Condition, Priority: a.Priority}).Urgency()
}

func (a *episode) during(from, to contracts.Time) bool {
	return a.Start < to && (a.End == 0 || a.End >= from)
}

// causes returns the times for which the alarm's cause was present.
func (a *episode) causes() (all []selection) {
	from := a.Start
	for _, latched := range a.latchedTimes {
		all, from = append(all, selection{from: from, to: latched.from}), latched.to
	}
	return append(all, selection{from: from, to: cmp.Or(a.Latched, a.End, allTime)})
}

// limits is the settings from one time on.
type limits struct {
	From contracts.Time `json:"from"`
	contracts.Settings
}

// episodes follows each alarm through the events, which are in order of time.
func episodes(events []contracts.Event) []*episode {
	all, byID := []*episode{}, map[string]*episode{}
	ended := 0 // all before this have an end
	for i := range events {
		e := &events[i]
		// A stay that ends or begins anew leaves no alarm open, even if the
		// event that ended it was lost.
		if e.Type == contracts.Discharged || e.Type == contracts.Admitted {
			for ; ended < len(all) && all[ended].Start < e.At; ended++ {
				all[ended].End = cmp.Or(all[ended].End, e.At)
			}
		}
		if e.Alarm == nil {
			continue
		}
		a := byID[e.Alarm.ID]
		if a == nil {
			a = &episode{ID: e.Alarm.ID, Condition: e.Alarm.Condition, Text: e.Alarm.Text, Why: e.Alarm.Why,
				Value: e.Alarm.Value, Limit: e.Alarm.Limit, Bed: e.Bed, Start: e.At}
			if e.Type != contracts.AlarmStarted {
				a.Start = cmp.Or(e.Alarm.Since, e.At)
			}
			all, byID[a.ID] = append(all, a), a
		}
		a.follow(e)
	}
	return all
}

func (a *episode) follow(e *contracts.Event) {
	if e.Alarm.Priority.Rank() > a.Priority.Rank() {
		a.Priority = e.Alarm.Priority
	}
	if !e.Alarm.Latched && a.Latched != 0 {
		a.latchedTimes, a.Latched = append(a.latchedTimes, selection{from: a.Latched, to: e.At}), 0
	}
	switch {
	case e.Type == contracts.AlarmLatched:
		a.Latched = e.At
	case e.Type == contracts.AlarmEnded || e.Type == contracts.AlarmReset:
		a.End = max(e.At, a.Start)
	case e.Type == contracts.AlarmAcknowledged && a.Acknowledged == 0:
		a.Acknowledged, a.AcknowledgedBy = e.At, e.By
	}
}

// limitsOf returns each change of the settings.
func limitsOf(events []contracts.Event) []limits {
	all := []limits{}
	for i := range events {
		if s := events[i].Settings; s != nil && (len(all) == 0 || all[len(all)-1].Settings != *s) {
			all = append(all, limits{events[i].At, *s})
		}
	}
	return all
}

// inForce drops the limits that had been replaced by a time.
func inForce(all []limits, at contracts.Time) []limits {
	for len(all) > 1 && all[1].From <= at {
		all = all[1:]
	}
	return all
}

func (r *Record) history(ctx context.Context, sel selection) (*history, error) {
	events, err := r.events(ctx, sel)
	if err != nil {
		return nil, err
	}
	h := &history{From: sel.from, To: sel.to, Alarms: episodes(events), Events: []contracts.Event{}}
	h.Limits = slices.DeleteFunc(inForce(limitsOf(events), sel.from), func(l limits) bool { return l.From >= sel.to })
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
		if there.stays, err = r.staysAt(ctx, unit, ""); err != nil {
			return nil, err
		}
		there.from, there.to = max(there.from, sel.from), min(there.to, sel.to)
		own, err := r.events(ctx, there)
		if err != nil {
			return nil, err
		}
		h.Alarms = append(h.Alarms, episodes(own)...)
		events = append(events, slices.DeleteFunc(own, func(e contracts.Event) bool { return !there.holds(e.At) })...)
	}
	h.Alarms = slices.DeleteFunc(h.Alarms, func(a *episode) bool { return !a.during(sel.from, sel.to) })
	for _, e := range events {
		if e.Alarm == nil && sel.holds(e.At) {
			e.Patient = contracts.Patient{}
			h.Events = append(h.Events, e)
		}
	}
	slices.SortStableFunc(h.Alarms, func(a, b *episode) int { return cmp.Compare(a.Start, b.Start) })
	slices.SortStableFunc(h.Events, func(a, b contracts.Event) int { return cmp.Compare(a.At, b.At) })
	h.Truncated = max(len(h.Alarms), len(h.Events)) > maxHistory
	h.Alarms, h.Events = h.Alarms[max(0, len(h.Alarms)-maxHistory):], h.Events[max(0, len(h.Events)-maxHistory):]
	return h, nil
}

// ofStay leaves out the time before the patient came and after they left. A stay
// that has not ended goes on, though nothing may be recorded of it.
func (s selection) ofStay(events []contracts.Event) selection {
	var came, left int
	ended := false
	for i := range events {
		switch events[i].Type {
		case contracts.Admitted, contracts.TransferredIn:
			came, ended = came+1, false
		case contracts.Joined:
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
