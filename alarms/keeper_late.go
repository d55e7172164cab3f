package alarms

import (
	"slices"
	"time"

	"plethora/contracts"
	"plethora/internal/timing"
)

// mergeState takes a saved state that could be read only after the unit had
// started. Nothing that has happened since is undone.
func (k *Keeper) mergeState() {
	s := k.state
	if s == nil {
		return
	}
	// shift turns a saved time into one of the unit's clock.
	shift := k.clock - (s.Clock + k.ran + max(k.off, 0))
	k.baseShift = shift
	off := k.off
	if off >= 0 {
		off = max(off-(k.now.Elapsed-k.began-timing.LoadState), 0)
	}
	k.tellOfCut(off)
	for _, a := range s.System.Alarms {
		if a.Latched && k.system.find(a.Condition) == nil {
			k.system.raiseLatched(a.Condition, a.Why)
		}
	}
	k.removed = append(s.Removed, k.removed...)
	pairs, dropped := k.match(s.Beds)
	k.paging.mergeLateShifts(&s.Paging, pairs, shift)
	added := slices.DeleteFunc(slices.Clone(k.beds), func(b *bed) bool {
		return b.Assumed == nil || slices.ContainsFunc(pairs, func(p bedPair) bool { return p.now == b })
	})
	for _, pair := range pairs {
		k.mergeBed(pair.now, pair.before, shift)
	}
	k.drop(dropped, s.Unit, added)
}

func (k *Keeper) mergeBed(b, saved *bed, shift time.Duration) {
	last := saved.known(k.state.Unit)
	latest, known := k.latest(b, b.otherStay)
	outdated := k.outdatedByMark(saved) || k.markedByName(b) || known && contradicts(&latest.Status, &last.Status)
	heard := k.changedElsewhere(saved)
	if b.Assumed == nil { // a person has said who is in the bed
		b.Revision = max(b.Revision, last.Revision+1)
		b.mergeLate(saved, heard, shift)
		return
	}
	if saved.namesAnother(saved.Configured.Patient, b.Configured.Patient) {
		b.learn(last, "the configuration names another patient")
		return
	}
	// A bed that a reload has added was not monitored meanwhile.
	if outdated || b.Arrived > k.startedAt || k.holderOf(saved.id()) != nil {
		b.learn(last, whyOld)
		return
	}
	// What was measured or set here may be the earlier patient's.
	if heard != nil && heard.Stay != saved.Stay && (b.hasPatient() || b.Settings != *b.Assumed || b.Standby != heard.Standby) {
		b.learn(last, whySplit+", and the other changed this bed's stay")
		return
	}
	b.LearntBelow = 0
	b.learn(last, "the saved state was read late")
	b.continueStay(saved, last, shift)
	b.mergeLate(saved, nil, shift)
	if heard != nil {
		b.followStandby(heard.Standby, saved.Standby)
	}
}

// continueStay ends a doubt as a restart with the saved state would have. The alarm
// stays if limits from before and since have been mixed, which nobody has seen yet.
func (b *bed) continueStay(saved *bed, last contracts.KnownBed, shift time.Duration) {
	mixed := b.Settings != saved.Settings
	b.joinStay(heldBy(&last), "", "the saved state can be read again")
	b.Occupied, b.HadValues = saved.Occupied, b.HadValues || saved.HadValues
	b.First, b.Reopened, b.Arrived = saved.First, saved.Reopened, saved.Arrived+shift
	if saved.ProbePlaced {
		b.ProbePlaced, b.SiteSince = true, saved.SiteSince+shift
	}
	switch a := saved.find(contracts.PatientsUnconfirmed); {
	case a != nil:
		b.raiseLatched(a.Condition, a.Why)
	case mixed:
		b.ask("the saved limits are back, with the changes made meanwhile")
	default:
		b.endDoubt("", "the saved state has confirmed the patient and the limits")
	}
	b.doubt, b.asSaved = saved.doubt, &last
	configured := b.Configured
	b.Configured = saved.Configured
	b.reconfigure(configured)
}
