package contracts

import (
	"fmt"
	"strings"
)

// Kind names a type of message, and is the second token of its subject.
type Kind string

// The kinds of message.
const (
	Frames    Kind = "frames"
	Waves     Kind = "waves"
	Estimates Kind = "estimates"
	Readings  Kind = "readings"
	Events    Kind = "events"
	Statuses  Kind = "status"
	Commands  Kind = "commands"
	Replies   Kind = "replies"
	Healths   Kind = "health"
)

// KindOf returns the kind of message that carries items of type T.
func KindOf[T Item]() Kind {
	var item T
	return item.kind()
}

// Subject is where messages of this kind travel for one unit or, for
// [Healths], one service.
func (k Kind) Subject(name string) string { return "plethora." + string(k) + "." + Token(name) }

// Subjects is the wildcard for every subject of this kind.
func (k Kind) Subjects() string { return "plethora." + string(k) + ".*" }

// ClockSubject is where the process that a [Header.Clock] names answers an
// empty request with its time: microseconds since 1970, in decimal digits.
func ClockSubject(clock string) string { return "plethora.clock." + clock }

// Token makes a name fit for a subject or a key. Each byte other than a
// letter, a digit, - or _ becomes = and two hexadecimal digits.
func Token(name string) string {
	var token strings.Builder
	for _, c := range []byte(name) {
		if c >= 'a' && c <= 'z' || c >= 'A' && c <= 'Z' || c >= '0' && c <= '9' || c == '-' || c == '_' {
			token.WriteByte(c)
		} else {
			fmt.Fprintf(&token, "=%02X", c)
		}
	}
	return token.String()
}
