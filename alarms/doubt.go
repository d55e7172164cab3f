package alarms

import (
	"cmp"
	"fmt"

	"plethora/contracts"
)

// doubt belongs to a stay that the system opened without knowing who is in the
// bed. Whether a person is being asked is told by the alarm: see [panel.unconfirmed].
type doubt struct {
	LastHeld *contracts.LastHeld `json:"last_held,omitempty"`
	// LastChart is that patient's, and applies only once the stays are joined.
	LastChart chart `json:"last_chart,omitzero"`
	// Assumed are the settings that the system chose, so that an operator's edits
	// can be told from them. It is nil once there is no more to learn of the bed's
	// past, or once a person has said who is in it.
	Assumed *contracts.Settings `json:"assumed,omitempty"`
	// HasPast means that the bed is known not to be new.
	HasPast bool `json:"has_past,omitempty"`
	// LearntBelow is above the revision of every status that the bed has learnt from.
	LearntBelow int64 `json:"learnt_below,omitempty"`
}

func (p *panel) unconfirmed() bool { return p.find(contracts.PatientsUnconfirmed) != nil }

func (b *bed) refuseUnconfirmed() *contracts.Refusal {
	return refuse(contracts.Conflict, "it is not certain who is in bed %s; confirm or correct that first", b.Name)
}

// openUnknown begins a stay for whoever may be in the bed.
func (b *bed) openUnknown(c care) {
	b.open(stay{Stay: b.unit.newID(), Admitted: b.unit.wall, Occupied: c.Patient != contracts.Patient{}, care: c})
	b.Reopened, b.Assumed = true, new(c.Settings)
	b.logCare(contracts.Event{Type: contracts.Admitted, Why: "it is not known whether the bed's last stay goes on"})
}

// reopen ends a stay that can no longer be trusted, and opens one in doubt.
func (b *bed) reopen(last contracts.KnownBed, patient contracts.Patient, why string) {
	b.closeStay("", contracts.Event{Type: contracts.Discharged, Why: why})
	b.openUnknown(care{patient, b.completed(last.Settings)})
	b.learn(last, why)
}

// known describes the bed as a record would, under a unit's name.
func (b *bed) known(unit string) contracts.KnownBed {
	return contracts.KnownBed{Unit: unit, Status: b.status()}
}

// learn gives a stay in doubt the limits and the patient's alarms that the bed
// last had, and asks for a person. It ignores a status older than one it has had.
func (b *bed) learn(last contracts.KnownBed, why string) {
	if last.Revision < b.LearntBelow {
		return
	}
	b.LearntBelow, b.Revision = last.Revision+1, max(b.Revision, last.Revision)+1
	b.assume(b.completed(last.Settings))
	b.LastHeld = lastHeld(&last)
	if b.LastHeld != nil && b.LastHeld.Stay == last.Stay {
		b.LastChart = chart{last.Oxygen, last.Target}
	}
	if last.Standby && !b.Standby && !b.HadValues {
		b.standBy(true, "", "the bed was last known to be in standby")
	}
	for _, a := range last.Alarms {
		if a.Condition.Physiological() && !b.Standby {
			b.takeOver(a, "it is the bed's last known alarm")
		}
	}
	b.HasPast = true
	b.ask(why + ". The limits are the last known ones")
}

// lastHeld says whom a status shows in its bed. If that was itself a doubt, it is
// the patient whom the doubt was about.
func lastHeld(s *contracts.KnownBed) *contracts.LastHeld {
	unnamed := s.Patient == contracts.Patient{}
	if unnamed && (s.LastHeld != nil || s.Standby) {
		return s.LastHeld
	}
	return heldBy(s)
}

func heldBy(s *contracts.KnownBed) *contracts.LastHeld {
	return &contracts.LastHeld{Unit: s.Unit, Bed: s.Bed, Stay: s.Stay, Patient: s.Patient, Admitted: s.Admitted}
}

