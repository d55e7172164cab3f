package bus

import (
	"bytes"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/nats-io/nats.go"

	"plethora/contracts"
	"plethora/internal/timing"
	"plethora/services/internal/broker"
)

const (
	// outboxBytes bounds what waits for the bus. Past it the oldest is dropped.
	outboxBytes = 64 << 20
	// retryWindow is how many repeats may be on their way at once, unless they go in batches.
	retryWindow = 16
	// notStoringAfter is how long the bus may confirm nothing before that is an alarm.
	notStoringAfter = 5 * timing.Resend
	// unsyncedKept is how long a message is kept after a stream that syncs by timer has
	// confirmed it. Such a stream confirms before it writes, and a failure shows within that time.
	unsyncedKept = 3 * timing.Resend
	// lossShown is how long a dropped message stays a fault.
	lossShown = 10 * time.Second
)

// outbox holds each durable message until the bus says that it is on disk.
// New messages never wait for old ones, which follow marked as late.
type outbox struct {
	conn *Conn
	// inbox begins the subjects of the bus's confirmations. They end with a
	// publish's number or a batch's name.
	inbox string

	mu sync.Mutex
	// pending is in order; pending[i] has the number first+i, and is nil once stored.
	pending []*pendingPublish
	first   uint64
	bytes   int
	// due holds the numbers of the publishes to send again.
	due []uint64
	// unsynced are the publishes of the last unsyncedKept that such a stream has confirmed.
	unsynced []*pendingPublish
	// newestStored is when the latest publish that the bus has stored was sent.
	newestStored time.Time
	// waitingSince is when the bus last stored a publish, or was not yet expected to.
	waitingSince time.Time
	droppedAt    time.Time
	emptied      chan struct{}
	// batches await their confirmations, by name.
	batches   map[string]*batch
	openBatch *batch
}

// pendingPublish is a message that the bus has not confirmed yet.
type pendingPublish struct {
	subject string
	data    []byte
	sent    time.Time // zero if it never left
	resent  bool
}

func newOutbox(c *Conn) *outbox {
	inbox := broker.StoredPrefix(c.options.Service.Name) + "." + c.options.Instance + "."
	o := &outbox{conn: c, inbox: inbox, emptied: make(chan struct{}, 1), batches: map[string]*batch{}}
	c.report.OnHeartbeat(o.report)
	return o
}

func (o *outbox) listen() error {
	_, err := o.conn.nats.Subscribe(o.inbox+"*", o.confirm)
	return err
}

// send publishes data now if it is live, and otherwise with the next retry.
func (o *outbox) send(subject string, data []byte, live bool) {
	o.mu.Lock()
	defer o.mu.Unlock()
	if len(o.pending) == 0 {
		o.waitingSince = time.Now()
	}
	number := o.first + uint64(len(o.pending))
	o.pending = append(o.pending, &pendingPublish{subject: subject, data: data})
	o.bytes += len(data)
	if live && o.conn.Connected() {
		o.publish(number, nil)
	}
	for o.bytes > outboxBytes {
		o.remove(o.first)
		o.droppedAt = time.Now()
		o.conn.report.Lost("unstored")
	}
}

// publish sends a pending message. Without a confirmation it will be sent again.
func (o *outbox) publish(number uint64, header nats.Header) {
	p := o.find(number)
	p.sent = time.Now()
	msg := &nats.Msg{Subject: p.subject, Data: p.data, Header: header}
	if o.usesBatches() {
		o.publishInBatch(number, msg)
		return
	}
	msg.Reply = o.inbox + strconv.FormatUint(number, 10)
	_ = o.conn.nats.PublishMsg(msg)
}

func (o *outbox) find(number uint64) *pendingPublish {
	if i := number - o.first; i < uint64(len(o.pending)) {
		return o.pending[i]
	}
	return nil
}

func (o *outbox) remove(number uint64) {
	o.bytes -= len(o.find(number).data)
	o.pending[number-o.first] = nil
	for len(o.pending) > 0 && o.pending[0] == nil {
		o.pending, o.first = o.pending[1:], o.first+1
	}
	if len(o.pending) == 0 {
		select {
		case o.emptied <- struct{}{}:
		default:
		}
	}
}

// IsStored reads JetStream's answer to a publish.
func IsStored(answer []byte) bool {
	return len(answer) > 0 && !bytes.Contains(answer, []byte(`"error"`))
}

