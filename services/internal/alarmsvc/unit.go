package alarmsvc

import (
	"context"
	"crypto/rand"
	"slices"
	"sync"
	"time"

	"plethora/alarms"
	"plethora/contracts"
	"plethora/internal/timing"
	"plethora/services/internal/bus"
	"plethora/services/internal/config"
)

const (
	// ticksPerStatus is how often time is moved on for each status that is repeated.
	// It keeps every timer within a quarter second of its time.
	ticksPerStatus = 4
	// maxHeldEvents bounds a unit's events while the instance has no lease.
	maxHeldEvents = 10000
)

// unit runs one unit's alarms. One goroutine owns it, and never waits
// for the store or for another unit: see [unit.inBackground].
type unit struct {
	*service
	ctx        context.Context
	config     alarms.Config
	machine    *alarms.Unit
	started    time.Time
	ticks      int
	heartbeats chan contracts.Health
	// results brings back what is to follow work in the background.
	results    chan func()
	background sync.WaitGroup
	// sentVersion is that of the last status sent, and held has the events not sent yet.
	sentVersion uint64
	held        []contracts.Event
	saving
}

func (u *unit) now() alarms.Now {
	now := time.Now()
	return alarms.Now{Elapsed: now.Sub(u.started), Wall: contracts.TimeOf(now)}
}

// newMachine replaces the machine with one whose ids no other has used.
func (u *unit) newMachine(interim bool) (err error) {
	u.config.Interim, u.config.Run = interim, rand.Text()[:12]+"-"
	u.started, u.sentVersion = time.Now(), 0
	u.machine, err = alarms.New(u.config)
	return err
}

// inBackground does slow work on another goroutine. The function that work returns, if
// any, then runs on the unit's own.
func (u *unit) inBackground(work func() (then func())) {
	u.background.Go(func() {
		if then := work(); then != nil {
			select {
			case u.results <- then:
			case <-u.ctx.Done():
			}
		}
	})
}

func (u *unit) run(readings *bus.Inbox[contracts.Reading], commands *bus.Inbox[contracts.Command]) error {
	if err := u.begin(); err != nil || u.ctx.Err() != nil {
		return err
	}
	u.watchdog.Expect(u.watchdogPart())
	defer u.watchdog.Dismiss(u.watchdogPart())
	defer u.end()

	ticker := time.NewTicker(timing.Heartbeat / ticksPerStatus)
	defer ticker.Stop()
	u.tick()
	for u.ctx.Err() == nil {
		select {
		case <-u.ctx.Done():
		case msg := <-readings.C:
			if m, ok := readings.Open(msg); ok {
				u.read(m)
			}
		case health := <-u.heartbeats:
			u.machine.Health(u.now(), &health)
		case msg := <-commands.C:
			if m, ok := commands.Open(msg); ok {
				u.handleCommand(msg, m)
			}
		case then := <-u.results:
			then()
		case <-ticker.C:
			// What has arrived is not silence, however long this goroutine waited to run.
			for range len(u.heartbeats) {
				u.machine.Health(u.now(), new(<-u.heartbeats))
			}
			readings.Drain(u.read)
			u.tick()
		}
		u.updateStore()
	}
	return nil
}

func (u *unit) read(m contracts.Message[contracts.Reading]) {
	age := u.bus.Age(&m.Header)
	now := u.now()
	for i := range m.Items {
		r := &m.Items[i]
		u.report.Contain(m.Unit, r.Bed, func() { u.machine.Reading(now, r, age) })
	}
	var notes []string
	for _, event := range u.collect() {
		if event.Alarm != nil {
			notes = append(notes, string(event.Type)+" "+string(event.Alarm.Condition))
		}
	}
	header := u.bus.Finish(m.Header, notes...)
	if u.machine.Version() != u.sentVersion {
		u.sendStatus(header)
	}
}

func (u *unit) watchdogPart() string { return "the alarms of " + u.config.Name }

func (u *unit) tick() {
	u.watchdog.Alive(u.watchdogPart())
	u.reportStore()
	u.machine.Tick(u.now())
	u.ticks++
	if u.ticks%ticksPerStatus == 0 || u.machine.Version() != u.sentVersion {
		u.sendStatus(u.bus.Header(u.config.Name))
	}
}

// collect moves the machine's new events to those held, and returns them.
func (u *unit) collect() []contracts.Event {
	events := u.machine.Events()
	u.held = append(u.held, events...)
	if excess := len(u.held) - maxHeldEvents; excess > 0 {
		u.held = u.held[excess:]
		u.report.Lost("unstored")
	}
	return events
}

// sendStatus sends the status, and the events that led to it. An instance that may
// have been replaced holds its events back: they count only if it was not.
func (u *unit) sendStatus(header contracts.Header) {
	statuses := u.machine.Statuses(u.now())
	u.collect()
	u.sentVersion = u.machine.Version()
	if !u.bus.Leased() {
		return
	}
	bus.Send(u.bus, contracts.Message[contracts.Status]{Header: header, Items: statuses})
	for events := range slices.Chunk(u.held, config.MaxBeds) {
		bus.Send(u.bus, contracts.Message[contracts.Event]{Header: header, Items: events})
	}
	u.held = nil
}
