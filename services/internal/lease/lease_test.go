package lease

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"plethora/contracts"
	"plethora/internal/timing"
)

const step = 100 * time.Millisecond

var units = []string{"a", "b", "c", "d", "e", "f", "g", "h"}

// instance does with its lease what a host does.
type instance struct {
	*Lease
	held map[string]bool
	// cutOffUntil is when it is back on the bus.
	cutOffUntil contracts.Time
	// side is its part of a split bus.
	side int
}

type cluster struct {
	now       contracts.Time
	instances []*instance
}

func (c *cluster) add(name string) {
	c.instances = append(c.instances, &instance{Lease: New(name), held: map[string]bool{}})
}

func (c *cluster) beat(from *instance) {
	health := contracts.Health{Instance: from.instance, Offers: units, Units: slices.Sorted(maps.Keys(from.held))}
	for _, to := range c.instances {
		if c.now >= from.cutOffUntil && c.now >= to.cutOffUntil && from.side == to.side {
			to.Hear(health, c.now, c.now)
		}
	}
}

// advance moves on a step, and returns who acts for each unit.
func (c *cluster) advance() map[string][]string {
	c.now = c.now.Add(step)
	for i, in := range c.instances {
		take, release := in.Decide(units, slices.Collect(maps.Keys(in.held)), c.now)
		for _, unit := range release {
			delete(in.held, unit)
		}
		for _, unit := range take {
			in.held[unit] = true
		}
		due := (c.now.Sub(0)+time.Duration(3*i)*step)%timing.Heartbeat == 0
		if due || len(take)+len(release) > 0 {
			c.beat(in)
		}
	}
	acting := map[string][]string{}
	for _, in := range c.instances {
		for unit := range in.held {
			if in.Valid(c.now) {
				acting[unit] = append(acting[unit], in.instance)
			}
		}
	}
	return acting
}

func TestTwoNeverActForAUnitAndOneSoonDoes(t *testing.T) {
	for seed := range uint64(25) {
		random, c := rand.New(rand.NewPCG(seed, 0)), new(cluster)
		check := func(span time.Duration) (acting map[string][]string) {
			for range span / step {
				acting = c.advance()
				for unit, names := range acting {
					if len(names) > 1 {
						t.Fatalf("seed %d, at %v: %v all act for %s", seed, c.now.Sub(0), names, unit)
					}
				}
			}
			return acting
		}
		c.add("first")
		for round := range 12 {
			switch victim := random.IntN(len(c.instances)); {
			case random.IntN(3) == 0:
				c.add(fmt.Sprint("instance ", seed, round))
			case random.IntN(2) == 0 && len(c.instances) > 1:
				c.instances = slices.Delete(c.instances, victim, victim+1)
			default:
				c.instances[victim].cutOffUntil = c.now.Add(time.Duration(random.IntN(90)) * step)
			}
			if acting := check(20 * time.Second); len(acting) != len(units) {
				t.Fatalf("seed %d, round %d: only %v are served", seed, round, acting)
			}
		}
	}
}

func TestEachSideOfASplitActsAndOneGoesOnAfterwards(t *testing.T) {
	c := new(cluster)
	for _, name := range []string{"first", "second", "third"} {
		c.add(name)
	}
	for _, phase := range []struct {
		side, least, most int
		lasts             time.Duration
	}{{0, 0, 1, 5 * time.Second}, {1, 0, 2, timing.Takeover + 2*timing.Heartbeat}, {0, 1, 1, timing.Heartbeat + 2*step}} {
		c.instances[0].side = phase.side
		var acting map[string][]string
		for range phase.lasts / step {
			acting = c.advance()
			if phase.least > 0 && len(acting) < len(units) {
				t.Fatalf("while healing, only %v are served", acting)
			}
		}
		for _, unit := range units {
			if len(acting[unit]) != phase.most {
				t.Fatalf("at %v, %v act for %s", c.now.Sub(0), acting[unit], unit)
			}
		}
	}
}

func TestANewInstanceIsGivenItsShare(t *testing.T) {
	c := new(cluster)
	for _, name := range []string{"first", "second"} {
		c.add(name)
		for range 5 * time.Second / step {
			c.advance()
		}
	}
	if first, second := len(c.instances[0].held), len(c.instances[1].held); first == 0 || second == 0 || first+second != len(units) {
		t.Errorf("one holds %d units, and the other %d", first, second)
	}
}

func TestAHeartbeatThatSatInAQueueGivesNoLease(t *testing.T) {
	l, sent := New("me"), contracts.Time(0).Add(time.Hour)
	l.Hear(contracts.Health{Instance: "me"}, sent, sent.Add(timing.Lease))
	for after := range 2 * timing.Lease / step {
		if l.Valid(sent.Add(timing.Lease + after*step)) {
			t.Fatalf("valid %v after it was heard", after*step)
		}
	}
}

func TestASoleInstanceTakesEverythingAtOnce(t *testing.T) {
	l, now := Sole("me"), contracts.TimeOf(time.Now())
	l.Hear(contracts.Health{Instance: "stranger", Units: units}, now, now)
	l.Hear(contracts.Health{Instance: "me"}, now, now)
	take, _ := l.Decide(units, nil, now)
	if !slices.Equal(take, units) || !l.Valid(now.Add(time.Hour)) {
		t.Errorf("it takes %v", take)
	}
}

func TestAUnitThatIsNoLongerOfferedIsReleased(t *testing.T) {
	take, release := Sole("me").Decide([]string{"a", "c"}, []string{"a", "b"}, contracts.TimeOf(time.Now()))
	if !slices.Equal(take, []string{"c"}) || !slices.Equal(release, []string{"b"}) {
		t.Errorf("it takes %v and releases %v", take, release)
	}
}

// A peer that is stopping offers nothing, and holds its units until it has saved them.
func TestAUnitIsNotTakenWhileAPeerHoldsIt(t *testing.T) {
	l, now := New("me"), contracts.Time(0).Add(time.Hour)
	l.Hear(contracts.Health{Instance: "me"}, now, now)
	now = now.Add(timing.ListenFirst)
	l.Hear(contracts.Health{Instance: "peer", Units: []string{"a"}}, now, now)
	if take, _ := l.Decide([]string{"a", "b"}, nil, now); !slices.Equal(take, []string{"b"}) {
		t.Errorf("it takes %v", take)
	}
}
