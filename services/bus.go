package services

import (
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/netip"
	"net/url"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	"github.com/gofrs/flock"
	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
)

const (
	defaultBusAddress = "127.0.0.1:4222"
	// NATS's own default lets a dead link look alive for minutes.
	pingInterval = 2 * time.Second
)

// Bus says where the bus is and what it keeps.
type Bus struct {
	// URL names one or more NATS servers, separated by commas.
	URL string `yaml:"url"`
	// Listen is the embedded bus's address.
	Listen string `yaml:"listen"`
	// Replicas is how many servers of a cluster keep each stream; 0 means 1.
	Replicas int `yaml:"replicas"`
	// StorageMB bounds the streams on disk; 0 means 2000.
	StorageMB int64 `yaml:"storage_mb"`
}

// Validate says what is wrong, if anything.
func (b *Bus) Validate() error {
	if b.Replicas < 0 || b.Replicas > 5 {
		return errors.New("replicas: give 1 for a single server, or 3 or 5 for a cluster")
	}
	if b.StorageMB != 0 && (b.StorageMB < 16 || b.StorageMB > 1e9) {
		return errors.New("storage_mb: give between 16 and 1000000000 megabytes")
	}
	if b.Listen != "" {
		if _, _, err := loopbackAddress(b.Listen); err != nil {
			return fmt.Errorf("listen: %w", err)
		}
	}
	for address := range strings.SplitSeq(b.URL, ",") {
		if u, err := url.Parse(strings.TrimSpace(address)); b.URL != "" && (err != nil || u.Host == "") {
			return errors.New("url: write each server as nats://HOST:PORT or tls://HOST:PORT")
		}
	}
	return nil
}

// site names this installation among those that share a bus.
func (b *Bus) site() string { return "local" }

func (b *Bus) address() string {
	if b.Listen != "" {
		return b.Listen
	}
	if u, err := url.Parse(b.URL); err == nil && u.Host != "" {
		return u.Host
	}
	return defaultBusAddress
}

func loopbackAddress(address string) (host string, port int, err error) {
	host, digits, err := net.SplitHostPort(address)
	if err == nil {
		port, err = strconv.Atoi(digits)
	}
	if err != nil {
		return "", 0, fmt.Errorf("%q is no address; write HOST:PORT, such as %s", address, defaultBusAddress)
	}
	if ip, _ := netip.ParseAddr(host); host != "localhost" && !ip.IsLoopback() {
		return "", 0, fmt.Errorf("a bus without credentials and TLS listens on loopback only, not on %s", address)
	}
	if port == 0 {
		port = server.RANDOM_PORT
	}
	return host, port, nil
}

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
	}
	if options.Host, options.Port, err = loopbackAddress(p.Config.Bus.address()); err != nil {
		return nil, err
	}
	if err := os.MkdirAll(options.StoreDir, 0o700); err != nil {
		return nil, fmt.Errorf("make the data folder: %w; choose another with --data", err)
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
	stop = func() {
		p.bus.Shutdown()
		p.bus.WaitForShutdown()
		_ = lock.Unlock() // the lock ends with the process in any case
	}
	log := busLog{p.Log.With("service", "bus"), make(chan error, 1)}
	p.bus.SetLogger(log, false, false)
	p.bus.Start()
	for !p.bus.ReadyForConnections(50*time.Millisecond) || len(log.fatal) > 0 {
		select {
		case err := <-log.fatal:
			stop()
			return nil, fmt.Errorf("start the bus: %w", err)
		default:
		}
	}
	if p.Service == "bus" {
		log.Info("listening", "url", p.bus.ClientURL())
	}
	return stop, nil
}

// busLog passes on what the NATS server has to complain of.
type busLog struct {
	*slog.Logger
	fatal chan error
}

func (l busLog) Noticef(format string, v ...any) { l.Debug(fmt.Sprintf(format, v...)) }
func (l busLog) Warnf(format string, v ...any)   { l.Warn(fmt.Sprintf(format, v...)) }
func (l busLog) Errorf(format string, v ...any)  { l.Error(fmt.Sprintf(format, v...)) }
func (busLog) Debugf(string, ...any)             {}
func (busLog) Tracef(string, ...any)             {}
func (l busLog) Fatalf(format string, v ...any) {
	select {
	case l.fatal <- fmt.Errorf(format, v...):
	default:
		l.Errorf(format, v...)
	}
}

// dial connects the service, and keeps it connected for ever.
func (s *service) dial() (*nats.Conn, error) {
	options := []nats.Option{
		nats.Name("plethora " + s.name),
		nats.CustomInboxPrefix("_INBOX." + s.Config.Bus.site() + "." + s.name),
		nats.RetryOnFailedConnect(true),
		nats.MaxReconnects(-1),
		nats.IgnoreAuthErrorAbort(),
		nats.ReconnectWait(250 * time.Millisecond),
		nats.ReconnectBufSize(-1), // or old data would arrive looking new
		nats.PingInterval(pingInterval),
		nats.FlusherTimeout(2 * pingInterval),
		nats.NoCallbacksAfterClientClose(),
		nats.DisconnectErrHandler(func(_ *nats.Conn, err error) { s.warn("lost the bus; reconnecting", "error", err) }),
		nats.ReconnectErrHandler(func(_ *nats.Conn, err error) { s.warn("cannot reach the bus; still trying", "error", err) }),
		nats.ReconnectHandler(func(*nats.Conn) { s.log.Info("connected to the bus") }),
		nats.ErrorHandler(func(_ *nats.Conn, _ *nats.Subscription, err error) { s.warn("trouble on the bus", "error", err) }),
	}
	address := s.Config.Bus.URL
	switch {
	case s.bus != nil && s.Config.Bus.Listen == "":
		options = append(options, nats.InProcessServer(s.bus))
	case s.bus != nil:
		address = s.bus.ClientURL()
	case address == "":
		address = "nats://" + s.Config.Bus.address()
	}
	return nats.Connect(address, options...)
}
