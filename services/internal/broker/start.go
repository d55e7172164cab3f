package broker

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"sync/atomic"
	"time"

	"github.com/gofrs/flock"
	"github.com/nats-io/nats-server/v2/server"

	"plethora/internal/topology"
	"plethora/services/internal/loop"
)

var errLocked = errors.New("another Plethora is using it; stop that, or choose another folder with --data")

// Start starts the server on the data folder, which it locks. If the
// configuration gives no bound for the streams, Start sets one that fits the disk.
//
// Live data needs neither the store nor a port. So a server that shares its process
// with the services starts without either if it must, and the store follows when it can.
func Start(o Options) (*Broker, error) {
	options, err := serverOptions(o)
	if err != nil {
		return nil, err
	}
	if err := os.MkdirAll(filepath.Dir(options.StoreDir), 0o700); err != nil {
		return nil, fmt.Errorf("make the data folder: %w; choose another with --data", err)
	}
	b := &Broker{options: o, lock: flock.New(filepath.Join(options.StoreDir, "lock"))}
	log := serverLog{o.Log.With("service", topology.Bus), make(chan error, 1), new(atomic.Bool)}
	err = b.lockStore(options.StoreDir)
	if o.Config.Bus.StorageMB == 0 {
		o.Config.Bus.StorageMB = fittingStorageMB(options.StoreDir)
	}
	if err == nil {
		err = b.launch(options, log)
	}
	if err != nil && !o.Standalone && !errors.Is(err, errLocked) {
		log.Error("monitoring starts without the bus's store, which is tried again", "error", err)
		options.JetStream = false
		err = b.launch(options, log)
		if err != nil && !options.DontListen {
			log.Error("the bus takes no other process until the next start", "error", err)
			options.DontListen = true
			err = b.launch(options, log)
		}
	}
	if err != nil {
		return nil, errors.Join(err, b.lock.Unlock())
	}
	if o.Standalone {
		log.Info("listening", "url", b.server.ClientURL())
	}
	b.stopRestarts = loop.Background(func(ctx context.Context) {
		if loop.Until(ctx, storeCheckPeriod, func() bool { return b.lock.Locked() || b.lockStore(options.StoreDir) == nil }) {
			restartStoreWhenWritable(ctx, b.server, options, log)
		}
	})
	if options.LeafNode.Port != 0 {
		b.gateway, err = startGateway(o.Config, b.server, log.Logger)
		if err != nil {
			b.Stop()
			return nil, err
		}
	}
	return b, nil
}

// lockStore makes the store's folder this server's, and ready for it.
func (b *Broker) lockStore(dir string) error {
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return fmt.Errorf("make the bus's folder: %w", err)
	}
	free, err := b.lock.TryLock()
	if err != nil {
		return fmt.Errorf("lock the bus's folder: %w", err)
	}
	if !free {
		return fmt.Errorf("%s: %w", b.options.Config.Data, errLocked)
	}
	distrustStateIndex(dir)
	if err := setSyncing(&b.options, dir); err != nil {
		b.options.Log.Warn("cannot change how the streams are synced; they stay as they are", "error", err)
	}
	return nil
}

// launch returns when the server takes connections, or has stopped.
func (b *Broker) launch(options *server.Options, log serverLog) error {
	embedded, err := server.NewServer(options.Clone())
	if err != nil {
		return fmt.Errorf("configure the bus: %w", err)
	}
	embedded.SetLogger(log, false, false)
	embedded.Start()
	for !embedded.ReadyForConnections(50*time.Millisecond) || len(log.fatal) > 0 {
		if len(log.fatal) > 0 {
			embedded.Shutdown()
			embedded.WaitForShutdown()
			return fmt.Errorf("start the bus: %w", <-log.fatal)
		}
	}
	b.server, b.listening = embedded, !options.DontListen
	return nil
}
