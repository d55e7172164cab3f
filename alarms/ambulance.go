package alarms

import (
	"cmp"
	"encoding/json"
	"fmt"
	"slices"
	"time"

	"plethora/contracts"
	"plethora/internal/timing"
)

// A ward takes a patient over from an ambulance without asking it, since it may be out of
// coverage. The ward's stay keeps an id of its own, which the ambulance never learns, and
// the record joins the two. The ambulance is told afterwards, for as long as that takes.

const (
	// tellAgain is the time between attempts to tell an ambulance.
	tellAgain = 2 * timing.CommandTimeout
	// toldPromptly is how long the ambulance's probe is taken to be still on that patient.
	toldPromptly = 30 * time.Second
)

// untold is a patient whom an ambulance does not yet know to have been taken over.
type untold struct {
	Unit string        `json:"unit"`
	Bed  string        `json:"bed"`
	Stay string        `json:"stay"`
	By   string        `json:"by"`
	At   time.Duration `json:"at"`
	// command is the id of the last attempt, and due the time of the next.
	command string
	due     time.Duration
}

// handedOver is what a [contracts.HandOver] holds.
type handedOver struct {
	Stay string `json:"stay"`
	Late bool   `json:"late,omitempty"`
}

// fromAmbulance returns the care that a take-over starts from. What the ward has said
// of its patient outranks what the ambulance did.
func (b *bed) fromAmbulance(from *contracts.KnownBed) (care, *contracts.Refusal) {
	switch {
	case from == nil || contracts.CheckName(from.Unit) != nil || contracts.CheckName(from.Bed) != nil || from.Unit == b.unit.config.Name:
		return care{}, refuse(contracts.Invalid, "name the ambulance and the bed that the patient comes from")
	case from.Patient.Validate() != nil:
		return care{}, refuse(contracts.Invalid, "the ambulance's details of the patient cannot be read; admit them instead")
	case b.unconfirmed():
		return care{}, b.refuseUnconfirmed()
	case slices.ContainsFunc(b.unit.untold, func(t *untold) bool { return t.Unit == from.Unit && t.Bed == from.Bed && t.Stay == from.Stay }):
		return care{}, refuse(contracts.Conflict, "that patient has been taken over already")
	}
	next := b.care
	if next.Patient == (contracts.Patient{}) {
		next.Patient = from.Patient
	}
	if !b.Occupied && contracts.CheckName(from.Settings.Preset) == nil {
		next.Settings = b.completed(from.Settings)
	}
	return next, nil
}

// takeFromAmbulance gives the bed an ambulance's patient. If somebody is being monitored
// in it already, that is the patient, whose stay and alarms go on.
func (b *bed) takeFromAmbulance(c *contracts.Command, next care) {
	u, from := b.unit, c.From
	if !b.hasPatient() {
		b.admit(next, c.By)
	}
	b.identify(next.Patient, c.By)
	b.applySettings(next.Settings, c.By)
	if b.Standby {
		b.resume(c.By, "the patient was taken over")
	}
	b.Occupied = true
	if from.Oxygen != nil && from.Oxygen.Validate() == nil {
		b.Oxygen = cmp.Or(b.Oxygen, from.Oxygen)
	}
	if from.Target != nil && from.Target.Validate() == nil {
		b.Target = cmp.Or(b.Target, from.Target)
	}
	b.Revision++
	b.logCare(contracts.Event{
		Type: contracts.TakenOver, By: c.By, Why: fmt.Sprintf("the patient came from bed %s of %s", from.Bed, from.Unit),
		Changes: []contracts.Change{{Key: "unit", Old: from.Unit, New: u.config.Name}, {Key: "bed", Old: from.Bed, New: b.Name}, {Key: "stay", Old: from.Stay, New: b.id()}},
	})
	// Until the bed's own probe gives values, the ambulance's are the last word on the patient.
	for _, a := range from.Alarms {
		if a.Condition.Physiological() && !a.Condition.Notice() && !a.Latched && !b.Current && b.find(a.Condition) == nil {
			carried := newAlarm(a.Condition, "it came with the patient from the ambulance")
			carried.Value, carried.Limit, carried.Doubtful = a.Value, a.Limit, a.Doubtful
			b.raise(carried, nil)
		}
	}
	u.untold = append(u.untold, &untold{Unit: from.Unit, Bed: from.Bed, Stay: from.Stay, By: c.By, At: u.clock})
}

// HandOvers returns the commands that are now due to ambulances whose patients have been
// taken over, each with its ambulance in ToUnit. Their replies go to [Unit.HandedOver].
func (u *Unit) HandOvers(now Now) (due []contracts.Command) {
	u.advance(now)
	u.untold = slices.DeleteFunc(u.untold, func(t *untold) bool { return u.clock-t.At > timing.Backlog })
	for _, t := range u.untold {
		if u.clock < t.due {
			continue
		}
		t.command, t.due = u.newID(), u.clock+tellAgain
		text, _ := json.Marshal(handedOver{t.Stay, u.clock-t.At > toldPromptly}) // only text, which cannot fail
		// The id is a digest, since the unit's own would tell how its stays are named.
		due = append(due, contracts.Command{ID: digest(t.command), Action: contracts.HandOver, ToUnit: t.Unit, Bed: t.Bed, By: t.By, Handover: string(text)})
	}
	return due
}

// HandedOver takes an ambulance's reply to one of the [Unit.HandOvers].
func (u *Unit) HandedOver(c *contracts.Command, reply contracts.Reply) {
	if r := reply.Refusal; r != nil && (r.Code == contracts.Unavailable || r.Code == contracts.Conflict) {
		return // it may pass
	}
	u.untold = slices.DeleteFunc(u.untold, func(t *untold) bool { return digest(t.command) == c.ID })
	u.version++
}

// handOver ends, aboard, the stay that a ward has taken over.
func (b *bed) handOver(c *contracts.Command) *contracts.Refusal {
	var h handedOver
	if json.Unmarshal([]byte(c.Handover), &h) != nil {
		return refuse(contracts.Invalid, "the handover cannot be read; run the same version of Plethora in both units")
	}
	if b.LastHeld != nil && b.LastHeld.Stay == h.Stay {
		b.LastHeld = nil // nobody aboard can be that patient
		b.Revision++
		b.log(contracts.Event{Type: contracts.Confirmed, By: c.By, Why: "the hospital has taken over the patient whom the bed last held"})
	}
	if h.Stay != b.Stay && (b.Joined == "" || h.Stay != b.Joined) {
		return nil // the crew has ended it
	}
	last := contracts.Event{Type: contracts.TransferredOut, Why: "the hospital has taken the patient over"}
	if !h.Late || b.Standby || b.probeAway() {
		b.vacate(c.By, last)
		return nil
	}
	// This may be the next patient by now, so monitoring must not stop.
	held := b.handover()
	b.closeStay(c.By, last)
	b.openUnknown(care{Settings: held.Settings})
	b.Assumed = nil
	for _, a := range held.Alarms {
		b.takeOver(a.Alarm, "it began before the hospital's word came")
	}
	b.ask("the hospital took over a patient from this bed while it was out of reach")
	return nil
}
