package alarms

import (
	"cmp"
	"fmt"
	"reflect"
	"slices"
	"time"

	"plethora/contracts"
	"plethora/internal/timing"
)

const (
	// rivalPeriod replaces [rewritePeriod] while another instance may be handing over.
	rivalPeriod = 2 * time.Second
	// clockSlack is how far two estimates of one unit's clock may differ.
	clockSlack = 5 * time.Second

	whySplit       = "the unit ran in two places while the bus was split"
	whyBothChanged = whySplit + ", and both changed this bed. The log has both changes"
)

// notPlace names the fields of a bed that are not merged as the bed's own.
var notPlace = []string{"Name", "Revision", "Configured", "stay", "panel", "watch"}

// split is for a unit that two instances have run at once, on two sides of a split bus.
// Whichever saves second finds the other's state in the store, and merges it into its own.
type split struct {
	// base is the last state that this keeper has read or stored, from which any other's
	// descends. baseShift turns its moments into this unit's.
	base      SavedState
	baseShift time.Duration
	// overheard takes the place of base in a unit that had to start without the store.
	overheard []contracts.Status
	// apart means that the unit has run on a bus without being able to store its state.
	apart bool
	// leaving means that another instance goes on with the unit.
	leaving    bool
	rivalUntil time.Duration
}

// Rival says that another instance has been heard to run the unit too.
func (k *Keeper) Rival(now Now) { k.rivalUntil = now.Elapsed + timing.HandOver }

// savePeriod is how long an unchanged state may go unsaved. Only a save finds another's.
func (k *Keeper) savePeriod() time.Duration {
	if k.now.Elapsed < k.rivalUntil {
		return rivalPeriod
	}
	return rewritePeriod
}

// HandOver follows [Keeper.Stop] where the process goes on. It returns the next job
// that brings into the store what only this keeper knows, or nil if there is no such thing.
func (k *Keeper) HandOver(now Now) *Job {
	k.now = now
	switch {
	case !k.started:
		return nil
	case !k.apart:
		return k.changeMarks()
	case !k.loaded:
		return &Job{Kind: Load}
	}
	return k.save()
}

// sides are a unit's beds as they last were in common, and as each side has left them.
type sides struct{ base, ours, theirs []*bed }

func bedNamed(beds []*bed, name string) *bed {
	return firstBed(beds, func(b *bed) bool { return b.Name == name })
}

func bedWithStay(beds []*bed, stay string) *bed {
	return firstBed(beds, func(b *bed) bool { return b.id() == stay })
}

func firstBed(beds []*bed, wanted func(*bed) bool) *bed {
	if i := slices.IndexFunc(beds, wanted); i >= 0 {
		return beds[i]
	}
	return nil
}

// shiftFrom turns the moments of a state that was saved so long ago into this unit's.
func (k *Keeper) shiftFrom(s *saved, ago time.Duration) time.Duration {
	if shift := k.clock - (s.Clock + ago); shift.Abs() > clockSlack {
		return shift
	}
	return 0
}

