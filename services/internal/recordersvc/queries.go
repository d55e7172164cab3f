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

// Review may not take the cores from monitoring.
const (
	maxExports = 2
	// maxWorking is how many other answers may be being worked out at once.
	maxWorking = 2
)

// queries answers the station's questions about the record.
type queries struct {
	bus                *bus.Conn
	report             *telemetry.Reporter
	record             *recorder.Recorder
	answers            *answers
	exporting, working *semaphore.Weighted
}

// answerQueries answers for the given units until ctx ends.
func answerQueries(ctx context.Context, conn *bus.Conn, report *telemetry.Reporter, record *recorder.Recorder, units []config.Unit) {
	q := &queries{conn, report, record, newAnswers(), semaphore.NewWeighted(maxExports), semaphore.NewWeighted(maxWorking)}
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
		if !q.exporting.TryAcquire(1) {
			return errors.New("two downloads are under way; try again when one has finished")
		}
		defer q.exporting.Release(1)
		return q.record.Answer(ctx, unit, query, w)
	}
	whole, err := q.workOut(ctx, unit, query)
	if err == nil {
		_, err = w.Write(whole)
	}
	return err
}

// workOut makes a whole answer before any is sent, so that a slow asker keeps no other waiting.
func (q *queries) workOut(ctx context.Context, unit string, query contracts.Query) ([]byte, error) {
	if err := q.working.Acquire(ctx, 1); err != nil {
		return nil, err
	}
	defer q.working.Release(1)
	var whole bytes.Buffer
	err := q.record.Answer(ctx, unit, query, &whole)
	return whole.Bytes(), err
}
