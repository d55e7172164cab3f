package services

import (
	"bytes"
	"context"
	"crypto/rand"
	"errors"
	"io"
	"sync"
	"time"

	"github.com/nats-io/nats.go"

	"plethora/contracts"
)

const (
	pieceBytes = 256 << 10
	// pieceWait is the longest that a piece is waited for before the asker is
	// told to ask again, and askWait how long it waits for any reply.
	pieceWait = 2 * time.Second
	askWait   = 10 * time.Second
	// abandonAfter is how long an answer waits for its next piece to be fetched.
	abandonAfter = 2 * time.Minute
	// Review may not take the cores from monitoring: so many answers may be
	// open, so many of them exports, and so many of the others being worked out.
	maxAnswers, maxExports, maxWorking = 64, 2, 2
)

// desk answers queries about the record, piece by piece.
type desk struct {
	*recordKeeper
	open, exporting, working chan struct{}
	// tickets maps an answer's subject and ticket to a channel of requests for its pieces.
	tickets sync.Map
}

type pieceRequest struct {
	msg     *nats.Msg
	abandon bool
}

func (r *recordKeeper) answerQueries(ctx context.Context) {
	d := &desk{recordKeeper: r, open: make(chan struct{}, maxAnswers), exporting: make(chan struct{}, maxExports), working: make(chan struct{}, maxWorking)}
	requests := make(chan *nats.Msg, 4*maxAnswers)
	for _, unit := range r.units() {
		sub, err := r.conn.ChanSubscribe(contracts.Queries.Subject(unit.Name), requests)
		if err != nil {
			r.log.Error("the record cannot be reviewed", "error", err)
			return
		}
		defer sub.Unsubscribe() //nolint:errcheck // fails only on a connection that is closed already
	}
	var answering sync.WaitGroup
	defer answering.Wait()
	for {
		select {
		case <-ctx.Done():
			return
		case msg := <-requests:
			m, valid := decode[contracts.Query](r.service, msg.Subject, msg.Data)
			switch {
			case !valid || len(m.Items) != 1:
				d.reply(msg, refusedAnswer(contracts.Invalid, "the recorder cannot read the query"))
			case m.Items[0].Ticket != "":
				d.pass(msg, m.Items[0])
			case claim(d.open):
				answering.Go(func() {
					defer func() { <-d.open }()
					d.serve(ctx, msg, m.Unit, m.Items[0])
				})
			default:
				d.reply(msg, refusedAnswer(contracts.Unavailable, "the recorder is busy; try again in a moment"))
			}
		}
	}
}

func claim(slots chan struct{}) bool {
	select {
	case slots <- struct{}{}:
		return true
	default:
		return false
	}
}

func refusedAnswer(code contracts.RefusalCode, why string) contracts.Answer {
	return contracts.Answer{Refusal: &contracts.Refusal{Code: code, Why: why}}
}

func (d *desk) reply(to *nats.Msg, answer contracts.Answer) {
	if data, err := contracts.Encode(contracts.Message[contracts.Answer]{Items: []contracts.Answer{answer}}); err == nil {
		_ = to.Respond(data) // the asker times out
	}
}

// pass hands a request for a piece to the answer that it belongs to.
func (d *desk) pass(msg *nats.Msg, q contracts.Query) {
	if next, known := d.tickets.Load(msg.Subject + q.Ticket); known {
		select {
		case next.(chan pieceRequest) <- pieceRequest{msg, q.Abandon}:
			return
		default:
		}
	}
	d.reply(msg, refusedAnswer(contracts.Unavailable, "the recorder has given this answer up; ask again"))
}

// serve sends one answer, a piece for each request.
func (d *desk) serve(ctx context.Context, msg *nats.Msg, unit string, q contracts.Query) {
	ticket, next := rand.Text(), make(chan pieceRequest, 2)
	d.tickets.Store(msg.Subject+ticket, next)
	defer d.tickets.Delete(msg.Subject + ticket)

	ctx, cancel := context.WithCancel(ctx)
	pieces := &pieceWriter{done: ctx.Done(), out: make(chan contracts.Answer), ticket: ticket}
	var working sync.WaitGroup
	defer working.Wait()
	defer cancel()
	working.Go(func() {
		err := errors.New("the recorder failed; its log says why")
		d.contain(unit, q.Bed, func() { err = d.work(ctx, unit, q, pieces) })
		pieces.finish(err)
	})
	for {
		answer := contracts.Answer{Ticket: ticket}
		select {
		case <-ctx.Done():
			answer = refusedAnswer(contracts.Unavailable, "the recorder is stopping")
		case answer = <-pieces.out:
		case <-time.After(pieceWait):
		}
		if d.reply(msg, answer); answer.Ticket == "" {
			return
		}
		select {
		case <-ctx.Done():
			return
		case <-time.After(abandonAfter):
			return
		case request := <-next:
			if msg = request.msg; request.abandon {
				return
			}
		}
	}
}

