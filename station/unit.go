package station

import (
	"bytes"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"plethora/contracts"
	"plethora/internal/timing"
)

const (
	watchdogPeriod = 250 * time.Millisecond
	maxBeds        = 4096 // of one unit, counting those that only its alarm service names
)

// unit is what the station knows of one unit, and who is listening to it. All
// its times are on the station's monotonic clock.
type unit struct {
	name         string
	started      time.Time
	watchedUntil atomic.Int64
	sounding     atomic.Bool // on the machine's own loudspeaker
	remote       atomic.Bool

	mu   sync.Mutex
	own  bed // holds the status of the unit itself
	beds []*bed
	// configured is how many of the beds, from the first, are in the configuration.
	configured int
	byName     map[string]*bed
	vehicle    vehicle
	// streams get readings and state; summaryStreams get only summaries.
	streams, summaryStreams []*stream
	publishedAt             time.Duration
	lastSummary             []byte
	// openPages says until when each nurse on shift counts as having a page open.
	openPages map[string]time.Duration
	lostPause lostPause
}

// newUnit returns a unit without beds, whose silence counts from now.
func newUnit(name string, started time.Time, now time.Duration) *unit {
	u := &unit{name: name, started: started, own: bed{heardAt: now}}
	u.byName = map[string]*bed{"": &u.own}
	return u
}

// setBeds puts the configured beds first, in their order. Any other stays for as
// long as the alarm service goes on naming it.
func (u *unit) setBeds(names []string, now time.Duration) {
	u.mu.Lock()
	defer u.mu.Unlock()
	others := u.beds
	u.beds = nil
	for _, name := range names {
		if b := u.byName[name]; b != nil {
			u.beds = append(u.beds, b)
		} else {
			u.add(name).heardAt = now
		}
	}
	u.configured = len(u.beds)
	for _, b := range others {
		if !slices.Contains(names, b.name) {
			u.beds = append(u.beds, b)
		}
	}
	u.dropUnconfigured(func(b *bed) bool { return !b.known })
}

func (u *unit) dropUnconfigured(gone func(*bed) bool) {
	kept := slices.DeleteFunc(u.beds[u.configured:], func(b *bed) bool {
		if !gone(b) {
			return false
		}
		delete(u.byName, b.name)
		return true
	})
	u.beds = u.beds[:u.configured+len(kept)]
}

func (u *unit) add(name string) *bed {
	b := &bed{name: name}
	u.beds, u.byName[name] = append(u.beds, b), b
	return b
}

func (u *unit) has(bed string) bool {
	u.mu.Lock()
	defer u.mu.Unlock()
	return u.byName[bed] != nil
}

func (u *unit) watched(now time.Duration) bool {
	return u.sounding.Load() || int64(now) < u.watchedUntil.Load()
}

func (u *unit) takeReadings(m *contracts.Message[contracts.Reading], now, age time.Duration) {
	u.mu.Lock()
	defer u.mu.Unlock()
	var live []liveReading
	for i := range m.Items {
		r := &m.Items[i]
		b := u.byName[r.Bed]
		if b == nil || !b.takeReading(r, now, age) || len(u.streams) == 0 {
			continue
		}
		if live == nil {
			live = make([]liveReading, 0, len(m.Items)-i)
		}
		live = append(live, b.liveReading(r, now))
	}
	if len(live) > 0 {
		broadcast(u.streams, encode("readings", readingsMessage{headOf("readings", &m.Header, now), live}))
	}
}

func (u *unit) takeStatuses(m *contracts.Message[contracts.Status], now, age time.Duration) {
	if age > timing.UnitLost {
		return // a delayed status must not be shown as the present one
	}
	u.mu.Lock()
	defer u.mu.Unlock()
	u.own.heardAt = max(u.own.heardAt, now-age)
	for i := range m.Items {
		b := u.byName[m.Items[i].Bed]
		if b == nil {
			if len(u.beds) >= maxBeds {
				continue
			}
			// A bed missing from this station's configuration must still be heard.
			b = u.add(m.Items[i].Bed)
		}
		b.setStatus(&m.Items[i], now-age)
		b.heardAt = max(b.heardAt, now-age)
	}
	u.dropUnconfigured(func(b *bed) bool {
		return !slices.ContainsFunc(m.Items, func(s contracts.Status) bool { return s.Bed == b.name })
	})
	u.publish(&m.Header, now)
}

// takeReply notes the outcome of a command that was sent at the given time, so
// that its sender reads it back at once. A later status takes precedence.
func (u *unit) takeReply(name string, status *contracts.Status, sent, now time.Duration) {
	u.mu.Lock()
	defer u.mu.Unlock()
	if b := u.byName[name]; b != nil && status.Bed == name && (b.statusAt < sent || b.status.Revision < status.Revision) {
		b.setStatus(status, now)
	}
}

