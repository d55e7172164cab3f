package recordersvc

import (
	"context"
	"crypto/rand"
	"errors"
	"io"
	"net"
	"os"
	"sync"
	"time"

	"plethora/contracts"
	"plethora/internal/timing"
)

const (
	pieceBytes = 256 << 10
	// maxAnswers is how many may be open at once.
	maxAnswers = 64
	// stalledAfter is how long after the last request an answer's place may be needed for another.
	stalledAfter = 2 * timing.PieceWait
)

// answers are those that are being fetched. An answer can be far larger than a
// message, so each is a pipe: the recorder writes into one end, and every request
// reads a piece from the other. The ticket names the pipe.
type answers struct {
	writers sync.WaitGroup

	mu   sync.Mutex
	open map[answerKey]*answer
}

// answerKey has the unit, so that a ticket is of no use under another's rights.
type answerKey struct{ unit, ticket string }

type answer struct {
	// pipe is a [net.Pipe], because its reads can have a deadline.
	pipe net.Conn
	// err is the writer's result. It is set before the pipe reaches its end.
	err error
	// close stops the writer and forgets the answer, and expiry calls it if nobody asks.
	close  context.CancelFunc
	expiry *time.Timer
	// asked is when a piece was last asked for. The lock of [answers] guards it.
	asked time.Time
}

func newAnswers() *answers { return &answers{open: map[answerKey]*answer{}} }

// begin starts write, which goes on until ctx ends at the latest, and returns the first piece.
func (all *answers) begin(ctx context.Context, unit string, write func(context.Context, io.Writer) error) contracts.Answer {
	key := answerKey{unit, rand.Text()}
	ctx, cancel := context.WithCancel(ctx)
	reader, writer := net.Pipe()
	a := &answer{pipe: reader, close: cancel, expiry: time.AfterFunc(timing.AnswerExpiry, cancel)}
	context.AfterFunc(ctx, func() {
		a.expiry.Stop()
		reader.Close()
		all.remove(key)
	})
	if !all.add(key, a) {
		a.close()
		return unavailable("the recorder is busy; try again in a moment")
	}
	all.writers.Go(func() {
		defer writer.Close()
		a.err = write(ctx, writer)
	})
	return all.next(unit, key.ticket)
}

// next returns an answer's next piece, with the ticket again unless it is the last.
// If the writer is slow the piece is short or empty, so that the asker need not time out.
func (all *answers) next(unit, ticket string) contracts.Answer {
	a := all.find(answerKey{unit, ticket})
	if a == nil {
		return unavailable(givenUp)
	}
	a.expiry.Reset(timing.AnswerExpiry)
	_ = a.pipe.SetReadDeadline(time.Now().Add(timing.PieceWait)) // fails only on a closed pipe, whose read says so
	data, err := io.ReadAll(io.LimitReader(a.pipe, pieceBytes))
	if len(data) == pieceBytes || errors.Is(err, os.ErrDeadlineExceeded) {
		return contracts.Answer{Data: data, Ticket: ticket}
	}
	a.close()
	if err != nil {
		return unavailable(givenUp)
	}
	if refusal, refused := errors.AsType[*contracts.Refusal](a.err); refused {
		return contracts.Answer{Refusal: refusal}
	} else if a.err != nil {
		return unavailable(a.err.Error())
	}
	return contracts.Answer{Data: data}
}

func (all *answers) abandon(unit, ticket string) {
	if a := all.find(answerKey{unit, ticket}); a != nil {
		all.remove(answerKey{unit, ticket}) // at once, whereas closing takes effect a moment later
		a.close()
	}
}

// wait returns when every writer has.
func (all *answers) wait() { all.writers.Wait() }

func (all *answers) add(key answerKey, a *answer) bool {
	all.mu.Lock()
	defer all.mu.Unlock()
	if len(all.open) >= maxAnswers && !all.displaceFor(key.unit) {
		return false
	}
	all.open[key], a.asked = a, time.Now()
	return true
}

// displaceFor gives up the answer that has waited longest for its asker, among those
// that have stalled and those of units that have more than this one would.
func (all *answers) displaceFor(unit string) bool {
	held := map[string]int{}
	for key := range all.open {
		held[key.unit]++
	}
	var idlest *answerKey
	for key, a := range all.open {
		givesWay := held[key.unit] > held[unit]+1 || time.Since(a.asked) > stalledAfter
		if givesWay && (idlest == nil || a.asked.Before(all.open[*idlest].asked)) {
			idlest = &key
		}
	}
	if idlest != nil {
		all.open[*idlest].close()
		delete(all.open, *idlest)
	}
	return idlest != nil
}

// find returns an open answer, and notes that it has been asked for.
func (all *answers) find(key answerKey) *answer {
	all.mu.Lock()
	defer all.mu.Unlock()
	a := all.open[key]
	if a != nil {
		a.asked = time.Now()
	}
	return a
}

func (all *answers) remove(key answerKey) {
	all.mu.Lock()
	defer all.mu.Unlock()
	delete(all.open, key)
}

const givenUp = "the recorder has given this answer up; ask again"

func unavailable(why string) contracts.Answer {
	return contracts.Answer{Refusal: &contracts.Refusal{Code: contracts.Unavailable, Why: why}}
}
