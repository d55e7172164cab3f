package alarms

import (
	"cmp"
	"fmt"
	"slices"

	"plethora/contracts"
)

// rememberedDismissals is enough for a bed whose proposal changes with its signal.
const rememberedDismissals = 4

// answers are what a bed's staff have made of the hospital's bookings.
type answers struct {
	// Dismissed has the ids of the latest proposals that were turned down.
	Dismissed []string `json:"dismissed,omitempty"`
	// Fulfilled is the id of the last booking whose patient was in the bed.
	Fulfilled string `json:"fulfilled,omitempty"`
}

// proposal says how the bed differs from the bookings, unless that has been dismissed.
func (b *bed) proposal() *contracts.Proposal {
	if !b.heedsBookings() {
		return nil
	}
	own, here := b.ownBooking(), b.unit.bookings.byBed[b.Name]
	for _, propose := range [...]func(own, here *contracts.Booking) *contracts.Proposal{b.proposeDetails, b.proposeLeaving, b.proposeArrival} {
		if p := propose(own, here); p != nil && !slices.Contains(b.Dismissed, p.ID) {
			return p
		}
	}
	return nil
}

func (b *bed) newProposal(reason contracts.Discrepancy, action contracts.Action, booking *contracts.Booking) *contracts.Proposal {
	id := digest(b.id() + "\n" + booking.ID + "\n" + string(reason) + "\n" + string(action))
	return &contracts.Proposal{ID: id, Reason: reason, Action: action, Patient: booking.Patient}
}

// proposeDetails is for a correction that did not reach the stay by itself.
func (b *bed) proposeDetails(own, _ *contracts.Booking) *contracts.Proposal {
	if own == nil {
		return nil
	}
	patient := corrected(b.Patient, own)
	if patient == b.Patient {
		return nil
	}
	p := b.newProposal(contracts.DetailsDiffer, contracts.Identify, own)
	p.ID, p.Patient = digest(fmt.Sprintf("%s %q", b.id(), patient)), patient
	return p
}

// proposeLeaving is for a patient whom the hospital has moved or discharged.
func (b *bed) proposeLeaving(own, here *contracts.Booking) *contracts.Proposal {
	switch {
	case own == nil || own == here:
		return nil
	case own.Discharged:
		return b.proposeDischarge(contracts.BookedOut, own)
	case own.Elsewhere != "":
		p := b.proposeDischarge(contracts.BookedAway, own)
		p.Elsewhere = own.Elsewhere
		return p
	case own.At != contracts.Place{}:
		p := b.proposeMove(own)
		p.Other = new(own.At)
		return p
	}
	return nil
}

func (b *bed) proposeDischarge(reason contracts.Discrepancy, booking *contracts.Booking) *contracts.Proposal {
	p := b.newProposal(reason, contracts.Discharge, booking)
	p.Obstacle = b.obstacleToLeaving()
	return p
}

// proposeMove is for a patient who is booked for another of our beds.
func (b *bed) proposeMove(own *contracts.Booking) *contracts.Proposal {
	var to *bed
	if own.At.Unit == b.unit.config.Name {
		to = b.unit.named[own.At.Bed]
	}
	if own.Shown == own.At || to != nil && to.ownBooking() == own {
		return b.proposeDischarge(contracts.BookedAway, own) // they have a stay there already
	}
	if to != nil && to.isBookedFor(b) {
		p := b.newProposal(contracts.BookedAway, contracts.Exchange, own)
		if b.hasPatientAlarm() || to.hasPatientAlarm() {
			p.Obstacle = "one of the two patients has an alarm; see to that first"
		}
		return p
	}
	p := b.newProposal(contracts.BookedAway, contracts.Transfer, own)
	p.Obstacle = b.obstacleToLeaving()
	if to != nil && p.Obstacle == "" && to.checkFree() != nil {
		p.Obstacle = fmt.Sprintf("bed %s is not free", to.Name)
	}
	return p
}

// isBookedFor says whether the bed's patient is booked for another bed.
func (b *bed) isBookedFor(other *bed) bool {
	own := b.ownBooking()
	return own != nil && own.At == other.place() && b.heedsBookings()
}

