// Package host runs services in one process. It connects each to the bus, starts
// and stops them in order, sends their heartbeats, gives them their share of the
// units, and answers for the process to systemd and at /healthz.
package host

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"slices"
	"sync/atomic"
	"time"

	"plethora/internal/topology"
	"plethora/services/internal/broker"
	"plethora/services/internal/bus"
	"plethora/services/internal/config"
	"plethora/services/internal/lease"
	"plethora/services/internal/loop"
	"plethora/services/internal/telemetry"
)

// Service is a row of the topology, and the adapter that does its work.
type Service struct {
	topology.Service
	// Prepare subscribes to the service's inputs and returns its work. It does not wait.
	Prepare func(Tools) (Work, error)
}

// Tools are what an adapter can be given. Each takes only those that it needs.
type Tools struct {
	Current  *config.Current
	Bus      *bus.Conn
	Report   *telemetry.Reporter
	Watchdog *Watchdog
	// Metrics serves /metrics, and Health gives the verdict of /healthz.
	Metrics http.Handler
	Health  func() error
}

// A Task works until ctx ends. It returns an error before that only for what
// waiting cannot cure, which ends the process.
type Task func(ctx context.Context) error

// Work is what a service does. Any part may be missing.
type Work struct {
	// Tasks run side by side for as long as the service does.
	Tasks []Task
	// TakeUnit is for a service whose instances share out the units. It subscribes
	// to one unit's inputs, and returns the work that lasts while this instance holds it.
	// That work follows changes to the unit; it is stopped if the unit is removed.
	TakeUnit func(name string) (Task, error)
	// Veto says why an installation must not be put in force at present, if it must not.
	Veto func(next *config.Installation) error
}

// Options say what [Run] runs.
type Options struct {
	Current *config.Current
	// Services are in the order of the topology.
	Services []Service
	// EmbedBus runs the NATS server too, as the given Node of a cluster if there is one.
	EmbedBus bool
	Node     string
	// Listen, if set, is where to serve /healthz and /metrics.
	Listen string
	// Reload runs beside the services. Each call of apply puts another
	// installation in force, or says why it cannot.
	Reload  func(ctx context.Context, apply func(*config.Installation) error)
	Version string
	Log     *slog.Logger
}

// process is what the services in one process share.
type process struct {
	Options
	broker    *broker.Broker // nil unless the bus is embedded
	clock     *bus.Clock
	telemetry *telemetry.Telemetry
	watchdog  Watchdog
	instances []*instance
	// expiries are those of the certificates in use.
	expiries atomic.Pointer[map[string]time.Time]
	// chores run once the services have started.
	chores []func(context.Context)

	newLease   func(instance string) *lease.Lease
	queueDepth int
}

// A unit's queue has room for the burst that follows a peer's replay, or only for
// [timing.Shed] where there can be no peer. The shorter bounds memory under overload.
const queueDepth, queueDepthWithoutPeers = 128, 24

func newProcess(o Options) *process {
	p := &process{Options: o, clock: bus.NewClock(config.Site(o.Current.Get().Config)), newLease: lease.New, queueDepth: queueDepth}
	p.chores = []func(context.Context){
		func(ctx context.Context) { p.watchdog.notifySystemd(ctx, p.Log) },
		func(ctx context.Context) { o.Reload(ctx, p.reload) },
	}
	// This is all that differs when one process is the whole system. No service has
	// a peer to wait for, and since a status never leaves the process, one that
	// fails to arrive is a fault that a restart may cure.
	if o.EmbedBus && len(o.Services) > 0 {
		p.newLease, p.queueDepth = lease.Sole, queueDepthWithoutPeers
		p.chores = append(p.chores, p.watchStatuses())
	}
	return p
}

// Run runs the services until ctx ends or one of them fails.
func Run(ctx context.Context, o Options) (err error) {
	p := newProcess(o)
	p.telemetry, err = telemetry.New(ctx, o.Version, o.Log)
	if err != nil {
		return err
	}
	defer p.telemetry.Close()
	if err := p.observeUpkeep(); err != nil {
		return err
	}

	if o.EmbedBus {
		p.broker, err = broker.Start(broker.Options{Config: o.Current.Get().Config, Standalone: len(o.Services) == 0, Node: o.Node, Log: o.Log})
		if err != nil {
			return err
		}
		defer p.broker.Stop()
	}
	for _, service := range o.Services {
		in, err := p.connect(service)
		if err != nil {
			return fmt.Errorf("%s: %w", service.Name, err)
		}
		defer in.bus.Close()
		p.instances = append(p.instances, in)
	}
	if err := p.checkServers(); err != nil {
		return err
	}
	if o.Listen != "" {
		defer loop.Background(p.serveEndpoints)()
	}
	return p.supervise(ctx)
}

// supervise starts the services from the last to the first, so that each has
// subscribed before the one that feeds it sends. They stop the other way round, so
// that what was acquired is recorded.
func (p *process) supervise(ctx context.Context) error {
	running, fail := context.WithCancelCause(ctx)
	defer fail(nil)
	for _, in := range slices.Backward(p.instances) {
		failNamed := func(err error) { fail(fmt.Errorf("%s: %w", in.Name, err)) }
		defer in.start(p.tools(in), failNamed)()
		if running.Err() != nil {
			break
		}
	}
	defer loop.Background(func(ctx context.Context) { p.refuseFirstServer(ctx, fail) })()
	for _, chore := range p.chores {
		defer loop.Background(chore)()
	}
	<-running.Done()
	if ctx.Err() != nil {
		return nil //nolint:nilerr // being asked to stop is no failure
	}
	return context.Cause(running)
}

func (p *process) tools(in *instance) Tools {
	return Tools{Current: p.Current, Bus: in.bus, Report: in.report, Watchdog: &p.watchdog, Metrics: p.telemetry.Metrics, Health: p.health}
}

// health says why the process cannot do its work, if it cannot.
func (p *process) health() error {
	if p.broker != nil {
		if err := p.broker.Health(); err != nil {
			return err
		}
	}
	for _, in := range p.instances {
		if !in.bus.Connected() {
			return errors.New(in.Name + " is not connected to the bus")
		}
	}
	return p.checkServers()
}
