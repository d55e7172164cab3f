// Package episodes tells what happened from the log of what was signalled. One fall of
// SpO2 may be three alarms, and one latched alarm may stand for two falls; each fall
// is one episode.
package episodes

import (
	"cmp"
	"slices"
	"time"

	"plethora/contracts"
)

// relay is how soon after an alarm's end another must start, to have taken its place.
// It allows for a transfer between units, whose clocks differ.
const relay = 2 * time.Second

// Episode is an unbroken time for which one kind of trouble was in alarm.
type Episode struct {
	// ID is that of the event with which it began.
	ID string `json:"id"`
	// Condition, Priority, Text and Why are those of its gravest moment.
	Condition contracts.Condition `json:"condition"`
	Priority  contracts.Priority  `json:"priority"`
	Text      string              `json:"text"`
	Why       string              `json:"why,omitempty"`
	// Conditions are all that it went through, in order.
	Conditions    []contracts.Condition `json:"conditions"`
	Physiological bool                  `json:"physiological"`
	// Limit is the first that was crossed.
	Limit float64 `json:"limit,omitempty"`
	// Bed is where it began, or empty for the whole unit.
	Bed   string         `json:"bed,omitempty"`
	Start contracts.Time `json:"start"`
	// End is when its cause went, or 0 while that lasts.
	End   contracts.Time `json:"end,omitempty"`
	Worst Worst          `json:"worst,omitzero"`
	// Answered is when a person first acted on it, which may be after its end.
	Answered   contracts.Time `json:"answered,omitempty"`
	AnsweredBy string         `json:"answered_by,omitempty"`
	Answer     Answer         `json:"answer,omitempty"`
}

// Answer is what a person did about an alarm.
type Answer string

// The answers.
const (
	Acknowledged Answer = "acknowledged"
	Accepted     Answer = "accepted"
	Paused       Answer = "paused"
	Reset        Answer = "reset"
)

var answers = map[contracts.EventType]Answer{contracts.AlarmAcknowledged: Acknowledged, contracts.AlarmReset: Reset}

// During says whether the episode reaches into a time.
func (e *Episode) During(from, to contracts.Time) bool {
	return e.Start < to && (e.End == 0 || e.End >= from)
}

// kindOf gives one name to the conditions that take one another's place.
func kindOf(c contracts.Condition) contracts.Condition {
	switch c {
	case contracts.SpO2VeryLow:
		return contracts.SpO2Low
	case contracts.ProbeOff, contracts.ProbeDisconnected, contracts.ProbeFault, contracts.SourceSilent, contracts.PoorSignal:
		return contracts.DataNotCurrent
	default:
		return c
	}
}

// Finder finds the episodes of one stay, or of a unit itself. It takes events, and the
// readings from which worst values come, in order of time. Its zero value is ready.
type Finder struct {
	// Episodes are in order of their start.
	Episodes []*Episode

	standing []*alarm
	// latest has the last episode of each kind.
	latest map[contracts.Condition]*Episode
	recent []second
}

// alarm is one that has not ended.
type alarm struct {
	id, bed   string
	condition contracts.Condition
	// present is the episode of its cause, or nil while it is only latched.
	present *Episode
	// unanswered are the episodes that it has stood for since a person last acted.
	unanswered []*Episode
}

// Of returns the episodes of events alone. Their worst values are only those that the alarms give.
func Of(events []contracts.Event) []*Episode {
	f := Finder{Episodes: []*Episode{}}
	for i := range events {
		f.Event(&events[i])
	}
	return f.Episodes
}

// Event takes the next event.
func (f *Finder) Event(e *contracts.Event) {
	switch {
	case e.Type == contracts.Discharged || e.Type == contracts.Admitted:
		// No alarm outlasts a stay, even if the event that ended it was lost.
		for _, a := range slices.Clone(f.standing) {
			if a.present == nil || a.present.Start < e.At {
				f.end(a, e.At)
			}
		}
	case e.Type == contracts.PauseStarted:
		for _, a := range f.standing {
			a.answer(Paused, e)
		}
	case e.Alarm != nil:
		f.follow(e)
	}
}

