package services

import (
	"cmp"
	"context"
	"crypto/rand"
	"fmt"
	"hash/crc32"
	"time"

	"plethora/acquisition"
	"plethora/contracts"
	"plethora/internal/power"
	"plethora/internal/probe"
)

const (
	tick       = 250 * time.Millisecond
	tickGroups = 5
	// describeEvery is how many ticks pass between two descriptions of a device.
	describeEvery = 40
	// A frame is only recorded if it is older than liveFor, or if its bed's newest
	// is older than behindBy: its message's age could not be true of it.
	liveFor, behindBy = 10 * time.Second, 3 * time.Second
)

func runAcquisition(ctx context.Context, s *service) error {
	profiles, err := s.Config.profiles()
	if err != nil {
		return err
	}
	s.report(func(health *contracts.Health) {
		health.Faults = append(health.Faults, power.Faults(power.Dir)...)
	})
	s.unsubscribed.Wait()
	return s.eachUnit(ctx, func(ctx context.Context, unit Unit) error {
		u := &acquiringUnit{s: s, name: unit.Name, byName: map[string]*acquiringBed{}}
		defer u.close()
		for _, bed := range unit.Beds {
			profile := profiles[cmp.Or(bed.Probe, probe.Generic)]
			source, err := bed.Source.Open(unit.Name+bed.Name, profile)
			if err != nil {
				return fmt.Errorf("bed %s of %s: %w", bed.Name, unit.Name, err)
			}
			u.byName[bed.Name] = &acquiringBed{Bed: bed, source: source, profile: profile}
			u.beds = append(u.beds, u.byName[bed.Name])
		}
		return u.run(ctx)
	})
}

type acquiringUnit struct {
	s            *service
	name         string
	beds         []*acquiringBed
	byName       map[string]*acquiringBed
	ticks        int
	frames, late []contracts.Frame
}

type acquiringBed struct {
	Bed
	source  acquisition.Source
	profile *contracts.Profile
	// stay and averaging are as the alarm service last gave them.
	stay      string
	averaging int
	// described is the last description sent, and describeAt the tick of the next.
	described  contracts.Device
	describeAt int
}

func (u *acquiringUnit) close() {
	for _, bed := range u.beds {
		if err := bed.source.Close(); err != nil {
			u.s.warn("cannot close a source", "unit", u.name, "bed", bed.Name, "error", err)
		}
	}
}

func (u *acquiringUnit) run(ctx context.Context) error {
	statuses, err := subscribe[contracts.Status](u.s, u.name)
	if err != nil {
		return err
	}
	defer statuses.close()
	u.learnStays(ctx, statuses)

	// Units tick in a few groups: apart, so that each finds the stages free, and
	// together within a group, so that their messages share reads and writes.
	phase := tick / tickGroups * time.Duration(crc32.ChecksumIEEE([]byte(u.name))%tickGroups)
	due := time.Now().Add(tick - (time.Since(u.s.clock.start)+tick-phase)%tick)
	timer := time.NewTimer(time.Until(due))
	defer timer.Stop()
	for {
		select {
		case <-ctx.Done():
			return nil
		case msg := <-statuses.C:
			if m, ok := statuses.open(msg); ok {
				u.follow(m.Items)
			}
		case <-timer.C:
			// Ticks that were missed are taken as one, whose age is the first's.
			now := time.Now()
			last := due.Add(now.Sub(due).Truncate(tick))
			u.take(now.Add(last.Sub(now)), due) // last, but by the wall clock as it is now set
			due = last.Add(tick)
			timer.Reset(time.Until(due))
		}
	}
}

// learnStays finds out whose samples these will be: from the alarm service or,
// if that is silent, from the last frames that were sent.
func (u *acquiringUnit) learnStays(ctx context.Context, statuses *inbox[contracts.Status]) {
	for limit := time.After(3 * time.Second); ; {
		select {
		case <-ctx.Done():
			return
		case msg := <-statuses.C:
			if m, ok := statuses.open(msg); ok {
				u.follow(m.Items)
				return
			}
		case <-limit:
			last, ranBefore := lastSent[contracts.Frame](ctx, u.s, u.name)
			for _, bed := range u.beds {
				if ranBefore { // then a bed's first stay may be over, and must not get these samples
					bed.stay = rand.Text()
				}
			}
			for _, frame := range last.Items {
				if bed := u.byName[frame.Bed]; bed != nil {
					bed.stay, bed.averaging = frame.Stay, frame.Averaging
				}
			}
			return
		}
	}
}

func (u *acquiringUnit) follow(statuses []contracts.Status) {
	for i := range statuses {
		if bed := u.byName[statuses[i].Bed]; bed != nil {
			bed.stay, bed.averaging = statuses[i].Stay, statuses[i].Settings.Averaging
		}
	}
}

// take sends what the sources have captured up to now, for the tick that was due.
func (u *acquiringUnit) take(now, due time.Time) {
	u.ticks++
	u.frames, u.late = u.frames[:0], u.late[:0]
	wall := contracts.TimeOf(now)
	var waited time.Duration // the longest that a bed's newest frame has waited for this tick
	for _, bed := range u.beds {
		first := len(u.frames)
		u.s.contain(u.name, bed.Name, func() { u.frames = bed.source.Take(now, u.frames) })
		live := first
		behind := len(u.frames) > first && wall.Sub(u.frames[len(u.frames)-1].Captured) > behindBy
		for _, frame := range u.frames[first:] {
			frame.Bed, frame.Stay, frame.Averaging, frame.Probe = bed.Name, bed.stay, bed.averaging, bed.Probe
			if behind || wall.Sub(frame.Captured) > liveFor {
				u.late = append(u.late, frame)
			} else {
				u.frames[live] = frame
				live++
			}
		}
		if u.frames = u.frames[:live]; live > first {
			bed.describe(&u.frames[first], u.ticks)
			waited = max(waited, min(wall.Sub(u.frames[live-1].Captured), tick))
		}
	}
	header := contracts.Header{Unit: u.name, Clock: u.s.clock.name, Captured: u.s.clock.at(due.Add(-waited))}
	if len(u.frames) > 0 {
		send(u.s, contracts.Message[contracts.Frame]{Header: u.s.finish(header), Items: u.frames})
	}
	if len(u.late) > 0 {
		encodeFitting(u.s, contracts.Message[contracts.Frame]{Header: header, Items: u.late}, func(data []byte) {
			u.s.outbox.send(contracts.Frames.Subject(u.name), data, false)
		})
	}
}

// describe adds the device's description to a frame, if it has changed or is due.
func (b *acquiringBed) describe(frame *contracts.Frame, ticks int) {
	device := b.source.Device()
	device.NextMaintenance, device.ProbeExpires, device.SiteHours = b.NextMaintenance, b.ProbeExpires, b.SiteHours
	if len(frame.IR) > 0 {
		device.Probe = b.profile
	}
	if device != b.described || ticks >= b.describeAt {
		b.described, b.describeAt = device, ticks+describeEvery
		frame.Device = new(device)
	}
}
