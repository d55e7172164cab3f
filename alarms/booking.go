package alarms

import (
	"fmt"
	"reflect"
	"slices"
	"strings"
	"time"

	"plethora/contracts"
	"plethora/internal/timing"
)

// byHospital stands for the operator when the hospital's system corrects a patient.
const byHospital = "hospital's system"

// bookings are what the hospital's system last said of the unit's patients. They
// are repeated, so they are not saved.
type bookings struct {
	all []contracts.Booking
	// byBed is by the unit's beds, and byNumber by each number that a patient has had.
	byBed, byNumber map[string]*contracts.Booking
	heard           time.Duration
}

// Book takes all of the unit's bookings, in place of the last ones. Corrections reach
// the stay that has the patient's number. Any other difference is only proposed to
// the staff, as a booking does not say whose finger is in the probe.
func (u *Unit) Book(now Now, all []contracts.Booking) {
	u.advance(now)
	if !reflect.DeepEqual(all, u.bookings.all) {
		u.bookings = indexBookings(u.config.Name, all)
		u.version++
	}
	u.bookings.heard = u.clock
	for _, b := range u.beds {
		b.followBooking()
	}
}

func indexBookings(unit string, all []contracts.Booking) bookings {
	index := bookings{all: all, byBed: map[string]*contracts.Booking{}, byNumber: map[string]*contracts.Booking{}}
	for i := range all {
		booking := &all[i]
		if booking.At.Unit == unit {
			index.byBed[booking.At.Bed] = booking
		}
		for _, number := range append([]string{booking.Patient.ID}, booking.Retired...) {
			index.byNumber[number] = booking
		}
	}
	return index
}

// ownBooking is that of the bed's patient, if they have a number and the hospital has spoken of it.
func (b *bed) ownBooking() *contracts.Booking {
	if b.Patient.ID == "" {
		return nil
	}
	return b.unit.bookings.byNumber[b.Patient.ID]
}

// heedsBookings is false while it is not certain who is in the bed, and once the
// bookings may be out of date.
func (b *bed) heedsBookings() bool {
	u := b.unit
	return len(u.bookings.all) > 0 && u.clock-u.bookings.heard <= timing.BookingsLast && !b.unconfirmed() && b.checkManageable() == nil
}

// followBooking gives the stay each new version of its patient's details once, so
// that a nurse's later edit stands.
func (b *bed) followBooking() {
	own := b.ownBooking()
	if own == nil || !b.heedsBookings() {
		return
	}
	if own.At == b.place() && b.Fulfilled != own.ID {
		b.Fulfilled = own.ID
		b.unit.version++
	}
	details := digest(fmt.Sprintf("%q %q", own.Patient, own.Erased))
	if details == b.Corrected || mayBeMistyped(b.Patient, own) {
		return
	}
	b.Corrected = details
	b.unit.version++
	b.identify(corrected(b.Patient, own), byHospital)
}

func (b *bed) place() contracts.Place { return contracts.Place{Unit: b.unit.config.Name, Bed: b.Name} }

// mayBeMistyped says whether a stay has a booking's number but, it seems, not its patient.
// To correct that stay would hide the mistake.
func mayBeMistyped(p contracts.Patient, own *contracts.Booking) bool {
	wasTheirs := own.Was != contracts.Patient{} && !seemsAnother(p, own.Was)
	return !wasTheirs && seemsAnother(p, own.Patient)
}

// seemsAnother is [anotherPerson] for two who have the same number, which vouches for
// them unless more of their names and birth dates differ than agree.
func seemsAnother(p, other contracts.Patient) bool {
	differ, agree := 0, 0
	for _, pair := range [][2]string{{p.Family, other.Family}, {p.Given, other.Given}, {p.Born, other.Born}} {
		switch {
		case pair[0] == "" || pair[1] == "":
		case strings.EqualFold(pair[0], pair[1]):
			agree++
		default:
			differ++
		}
	}
	return differ > agree && anotherPerson(p, other)
}

// corrected returns a patient with a booking's details. Those that the hospital does not know stay.
func corrected(p contracts.Patient, booking *contracts.Booking) contracts.Patient {
	choose := func(key, ours, theirs string) string {
		if theirs != "" || slices.Contains(booking.Erased, key) {
			return theirs
		}
		return ours
	}
	booked := &booking.Patient
	p.ID, p.Family, p.Given = booked.ID, choose("family", p.Family, booked.Family), choose("given", p.Given, booked.Given)
	p.Born, p.Sex = choose("born", p.Born, booked.Born), choose("sex", p.Sex, booked.Sex)
	// Without a place the visit may be another one: a past stay, or one at a clinic.
	if booking.At != (contracts.Place{}) || booking.Elsewhere != "" {
		p.Visit = choose("visit", p.Visit, booked.Visit)
	}
	return p
}
