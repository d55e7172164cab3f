package services

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"sync"

	"github.com/nats-io/nats-server/v2/server"

	"plethora/contracts"
)

// A role is one kind of service.
type role struct {
	name string
	// output is the kind of message whose stream this service looks after.
	output contracts.Kind
	// run serves until ctx ends. It returns an error only for what waiting
	// cannot cure, which ends the process.
	run func(ctx context.Context, s *service) error
}

// roles lists the services in the order in which data flows and they stop.
var roles = []role{
	{"acquisition", contracts.Frames, runAcquisition},
	{"filtering", contracts.Waves, runFiltering},
	{"estimation", contracts.Estimates, runEstimation},
	{"quality", contracts.Readings, runQuality},
	{"alarms", contracts.Events, runAlarms},
	{"recorder", "", runRecorder},
	{"interop", "", runInterop},
	{"uplink", "", runUplink},
	{"station", "", runStation},
}

// Options says what [Run] runs.
type Options struct {
	Config Config
	// Service is one service's name, or "bus". Empty means all of them, on an
	// embedded bus unless the configuration gives a URL.
	Service string
	// Node says which server of a cluster the bus is to be: a host from the
	// configured URLs, with its port if several share the host.
	Node string
	// Units limits the service to some of the configured units.
	Units []string
	// Listen is where a service other than the station serves /healthz and /metrics.
	Listen  string
	Version string
	Log     *slog.Logger
	// Ready, if set, is called once with the station's address.
	Ready func(url string)
	// Announce, if set, is called with each event as it happens.
	Announce func(unit string, event contracts.Event)
}

// process is what the services in one process share.
type process struct {
	Options
	// bus is the embedded server, or nil.
	bus       *server.Server
	clock     *steadyClock
	telemetry *telemetry
	services  []*service
	// unsubscribed counts the inputs that the stages of a process that is alone
	// have yet to subscribe to. Acquisition waits for them, so none needs a replay.
	unsubscribed sync.WaitGroup
	watchdog     watchdog
}

// alone says that this process is the whole system, so no service has a peer.
func (p *process) alone() bool { return p.Service == "" && p.bus != nil }

// Run runs services until ctx ends or one of them fails, and stops them in the
// order of the flow, so that what was acquired is recorded.
func Run(ctx context.Context, options Options) error { return run(ctx, options, roles) }

func run(ctx context.Context, options Options, roles []role) error {
	p := &process{Options: options, clock: newSteadyClock(options.Config.site())}
	if p.Log == nil {
		p.Log = slog.New(slog.DiscardHandler)
	}
	chosen, err := p.choose(roles)
	if err != nil {
		return err
	}
	if p.telemetry, err = newTelemetry(ctx, p.Version, p.Log); err != nil {
		return err
	}
	defer p.telemetry.close()

	if p.Service == busName || p.Service == "" && p.Config.Bus.URL == "" {
		stop, err := p.startBus()
		if err != nil {
			return err
		}
		defer stop()
	}
	for _, r := range chosen {
		s, err := p.connect(r)
		if err != nil {
			return err
		}
		defer s.conn.Close()
		p.services = append(p.services, s)
	}
	return p.supervise(ctx)
}

func (p *process) choose(roles []role) ([]role, error) {
	if len(p.Config.Units) == 0 {
		return nil, errors.New("the configuration has no units; list at least one, with its beds")
	}
	for _, name := range p.Units {
		if !slices.ContainsFunc(p.Config.Units, func(u Unit) bool { return u.Name == name }) {
			return nil, fmt.Errorf("the configuration has no unit %q; give --unit a name from its list of units", name)
		}
	}
	var chosen []role
	for _, r := range roles {
		if r.name == p.Service || p.Service == "" && p.Config.needs(r.name) {
			chosen = append(chosen, r)
		}
	}
	if len(chosen) == 0 && p.Service != busName {
		return nil, fmt.Errorf("there is no service %q", p.Service)
	}
	return chosen, nil
}

func (p *process) supervise(ctx context.Context) error {
	running, fail := context.WithCancelCause(ctx)
	defer fail(nil)
	if p.Listen != "" {
		stop, err := p.serveProbes()
		if err != nil {
			return err
		}
		defer stop()
	}
	if p.Announce != nil && len(p.services) > 0 {
		stop, err := announce(p.services[0], p.Announce)
		if err != nil {
			return err
		}
		defer stop()
	}
	p.expectParts()
	p.expectStages()
	// Sinks start first and, as deferred calls run backwards, stop last.
	for _, s := range slices.Backward(p.services) {
		defer s.start(fail)()
	}
	defer background(p.notifySystemd)()
	<-running.Done()
	if ctx.Err() != nil {
		return nil //nolint:nilerr // being asked to stop is no failure
	}
	return context.Cause(running)
}

func announce(s *service, tell func(string, contracts.Event)) (stop func(), err error) {
	in, err := subscribe[contracts.Event](s, everyUnit)
	if err != nil {
		return nil, err
	}
	return background(func(ctx context.Context) {
		in.each(ctx, func(m contracts.Message[contracts.Event]) {
			for _, event := range m.Items {
				tell(m.Unit, event)
			}
		})
	}), nil
}
