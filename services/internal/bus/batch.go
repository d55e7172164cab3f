package bus

import (
	"crypto/rand"
	"maps"
	"strconv"
	"time"

	"github.com/nats-io/nats.go"

	"plethora/contracts"
	"plethora/internal/timing"
	"plethora/services/internal/broker"
)

// maxBatch is under the server's limit of 1,000 messages.
const maxBatch = 900

// batch is the messages that the bus is to store together.
type batch struct {
	name, subject string
	numbers       []uint64
	opened        time.Time
}

func (b *batch) mark(msg *nats.Msg, position int) {
	if msg.Header == nil {
		msg.Header = nats.Header{}
	}
	msg.Header.Set("Nats-Batch-Id", b.name)
	msg.Header.Set("Nats-Batch-Sequence", strconv.Itoa(position))
}

// usesBatches is asked for each message, as a reload can change the number of units.
// Events are few, and are stored at once.
func (o *outbox) usesBatches() bool {
	options := &o.conn.options
	return len(options.Current.Get().Served) > broker.BatchAbove && options.Service.Output != contracts.Events && !o.conn.syncedByTimer.Load()
}

func (o *outbox) publishInBatch(number uint64, msg *nats.Msg) {
	b := o.openBatch
	if b == nil {
		b = &batch{name: "b" + rand.Text(), subject: msg.Subject, opened: time.Now()}
		o.openBatch, o.batches[b.name] = b, b
		time.AfterFunc(timing.BatchOpen, func() {
			o.mu.Lock()
			defer o.mu.Unlock()
			o.commit(b)
		})
	}
	b.numbers = append(b.numbers, number)
	b.mark(msg, len(b.numbers))
	_ = o.conn.nats.PublishMsg(msg) // the bus refuses a batch with a hole
	if len(b.numbers) == maxBatch {
		o.commit(b)
	}
}

// commit ends a batch, if it is still open, with an empty message that is not stored.
func (o *outbox) commit(b *batch) {
	if b == nil || b != o.openBatch {
		return
	}
	o.openBatch = nil
	end := &nats.Msg{Subject: b.subject, Reply: o.inbox + b.name, Header: nats.Header{broker.LateHeader: {"1"}, "Nats-Batch-Commit": {"eob"}}}
	b.mark(end, len(b.numbers)+1)
	_ = o.conn.nats.PublishMsg(end) // without an answer its messages are sent again
}

func (o *outbox) forgetOldBatches() {
	maps.DeleteFunc(o.batches, func(_ string, b *batch) bool { return time.Since(b.opened) > time.Minute })
}
