package phones

import (
	"context"
	"maps"
	"slices"
	"sync"
	"time"

	"plethora/contracts"
	"plethora/internal/timing"
)

const (
	lookPeriod = 200 * time.Millisecond
	// An alarm that still awaits a nurse's answer rings their phone again after remindAfter.
	remindAfter = time.Minute
	retryAfter  = 2 * time.Second
	// A phone to which nothing could be sent for failureGrace is reported.
	failureGrace = 5 * time.Second
)

// Pager keeps each phone up to date with its unit's status. It stores nothing: after
// a restart it sends again what still awaits an answer. Its methods may be called
// from many goroutines.
type Pager struct {
	send func(context.Context, message) error

	mu    sync.Mutex
	units map[string]*unit
}

// unit is one that has nurses on shift.
type unit struct {
	heardAt time.Time
	phones  map[string]*phone
}

// phone is one nurse's. One message at a time is under way to it.
type phone struct {
	shift  contracts.Shift
	offers []message
	// sent has the time of each message that still stands, by id.
	sent                  map[string]time.Time
	busy                  bool
	failure               error
	failingSince, retryAt time.Time
}

// NewPager returns a pager for a configuration that is on.
func NewPager(config Config) *Pager { return &Pager{send: config.send, units: map[string]*unit{}} }

// Statuses takes a unit's present statuses.
func (p *Pager) Statuses(name string, statuses []contracts.Status) {
	own := slices.IndexFunc(statuses, func(s contracts.Status) bool { return s.Bed == "" })
	if own < 0 {
		return
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	before, paging := p.units[name], statuses[own].Paging
	delete(p.units, name)
	if paging == nil || len(paging.Shifts) == 0 {
		return
	}
	u, offered := &unit{heardAt: time.Now(), phones: map[string]*phone{}}, offers(name, statuses)
	for _, shift := range paging.Shifts {
		ph := &phone{sent: map[string]time.Time{}}
		if before != nil && before.phones[shift.Nurse] != nil {
			ph = before.phones[shift.Nurse]
		}
		ph.shift, ph.offers, u.phones[shift.Nurse] = shift, offered[shift.Nurse], ph
	}
	p.units[name] = u
}

// KeepOnly forgets the other units, whose silence is then no failure.
func (p *Pager) KeepOnly(units []string) {
	p.mu.Lock()
	defer p.mu.Unlock()
	maps.DeleteFunc(p.units, func(name string, _ *unit) bool { return !slices.Contains(units, name) })
}

// Contacts lists the phones of the nurses on shift, with the failure of any that fails.
func (p *Pager) Contacts() (contacts []contracts.Contact) {
	p.mu.Lock()
	defer p.mu.Unlock()
	for name, u := range p.units {
		for nurse, ph := range u.phones {
			contact := contracts.Contact{Unit: name, Nurse: nurse}
			if ph.failure != nil && time.Since(ph.failingSince) >= failureGrace {
				contact.Failure = ph.failure.Error()
			}
			contacts = append(contacts, contact)
		}
	}
	return contacts
}

// Run sends until ctx ends.
func (p *Pager) Run(ctx context.Context) {
	var sending sync.WaitGroup
	defer sending.Wait()
	ticker := time.NewTicker(lookPeriod)
	defer ticker.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
			p.sendWhatIsDue(ctx, &sending)
		}
	}
}

func (p *Pager) sendWhatIsDue(ctx context.Context, sending *sync.WaitGroup) {
	p.mu.Lock()
	defer p.mu.Unlock()
	now := time.Now()
	for name, u := range p.units {
		if now.Sub(u.heardAt) >= timing.UnitLostToReceivers {
			u.lose(name, now)
		}
		for _, ph := range u.phones {
			m, due := ph.next(name, now)
			if !due {
				continue
			}
			ph.busy = true
			sending.Go(func() {
				err := p.send(ctx, m)
				p.mu.Lock()
				defer p.mu.Unlock()
				ph.done(m, now, err)
			})
		}
	}
}

// lose tells the nurses that the alarm service is silent, for as long as their shifts would have lasted.
func (u *unit) lose(name string, now time.Time) {
	for nurse, ph := range u.phones {
		ph.offers = []message{aboutLostUnit(name, nurse, contracts.TimeOf(u.heardAt))}
		if now.After(ph.shift.Until.Time()) {
			delete(u.phones, nurse)
		}
	}
}

// next returns the message that is due. While the phone fails one always is, so that
// its recovery is noticed.
func (ph *phone) next(unit string, now time.Time) (m message, due bool) {
	if ph.busy || now.Before(ph.retryAt) {
		return m, false
	}
	standing := append(slices.Clip(ph.offers), aboutShift(unit, &ph.shift))
	maps.DeleteFunc(ph.sent, func(id string, _ time.Time) bool {
		return !slices.ContainsFunc(standing, func(m message) bool { return m.ID == id })
	})
	for _, m = range standing {
		at, sent := ph.sent[m.ID]
		if !sent || m.Type == alarmMessage && now.Sub(at) >= remindAfter {
			return m, true
		}
	}
	return m, ph.failure != nil
}

func (ph *phone) done(m message, began time.Time, err error) {
	if err == nil {
		ph.sent[m.ID] = began
	} else {
		ph.retryAt = began.Add(retryAfter)
	}
	if ph.failure == nil {
		ph.failingSince = began
	}
	ph.busy, ph.failure = false, err
}
