package services

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"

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
}

// Run runs services until ctx ends or one of them fails, and stops them in the
// order of the flow, so that what was acquired is recorded.
func Run(ctx context.Context, options Options) error {
	return run(ctx, &options, adapters(&options))
}

// run runs those of the chosen services that have an adapter.
func run(ctx context.Context, o *Options, adapters map[string]adapter) error {
	if err := o.check(); err != nil {
		return err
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
		Config: &o.Config, Units: o.units(), Services: services,
		EmbedBus: o.Service == topology.Bus || o.Service == "" && o.Config.Bus.URL == "", Node: o.Node,
		Listen: o.Listen, Version: o.Version, Log: cmp.Or(o.Log, slog.New(slog.DiscardHandler)),
	})
}

func (o *Options) check() error {
	if len(o.Config.Units) == 0 {
		return errors.New("the configuration has no units; list at least one, with its beds")
	}
	configured := config.Names(o.Config.Units)
	for _, name := range o.Units {
		if !slices.Contains(configured, name) {
			return fmt.Errorf("the configuration has no unit %q; give --unit a name from its list of units", name)
		}
	}
	if o.Service != "" && o.Service != topology.Bus && topology.Named(o.Service).Name == "" {
		return fmt.Errorf("there is no service %q", o.Service)
	}
	return nil
}

// chooses says whether the process is to run a service: the one that is named, or
// else each that the installation has work for.
func (o *Options) chooses(service string) bool {
	switch {
	case o.Service != "":
		return service == o.Service
	case service == topology.Interop:
		return len(o.Config.Interop.Receivers) > 0
	case service == topology.Uplink:
		return o.Config.Bus.Hospital != ""
	default:
		return true
	}
}

// units are the configured units that the process is to serve.
func (o *Options) units() []Unit {
	return slices.DeleteFunc(slices.Clone(o.Config.Units), func(u Unit) bool {
		return len(o.Units) > 0 && !slices.Contains(o.Units, u.Name)
	})
}
