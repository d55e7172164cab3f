package contracts

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"
)

//msgp:ignore Note

// The actions by which staff chart a patient's care. None has a part in any alarm.
const (
	AddNote   Action = "note"   // with Note, and MinutesAgo if given
	AddMark   Action = "mark"   // with Mark, and MinutesAgo if given
	SetOxygen Action = "oxygen" // with Oxygen
	SetTarget Action = "target" // with Target; a zero one clears it
)

// The events of those actions. Noted and Marked carry a [Note].
const (
	Noted         EventType = "noted"
	Marked        EventType = "marked"
	OxygenChanged EventType = "oxygen_changed"
	TargetChanged EventType = "target_changed"
)

// Note is free text or a mark, about one moment.
type Note struct {
	// At is the moment that it is about, which may be before it was written.
	At Time `json:"at"`
	// Text may name the patient, so it is kept from wherever a [Patient] is.
	Text string `json:"text,omitempty"`
	Mark string `json:"mark,omitempty"`
}

const maxNoteCharacters = 500

// marks are a fixed list, so that none can identify a patient.
var marks = []string{"event", "medicine", "nebuliser", "suction", "turned", "departed", "arrived"}

// Validate says what is wrong with the note, without repeating any of it.
func (n *Note) Validate() error {
	switch {
	case slices.Contains(marks, n.Mark) && n.Text == "":
		return nil
	case n.Mark != "":
		return fmt.Errorf("a mark is one of %s", strings.Join(marks, ", "))
	case strings.TrimSpace(n.Text) == "":
		return errors.New("give the note's text, or a mark")
	case !utf8.ValidString(n.Text) || strings.ContainsFunc(n.Text, unicode.IsControl):
		return errors.New("a note is one line of text, without control characters")
	case utf8.RuneCountInString(n.Text) > maxNoteCharacters:
		return fmt.Errorf("a note has at most %d characters; divide it in two", maxNoteCharacters)
	}
	return nil
}

// Oxygen is what staff say that the patient breathes. Its zero value means that nobody has said.
type Oxygen struct {
	Device string `json:"device,omitempty"`
	// Flow is in litres a minute, and Percent is the share of oxygen. 0 is not stated.
	Flow    float64 `json:"flow,omitempty"`
	Percent int     `json:"percent,omitempty"`
}

const air = "air"

var oxygenDevices = []string{
	air, "nasal_cannula", "simple_mask", "venturi_mask", "reservoir_mask", "high_flow", "cpap", "bag_mask", "ventilator", "other",
}

// Given says whether the patient is known to get more oxygen than the air has.
func (o Oxygen) Given() bool { return o.Device != "" && o.Device != air && o.Percent != 21 }

// Validate says what is wrong with the oxygen, if anything.
func (o Oxygen) Validate() error {
	stated := o.Flow != 0 || o.Percent != 0
	switch {
	case !slices.Contains(oxygenDevices, o.Device):
		return fmt.Errorf("the oxygen's device is one of %s", strings.Join(oxygenDevices, ", "))
	case o.Device == air && stated:
		return errors.New("air has no flow or percentage; choose a device, or leave them out")
	case o.Device != air && !stated:
		return errors.New("give the oxygen's flow, its percentage, or both")
	case o.Flow != 0 && !(o.Flow >= 0.01 && o.Flow <= 80):
		return errors.New("the flow must be from 0.01 to 80 litres a minute")
	case o.Percent != 0 && (o.Percent < 21 || o.Percent > 100):
		return errors.New("the oxygen's percentage must be from 21 to 100")
	}
	return nil
}

// Target is the prescribed range of SpO2, both ends included. Its zero value is no target.
type Target struct {
	Low  int `json:"low"`
	High int `json:"high"`
}

// Validate says what is wrong with the target, if anything.
func (t Target) Validate() error {
	if t != (Target{}) && (t.Low < 60 || t.Low >= t.High || t.High > 100) {
		return errors.New("a target lies between 60 and 100 %, with its low end below its high end")
	}
	return nil
}
