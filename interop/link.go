package interop

import "context"

// link speaks one protocol to one receiver, one message at a time.
type link interface {
	encode(*message) ([]byte, error)
	// send delivers the message with this id, and waits a bounded time for the
	// answer.
	send(ctx context.Context, id string, body []byte) answer
	// check says why the receiver cannot be reached, without sending a message.
	check(ctx context.Context) error
	close()
}

// answer is what became of one attempt.
type answer struct {
	verdict verdict
	// why is in our own words. The reply may name the patient, so it is never
	// logged.
	why   string
	reply []byte
}

type verdict int

const (
	accepted    verdict = iota
	unreachable         // no message would have got through
	unanswered          // the receiver may or may not have it
	refused             // not taken now, perhaps because of what it holds
	rejected            // it will never be taken
)
