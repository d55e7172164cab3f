package services

import (
	"context"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"testing"

	"github.com/nats-io/nats.go/jetstream"

	"plethora/contracts"
)

func TestMessagesThatReuseATornTailsNumbersAreRead(t *testing.T) {
	r := newRig(t, simulatedUnit("ward"))
	stopBus := r.start(Options{Service: "bus"})
	f := newFeeder(r)
	p := &process{Options: Options{Config: r.config, Log: slog.New(slog.NewTextHandler(&r.log, nil))}, clock: newSteadyClock(homeSite)}
	s, err := p.connect(role{name: "recorder"})
	r.must(err)
	defer s.conn.Close()

	var mu sync.Mutex
	var read []string
	reader := func(ctx context.Context) {
		s.readDurably(ctx, contracts.Events, jetstream.ConsumerConfig{Durable: "reader", AckPolicy: jetstream.AckAllPolicy}, 8, func(msg jetstream.Msg) {
			m, _ := contracts.Decode[contracts.Event](msg.Data())
			if msg.DoubleAck(ctx) == nil {
				mu.Lock()
				defer mu.Unlock()
				read = append(read, m.Items[0].ID)
			}
		})
	}
	storeAndRead := func(ids ...string) {
		for _, id := range ids {
			store(f, contracts.Event{ID: id, Type: contracts.Restarted})
		}
		defer background(reader)()
		r.await("every event", func() bool {
			mu.Lock()
			defer mu.Unlock()
			return !slices.ContainsFunc(ids, func(id string) bool { return !slices.Contains(read, id) })
		})
	}
	storeAndRead("a", "b", "c", "d")

	stopBus()
	blocks := filepath.Join(r.config.Data, "bus", "jetstream", "$G", "streams", streamName(contracts.Events), "msgs")
	block, err := os.Stat(filepath.Join(blocks, "1.blk"))
	r.must(err)
	r.must(os.Truncate(filepath.Join(blocks, "1.blk"), block.Size()*3/8))
	r.must(os.RemoveAll(filepath.Join(blocks, "index.db")))
	r.serve("bus")
	f = newFeeder(r)
	storeAndRead("e", "f", "g", "h", "i")
}
