package services

import (
	"errors"

	"github.com/nats-io/nats.go"

	"plethora/contracts"
)

// lateHeader marks a message that is too old to act on, and is sent only to be
// stored.
const lateHeader = "Plethora-Late"

func isLate(header nats.Header) bool { return len(header[lateHeader]) > 0 }

// send publishes a message and never waits for an answer. Frames, readings and
// events are sent again until the bus has stored them.
func send[T contracts.Item](s *service, m contracts.Message[T]) {
	encodeFitting(s, m, func(data []byte) { s.publish(contracts.KindOf[T](), m.Unit, data) })
}

func (s *service) publish(kind contracts.Kind, unit string, data []byte) {
	if live := s.share.assured(); diskShare[kind] > 0 {
		s.outbox.send(kind.Subject(unit), data, live)
	} else if live {
		_ = s.conn.Publish(kind.Subject(unit), data) // the receiver sees a gap, or silence
	}
}

// encodeFitting encodes m, in several parts if it is too large for one.
func encodeFitting[T contracts.Item](s *service, m contracts.Message[T], publish func(data []byte)) {
	data, err := contracts.Encode(m)
	switch half := len(m.Items) / 2; {
	case err == nil:
		publish(data)
	case errors.Is(err, contracts.ErrOversized) && half > 0:
		encodeFitting(s, contracts.Message[T]{Header: m.Header, Items: m.Items[:half]}, publish)
		encodeFitting(s, contracts.Message[T]{Header: m.Header, Items: m.Items[half:]}, publish)
	default:
		s.warn("cannot encode a message", "unit", m.Unit, "error", err)
	}
}
