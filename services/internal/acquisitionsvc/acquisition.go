// Package acquisitionsvc takes what each bed's source has captured, once a tick,
// stamps it with the bed's stay, and sends it as frames.
package acquisitionsvc

import (
	"context"
	"hash/crc32"
	"sync"
	"time"

	"plethora/contracts"
	"plethora/internal/power"
	"plethora/internal/stamping"
	"plethora/internal/timing"
	"plethora/services/internal/bus"
	"plethora/services/internal/config"
	"plethora/services/internal/host"
	"plethora/services/internal/telemetry"
)

const (
	// tickGroups is how many moments of a tick the units are spread over.
	tickGroups = 5
	// describeEvery is how many ticks pass between two descriptions of a device.
	describeEvery = 40
	// behindAfter is the age of a bed's newest frame at which all its frames are only
	// recorded, because their message's age would not be true of them.
	behindAfter = 3 * time.Second
	// statusWait is how long a starting unit waits to hear who is in its beds.
	statusWait = timing.LoadState + timing.Heartbeat
)

// New returns acquisition's work. It refuses to start if a recording cannot be read.
func New(conn *bus.Conn, report *telemetry.Reporter, current *config.Current) (host.Work, error) {
	report.OnHeartbeat(func(health *contracts.Health) {
		health.Faults = append(health.Faults, power.Faults(power.Dir)...)
		health.Battery = power.Battery(power.Dir)
	})
	return host.Work{TakeUnit: func(name string) (host.Task, error) {
		u := &unit{bus: conn, report: report, current: current, name: name}
		return u.run, nil
	}}, Check(current.Get())
}

type unit struct {
	bus    *bus.Conn
	report *telemetry.Reporter
	name   string
	// beds are as installation has them, which current may have replaced.
	current      *config.Current
	installation *config.Installation
	beds         []*sourceBed
	byName       map[string]*sourceBed
	// switching counts the goroutines that close and open sources.
	switching    sync.WaitGroup
	ticks        int
	frames, late []contracts.Frame
}

type sourceBed struct {
	config.Bed
	signal config.Signal
	source *source
	stays  *stamping.Bed
	// described is the last description sent, and describeAt the tick of the next.
	described  contracts.Device
	describeAt int
}

func (u *unit) run(ctx context.Context) error {
	statuses, err := bus.Subscribe[contracts.Status](u.bus, u.name)
	if err != nil {
		return err
	}
	defer statuses.Close()
	u.configure()
	defer u.closeSources()
	u.awaitStatus(ctx, statuses)

	const tick = timing.Tick
	// Units tick in a few groups: apart, so that each finds the stages free, and
	// together within a group, so that their messages share reads and writes.
	phase := tick / tickGroups * time.Duration(crc32.ChecksumIEEE([]byte(u.name))%tickGroups)
	due := time.Now().Add(tick - (time.Since(u.bus.Clock.Start)+tick-phase)%tick)
	timer := time.NewTimer(time.Until(due))
	defer timer.Stop()
	for {
		select {
		case <-ctx.Done():
			return nil
		case msg := <-statuses.C:
			if m, ok := statuses.Open(msg); ok {
				u.follow(m)
			}
		case <-timer.C:
			statuses.Drain(u.follow)
			// Ticks that were missed are taken as one, whose age is the first's.
			now := time.Now()
			last := due.Add(now.Sub(due).Truncate(tick))
			// Counting back from now gives that moment by the wall clock as it is now set.
			u.take(now.Add(last.Sub(now)), due)
			due = last.Add(tick)
			timer.Reset(time.Until(due))
		}
	}
}

// awaitStatus waits a while to hear who is in the beds.
func (u *unit) awaitStatus(ctx context.Context, statuses *bus.Inbox[contracts.Status]) {
	limit := time.After(statusWait)
	for {
		select {
		case <-ctx.Done():
			return
		case <-limit:
			return
		case msg := <-statuses.C:
			if m, ok := statuses.Open(msg); ok {
				u.follow(m)
				return
			}
		}
	}
}

func (u *unit) follow(m contracts.Message[contracts.Status]) {
	u.configure() // the status may be the first of a bed that a reload has added
	u.checkTouch()
	age := u.bus.Age(&m.Header)
	now := time.Since(u.bus.Clock.Start)
	for i := range m.Items {
		if bed := u.byName[m.Items[i].Bed]; bed != nil {
			bed.stays.Hear(now, age, &m.Items[i])
		}
	}
}

// checkTouch tells the beds if the lease has lapsed, as it does without a bus and after a freeze.
func (u *unit) checkTouch() {
	if u.bus.Leased() {
		return
	}
	for _, bed := range u.beds {
		bed.stays.OutOfTouch(time.Since(u.bus.Clock.Start))
	}
}

// take sends what the sources have captured up to now, for the tick that was due.
func (u *unit) take(now, due time.Time) {
	u.configure()
	u.ticks++
	u.frames, u.late = u.frames[:0], u.late[:0]
	u.checkTouch()
	wall, steady := contracts.TimeOf(now), now.Sub(u.bus.Clock.Start)
	var waited time.Duration // the longest that a bed's newest frame has waited for this tick
	for _, bed := range u.beds {
		first := len(u.frames)
		u.report.Contain(u.name, bed.Name, func() { u.frames = bed.source.take(now, u.frames) })
		live := first
		behind := len(u.frames) > first && wall.Sub(u.frames[len(u.frames)-1].Captured) > behindAfter
		for _, frame := range u.frames[first:] {
			frame.Bed, frame.Probe = bed.Name, bed.Probe
			bed.stays.Stamp(steady, wall.Sub(frame.Captured), &frame)
			if behind || wall.Sub(frame.Captured) > timing.OldestLive {
				u.late = append(u.late, frame)
			} else {
				u.frames[live] = frame
				live++
			}
		}
		u.frames = u.frames[:live]
		if live > first {
			bed.describe(&u.frames[first], u.ticks)
			waited = max(waited, min(wall.Sub(u.frames[live-1].Captured), timing.Tick))
		}
	}
	header := contracts.Header{Unit: u.name, Clock: u.bus.Clock.Name, Captured: u.bus.Clock.At(due.Add(-waited))}
	if len(u.frames) > 0 {
		bus.Send(u.bus, contracts.Message[contracts.Frame]{Header: u.bus.Finish(header), Items: u.frames})
	}
	if len(u.late) > 0 {
		bus.SendLate(u.bus, contracts.Message[contracts.Frame]{Header: header, Items: u.late})
	}
}

// describe adds the device's description to a frame, if it has changed or is due.
func (b *sourceBed) describe(frame *contracts.Frame, ticks int) {
	device := b.source.opened.Device()
	device.NextMaintenance, device.ProbeExpires, device.SiteHours = b.NextMaintenance, b.ProbeExpires, b.SiteHours
	if len(frame.IR) > 0 {
		device.Probe = b.signal.Profile
	}
	if device != b.described || ticks >= b.describeAt {
		b.described, b.describeAt = device, ticks+describeEvery
		frame.Device = new(device)
	}
}
