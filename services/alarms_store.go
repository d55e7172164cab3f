package services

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
)

const (
	alarmBucketName = "PLETHORA_ALARMS"
	storeTimeout    = 2 * time.Second
	// writeSlack allows for the time from reading a clock to the bus's stamp on
	// the write, so that a restart shortens a pause rather than lengthens it.
	writeSlack = 500 * time.Millisecond
)

var errSuperseded = errors.New("another instance has saved this unit's state")

// alarmBucket is the key-value bucket of all units' alarm state.
type alarmBucket struct {
	s       *service
	kv      atomic.Pointer[jetstream.KeyValue]
	opening singleflight.Group
}

// use runs work on the bucket. After a failure it declares the bucket anew, in
// case it has vanished.
func (b *alarmBucket) use(ctx context.Context, work func(context.Context, jetstream.KeyValue) error) error {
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

func (b *alarmBucket) open(ctx context.Context) (jetstream.KeyValue, error) {
	kv, err := b.s.js.KeyValue(ctx, alarmBucketName) // which works on a full disk too
	if !errors.Is(err, jetstream.ErrBucketNotFound) {
		return kv, err
	}
	return b.s.js.CreateKeyValue(ctx, jetstream.KeyValueConfig{
		Bucket: alarmBucketName, Storage: jetstream.FileStorage, Replicas: max(b.s.Config.Bus.Replicas, 1),
	})
}

// alarmStore keeps one unit's state under two keys. The state, after a line
// that names its writer, changes when the unit does. The other is a small sign
// of life, by which a successor knows how long the unit was off.
type alarmStore struct {
	bucket             *alarmBucket
	stateKey, aliveKey string
	writer             []byte
	// revision is that of the state last read or written, and fences the next write.
	revision uint64
}

func newAlarmStore(bucket *alarmBucket, unit string) *alarmStore {
	token := contracts.Token(unit)
	return &alarmStore{bucket: bucket, stateKey: "state." + token, aliveKey: "alive." + token, writer: []byte(rand.Text() + "\n")}
}

// storedState is what a store held; data is nil if it held nothing.
type storedState struct {
	data     []byte
	revision uint64
	// The unit ran on for ran after the save. It had been off for since when the
	// state was read, by the bus's clock, which all instances share.
	ran, since time.Duration
	read       time.Time
}

// off is how long the unit has been off by now, or negative if the clock went back.
func (s *storedState) off() time.Duration {
	if s.since < -writeSlack { // the servers of a cluster may differ a little
		return s.since
	}
	return s.since + writeSlack + time.Since(s.read)
}

func (st *alarmStore) adopt(state storedState) { st.revision = state.revision }

func (st *alarmStore) load(ctx context.Context) (state storedState, err error) {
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
				state.ran, last = time.Duration(ran), alive.Created()
			}
		} else if !errors.Is(err, jetstream.ErrKeyNotFound) {
			return err
		}
		state.read = time.Now()
		stream, err := st.bucket.s.js.Stream(ctx, "KV_"+alarmBucketName)
		if err == nil {
			state.since = stream.CachedInfo().TimeStamp.Sub(last)
		}
		return err
	})
	return state, err
}

// save writes the state, unless another instance has written a later one.
func (st *alarmStore) save(ctx context.Context, data []byte) error {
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
func (st *alarmStore) overwrite(ctx context.Context, kv jetstream.KeyValue, value []byte) (uint64, error) {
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
func (st *alarmStore) alive(ctx context.Context, ran time.Duration) error {
	return st.bucket.use(ctx, func(ctx context.Context, kv jetstream.KeyValue) error {
		_, err := kv.Put(ctx, st.aliveKey, fmt.Append(nil, st.revision, int64(ran)))
		return err
	})
}
