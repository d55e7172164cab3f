package alarms

import (
	"slices"
	"strings"
	"time"

	"plethora/contracts"
	"plethora/internal/timing"
)

const (
	// A unit starts after [timing.LoadState] whatever is known by then. With a saved
	// state in hand it waits only recordPatience for the record to contradict it.
	recordPatience = time.Second
	// silencePatience is how long a bed passes for new when the store or the record
	// has nothing on it and the other does not answer.
	silencePatience = 15 * time.Second
	// otherStateKept leaves a unit that starts at the same time the chance to find
	// an unconfigured unit's state too.
	otherStateKept = 10 * time.Second

	whyLost    = "the saved state of the beds is missing"
	whyDamaged = "the saved state of the beds is damaged"
	whyUnread  = "the saved state of the beds cannot be read"
	whyPutBack = "this bed has been in use before, and the saved state does not have it"
	whyOld     = "the saved state of this bed is older than its last change"
)

// recovery is what a keeper knows of its unit's past. There are three sources: the
// store, the records, and the statuses that another instance broadcast. The unit
// starts without those that are slow, and weighs them when they come.
type recovery struct {
	// began is when the keeper was made, and startedAt when the unit started, by its clock.
	began, startedAt time.Duration
	// These say who has answered. A Load that failed has still brought the marks.
	marksRead, loaded, recordAnswered, hospitalAnswered bool
	// state is the unit's own if it could be read, and damaged says that it could not.
	state    *saved
	damaged  bool
	ran, off time.Duration
	loadedAt time.Duration
	// others are the states of units that are not configured, until they are weighed.
	others []*saved
	// obsolete names the units whose states are to be deleted.
	obsolete []string
	// evidence has the statuses from the records and the other instance.
	evidence []contracts.KnownBed
	// recordLost means that the record was begun anew.
	recordLost bool
	// weighed means that every source has answered once.
	weighed bool
}

func (k *Keeper) nextForRecord() *Job {
	if k.recordAnswered {
		return nil
	}
	return &Job{Kind: AskRecord}
}

func (k *Keeper) nextForHospital() *Job {
	if k.hospitalAnswered || !slices.ContainsFunc(k.beds, func(b *bed) bool { return b.Assumed != nil }) {
		return nil
	}
	return &Job{Kind: AskHospital}
}

func (k *Keeper) mayStart() bool {
	waited := k.now.Elapsed - k.began
	return k.loaded && k.recordAnswered || k.state != nil && waited >= recordPatience || waited >= timing.LoadState
}

func (k *Keeper) takeLoaded(result *Result) {
	if !k.marksRead {
		k.marksRead, k.found = true, without(result.Marks, k.marked)
	}
	if result.Err != nil {
		return
	}
	k.loaded, k.loadedAt = true, k.now.Elapsed
	if own := result.Own; own != nil {
		k.state, _ = k.load(own) // a damaged one is an alarm at every bed
		k.base, k.damaged, k.ran, k.off = *own, k.state == nil, own.Ran, own.Off
		if own.Unit != k.config.Name {
			k.obsolete = append(k.obsolete, own.Unit)
		}
	}
	for _, other := range result.Others {
		s, err := k.load(&other)
		if k.config.Trial || err == nil && s.Trial {
			continue // a trial is no ward under another name
		}
		k.obsolete = append(k.obsolete, other.Unit)
		if err == nil {
			k.others = append(k.others, s)
		}
	}
	if k.started {
		k.mergeState()
		k.weighAll(true)
	}
}

func (k *Keeper) obsoleteStates() []string {
	ownName := k.state != nil && k.state.Unit == k.config.Name
	if ownName && k.now.Elapsed-k.loadedAt < otherStateKept {
		return nil
	}
	return k.obsolete
}

func (k *Keeper) takeEvidence(known contracts.LastKnown) {
	k.evidence = append(k.evidence, known.Beds...)
	k.recordLost = k.recordLost || known.Incomplete
	if k.started {
		k.weighAll(true)
	}
}