func (f *Finder) follow(e *contracts.Event) {
	a := f.alarmOf(e)
	// A technical alarm that is latched has a cause which only a person can end.
	present := !e.Alarm.Latched || !a.condition.Physiological()
	ends := e.Type == contracts.AlarmEnded || e.Type == contracts.AlarmReset
	if present {
		if a.present == nil {
			a.present = f.episodeFor(a, e)
		}
		a.present.take(e)
	}
	if how := answers[e.Type]; how != "" {
		a.answer(how, e)
	}
	if ends {
		f.end(a, e.At)
	} else if !present {
		f.clear(a, e.At)
	}
}

// alarmOf returns the alarm that an event is about.
func (f *Finder) alarmOf(e *contracts.Event) *alarm {
	if i := slices.IndexFunc(f.standing, func(a *alarm) bool { return a.id == e.Alarm.ID }); i >= 0 {
		return f.standing[i]
	}
	// A bed has one alarm for a condition, so the end of any earlier one was lost.
	if i := slices.IndexFunc(f.standing, func(a *alarm) bool { return a.condition == e.Alarm.Condition && a.bed == e.Bed }); i >= 0 {
		f.end(f.standing[i], e.At)
		delete(f.latest, kindOf(e.Alarm.Condition))
	}
	a := &alarm{id: e.Alarm.ID, bed: e.Bed, condition: e.Alarm.Condition}
	f.standing = append(f.standing, a)
	if e.Type != contracts.AlarmStarted { // its start was lost
		begun := *e
		begun.At = min(cmp.Or(e.Alarm.Since, e.At), e.At)
		a.present = f.episodeFor(a, &begun)
		a.present.take(&begun)
	}
	return a
}

// episodeFor returns the episode of an alarm whose cause is present: the one that goes on, or a new one.
func (f *Finder) episodeFor(a *alarm, e *contracts.Event) *Episode {
	kind := kindOf(a.condition)
	episode := f.latest[kind]
	if episode == nil || episode.End != 0 && e.At.Sub(episode.End) > relay {
		episode = &Episode{ID: e.ID, Condition: a.condition, Physiological: a.condition.Physiological(), Limit: e.Alarm.Limit, Bed: e.Bed, Start: e.At}
		f.lookBack(episode)
		if f.latest == nil {
			f.latest = map[contracts.Condition]*Episode{}
		}
		f.latest[kind] = episode
		place := len(f.Episodes)
		for place > 0 && f.Episodes[place-1].Start > episode.Start {
			place--
		}
		f.Episodes = slices.Insert(f.Episodes, place, episode)
	}
	episode.End = 0
	if episode.Answer == "" && !slices.Contains(a.unanswered, episode) {
		a.unanswered = append(a.unanswered, episode)
	}
	return episode
}

// take notes the alarm as an event shows it.
func (e *Episode) take(event *contracts.Event) {
	a := event.Alarm
	if !slices.Contains(e.Conditions, a.Condition) {
		e.Conditions = append(e.Conditions, a.Condition)
	}
	deeper := a.Condition == contracts.SpO2VeryLow && e.Condition != a.Condition
	if e.Priority == "" || a.Priority.Rank() > e.Priority.Rank() || deeper {
		e.Condition, e.Priority, e.Text, e.Why = a.Condition, a.Priority, a.Text, a.Why
	}
	if a.Value != 0 {
		e.consider(event.At, a.Value, a.Doubtful)
	}
}

func (a *alarm) answer(how Answer, e *contracts.Event) {
	for _, episode := range a.unanswered {
		if episode.Answer == "" {
			episode.Answered, episode.AnsweredBy, episode.Answer = e.At, e.By, how
		}
	}
	a.unanswered = nil
}

// clear says that an alarm's cause has gone. Its episode ends unless another alarm carries it on.
func (f *Finder) clear(a *alarm, at contracts.Time) {
	episode := a.present
	a.present = nil
	if episode != nil && !slices.ContainsFunc(f.standing, func(other *alarm) bool { return other.present == episode }) {
		episode.End = max(at, episode.Start)
	}
}

func (f *Finder) end(a *alarm, at contracts.Time) {
	f.clear(a, at)
	f.standing = slices.DeleteFunc(f.standing, func(other *alarm) bool { return other == a })
}
