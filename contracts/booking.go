package contracts

import (
	"errors"
	"fmt"
)

// Bookings is the kind of message that carries a unit's bookings.
const Bookings Kind = "bookings"

// The actions that only a [Proposal] can call for.
const (
	Exchange Action = "exchange" // two patients of a unit change beds
	Dismiss  Action = "dismiss"
)

// ProposalDismissed says that an operator has turned a [Proposal] down.
const ProposalDismissed EventType = "proposal_dismissed"

// Booking is what the hospital's admission system says of one patient. A unit's
// message has everybody who is booked for one of its beds or whose number is in one.
// It is sent on every change and every few seconds, so a listener needs no history.
type Booking struct {
	// ID changes whenever the patient is admitted, moved or discharged.
	ID      string  `json:"id"`
	Patient Patient `json:"patient"`
	// Was is the patient before the latest correction.
	Was Patient `json:"was,omitzero,omitempty"`
	// Erased has the keys of Patient that the hospital has emptied. Any other
	// that is empty is merely not known.
	Erased []string `json:"erased,omitempty"`
	// Retired are numbers that have been merged into the patient's.
	Retired []string `json:"retired,omitempty"`
	// At most one of these three says where the patient is. Elsewhere is the
	// hospital's name for a place that is none of our beds.
	At         Place  `json:"at,omitzero,omitempty"`
	Elsewhere  string `json:"elsewhere,omitempty"`
	Discharged bool   `json:"discharged,omitempty"`
	// Shown is a bed of another unit that has the patient's number.
	Shown Place `json:"shown,omitzero,omitempty"`
}

// Place is one of our beds.
type Place struct {
	Unit string `json:"unit"`
	Bed  string `json:"bed"`
}

func (Booking) kind() Kind { return Bookings }

// Validate says what is wrong with the booking, if anything.
func (b *Booking) Validate() error {
	if b.ID == "" || b.Patient.ID == "" {
		return errors.New("lacks an id or the patient's number")
	}
	if err := b.Patient.Validate(); err != nil {
		return fmt.Errorf("the patient's %w", err)
	}
	return nil
}

// Proposal is a difference between a bed and the hospital's bookings, with the
// command that would end it. Only an operator gives that command.
type Proposal struct {
	ID     string      `json:"id"`
	Reason Discrepancy `json:"reason"`
	Action Action      `json:"action"`
	// Obstacle, if any, says in words why the action cannot be taken now.
	Obstacle string `json:"obstacle,omitempty"`
	// Patient is whom the booking is about.
	Patient Patient `json:"patient"`
	// Other is the bed to which the patient has moved or, for [BookedHere], another
	// that shows them. Elsewhere is as in [Booking].
	Other     *Place `json:"other,omitempty"`
	Elsewhere string `json:"elsewhere,omitempty"`
}

// Discrepancy is how a bed differs from the bookings.
type Discrepancy string

// The discrepancies.
const (
	BookedHere    Discrepancy = "booked_here"    // and the bed has nobody, or nobody with a number
	BookedAnother Discrepancy = "booked_another" // than the bed's patient
	BookedAway    Discrepancy = "booked_away"
	BookedOut     Discrepancy = "booked_out"     // the patient is discharged
	DetailsDiffer Discrepancy = "details_differ" // under the same number
)
