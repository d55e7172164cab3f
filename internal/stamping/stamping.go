// Package stamping decides whose a bed's samples are, from the statuses that
// acquisition has heard. It has no I/O or clock: times are given, by one steady clock.
//
// A sample gets the stay that was in the bed when it was taken. If that is not
// known, it gets a stay of its own that names nobody, and that stay is joined to
// the bed's as soon as a status shows that the patient was there all along.
package stamping

import (
	"math"
	"strconv"
	"time"

	"plethora/contracts"
	"plethora/internal/timing"
)

const (
	// freshFor is how long a status shows that no later one has been missed.
	freshFor = 2 * timing.Heartbeat
	// amendFor is how long frames repeat an amendment, in case some are lost.
	amendFor = 10 * time.Second
	// keptVisits is enough for the changes of patient while a source's buffer fills.
	keptVisits = 8

	// margin, in seconds, keeps rounding from sparing the last sample that is disowned.
	margin = 0.05

	never, forever = time.Duration(math.MinInt64), time.Duration(math.MaxInt64)
)

// Bed stamps one bed's frames.
type Bed struct {
	run string
	// visits are in order of time. The last has no end while the bed is in touch.
	visits []visit
	// heard is when the last status was sent.
	heard       time.Duration
	averaging   int
	respiration bool
	// newest is the last frame that got a stay from a visit.
	newest  stamped
	started bool

	// unknown is the latest stay that was made up, and unknowns counts them.
	unknown  visit
	unknowns int

	// Frames carry these amendments until amendTill. joins is a part of joinsTo.
	joins, joinsTo string
	disowns        *contracts.Disowned
	amendTill      time.Duration
}

// visit is a time for which a stay is known to have been in the bed.
type visit struct {
	stay         string
	since, until time.Duration
}

// stamped is a frame's stay and epoch, with the times of the epoch's sample 0 and
// of the frame's last.
type stamped struct {
	stay       string
	epoch      contracts.Time
	zero, last time.Duration
}

// New returns a bed of which nothing is known. run begins the ids that it makes,
// so no two may ever share one.
func New(run string) *Bed { return &Bed{run: run} }

// Hear takes the bed's status, which was sent age ago.
func (b *Bed) Hear(now, age time.Duration, s *contracts.Status) {
	if age > timing.OldestLive {
		return
	}
	sent := now - max(age, 0)
	since := sent - time.Duration(s.StaySeconds*float64(time.Second))
	last := b.last()
	if last != nil && last.stay != s.Stay && s.Owns(last.stay) {
		b.join(now, last.stay, s.Stay)
		last.stay = s.Stay
	}
	switch {
	case last == nil && !b.started:
		b.visits = append(b.visits, visit{s.Stay, never, forever}) // what a device has buffered since the start is theirs too
	case last != nil && last.stay == s.Stay && (s.StaySeconds == 0 || since <= b.heard+freshFor):
		since = min(since, b.heard)
		last.until = forever
	default:
		if last != nil {
			b.end(last, now, since, s.LastHeld)
		}
		b.visits = append(b.visits[max(len(b.visits)+1-keptVisits, 0):], visit{s.Stay, since, forever})
	}
	b.heard, b.averaging, b.respiration = sent, s.Settings.Averaging, s.Settings.Respiration == 1
	if b.unknown.stay != "" && since <= b.unknown.since {
		b.join(now, b.unknown.stay, s.Stay)
		b.unknown = visit{}
	}
}

// join has the next frames say that one stay is a part of another.
func (b *Bed) join(now time.Duration, part, whole string) {
	b.joins, b.joinsTo, b.amendTill = part, whole, now+amendFor
	if b.newest.stay == part {
		b.newest.stay = whole
	}
}

// end closes a visit, now that another stay is heard to have been in the bed since
// then, and disowns what was wrongly stamped with it.
func (b *Bed) end(v *visit, now, since time.Duration, held *contracts.LastHeld) {
	// Other changes may have been missed, unless the silence was an outage of the alarm
	// service: the bus was reached, it was long, and it ends in a doubt about this very stay.
	missed := v.until != forever || now-b.heard < timing.OldestLive || held == nil || held.Stay != v.stay
	v.until = since
	if missed && since > b.heard+freshFor {
		v.until = b.heard
	}
	if n := b.newest; n.stay == v.stay && n.last > v.until && since > v.since {
		b.disowns = &contracts.Disowned{Stay: v.stay, Epoch: n.epoch, Since: (v.until - n.zero).Seconds(), Until: (n.last - n.zero).Seconds() + margin}
		b.amendTill = now + amendFor
	}
}

// OutOfTouch says that the bus has not been reached of late, so that a change of
// patient may have been missed. Say it before Hear and before Stamp. The silence of
// the alarm service alone is no such case, as it then changes nothing.
func (b *Bed) OutOfTouch(now time.Duration) {
	if last := b.last(); last != nil && now-b.heard > freshFor {
		last.until = min(last.until, b.heard+freshFor)
	}
}

func (b *Bed) last() *visit {
	if len(b.visits) == 0 {
		return nil
	}
	return &b.visits[len(b.visits)-1]
}

// Stamp gives a frame, whose last sample was taken age ago, its stay and settings.
func (b *Bed) Stamp(now, age time.Duration, f *contracts.Frame) {
	if now >= b.amendTill {
		b.joins, b.disowns = "", nil
	}
	b.started, f.Averaging, f.Respiration, f.Disowns = true, b.averaging, b.respiration, b.disowns
	samples := func(n int64) time.Duration { return time.Duration(float64(n) / f.Rate * float64(time.Second)) }
	taken := now - age - samples(f.Count-1)
	for i := len(b.visits) - 1; i >= 0; i-- {
		if v := b.visits[i]; taken >= v.since && taken < v.until {
			f.Stay = v.stay
			b.newest = stamped{v.stay, f.Epoch, taken - samples(f.Index), now - age}
			if v.stay == b.joinsTo {
				f.Joins = b.joins
			}
			b.unknown.until = taken
			return
		}
	}
	// Known samples in between may mean another patient.
	if b.unknown.stay == "" || b.unknown.until != forever {
		b.unknowns++
		b.unknown = visit{b.run + strconv.Itoa(b.unknowns), taken, forever}
	}
	f.Stay = b.unknown.stay
}