// confirm lets go of what the bus has stored.
func (o *outbox) confirm(answer *nats.Msg) {
	if !IsStored(answer.Data) {
		if len(answer.Data) > 0 {
			o.conn.report.Warn("the bus refused to store a message", "answer", string(answer.Data))
		}
		return
	}
	o.mu.Lock()
	defer o.mu.Unlock()
	var numbers []uint64
	name := strings.TrimPrefix(answer.Subject, o.inbox)
	if b := o.batches[name]; b != nil {
		numbers = b.numbers
		delete(o.batches, name)
	} else if number, err := strconv.ParseUint(name, 10, 64); err == nil {
		numbers = []uint64{number}
	}
	repeats := 0
	for _, number := range numbers {
		p := o.find(number)
		if p == nil {
			continue
		}
		o.waitingSince = time.Now()
		if p.sent.After(o.newestStored) {
			o.newestStored = p.sent
		}
		if p.resent {
			repeats++
		}
		if o.conn.syncedByTimer.Load() {
			o.unsynced = append(o.unsynced, p)
		}
		o.remove(number)
	}
	o.resend(repeats) // repeats flow at the pace of their confirmations
}

// retry sends again what has gone astray: what never left, what a later publish
// has overtaken, and anything if the bus has fallen silent. A bus that is merely
// slow is not given more to do.
func (o *outbox) retry() {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.forgetOldBatches()
	o.reviewUnsynced()
	o.due = o.due[:0]
	silent, onTheirWay := time.Since(o.waitingSince) > timing.Resend, 0
	for i, p := range o.pending {
		switch {
		case p == nil:
		case p.sent.IsZero(), time.Since(p.sent) > timing.Resend && (silent || p.sent.Before(o.newestStored)):
			o.due = append(o.due, o.first+uint64(i))
		case p.resent:
			onTheirWay++
		}
	}
	window := retryWindow
	if o.usesBatches() && !silent { // a few are enough to find out when a silent bus is back
		window = maxBatch / 2
	}
	o.resend(window - onTheirWay)
}

// reviewUnsynced takes back the latest confirmations if the bus has since failed to store something.
func (o *outbox) reviewUnsynced() {
	failing := len(o.unsynced) > 0 && slices.ContainsFunc(o.pending, func(p *pendingPublish) bool {
		return p != nil && !p.sent.IsZero() && time.Since(p.sent) > timing.Resend
	})
	if !failing {
		o.unsynced = slices.DeleteFunc(o.unsynced, func(p *pendingPublish) bool { return time.Since(p.sent) > unsyncedKept })
		return
	}
	for _, p := range o.unsynced {
		o.pending, o.bytes = append(o.pending, &pendingPublish{subject: p.subject, data: p.data}), o.bytes+len(p.data)
	}
	o.unsynced = nil
}

func (o *outbox) resend(count int) {
	for count > 0 && len(o.due) > 0 && o.conn.Connected() {
		number := o.due[0]
		o.due = o.due[1:]
		if p := o.find(number); p != nil {
			p.resent = true
			o.publish(number, markedLate())
			count--
		}
	}
}

// flush waits a little for everything to be stored.
func (o *outbox) flush() {
	limit := time.After(2 * time.Second)
	for o.conn.Connected() {
		o.mu.Lock()
		o.commit(o.openBatch)
		waiting := len(o.pending)
		o.mu.Unlock()
		if waiting == 0 {
			return
		}
		select {
		case <-o.emptied:
		case <-limit:
			o.conn.report.Log.Warn("stopping with messages that the bus has not stored", "messages", waiting)
			return
		}
	}
}

func (o *outbox) report(health *contracts.Health) {
	o.mu.Lock()
	defer o.mu.Unlock()
	var why string
	switch kind := o.conn.options.Service.Output; {
	case len(o.pending) > 0 && time.Since(o.waitingSince) > notStoringAfter && o.conn.Connected():
		why = fmt.Sprintf("the bus is not storing %s; check its disk", kind)
	case !o.droppedAt.IsZero() && time.Since(o.droppedAt) < lossShown:
		why = fmt.Sprintf("%s are being lost, because the bus cannot store them fast enough", kind)
	default:
		return
	}
	health.Faults = append(health.Faults, contracts.Fault{Condition: contracts.RecordingFailing, Why: why})
}
