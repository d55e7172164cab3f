package bench

import (
	"fmt"
	"strconv"
	"sync"
	"time"

	"plethora/internal/timing"
)

// samplesPerMessage is what one tick carries of a bed.
const samplesPerMessage = int64(sampleRate * timing.Tick / time.Second)

// span is a stretch of a bed's signal, in samples.
type span struct{ from, to int64 }

func spanOf(from, to time.Duration) span {
	return span{int64(from * sampleRate / time.Second), int64(to * sampleRate / time.Second)}
}

// ledger holds what one unit's client has received against what the script says is due.
type ledger struct {
	unit string
	mu   sync.Mutex
	beds []account
}

type account struct {
	// Of the samples that are due while measuring, so many have arrived. next follows the last of all.
	due           span
	arrived, next int64
	// unalarmed are the desaturations whose alarm has not been seen yet, out of so many scripted.
	unalarmed []span
	scripted  int
}

// ledgers returns one for each unit.
func (l Load) ledgers() (all []*ledger) {
	for i := range l.Beds + l.Surge {
		if l.beginsUnit(i) {
			all = append(all, &ledger{unit: unitName(len(all))})
		}
		a := account{due: spanOf(warmUp, warmUp+l.Duration)}
		if i >= l.Beds {
			a.due = spanOf(l.sendingPeriod(true))
		}
		for _, at := range l.desaturations(i) {
			a.unalarmed, a.scripted = append(a.unalarmed, spanOf(at, at+desaturationLength)), a.scripted+1
		}
		all[len(all)-1].beds = append(all[len(all)-1].beds, a)
	}
	return all
}

// account returns that of a bed, or nil. The caller holds the lock.
func (l *ledger) account(bed []byte) *account {
	if n, err := strconv.Atoi(string(bed)); err == nil && n >= 1 && n <= len(l.beds) {
		return &l.beds[n-1]
	}
	return nil
}

func (l *ledger) noteReading(bed []byte, s span) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if a := l.account(bed); a != nil {
		a.arrived += max(min(s.to, a.due.to)-max(s.from, a.due.from, a.next), 0)
		a.next = max(a.next, s.to)
	}
}

// noteAlarm credits the desaturation that the bed's signal is in, if it is in one.
func (l *ledger) noteAlarm(bed []byte) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if a := l.account(bed); a != nil {
		for i, s := range a.unalarmed {
			if a.next >= s.from && a.next <= s.to {
				a.unalarmed = append(a.unalarmed[:i], a.unalarmed[i+1:]...)
				return
			}
		}
	}
}

// Delivery is what the clients should have received, and did not.
type Delivery struct {
	Units int `json:"watched_units"`
	// Of the readings messages that were Due while measuring, Missing did not arrive whole.
	Due     int64 `json:"messages_due"`
	Missing int64 `json:"messages_missing"`
	// Of the scripted Desaturations, Unalarmed did not show spo2_low at a client while they lasted.
	Desaturations int      `json:"desaturations"`
	Unalarmed     int      `json:"desaturations_unalarmed"`
	UnalarmedBeds []string `json:"unalarmed_beds,omitempty"`
}

func balance(ledgers []*ledger) Delivery {
	const bedsNamed = 10
	messages := func(samples int64) int64 { return (samples + samplesPerMessage - 1) / samplesPerMessage }
	d := Delivery{Units: len(ledgers)}
	for _, l := range ledgers {
		var due, missing int64
		l.mu.Lock()
		for i, a := range l.beds {
			due, missing = a.due.to-a.due.from, max(missing, a.due.to-a.due.from-a.arrived)
			d.Desaturations, d.Unalarmed = d.Desaturations+a.scripted, d.Unalarmed+len(a.unalarmed)
			if len(a.unalarmed) > 0 && len(d.UnalarmedBeds) < bedsNamed {
				d.UnalarmedBeds = append(d.UnalarmedBeds, fmt.Sprint(l.unit, "/", i+1))
			}
		}
		l.mu.Unlock()
		d.Due, d.Missing = d.Due+messages(due), d.Missing+messages(missing)
	}
	return d
}
