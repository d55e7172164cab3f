// Package broker is the NATS server's side of the bus: the embedded server, alone
// or in a cluster, with its gateway for ambulances; who may do what on it; and its streams.
package broker

import (
	"errors"
	"fmt"
	"log/slog"
	"path/filepath"
	"strings"
	"sync/atomic"
	"syscall"
	"time"

	"github.com/gofrs/flock"
	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"

	"plethora/internal/timing"
	"plethora/services/internal/config"
)

// PingInterval is for every link. NATS's own default lets a dead one look alive for minutes.
const PingInterval = 2 * time.Second

// Options says what [Start] starts.
type Options struct {
	Config *config.Config
	// Standalone says that the server is its process's only work, so that others
	// reach it over the network. Otherwise it opens a port only if bus.listen gives one.
	Standalone bool
	// Node says which server of a cluster it is.
	Node string
	Log  *slog.Logger
}

// Broker is a running, embedded NATS server.
type Broker struct {
	server       *server.Server
	options      Options
	listening    bool
	lock         *flock.Flock
	stopRestarts func()
	gateway      *nats.Conn // nil unless it takes ambulances
}

func serverOptions(o Options) (options *server.Options, err error) {
	c := o.Config
	options = &server.Options{
		ServerName:   "plethora",
		DontListen:   !o.Standalone && c.Bus.Listen == "",
		PingInterval: PingInterval,
		JetStream:    true,
		StoreDir:     filepath.Join(c.Data, "bus"),
		SyncAlways:   true, // or an acknowledged message may not survive a power cut
		NoSigs:       true,
		// Each stream has its own bound. By default none is made unless all of that is free.
		JetStreamMaxStore: 1 << 60,
	}
	if !o.Standalone {
		options.SyncInterval = timing.SyncPeriod // for the streams that [Broker.SyncsByTimer] names
	}
	if o.Standalone && c.Bus.Credentials != "" {
		err = joinCluster(c, options, o.Node)
	} else {
		options.Host, options.Port, err = config.LoopbackAddress(config.BusAddress(&c.Bus))
	}
	if c.Bus.Hospital != "" {
		options.ServerName, options.JetStreamDomain = config.Site(c), config.Site(c)
	}
	return options, err
}

// Reload gives a secured server the certificates that its folder now holds, and
// the rights of c's remote units.
func (b *Broker) Reload(c *config.Config) error {
	if c.Bus.Credentials == "" {
		return nil
	}
	o := b.options
	o.Config = c
	options, err := serverOptions(o)
	if err != nil {
		return err
	}
	err = b.server.ReloadOptions(options)
	if errors.Is(err, server.ErrConfigReloadNotSupported) {
		return fmt.Errorf("units: the bus must be restarted to take its first remote unit, or to lose its last (%w)", err)
	}
	return err
}

// Address says how a service in the same process reaches the server: at a URL
// if it listens, and otherwise through memory.
func (b *Broker) Address() (url string, options []nats.Option) {
	if b.listening {
		return b.server.ClientURL(), nil
	}
	return "", []nats.Option{nats.InProcessServer(b.server)}
}

// Health says why the server cannot do its work, if it cannot.
func (b *Broker) Health() error {
	if !b.server.Running() {
		return errors.New("the bus has stopped")
	}
	// Only a node that has caught up lets the next be restarted safely.
	if b.options.Standalone {
		if store := b.server.Healthz(nil); store.Error != "" {
			return errors.New(store.Error)
		}
	}
	return nil
}

// Stop stops the server, and unlocks the data folder.
func (b *Broker) Stop() {
	b.stopRestarts()
	if b.gateway != nil {
		b.gateway.Close()
	}
	b.server.Shutdown()
	b.server.WaitForShutdown()
	_ = b.lock.Unlock() // the lock ends with the process in any case
}

// fittingStorageMB leaves most of a small disk to the record.
func fittingStorageMB(dir string) int64 {
	var disk syscall.Statfs_t
	if syscall.Statfs(dir, &disk) != nil || disk.Blocks == 0 {
		return defaultStorageMB
	}
	return int64(min(max(disk.Blocks*uint64(disk.Bsize)/4e6, 1), defaultStorageMB))
}

// serverLog passes on what the NATS server has to complain of.
type serverLog struct {
	*slog.Logger
	fatal chan error
	// writeFailed is set when the store says so. Polling its health instead fills the log.
	writeFailed *atomic.Bool
}

func (l serverLog) Noticef(format string, v ...any) { l.Debug(fmt.Sprintf(format, v...)) }
func (l serverLog) Warnf(format string, v ...any)   { l.Warn(fmt.Sprintf(format, v...)) }
func (serverLog) Debugf(string, ...any)             {}
func (serverLog) Tracef(string, ...any)             {}

func (l serverLog) Errorf(format string, v ...any) {
	text := fmt.Sprintf(format, v...)
	if strings.Contains(text, "write error") {
		l.writeFailed.Store(true)
	}
	l.Error(text)
}

func (l serverLog) Fatalf(format string, v ...any) {
	select {
	case l.fatal <- fmt.Errorf(format, v...):
	default:
		l.Errorf(format, v...)
	}
}
