package recordersvc

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"io"
	"sync"

	"github.com/nats-io/nats.go"
	"golang.org/x/sync/semaphore"

	"plethora/contracts"
	"plethora/recorder"
	"plethora/services/internal/bus"
	"plethora/services/internal/config"
	"plethora/services/internal/telemetry"
)

// Review may not take the cores from monitoring, nor one unit's from another's.
const (
	// maxExports is how many downloads a unit may have, and how many of all units' are worked on at once.
	maxExports = 2
	// maxWorking is how many other answers may be being worked out at once, each for another unit.
	maxWorking = 2
)

// allowance bounds the work that is under way.
type allowance struct{ exporting, working *semaphore.Weighted }

func newAllowance(working int64) allowance {
	return allowance{semaphore.NewWeighted(maxExports), semaphore.NewWeighted(working)}
}

// queries answers the station's questions about the record.
type queries struct {
	bus     *bus.Conn
	report  *telemetry.Reporter
	record  *recorder.Recorder
	answers *answers
	all     allowance
	byUnit  map[string]allowance
}

// answerQueries answers for the given units until ctx ends.
func answerQueries(ctx context.Context, conn *bus.Conn, report *telemetry.Reporter, record *recorder.Recorder, units []config.Unit) {
	q := &queries{conn, report, record, newAnswers(), newAllowance(maxWorking), map[string]allowance{}}
	for _, unit := range units {
		q.byUnit[unit.Name] = newAllowance(1)
	}
	var running sync.WaitGroup
	for _, configured := range units {
		unit := configured.Name
		if configured.Remote {
			running.Go(func() { q.answerRemote(ctx, configured) })
		}
		inbox, err := bus.Subscribe[contracts.Query](conn, unit)
		if err != nil {
			report.Log.Error("the record cannot be reviewed", "unit", unit, "error", err)
			continue
		}
		running.Go(func() {
			inbox.EachEncoded(ctx, func(request *nats.Msg) {
				m, _ := inbox.Open(request)
				running.Go(func() { bus.Respond(conn, request, unit, q.answer(ctx, configured, m.Items)) })
			})
		})
	}
	running.Wait()
	q.answers.wait()
}

// answer returns the piece that a request asks for.
func (q *queries) answer(ctx context.Context, configured config.Unit, request []contracts.Query) contracts.Answer {
	if len(request) != 1 {
		return contracts.Answer{Refusal: &contracts.Refusal{Code: contracts.Invalid, Why: "the recorder cannot read the query"}}
	}
	unit, query := configured.Name, request[0]
	switch {
	case query.Topic == contracts.TopicBeds:
		return q.lastKnown(ctx, configured)
	case query.Ticket == "":
		return q.answers.begin(ctx, unit, func(ctx context.Context, w io.Writer) error {
			err := errors.New("the recorder failed; its log says why")
			q.report.Contain(unit, query.Bed, func() { err = q.write(ctx, unit, query, w) })
			return err
		})
	case query.Abandon:
		q.answers.abandon(unit, query.Ticket)
		return contracts.Answer{}
	default:
		return q.answers.next(unit, query.Ticket)
	}
}

// answerRemote tells a remote unit who was in its beds. That is all that it may ask.
func (q *queries) answerRemote(ctx context.Context, unit config.Unit) {
	inbox, err := bus.SubscribeRemoteQueries(q.bus, unit.Name)
	if err != nil {
		q.report.Log.Error("a remote unit cannot ask who was in its beds", "unit", unit.Name, "error", err)
		return
	}
	inbox.EachEncoded(ctx, func(request *nats.Msg) { bus.Respond(q.bus, request, unit.Name, q.lastKnown(ctx, unit)) })
}

// lastKnown answers in one piece, and waits for no review: a unit's start waits for it.
func (q *queries) lastKnown(ctx context.Context, unit config.Unit) (answer contracts.Answer) {
	known, err := q.record.LastKnown(ctx, unit.Name, unit.Was)
	if err == nil {
		answer.Data, err = json.Marshal(known)
	}
	if err != nil {
		return unavailable(err.Error())
	}
	return answer
}

func (q *queries) write(ctx context.Context, unit string, query contracts.Query, w io.Writer) error {
	// What cannot be committed is an alarm already, and the rest is worth seeing.
	_ = q.record.CommitUnit(ctx, unit)
	if query.Topic == contracts.TopicExport {
		downloads := q.byUnit[unit].exporting
		if !downloads.TryAcquire(1) {
			return errors.New("two downloads from this unit are under way; try again when one has finished")
		}
		defer downloads.Release(1)
		return inTurns(ctx, q.all.exporting, w, func(w io.Writer) error { return q.record.Answer(ctx, unit, query, w) })
	}
	whole, err := q.workOut(ctx, unit, query)
	if err == nil {
		_, err = w.Write(whole)
	}
	return err
}

// workOut makes a whole answer before any is sent, so that a slow asker keeps no other waiting.
func (q *queries) workOut(ctx context.Context, unit string, query contracts.Query) ([]byte, error) {
	for _, turn := range []*semaphore.Weighted{q.byUnit[unit].working, q.all.working} {
		if err := turn.Acquire(ctx, 1); err != nil {
			return nil, err
		}
		defer turn.Release(1)
	}
	var whole bytes.Buffer
	err := q.record.Answer(ctx, unit, query, &whole)
	return whole.Bytes(), err
}

// inTurns runs work while it has one of the turns, and gives that up whenever the work waits for w.
func inTurns(ctx context.Context, turns *semaphore.Weighted, w io.Writer, work func(io.Writer) error) error {
	if err := turns.Acquire(ctx, 1); err != nil {
		return err
	}
	defer turns.Release(1)
	return work(yieldingWriter{w, turns})
}

type yieldingWriter struct {
	w     io.Writer
	turns *semaphore.Weighted
}

func (y yieldingWriter) Write(data []byte) (int, error) {
	y.turns.Release(1)
	n, err := y.w.Write(data)
	_ = y.turns.Acquire(context.Background(), 1) // which fails only with its context
	return n, err
}