// mergeRival takes what another instance has changed since the base.
func (k *Keeper) mergeRival(state *SavedState) {
	theirs, err := k.load(state)
	if err != nil {
		return // the next save replaces it
	}
	base, err := k.load(&k.base)
	if err != nil {
		base = &saved{System: &panel{}}
	}
	shiftMoments(reflect.ValueOf(base), k.baseShift)
	k.base, k.baseShift = *state, k.shiftFrom(theirs, state.Ran+max(state.Off, 0))
	shiftMoments(reflect.ValueOf(theirs), k.baseShift)

	s := sides{base: base.Beds, theirs: theirs.Beds}
	for _, b := range k.beds {
		s.ours = append(s.ours, new(*b))
	}
	for _, t := range s.theirs {
		k.maybeStored = append(k.maybeStored, t.versionMark())
		if b := k.named[t.Name]; b != nil {
			b.mergePlace(cmp.Or(bedNamed(s.base, t.Name), &bed{}), t)
		}
	}
	for _, b := range k.beds {
		s.mergeStayIn(b)
	}
	for _, t := range s.theirs {
		var to *panel
		if b := k.holderOf(t.id()); b != nil {
			to = &b.panel
		}
		k.mergeAlarms(cmp.Or(bedNamed(s.base, t.Name), &bed{}).Alarms, to, &t.panel)
	}
	theirs.System.unit = k.Unit
	k.mergeAlarms(base.System.Alarms, &k.system.panel, theirs.System)
	k.questionStays(s)
	k.untold = mergeList(reflect.ValueOf(base.Untold), reflect.ValueOf(k.untold), reflect.ValueOf(theirs.Untold)).Interface().([]*untold)
	k.paging.mergeShifts(base.Paging.Shifts, theirs.Paging.Shifts)

	for _, id := range without(theirs.Commands, slices.Concat(base.Commands, k.recentCommands)) {
		k.recentCommands = append(k.recentCommands, id)
		if digest, known := theirs.Digests[id]; known {
			k.commandDigests[id] = digest
		}
	}
	k.version++
}

// mergePlace decides whose stay is in the bed, and takes the other side's changes to the bed itself.
func (b *bed) mergePlace(base, theirs *bed) {
	if theirs.Revision != base.Revision {
		b.Revision = max(b.Revision, theirs.Revision) + 1
	}
	switch {
	case theirs.id() == b.id():
		b.followStandby(base.Standby, theirs.Standby)
		if base.unconfirmed() && !theirs.unconfirmed() {
			b.endDoubt("", "it was answered on the other side of the split bus")
		}
		mergeFields(base, b, theirs, notPlace...)
	case theirs.id() == base.id(): // only this side has changed the patient
	case b.id() == base.id(), b.empty():
		b.adopt(theirs)
	case theirs.empty(), b.Patient == theirs.Patient && b.Settings == theirs.Settings:
	default:
		b.reopen(theirs.known(b.unit.config.Name), contracts.Patient{}, whySplit+", and each put another stay in this bed")
	}
}

// followStandby makes a change of mode that the other side has made, and this one has not.
func (b *bed) followStandby(base, theirs bool) {
	const why = "it was done on the other side of the split bus"
	switch {
	case theirs == base, theirs == b.Standby:
	case theirs:
		b.standBy(b.probeAway(), "", why)
	default:
		b.resume("", why)
	}
}

// adopt takes the stay that the other side has put in the bed. That side has logged it.
func (b *bed) adopt(theirs *bed) {
	for _, a := range slices.Clone(b.Alarms) {
		if !hasAlarm(theirs.Alarms, a.ID) {
			b.end(contracts.AlarmEnded, a, "", "the bed's stay was changed on the other side of the split bus")
		}
	}
	b.endPause("", "the bed has another stay")
	b.open(theirs.stay)
	mergeFields(new(*b), b, theirs, notPlace...)
}

// mergeStayIn gives the bed's stay the edits of both sides, in whichever bed each had it.
func (s sides) mergeStayIn(b *bed) {
	base, ours, theirs := bedWithStay(s.base, b.id()), bedWithStay(s.ours, b.id()), bedWithStay(s.theirs, b.id())
	switch {
	case ours != nil && theirs != nil:
		b.mergeStay(cmp.Or(base, &bed{}).stay, ours.stay, theirs.stay)
	case base != nil && b.Name != base.Name:
		b.ask(whySplit + ". One moved this patient, and the other ended their stay")
	}
}

