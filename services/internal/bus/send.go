package bus

import (
	"errors"

	"github.com/nats-io/nats.go"

	"plethora/contracts"
	"plethora/services/internal/broker"
)

func markedLate() nats.Header { return nats.Header{broker.LateHeader: {"1"}} }

func isLate(header nats.Header) bool { return len(header[broker.LateHeader]) > 0 }

// Header begins a message that no other gave rise to.
func (c *Conn) Header(unit string) contracts.Header {
	return contracts.Header{Unit: unit, Captured: c.Clock.Now(), Clock: c.Clock.Name}
}

// Send publishes a message and never waits for an answer. Frames, readings and
// events are sent again until the bus has stored them.
func Send[T contracts.Item](c *Conn, m contracts.Message[T]) {
	encodeFitting(c, m, func(data []byte) { c.SendEncoded(contracts.KindOf[T](), m.Unit, data) })
}

// SendLate has a message stored for the record. Nothing live acts on it.
func SendLate[T contracts.Item](c *Conn, m contracts.Message[T]) {
	encodeFitting(c, m, func(data []byte) { c.outbox.send(contracts.KindOf[T]().Subject(m.Unit), data, false) })
}

// SendEncoded is [Send] for a message that is encoded already.
func (c *Conn) SendEncoded(kind contracts.Kind, unit string, data []byte) {
	live := c.Leased()
	if broker.OnDisk(kind) {
		c.outbox.send(kind.Subject(unit), data, live)
	} else if live {
		_ = c.nats.Publish(kind.Subject(unit), data) // the receiver sees a gap, or silence
	}
}

// SendHeartbeat publishes what the service's reporter has to say.
func (c *Conn) SendHeartbeat() {
	health := c.report.Health()
	health.Instance = c.options.Instance
	encodeFitting(c, messageOf(c, "", health), func(data []byte) {
		_ = c.nats.Publish(contracts.Healths.Subject(health.Service), data) // a lost heartbeat is itself the signal
	})
}

func messageOf[T contracts.Item](c *Conn, unit string, item T) contracts.Message[T] {
	return contracts.Message[T]{Header: c.Header(unit), Items: []T{item}}
}

// encodeFitting encodes m, in several parts if it is too large for one.
func encodeFitting[T contracts.Item](c *Conn, m contracts.Message[T], publish func(data []byte)) {
	data, err := contracts.Encode(m)
	switch half := len(m.Items) / 2; {
	case err == nil:
		publish(data)
	case errors.Is(err, contracts.ErrOversized) && half > 0:
		encodeFitting(c, contracts.Message[T]{Header: m.Header, Items: m.Items[:half]}, publish)
		encodeFitting(c, contracts.Message[T]{Header: m.Header, Items: m.Items[half:]}, publish)
	default:
		c.report.Warn("cannot encode a message", "kind", contracts.KindOf[T](), "unit", m.Unit, "error", err)
	}
}
