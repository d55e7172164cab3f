package alarmsvc

import (
	"context"
	"errors"
	"time"

	"plethora/contracts"
	"plethora/internal/timing"
	"plethora/services/internal/bus"
	"plethora/services/internal/loop"
)

const (
	// alivePeriod is how closely the start of an interruption is known.
	alivePeriod = 3 * time.Second
	// rewritePeriod brings back a state that the bus has lost.
	rewritePeriod = time.Minute
	// storeGrace is how long the store may fail before that is an alarm.
	storeGrace = 5 * time.Second
)

// saving is the part of a [unit] that keeps its state in the store,
// one operation at a time.
type saving struct {
	store *store
	busy  bool
	// saved is the version in the store, as it was at savedAt.
	saved            uint64
	savedAt, aliveAt time.Time
	// nextSave closes when a save that has not begun yet has succeeded.
	nextSave chan struct{}
	// awaited says that a command waits for nextSave.
	awaited bool
	// failingSince is zero while the store works.
	failingSince, retryAt time.Time
}

// begin starts the machine from the store or, failing that, an interim one.
// The station shows the unit as lost meanwhile.
func (u *unit) begin() error {
	ctx, cancel := context.WithTimeout(u.ctx, timing.LoadState)
	defer cancel()
	var state storedState
	err := context.Canceled
	loop.Until(ctx, 250*time.Millisecond, func() bool {
		state, err = u.store.load(ctx)
		return err == nil
	})
	if err != nil {
		u.noteStore(err)
		return u.newMachine(true)
	}
	return u.restore(state)
}

func (u *unit) restore(state storedState) error {
	if err := u.newMachine(false); err != nil {
		return err
	}
	u.store.adopt(state)
	u.saved, u.savedAt = 0, time.Time{}
	if state.data != nil {
		if err := u.machine.Restore(u.now(), state.data, state.ranOn, state.off()); err != nil {
			u.report.Log.Error("starting from the configuration", "unit", u.config.Name, "error", err)
		}
	}
	return nil
}

// end saves the state for whoever comes next, unless they have come already.
func (u *unit) end() {
	if u.config.Interim {
		u.machine.Retire(u.now())
		u.collect()
	}
	u.background.Wait()
	if !u.bus.Leased() {
		return
	}
	if len(u.held) > 0 {
		bus.Send(u.bus, contracts.Message[contracts.Event]{Header: u.bus.Header(u.config.Name), Items: u.held})
	}
	if u.config.Interim || u.storeFailing() {
		return
	}
	data, err := u.machine.Save(u.now())
	if err == nil {
		err = u.store.save(context.Background(), data)
	}
	u.noteStore(err)
}

// updateStore starts the operation on the store that is due, if any is.
func (u *unit) updateStore() {
	now := time.Now()
	if u.busy || now.Before(u.retryAt) || !u.bus.Leased() || u.ctx.Err() != nil {
		return
	}
	switch {
	case u.config.Interim:
		u.reload()
	case u.machine.Version() != u.saved || u.awaited || now.Sub(u.savedAt) >= rewritePeriod:
		u.save(now)
	case now.Sub(u.aliveAt) >= alivePeriod:
		ran := now.Sub(u.savedAt)
		u.aliveAt = now
		u.withStore(func() error { return u.store.alive(u.ctx, ran) }, func(error) {})
	}
}

func (u *unit) save(now time.Time) {
	data, err := u.machine.Save(u.now())
	if err != nil {
		u.noteStore(err)
		return
	}
	version, done := u.machine.Version(), u.nextSave
	u.nextSave, u.awaited = make(chan struct{}), false
	// A save that has begun is finished even at a stop, so that its outcome is known.
	u.withStore(func() error {
		err := u.store.save(context.WithoutCancel(u.ctx), data)
		if err == nil {
			close(done)
		}
		return err
	}, func(err error) {
		if err == nil {
			u.saved, u.savedAt, u.aliveAt = version, now, now
		} else if errors.Is(err, errSuperseded) {
			u.reload()
		}
	})
}

// reload replaces the machine with the stored state: one that could not be read
// at first, or that another instance has written since.
func (u *unit) reload() {
	var state storedState
	u.withStore(func() (err error) {
		state, err = u.store.load(u.ctx)
		return err
	}, func(err error) {
		if err != nil {
			return
		}
		if u.config.Interim {
			u.machine.Retire(u.now())
			u.collect()
		}
		_ = u.restore(state) // the same configuration has made a machine before
		u.tick()
	})
}

func (u *unit) withStore(work func() error, then func(error)) {
	u.busy = true
	u.inBackground(func() func() {
		err := work()
		return func() {
			u.busy = false
			u.noteStore(err)
			then(err)
		}
	})
}

func (u *unit) noteStore(err error) {
	if err == nil {
		u.failingSince = time.Time{}
		return
	}
	now := time.Now()
	if u.failingSince.IsZero() {
		u.failingSince = now
	}
	// What the store holds is now unknown, so the next operation is a whole save.
	u.retryAt, u.savedAt = now.Add(500*time.Millisecond), time.Time{}
	if u.ctx.Err() == nil {
		u.report.Warn("cannot keep the alarm state; alarms go on", "unit", u.config.Name, "error", err)
	}
}

func (u *unit) storeFailing() bool { return !u.failingSince.IsZero() }

// whenSaved returns a channel that closes once the present state is in the store.
func (u *unit) whenSaved() <-chan struct{} {
	u.awaited = true
	return u.nextSave
}

// reportStore tells the machine of a failing store, which needs no bus.
func (u *unit) reportStore() {
	health := contracts.Health{Service: "store", Units: []string{u.config.Name}}
	why := "settings and alarms cannot be saved, so a restart would lose changes; check the bus's disk"
	if u.config.Interim {
		why = "the saved settings and patients cannot be read, so every bed has its configured limits; check them, and the bus's disk"
	}
	// A bus that is gone altogether has an alarm of its own.
	if u.config.Interim || u.storeFailing() && time.Since(u.failingSince) >= storeGrace && u.bus.Connected() {
		health.Faults = []contracts.Fault{{Condition: contracts.RecordingFailing, Why: why}}
	}
	u.machine.Health(u.now(), &health)
}
