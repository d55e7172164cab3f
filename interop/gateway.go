package interop

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"slices"
	"sync"
	"time"

	"plethora/contracts"
	"plethora/internal/timing"
)

// Options is what a gateway needs.
type Options struct {
	Config Config
	// Dir holds the outbox, and what is set aside.
	Dir string
	// Units maps each unit that is reported to its beds.
	Units map[string][]string
	Log   *slog.Logger
}

// Gateway turns readings, events and statuses into messages and delivers them.
// Its methods may be called from any goroutine, and none waits for a receiver.
// What they are given is safe once [Gateway.Commit] has succeeded; giving it
// again changes nothing.
type Gateway struct {
	config  Config
	log     *slog.Logger
	outbox  *outbox
	senders []*sender

	mu       sync.Mutex
	units    map[string]*unit
	position position
	// endedAt holds when each recent alarm ended, by thread.
	endedAt  map[string]contracts.Time
	prunedAt time.Time
	// pending and changed await the next commit.
	pending       []*message
	changed       map[stateKey]any
	outboxFailure failure
}

// position is how far the gateway has come.
type position struct {
	// Since is when the outbox was made, and CheckedUntil the start of the first
	// interval that has not been searched for silent beds.
	Since        contracts.Time `json:"since"`
	CheckedUntil contracts.Time `json:"judged"`
	// Sequences are the last ones that the bus gave.
	Sequences map[contracts.Kind]uint64 `json:"sequences"`
}

// The kinds of state in the outbox.
const (
	positionKind = "position"
	bedKind      = "ward"
	progressKind = "progress"
	endedKind    = "over"
)

// Open opens the outbox, creating it if need be.
func Open(o Options) (*Gateway, error) {
	g := &Gateway{
		config: o.Config.withDefaults(), log: cmp.Or(o.Log, slog.New(slog.DiscardHandler)),
		units: map[string]*unit{}, changed: map[stateKey]any{},
	}
	for _, r := range g.config.Receivers {
		if err := r.Validate(); err != nil {
			return nil, fmt.Errorf("receiver %s: %w", r.Name, err)
		}
		// One receiver's missing file must not stop the others, or monitoring.
		_, certificates := r.tlsConfig()
		if _, token := r.token(); certificates != nil || token != nil {
			g.log.Error("nothing can be sent to this receiver until this is mended", "receiver", r.Name, "error", cmp.Or(certificates, token))
		}
		if r.unencrypted() {
			g.log.Warn("patients' data goes to this receiver unencrypted; use TLS unless the network is private", "receiver", r.Name)
		}
	}
	var err error
	g.outbox, err = openOutbox(o.Dir, g.config.Backlog)
	if err != nil {
		return nil, fmt.Errorf("open the outbox: %w", err)
	}
	for i := range g.config.Receivers {
		g.senders = append(g.senders, newSender(&g.config, &g.config.Receivers[i], g.outbox, o.Dir, g.log))
	}
	if err := g.restore(o.Units); err != nil {
		g.Close()
		return nil, fmt.Errorf("read the outbox in %s: %w", o.Dir, err)
	}
	for key, size := range g.outbox.sizes {
		if !slices.ContainsFunc(g.config.Receivers, func(r Receiver) bool { return r.Name == key.receiver && r.takes(key.queue) }) {
			g.log.Warn("messages wait for a receiver that is no longer configured; they go once it is again",
				"receiver", key.receiver, "queue", key.queue, "messages", size)
		}
	}
	return g, nil
}

func (g *Gateway) restore(units map[string][]string) error {
	positions, err1 := loadState[position](g.outbox, positionKind)
	bedStates, err2 := loadState[bedState](g.outbox, bedKind)
	progresses, err3 := loadState[progress](g.outbox, progressKind)
	over, err4 := loadState[contracts.Time](g.outbox, endedKind)
	if err := errors.Join(err1, err2, err3, err4); err != nil {
		return err
	}
	now := contracts.TimeOf(time.Now())
	g.endedAt, g.position = over, positions[""]
	if g.position.Since == 0 {
		g.position = position{Since: now, CheckedUntil: now, Sequences: map[contracts.Kind]uint64{}}
		g.changed[stateKey{positionKind, ""}] = &g.position
	}
	for name, beds := range units {
		u := &unit{name: name, beds: map[string]*bed{}, lastStatus: time.Now()}
		for _, name := range beds {
			u.configured = append(u.configured, u.bed(name))
		}
		g.units[name] = u
	}
	for _, w := range bedStates {
		if u := g.units[w.Unit]; u != nil {
			b := u.bed(w.Bed)
			b.bedState, b.progress = w, progresses[b.key]
		}
	}
	for _, u := range g.units {
		for _, b := range u.configured {
			b.progress = progresses[b.key]
		}
	}
	return g.Commit()
}

