package adt

import (
	"cmp"
	"fmt"
	"strings"
	"time"
)

// errorCode is from HL7's table 0357.
type errorCode int

const (
	segmentSequence errorCode = 100
	missingField    errorCode = 101
	badValue        errorCode = 102
	unknownValue    errorCode = 103
	unsupportedType errorCode = 200
	badVersion      errorCode = 203
	internalError   errorCode = 207
)

// refusal says why a message changed nothing. Its text never quotes a patient's details.
type refusal struct {
	// rejected means that the message is none for us, where otherwise it has an error.
	rejected bool
	code     errorCode
	why      string
}

func reject(code errorCode, why string) *refusal { return &refusal{true, code, why} }

func fault(code errorCode, why string) *refusal { return &refusal{false, code, why} }

// outcome is the second letter of MSA-1.
func (r *refusal) outcome() string {
	switch {
	case r == nil:
		return "A"
	case r.rejected:
		return "R"
	default:
		return "E"
	}
}

// acknowledgement returns the one answer to a message, or nil if its sender wants none.
// A nil refusal accepts it.
func (m *message) acknowledgement(r *refusal, id string, now time.Time) []byte {
	wanted := func(condition string) bool {
		return condition == "AL" || condition == "ER" && r != nil || condition == "SU" && r == nil
	}
	h := m.header
	var mode string
	switch onCommit, onProcessing := m.value(h.field(15), 1), m.value(h.field(16), 1); {
	case wanted(onCommit):
		mode = "C"
	case wanted(onProcessing), onProcessing == "" && onCommit != "ER" && onCommit != "SU":
		mode = "A"
	default:
		return nil
	}
	// The sender's own delimiters and character set let its fields go back as they came.
	event := piece(h.field(9), m.component, 2)
	segments := []segment{{
		"MSH", m.component + m.repetition + m.escape + m.subcomponent, cmp.Or(h.field(5), "Plethora"), h.field(6), h.field(3), h.field(4),
		m.plain(now.UTC().Format("20060102150405-0700")), "", "ACK" + m.component + event + m.component + "ACK", id,
		cmp.Or(h.field(11), "P"), cmp.Or(h.field(12), m.plain("2.6")), "", "", "", "", "", h.field(18),
	}, {"MSA", mode + r.outcome(), h.field(10)}}
	if r != nil {
		segments[1] = append(segments[1], m.plain(r.why))
		code := strings.Join([]string{fmt.Sprint(r.code), "", "HL70357"}, m.component)
		segments = append(segments, segment{"ERR", "", "", code, "E", "", "", "", m.plain(r.why)})
	}
	var out strings.Builder
	for _, s := range segments {
		out.WriteString(withoutControls.Replace(strings.TrimRight(strings.Join(s, m.field), m.field)) + "\r")
	}
	return []byte(out.String())
}

// withoutControls keeps what is echoed from ending a segment or a frame.
var withoutControls = strings.NewReplacer("\r", "", "\n", "", "\x0b", "", "\x1c", "")

// plain escapes the delimiters in a text of ours.
func (m *message) plain(text string) string {
	e := m.escape
	return strings.NewReplacer(m.field, e+"F"+e, m.component, e+"S"+e, m.repetition, e+"R"+e, e, e+"E"+e, m.subcomponent, e+"T"+e).Replace(text)
}
