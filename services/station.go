package services

import (
	"context"
	"maps"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"plethora/alarms"
	"plethora/contracts"
	"plethora/station"
)

func runStation(ctx context.Context, s *service) error {
	st, err := newStation(s)
	if err != nil {
		return err
	}
	url, err := st.Listen()
	if err != nil {
		return err
	}
	census, err := newCensus(s.telemetry.meter, s.units())
	if err != nil {
		return err
	}
	defer background(func(ctx context.Context) { s.watchStation(ctx, st) })()
	s.report(func(health *contracts.Health) { health.Units = st.Watching() })
	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() error { return st.Serve(ctx) })
	for _, unit := range s.units() {
		group.Go(func() error { return feed(ctx, s, unit.Name, st.Readings) })
		group.Go(func() error {
			return feed(ctx, s, unit.Name, func(m contracts.Message[contracts.Status], age time.Duration) {
				st.Statuses(m, age)
				census.take(m, age)
				if s.ownsStatus(unit) {
					s.watchdog.alive(statusPart(unit.Name))
				}
			})
		})
	}
	if s.Ready != nil {
		s.Ready(url)
	}
	return group.Wait()
}

func newStation(s *service) (*station.Station, error) {
	presets, err := alarms.Presets(s.Config.Presets)
	if err != nil {
		return nil, err
	}
	options := station.Options{
		Config: s.Config.Station, Data: s.Config.Data, Version: s.Version, Log: s.log,
		Bus: stationBus{s}, Metrics: s.telemetry.metrics, Health: s.health,
	}
	for _, name := range slices.Sorted(maps.Keys(presets)) {
		options.Presets = append(options.Presets, presets[name])
	}
	for _, unit := range s.units() {
		shown := station.Unit{Name: unit.Name}
		for _, bed := range unit.Beds {
			shown.Beds = append(shown.Beds, bed.Name)
		}
		options.Units = append(options.Units, shown)
	}
	return station.New(options)
}

// feed hands a unit's messages to the station, each with its age.
func feed[T contracts.Item](ctx context.Context, s *service, unit string, show func(contracts.Message[T], time.Duration)) error {
	in, err := subscribe[T](s, unit)
	if err != nil {
		return err
	}
	in.each(ctx, func(m contracts.Message[T]) {
		age := s.age(&m.Header)
		if s.Service != "" && m.Kind == contracts.Readings {
			// The stages run elsewhere, so their latency is shown here too.
			for i, spent := range m.Spent[:min(len(m.Spent), 4)] {
				s.telemetry.observe(budgets[i].stage, time.Duration(spent)*time.Microsecond)
			}
		}
		if len(m.Spent) > 0 {
			m.Header = s.finish(m.Header)
		}
		show(m, age)
	})
	return nil
}

// stationBus is the station's way to the other services.
type stationBus struct{ s *service }

func (b stationBus) Command(ctx context.Context, unit string, command contracts.Command) (contracts.Reply, error) {
	return b.s.command(ctx, unit, command)
}

func (b stationBus) Frames(ctx context.Context, unit string, each func(contracts.Message[contracts.Frame])) error {
	in, err := subscribe[contracts.Frame](b.s, unit)
	if err == nil {
		in.each(ctx, each)
	}
	return err
}
