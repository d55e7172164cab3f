package adt

import (
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"plethora/contracts"
)

// maxSubjects bounds the patients of one message: an A40 may merge several pairs.
const maxSubjects = 64

// action is what an event does.
type action int

const (
	ignore action = iota
	move
	register
	discharge
	update
	cancelAdmission
	cancelMove
	cancelDischarge
	exchange
	merge
)

var actions = map[string]action{
	"A01": move, "A02": move, "A03": discharge, "A04": register, "A06": move, "A07": move, "A08": update,
	"A11": cancelAdmission, "A12": cancelMove, "A13": cancelDischarge, "A17": exchange, "A31": update,
	"A34": merge, "A40": merge, "A47": merge,
}

// event is what a message means.
type event struct {
	// id is the same for a repeat, and for no other message.
	id       string
	action   action
	subjects []subject
}

// subject is what an event says of one patient.
type subject struct {
	// patient has the number, and the details that sent has the keys of.
	patient contracts.Patient
	sent    []string
	// place is PV1-3, and prior PV1-6.
	place, prior Location
	// left says that PV1-45 has a time of discharge.
	left bool
	// retired is MRG-1.
	retired string
}

// Numbering says which of a patient's identifiers is the number that we use.
type Numbering struct {
	// Authority is a name or a universal id, or both as NAME^ID^TYPE.
	Authority string
	Type      string
}

// event reads an ADT message.
func (m *message) event(numbering Numbering) (event, *refusal) {
	h := m.header
	switch {
	case m.value(h.field(9), 1) != "ADT":
		return event{}, reject(unsupportedType, "MSH-9 is not ADT, and nothing else is taken here")
	case !strings.HasPrefix(m.value(h.field(12), 1), "2."):
		return event{}, reject(badVersion, "MSH-12 is not a version 2 of HL7")
	case h.field(10) == "":
		return event{}, reject(missingField, "MSH-10 is empty")
	}
	trigger := m.value(h.field(9), 2)
	if trigger == "" {
		return event{}, reject(missingField, "MSH-9 names no event")
	}
	e := event{id: m.digest(), action: actions[trigger]}
	if e.action == ignore {
		return e, nil
	}
	if r := m.checkCharacterSet(); r != nil {
		return e, r
	}
	groups, r := m.groups(e.action)
	if r != nil {
		return e, r
	}
	for _, g := range groups {
		s, r := m.subject(g, e.action, numbering)
		if r != nil {
			return e, r
		}
		if s.place == (Location{}) && (trigger == "A02" || e.action == exchange) {
			return e, fault(missingField, "PV1-3 does not say where the patient has gone")
		}
		e.subjects = append(e.subjects, s)
	}
	return e, nil
}

// digest goes by the content as well as MSH-10, as a sender's counter may start
// again. It leaves out MSH-7, which some renew for each try.
func (m *message) digest() string {
	sum := sha256.New()
	for _, s := range append([]segment{{m.header.field(3), m.header.field(4), m.header.field(9), m.header.field(10)}}, m.segments...) {
		sum.Write([]byte(strings.Join(s, m.field) + "\r"))
	}
	return hex.EncodeToString(sum.Sum(nil)[:12])
}

// group is a PID and the segments that go with it.
type group struct{ pid, pv1, mrg segment }

func (m *message) groups(a action) (groups []group, r *refusal) {
	for _, s := range m.segments {
		last := len(groups) - 1
		switch {
		case s[0] == "MSH":
			return nil, fault(segmentSequence, "there is a second MSH; send each message in a frame of its own")
		case s[0] == "PID":
			groups = append(groups, group{pid: s})
		case s[0] == "PV1" && last >= 0:
			groups[last].pv1 = s
		case s[0] == "MRG" && last >= 0:
			groups[last].mrg = s
		}
	}
	fewest, most := 1, 1
	switch a {
	case exchange:
		fewest, most = 2, 2
	case merge:
		most = maxSubjects
	}
	if len(groups) < fewest || len(groups) > most {
		return nil, fault(segmentSequence, fmt.Sprintf("this event cannot have %d PID segments", len(groups)))
	}
	return groups, nil
}

