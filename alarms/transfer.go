package alarms

import (
	"encoding/json"
	"fmt"
	"time"

	"plethora/contracts"
)

// handover is a stay on its way to another bed. Its times are by the clock of
// the unit that it leaves, which read Clock.
type handover struct {
	Format int           `json:"format"`
	Clock  time.Duration `json:"clock"`
	Unit   string        `json:"unit"`
	Bed    string        `json:"bed"`
	stay
	Standby bool `json:"standby,omitempty"`
	// Alarms are the patient's; those of the equipment stay behind.
	Alarms []alarm `json:"alarms,omitempty"`
}

func (b *bed) handover() handover {
	h := handover{Format: format, Clock: b.unit.clock, Unit: b.unit.config.Name, Bed: b.Name, stay: b.stay, Standby: b.Standby}
	for _, a := range b.Alarms {
		if a.Condition.Physiological() {
			h.Alarms = append(h.Alarms, *a)
		}
	}
	return h
}

func (b *bed) checkManageable() *contracts.Refusal {
	if b.unit.config.Interim {
		return refuse(contracts.Unavailable, "the saved settings and patients cannot be read; repair the bus's storage")
	}
	if b.leaving {
		return refuse(contracts.Conflict, "the patient in bed %s is being transferred; try again in a moment", b.Name)
	}
	return nil
}

func (b *bed) checkTransfer(c *contracts.Command) *contracts.Refusal {
	switch {
	case c.ToBed == "":
		return refuse(contracts.Invalid, "name the bed to transfer to")
	case b.unconfirmed():
		return b.refuseUnconfirmed()
	case b.empty():
		return refuse(contracts.Conflict, "bed %s has no patient to transfer", b.Name)
	}
	return nil
}

// transfer moves the patient within the unit.
func (b *bed) transfer(c *contracts.Command) *contracts.Refusal {
	u := b.unit
	if refusal := b.checkTransfer(c); refusal != nil {
		return refusal
	}
	if c.ToUnit != "" && c.ToUnit != u.config.Name {
		return refuse(contracts.Unavailable, "unit %.128q cannot be reached from here", c.ToUnit)
	}
	to, refusal := u.findBed(c.ToBed)
	if refusal != nil {
		return refusal
	}
	if to == b {
		return refuse(contracts.Invalid, "the patient is in bed %s already", b.Name)
	}
	if refusal := to.checkFree(); refusal != nil {
		return refusal
	}
	h := b.handover()
	b.depart(c, u.config.Name)
	to.arrive(&h, c.By)
	return nil
}

// free says whether the bed can take a transfer.
func (b *bed) free() bool { return !b.mayHavePatient() && !b.leaving && !b.probeInUse() }

func (b *bed) checkFree() *contracts.Refusal {
	switch {
	case b.free():
		return nil
	case b.unconfirmed():
		return b.refuseUnconfirmed()
	case b.hasPatient() || b.leaving:
		return b.refuseOccupied()
	}
	return refuse(contracts.Conflict, "the probe of bed %s seems to be on somebody; if the bed is empty, discharge it first", b.Name)
}

// probeInUse says whether the probe may be on somebody who has given no value yet.
// One that has stayed on since a discharge is still the last patient's.
func (b *bed) probeInUse() bool {
	reported := b.reasonSeconds > 0 && !b.silent(b.unit.clock) && b.reason != contracts.ReasonSourceFault
	return reported && probeTrouble(b.reason) == "" && (!b.Standby || b.ProbeRemoved)
}

func (b *bed) depart(c *contracts.Command, toUnit string) {
	h := b.handover()
	b.vacate(c.By, contracts.Event{
		Type: contracts.TransferredOut, Why: fmt.Sprintf("the patient moved to bed %s of %s", c.ToBed, toUnit),
		Changes: h.route(toUnit, c.ToBed),
	})
}

