package broker

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"time"

	"github.com/nats-io/nats-server/v2/server"

	"plethora/services/internal/loop"
)

const (
	storeCheckPeriod = time.Second
	// restartPause is the least time between two restarts of the store.
	restartPause = 10 * time.Second
	// roomNeeded is what the disk must take before the store is trusted to it again.
	roomNeeded = 4 << 20
)

// restartStoreWhenWritable restarts JetStream once its disk can be written again,
// because after one failed write it stores nothing more. Connections, and so live
// alarms, are untouched.
func restartStoreWhenWritable(ctx context.Context, bus *server.Server, options *server.Options, log serverLog) {
	failed := !hasRoom(options.StoreDir) // then it may not have recovered its streams
	var restarted time.Time
	loop.Every(ctx, storeCheckPeriod, func() {
		failed = failed || log.writeFailed.Load() || !bus.JetStreamEnabled()
		if !failed || time.Since(restarted) < restartPause || !hasRoom(options.StoreDir) {
			return
		}
		_ = bus.ShutdownJetStream() // the server may have begun that by itself
		if bus.JetStreamConfig() != nil {
			return // the shutdown is not over yet
		}
		log.writeFailed.Store(false)
		err := bus.EnableJetStream(&server.JetStreamConfig{
			StoreDir: options.StoreDir, MaxStore: options.JetStreamMaxStore, Domain: options.JetStreamDomain,
			SyncAlways: options.SyncAlways, SyncInterval: options.SyncInterval, Strict: true,
		})
		failed, restarted = err != nil, time.Now()
		if failed {
			log.Warn("cannot restart the store; trying again", "error", err)
		} else {
			log.Info("the disk can be written again, and the store has restarted")
		}
	})
}

// distrustStateIndex has the server check every saved alarm state, as it does after
// a kill, and cut off what is damaged. Trusting the index of a clean stop, it would
// refuse every later save, or put it behind the damage and lose it at the next start.
func distrustStateIndex(storeDir string) {
	streams := filepath.Join(storeDir, "jetstream")
	accounts, _ := os.ReadDir(streams) // a new store has none
	for _, account := range accounts {
		_ = os.Remove(filepath.Join(streams, account.Name(), "streams", StateStream, "msgs", "index.db"))
	}
}

func hasRoom(dir string) bool {
	path := filepath.Join(dir, "room")
	return errors.Join(os.WriteFile(path, make([]byte, roomNeeded), 0o600), os.Remove(path)) == nil
}
