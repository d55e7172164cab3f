package services

import (
	"context"
	"errors"
	"time"

	"plethora/contracts"
)

const (
	// loadPatience is how long a unit waits for its saved state before an
	// interim one stands in. The station shows it as lost meanwhile.
	loadPatience = 3 * time.Second
	// alivePeriod is how closely the start of an interruption is known.
	alivePeriod = 3 * time.Second
	// rewritePeriod brings back a state that the bus has lost.
	rewritePeriod = time.Minute
	// storeGrace is how long the store may fail before that is an alarm.
	storeGrace = 5 * time.Second
)

// keeping is the part of an [alarmingUnit] that keeps its state in the store,
// one operation at a time.
type keeping struct {
	store *alarmStore
	busy  bool
	// saved is the version in the store, as it was at savedAt.
	saved            uint64
	savedAt, aliveAt time.Time
	// nextSave closes when a save that has not begun yet has succeeded.
	nextSave chan struct{}
	awaited  bool
	// failingSince is zero while the store works.
	failingSince, retryAt time.Time
}

// begin starts the machine from the store or, failing that, an interim one.
func (u *alarmingUnit) begin() error {
	ctx, cancel := context.WithTimeout(u.ctx, loadPatience)
	defer cancel()
	var state storedState
	err := context.Canceled
	every(ctx, 250*time.Millisecond, func() {
		if state, err = u.store.load(ctx); err == nil {
			cancel()
		}
	})
	if err != nil {
		u.noteStore(err)
		return u.renew(true)
	}
	return u.restore(state)
}

func (u *alarmingUnit) restore(state storedState) error {
	if err := u.renew(false); err != nil {
		return err
	}
	u.store.adopt(state)
	u.saved, u.savedAt = 0, time.Time{}
	if state.data != nil {
		if err := u.machine.Restore(u.now(), state.data, state.ran, state.off()); err != nil {
			u.s.log.Error("starting from the configuration", "unit", u.config.Name, "error", err)
		}
	}
	return nil
}

// end saves the state for whoever comes next, unless they have come already.
func (u *alarmingUnit) end() {
	if u.config.Interim {
		u.machine.Retire(u.now())
		u.collect()
	}
	u.asides.Wait()
	if !u.s.share.assured() {
		return
	}
	if len(u.held) > 0 {
		send(u.s, contracts.Message[contracts.Event]{Header: u.s.header(u.config.Name), Items: u.held})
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

// keep starts whatever the store is due.
func (u *alarmingUnit) keep() {
	now := time.Now()
	if u.busy || now.Before(u.retryAt) || !u.s.share.assured() || u.ctx.Err() != nil {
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

func (u *alarmingUnit) save(now time.Time) {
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
func (u *alarmingUnit) reload() {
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

func (u *alarmingUnit) withStore(work func() error, then func(error)) {
	u.busy = true
	u.aside(func() func() {
		err := work()
		return func() {
			u.busy = false
			u.noteStore(err)
			then(err)
		}
	})
}

func (u *alarmingUnit) noteStore(err error) {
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
		u.s.warn("cannot keep the alarm state; alarms go on", "unit", u.config.Name, "error", err)
	}
}

func (u *alarmingUnit) storeFailing() bool { return !u.failingSince.IsZero() }

// whenSaved returns a channel that closes once the present state is in the store.
func (u *alarmingUnit) whenSaved() <-chan struct{} {
	u.awaited = true
	return u.nextSave
}

// reportStore tells the machine of a failing store, which needs no bus.
func (u *alarmingUnit) reportStore() {
	health := contracts.Health{Service: "store", Units: []string{u.config.Name}}
	why := "settings and alarms cannot be saved, so a restart would lose changes; check the bus's disk"
	if u.config.Interim {
		why = "the saved settings and patients cannot be read, so every bed has its configured limits; check them, and the bus's disk"
	}
	// A bus that is gone altogether has an alarm of its own.
	if u.config.Interim || u.storeFailing() && time.Since(u.failingSince) >= storeGrace && u.s.conn.IsConnected() {
		health.Faults = []contracts.Fault{{Condition: contracts.RecordingFailing, Why: why}}
	}
	u.machine.Health(u.now(), &health)
}