func (b *bed) arrive(h *handover, by string) {
	u := b.unit
	shift := u.clock - h.Clock
	b.closeStay(by, contracts.Event{Type: contracts.Discharged, Why: "a patient was transferred to the bed"})
	b.open(h.stay)
	b.Stay, b.Alias, b.Occupied, b.SiteSince = h.id(), "", true, h.SiteSince+shift
	b.logCare(contracts.Event{
		Type: contracts.TransferredIn, By: by, Why: fmt.Sprintf("the patient came from bed %s of %s", h.Bed, h.Unit),
		Changes: h.route(u.config.Name, b.Name), Position: b.position(),
	})
	if h.Standby {
		b.standBy(true, by, "the patient was in standby before the transfer")
		return
	}
	for _, a := range h.Alarms {
		b.takeOver(a.Alarm, "it came with the patient")
	}
}

// takeOver starts an alarm that the patient had elsewhere or earlier. The staff
// may not have heard it, so it sounds.
func (b *bed) takeOver(earlier contracts.Alarm, why string) {
	if b.find(earlier.Condition) != nil {
		return
	}
	a := &alarm{Alarm: earlier, Began: b.unit.clock}
	a.continues(&earlier)
	a.SoundsIn = 0
	a.ID, a.Acknowledged, a.Audible = b.unit.newID(), false, !a.Condition.Notice()
	b.Alarms = append(b.Alarms, a)
	b.logAlarm(contracts.AlarmStarted, a, "", why+": "+a.Why)
}

func (h *handover) route(unit, bed string) []contracts.Change {
	changes := []contracts.Change{{Key: "unit", Old: h.Unit, New: unit}, {Key: "bed", Old: h.Bed, New: bed}}
	if h.Stay == "" {
		changes = append(changes, contracts.Change{Key: "stay", New: h.Alias})
	}
	return changes
}

// Offer begins a transfer to another unit. It returns the command to give that
// unit, whose answer must go to [Unit.Release]; or else the reply to c.
//
// The patient stays monitored here until then. A crash in between can leave
// them in both beds, never in neither, and repeating the transfer completes it.
func (u *Unit) Offer(now Now, c *contracts.Command) (*contracts.Command, contracts.Reply) {
	u.advance(now)
	p, refusal := u.target(c)
	if refusal != nil || p.bed == nil || u.carriedOut(c) {
		return nil, u.Command(now, c)
	}
	b := p.bed
	for _, refusal := range []*contracts.Refusal{b.checkRevision(c), b.checkManageable(), b.checkTransfer(c)} {
		if refusal != nil {
			return nil, contracts.Reply{Refusal: refusal}
		}
	}
	data, err := json.Marshal(b.handover())
	if err != nil {
		return nil, contracts.Reply{Refusal: refuse(contracts.Unavailable, "the stay cannot be handed over: %v", err)}
	}
	b.leaving = true
	return &contracts.Command{ID: u.newID(), Action: contracts.Receive, Bed: c.ToBed, By: c.By, Handover: string(data)}, contracts.Reply{}
}

// Release ends the transfer that [Unit.Offer] began for c, given the other
// unit's answer, and returns the reply to c.
func (u *Unit) Release(now Now, c *contracts.Command, answer contracts.Reply) contracts.Reply {
	u.advance(now)
	b := u.named[c.Bed]
	if b == nil || !b.leaving {
		return contracts.Reply{Refusal: refuse(contracts.Conflict, "no transfer from that bed is under way")}
	}
	b.leaving = false
	if answer.Refusal != nil {
		return answer
	}
	b.depart(c, c.ToUnit)
	u.remember(c)
	return b.reply()
}

func (b *bed) receive(c *contracts.Command) *contracts.Refusal {
	var h handover
	if decode([]byte(c.Handover), b.unit.presets, &h) != nil || h.validate() != nil || h.id() == "" {
		return refuse(contracts.Invalid, "the handover cannot be read; run the same version of Plethora in both units")
	}
	if holder := b.unit.holderOf(h.id()); holder == b {
		return nil // an earlier attempt came this far
	} else if holder != nil {
		return refuse(contracts.Conflict, "an earlier transfer has brought the patient to bed %s; repeat that one", holder.Name)
	}
	if refusal := b.checkFree(); refusal != nil {
		return refusal
	}
	b.arrive(&h, c.By)
	return nil
}
