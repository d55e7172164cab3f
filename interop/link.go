package interop

import (
	"context"
	"time"

	"plethora/interop/internal/delivery"
)

// link speaks one protocol to one receiver, one message at a time.
type link interface {
	// send delivers the message with this id, and waits so long for the answer.
	send(ctx context.Context, id string, body []byte, wait time.Duration) delivery.Answer
	// check says why the receiver cannot be reached, without sending a message.
	check(ctx context.Context) error
	close()
}

// encode writes a message in the receiver's protocol.
func encode(m *message, from *Config, to *Receiver) ([]byte, error) {
	switch {
	case m.Encoded != "":
		return []byte(m.Encoded), nil
	case to.FHIR != "":
		return encodeFHIR(m, from, to)
	default:
		return encodeHL7(m, from, to), nil
	}
}

func unreachable(why string) delivery.Answer {
	return delivery.Answer{Verdict: delivery.Unreachable, Why: why}
}

func unanswered(why string) delivery.Answer {
	return delivery.Answer{Verdict: delivery.Unanswered, Why: why}
}
