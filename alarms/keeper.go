package alarms

import (
	"encoding/json"
	"slices"
	"time"

	"plethora/contracts"
)

const (
	// alivePeriod is how closely the start of an interruption is known.
	alivePeriod = 3 * time.Second
	// rewritePeriod brings back a state that the store has lost.
	rewritePeriod = time.Minute
	// storeGrace is how long the store may fail before that is an alarm.
	storeGrace = 5 * time.Second
	// A job that failed is tried again after retrySoon while the unit waits to start,
	// and after retryLater once it runs.
	retrySoon, retryLater = 100 * time.Millisecond, 500 * time.Millisecond
)

// Keeper runs a [Unit] whose state outlives it. It decides who is in each bed when
// that state is missing, old, unsaved or unreadable, and when a command may be
// answered. Like the unit it does no I/O: it hands out jobs. Its caller:
//
//   - does each job that [Keeper.Jobs] returns, and gives the result to [Keeper.Done];
//   - calls [Keeper.Jobs] after every other call, and several times a second;
//   - uses the unit only once [Keeper.Started], and never its Save or Restore;
//   - gives it commands through [Keeper.Submit].
type Keeper struct {
	*Unit
	// OnPanic, if set, is told of a panic at one bed, which the unit has survived.
	OnPanic func(bed string, cause any)

	now Now
	// One job at a time is under way for each of these.
	store, disk, record, hospital lane
	recovery
	marks
	split
	// savedVersion is the unit's version in the store, as it was at savedAt. It
	// counts only if stored; after a failure it is not known what the store holds.
	stored           bool
	savedVersion     uint64
	savedAt, aliveAt time.Duration
	// offline means that the store's last failure was that of the whole bus.
	offline   bool
	waiting   []waitingReply
	stopSteps int
}

// JobKind says what a [Job] asks for.
type JobKind int

// The kinds of job.
const (
	// Load reads the saved states and the marks.
	Load JobKind = iota
	// Save stores Data as the state, and then deletes the states of the units in Remove.
	Save
	// KeepAlive stores Ran and Data, the timers, beside the state that was last saved.
	KeepAlive
	// Mark sets the marks in Add and clears those in Remove. A mark is a name, kept
	// where it can be set even on a full disk.
	Mark
	// AskRecord and AskHospital ask this site's record, or the hospital's, who was in the beds.
	AskRecord
	AskHospital
)

// Job is I/O that a [Keeper] needs.
type Job struct {
	Kind        JobKind
	Data        []byte
	Ran         time.Duration
	Add, Remove []string

	began   time.Duration
	version uint64
	// versions has the mark of each bed as a Save has it.
	versions []string
}

// Result is how a [Job] went.
type Result struct {
	Err error
	// Offline says that the bus was out of reach, which has an alarm of its own.
	Offline bool
	// Own and Others answer a Load. Own is the state saved under the unit's name or
	// else its former name, or nil. Others are those of units that are not configured.
	//
	// A Save that has found a later state, from another instance, stores nothing and
	// returns that as Own. The keeper merges it, and saves again.
	Own    *SavedState
	Others []SavedState
	// Marks answer a Load too, even one that failed.
	Marks []string
	// Known answers AskRecord and AskHospital.
	Known contracts.LastKnown
}

// SavedState is what the store holds for a unit.
type SavedState struct {
	Unit string
	Data []byte
	// Ran and Timers are those of the last KeepAlive since the save, if any.
	Ran    time.Duration
	Timers []byte
	// Off is the time since either, or negative if the clock went back.
	Off time.Duration
}

// lane lets one job be under way, and spaces out those that fail.
type lane struct {
	busy, failing                 bool
	began, failingSince, failedAt time.Duration
}

func (l *lane) done(now time.Duration, err error) {
	if err != nil && !l.failing {
		l.failingSince = now
	}
	l.busy, l.failing, l.failedAt = false, err != nil, now
}

// NewKeeper returns a keeper whose unit starts as soon as enough is known of its
// past. overheard are the last statuses that were broadcast for the unit, if any.
// hospital says that the unit is remote, so that a second record may know it.
func NewKeeper(now Now, config Config, overheard []contracts.Status, hospital bool) (*Keeper, error) {
	u, err := New(config)
	if err != nil {
		return nil, err
	}
	k := &Keeper{Unit: u, now: now}
	u.keeper = k
	k.began, k.hospitalAnswered, k.overheard = now.Elapsed, !hospital, overheard
	for _, s := range overheard {
		k.evidence = append(k.evidence, contracts.KnownBed{Unit: config.Name, Status: s})
	}
	return k, nil
}

// Started says whether the unit runs.
func (k *Keeper) Started() bool { return k.started }

