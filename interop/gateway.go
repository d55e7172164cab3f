package interop

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"time"

	"github.com/gofrs/flock"

	"plethora/contracts"
	"plethora/internal/hostclock"
	"plethora/internal/timing"
)

const (
	// tick is how often the gateway does what depends on its own clock.
	tick = time.Second
	// loadBatch is how many rows are read from the outbox at a time.
	loadBatch = 4096
)

// Options is what a gateway needs.
type Options struct {
	Config Config
	// Dir holds the outbox.
	Dir string
	// Units maps each unit that is reported to its beds.
	Units map[string][]string
	Log   *slog.Logger
	// Version names this build to the receivers.
	Version string
}

// Gateway turns readings, events and statuses into messages and delivers them.
// Its methods may be called from any goroutine, and none waits for a receiver.
// What they are given is safe once [Gateway.Commit] has succeeded; giving it
// again changes nothing.
type Gateway struct {
	config  Config
	version string
	// lock keeps a second gateway away from the outbox.
	lock *flock.Flock
	// now is the time at which a message is made.
	now          func() time.Time
	synchronised func() string
	log          *slog.Logger
	outbox       *outbox
	senders      []*sender

	mu       sync.Mutex
	units    map[string]*unit
	position position
	// endedAt holds when each recent alarm ended, by thread.
	endedAt  map[string]contracts.Time
	prunedAt time.Time
	// pending and changed await the next commit.
	pending []*message
	changed map[stateKey]any
	// failingSince is since when commits have failed.
	failingSince time.Time
	// loaded is the last row of the outbox that the senders have been given.
	loaded int64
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
	configKind   = "config"
	positionKind = "position"
	bedKind      = "ward"
	progressKind = "progress"
	endedKind    = "over"
)

// Open opens the outbox, creating it if need be.
func Open(o Options) (*Gateway, error) {
	g := &Gateway{
		config: o.Config.withDefaults(), version: o.Version, now: time.Now, log: cmp.Or(o.Log, slog.New(slog.DiscardHandler)),
		synchronised: hostclock.Synchronised, units: map[string]*unit{}, changed: map[stateKey]any{},
	}
	for _, r := range g.config.Receivers {
		if err := r.Validate(); err != nil {
			return nil, fmt.Errorf("receiver %s: %w", r.Name, err)
		}
		// One receiver's missing file must not stop the others, or monitoring.
		_, noToken := r.token()
		if err := cmp.Or(CheckFiles(&r), noToken); err != nil {
			g.log.Error("nothing can be sent to this receiver until this is mended", "receiver", r.Name, "error", err)
		}
		if r.unencrypted() {
			g.log.Warn("patients' data goes to this receiver unencrypted; use TLS unless the network is private", "receiver", r.Name)
		}
	}
	if err := g.openOutbox(o.Dir); err != nil {
		return nil, fmt.Errorf("open the outbox: %w", err)
	}
	for i := range g.config.Receivers {
		g.senders = append(g.senders, newSender(&g.config, &g.config.Receivers[i], g.outbox, g.log))
	}
	if err := g.restore(o.Units); err != nil {
		g.Close()
		return nil, fmt.Errorf("read the outbox in %s: %w", o.Dir, err)
	}
	for receiver, count := range g.outbox.setAside {
		g.log.Warn(`messages are set aside; "plethora set-aside" lists them and sends them again`, "receiver", receiver, "messages", count)
	}
	return g, nil
}

func (g *Gateway) openOutbox(dir string) error {
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return err
	}
	g.lock = flock.New(filepath.Join(dir, "outbox.lock"))
	if locked, err := g.lock.TryLock(); err != nil {
		return err
	} else if !locked {
		return fmt.Errorf("%s is in use; stop the other process that sends from it", dir)
	}
	o, err := openOutbox(dir)
	if err != nil {
		return errors.Join(err, g.lock.Close())
	}
	g.outbox = o
	return nil
}