// mergeStay asks a person if the sides' edits cannot both be in force.
func (b *bed) mergeStay(base, ours, theirs stay) {
	merged := ours
	conflicts := mergeFields(&base, &merged, &theirs)
	if merged.validate() != nil { // the limits do not fit together
		merged.Settings, conflicts = ours.Settings, append(conflicts, "Settings")
	}
	settings, patient := merged.Settings, merged.Patient
	merged.Settings, merged.Patient = b.Settings, b.Patient // which are changed below, with their events
	b.stay = merged
	b.identify(patient, "")
	b.applySettings(settings, "")
	if conflicts == nil {
		return
	}
	why := whyBothChanged
	theirEdits := edits(base.Settings, theirs.Settings)
	for _, c := range settings.Changes(theirs.Settings) {
		if theirEdits[c.Key] != "" {
			why += fmt.Sprintf("; %s is %s, and was also set to %s", c.Key, c.Old, c.New)
		}
	}
	b.ask(why)
}

// questionStays asks about a stay that has come to be in two beds, and about one that
// was edited on one side while the other ended it.
func (k *Keeper) questionStays(s sides) {
	for _, base := range s.base {
		kept := cmp.Or(bedWithStay(s.ours, base.id()), bedWithStay(s.theirs, base.id()))
		if b := k.named[base.Name]; b != nil && kept != nil && kept.Revision != base.Revision && k.holderOf(base.id()) == nil && b.Joined != base.id() {
			b.ask(whySplit + ". One ended this bed's last stay, and the other edited it; the log has the edit")
		}
	}
	doubled := slices.DeleteFunc(slices.Clone(k.beds), func(b *bed) bool {
		return firstBed(k.beds, func(other *bed) bool { return other != b && other.id() == b.id() }) == nil
	})
	for _, b := range doubled {
		b.reopen(b.known(k.config.Name), contracts.Patient{}, whySplit+", and each moved this patient to another bed")
	}
}

// mergeAlarms goes on with the other side's new alarms that are about the patient or wait
// for a person, and ends the rest. ours is nil for a stay that has ended.
func (k *Keeper) mergeAlarms(base []*alarm, ours, theirs *panel) {
	for _, a := range slices.Clone(theirs.Alarms) {
		watched := ours != nil && ours.bed != nil && !ours.bed.Standby
		switch {
		case hasAlarm(base, a.ID), ours != nil && hasAlarm(ours.Alarms, a.ID):
		case ours != nil && ours.find(a.Condition) == nil && (a.Condition.Physiological() && watched || !a.Condition.Physiological() && a.Latched):
			a.inactivation, a.Acknowledged, a.Audible = inactivation{}, false, true // the staff on this side have not heard it
			ours.Alarms = append(ours.Alarms, a)
		case !k.leaving:
			theirs.end(contracts.AlarmEnded, a, "", "the split bus is whole again")
		}
	}
}

func hasAlarm(alarms []*alarm, id string) bool {
	return slices.ContainsFunc(alarms, func(a *alarm) bool { return a.ID == id })
}

// changedElsewhere is for a unit that started without the store. It returns the status
// that it overheard for a bed, if the store shows that another instance has gone on from there.
func (k *Keeper) changedElsewhere(saved *bed) *contracts.Status {
	i := slices.IndexFunc(k.overheard, func(s contracts.Status) bool { return s.Bed == saved.Name && s.Revision < saved.Revision })
	if i < 0 {
		return nil
	}
	return &k.overheard[i]
}

// mergeLate takes what the store has of a bed's stay beyond that which a status tells,
// and the edits that have been made elsewhere since heard, if there are any.
func (b *bed) mergeLate(saved *bed, heard *contracts.Status, shift time.Duration) {
	if b.id() != saved.id() {
		if heard != nil && (!b.empty() || !saved.empty()) {
			b.ask(whyBothChanged)
		}
		return
	}
	shiftMoments(reflect.ValueOf(&saved.stay), shift)
	mergeFields(&stay{}, &b.stay, &saved.stay, "care")
	if heard != nil {
		base, theirs := b.stay, b.stay
		base.care, theirs.care = care{heard.Patient, b.completed(heard.Settings)}, saved.care
		b.mergeStay(base, b.stay, theirs)
		b.followStandby(heard.Standby, saved.Standby)
	}
}
