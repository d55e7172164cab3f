package bus

import (
	"slices"
	"time"

	"plethora/contracts"
)

// Waited is the part of a message's age that no earlier stage has accounted for.
// known is false if its age is [UnknownAge].
func (c *Conn) Waited(h *contracts.Header) (waited time.Duration, known bool) {
	waited = c.Age(h)
	known = waited != UnknownAge
	for _, spent := range h.Spent {
		waited -= time.Duration(spent) * time.Microsecond
	}
	return min(max(waited, 0), UnknownAge), known
}

// Finish ends the service's work on a live message: it holds the time taken
// against the budget, adds a span with the notes to the trace, and returns the
// header for whatever the message gave rise to.
func (c *Conn) Finish(h contracts.Header, notes ...string) contracts.Header {
	took, known := c.Waited(&h)
	if known {
		c.report.Latency(h.Unit, took)
	}
	h.Trace = c.report.Span(&h, took, notes)
	return withSpent(h, took)
}

// FinishReplayed is [Conn.Finish] for a message that was read again, and so
// counts against no budget.
func (c *Conn) FinishReplayed(h contracts.Header) contracts.Header {
	took, _ := c.Waited(&h)
	return withSpent(h, took)
}

// FinishStored ends the trace of a message that was read from a stream, if it has one.
func (c *Conn) FinishStored(h contracts.Header) {
	if h.Trace != "" {
		c.Finish(h)
	}
}

func withSpent(h contracts.Header, took time.Duration) contracts.Header {
	h.Spent = append(slices.Clip(h.Spent), took.Microseconds())
	return h
}