// Run delivers until ctx ends.
func (g *Gateway) Run(ctx context.Context) {
	var running sync.WaitGroup
	for _, s := range g.senders {
		running.Go(func() { s.run(ctx) })
	}
	for ; ctx.Err() == nil; pause(ctx, time.Second) {
		g.watch(time.Now())
		_ = g.Commit() // a failure is logged, and shows among the faults
	}
	running.Wait()
}

// Close closes the outbox, once Run has returned.
func (g *Gateway) Close() error { return g.outbox.db.Close() }

// Since is when the outbox was made. Nothing older is wanted.
func (g *Gateway) Since() time.Time { return g.position.Since.Time() }

// Pass notes the sequence number of the last message that was read from the bus.
func (g *Gateway) Pass(kind contracts.Kind, sequence uint64) {
	g.mu.Lock()
	defer g.mu.Unlock()
	g.position.Sequences[kind] = sequence
}

// Passed returns that number, or 0. After a restart it may be an older one.
func (g *Gateway) Passed(kind contracts.Kind) uint64 {
	g.mu.Lock()
	defer g.mu.Unlock()
	return g.position.Sequences[kind]
}

// Commit puts on disk what the gateway has been given, and starts to send it.
// After a failure, the next call tries the same again.
func (g *Gateway) Commit() error {
	g.mu.Lock()
	defer g.mu.Unlock()
	if len(g.pending)+len(g.changed) == 0 {
		return nil
	}
	g.changed[stateKey{positionKind, ""}] = &g.position
	dropped, err := g.outbox.commit(g.pending, g.config.Receivers, g.changed)
	if err != nil {
		if g.outboxFailure.since.IsZero() {
			g.log.Error("the outbox cannot be written, so nothing new is sent; check its disk", "error", err)
		}
		g.outboxFailure.note(time.Now(), "the outbox cannot be written; check its disk")
		return err
	}
	alarms := slices.ContainsFunc(g.pending, func(m *message) bool { return m.Notice != nil })
	g.pending, g.changed, g.outboxFailure = nil, map[stateKey]any{}, failure{}
	for _, s := range g.senders {
		if alarms && s.to.takes(alarmQueue) {
			s.alarms.wakeUp()
		} else if s.waiting(&s.readings) {
			s.readings.wakeUp()
		}
		if lost := dropped[s.alarms.queueKey] + dropped[s.readings.queueKey]; lost > 0 {
			s.dropped(lost)
		}
	}
	return nil
}

// Faults says which receivers of alarms have been failing for too long.
func (g *Gateway) Faults() (faults []contracts.Fault) {
	g.mu.Lock()
	outboxFailure := g.outboxFailure.lasting(g.config.LinkAlarmAfter)
	g.mu.Unlock()
	for _, s := range g.senders {
		if why := cmp.Or(outboxFailure, s.failing(g.config.LinkAlarmAfter)); why != "" && s.to.takes(alarmQueue) {
			why = fmt.Sprintf("alarms are not reaching %s: %s", s.to.Name, why)
			faults = append(faults, contracts.Fault{Condition: contracts.AlarmLinkFailing, Why: why})
		}
	}
	return faults
}

// Tally counts one receiver's messages: those that wait now and, since the
// gateway was opened, those that have left its queues.
type Tally struct{ Waiting, Delivered, SetAside, Dropped int }

// Tallies returns each receiver's, by name.
func (g *Gateway) Tallies() map[string]Tally {
	all := map[string]Tally{}
	for _, s := range g.senders {
		var tally Tally
		s.locked(func() { tally = s.tally })
		tally.Waiting = g.outbox.size(s.alarms.queueKey) + g.outbox.size(s.readings.queueKey)
		all[s.to.Name] = tally
	}
	return all
}

// watch does what depends on the gateway's own clock alone.
func (g *Gateway) watch(now time.Time) {
	g.mu.Lock()
	defer g.mu.Unlock()
	for _, u := range g.units {
		g.raiseUnitLost(u, now)
	}
	if now.Sub(g.prunedAt) < time.Hour {
		return
	}
	g.prunedAt = now
	maps.DeleteFunc(g.endedAt, func(thread string, at contracts.Time) bool {
		old := now.Sub(at.Time()) > keepEnded
		if old {
			g.changed[stateKey{endedKind, thread}] = nil
		}
		return old
	})
	for _, u := range g.units {
		for _, b := range u.beds {
			if b.forget(g.position.CheckedUntil.Add(-timing.RememberPatient)) {
				g.save(b)
			}
		}
	}
}

func (g *Gateway) save(b *bed) { g.changed[stateKey{bedKind, b.key}] = &b.bedState }
