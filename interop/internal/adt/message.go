package adt

import (
	"encoding/hex"
	"regexp"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
)

// null is the value that erases a field, where an empty one leaves it as it was.
const null = `""`

// delimiters are those of MSH-1 and MSH-2.
type delimiters struct{ field, component, repetition, escape, subcomponent string }

var usualDelimiters = delimiters{"|", "^", "~", `\`, "&"}

// segment holds a segment's name and then its fields, as they were sent.
type segment []string

func (s segment) field(n int) string {
	if n < len(s) {
		return s[n]
	}
	return ""
}

// message is split into segments and fields. Its text is decoded a value at a
// time, so that bad bytes in a field that we do not read do no harm.
type message struct {
	delimiters
	header   segment
	segments []segment
}

// parse splits a message. It returns one that can be answered even with a refusal.
func parse(data []byte) (*message, *refusal) {
	m := &message{delimiters: usualDelimiters}
	text := strings.TrimLeft(strings.TrimPrefix(string(data), "\ufeff"), " \r\n")
	if len(text) < len("MSH|^~\\&") || !strings.HasPrefix(text, "MSH") {
		return m, reject(segmentSequence, "the message does not begin with MSH")
	}
	marks := text[3:8]
	for i, mark := range []byte(marks) {
		if mark <= ' ' || mark > '~' || unicode.IsLetter(rune(mark)) || unicode.IsDigit(rune(mark)) || strings.IndexByte(marks, mark) != i {
			return m, reject(badValue, "MSH-1 and MSH-2 do not give five different delimiters")
		}
	}
	m.delimiters = delimiters{marks[0:1], marks[1:2], marks[2:3], marks[3:4], marks[4:5]}
	// A line feed ends a segment only for a sender that uses no carriage return.
	end := "\r"
	if !strings.Contains(strings.TrimRight(text, "\r\n"), end) {
		end = "\n"
	}
	header, rest, _ := strings.Cut(strings.TrimRight(text, "\r\n"), end)
	m.header = append(segment{"MSH", m.field}, strings.Split(header[4:], m.field)...)
	for line := range strings.SplitSeq(rest, end) {
		line = strings.TrimLeft(line, " \n")
		if line != "" {
			m.segments = append(m.segments, strings.Split(line, m.field))
		}
	}
	return m, nil
}

// piece returns the nth part of a text, counting from 1.
func piece(text, separator string, n int) string {
	for ; n > 1 && text != ""; n-- {
		_, text, _ = strings.Cut(text, separator)
	}
	first, _, _ := strings.Cut(text, separator)
	return first
}

// value returns the text of a component of a field's first repetition.
func (m *message) value(field string, component int) string { return m.subvalue(field, component, 1) }

func (m *message) subvalue(field string, component, subcomponent int) string {
	raw := piece(piece(piece(field, m.repetition, 1), m.component, component), m.subcomponent, subcomponent)
	if raw == null {
		return ""
	}
	return strings.Join(strings.Fields(m.decode(m.unescape(raw))), " ")
}

// unescape leaves an escape character that begins no known sequence as it is.
func (m *message) unescape(raw string) string {
	var out strings.Builder
	for {
		before, after, found := strings.Cut(raw, m.escape)
		out.WriteString(before)
		if !found {
			return out.String()
		}
		sequence, rest, closed := strings.Cut(after, m.escape)
		text, known := m.meaningOf(sequence)
		if !closed || !known {
			text, rest = m.escape, after
		}
		out.WriteString(text)
		raw = rest
	}
}

func (m *message) meaningOf(sequence string) (text string, known bool) {
	switch sequence {
	case "F":
		return m.field, true
	case "S":
		return m.component, true
	case "R":
		return m.repetition, true
	case "E":
		return m.escape, true
	case "T":
		return m.subcomponent, true
	case "H", "N": // highlighting
		return "", true
	case ".br":
		return " ", true
	}
	digits, isHex := strings.CutPrefix(sequence, "X")
	data, err := hex.DecodeString(digits)
	return string(data), isHex && err == nil
}

// singleByteSets has the values of MSH-18 that name one. Windows-1252 has all the
// letters of 8859/1, and is often sent under that name.
var singleByteSets = map[string]*charmap.Charmap{
	"8859/1": charmap.Windows1252, "8859/2": charmap.ISO8859_2, "8859/3": charmap.ISO8859_3, "8859/4": charmap.ISO8859_4,
	"8859/5": charmap.ISO8859_5, "8859/6": charmap.ISO8859_6, "8859/7": charmap.ISO8859_7, "8859/8": charmap.ISO8859_8,
	"8859/9": charmap.ISO8859_9, "8859/15": charmap.ISO8859_15, "WINDOWS-1252": charmap.Windows1252, "CP1252": charmap.Windows1252,
}

const unicodeSet = "UTF-8"

// characterSet is MSH-18 in one spelling. It is empty for ASCII, which senders do not keep to.
func (m *message) characterSet() string {
	switch name := strings.ToUpper(strings.TrimSpace(piece(m.header.field(18), m.repetition, 1))); name {
	case "ASCII", "US-ASCII", "ISO IR6":
		return ""
	case "UNICODE UTF-8", "UNICODE", "UTF8":
		return unicodeSet
	default:
		return isoSpelling.ReplaceAllString(name, "8859/")
	}
}

var isoSpelling = regexp.MustCompile(`^(ISO[-_ ]?)?8859[-_/]`)

func (m *message) checkCharacterSet() *refusal {
	if name := m.characterSet(); name != "" && name != unicodeSet && singleByteSets[name] == nil {
		return reject(unknownValue, "MSH-18 names a character set that is not supported; send UNICODE UTF-8")
	}
	return nil
}

// decode turns bytes into text. Those that the character set lacks become U+FFFD.
func (m *message) decode(data string) string {
	name := m.characterSet()
	set := singleByteSets[name]
	if name == "" && !utf8.ValidString(data) {
		set = charmap.Windows1252
	}
	if set == nil {
		return strings.ToValidUTF8(data, string(utf8.RuneError))
	}
	text, _ := set.NewDecoder().String(data) // a single-byte decoder cannot fail
	return text
}
