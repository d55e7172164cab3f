package services

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"time"

	"github.com/nats-io/nats-server/v2/server"
)

const (
	mendPeriod = time.Second
	// mendPause is the least time between two restarts of the store.
	mendPause = 10 * time.Second
	// mendRoom is what the disk must take before the store is trusted to it again.
	mendRoom = 4 << 20
)

// mendStore restarts JetStream once its disk can be written again, for after one
// failed write it stores nothing more. Connections, and so live alarms, are untouched.
func mendStore(ctx context.Context, bus *server.Server, options *server.Options, log busLog) {
	failed := !hasRoom(options.StoreDir) // then it may not have recovered its streams
	var restarted time.Time
	every(ctx, mendPeriod, func() {
		failed = failed || log.writeFailed.Load() || !bus.JetStreamEnabled()
		if !failed || time.Since(restarted) < mendPause || !hasRoom(options.StoreDir) {
			return
		}
		// A shutdown that the server began by itself is not over until it has no configuration.
		if _ = bus.ShutdownJetStream(); bus.JetStreamConfig() != nil {
			return
		}
		log.writeFailed.Store(false)
		err := bus.EnableJetStream(&server.JetStreamConfig{
			StoreDir: options.StoreDir, MaxStore: options.JetStreamMaxStore, Domain: options.JetStreamDomain,
			SyncAlways: options.SyncAlways, SyncInterval: options.SyncInterval, Strict: true,
		})
		if failed, restarted = err != nil, time.Now(); failed {
			log.Warn("cannot restart the store; trying again", "error", err)
		} else {
			log.Info("the disk can be written again, and the store has restarted")
		}
	})
}

func hasRoom(dir string) bool {
	path := filepath.Join(dir, "room")
	return errors.Join(os.WriteFile(path, make([]byte, mendRoom), 0o600), os.Remove(path)) == nil
}