// Jobs lets time pass, and returns the jobs that are to begin.
func (k *Keeper) Jobs(now Now) (jobs []Job) {
	k.now = now
	if k.started {
		k.advance(now)
	} else if k.mayStart() {
		k.start()
	}
	if k.started {
		k.reviewDoubts()
		k.reportStore()
		k.answerWaiting()
	}
	retry := retrySoon
	if k.started {
		retry = retryLater
	}
	offer := func(l *lane, next func() *Job) {
		if l.busy || l.failing && now.Elapsed-l.failedAt < retry {
			return
		}
		if job := next(); job != nil {
			job.began, l.began, l.busy = now.Elapsed, now.Elapsed, true
			jobs = append(jobs, *job)
		}
	}
	offer(&k.store, k.nextForStore)
	offer(&k.disk, k.nextMark)
	offer(&k.record, k.nextForRecord)
	offer(&k.hospital, k.nextForHospital)
	return jobs
}

// Stop returns the next of the jobs that leave the state, or else the marks, for
// whoever comes next. Call it once no job is under way, and until it returns nil.
func (k *Keeper) Stop(now Now) *Job {
	k.now, k.leaving = now, true
	k.stopSteps++
	switch {
	case !k.started || k.stopSteps > 2:
		return nil
	case k.stopSteps == 1 && k.loaded && !k.store.failing:
		return k.save()
	}
	return k.changeMarks()
}

func (k *Keeper) nextForStore() *Job {
	now := k.now.Elapsed
	switch {
	case !k.loaded:
		return &Job{Kind: Load}
	case !k.started:
		return nil
	case !k.stored || k.version != k.savedVersion || now-k.savedAt >= k.savePeriod():
		return k.save()
	case now-k.aliveAt >= alivePeriod:
		timers, _ := json.Marshal(k.timers()) // as for a save
		return &Job{Kind: KeepAlive, Data: timers, Ran: now - k.savedAt}
	}
	return nil
}

func (k *Keeper) save() *Job {
	// Only a time past the year 9999 fails. The next start then finds the state damaged.
	data, _ := k.Save(k.now)
	job := &Job{Kind: Save, Data: data, Remove: k.obsoleteStates(), version: k.version, versions: k.presentVersions()}
	k.maybeStored = append(k.maybeStored, without(job.versions, k.maybeStored)...)
	return job
}

// Done takes the result of a job.
func (k *Keeper) Done(now Now, job Job, result Result) {
	k.now = now
	if k.started {
		k.advance(now)
	}
	switch job.Kind {
	case Load, Save, KeepAlive:
		k.store.done(now.Elapsed, result.Err)
		k.storeDone(&job, &result)
	case Mark:
		k.disk.done(now.Elapsed, result.Err)
		if result.Err == nil {
			k.marked = append(without(k.marked, job.Remove), job.Add...)
		}
	case AskRecord:
		k.record.done(now.Elapsed, result.Err)
		if result.Err == nil {
			k.recordAnswered = true
			k.takeEvidence(result.Known)
		}
	case AskHospital:
		k.hospital.done(now.Elapsed, result.Err)
		if result.Err == nil {
			k.hospitalAnswered = true
			k.takeEvidence(contracts.LastKnown{Beds: result.Known.Beds})
		}
	}
}

func (k *Keeper) storeDone(job *Job, result *Result) {
	k.offline = result.Offline
	k.apart = k.apart || result.Err != nil && !result.Offline
	switch {
	case job.Kind == Load:
		k.takeLoaded(result)
	case result.Err != nil:
		k.stored = false
	case job.Kind == Save && result.Own != nil:
		k.stored, k.apart = false, true
		k.mergeRival(result.Own)
	case job.Kind == Save:
		k.base, k.baseShift, k.apart = SavedState{Data: job.Data}, 0, false
		k.stored, k.savedVersion, k.savedAt, k.aliveAt = true, job.version, job.began, job.began
		k.maybeStored, k.obsolete = job.versions, without(k.obsolete, job.Remove)
	default:
		k.aliveAt = job.began
	}
}

// reportStore tells the unit of a failing store, as a service's heartbeat would.
func (k *Keeper) reportStore() {
	why := ""
	switch {
	case !k.loaded:
		why = "the saved settings and patients cannot be read, and changes cannot be saved; check the bus's disk"
	case k.store.failing && k.now.Elapsed-k.store.failingSince >= storeGrace && !k.offline:
		why = "settings and alarms cannot be saved, so a restart would lose changes; check the bus's disk"
	}
	s := &k.system
	s.reports = slices.DeleteFunc(s.reports, func(r report) bool { return r.service == "store" })
	if why != "" {
		s.reports = append(s.reports, report{service: "store", at: k.clock, faults: []contracts.Fault{{Condition: contracts.RecordingFailing, Why: why}}})
	}
}

// without returns the names that are not among others.
func without(names, others []string) []string {
	return slices.DeleteFunc(slices.Clone(names), func(name string) bool { return slices.Contains(others, name) })
}
