package services

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"syscall"
	"time"

	"github.com/gofrs/flock"
	"github.com/nats-io/nats-server/v2/server"
)

// startBus starts the embedded NATS server. It opens no port unless another
// process may need one.
func (p *process) startBus() (stop func(), err error) {
	options := &server.Options{
		ServerName:   "plethora",
		DontListen:   p.Service == "" && p.Config.Bus.Listen == "",
		PingInterval: pingInterval,
		JetStream:    true,
		StoreDir:     filepath.Join(p.Config.Data, "bus"),
		SyncAlways:   true, // or an acknowledged message may not survive a power cut
		NoSigs:       true,
		// Each stream has its own bound. By default none is made unless all of that is free.
		JetStreamMaxStore: 1 << 60,
	}
	if p.Service == busName && p.Config.Bus.Credentials != "" {
		err = p.Config.secure(options, p.Node)
	} else {
		options.Host, options.Port, err = loopbackAddress(p.Config.Bus.address())
	}
	if err == nil && p.Config.Bus.Hospital != "" {
		err = p.Config.joinHospital(options)
	}
	if err != nil {
		return nil, err
	}
	if err := os.MkdirAll(options.StoreDir, 0o700); err != nil {
		return nil, fmt.Errorf("make the data folder: %w; choose another with --data", err)
	}
	if p.Config.Bus.StorageMB == 0 {
		p.Config.Bus.StorageMB = fittingStorageMB(options.StoreDir)
	}
	lock := flock.New(filepath.Join(options.StoreDir, "lock"))
	if free, err := lock.TryLock(); err != nil {
		return nil, fmt.Errorf("lock the data folder: %w", err)
	} else if !free {
		return nil, fmt.Errorf("another Plethora is using %s; stop it, or choose another folder with --data", p.Config.Data)
	}
	if p.bus, err = server.NewServer(options); err != nil {
		return nil, errors.Join(fmt.Errorf("configure the bus: %w", err), lock.Unlock())
	}
	shutDown := func() {
		p.bus.Shutdown()
		p.bus.WaitForShutdown()
		_ = lock.Unlock() // the lock ends with the process in any case
	}
	log := busLog{p.Log.With("service", "bus"), make(chan error, 1), new(atomic.Bool)}
	p.bus.SetLogger(log, false, false)
	p.bus.Start()
	for !p.bus.ReadyForConnections(50*time.Millisecond) || len(log.fatal) > 0 {
		select {
		case err := <-log.fatal:
			shutDown()
			return nil, fmt.Errorf("start the bus: %w", err)
		default:
		}
	}
	if p.Service == busName {
		log.Info("listening", "url", p.bus.ClientURL())
	}
	stopMending := background(func(ctx context.Context) { mendStore(ctx, p.bus, options, log) })
	return func() {
		stopMending()
		shutDown()
	}, nil
}

// fittingStorageMB leaves most of a small disk to the record.
func fittingStorageMB(dir string) int64 {
	var disk syscall.Statfs_t
	if syscall.Statfs(dir, &disk) != nil || disk.Blocks == 0 {
		return defaultStorageMB
	}
	return int64(min(max(disk.Blocks*uint64(disk.Bsize)/4e6, 1), defaultStorageMB))
}

// busLog passes on what the NATS server has to complain of.
type busLog struct {
	*slog.Logger
	fatal chan error
	// writeFailed is set when the store says so. Polling its health instead fills the log.
	writeFailed *atomic.Bool
}

func (l busLog) Noticef(format string, v ...any) { l.Debug(fmt.Sprintf(format, v...)) }
func (l busLog) Warnf(format string, v ...any)   { l.Warn(fmt.Sprintf(format, v...)) }
func (busLog) Debugf(string, ...any)             {}
func (busLog) Tracef(string, ...any)             {}

func (l busLog) Errorf(format string, v ...any) {
	text := fmt.Sprintf(format, v...)
	if strings.Contains(text, "write error") {
		l.writeFailed.Store(true)
	}
	l.Error(text)
}

func (l busLog) Fatalf(format string, v ...any) {
	select {
	case l.fatal <- fmt.Errorf(format, v...):
	default:
		l.Errorf(format, v...)
	}
}
