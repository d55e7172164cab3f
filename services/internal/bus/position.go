package bus

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"plethora/services/internal/broker"
)

// positionKey is where a position stands in the metadata of a durable consumer,
// which has the reader's name and through which nothing is read.
const positionKey = "plethora.position"

// spare ends the name that is used instead of the reader's own, which the server
// refuses for good once that consumer's files are garbled.
const spare = "-spare"

// position is the last message that a reader is done with. A stream that lost its
// tail uses those numbers again, so the time tells that message from a later one.
type position struct {
	sequence uint64
	stored   time.Time
}

// Acknowledge says that the reader is done with a message, and with all before it.
func (r *Reader) Acknowledge(msg *Stored) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.acknowledged = position{msg.Sequence, msg.Time}
}

// Acknowledged is the number in the stream up to which the reader is done.
func (r *Reader) Acknowledged() uint64 {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.acknowledged.sequence
}

// resume returns the number after which reading is to go on.
func (r *Reader) resume(ctx context.Context, stream jetstream.Stream) (last uint64, err error) {
	r.mu.Lock()
	at, loaded := r.acknowledged, r.loaded
	r.mu.Unlock()
	if !loaded {
		at, err = r.loadPosition(ctx, stream)
		if err != nil {
			return 0, err
		}
	}
	info := stream.CachedInfo()
	next, err := firstAfter(ctx, stream, at.stored, min(at.sequence, info.State.LastSeq)+1)
	if err != nil {
		return 0, err
	}
	if first := info.State.FirstSeq; first > next {
		r.lose(first - next)
		next, at.stored = first, info.TimeStamp
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	r.acknowledged, r.loaded = position{next - 1, at.stored}, true
	return next - 1, nil
}

// loadPosition gives the stream's start if the position is missing or makes no
// sense, since a repeat does no harm.
func (r *Reader) loadPosition(ctx context.Context, stream jetstream.Stream) (position, error) {
	consumer, err := stream.Consumer(ctx, r.name)
	if errors.Is(err, jetstream.ErrConsumerNotFound) {
		consumer, err = stream.Consumer(ctx, r.name+spare)
	}
	if errors.Is(err, jetstream.ErrConsumerNotFound) {
		return position{}, nil
	} else if err != nil {
		return position{}, err
	}
	info := consumer.CachedInfo()
	var sequence uint64
	var stored int64
	if _, err := fmt.Sscan(info.Config.Metadata[positionKey], &sequence, &stored); err == nil {
		return position{sequence, time.Unix(0, stored)}, nil
	}
	// The first release read through the consumer itself.
	if info.AckFloor.Stream > stream.CachedInfo().State.LastSeq {
		return position{}, nil
	}
	return position{info.AckFloor.Stream, info.TimeStamp.Add(-time.Since(r.conn.Clock.Start))}, nil
}

// SavePosition has the bus keep what was acknowledged. [Reader.Read] does so from
// time to time, and as it ends.
func (r *Reader) SavePosition() {
	r.mu.Lock()
	at, saved := r.acknowledged, r.saved
	r.mu.Unlock()
	if at.sequence == 0 || at == saved || !r.conn.Connected() {
		return
	}
	if err := r.save(context.Background(), at); err != nil {
		r.conn.report.Warn("cannot save a position; a restart will read some messages again", "stream", broker.StreamName(r.kind), "error", err)
		return
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	r.saved = at
}

func (r *Reader) save(ctx context.Context, at position) error {
	stream, err := r.conn.Stream(ctx, r.kind)
	if err != nil {
		return err
	}
	config := jetstream.ConsumerConfig{
		Durable: r.name, AckPolicy: jetstream.AckAllPolicy, FilterSubjects: r.subjects,
		Metadata: map[string]string{positionKey: fmt.Sprint(at.sequence, at.stored.UnixNano())},
	}
	_, err = stream.CreateOrUpdateConsumer(ctx, config)
	if errors.Is(err, jetstream.ErrConsumerCreate) {
		config.Durable += spare
		_, err = stream.CreateOrUpdateConsumer(ctx, config)
	}
	if err == nil { // the first release, should it take over, goes on from here too
		_, err = stream.ResetConsumerToSequence(ctx, config.Durable, at.sequence+1)
	}
	return err
}

// firstAfter finds the first message that was stored after a time, or gives end
// if there is none before that.
func firstAfter(ctx context.Context, stream jetstream.Stream, t time.Time, end uint64) (uint64, error) {
	first := max(stream.CachedInfo().State.FirstSeq, 1)
	for middle := end - 1; first < end; middle = first + (end-first)/2 {
		msg, err := stream.GetMsg(ctx, middle)
		switch {
		case err == nil && msg.Time.After(t):
			end = middle
		case err == nil || errors.Is(err, jetstream.ErrMsgNotFound):
			first = middle + 1
		default:
			return 0, err
		}
	}
	return end, nil
}
