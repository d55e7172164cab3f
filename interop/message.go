package interop

import (
	"cmp"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"plethora/contracts"
)

// message is all that one transmission says, in no protocol's words. It is
// fixed when it is queued, so every retry gives the same bytes.
type message struct {
	ID string `json:"id"`
	// At is the start of a report's interval, or when an alarm changed.
	At        contracts.Time    `json:"at"`
	Unit      string            `json:"unit"`
	Bed       string            `json:"bed,omitempty"`
	Stay      string            `json:"stay,omitempty"`
	Admitted  contracts.Time    `json:"admitted,omitempty"`
	Patient   contracts.Patient `json:"patient,omitzero"`
	Simulated bool              `json:"simulated,omitempty"`
	Limits    limits            `json:"limits,omitzero"`
	// Made is when it was queued. It and Monitor are absent in format 1.
	Made    contracts.Time `json:"made,omitempty"`
	Monitor *monitor       `json:"monitor,omitempty"`
	// It is a Notice of an alarm, a Heartbeat, or else a report, whose Values are
	// absent if it only announces a change.
	Values    []value `json:"values,omitempty"`
	Notice    *notice `json:"notice,omitempty"`
	Heartbeat bool    `json:"heartbeat,omitempty"`
	// Encoded is all that is known of a message that format 1 had set aside.
	Encoded string `json:"encoded,omitempty"`

	// only, if set, chooses among the receivers that take its queue.
	only func(*Receiver) bool
	// correctsPatient marks a notice whose patient replaces that of earlier ones.
	correctsPatient bool
}

func (m *message) queue() string {
	if m.Notice != nil || m.Heartbeat {
		return alarmQueue
	}
	return readingQueue
}

// thread names the messages that must stay in order with this one.
func (m *message) thread() string {
	switch {
	case m.Notice != nil:
		return m.Notice.Thread
	case m.Heartbeat:
		return heartbeatThread
	default:
		return m.ID
	}
}

func (m *message) isFor(r *Receiver) bool { return r.takes(m.queue()) && (m.only == nil || m.only(r)) }

// limits are a bed's alarm limits; the zero value means that they are unknown.
type limits struct {
	SpO2        [2]int `json:"spo2"`
	Pulse       [2]int `json:"pulse"`
	SpO2VeryLow int    `json:"spo2_very_low,omitempty"`
	// Later has those of the metrics that follow the perfusion index; 0 is off.
	Later [len(metrics) - int(perfusion) - 1][2]int `json:"later,omitzero"`
}

func limitsOf(s *contracts.Settings) limits {
	l := limits{SpO2VeryLow: s.SpO2VeryLow}
	for i, q := range contracts.Quantities {
		pair := l.pair(metricOf(i))
		pair[0], pair[1] = q.Limits(s)
	}
	return l
}

func (l *limits) pair(m metric) *[2]int {
	switch m {
	case spo2:
		return &l.SpO2
	case pulse:
		return &l.Pulse
	case perfusion:
		return new([2]int)
	default:
		return &l.Later[m-perfusion-1]
	}
}

// of returns a metric's limits, with 0 for one that is off or not known.
func (l limits) of(m metric) (low, high int) {
	pair := l.pair(m)
	return pair[0], pair[1]
}

// value is one number with the trust that it deserves, or the lack of one.
type value struct {
	Metric metric  `json:"metric"`
	Number float64 `json:"number,omitempty"`
	// At is when it was measured, which for a held value is before the report.
	At   contracts.Time `json:"at"`
	Mark mark           `json:"mark,omitempty"`
	Why  string         `json:"why,omitempty"`
	// Unvalidated names the probe profile if no study backs it.
	Unvalidated string `json:"unvalidated,omitempty"`
}

// mark says what is the matter with a value. Receivers see these words.
type mark string