// start begins monitoring with what is known by now.
func (k *Keeper) start() {
	if k.state == nil {
		k.advance(k.now)
	} else {
		k.restoreState()
	}
	k.startedAt = k.clock
	k.weighAll(false)
	k.Tick(k.now)
}

func (k *Keeper) restoreState() {
	outdated := map[*contracts.KnownBed]bool{}
	for _, b := range k.state.Beds {
		b.asSaved = new(b.known(k.state.Unit))
		outdated[b.asSaved] = k.outdatedByMark(b)
		k.maybeStored = append(k.maybeStored, b.versionMark())
	}
	off := k.off
	if off >= 0 {
		off += k.now.Elapsed - k.loadedAt
	}
	k.restore(k.now, k.state, k.ran, off)
	for _, b := range k.beds {
		if b.asSaved != nil && (k.markedByName(b) || outdated[b.asSaved]) {
			b.reopen(*b.asSaved, contracts.Patient{}, whyOld)
		}
	}
}

func (k *Keeper) outdatedByMark(saved *bed) bool {
	return k.claimMarks(saved.versionMark(), nameMark(k.state.Unit, saved.Name))
}

// markedByName says whether the bed has run, under its present name, without its saved state.
func (k *Keeper) markedByName(b *bed) bool { return k.claimMarks(nameMark(k.config.Name, b.Name)) }

// open gives a stay to a bed that has none in the saved state. It is the
// configuration's only if everything says that the bed is new.
func (k *Keeper) open(b *bed) {
	k.maybeStored = append(k.maybeStored, nameMark(k.config.Name, b.Name))
	_, known := k.latest(b, anyStay)
	why := k.pastOf(b)
	if k.config.Trial && k.state != nil {
		b.openFirst(stay{Stay: k.newID()}) // whether or not that recording has been played before
		return
	}
	if !known && why == "" && k.loaded && k.recordAnswered && len(k.others) == 0 {
		b.openFirst(stay{Stay: k.newID()})
		b.Assumed = new(b.Settings) // the hospital may know better
		return
	}
	b.openUnknown(care{Settings: b.Configured.Settings})
	if !known && why != "" {
		b.askWithoutLimits(why)
	}
}

// Reconfigure is [Unit.Reconfigure]. A bed that is added may have been here
// before, so the records are asked again.
func (k *Keeper) Reconfigure(now Now, config Config) error {
	k.now = now
	answered, before := k.recordAnswered, k.Statuses(now)[1:]
	k.recordAnswered = false
	if err := k.Unit.Reconfigure(now, config); err != nil {
		k.recordAnswered = answered
		return err
	}
	for _, s := range before {
		if k.named[s.Bed] == nil {
			k.evidence = append(k.evidence, contracts.KnownBed{Unit: config.Name, Status: s})
		}
	}
	k.weighAll(true)
	return nil
}

// latest returns the latest status that another source has of a bed, among some stays.
func (k *Keeper) latest(b *bed, among func(stay string) bool) (latest contracts.KnownBed, known bool) {
	for _, e := range k.evidence {
		if (e.Bed == b.Name || e.Bed == b.was && b.was != "") && among(e.Stay) && (!known || e.Revision > latest.Revision) {
			latest, known = e, true
		}
	}
	return latest, known
}

func anyStay(string) bool { return true }

func (b *bed) otherStay(stay string) bool { return stay != b.Stay }

// pastOf says why a bed that no source has a status of is not new, or nothing if it may be.
func (k *Keeper) pastOf(b *bed) string {
	switch {
	case k.markedByName(b):
		return whyOld
	case slices.Contains(k.removed, b.Name):
		return whyPutBack
	case k.weighed, k.state != nil && (b.asSaved == nil || b.First):
		return "" // the unit has a past, and the bed has been added to it
	case k.damaged:
		return whyDamaged
	case k.recordLost, slices.ContainsFunc(k.evidence, k.fromEarlierRun):
		return k.whyUnknown()
	}
	return ""
}

