package bus_test

import (
	"context"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"testing"

	"plethora/contracts"
	"plethora/internal/topology"
	"plethora/services"
	"plethora/services/internal/broker"
	"plethora/services/internal/bus"
	"plethora/services/internal/loop"
	"plethora/services/internal/rig"
)

func TestMessagesThatReuseATornTailsNumbersAreRead(t *testing.T) {
	t.Parallel()
	r := rig.New(t, rig.SimulatedUnit("ward"))
	stopBus := r.Start(services.Options{Service: "bus"})
	peer := r.Peer(contracts.Events)
	conn := r.Conn(topology.Recorder, leased)

	var mu sync.Mutex
	var read []string
	reader := func(ctx context.Context) {
		durable := conn.NewReader(contracts.Events, "reader") // as after a restart
		durable.Read(ctx, 8, func(msg *bus.Stored) {
			m, _ := contracts.Decode[contracts.Event](msg.Data)
			durable.Acknowledge(msg)
			mu.Lock()
			defer mu.Unlock()
			read = append(read, m.Items[0].ID)
		})
	}
	storeAndRead := func(ids ...string) {
		for _, id := range ids {
			rig.Store(peer, "ward", contracts.Event{ID: id, Type: contracts.Restarted})
		}
		defer loop.Background(reader)()
		r.Await("every event", func() bool {
			mu.Lock()
			defer mu.Unlock()
			return !slices.ContainsFunc(ids, func(id string) bool { return !slices.Contains(read, id) })
		})
	}
	storeAndRead("a", "b", "c", "d")

	stopBus()
	blocks := filepath.Join(r.Config.Data, "bus", "jetstream", "$G", "streams", broker.StreamName(contracts.Events), "msgs")
	block, err := os.Stat(filepath.Join(blocks, "1.blk"))
	r.Must(err)
	r.Must(os.Truncate(filepath.Join(blocks, "1.blk"), block.Size()*3/8))
	r.Must(os.RemoveAll(filepath.Join(blocks, "index.db")))
	r.Serve("bus")
	peer = r.Peer(contracts.Events)
	storeAndRead("e", "f", "g", "h", "i")
}
