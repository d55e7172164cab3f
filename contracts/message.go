package contracts

import (
	"errors"
	"fmt"

	"github.com/tinylib/msgp/msgp"
)

// The version of the messages that this build writes.
const (
	major = 1
	minor = 1
)

// MaxMessageBytes is the largest message, a little under the bus's own limit.
const MaxMessageBytes = 1000 * 1000

// Why a message is refused. Trying again would bring the same answer.
var (
	ErrOversized = errors.New("oversized message")
	ErrMalformed = errors.New("malformed message")
	ErrVersion   = errors.New("unknown major version")
)

// Item is anything that a message can carry.
type Item interface{ kind() Kind }

// Message carries one tick's items for one unit.
type Message[T Item] struct {
	Header
	Items []T `json:"items"`
	// Refused says what was wrong with each item that [Decode] left out.
	Refused []error `json:"-"`
}

// Header is what every message says of itself.
type Header struct {
	// Major, Minor and Kind are filled in by [Encode].
	Major int    `json:"major"`
	Minor int    `json:"minor"`
	Kind  Kind   `json:"kind"`
	Unit  string `json:"unit,omitempty"`
	// Captured is when the last sample behind the message was due, by the steady
	// clock of the process that Clock names. A receiver asks that process for
	// the time, so a message's age is right even if the hosts' clocks are not.
	Captured Time   `json:"captured,omitempty"`
	Clock    string `json:"clock,omitempty"`
	// Spent is the time, in microseconds, that each stage so far has taken,
	// acquisition first. It includes the wait for that stage.
	Spent []int64 `json:"spent,omitempty"`
	// Trace is the W3C traceparent of a sampled message.
	Trace string `json:"trace,omitempty"`
}

// Encode returns the message as msgpack.
func Encode[T Item](m Message[T]) ([]byte, error) {
	m.Major, m.Minor, m.Kind = major, minor, KindOf[T]()
	data, err := marshal(m.Header, m.Items)
	if err != nil {
		return nil, fmt.Errorf("encode %s: %w", m.Kind, err)
	}
	if len(data) > MaxMessageBytes {
		return nil, oversized(len(data))
	}
	return data, nil
}

// Decode reads a message from bytes that it does not trust. An invalid item is
// left out and noted in Refused, so one bed's bad data affects that bed alone.
func Decode[T Item](data []byte) (Message[T], error) {
	if len(data) > MaxMessageBytes {
		return Message[T]{}, oversized(len(data))
	}
	if err := checkStructure(data); err != nil {
		return Message[T]{}, fmt.Errorf("%w: %w", ErrMalformed, err)
	}
	var outer envelope
	_, err := outer.UnmarshalMsg(data)
	if err != nil {
		// Another major version may have changed any field but this one.
		outer.Major, _, _ = msgp.ReadIntBytes(msgp.Locate("major", data))
	}
	switch {
	case outer.Major != 0 && outer.Major != major:
		return Message[T]{}, fmt.Errorf("%w %d: this build reads version %d; upgrade it", ErrVersion, outer.Major, major)
	case err != nil:
		return Message[T]{}, fmt.Errorf("%w: %w", ErrMalformed, err)
	case outer.Major == 0:
		return Message[T]{}, fmt.Errorf("%w: it has no version", ErrMalformed)
	case outer.Kind != KindOf[T]():
		return Message[T]{}, fmt.Errorf("%w: it holds %.32q, not %s", ErrMalformed, outer.Kind, KindOf[T]())
	}
	m := Message[T]{Header: outer.Header}
	m.Items, err = unmarshalItems[T](outer.Items)
	if err != nil {
		return Message[T]{}, fmt.Errorf("%w: %w", ErrMalformed, err)
	}
	m.dropInvalid()
	return m, nil
}

func (m *Message[T]) dropInvalid() {
	kept := 0
	for i := range m.Items {
		if item, ok := any(&m.Items[i]).(interface{ Validate() error }); ok {
			if err := item.Validate(); err != nil {
				m.Refused = append(m.Refused, fmt.Errorf("item %d of %s: %w", i, m.Kind, err))
				continue
			}
		}
		if kept < i {
			m.Items[kept] = m.Items[i]
		}
		kept++
	}
	m.Items = m.Items[:kept]
}

func oversized(size int) error {
	return fmt.Errorf("%w: %d bytes, above the limit of %d", ErrOversized, size, MaxMessageBytes)
}
