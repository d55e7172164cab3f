package services

import (
	"plethora/contracts"
	"plethora/estimation"
	"plethora/filtering"
	"plethora/internal/topology"
	"plethora/quality"
	"plethora/services/internal/acquisitionsvc"
	"plethora/services/internal/alarmsvc"
	"plethora/services/internal/bus"
	"plethora/services/internal/config"
	"plethora/services/internal/host"
	"plethora/services/internal/interopsvc"
	"plethora/services/internal/recordersvc"
	"plethora/services/internal/stage"
	"plethora/services/internal/stationsvc"
	"plethora/services/internal/uplinksvc"
)

// An adapter prepares one service's work.
type adapter = func(host.Tools) (host.Work, error)

// adapters gives each service of the topology its code, and that code only what it needs.
func adapters(o *Options) map[string]adapter {
	return map[string]adapter{
		topology.Acquisition: func(t host.Tools) (host.Work, error) {
			profiles, err := config.Profiles(&o.Config)
			return acquisitionsvc.New(t.Bus, t.Report, profiles), err
		},
		topology.Filtering: func(t host.Tools) (host.Work, error) {
			return stage.New[contracts.Frame, contracts.Wave](t.Bus, t.Report, filtering.New), nil
		},
		topology.Estimation: func(t host.Tools) (host.Work, error) {
			return stage.New[contracts.Wave, contracts.Estimate](t.Bus, t.Report, estimation.New), nil
		},
		topology.Quality: func(t host.Tools) (host.Work, error) {
			profiles, err := config.Profiles(&o.Config)
			return stage.New[contracts.Estimate, contracts.Reading](t.Bus, t.Report, func() *quality.Judge { return quality.New(profiles) }), err
		},
		topology.Alarms: func(t host.Tools) (host.Work, error) {
			return alarmsvc.New(t.Bus, t.Report, t.Watchdog, &o.Config)
		},
		topology.Recorder: func(t host.Tools) (host.Work, error) {
			return recordersvc.New(t.Bus, t.Report, recordersvc.Options{Config: &o.Config, Units: config.Names(o.units()), Selected: len(o.Units) > 0}), nil
		},
		topology.Interop: func(t host.Tools) (host.Work, error) {
			return interopsvc.New(t.Bus, t.Report, &o.Config, o.units())
		},
		topology.Uplink: func(t host.Tools) (host.Work, error) {
			return uplinksvc.New(t.Bus, o.Config.Units[0].Name), nil
		},
		topology.Station: func(t host.Tools) (host.Work, error) {
			return stationsvc.New(t.Bus, t.Report, stationsvc.Options{
				Config: &o.Config, Units: o.units(), Version: o.Version, Metrics: t.Metrics, Health: t.Health, Watchdog: t.Watchdog, Ready: o.Ready,
			})
		},
	}
}

// announcing adds to a service's work that of telling every event on the bus.
func announcing(prepare adapter, tell func(unit string, event contracts.Event)) adapter {
	return func(t host.Tools) (host.Work, error) {
		events, err := bus.SubscribeAll[contracts.Event](t.Bus)
		if err != nil {
			return host.Work{}, err
		}
		work, err := prepare(t)
		work.Tasks = append(work.Tasks, events.Task(func(m contracts.Message[contracts.Event]) {
			for _, event := range m.Items {
				tell(m.Unit, event)
			}
		}))
		return work, err
	}
}
