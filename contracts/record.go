package contracts

import "errors"

// The kinds of message by which the record is read.
const (
	Queries Kind = "queries"
	Answers Kind = "answers"
)

// Topic is what a [Query] asks for.
type Topic string

// The topics. An export is a file; the others are answered in JSON.
const (
	TopicStays    Topic = "stays"
	TopicTrend    Topic = "trend"
	TopicEvents   Topic = "events"
	TopicWaveform Topic = "waveform"
	TopicReport   Topic = "report"
	TopicExport   Topic = "export"
	// TopicBeds is about the whole unit, and is answered with a [LastKnown].
	TopicBeds Topic = "beds"
	// TopicPatients and TopicAlarms are about the whole unit, and need no bed.
	TopicPatients Topic = "patients"
	TopicAlarms   Topic = "alarms"
)

// LastKnown is what a record knows of who was in a unit's beds.
type LastKnown struct {
	// Beds has, for each bed, the last status of each of its latest stays.
	Beds []KnownBed `json:"beds"`
	// Incomplete means that an earlier record was lost, so that an empty list
	// does not show a new installation.
	Incomplete bool `json:"incomplete,omitempty"`
}

// KnownBed is a status, with the name that its unit had then.
type KnownBed struct {
	Unit string `json:"unit"`
	Status
}

// Query asks the recorder about a unit, or one stay at a bed. A stay that has an id is
// followed through its transfers.
type Query struct {
	Topic Topic  `json:"topic,omitempty"`
	Bed   string `json:"bed,omitempty"`
	// Stay is empty for the bed's first stay.
	Stay string `json:"stay,omitempty"`
	// From and To bound the time; zero means the stay's own start or end.
	From Time `json:"from,omitempty"`
	To   Time `json:"to,omitempty"`
	// Points is the most that a trend may have.
	Points int `json:"points,omitempty"`
	// Format is an export's: csv, edf, or wfdb (a zip archive).
	Format string `json:"format,omitempty"`
	// Anonymous leaves identity out of an export.
	Anonymous bool `json:"anonymous,omitempty"`
	// Search is a part of a patient's name or number. It is identity, so it never
	// goes into a log, a trace or a metric.
	Search string `json:"search,omitempty"`
	// Priority, Condition and Cause, like Bed, narrow a unit's alarms. A cause is
	// "patient", "equipment" or "unit".
	Priority  Priority  `json:"priority,omitempty"`
	Condition Condition `json:"condition,omitempty"`
	Cause     string    `json:"cause,omitempty"`
	// Ticket, alone, asks for the next piece of an answer. With Abandon it says
	// that the rest is not wanted.
	Ticket  string `json:"ticket,omitempty"`
	Abandon bool   `json:"abandon,omitempty"`
}

func (Query) kind() Kind { return Queries }

// Validate says what is wrong with the query, if anything.
func (q *Query) Validate() error {
	if q.Ticket != "" {
		return nil
	}
	if q.Topic == "" {
		return errors.New("lacks a topic or a ticket")
	}
	if q.Bed == "" && (q.Topic == TopicPatients || q.Topic == TopicAlarms) {
		return nil
	}
	return CheckName(q.Bed)
}

// Answer is a refusal, or one piece of the answer to a query. The asker fetches
// each piece when it is ready for it, so a slow download fills no buffer.
type Answer struct {
	Refusal *Refusal `json:"refusal,omitempty"`
	Data    []byte   `json:"data,omitempty"`
	// Ticket fetches the next piece; it is empty on the last.
	Ticket string `json:"ticket,omitempty"`
}

func (Answer) kind() Kind { return Answers }
