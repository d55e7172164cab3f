package alarmsvc

import (
	"context"
	"crypto/rand"
	"slices"
	"sync/atomic"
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
	// panicPause passes before a unit starts again after a panic. It is long enough for
	// the station to alarm that the unit is lost.
	panicPause = timing.UnitLost + 2*timing.Heartbeat
)

// unit runs one unit's alarms. One goroutine owns it, and never waits
// for the store or for another unit: see [unit.inBackground].
type unit struct {
	*service
	ctx context.Context
	// config is as it was at the start, and installation the last that was followed.
	config       alarms.Config
	installation *config.Installation
	// occupied names the beds that have a patient, for other goroutines.
	occupied   atomic.Pointer[[]string]
	keeper     *alarms.Keeper
	store      *store
	started    time.Time
	ticks      int
	heartbeats chan contracts.Health
	bookings   chan []contracts.Booking
	// results brings back what is to follow work in the background, of which
	// inProgress counts the pieces.
	results    chan func()
	inProgress int
	// sentVersion is that of the last status sent, and held has the events not sent yet.
	sentVersion uint64
	held        []contracts.Event
	// rival is set when another process has sent a status of this unit.
	rival atomic.Bool
}

func (u *unit) now() alarms.Now {
	now := time.Now()
	return alarms.Now{Elapsed: now.Sub(u.started), Wall: contracts.TimeOf(now)}
}

// inBackground does slow work on another goroutine. The function that work returns
// then runs on the unit's own.
func (u *unit) inBackground(work func() (then func())) {
	u.inProgress++
	go func() { u.results <- work() }()
}

func (u *unit) takeResult(then func()) {
	u.inProgress--
	then()
}

// run serves the unit until its context ends or it has panicked.
func (u *unit) run(overheard []contracts.Status, readings *bus.Inbox[contracts.Reading], commands *bus.Inbox[contracts.Command]) (err error) {
	u.config.Run, u.started = rand.Text()[:12]+"-", time.Now()
	u.keeper, err = alarms.NewKeeper(u.now(), u.config, overheard, u.installation.Bus.Hospital != "")
	if err != nil {
		return err
	}
	u.keeper.OnPanic = func(bed string, cause any) { u.report.Panicked(u.config.Name, bed, cause) }
	if u.report.Contain(u.config.Name, "", func() { u.serve(readings, commands) }) {
		return nil
	}
	// A state that has caused a panic is not saved, and what was under way is let go.
	for range u.inProgress {
		<-u.results
	}
	select {
	case <-u.ctx.Done():
	case <-time.After(panicPause):
	}
	return nil
}

func (u *unit) serve(readings *bus.Inbox[contracts.Reading], commands *bus.Inbox[contracts.Command]) {
	ticker := time.NewTicker(timing.Heartbeat / ticksPerStatus)
	defer ticker.Stop()
	if !u.awaitStart(ticker) {
		u.end()
		return
	}
	u.watchdog.Expect(u.watchdogPart())
	defer u.watchdog.Dismiss(u.watchdogPart())

	u.tick()
	for u.ctx.Err() == nil {
		u.startJobs()
		if u.keeper.Version() != u.sentVersion {
			u.sendStatus(u.bus.Header(u.config.Name))
		}
		select {
		case <-u.ctx.Done():
		case msg := <-readings.C:
			if m, ok := readings.Open(msg); ok {
				u.read(m)
			}
		case health := <-u.heartbeats:
			u.keeper.Health(u.now(), &health)
		case bookings := <-u.bookings:
			u.keeper.Book(u.now(), bookings)
		case msg := <-commands.C:
			if m, ok := commands.Open(msg); ok {
				u.handleCommand(msg, m)
			}
		case then := <-u.results:
			u.takeResult(then)
		case <-u.installation.Replaced():
			u.followReload()
		case <-ticker.C:
			// What has arrived is not silence, however long this goroutine waited to run.
			for range len(u.heartbeats) {
				u.keeper.Health(u.now(), new(<-u.heartbeats))
			}
			readings.Drain(u.read)
			u.tick()
		}
	}
	u.end()
}

// awaitStart does jobs until the keeper has started the unit, which the station
// shows as lost meanwhile.
func (u *unit) awaitStart(ticker *time.Ticker) bool {
	for {
		u.startJobs()
		if u.keeper.Started() {
			return true
		}
		select {
		case <-u.ctx.Done():
			return false
		case then := <-u.results:
			u.takeResult(then)
		case <-ticker.C:
		}
	}
}

// end leaves the state for whoever comes next.
func (u *unit) end() {
	for u.inProgress > 0 {
		u.takeResult(<-u.results)
	}
	if !u.keeper.Started() {
		return
	}
	u.sendStatus(u.bus.Header(u.config.Name))
	for job := u.keeper.Stop(u.now()); job != nil; job = u.keeper.Stop(u.now()) {
		u.finish(*job, u.do(*job))
	}
	u.sendEvents(u.bus.Header(u.config.Name))
	u.handOvers.Go(func() { u.report.Contain(u.config.Name, "", u.handOver) })
}

func (u *unit) read(m contracts.Message[contracts.Reading]) {
	age := u.bus.Age(&m.Header)
	now := u.now()
	for i := range m.Items {
		u.keeper.Reading(now, &m.Items[i], age)
	}
	var notes []string
	for _, event := range u.collect() {
		if event.Alarm != nil {
			notes = append(notes, string(event.Type)+" "+string(event.Alarm.Condition))
		}
	}
	header := u.bus.Finish(m.Header, notes...)
	if u.keeper.Version() != u.sentVersion {
		u.sendStatus(header)
	}
}

func (u *unit) watchdogPart() string { return "the alarms of " + u.config.Name }

func (u *unit) tick() {
	u.watchdog.Alive(u.watchdogPart())
	if u.rival.Swap(false) {
		u.keeper.Rival(u.now())
	}
	u.keeper.Tick(u.now())
	u.tellAmbulances()
	u.ticks++
	if u.ticks%ticksPerStatus == 0 || u.keeper.Version() != u.sentVersion {
		u.sendStatus(u.bus.Header(u.config.Name))
	}
}

// collect moves the unit's new events to those held, and returns them.
func (u *unit) collect() []contracts.Event {
	events := u.keeper.Events()
	u.held = append(u.held, events...)
	if excess := len(u.held) - maxHeldEvents; excess > 0 {
		u.held = u.held[excess:]
		u.report.Lost("unstored")
	}
	return events
}

// sendStatus sends the status, and the events that led to it.
func (u *unit) sendStatus(header contracts.Header) {
	statuses := u.keeper.Statuses(u.now())
	u.occupied.Store(new(u.keeper.Occupied()))
	u.sentVersion = u.keeper.Version()
	if u.bus.Leased() {
		bus.Send(u.bus, contracts.Message[contracts.Status]{Header: header, Items: statuses})
	}
	u.sendEvents(header)
}

// sendEvents holds them back while the instance may have been replaced: they count only if it was not.
func (u *unit) sendEvents(header contracts.Header) {
	u.collect()
	if len(u.held) == 0 || !u.bus.Leased() {
		return
	}
	for events := range slices.Chunk(u.held, config.MaxBeds) {
		bus.Send(u.bus, contracts.Message[contracts.Event]{Header: header, Items: events})
	}
	u.held = nil
}
