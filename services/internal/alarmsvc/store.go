package alarmsvc

import (
	"bytes"
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"net/url"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go/jetstream"
	"golang.org/x/sync/singleflight"

	"plethora/alarms"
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
// of life, by which a successor knows how long the unit was off, and after
// its first line the timers.
type store struct {
	bucket *bucket
	unit   string
	writer []byte
	// revision is that of the state last read or written, and fences the next write.
	revision uint64
}

func newStore(b *bucket, unit string) *store {
	return &store{bucket: b, unit: unit, writer: []byte(rand.Text() + "\n")}
}

func stateKey(unit string) string { return "state." + contracts.Token(unit) }
func aliveKey(unit string) string { return "alive." + contracts.Token(unit) }

// load returns the unit's state, or else that of its former name, or else nil.
func (st *store) load(ctx context.Context, was string) (state *alarms.SavedState, err error) {
	err = st.bucket.use(ctx, func(ctx context.Context, kv jetstream.KeyValue) (err error) {
		state, st.revision, err = st.bucket.read(ctx, kv, st.unit)
		if err == nil && state == nil && was != "" {
			state, _, err = st.bucket.read(ctx, kv, was)
		}
		return err
	})
	return state, err
}

// later returns the state that has superseded this store's, so that the next save may replace it.
func (st *store) later(ctx context.Context) (state *alarms.SavedState, err error) {
	err = st.bucket.use(ctx, func(ctx context.Context, kv jetstream.KeyValue) error {
		found, revision, err := st.bucket.read(ctx, kv, st.unit)
		if err != nil || revision <= st.revision { // a replica that lags would undo changes
			return cmp.Or(err, errSuperseded)
		}
		state, st.revision = found, revision
		return nil
	})
	return state, err
}

// read returns a nil state for a unit that has none.
func (b *bucket) read(ctx context.Context, kv jetstream.KeyValue, unit string) (state *alarms.SavedState, revision uint64, err error) {
	entry, err := kv.Get(ctx, stateKey(unit))
	if errors.Is(err, jetstream.ErrKeyNotFound) {
		return nil, 0, nil
	} else if err != nil {
		return nil, 0, err
	}
	state = &alarms.SavedState{Unit: unit}
	_, state.Data, _ = bytes.Cut(entry.Value(), []byte("\n"))
	last := entry.Created()

	alive, err := kv.Get(ctx, aliveKey(unit))
	if err == nil {
		var ran int64
		line, timers, _ := bytes.Cut(alive.Value(), []byte("\n"))
		if _, err := fmt.Sscan(string(line), &revision, &ran); err == nil && revision == entry.Revision() {
			state.Ran, state.Timers, last = time.Duration(ran), timers, alive.Created()
		}
	} else if !errors.Is(err, jetstream.ErrKeyNotFound) {
		return nil, 0, err
	}
	// The time off goes by the bus's clock, which all instances share.
	stream, err := b.js.Stream(ctx, broker.StateStream)
	if err != nil {
		return nil, 0, err
	}
	state.Off = stream.CachedInfo().TimeStamp.Sub(last)
	if state.Off >= -writeSlack { // the servers of a cluster may differ a little
		state.Off += writeSlack
	}
	return state, entry.Revision(), nil
}

// others returns the states of all units but these.
func (b *bucket) others(ctx context.Context, units []string) (states []alarms.SavedState, err error) {
	prefix := "$KV." + broker.StateBucket + "." + stateKey("")
	err = b.use(ctx, func(ctx context.Context, kv jetstream.KeyValue) error {
		stream, err := b.js.Stream(ctx, broker.StateStream)
		if err != nil {
			return err
		}
		info, err := stream.Info(ctx, jetstream.WithSubjectFilter(prefix+"*"))
		if err != nil {
			return err
		}
		for subject := range info.State.Subjects {
			unit, err := url.PathUnescape(strings.ReplaceAll(strings.TrimPrefix(subject, prefix), "=", "%")) // undoes [contracts.Token]
			if err != nil || slices.Contains(units, unit) {
				continue
			}
			state, _, err := b.read(ctx, kv, unit)
			if err != nil {
				return err
			}
			if state != nil {
				states = append(states, *state)
			}
		}
		return nil
	})
	return states, err
}

// save writes the state, unless another instance has written a later one, and then
// deletes the states of the obsolete units.
func (st *store) save(ctx context.Context, data []byte, obsolete []string) error {
	value := append(bytes.Clone(st.writer), data...)
	return st.bucket.use(ctx, func(ctx context.Context, kv jetstream.KeyValue) error {
		revision, err := kv.Update(ctx, stateKey(st.unit), value, st.revision)
		if errors.Is(err, jetstream.ErrKeyExists) {
			revision, err = st.overwrite(ctx, kv, value)
		}
		if err != nil {
			return err
		}
		st.revision = revision
		for _, unit := range obsolete {
			err = errors.Join(err, kv.Delete(ctx, stateKey(unit)), kv.Delete(ctx, aliveKey(unit)))
		}
		return err
	})
}

// overwrite follows a write that met an unexpected revision. That is harmless
// if the bus has lost data, or stored a write of ours that it never confirmed.
func (st *store) overwrite(ctx context.Context, kv jetstream.KeyValue, value []byte) (uint64, error) {
	entry, err := kv.Get(ctx, stateKey(st.unit))
	switch {
	case errors.Is(err, jetstream.ErrKeyNotFound):
		return kv.Create(ctx, stateKey(st.unit), value)
	case err != nil:
		return 0, err
	case entry.Revision() > st.revision && !bytes.HasPrefix(entry.Value(), st.writer):
		return 0, errSuperseded
	}
	return kv.Update(ctx, stateKey(st.unit), value, entry.Revision())
}

// alive records that the unit has run unchanged for so long since its last save.
func (st *store) alive(ctx context.Context, ran time.Duration, timers []byte) error {
	return st.bucket.use(ctx, func(ctx context.Context, kv jetstream.KeyValue) error {
		_, err := kv.Put(ctx, aliveKey(st.unit), fmt.Appendf(nil, "%d %d\n%s", st.revision, ran, timers))
		return err
	})
}
