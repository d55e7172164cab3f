package services

import (
	"crypto/rand"
	"maps"
	"strconv"
	"time"

	"github.com/nats-io/nats.go"
)

// The bus syncs its disk once for each message, or once for an atomic batch. So
// with many units an outbox groups its letters, at no cost to live subscribers,
// who get each at once.
const (
	batchAbove = 8 // units
	batchOpen  = 500 * time.Millisecond
	maxBatch   = 900 // the server takes 1,000
)

// batch is the letters that the bus is to store together.
type batch struct {
	name, subject string
	numbers       []uint64
	opened        time.Time
}

func (b *batch) place(msg *nats.Msg, position int) {
	if msg.Header == nil {
		msg.Header = nats.Header{}
	}
	msg.Header.Set("Nats-Batch-Id", b.name)
	msg.Header.Set("Nats-Batch-Sequence", strconv.Itoa(position))
}

func (o *outbox) postInBatch(number uint64, msg *nats.Msg) {
	b := o.open
	if b == nil {
		b = &batch{name: "b" + rand.Text(), subject: msg.Subject, opened: time.Now()}
		o.open, o.batches[b.name] = b, b
		time.AfterFunc(batchOpen, func() {
			o.mu.Lock()
			defer o.mu.Unlock()
			o.commit(b)
		})
	}
	b.numbers = append(b.numbers, number)
	b.place(msg, len(b.numbers))
	_ = o.s.conn.PublishMsg(msg) // the bus refuses a batch with a hole
	if len(b.numbers) == maxBatch {
		o.commit(b)
	}
}

// commit ends a batch, if it is still open, with a mark that is not stored.
func (o *outbox) commit(b *batch) {
	if b == nil || b != o.open {
		return
	}
	o.open = nil
	end := &nats.Msg{Subject: b.subject, Reply: o.inbox + b.name, Header: nats.Header{lateHeader: {"1"}, "Nats-Batch-Commit": {"eob"}}}
	b.place(end, len(b.numbers)+1)
	_ = o.s.conn.PublishMsg(end) // without an answer its letters are sent again
}

func (o *outbox) forgetBatches() {
	maps.DeleteFunc(o.batches, func(_ string, b *batch) bool { return time.Since(b.opened) > time.Minute })
}
