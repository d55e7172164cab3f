package services

import (
	"cmp"
	"context"
	"crypto/rand"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/nats-io/nats.go"

	"plethora/alarms"
	"plethora/contracts"
)

const (
	// watchdogTicks a second keep every timer within a quarter second of its
	// time. An unchanged status is sent on one of them.
	watchdogTicks = 4
	// maxHeldEvents bounds a unit's events while the instance may not speak.
	maxHeldEvents = 10000
)

// alarmConfig describes a unit to its alarms.
func (c *Config) alarmConfig(unit Unit) alarms.Config {
	config := alarms.Config{
		Name: unit.Name, Presets: c.Presets,
		Services: []string{"acquisition", "filtering", "estimation", "quality", "recorder", "station"},
	}
	if c.Interop.SendsAlarms() {
		config.Services = append(config.Services, "interop")
	}
	for _, bed := range unit.Beds {
		config.Beds = append(config.Beds, alarms.Bed{
			Name: bed.Name, Preset: cmp.Or(bed.Preset, unit.Preset), Settings: bed.Settings, Patient: bed.Patient,
			Simulated: bed.Source != nil && bed.Source.Simulator != nil,
		})
	}
	return config
}

func (c *Config) validateAlarms() error {
	presets, err := alarms.Presets(c.Presets)
	if err != nil {
		return err
	}
	for i, unit := range c.Units {
		if err := (&alarms.Bed{Name: unit.Name, Preset: unit.Preset}).Check(presets); err != nil {
			return fmt.Errorf("units.%d.%w", i, err)
		}
		for j, bed := range c.alarmConfig(unit).Beds {
			if err := bed.Check(presets); err != nil {
				return fmt.Errorf("units.%d.beds.%d.%w", i, j, err)
			}
		}
	}
	return nil
}

func runAlarms(ctx context.Context, s *service) error {
	heartbeats, err := subscribe[contracts.Health](s, everyUnit)
	if err != nil {
		return err
	}
	var listeners sync.Map // the *alarmingUnit of each unit served, by name
	defer background(func(ctx context.Context) {
		heartbeats.each(ctx, func(m contracts.Message[contracts.Health]) {
			for _, health := range m.Items {
				relayHealth(health, &listeners)
			}
		})
	})()
	bucket := &alarmBucket{s: s}
	return s.eachUnit(ctx, func(ctx context.Context, unit Unit) error {
		u := &alarmingUnit{
			s: s, config: s.Config.alarmConfig(unit), ctx: ctx,
			heartbeats: make(chan contracts.Health, queueDepth), later: make(chan func()),
			keeping: keeping{store: newAlarmStore(bucket, unit.Name), nextSave: make(chan struct{})},
		}
		listeners.Store(unit.Name, u)
		defer listeners.Delete(unit.Name)
		return u.run()
	})
}

// relayHealth gives each unit the part of a heartbeat that is about it, so that
// none has to search a list of all the others.
func relayHealth(health contracts.Health, listeners *sync.Map) {
	serves, faults := map[string]bool{}, map[string][]contracts.Fault{}
	for _, unit := range health.Units {
		serves[unit] = true
	}
	for _, fault := range health.Faults {
		faults[fault.Unit] = append(faults[fault.Unit], fault)
	}
	for _, listener := range listeners.Range {
		u := listener.(*alarmingUnit)
		name := u.config.Name
		part := contracts.Health{Service: health.Service, Instance: health.Instance, Faults: slices.Concat(faults[""], faults[name])}
		if serves[name] {
			part.Units = []string{name}
		}
		select {
		case u.heartbeats <- part:
		default: // another follows in a second
		}
	}
}

// alarmingUnit runs one unit's alarms. One goroutine owns it, and never waits
// for the store or for another unit: see [alarmingUnit.aside].
type alarmingUnit struct {
	s          *service
	ctx        context.Context
	config     alarms.Config
	machine    *alarms.Unit
	born       time.Time
	ticks      int
	heartbeats chan contracts.Health
	later      chan func()
	asides     sync.WaitGroup
	// shown is the version of the last status sent, and held has the events not sent.
	shown uint64
	held  []contracts.Event
	keeping
}