func (m *message) subject(g group, a action, numbering Numbering) (s subject, r *refusal) {
	s.patient.ID, r = m.number(g.pid.field(3), "PID-3", numbering)
	if r == nil && a == merge {
		s.retired, r = m.number(g.mrg.field(1), "MRG-1", numbering)
	}
	if r != nil {
		return s, r
	}
	if g.pv1 == nil && a != merge && a != update {
		return s, fault(segmentSequence, "there is no PV1 segment")
	}
	s.place, s.prior, s.left = m.location(g.pv1.field(3)), m.location(g.pv1.field(6)), m.value(g.pv1.field(45), 1) != ""
	p := &s.patient
	name := m.legalName(g.pid.field(5))
	born, usable := birthDate(m.value(g.pid.field(7), 1))
	if !usable {
		return s, fault(badValue, "PID-7 is not a date")
	}
	p.Family, p.Given, p.Born = m.value(name, 1), m.value(name, 2), born
	p.Sex, p.Visit = sexes[strings.ToUpper(m.value(g.pid.field(8), 1))], m.value(g.pv1.field(19), 1)
	note := func(field, value string, keys ...string) {
		if value != "" || strings.HasPrefix(field, null) {
			s.sent = append(s.sent, keys...)
		}
	}
	note(name, p.Family+p.Given, "family", "given")
	note(g.pid.field(7), p.Born, "born")
	note(g.pid.field(8), p.Sex, "sex")
	note(g.pv1.field(19), p.Visit, "visit")
	return s, s.check()
}

var sexes = map[string]string{"F": "female", "M": "male", "O": "other", "A": "other", "X": "other"}

func (s *subject) check() *refusal {
	p := &s.patient
	for _, text := range []string{
		p.ID, p.Family, p.Given, p.Visit, s.retired,
		s.place.String(), s.place.Facility, s.place.FacilityID, s.prior.String(), s.prior.Facility, s.prior.FacilityID,
	} {
		if strings.ContainsRune(text, utf8.RuneError) {
			return fault(badValue, "a name, number or place is not in the character set of MSH-18")
		}
		if text != "" && contracts.CheckName(text) != nil {
			return fault(badValue, "a name, number or place is longer than 128 bytes, or has a control character")
		}
	}
	return nil
}

// number chooses among a field's identifiers by authority and type, never by position.
func (m *message) number(field, name string, want Numbering) (string, *refusal) {
	authority := authorityNames(want.Authority)
	byType := map[string][]string{}
	for id := range strings.SplitSeq(field, m.repetition) {
		number := m.value(id, 1)
		issued := want.Authority == "" || slices.Contains(authority, m.subvalue(id, 4, 1)) || slices.Contains(authority, m.subvalue(id, 4, 2))
		if number != "" && issued {
			kind := m.value(id, 5)
			byType[kind], byType[anyType] = append(byType[kind], number), append(byType[anyType], number)
		}
	}
	kinds := []string{"MR", "PI", anyType}
	if want.Type != "" {
		kinds = []string{want.Type}
	}
	for _, kind := range kinds {
		switch numbers := slices.Compact(byType[kind]); {
		case len(numbers) == 1:
			return numbers[0], nil
		case len(numbers) > 1:
			return "", fault(badValue, name+" has several numbers that could be the patient's; set patient_authority and patient_id_type")
		}
	}
	return "", fault(missingField, name+" has no number of the configured patient_authority and patient_id_type")
}

// anyType is no identifier's type, as a value has no space at its ends.
const anyType = " "

// authorityNames lists what an authority may be called in a message.
func authorityNames(authority string) []string {
	names := []string{authority}
	if parts := strings.Split(strings.ReplaceAll(authority, "&", "^"), "^"); len(parts) == 3 {
		names = parts[:2]
	}
	return slices.DeleteFunc(names, func(name string) bool { return name == "" })
}

// legalName returns that repetition of PID-5, or else the first.
func (m *message) legalName(field string) string {
	for name := range strings.SplitSeq(field, m.repetition) {
		if m.value(name, 7) == "L" {
			return name
		}
	}
	return field
}

// birthDate takes the day as it is written, whatever time and zone follow. A year
// or a month alone is allowed, also with zeros for the rest, but gives no date.
func birthDate(text string) (date string, usable bool) {
	digits := len(text) - len(strings.TrimLeft(text, "0123456789"))
	if digits < len("20060102") {
		return "", text == "" || digits == len(text) && (digits == len("2006") || digits == len("200601"))
	}
	if text[6:8] == "00" {
		return "", true
	}
	day, err := time.Parse("20060102", text[:8])
	return day.Format(time.DateOnly), err == nil
}

func (m *message) location(field string) Location {
	l := Location{Ward: m.value(field, 1), Room: m.value(field, 2), Bed: m.value(field, 3)}
	if l != (Location{}) {
		l.Facility, l.FacilityID = m.subvalue(field, 4, 1), m.subvalue(field, 4, 2)
	}
	return l
}