// completed fills in, from the preset, any setting that an older service left out.
func (b *bed) completed(s contracts.Settings) contracts.Settings {
	if s.Validate() == nil && s.NoPulseHigh > 0 {
		return s
	}
	preset, given := cmp.Or(b.unit.presets[s.Preset], b.preset), contracts.Settings{Preset: s.Preset}
	complete, _ := preset.With(edits(given, s)) // or else the preset as it is
	return complete
}

// assume changes the settings that the system chose. What an operator has edited
// stays; if the two do not fit together, everything does.
func (b *bed) assume(settings contracts.Settings) {
	merged, err := settings.With(edits(*b.Assumed, b.Settings))
	if err != nil {
		return
	}
	b.Assumed = &settings
	b.applySettings(merged, "")
}

// edits lists what differs in after, in the form of [contracts.Settings.With],
// which refuses the list if the preset is among it.
func edits(before, after contracts.Settings) map[string]string {
	values := map[string]string{}
	for _, change := range before.Changes(after) {
		values[change.Key] = change.New
	}
	return values
}

// ask raises the alarm that a person must answer.
func (b *bed) ask(why string) {
	b.raiseLatched(contracts.PatientsUnconfirmed, why+"; check who is in the bed, and their limits")
}

// askWithoutLimits is for a bed that has a past of which nothing is known.
func (b *bed) askWithoutLimits(why string) {
	if !b.HasPast {
		b.HasPast = true
		b.ask(why + ". The limits are the configured ones")
	}
}

// endDoubt takes the bed to be as it is shown.
func (b *bed) endDoubt(by, why string) {
	b.doubt = doubt{}
	if a := b.find(contracts.PatientsUnconfirmed); a != nil {
		b.Revision++
		b.end(contracts.AlarmEnded, a, by, why)
	}
}

func (p *panel) confirm(c *contracts.Command) *contracts.Refusal {
	a := p.find(contracts.PatientsUnconfirmed)
	if a == nil {
		return refuse(contracts.Conflict, "there is nothing to confirm; somebody may have done it already")
	}
	const why = "the operator has checked it"
	if p.bed == nil {
		p.end(contracts.AlarmEnded, a, c.By, why)
		p.log(contracts.Event{Type: contracts.Confirmed, By: c.By, Why: "no patient is left unmonitored"})
		return nil
	}
	p.bed.endDoubt(c.By, why)
	p.bed.logCare(contracts.Event{Type: contracts.Confirmed, By: c.By, Why: "the patient and the limits are as shown"})
	return nil
}

func (b *bed) join(c *contracts.Command) *contracts.Refusal {
	held := b.LastHeld
	if held == nil {
		return refuse(contracts.Conflict, "bed %s has no earlier stay to join", b.Name)
	}
	if holder := b.unit.holderOf(held.Stay); holder != nil {
		return refuse(contracts.Conflict, "that patient is in bed %s; say who is in bed %s instead", holder.Name, b.Name)
	}
	b.joinStay(held, c.By, "the operator says that the patient is the same")
	b.Occupied = true
	b.endDoubt(c.By, "the operator has checked it")
	return nil
}

// joinStay makes the present stay a part of an earlier one, whose id it takes if
// that has one. A name that the present stay has is a correction of the earlier.
func (b *bed) joinStay(earlier *contracts.LastHeld, by, why string) {
	here, correction := b.unit.config.Name, b.Patient
	changes := []contracts.Change{
		{Key: "stay", New: b.Stay}, {Key: "unit", Old: earlier.Unit, New: here}, {Key: "bed", Old: earlier.Bed, New: b.Name},
	}
	if earlier.Stay != "" {
		changes = []contracts.Change{{Key: "stay", Old: b.Stay, New: earlier.Stay}}
		b.Stay, b.Joined = earlier.Stay, b.Stay
	}
	b.Patient, b.Admitted = earlier.Patient, cmp.Or(earlier.Admitted, b.Admitted)
	b.chart = b.completedBy(b.LastChart)
	b.Revision++
	b.logCare(contracts.Event{
		Type: contracts.Joined, By: by, Changes: changes,
		Why: fmt.Sprintf("%s; the stay from bed %s of %s goes on", why, earlier.Bed, earlier.Unit),
	})
	if correction != (contracts.Patient{}) {
		b.identify(correction, by)
	}
}
