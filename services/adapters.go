package services

import (
	"errors"

	"plethora/contracts"
	"plethora/estimation"
	"plethora/filtering"
	"plethora/internal/probe"
	"plethora/internal/topology"
	"plethora/quality"
	"plethora/services/internal/acquisitionsvc"
	"plethora/services/internal/alarmsvc"
	"plethora/services/internal/bus"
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
			return acquisitionsvc.New(t.Bus, t.Report, t.Current)
		},
		topology.Filtering: func(t host.Tools) (host.Work, error) {
			return stage.New[contracts.Frame, contracts.Wave](t.Bus, t.Report, t.Current, withoutProfiles(filtering.New)), nil
		},
		topology.Estimation: func(t host.Tools) (host.Work, error) {
			return stage.New[contracts.Wave, contracts.Estimate](t.Bus, t.Report, t.Current, withoutProfiles(estimation.New)), nil
		},
		topology.Quality: func(t host.Tools) (host.Work, error) {
			return stage.New[contracts.Estimate, contracts.Reading](t.Bus, t.Report, t.Current, quality.New), nil
		},
		topology.Alarms: func(t host.Tools) (host.Work, error) {
			return alarmsvc.New(t.Bus, t.Report, t.Watchdog, t.Current)
		},
		topology.Recorder: func(t host.Tools) (host.Work, error) {
			return recordersvc.New(t.Bus, t.Report, t.Current), nil
		},
		topology.Interop: func(t host.Tools) (host.Work, error) {
			if o.Service != "" && len(o.Config.Interop.Receivers) == 0 && o.Config.Interop.Admissions == nil && !o.Config.Paging.Phones.On() {
				return host.Work{}, errors.New("there is nobody to send to; list receivers under `interop` in the configuration")
			}
			work := interopsvc.New(t.Bus, t.Report, t.Current, o.Version)
			work.Tasks = append(work.Tasks, interopsvc.Phones(t.Bus, t.Report, t.Current))
			return work, nil
		},
		topology.Uplink: func(t host.Tools) (host.Work, error) {
			return uplinksvc.New(t.Bus, t.Report, t.Current.Get().Config)
		},
		topology.Station: func(t host.Tools) (host.Work, error) {
			return stationsvc.New(t.Bus, t.Report, stationsvc.Options{
				Current: t.Current, Version: o.Version, Metrics: t.Metrics, Health: t.Health, Watchdog: t.Watchdog, Ready: o.Ready,
				Alone: o.Service != "",
			})
		},
	}
}

func withoutProfiles[M any](newMachine func() M) func(probe.Set) M {
	return func(probe.Set) M { return newMachine() }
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
