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
// The first release's alarms do not say which they continue.
const relay = 2 * time.Second

// Episode is an unbroken time for which one kind of trouble was in alarm.
type Episode struct {
	// ID is that of the event with which it began.
	ID string `json:"id"`
	// Condition, Priority, Text, Why and Limit are those of its gravest moment.
	Condition contracts.Condition `json:"condition"`
	Priority  contracts.Priority  `json:"priority"`
	Text      string              `json:"text"`
	Why       string              `json:"why,omitempty"`
	// Conditions are all that it went through, in order.
	Conditions []contracts.Condition `json:"conditions"`
	// Alarms has the ids of the alarms that signalled it.
	Alarms        []string `json:"alarms"`
	Physiological bool     `json:"physiological"`
	// Notice means that it was only shown, and made no sound.
	Notice bool `json:"notice,omitempty"`
	// Crossings counts the dips that a recurring alarm stood for.
	Crossings int     `json:"crossings,omitempty"`
	Limit     float64 `json:"limit,omitempty"`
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
	// replaced is the last latched alarm that ended unanswered. The next for its condition sounds in its place.
	replaced *alarm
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
	crossings  int
	// inherited is when the episode that it took over was last beyond this alarm's limit.
	inherited contracts.Time
	ended     contracts.Time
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
	case e.Type == contracts.AlarmAccepted:
		if a := f.find(e.AlarmID); a != nil {
			a.answer(Accepted, e)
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
		a.present.Crossings += max(0, e.Alarm.Crossings-a.crossings)
		a.crossings = e.Alarm.Crossings
	}
	if how := answers[e.Type]; how != "" {
		a.answer(how, e)
	}
	if ends || !present {
		f.clear(a, a.causeWent(e))
	}
	if ends && !present {
		f.replaced = a
	}
	if ends {
		f.end(a, e.At)
	}
}

func (a *alarm) causeWent(e *contracts.Event) contracts.Time {
	if went := e.Alarm.Ended; went != 0 && went <= e.Alarm.Since && a.inherited != 0 {
		return a.inherited // it took another's place after the value was back, as a recurring alarm may
	}
	return cmp.Or(e.Alarm.Ended, e.At)
}

func (f *Finder) find(id string) *alarm {
	if i := slices.IndexFunc(f.standing, func(a *alarm) bool { return a.id == id }); i >= 0 {
		return f.standing[i]
	}
	return nil
}

// alarmOf returns the alarm that an event is about.
func (f *Finder) alarmOf(e *contracts.Event) *alarm {
	if a := f.find(e.Alarm.ID); a != nil {
		return a
	}
	// A bed has one alarm for a condition, so the end of any earlier one was lost.
	if i := slices.IndexFunc(f.standing, func(a *alarm) bool { return a.condition == e.Alarm.Condition && a.bed == e.Bed }); i >= 0 {
		f.end(f.standing[i], e.At)
		delete(f.latest, kindOf(e.Alarm.Condition))
	}
	a := &alarm{id: e.Alarm.ID, bed: e.Bed, condition: e.Alarm.Condition}
	f.standing = append(f.standing, a)
	if old := f.replaced; old != nil && old.condition == a.condition && e.At.Sub(old.ended) <= relay {
		a.unanswered = old.unanswered
	}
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
	if episode == nil || !episode.continuedBy(e) {
		episode = &Episode{
			ID: e.ID, Condition: a.condition, Physiological: a.condition.Physiological(), Notice: a.condition.Notice(),
			Limit: e.Alarm.Limit, Bed: e.Bed, Start: e.At,
		}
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
	if episode.End != 0 {
		a.inherited, episode.End = f.lastBeyond(episode, e.Alarm.Limit), 0
	}
	if episode.Answer == "" && !slices.Contains(a.unanswered, episode) {
		a.unanswered = append(a.unanswered, episode)
	}
	return episode
}

func (e *Episode) continuedBy(next *contracts.Event) bool {
	return e.End == 0 || next.At.Sub(e.End) <= relay || slices.Contains(e.Alarms, next.Alarm.Episode)
}

// take notes the alarm as an event shows it.
func (e *Episode) take(event *contracts.Event) {
	a := event.Alarm
	if !slices.Contains(e.Conditions, a.Condition) {
		e.Conditions = append(e.Conditions, a.Condition)
	}
	if !slices.Contains(e.Alarms, a.ID) {
		e.Alarms = append(e.Alarms, a.ID)
	}
	deeper := a.Condition == contracts.SpO2VeryLow && e.Condition != a.Condition
	if e.Priority == "" || a.Priority.Rank() > e.Priority.Rank() || deeper {
		e.Condition, e.Priority, e.Text, e.Why, e.Limit = a.Condition, a.Priority, a.Text, a.Why, a.Limit
	}
	if a.Value != 0 {
		e.consider(event.At, a.Value, a.Doubtful)
	}
	if _, high := e.side(); a.Worst != 0 && worse(a.Worst, e.Worst.Value, high) {
		e.consider(event.At, a.Worst, false)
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
	a.ended = at
	f.standing = slices.DeleteFunc(f.standing, func(other *alarm) bool { return other == a })
}