const (
	good         mark = ""
	questionable mark = "questionable"
	missing      mark = "missing"
	invalid      mark = "invalid"
	notCurrent   mark = "not current"
	standby      mark = "standby"
)

func (v value) present() bool { return v.Mark == good || v.Mark == questionable }

// text is the number as it is shown: whole, but for the perfusion index.
func (v value) text() string {
	if v.Metric == perfusion {
		return strconv.FormatFloat(math.Round(v.Number*100)/100, 'f', -1, 64)
	}
	return strconv.Itoa(int(math.Round(v.Number)))
}

// side is L or H for a value beyond its limits.
func (v value) side(l limits) string {
	switch low, high := l.of(v.Metric); {
	case !v.present():
	case math.Round(v.Number) < float64(low):
		return "L"
	case high > 0 && math.Round(v.Number) > float64(high):
		return "H"
	}
	return ""
}

// remark is the mark and its cause, in words.
func (v value) remark() string {
	if v.Why == "" {
		return string(v.Mark)
	}
	return string(v.Mark) + ": " + v.Why
}

func (v value) notes() (notes []string) {
	if v.Mark != good {
		notes = append(notes, v.remark())
	}
	if v.Unvalidated != "" && v.present() {
		notes = append(notes, "not validated: no study backs the probe profile "+v.Unvalidated)
	}
	return notes
}

// notice is one step in the life of an alarm.
type notice struct {
	contracts.Alarm `json:"alarm"`
	// Thread is the id of the alarm's first message.
	Thread string `json:"thread"`
	Phase  phase  `json:"phase"`
	Paused bool   `json:"paused,omitempty"`
	// Fired is when the alarm's Value was measured.
	Fired contracts.Time `json:"fired"`
	// Cause says why the alarm changed, where its event does.
	Cause string `json:"cause,omitempty"`
	// Reminder marks a notice that only says the last one again.
	Reminder bool `json:"reminder,omitempty"`
}

func (n *notice) text() string { return cmp.Or(n.Text, string(n.Condition)) }

func (n *notice) state() string {
	switch {
	case n.Phase.final():
		return "inactive"
	case n.Latched:
		return "latched"
	default:
		return "active"
	}
}

// inactivation joins IHE's words as HL7 joins repetitions.
func (n *notice) inactivation() string {
	var states []string
	if n.Paused {
		states = append(states, "audio-paused")
	}
	if n.Acknowledged {
		states = append(states, "alert-acknowledged")
	}
	return cmp.Or(strings.Join(states, "~"), "enabled")
}

// phase is IHE's word for what happened to an alarm.
type phase string

const (
	started     phase = "start"
	continued   phase = "continue"
	updated     phase = "update"
	escalated   phase = "escalate"
	deescalated phase = "deescalate"
	ended       phase = "end"
	reset       phase = "reset"
)

func (p phase) final() bool { return p == ended || p == reset }

// birthDate returns the patient's, unless it is absent or no date.
func (m *message) birthDate() (time.Time, bool) {
	born, err := time.Parse(time.DateOnly, m.Patient.Born)
	return born, err == nil && born.Year() > 0
}

// visit names the stay, across transfers, without naming the patient.
func (m *message) visit(facility string) string {
	if m.Stay == "" {
		return digest(facility, m.Unit, m.Bed, int64(m.Admitted))
	}
	return digest(facility, m.Stay)
}

// finite says whether JSON can hold the numbers, and a receiver make sense of them.
func finite(numbers ...float64) bool {
	return !slices.ContainsFunc(numbers, func(n float64) bool { return !(math.Abs(n) < 1e6) })
}

// digest makes an id of 20 characters, the most that older HL7 receivers keep.
func digest(parts ...any) string {
	var text strings.Builder
	for _, part := range parts {
		text.WriteString(strconv.Quote(fmt.Sprint(part)))
	}
	sum := sha256.Sum256([]byte(text.String()))
	return hex.EncodeToString(sum[:10])
}
