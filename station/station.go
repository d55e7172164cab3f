// Package station serves the monitoring page and the HTTP API.
//
// Its caller feeds it readings and statuses, and gives it a [Bus] for
// commands. It keeps its own watchdogs on the monotonic clock: whatever stops
// arriving is blanked, and a unit whose alarm service is silent alarms.
package station

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"sync"
	"sync/atomic"
	"time"

	"plethora/contracts"
	"plethora/internal/hostclock"
)

// Bus is the station's way to the other services.
type Bus interface {
	// Command asks a unit's alarm service to act.
	Command(ctx context.Context, unit string, command contracts.Command) (contracts.Reply, error)
	// Frames calls each with a unit's frames as they pass, until ctx ends. The
	// station asks only while a client wants the raw waveforms.
	Frames(ctx context.Context, unit string, each func(contracts.Message[contracts.Frame])) error
	// Query asks the recorder about a unit, and writes its answer. A refusal is
	// a [contracts.Refusal].
	Query(ctx context.Context, unit string, query contracts.Query, answer io.Writer) error
}

// Unit names a ward or an ambulance and its beds, in the order of display.
type Unit struct {
	Name string
	Beds []string
}

// Options are what a station is made from.
type Options struct {
	Config Config
	// Data is the folder that holds the users and their sessions.
	Data string
	// OutlastUsersFile lets the station start although that file is damaged or gone:
	// with the users that it last read, or else admitting nobody.
	OutlastUsersFile bool
	Units            []Unit
	// Remote names those that sound their own alarms, and may leave coverage.
	Remote []string
	// Aboard says that the station is in an ambulance.
	Aboard bool
	// Presets are those that an operator can choose.
	Presets []contracts.Settings
	Version string
	Bus     Bus
	// Metrics serves /metrics, and Health gives the verdict of /healthz.
	Metrics http.Handler
	Health  func() error
	Log     *slog.Logger
}

// Station is the page, the API and the state of the beds behind them. Its
// methods may be called from many goroutines.
type Station struct {
	options     Options
	started     time.Time
	clock       hostclock.Watch
	layout      atomic.Pointer[layout]
	certificate atomic.Pointer[tls.Certificate]
	access      *access
	listener    net.Listener
	streams     atomic.Int32
	streamsOf   shares[string] // by user
	reviewsOf   shares[reviewer]
}

// New makes a station. It refuses to serve beyond this machine without users and TLS.
func New(o Options) (*Station, error) {
	if err := o.Config.Validate(); err != nil {
		return nil, err
	}
	o.Log = cmp.Or(o.Log, slog.New(slog.DiscardHandler))
	s := &Station{options: o, started: time.Now()}
	s.arrange(o)
	var err error
	s.access, err = newAccess(o.Data, o.Config.local(), o.Log)
	if err != nil && !o.OutlastUsersFile {
		return nil, err
	}
	return s, o.Config.checkExposure(err != nil || len(s.access.users()) > 0, o.Data)
}

// now is the station's monotonic clock.
func (s *Station) now() time.Duration { return time.Since(s.started) }

// Readings takes a unit's readings, whose last sample was due age ago. It
// never waits for a client.
func (s *Station) Readings(m contracts.Message[contracts.Reading], age time.Duration) {
	if u := s.layout.Load().byName[m.Unit]; u != nil {
		u.takeReadings(&m, s.now(), max(age, 0))
	}
}

// Statuses takes a unit's statuses, which were sent age ago. It never waits
// for a client.
func (s *Station) Statuses(m contracts.Message[contracts.Status], age time.Duration) {
	if u := s.layout.Load().byName[m.Unit]; u != nil {
		u.takeStatuses(&m, s.now(), max(age, 0))
	}
}

// Watching lists the units that a page with working sound, or the machine's own
// loudspeaker, is watching.
func (s *Station) Watching() []string {
	var names []string
	now := s.now()
	for _, u := range s.layout.Load().units {
		if u.watched(now) {
			names = append(names, u.name)
		}
	}
	return names
}

// Listen opens the station's port, and returns the URL of the page.
func (s *Station) Listen() (url string, err error) {
	config := &s.options.Config
	var secure *tls.Config
	if config.TLSCert != "" {
		if err := s.loadCertificate(config); err != nil {
			return "", err
		}
		secure = &tls.Config{
			GetCertificate: func(*tls.ClientHelloInfo) (*tls.Certificate, error) { return s.certificate.Load(), nil },
			NextProtos:     []string{"h2", "http/1.1"},
		}
	}
	s.listener, err = net.Listen("tcp", config.address())
	if err != nil {
		return "", fmt.Errorf("%w; choose another address with --listen HOST:PORT, or listen in the configuration", err)
	}
	if secure == nil {
		return "http://" + s.listener.Addr().String(), nil
	}
	s.listener = tls.NewListener(s.listener, secure)
	return "https://" + s.listener.Addr().String(), nil
}

// Serve answers requests until ctx ends. It calls [Station.Listen] if the
// caller has not.
func (s *Station) Serve(ctx context.Context) error {
	if s.listener == nil {
		if _, err := s.Listen(); err != nil {
			return err
		}
	}
	var helpers sync.WaitGroup
	defer helpers.Wait()
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	server := &http.Server{
		Handler:           s.handler(),
		BaseContext:       func(net.Listener) context.Context { return ctx },
		ReadHeaderTimeout: 10 * time.Second,
		ReadTimeout:       20 * time.Second,
		WriteTimeout:      2 * time.Minute, // a stream or a download renews its own deadline
		IdleTimeout:       2 * time.Minute,
		MaxHeaderBytes:    64 << 10,
		ErrorLog:          slog.NewLogLogger(s.options.Log.Handler(), slog.LevelDebug),
	}
	helpers.Go(func() { every(ctx, watchdogPeriod, s.checkUnits) })
	helpers.Go(func() { every(ctx, time.Second, func() { s.clock.Look(time.Now(), s.now()) }) })
	helpers.Go(func() { s.access.maintain(ctx) })
	helpers.Go(func() {
		<-ctx.Done()
		server.Close()
	})
	if err := server.Serve(s.listener); !errors.Is(err, http.ErrServerClosed) {
		return err
	}
	return nil
}

func (s *Station) checkUnits() {
	for _, u := range s.layout.Load().units {
		u.check(s.now())
	}
}

func every(ctx context.Context, period time.Duration, do func()) {
	tick := time.NewTicker(period)
	defer tick.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-tick.C:
			do()
		}
	}
}
