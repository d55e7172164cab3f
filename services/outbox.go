package services

import (
	"bytes"
	"fmt"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/nats-io/nats.go"

	"plethora/contracts"
)

const (
	// outboxBytes bounds what waits for the bus. Past it the oldest is dropped.
	outboxBytes = 64 << 20
	// ackWait is how long the bus may say nothing before a message is sent again.
	ackWait = 3 * time.Second
	// retryWindow is how many repeats may be on their way at once.
	retryWindow = 16
)

// outbox holds each durable message until the bus says that it is on disk.
// New messages never wait for old ones, which follow marked as late.
type outbox struct {
	s     *service
	inbox string

	mu sync.Mutex
	// letters are in order; letters[i] has the number first+i, and is nil once stored.
	letters []*letter
	first   uint64
	bytes   int
	// due holds the numbers of the letters to send again.
	due []uint64
	// newest is when the latest letter that the bus has stored was sent.
	newest time.Time
	// heard is when the bus last stored a letter, or was not yet expected to.
	heard   time.Time
	dropped time.Time
	emptied chan struct{}
	// window is how many repeats may be on their way while the bus is storing.
	window int
	// batches await their answers, by name; it is nil where letters go singly.
	batches map[string]*batch
	open    *batch
}

type letter struct {
	subject string
	data    []byte
	sent    time.Time // zero if it never left
	again   bool
}

// storedPrefix begins the subjects on which the bus confirms storage. They do not
// cross to an ambulance, which must not take the hospital's word for its own disk's.
func storedPrefix(service string) string { return "_STORED." + service }

func newOutbox(s *service) (*outbox, error) {
	o := &outbox{s: s, inbox: storedPrefix(s.name) + "." + s.instance + ".", emptied: make(chan struct{}, 1), window: retryWindow}
	if len(s.units()) > batchAbove && s.output != contracts.Events {
		o.batches, o.window = map[string]*batch{}, maxBatch/2
	}
	_, err := s.conn.Subscribe(o.inbox+"*", o.answered)
	s.report(o.report)
	return o, err
}

// send publishes data now if it is live, and otherwise with the next retry.
func (o *outbox) send(subject string, data []byte, live bool) {
	o.mu.Lock()
	defer o.mu.Unlock()
	if len(o.letters) == 0 {
		o.heard = time.Now()
	}
	o.letters = append(o.letters, &letter{subject: subject, data: data})
	if live && o.s.conn.IsConnected() {
		o.post(o.first+uint64(len(o.letters))-1, nil)
	}
	for o.bytes += len(data); o.bytes > outboxBytes; {
		o.remove(o.first)
		o.dropped = time.Now()
		o.s.telemetry.lose(o.s.name, "unstored")
	}
}

// post publishes a letter. Without an answer it will be sent again.
func (o *outbox) post(number uint64, header nats.Header) {
	l := o.find(number)
	l.sent = time.Now()
	msg := &nats.Msg{Subject: l.subject, Data: l.data, Header: header}
	if o.batches != nil {
		o.postInBatch(number, msg)
		return
	}
	msg.Reply = o.inbox + strconv.FormatUint(number, 10)
	_ = o.s.conn.PublishMsg(msg)
}

func (o *outbox) find(number uint64) *letter {
	if i := number - o.first; i < uint64(len(o.letters)) {
		return o.letters[i]
	}
	return nil
}

func (o *outbox) remove(number uint64) {
	o.bytes -= len(o.find(number).data)
	o.letters[number-o.first] = nil
	for len(o.letters) > 0 && o.letters[0] == nil {
		o.letters, o.first = o.letters[1:], o.first+1
	}
	if len(o.letters) == 0 {
		select {
		case o.emptied <- struct{}{}:
		default:
		}
	}
}

// isStored reads JetStream's answer to a publication.
func isStored(answer *nats.Msg) bool {
	return len(answer.Data) > 0 && !bytes.Contains(answer.Data, []byte(`"error"`))
}

func (o *outbox) answered(ack *nats.Msg) {
	if !isStored(ack) {
		if len(ack.Data) > 0 {
			o.s.warn("the bus refused to store a message", "answer", string(ack.Data))
		}
		return
	}
	o.mu.Lock()
	defer o.mu.Unlock()
	var numbers []uint64
	name := strings.TrimPrefix(ack.Subject, o.inbox)
	if b := o.batches[name]; b != nil {
		numbers = b.numbers
		delete(o.batches, name)
	} else if number, err := strconv.ParseUint(name, 10, 64); err == nil {
		numbers = []uint64{number}
	}
	repeats := 0
	for _, number := range numbers {
		l := o.find(number)
		if l == nil {
			continue
		}
		if o.heard = time.Now(); l.sent.After(o.newest) {
			o.newest = l.sent
		}
		if l.again {
			repeats++
		}
		o.remove(number)
	}
	o.resend(repeats) // repeats flow at the pace of their answers
}

// retry sends again what has gone astray: what never left, what a later letter
// has overtaken, and anything if the bus has fallen silent. A bus that is merely
// slow is not given more to do.
func (o *outbox) retry() {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.forgetBatches()
	o.due = o.due[:0]
	silent, onTheirWay := time.Since(o.heard) > ackWait, 0
	for i, l := range o.letters {
		switch {
		case l == nil:
		case l.sent.IsZero(), time.Since(l.sent) > ackWait && (silent || l.sent.Before(o.newest)):
			o.due = append(o.due, o.first+uint64(i))
		case l.again:
			onTheirWay++
		}
	}
	if silent { // then a few are enough to find out when it is back
		o.resend(retryWindow - onTheirWay)
	} else {
		o.resend(o.window - onTheirWay)
	}
}

func (o *outbox) resend(count int) {
	for ; count > 0 && len(o.due) > 0 && o.s.conn.IsConnected(); o.due = o.due[1:] {
		if l := o.find(o.due[0]); l != nil {
			l.again = true
			o.post(o.due[0], nats.Header{lateHeader: {"1"}})
			count--
		}
	}
}

// flush waits a little for everything to be stored.
func (o *outbox) flush() {
	for limit := time.After(2 * time.Second); o.s.conn.IsConnected(); {
		o.mu.Lock()
		o.commit(o.open)
		waiting := len(o.letters)
		o.mu.Unlock()
		if waiting == 0 {
			return
		}
		select {
		case <-o.emptied:
		case <-limit:
			o.s.log.Warn("stopping with messages that the bus has not stored", "messages", waiting)
			return
		}
	}
}

func (o *outbox) report(health *contracts.Health) {
	o.mu.Lock()
	defer o.mu.Unlock()
	var why string
	switch {
	case len(o.letters) > 0 && time.Since(o.heard) > 5*ackWait && o.s.conn.IsConnected():
		why = fmt.Sprintf("the bus is not storing %s; check its disk", o.s.output)
	case !o.dropped.IsZero() && time.Since(o.dropped) < 10*time.Second:
		why = fmt.Sprintf("%s are being lost, because the bus cannot store them fast enough", o.s.output)
	default:
		return
	}
	health.Faults = append(health.Faults, contracts.Fault{Condition: contracts.RecordingFailing, Why: why})
}
