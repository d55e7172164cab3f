// Package alarmsvc connects each unit's alarms to the bus: readings, heartbeats and
// commands go in; statuses, events and the saved state come out.
package alarmsvc

import (
	"context"
	"path/filepath"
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
	// lastStatuses maps each unit's name to the statuses last broadcast for it.
	lastStatuses sync.Map
	marks        markFolder
	// handOvers outlast the units that were released, until stop ends running.
	handOvers sync.WaitGroup
	running   context.Context
	stop      context.CancelFunc
}

// New returns the work of the alarm service.
func New(conn *bus.Conn, report *telemetry.Reporter, watchdog *host.Watchdog, current *config.Current) (host.Work, error) {
	s := &service{bus: conn, report: report, watchdog: watchdog, current: current}
	s.bucket = &bucket{js: conn.JetStream, replicas: max(current.Get().Bus.Replicas, 1)}
	s.marks = markFolder(filepath.Clean(current.Get().Data))
	s.running, s.stop = context.WithCancel(context.Background())
	statuses, err := bus.SubscribeAll[contracts.Status](conn)
	if err != nil {
		return host.Work{}, err
	}
	heartbeats, err := bus.SubscribeAll[contracts.Health](conn)
	relay := heartbeats.Task(func(m contracts.Message[contracts.Health]) {
		for _, health := range m.Items {
			s.relayHealth(health)
		}
	})
	return host.Work{Tasks: []host.Task{relay, statuses.Task(s.overhear), s.followReplicas, s.endHandOvers, s.relayBookings}, TakeUnit: s.takeUnit, Veto: s.veto}, err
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
		defer s.served.Delete(name)
		for { // again after a panic
			installation := s.current.Get()
			configured, kept := installation.Unit(name)
			if !kept {
				return nil
			}
			u := &unit{
				service: s, ctx: ctx, installation: installation, config: config.Alarms(installation.Config, configured),
				store: newStore(s.bucket, name), heartbeats: make(chan contracts.Health, heartbeatQueue), results: make(chan func()),
				bookings: make(chan []contracts.Booking, bookingsQueue),
			}
			s.served.Store(name, u)
			if err := u.run(s.overheard(name), readings, commands); err != nil || ctx.Err() != nil {
				return err
			}
		}
	}, nil
}

func (s *service) overhear(m contracts.Message[contracts.Status]) {
	s.lastStatuses.Store(m.Unit, m.Items)
	// Only a status that no reading gave rise to has the clock of its sender.
	if served, ours := s.served.Load(m.Unit); ours && m.Clock != s.bus.Clock.Name && len(m.Spent) == 0 {
		served.(*unit).rival.Store(true)
	}
}

func (s *service) overheard(unit string) []contracts.Status {
	last, _ := s.lastStatuses.Load(unit)
	statuses, _ := last.([]contracts.Status)
	return statuses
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
	contacts := map[string][]contracts.Contact{}
	for _, contact := range health.Contacts {
		contacts[contact.Unit] = append(contacts[contact.Unit], contact)
	}
	for _, served := range s.served.Range {
		u := served.(*unit)
		name := u.config.Name
		part := contracts.Health{Service: health.Service, Instance: health.Instance, Faults: slices.Concat(faults[""], faults[name])}
		part.Contacts = contacts[name]
		if serves[name] {
			part.Units = []string{name}
		}
		select {
		case u.heartbeats <- part:
		default: // another follows in a second
		}
	}
}