// check publishes the state when no status has come for a while, so that
// listeners learn of blanked values and of a lost alarm service.
func (u *unit) check(now time.Duration) {
	u.mu.Lock()
	defer u.mu.Unlock()
	if now-u.publishedAt >= timing.PageUpdate || u.own.lost(now) != u.own.lost(u.publishedAt) {
		u.publish(&contracts.Header{Unit: u.name}, now)
	}
}

func (u *unit) publish(header *contracts.Header, now time.Duration) {
	u.publishedAt = now
	if len(u.streams) > 0 {
		broadcast(u.streams, u.state(header, now, false))
	}
	if len(u.summaryStreams) > 0 {
		if m := u.summary(now); !bytes.Equal(m.json, u.lastSummary) {
			u.lastSummary = m.json
			broadcast(u.summaryStreams, m)
		}
	}
}

func (u *unit) state(header *contracts.Header, now time.Duration, devices bool) message {
	return encode("state", stateMessage{headOf("state", header, now), u.ownView(now), u.vehicle.view(now), u.bedViews(now, devices)})
}

func (u *unit) summary(now time.Duration) message {
	return encode("summary", summaryMessage{"summary", u.view(now)})
}

// join adds a listener, whose first message is the unit as it now is.
func (u *unit) join(s *stream, now time.Duration) {
	u.mu.Lock()
	defer u.mu.Unlock()
	if s.summaryOnly {
		u.summaryStreams, u.lastSummary = append(u.summaryStreams, s), nil
		s.send(u.summary(now))
		return
	}
	u.streams = append(u.streams, s)
	s.send(u.state(&contracts.Header{Unit: u.name}, now, true))
}

func (u *unit) leave(s *stream) {
	u.mu.Lock()
	defer u.mu.Unlock()
	same := func(other *stream) bool { return other == s }
	u.streams, u.summaryStreams = slices.DeleteFunc(u.streams, same), slices.DeleteFunc(u.summaryStreams, same)
}

// bed holds the latest of one bed, as it arrived. What may be shown of it is
// decided when somebody looks.
type bed struct {
	name string

	known             bool // a status has come
	status            contracts.Status
	statusAt, heardAt time.Duration

	cursor    contracts.Cursor
	epoch     contracts.Time
	stay      string
	probe     string
	simulated bool
	device    *contracts.Device
	// averagingOnDevice outlasts device, since a restart does not change the kind of source.
	averagingOnDevice bool
	hadWave           bool // in this epoch
	late              bool
	readAt            time.Duration

	measured   bool // vitals have come in this epoch and stay
	vitals     contracts.Vitals
	measuredAt time.Duration
	captured   contracts.Time
	// renewed is the last second that brought a new value, and period the time
	// since the one before.
	renewed, period int64
}

func (b *bed) lost(now time.Duration) bool { return now-b.heardAt > timing.UnitLost }

// free says whether the bed could take a transfer when it was last heard of. An alarm
// service of the first release does not tell, and refuses the transfer if this is wrong.
func (b *bed) free() bool {
	s := &b.status
	return s.Free || s.StaySeconds == 0 && s.Standby && s.Patient == contracts.Patient{}
}

func (b *bed) setStatus(s *contracts.Status, at time.Duration) {
	b.known, b.status, b.statusAt = true, *s, at
	b.status.Alarms = slices.Clone(s.Alarms)
}

// shows says whether data of that stay belong on the bed's screen.
func (b *bed) shows(stay string) bool { return b.known && !b.status.Standby && b.status.Owns(stay) }

// takeReading notes r, and says whether it is new, live and of the present stay.
func (b *bed) takeReading(r *contracts.Reading, now, age time.Duration) bool {
	switch b.cursor.Advance(&r.Stamp) {
	case contracts.Repeat:
		return false
	case contracts.Restart:
		b.measured, b.hadWave, b.renewed, b.period = false, false, 0, 0
	}
	if r.Device != nil {
		device := *r.Device
		b.device, b.averagingOnDevice = &device, device.AveragingOnDevice
	} else if r.Epoch != b.epoch || r.Probe != b.probe {
		b.device = nil
	}
	b.epoch, b.stay, b.probe, b.simulated = r.Epoch, r.Stay, r.Probe, r.Simulated
	b.hadWave = b.hadWave || len(r.Wave) > 0
	b.late, b.readAt = age > timing.LatencyBudget, now
	for i := range r.Vitals {
		v := &r.Vitals[i]
		b.measured, b.vitals, b.measuredAt, b.captured = true, *v, now-age, r.Captured
		if isNew(v.SpO2) || v.PulseOnly && isNew(v.Pulse) {
			if b.renewed > 0 {
				b.period = v.Second - b.renewed
			}
			b.renewed = v.Second
		}
	}
	return age <= timing.ValuesStale && b.shows(r.Stay)
}

func isNew(m contracts.Measure) bool { return m.Quality != contracts.None && m.Age == 0 }
