// Package stationsvc connects the station to the bus: readings and statuses go in,
// commands and queries of the record come out.
package stationsvc

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"slices"
	"sync"
	"time"

	"plethora/alarms"
	"plethora/contracts"
	"plethora/internal/timing"
	"plethora/services/internal/bus"
	"plethora/services/internal/config"
	"plethora/services/internal/host"
	"plethora/services/internal/loop"
	"plethora/services/internal/telemetry"
	"plethora/station"
)

// stationPart is the station's name for the watchdog.
const stationPart = "the station"

// Options are what the station shows and serves.
type Options struct {
	Current *config.Current
	Version string
	// Metrics serves /metrics, and Health gives the verdict of /healthz.
	Metrics  http.Handler
	Health   func() error
	Watchdog *host.Watchdog
	// Alone says that the process has no other service, so that the station may end it.
	Alone bool
	// Ready, if set, is called once with the station's address.
	Ready func(url string)
}

type service struct {
	Options
	bus     *bus.Conn
	report  *telemetry.Reporter
	station *station.Station
	census  *census
	// feeds has, for each unit, the function that stops handing its messages to the station.
	feeds map[string]func()
}

// Check says what would keep the station from starting.
func Check(installation *config.Installation) error {
	if err := installation.Sound.CheckPlayer(); err != nil {
		return fmt.Errorf("sound.%w", err)
	}
	if err := station.Check(installation.Station, installation.Data); err != nil {
		return fmt.Errorf("station.%w", err)
	}
	return nil
}

// New makes the station.
func New(conn *bus.Conn, report *telemetry.Reporter, o Options) (host.Work, error) {
	s := &service{Options: o, bus: conn, report: report, feeds: map[string]func(){}}
	first := o.Current.Get()
	heartbeats, err := bus.SubscribeAll[contracts.Health](conn)
	if err != nil {
		return host.Work{}, err
	}
	if err := s.start(first); err != nil {
		heartbeats.Close()
		_ = s.feed(nil) // which only stops
		return host.Work{}, err
	}
	o.Watchdog.Expect(stationPart)
	report.OnHeartbeat(func(health *contracts.Health) {
		health.Units, health.Contacts = s.station.Watching(), s.station.Contacts()
	})
	follow := func(ctx context.Context) error {
		o.Current.Follow(ctx, first, s.reconfigure)
		return s.feed(nil)
	}
	return host.Work{Tasks: []host.Task{s.serve, s.giveSignsOfLife, s.soundAlarms, follow, heartbeats.Task(s.station.Heartbeats)}}, nil
}

func (s *service) start(installation *config.Installation) error {
	options, err := s.stationOptions(installation)
	if err != nil {
		return err
	}
	s.station, err = station.New(options)
	if err != nil {
		return err
	}
	s.census, err = newCensus(s.report.Meter, s.Current)
	if err != nil {
		return err
	}
	return s.feed(config.Names(installation.Served))
}

// serve answers requests. Beside other services it keeps trying if its address or its
// certificate fails: they monitor meanwhile, and alarm that no station is watching.
func (s *service) serve(ctx context.Context) (err error) {
	var ready sync.Once
	loop.Until(ctx, time.Second, func() bool {
		var url string
		url, err = s.station.Listen()
		if err == nil {
			if s.Ready != nil {
				ready.Do(func() { s.Ready(url) })
			}
			err = s.station.Serve(ctx)
		}
		if err != nil && !s.Alone {
			s.report.Warn("the station is closed, and is tried again; monitoring goes on", "error", err)
		}
		return s.Alone
	})
	return err
}

func (s *service) reconfigure(installation *config.Installation) {
	options, err := s.stationOptions(installation)
	if err == nil {
		err = errors.Join(s.station.Reconfigure(options), s.feed(config.Names(installation.Served)))
	}
	if err != nil {
		s.report.Log.Error("the station has not taken all of the new configuration", "error", err)
	}
}

func (s *service) stationOptions(installation *config.Installation) (station.Options, error) {
	options := station.Options{
		Config: installation.Station, Data: installation.Data, OutlastUsersFile: true, Version: s.Version, Log: s.report.Log,
		Bus: requests{s.bus}, Metrics: s.Metrics, Health: s.Health, Aboard: installation.Bus.Hospital != "",
	}
	presets, err := alarms.Presets(installation.Presets)
	for _, name := range slices.Sorted(maps.Keys(presets)) {
		options.Presets = append(options.Presets, presets[name])
	}
	for _, unit := range installation.Served {
		options.Units = append(options.Units, station.Unit{Name: unit.Name, Beds: config.BedNames(unit)})
		if unit.Remote {
			options.Remote = append(options.Remote, unit.Name)
		}
	}
	return options, err
}

// feed hands the station the messages of these units, and of no others.
func (s *service) feed(units []string) error {
	for unit, stop := range s.feeds {
		if !slices.Contains(units, unit) {
			stop()
			delete(s.feeds, unit)
		}
	}
	for _, unit := range units {
		if s.feeds[unit] != nil {
			continue
		}
		readings, err := bus.Subscribe[contracts.Reading](s.bus, unit)
		if err != nil {
			return err
		}
		statuses, err := bus.Subscribe[contracts.Status](s.bus, unit)
		if err != nil {
			readings.Close()
			return err
		}
		s.feeds[unit] = loop.Background(func(ctx context.Context) {
			defer loop.Background(func(ctx context.Context) { statuses.Each(ctx, s.showStatuses) })()
			readings.Each(ctx, s.showReadings)
		})
	}
	return nil
}

func (s *service) showReadings(m contracts.Message[contracts.Reading]) {
	age := s.bus.Age(&m.Header)
	s.report.EarlierLatencies(&m.Header)
	s.finish(&m.Header)
	s.report.Contain(m.Unit, "", func() { s.station.Readings(m, age) })
}

func (s *service) showStatuses(m contracts.Message[contracts.Status]) {
	age := s.bus.Age(&m.Header)
	s.finish(&m.Header)
	s.report.Contain(m.Unit, "", func() { s.station.Statuses(m, age) })
	s.census.take(m, age)
	s.Watchdog.Alive(host.StatusPart(m.Unit))
}

// finish measures the latency of a message that a frame gave rise to. A status
// that is only repeated has passed no stage.
func (s *service) finish(h *contracts.Header) {
	if len(h.Spent) > 0 {
		*h = s.bus.Finish(*h)
	}
}

// giveSignsOfLife proves each second that no unit of the station is stuck, by
// handing each a message without readings.
func (s *service) giveSignsOfLife(ctx context.Context) error {
	loop.Every(ctx, timing.Heartbeat, func() {
		for _, unit := range s.Current.Get().Served {
			s.station.Readings(contracts.Message[contracts.Reading]{Header: contracts.Header{Unit: unit.Name}}, 0)
		}
		s.Watchdog.Alive(stationPart)
	})
	return nil
}
