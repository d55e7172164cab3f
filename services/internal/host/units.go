package host

import (
	"context"
	"maps"
	"slices"
	"sync"
	"time"

	"plethora/contracts"
	"plethora/services/internal/bus"
	"plethora/services/internal/config"
	"plethora/services/internal/lease"
	"plethora/services/internal/loop"
)

// decisionPeriod is how often an instance looks for units to take or release.
const decisionPeriod = 200 * time.Millisecond

// unitShare serves the units that an instance's lease gives it.
type unitShare struct {
	clock *bus.Clock

	mu      sync.Mutex
	lease   *lease.Lease
	offered []string
	held    map[string]func() // each stops serving its unit
}

func newUnitShare(l *lease.Lease, clock *bus.Clock) *unitShare {
	return &unitShare{clock: clock, lease: l, held: map[string]func(){}}
}

func (s *unitShare) leased() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.lease.Valid(s.clock.Now())
}

// withoutPeers is for a service that shares out no units, so that none can be taken from it.
func (s *unitShare) withoutPeers() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.lease = lease.Sole("")
}

// start takes at once the units that are the instance's already, and then follows
// its peers' heartbeats until stop is called.
func (s *unitShare) start(in *instance, current *config.Current, takeUnit func(string) (Task, error), fail func(error)) (stop func()) {
	heartbeats, err := bus.Subscribe[contracts.Health](in.bus, in.Name)
	if err != nil {
		fail(err)
		return func() {}
	}
	in.report.OnHeartbeat(s.report)

	act := func() (taken, released []string) {
		s.offer(config.Names(config.Local(current.Get().Served)))
		taken, released = s.decide()
		s.release(released)
		for _, name := range taken {
			if task, err := takeUnit(name); err != nil {
				fail(err)
			} else {
				s.hold(name, task, fail)
			}
		}
		return taken, released
	}
	act()
	stopHearing := loop.Background(func(ctx context.Context) { heartbeats.Each(ctx, s.hear) })
	stopDeciding := loop.Background(func(ctx context.Context) {
		loop.Every(ctx, decisionPeriod, func() {
			if taken, released := act(); len(taken)+len(released) > 0 {
				in.report.Log.Info("units shared out", "taken", len(taken), "released", len(released))
				in.bus.SendHeartbeat()
			}
		})
	})
	return func() {
		stopDeciding()
		s.offer(nil)
		s.release(slices.Collect(maps.Keys(s.held)))
		stopHearing() // only now, as a unit needs the lease to save its state
	}
}

func (s *unitShare) offer(units []string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.offered = units
}

func (s *unitShare) report(health *contracts.Health) {
	s.mu.Lock()
	defer s.mu.Unlock()
	health.Units, health.Offers = slices.Sorted(maps.Keys(s.held)), s.offered
}

func (s *unitShare) hear(m contracts.Message[contracts.Health]) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, health := range m.Items {
		s.lease.Hear(health, m.Captured, s.clock.Now())
	}
}

func (s *unitShare) decide() (take, release []string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.lease.Decide(s.offered, slices.Collect(maps.Keys(s.held)), s.clock.Now())
}

func (s *unitShare) hold(unit string, task Task, fail func(error)) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.held[unit] = startTasks(fail, task)
}

// release stops serving units. The heartbeat names them until they have stopped.
func (s *unitShare) release(units []string) {
	var stopping sync.WaitGroup
	for _, unit := range units {
		stopping.Go(s.held[unit])
	}
	stopping.Wait()
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, unit := range units {
		delete(s.held, unit)
	}
}
