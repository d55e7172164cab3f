package recorder

import (
	"cmp"

	"plethora/contracts"
)

// signalled is one alarm from its start to its end or reset. People are shown episodes instead.
type signalled struct {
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
func (a *signalled) urgency() int {
	return new(contracts.Alarm{Condition: a.Condition, Priority: a.Priority}).Urgency()
}

func (a *signalled) during(from, to contracts.Time) bool {
	return a.Start < to && (a.End == 0 || a.End >= from)
}

// causes returns the times for which the alarm's cause was present.
func (a *signalled) causes() (all []selection) {
	from := a.Start
	for _, latched := range a.latchedTimes {
		all, from = append(all, selection{from: from, to: latched.from}), latched.to
	}
	return append(all, selection{from: from, to: cmp.Or(a.Latched, a.End, allTime)})
}

// alarmsOf follows each alarm through the events, which are in order of time.
func alarmsOf(events []contracts.Event) []*signalled {
	all, byID := []*signalled{}, map[string]*signalled{}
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
			a = &signalled{ID: e.Alarm.ID, Condition: e.Alarm.Condition, Text: e.Alarm.Text, Why: e.Alarm.Why,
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

func (a *signalled) follow(e *contracts.Event) {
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