func (d *desk) work(ctx context.Context, unit string, q contracts.Query, w io.Writer) error {
	// What cannot be committed is an alarm already, and the rest is worth seeing.
	_ = d.record.CommitUnit(ctx, unit)
	if q.Topic == contracts.TopicExport {
		if !claim(d.exporting) {
			return errors.New("two downloads are under way; try again when one has finished")
		}
		defer func() { <-d.exporting }()
		return d.record.Answer(ctx, unit, q, w)
	}
	// Worked out whole, so that a slow asker holds no slot.
	var answer bytes.Buffer
	d.working <- struct{}{}
	err := func() error {
		defer func() { <-d.working }()
		return d.record.Answer(ctx, unit, q, &answer)
	}()
	if err == nil {
		_, err = answer.WriteTo(w)
	}
	return err
}

// pieceWriter cuts an answer into pieces, and waits for each to be taken.
type pieceWriter struct {
	done   <-chan struct{}
	out    chan contracts.Answer
	ticket string
	data   []byte
}

func (w *pieceWriter) Write(data []byte) (int, error) {
	for w.data = append(w.data, data...); len(w.data) > pieceBytes; w.data = w.data[pieceBytes:] {
		if !w.send(contracts.Answer{Data: w.data[:pieceBytes], Ticket: w.ticket}) {
			return 0, context.Canceled
		}
	}
	return len(data), nil
}

func (w *pieceWriter) finish(err error) {
	if refusal, refused := errors.AsType[*contracts.Refusal](err); refused {
		w.send(contracts.Answer{Refusal: refusal})
	} else if err != nil {
		w.send(refusedAnswer(contracts.Unavailable, err.Error()))
	} else {
		w.send(contracts.Answer{Data: w.data})
	}
}

func (w *pieceWriter) send(answer contracts.Answer) bool {
	select {
	case w.out <- answer:
		return true
	case <-w.done:
		return false
	}
}

// Query asks the recorder, and writes its answer as the pieces come.
func (b stationBus) Query(ctx context.Context, unit string, q contracts.Query, w io.Writer) error {
	subject := contracts.Queries.Subject(unit)
	encode := func() ([]byte, error) {
		return contracts.Encode(contracts.Message[contracts.Query]{Header: b.s.header(unit), Items: []contracts.Query{q}})
	}
	for {
		request, err := encode()
		if err != nil {
			return err
		}
		answer := b.ask(ctx, subject, request)
		if answer.Refusal != nil {
			return answer.Refusal
		}
		if err = ctx.Err(); err == nil && len(answer.Data) > 0 {
			_, err = w.Write(answer.Data)
		}
		if answer.Ticket == "" {
			return err
		}
		if q = (contracts.Query{Ticket: answer.Ticket, Abandon: err != nil}); q.Abandon {
			request, _ = encode()
			_ = b.s.conn.Publish(subject, request) // or else the recorder gives up in time
			return err
		}
	}
}

// ask waits for the reply even if ctx ends: it has the ticket by which to abandon the rest.
func (b stationBus) ask(ctx context.Context, subject string, request []byte) contracts.Answer {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), askWait)
	defer cancel()
	msg, err := b.s.conn.RequestWithContext(ctx, subject, request)
	if err != nil {
		return refusedAnswer(contracts.Unavailable, "the recorder does not answer; check that it is running")
	}
	m, err := contracts.Decode[contracts.Answer](msg.Data)
	if err != nil || len(m.Items) != 1 {
		return refusedAnswer(contracts.Unavailable, "the recorder's answer cannot be read; run the same version of Plethora everywhere")
	}
	return m.Items[0]
}