func (k *Keeper) fromEarlierRun(e contracts.KnownBed) bool {
	return e.Bed != "" && !strings.HasPrefix(e.Stay, k.config.Run) && k.holderOf(e.Stay) == nil
}

func (k *Keeper) whyUnknown() string {
	switch {
	case !k.loaded:
		return whyUnread
	case k.damaged:
		return whyDamaged
	case k.state != nil:
		return whyPutBack
	}
	return whyLost
}

// weighAll holds every bed against all that is known. running says that the unit
// has been broadcasting, so that some of the evidence may be its own.
func (k *Keeper) weighAll(running bool) {
	for _, other := range k.others {
		k.drop(other.Beds, other.Unit, slices.DeleteFunc(slices.Clone(k.beds), func(b *bed) bool { return b.Assumed == nil || k.state != nil }))
	}
	k.others = nil
	for _, b := range k.beds {
		k.weigh(b, running)
	}
	if k.loaded {
		k.found = nil
	}
}

func (k *Keeper) weigh(b *bed, running bool) {
	if other, known := k.latest(b, b.otherStay); known && b.Assumed != nil {
		if holder := k.holderOf(other.Stay); holder != nil {
			b.askWithoutLimits("the last patient of a bed with this name is in bed " + holder.Name)
		} else {
			b.learn(other, k.whyUnknown())
		}
	} else if why := k.pastOf(b); why != "" && b.Assumed != nil {
		b.askWithoutLimits(why)
	}
	latest, known := k.latest(b, anyStay)
	switch {
	case !known, running && (latest.Stay == b.Stay || b.Joined != "" && latest.Stay == b.Joined) && latest.Revision <= b.Revision:
	case b.asSaved != nil && latest.Revision >= b.LearntBelow && contradicts(&latest.Status, &b.asSaved.Status):
		b.reopen(latest, contracts.Patient{}, whyOld)
	case latest.Stay != b.Stay && latest.Revision >= b.Revision:
		// A person has said who is here. No later start may take the other stay for the newer.
		b.Revision = latest.Revision + 1
		k.version++
	}
}

// contradicts says whether a status shows that a saved one is not the bed's last.
func contradicts(s, saved *contracts.Status) bool {
	if s.Revision != saved.Revision {
		return s.Revision > saved.Revision
	}
	sameLevel := func(a, b limit) bool { return a.level == b.level }
	limits, savedLimits := limitsOf(&s.Settings), limitsOf(&saved.Settings)
	return s.Stay != saved.Stay || s.Patient.ID != saved.Patient.ID || !slices.EqualFunc(limits[:], savedLimits[:], sameLevel)
}

// reviewDoubts acts on what the sources have not said.
func (k *Keeper) reviewDoubts() {
	answered := k.loaded && k.recordAnswered
	k.weighed = k.weighed || answered && k.hospitalAnswered
	for _, b := range k.beds {
		if answered {
			b.asSaved = nil
		}
		if b.Assumed == nil {
			continue
		}
		switch {
		case b.HasPast || b.First:
		case answered:
			b.becomeFirst()
		case !b.unconfirmed() && (!k.loaded && !k.recordAnswered || k.clock-b.Arrived >= silencePatience):
			b.ask("it cannot be told yet whether this bed has been in use. The limits are the configured ones")
		}
		if answered && k.hospitalAnswered {
			b.Assumed = nil
			k.version++
		}
	}
}

// becomeFirst is for a bed that has turned out to be new.
func (b *bed) becomeFirst() {
	assumed := b.Assumed
	b.identify(b.Configured.Patient, byConfiguration)
	b.endDoubt("", "the bed has turned out to be new")
	b.First, b.Assumed = true, assumed
	b.unit.version++
}
