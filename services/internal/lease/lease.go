// Package lease decides which instance of a service serves which unit. It has no
// clock and does no I/O: heartbeats and the time go in, decisions come out.
//
// Instances share out the units by their heartbeats alone, which need no disk and
// no quorum. Hearing its own heartbeat proves to an instance that the bus carried
// it, and gives it a lease that ends before its peers would take over.
//
// Each side of a split bus therefore serves every unit, so that neither is without
// alarms. When the sides hear each other again, the higher rank keeps the unit.
package lease

import (
	"bytes"
	"crypto/sha256"
	"maps"
	"slices"

	"plethora/contracts"
	"plethora/internal/timing"
)

// Lease is one instance's view of itself and its peers. All its times are on
// that instance's steady clock.
type Lease struct {
	instance string
	// The instance may act from `from` until just before `until`.
	from, until contracts.Time
	peers       map[string]peer
}

type peer struct {
	contracts.Health
	heard contracts.Time
}

// New returns the lease of an instance that may have peers. It is not valid until
// the instance has heard itself and listened for the others.
func New(instance string) *Lease {
	return &Lease{instance: instance, peers: map[string]peer{}}
}

// Sole returns the lease of an instance that can have no peers. It never ends.
func Sole(instance string) *Lease {
	l := New(instance)
	l.until = never
	return l
}

const never = contracts.Time(1<<63 - 1)

// Hear takes a heartbeat of this service. sent counts only for the instance's own.
func (l *Lease) Hear(health contracts.Health, sent, now contracts.Time) {
	switch {
	case l.until == never:
	case health.Instance != l.instance:
		l.peers[health.Instance] = peer{health, now}
	default:
		if now >= l.until {
			l.from = now.Add(timing.ListenFirst)
		}
		// Counting from when it was sent discounts a heartbeat that sat in a queue.
		l.until = sent.Add(timing.Lease)
	}
}

// Valid says that no peer on this side of the bus can have taken over this instance's units. It is false
// after a freeze or without a bus, and the instance then sends nothing live.
func (l *Lease) Valid(now contracts.Time) bool { return now >= l.from && now < l.until }

// Decide says which of the offered units to take and which of those held to
// release. A unit belongs with the instance that ranks highest among those that
// offer it, once no other holds it.
func (l *Lease) Decide(offered, held []string, now contracts.Time) (take, release []string) {
	maps.DeleteFunc(l.peers, func(_ string, p peer) bool { return now.Sub(p.heard) > timing.Takeover })
	valid := l.Valid(now)
	release = slices.DeleteFunc(slices.Clone(held), func(unit string) bool { return slices.Contains(offered, unit) })
	for _, unit := range offered {
		heldByPeer, outranked := false, false
		for _, p := range l.peers {
			heldByPeer = heldByPeer || slices.Contains(p.Units, unit)
			outranked = outranked || slices.Contains(p.Offers, unit) && outranks(p.Instance, l.instance, unit)
		}
		switch holds := slices.Contains(held, unit); {
		case holds && valid && outranked: // it belongs with a peer
			release = append(release, unit)
		case holds && !valid && heldByPeer: // a peer has taken over
			release = append(release, unit)
		case !holds && valid && !outranked && !heldByPeer:
			take = append(take, unit)
		}
	}
	return take, release
}

// outranks is rendezvous hashing: when an instance comes or goes, only its own
// units move.
func outranks(instance, other, unit string) bool {
	a, b := sha256.Sum256([]byte(instance+unit)), sha256.Sum256([]byte(other+unit))
	return bytes.Compare(a[:], b[:]) > 0
}
