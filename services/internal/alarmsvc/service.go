// Package alarmsvc connects each unit's alarms to the bus: readings, heartbeats and
// commands go in; statuses, events and the saved state come out.
package alarmsvc

import (
	"context"
	"reflect"
	"slices"
	"sync"

	"plethora/contracts"
	"plethora/services/internal/bus"
	"plethora/services/internal/config"
	"plethora/services/internal/host"
	"plethora/services/internal/telemetry"
)

// heartbeatQueue is how many heartbeats may wait for one unit.
const heartbeatQueue = 128

// service is what all units share.
type service struct {
	bus      *bus.Conn
	report   *telemetry.Reporter
	watchdog *host.Watchdog
	current  *config.Current
	bucket   *bucket
	// served maps the name of each unit that this instance holds to its *unit.
	served sync.Map
}

// New returns the work of the alarm service.
func New(conn *bus.Conn, report *telemetry.Reporter, watchdog *host.Watchdog, current *config.Current) (host.Work, error) {
	s := &service{bus: conn, report: report, watchdog: watchdog, current: current}
	s.bucket = &bucket{js: conn.JetStream, replicas: max(current.Get().Bus.Replicas, 1)}
	heartbeats, err := bus.SubscribeAll[contracts.Health](conn)
	relay := heartbeats.Task(func(m contracts.Message[contracts.Health]) {
		for _, health := range m.Items {
			s.relayHealth(health)
		}
	})
	return host.Work{Tasks: []host.Task{relay}, TakeUnit: s.takeUnit}, err
}

func (s *service) takeUnit(name string) (host.Task, error) {
	readings, err := bus.Subscribe[contracts.Reading](s.bus, name)
	if err != nil {
		return nil, err
	}
	commands, err := bus.Subscribe[contracts.Command](s.bus, name)
	if err != nil {
		readings.Close()
		return nil, err
	}
	return func(ctx context.Context) error {
		defer readings.Close()
		defer commands.Close()
		changed := func(old, next *config.Installation) bool {
			before, _ := old.Unit(name)
			after, kept := next.Unit(name)
			return kept && !reflect.DeepEqual(config.Alarms(old.Config, before), config.Alarms(next.Config, after))
		}
		return s.current.RunAnew(ctx, changed, func(ctx context.Context, installation *config.Installation) error {
			configured, kept := installation.Unit(name)
			if !kept {
				return nil
			}
			u := &unit{
				service: s, ctx: ctx, config: config.Alarms(installation.Config, configured),
				heartbeats: make(chan contracts.Health, heartbeatQueue), results: make(chan func()),
				saving: saving{store: newStore(s.bucket, name), nextSave: make(chan struct{})},
			}
			s.served.Store(name, u)
			defer s.served.Delete(name)
			return u.run(readings, commands)
		})
	}, nil
}

// relayHealth gives each unit the part of a heartbeat that is about it, so that
// none has to search a list of all the others.
func (s *service) relayHealth(health contracts.Health) {
	serves, faults := map[string]bool{}, map[string][]contracts.Fault{}
	for _, unit := range health.Units {
		serves[unit] = true
	}
	for _, fault := range health.Faults {
		faults[fault.Unit] = append(faults[fault.Unit], fault)
	}
	for _, served := range s.served.Range {
		u := served.(*unit)
		name := u.config.Name
		part := contracts.Health{Service: health.Service, Instance: health.Instance, Faults: slices.Concat(faults[""], faults[name])}
		if serves[name] {
			part.Units = []string{name}
		}
		select {
		case u.heartbeats <- part:
		default: // another follows in a second
		}
	}
}