func (g *Gateway) restore(units map[string][]string) error {
	positions, err1 := loadState[position](g.outbox, positionKind)
	bedStates, err2 := loadState[bedState](g.outbox, bedKind)
	progresses, err3 := loadState[progress](g.outbox, progressKind)
	over, err4 := loadState[contracts.Time](g.outbox, endedKind)
	if err := errors.Join(err1, err2, err3, err4, g.outbox.recount()); err != nil {
		return err
	}
	now := contracts.TimeOf(time.Now())
	g.endedAt, g.position = over, positions[""]
	if g.position.Since == 0 {
		g.position = position{Since: now, CheckedUntil: now, Sequences: map[contracts.Kind]uint64{}}
		g.changed[stateKey{positionKind, ""}] = &g.position
	}
	g.changed[stateKey{configKind, ""}] = &g.config // so that what is set aside can be shown as it is sent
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
			b.upgrade()
		} else {
			g.retire(w, progresses)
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
	for ; ctx.Err() == nil; pause(ctx, tick) {
		g.watch(time.Now())
	}
	running.Wait()
}

// Close closes the outbox, once Run has returned.
func (g *Gateway) Close() error { return errors.Join(g.outbox.db.Close(), g.lock.Close()) }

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
	return g.commit()
}

// queue makes a message await the next commit, if anybody takes it.
func (g *Gateway) queue(m *message) {
	if !slices.ContainsFunc(g.senders, func(s *sender) bool { return m.isFor(s.to) }) {
		return
	}
	m.Made = contracts.TimeOf(g.now())
	if m.Monitor != nil {
		m.Monitor.Software, m.Monitor.Clock = g.version, g.clockOf(g.units[m.Unit], g.now())
	}
	g.pending = append(g.pending, m)
}

// commit also finds the messages that an engineer has queued again.
func (g *Gateway) commit() (err error) {
	if len(g.pending)+len(g.changed) > 0 {
		g.changed[stateKey{positionKind, ""}] = &g.position
		err = g.outbox.commit(g.pending, g.config.Receivers, g.changed)
	}
	if err == nil {
		g.pending, g.changed = nil, map[stateKey]any{}
		err = g.load()
	}
	if err == nil {
		g.failingSince = time.Time{}
	} else if g.failingSince.IsZero() {
		g.failingSince = time.Now()
		g.log.Error("the outbox cannot be written, so nothing new is sent; check its disk", "error", err)
	}
	return err
}

// load gives the senders the rows that are new to them.
func (g *Gateway) load() error {
	unclaimed := map[[2]string]int{}
	for more := true; more; {
		rows, err := g.outbox.after(g.loaded, loadBatch)
		if err != nil {
			return err
		}
		for _, r := range rows {
			if i := slices.IndexFunc(g.senders, func(s *sender) bool { return s.to.Name == r.receiver && s.to.takes(r.queue) }); i >= 0 {
				g.senders[i].add(&r)
			} else {
				unclaimed[[2]string{r.receiver, r.queue}]++
			}
			g.loaded = r.seq
		}
		more = len(rows) == loadBatch
	}
	for key, count := range unclaimed {
		g.log.Warn("messages wait for a receiver that is no longer configured; they go once it is again", "receiver", key[0], "queue", key[1], "messages", count)
	}
	for _, s := range g.senders {
		s.write()
	}
	return nil
}

// Faults says which receivers have not been getting alarms, or reports, for too long.
func (g *Gateway) Faults() (faults []contracts.Fault) {
	g.mu.Lock()
	failingSince := g.failingSince
	g.mu.Unlock()
	outboxFault := ""
	if !failingSince.IsZero() && time.Since(failingSince) >= g.config.LinkAlarmAfter {
		outboxFault = "the outbox cannot be written; check its disk"
	}
	for _, s := range g.senders {
		faults = append(faults, s.faults(outboxFault)...)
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
		all[s.to.Name] = s.count()
	}
	return all
}

// SetAsideNow counts a receiver's messages that are set aside and could be sent again.
func (g *Gateway) SetAsideNow(receiver string) int { return g.outbox.countSetAside(receiver) }

// watch does what depends on the gateway's own clock alone. A failure is logged,
// and shows among the faults.
func (g *Gateway) watch(now time.Time) {
	g.mu.Lock()
	defer g.mu.Unlock()
	for _, u := range g.units {
		g.raiseUnitLost(u, now)
	}
	g.prune(now)
	// The senders must have all news before they can say what needs a reminder.
	if g.commit() != nil {
		return
	}
	for _, s := range g.senders {
		if s.to.takes(alarmQueue) {
			g.remind(s, now)
		}
	}
	if len(g.pending) > 0 {
		_ = g.commit()
	}
	_ = g.outbox.recount() // the next tick tries again
}

// prune forgets, once an hour, what no late event or reading can need.
func (g *Gateway) prune(now time.Time) {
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
