// Package stationsvc connects the station to the bus: readings and statuses go in,
// commands and queries of the record come out.
package stationsvc

import (
	"context"
	"maps"
	"net/http"
	"slices"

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
	Config  *config.Config
	Units   []config.Unit
	Version string
	// Metrics serves /metrics, and Health gives the verdict of /healthz.
	Metrics  http.Handler
	Health   func() error
	Watchdog *host.Watchdog
	// Ready, if set, is called once with the station's address.
	Ready func(url string)
}

type service struct {
	Options
	bus     *bus.Conn
	report  *telemetry.Reporter
	station *station.Station
	census  *census
	tasks   []host.Task
}

// New makes the station and opens its address.
func New(conn *bus.Conn, report *telemetry.Reporter, o Options) (_ host.Work, err error) {
	s := &service{Options: o, bus: conn, report: report}
	s.station, err = s.newStation()
	if err != nil {
		return host.Work{}, err
	}
	s.census, err = newCensus(report.Meter, o.Units)
	if err != nil {
		return host.Work{}, err
	}
	for _, unit := range o.Units {
		if err := s.subscribe(unit.Name); err != nil {
			return host.Work{}, err
		}
	}
	url, err := s.station.Listen()
	if err != nil {
		return host.Work{}, err
	}
	o.Watchdog.Expect(stationPart)
	report.OnHeartbeat(func(health *contracts.Health) { health.Units = s.station.Watching() })
	s.tasks = append(s.tasks, s.station.Serve, s.giveSignsOfLife)
	if o.Ready != nil {
		s.tasks = append(s.tasks, func(context.Context) error {
			o.Ready(url) // as a task, because the caller may use the address at once
			return nil
		})
	}
	return host.Work{Tasks: s.tasks}, nil
}

func (s *service) newStation() (*station.Station, error) {
	presets, err := alarms.Presets(s.Config.Presets)
	if err != nil {
		return nil, err
	}
	options := station.Options{
		Config: s.Config.Station, Data: s.Config.Data, Version: s.Version, Log: s.report.Log,
		Bus: requests{s.bus}, Metrics: s.Metrics, Health: s.Health,
	}
	for _, name := range slices.Sorted(maps.Keys(presets)) {
		options.Presets = append(options.Presets, presets[name])
	}
	for _, unit := range s.Units {
		options.Units = append(options.Units, station.Unit{Name: unit.Name, Beds: config.BedNames(unit)})
	}
	return station.New(options)
}

func (s *service) subscribe(unit string) error {
	readings, err := bus.Subscribe[contracts.Reading](s.bus, unit)
	if err != nil {
		return err
	}
	statuses, err := bus.Subscribe[contracts.Status](s.bus, unit)
	s.tasks = append(s.tasks, readings.Task(s.showReadings), statuses.Task(s.showStatuses))
	return err
}

func (s *service) showReadings(m contracts.Message[contracts.Reading]) {
	age := s.bus.Age(&m.Header)
	s.report.EarlierLatencies(&m.Header)
	s.finish(&m.Header)
	s.station.Readings(m, age)
}

func (s *service) showStatuses(m contracts.Message[contracts.Status]) {
	age := s.bus.Age(&m.Header)
	s.finish(&m.Header)
	s.station.Statuses(m, age)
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
		for _, unit := range s.Units {
			s.station.Readings(contracts.Message[contracts.Reading]{Header: contracts.Header{Unit: unit.Name}}, 0)
		}
		s.Watchdog.Alive(stationPart)
	})
	return nil
}
