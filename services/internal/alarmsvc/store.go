package alarmsvc

import (
	"bytes"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go/jetstream"
	"golang.org/x/sync/singleflight"

	"plethora/contracts"
	"plethora/services/internal/broker"
)

const (
	storeTimeout = 2 * time.Second
	// writeSlack allows for the time from reading a clock to the bus's stamp on
	// the write, so that a restart shortens a pause rather than lengthens it.
	writeSlack = 500 * time.Millisecond
)

var errSuperseded = errors.New("another instance has saved this unit's state")

// bucket is the key-value bucket of all units' alarm state.
type bucket struct {
	js       jetstream.JetStream
	replicas int
	kv       atomic.Pointer[jetstream.KeyValue]
	opening  singleflight.Group
}

// use runs work on the bucket. After a failure it declares the bucket anew, in
// case it has vanished.
func (b *bucket) use(ctx context.Context, work func(context.Context, jetstream.KeyValue) error) error {
	ctx, cancel := context.WithTimeout(ctx, storeTimeout)
	defer cancel()
	kv := b.kv.Load()
	if kv == nil {
		opened, err, _ := b.opening.Do("", func() (any, error) { return b.open(ctx) })
		if err != nil {
			return err
		}
		kv = new(opened.(jetstream.KeyValue))
		b.kv.Store(kv)
	}
	err := work(ctx, *kv)
	if err != nil && !errors.Is(err, errSuperseded) {
		b.kv.CompareAndSwap(kv, nil)
	}
	return err
}

func (b *bucket) open(ctx context.Context) (jetstream.KeyValue, error) {
	kv, err := b.js.KeyValue(ctx, broker.StateBucket) // which works on a full disk too
	if !errors.Is(err, jetstream.ErrBucketNotFound) {
		return kv, err
	}
	return b.js.CreateKeyValue(ctx, jetstream.KeyValueConfig{
		Bucket: broker.StateBucket, Storage: jetstream.FileStorage, Replicas: b.replicas,
	})
}

// store keeps one unit's state under two keys. The state, after a line
// that names its writer, changes when the unit does. The other is a small sign
// of life, by which a successor knows how long the unit was off.
type store struct {
	bucket             *bucket
	stateKey, aliveKey string
	writer             []byte
	// revision is that of the state last read or written, and fences the next write.
	revision uint64
}

func newStore(b *bucket, unit string) *store {
	token := contracts.Token(unit)
	return &store{bucket: b, stateKey: "state." + token, aliveKey: "alive." + token, writer: []byte(rand.Text() + "\n")}
}

// storedState is what a store held; data is nil if it held nothing.
type storedState struct {
	data     []byte
	revision uint64
	// ranOn is how long the unit went on running after the save.
	ranOn time.Duration
	// offAtRead is how long it had been off at readAt. It is measured by the bus's
	// clock, which all instances share.
	offAtRead time.Duration
	readAt    time.Time
}

// off is how long the unit has been off by now, or negative if the clock went back.
func (s *storedState) off() time.Duration {
	if s.offAtRead < -writeSlack { // the servers of a cluster may differ a little
		return s.offAtRead
	}
	return s.offAtRead + writeSlack + time.Since(s.readAt)
}

func (st *store) adopt(state storedState) { st.revision = state.revision }

func (st *store) load(ctx context.Context) (state storedState, err error) {
	err = st.bucket.use(ctx, func(ctx context.Context, kv jetstream.KeyValue) error {
		entry, err := kv.Get(ctx, st.stateKey)
		if errors.Is(err, jetstream.ErrKeyNotFound) {
			return nil
		} else if err != nil {
			return err
		}
		_, data, _ := bytes.Cut(entry.Value(), []byte("\n"))
		state.data, state.revision = append([]byte{}, data...), entry.Revision()
		last := entry.Created()

		alive, err := kv.Get(ctx, st.aliveKey)
		if err == nil {
			var revision uint64
			var ran int64
			if _, err := fmt.Sscan(string(alive.Value()), &revision, &ran); err == nil && revision == state.revision {
				state.ranOn, last = time.Duration(ran), alive.Created()
			}
		} else if !errors.Is(err, jetstream.ErrKeyNotFound) {
			return err
		}
		state.readAt = time.Now()
		stream, err := st.bucket.js.Stream(ctx, broker.StateStream)
		if err == nil {
			state.offAtRead = stream.CachedInfo().TimeStamp.Sub(last)
		}
		return err
	})
	return state, err
}

// save writes the state, unless another instance has written a later one.
func (st *store) save(ctx context.Context, data []byte) error {
	value := append(bytes.Clone(st.writer), data...)
	return st.bucket.use(ctx, func(ctx context.Context, kv jetstream.KeyValue) error {
		revision, err := kv.Update(ctx, st.stateKey, value, st.revision)
		if errors.Is(err, jetstream.ErrKeyExists) {
			revision, err = st.overwrite(ctx, kv, value)
		}
		if err == nil {
			st.revision = revision
		}
		return err
	})
}

// overwrite follows a write that met an unexpected revision. That is harmless
// if the bus has lost data, or stored a write of ours that it never confirmed.
func (st *store) overwrite(ctx context.Context, kv jetstream.KeyValue, value []byte) (uint64, error) {
	entry, err := kv.Get(ctx, st.stateKey)
	switch {
	case errors.Is(err, jetstream.ErrKeyNotFound):
		return kv.Create(ctx, st.stateKey, value)
	case err != nil:
		return 0, err
	case entry.Revision() > st.revision && !bytes.HasPrefix(entry.Value(), st.writer):
		return 0, errSuperseded
	}
	return kv.Update(ctx, st.stateKey, value, entry.Revision())
}

// alive records that the unit has run unchanged for so long since its last save.
func (st *store) alive(ctx context.Context, ran time.Duration) error {
	return st.bucket.use(ctx, func(ctx context.Context, kv jetstream.KeyValue) error {
		_, err := kv.Put(ctx, st.aliveKey, fmt.Append(nil, st.revision, int64(ran)))
		return err
	})
}
