package services

import (
	"bytes"
	"context"
	"crypto/sha256"
	"maps"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"plethora/contracts"
)

// Instances of a service share out the units by their heartbeats alone, which
// need no disk and no quorum. An instance falls silent before its peers give it up.
const (
	// assuredFor is how long an instance may act after hearing its own heartbeat.
	assuredFor = 3500 * time.Millisecond
	// peerTimeout is the silence after which a peer's units are taken over.
	peerTimeout = 5 * time.Second
	// listenFirst lets a new or returning instance hear its peers before it acts.
	listenFirst = heartbeatPeriod + 300*time.Millisecond
)

// share is an instance's part of the units.
type share struct {
	s *service
	// from and until bound, by the steady clock, when the instance may act.
	from, until atomic.Int64
	shared      atomic.Bool

	mu     sync.Mutex
	offers []string
	held   map[string]func() // stops serving the unit
	peers  map[string]peer
}

type peer struct {
	contracts.Health
	heard time.Time
}

func newShare(s *service) *share {
	sh := &share{s: s, held: map[string]func(){}, peers: map[string]peer{}}
	s.report(func(health *contracts.Health) {
		sh.mu.Lock()
		defer sh.mu.Unlock()
		health.Units, health.Offers = slices.Sorted(maps.Keys(sh.held)), sh.offers
	})
	return sh
}

// assured says that no peer can have taken over this instance's units. While it
// is false, as after a freeze or without a bus, [send] publishes nothing live.
func (sh *share) assured() bool {
	if !sh.shared.Load() {
		return true
	}
	now := int64(sh.s.clock.now())
	return now >= sh.from.Load() && now < sh.until.Load()
}

// eachUnit runs serve for each unit while it is this instance's, until ctx ends.
// serve returns when its context ends; an error before that ends the process.
func (s *service) eachUnit(ctx context.Context, serve func(context.Context, Unit) error) error {
	ctx, fail := context.WithCancelCause(ctx)
	defer fail(nil)
	sh, units := s.share, map[string]Unit{}
	for _, unit := range s.units() {
		if !unit.Remote {
			units[unit.Name] = unit
		}
	}
	take := func(name string) {
		sh.mu.Lock()
		defer sh.mu.Unlock()
		sh.held[name] = background(func(serving context.Context) {
			if err := serve(serving, units[name]); err != nil && serving.Err() == nil {
				fail(err)
			}
		})
	}
	defer func() {
		sh.offer(nil)
		sh.release(slices.Collect(maps.Keys(sh.held)))
	}()

	if s.alone() {
		for name := range units {
			take(name)
		}
		<-ctx.Done()
		return context.Cause(ctx)
	}
	sh.shared.Store(true)
	heartbeats, err := subscribe[contracts.Health](s, s.name)
	if err != nil {
		return err
	}
	sh.offer(slices.Sorted(maps.Keys(units)))
	defer background(func(ctx context.Context) { heartbeats.each(ctx, sh.hear) })()
	s.beat()
	every(ctx, 200*time.Millisecond, func() {
		gained, lost := sh.decide(time.Now())
		sh.release(lost)
		for _, name := range gained {
			take(name)
		}
		if len(gained)+len(lost) > 0 {
			s.log.Info("units shared out", "taken", len(gained), "released", len(lost))
			s.beat()
		}
	})
	return context.Cause(ctx)
}

func (sh *share) offer(units []string) {
	sh.mu.Lock()
	defer sh.mu.Unlock()
	sh.offers = units
}

// release stops serving units. They stay claimed until they have stopped.
func (sh *share) release(units []string) {
	var stopping sync.WaitGroup
	for _, name := range units {
		stopping.Go(sh.held[name])
	}
	stopping.Wait()
	sh.mu.Lock()
	defer sh.mu.Unlock()
	for _, name := range units {
		delete(sh.held, name)
	}
}

func (sh *share) hear(m contracts.Message[contracts.Health]) {
	for _, health := range m.Items {
		if health.Instance != sh.s.instance {
			sh.mu.Lock()
			sh.peers[health.Instance] = peer{health, time.Now()}
			sh.mu.Unlock()
			continue
		}
		// Counting from when it was sent discounts a heartbeat that sat in a queue.
		if now := sh.s.clock.now(); int64(now) >= sh.until.Load() {
			sh.from.Store(int64(now.Add(listenFirst)))
		}
		sh.until.Store(int64(m.Captured.Add(assuredFor)))
	}
}

// decide says which units to take and which to let go. Each belongs with the
// willing instance that ranks highest for it, once nobody else claims it.
func (sh *share) decide(now time.Time) (gained, lost []string) {
	assured := sh.assured()
	sh.mu.Lock()
	defer sh.mu.Unlock()
	maps.DeleteFunc(sh.peers, func(_ string, p peer) bool { return now.Sub(p.heard) > peerTimeout })
	for _, unit := range sh.offers {
		claimed, outranked := false, false
		for _, p := range sh.peers {
			claimed = claimed || slices.Contains(p.Units, unit)
			outranked = outranked || slices.Contains(p.Offers, unit) && outranks(p.Instance, sh.s.instance, unit)
		}
		switch _, held := sh.held[unit]; {
		case held && (assured && outranked || !assured && claimed):
			lost = append(lost, unit)
		case !held && assured && !outranked && !claimed:
			gained = append(gained, unit)
		}
	}
	return gained, lost
}

// outranks is rendezvous hashing: when an instance comes or goes, only its own
// units move.
func outranks(instance, other, unit string) bool {
	a, b := sha256.Sum256([]byte(instance+unit)), sha256.Sum256([]byte(other+unit))
	return bytes.Compare(a[:], b[:]) > 0
}