func (u *alarmingUnit) now() alarms.Now {
	now := time.Now()
	return alarms.Now{Elapsed: now.Sub(u.born), Wall: contracts.TimeOf(now)}
}

// renew replaces the machine with one whose ids no other has used.
func (u *alarmingUnit) renew(interim bool) (err error) {
	u.config.Interim, u.config.Run = interim, rand.Text()[:12]+"-"
	u.born, u.shown = time.Now(), 0
	u.machine, err = alarms.New(u.config)
	return err
}

// aside does slow work elsewhere, and then what it returns, if anything, here.
func (u *alarmingUnit) aside(work func() (then func())) {
	u.asides.Go(func() {
		if then := work(); then != nil {
			select {
			case u.later <- then:
			case <-u.ctx.Done():
			}
		}
	})
}

func (u *alarmingUnit) run() error {
	readings, err := subscribe[contracts.Reading](u.s, u.config.Name)
	if err != nil {
		return err
	}
	defer readings.close()
	commands, err := subscribe[contracts.Command](u.s, u.config.Name)
	if err != nil {
		return err
	}
	defer commands.close()
	if err := u.begin(); err != nil || u.ctx.Err() != nil {
		return err
	}
	defer u.s.watchdog.dismiss(alarmsPart(u.config.Name))
	defer u.end()

	ticker := time.NewTicker(time.Second / watchdogTicks)
	defer ticker.Stop()
	for u.tick(); u.ctx.Err() == nil; u.keep() {
		select {
		case <-u.ctx.Done():
		case msg := <-readings.C:
			u.read(readings, msg)
		case health := <-u.heartbeats:
			u.machine.Health(u.now(), &health)
		case msg := <-commands.C:
			if m, ok := commands.open(msg); ok {
				u.obey(msg, m)
			}
		case then := <-u.later:
			then()
		case <-ticker.C:
			// What has arrived is not silence, however long this goroutine waited to run.
			for range len(u.heartbeats) {
				u.machine.Health(u.now(), new(<-u.heartbeats))
			}
			for range len(readings.C) {
				u.read(readings, <-readings.C)
			}
			u.tick()
		}
	}
	return nil
}

func (u *alarmingUnit) read(in *inbox[contracts.Reading], msg *nats.Msg) {
	m, ok := in.open(msg)
	if !ok {
		return
	}
	age := u.s.age(&m.Header)
	now := u.now()
	for i := range m.Items {
		r := &m.Items[i]
		u.s.contain(m.Unit, r.Bed, func() { u.machine.Reading(now, r, age) })
	}
	var notes []traceNote
	for _, event := range u.collect() {
		if event.Alarm != nil {
			notes = append(notes, traceNote(string(event.Type)+" "+string(event.Alarm.Condition)))
		}
	}
	if header := u.s.finish(m.Header, notes...); u.machine.Version() != u.shown {
		u.show(header)
	}
}

func (u *alarmingUnit) tick() {
	u.s.watchdog.alive(alarmsPart(u.config.Name))
	u.reportStore()
	u.machine.Tick(u.now())
	if u.ticks++; u.ticks%watchdogTicks == 0 || u.machine.Version() != u.shown {
		u.show(u.s.header(u.config.Name))
	}
}

// collect moves the machine's new events to those held, and returns them.
func (u *alarmingUnit) collect() []contracts.Event {
	events := u.machine.Events()
	u.held = append(u.held, events...)
	if excess := len(u.held) - maxHeldEvents; excess > 0 {
		u.held = u.held[excess:]
		u.s.telemetry.lose(u.s.name, "unstored")
	}
	return events
}

// show sends the status, and the events that led to it. An instance that may
// have been replaced holds its events back: they count only if it was not.
func (u *alarmingUnit) show(header contracts.Header) {
	statuses := u.machine.Statuses(u.now())
	u.collect()
	u.shown = u.machine.Version()
	if !u.s.share.assured() {
		return
	}
	send(u.s, contracts.Message[contracts.Status]{Header: header, Items: statuses})
	for events := range slices.Chunk(u.held, maxBeds) {
		send(u.s, contracts.Message[contracts.Event]{Header: header, Items: events})
	}
	u.held = nil
}
