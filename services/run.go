package services

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"

	"plethora/contracts"
	"plethora/internal/topology"
	"plethora/services/internal/config"
	"plethora/services/internal/host"
)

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
	// Reload, if set, runs beside the services until ctx ends. Each call of apply
	// puts a valid configuration in force without stopping them, or says why the last
	// one stays. An error about a key begins with its path.
	Reload func(ctx context.Context, apply func(Config) error)
}

// Run runs services until ctx ends or one of them fails, and stops them in the
// order of the flow, so that what was acquired is recorded.
func Run(ctx context.Context, options Options) error {
	return run(ctx, &options, adapters(&options))
}

// run runs those of the chosen services that have an adapter.
func run(ctx context.Context, o *Options, adapters map[string]adapter) error {
	first, err := config.NewInstallation(o.Config.internal(), o.Units)
	if err != nil {
		return err
	}
	if o.Service != "" && o.Service != topology.Bus && topology.Named(o.Service).Name == "" {
		return fmt.Errorf("there is no service %q", o.Service)
	}
	var services []host.Service
	for _, service := range topology.Services {
		if prepare := adapters[service.Name]; prepare != nil && o.chooses(service.Name) {
			services = append(services, host.Service{Service: service, Prepare: prepare})
		}
	}
	if o.Announce != nil && len(services) > 0 {
		last := &services[len(services)-1] // which starts first and stops last
		last.Prepare = announcing(last.Prepare, o.Announce)
	}
	return host.Run(ctx, host.Options{
		Current: config.NewCurrent(first), Reload: o.reload, Services: services,
		EmbedBus: o.embedsBus(), Node: o.Node,
		Listen: o.Listen, Version: o.Version, Log: cmp.Or(o.Log, slog.New(slog.DiscardHandler)),
	})
}

// reload checks each new configuration before the host is given it.
func (o *Options) reload(ctx context.Context, apply func(*config.Installation) error) {
	if o.Reload == nil {
		return
	}
	o.Reload(ctx, func(next Config) error {
		if err := config.CheckChange(o.Config.internal(), next.internal()); err != nil {
			return err
		}
		installation, err := o.check(next)
		if err != nil {
			return err
		}
		return apply(installation)
	})
}

func (o *Options) embedsBus() bool {
	return o.Service == topology.Bus || o.Service == "" && o.Config.Bus.URL == ""
}

// chooses says whether the process is to run a service: the one that is named, or
// else all. Only an ambulance has an uplink.
func (o *Options) chooses(service string) bool {
	switch {
	case o.Service != "":
		return service == o.Service
	case service == topology.Uplink:
		return o.Config.Bus.Hospital != ""
	default:
		return true
	}
}