// proposeArrival is for a patient who is booked for the bed, and not shown in it.
func (b *bed) proposeArrival(own, here *contracts.Booking) *contracts.Proposal {
	if here == nil || here == own {
		return nil
	}
	if b.Patient.ID != "" || anotherPerson(b.Patient, here.Patient) {
		return b.proposeDischarge(contracts.BookedAnother, here)
	}
	// A stay without a name or a signal may hold an earlier patient's values, so it is not given this one's name.
	if b.Occupied || b.hasPatientAlarm() || !b.empty() && b.hasSignal() {
		p := b.newProposal(contracts.BookedHere, contracts.Identify, here)
		p.Patient, p.Other = corrected(b.Patient, here), b.unit.showing(here)
		return p
	}
	if b.Fulfilled == here.ID {
		return nil // the staff have ended this patient's monitoring
	}
	p := b.newProposal(contracts.BookedHere, contracts.Admit, here)
	p.Other = b.unit.showing(here)
	if p.Other != nil {
		p.Obstacle = "transfer the patient from that bed, so that their limits and record come along"
	}
	return p
}

// showing returns a bed that has a booking's patient, if one has.
func (u *Unit) showing(booking *contracts.Booking) *contracts.Place {
	for _, b := range u.beds {
		if b.ownBooking() == booking {
			return new(b.place())
		}
	}
	if booking.Shown != (contracts.Place{}) {
		return new(booking.Shown)
	}
	return nil
}

func (b *bed) hasPatientAlarm() bool {
	return slices.ContainsFunc(b.Alarms, func(a *alarm) bool { return a.Condition.Physiological() && !a.Condition.Notice() })
}

// hasSignal says whether somebody may be on the probe, with a pulse or without.
func (b *bed) hasSignal() bool { return !b.probeAway() }

// obstacleToLeaving keeps a booking from ever ending the watch over somebody.
func (b *bed) obstacleToLeaving() string {
	switch {
	case b.hasSignal():
		return "the probe is still on somebody; check who is in the bed"
	case b.hasPatientAlarm():
		return "the patient has an alarm; see to that first"
	}
	return ""
}

// checkProposal holds a command that answers a proposal to what is proposed now.
func (b *bed) checkProposal(c *contracts.Command) *contracts.Refusal {
	if c.Proposal == "" && c.Action != contracts.Exchange && c.Action != contracts.Dismiss {
		return nil
	}
	p := b.proposal()
	switch {
	case c.Proposal == "":
		return refuse(contracts.Invalid, "give the id of the bed's proposal")
	case p == nil || p.ID != c.Proposal:
		return refuse(contracts.Conflict, "bed %s or its booking has changed since you saw it; look again", b.Name)
	case c.Action == contracts.Dismiss:
		return nil
	case !b.carriesOut(c, p):
		return refuse(contracts.Conflict, "this is not what is now proposed for bed %s; look again", b.Name)
	case p.Obstacle != "":
		return refuse(contracts.Conflict, "%s", p.Obstacle)
	}
	return nil
}

func (b *bed) carriesOut(c *contracts.Command, p *contracts.Proposal) bool {
	switch {
	case c.Action != p.Action:
		return false
	case c.Action == contracts.Admit, c.Action == contracts.Identify:
		return c.Patient == p.Patient
	case c.Action == contracts.Transfer:
		return contracts.Place{Unit: cmp.Or(c.ToUnit, b.unit.config.Name), Bed: c.ToBed} == *p.Other
	}
	return true
}

// dismiss turns down the bed's proposal, which [bed.checkProposal] has found to be the command's.
func (b *bed) dismiss(c *contracts.Command) {
	why := fmt.Sprintf("the hospital's booking called for the action %s", b.proposal().Action)
	b.Dismissed = append(slices.Clone(b.Dismissed[max(len(b.Dismissed)+1-rememberedDismissals, 0):]), c.Proposal)
	b.log(contracts.Event{Type: contracts.ProposalDismissed, By: c.By, Why: why})
}

// exchange lets the bed's patient change places with the one that its proposal names.
// Neither bed is left in standby unless it has no signal.
func (b *bed) exchange(c *contracts.Command) {
	other := b.unit.named[b.proposal().Other.Bed]
	going, coming := b.handover(), other.handover()
	going.Standby, coming.Standby = going.Standby && !other.hasSignal(), coming.Standby && !b.hasSignal()
	b.depart(&contracts.Command{By: c.By, ToBed: other.Name}, b.unit.config.Name)
	other.depart(&contracts.Command{By: c.By, ToBed: b.Name}, b.unit.config.Name)
	other.arrive(&going, c.By)
	b.arrive(&coming, c.By)
}
