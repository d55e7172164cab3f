package alarms

import (
	"fmt"
	"slices"
	"time"

	"plethora/contracts"
	"plethora/internal/timing"
)

const (
	// A change that has not been saved after markAfter is marked.
	markAfter = 250 * time.Millisecond
	// quietWait replaces [timing.SaveWait] for a command that only silences, which
	// a nurse expects to be answered at once.
	quietWait = 300 * time.Millisecond
)

// marks tell the next start that a bed's saved state is out of date, when the
// store cannot be written. A mark names the version that is out of date, so one
// that is left behind after a later save means nothing.
type marks struct {
	// maybeStored has a mark for each version of a bed that the store may hold.
	maybeStored []string
	// marked are those of the unit's marks that are set, and found all that were
	// set, by any unit, before it started. Those count until the state has been weighed.
	marked, found []string
}

// versionMark names a bed's stay at one revision.
func (b *bed) versionMark() string { return digest(fmt.Sprint(b.id(), "\n", b.Revision)) }

// nameMark stands for whatever the store holds, or lacks, under a bed's name.
func nameMark(unit, bed string) string { return digest(unit + "\n\n" + bed) }

func (k *Keeper) presentVersions() []string {
	versions := make([]string, len(k.beds))
	for i, b := range k.beds {
		versions[i] = b.versionMark()
	}
	return versions
}

// claimMarks says whether any of these marks was found, and takes on clearing them.
func (k *Keeper) claimMarks(marks ...string) (found bool) {
	for _, mark := range marks {
		if slices.Contains(k.found, mark) {
			found = true
			k.maybeStored = append(without(k.maybeStored, []string{mark}), mark)
			k.marked = append(without(k.marked, []string{mark}), mark)
		}
	}
	return found
}

func (k *Keeper) nextMark() *Job {
	saving := k.store.busy && k.now.Elapsed-k.store.began >= markAfter
	if !k.started || k.loaded && !k.store.failing && !saving && len(k.marked) == 0 {
		return nil
	}
	return k.changeMarks()
}

// changeMarks returns the job that brings the marks up to date, or nil if they are.
func (k *Keeper) changeMarks() *Job {
	outdated := without(k.maybeStored, k.presentVersions())
	job := &Job{Kind: Mark, Add: without(outdated, k.marked), Remove: without(k.marked, outdated)}
	if len(job.Add)+len(job.Remove) == 0 {
		return nil
	}
	return job
}

// waitingReply is the reply to a command that has been carried out, and not saved yet.
type waitingReply struct {
	action   contracts.Action
	reply    contracts.Reply
	version  uint64
	deadline time.Duration
	answer   func(contracts.Reply)
}

// Submit is [Unit.Command], but gives the reply to answer once a restart could no
// longer undo the command unannounced. It calls answer now or within [Keeper.Jobs].
func (k *Keeper) Submit(now Now, c *contracts.Command, answer func(contracts.Reply)) {
	if c.Action == contracts.Receive && (!k.loaded || k.store.failing) {
		answer(contracts.Reply{Refusal: refuse(contracts.Unavailable, "unit %s cannot store a patient; repair the bus's storage", k.config.Name)})
		return
	}
	k.await(now, c, k.Command(now, c), answer)
}

// SubmitRelease is [Unit.Release] in the manner of [Keeper.Submit].
func (k *Keeper) SubmitRelease(now Now, c *contracts.Command, other contracts.Reply, answer func(contracts.Reply)) {
	k.await(now, c, k.Release(now, c, other), answer)
}

func (k *Keeper) await(now Now, c *contracts.Command, reply contracts.Reply, answer func(contracts.Reply)) {
	if reply.Refusal != nil || c.Action == contracts.DryRun { // nothing has changed
		answer(reply)
		return
	}
	wait := timing.SaveWait
	if c.Action == contracts.Pause || c.Action == contracts.Acknowledge {
		wait = quietWait
	}
	k.waiting = append(k.waiting, waitingReply{c.Action, reply, k.version, now.Elapsed + wait, answer})
}

func (k *Keeper) answerWaiting() {
	k.waiting = slices.DeleteFunc(k.waiting, func(w waitingReply) bool {
		reply, due := k.replyTo(&w)
		if due {
			w.answer(reply)
		}
		return due
	})
}

func (k *Keeper) replyTo(w *waitingReply) (reply contracts.Reply, due bool) {
	if k.stored && k.savedVersion >= w.version {
		return w.reply, true
	}
	late := k.now.Elapsed >= w.deadline
	if !late && k.loaded && !k.store.failing {
		return reply, false
	}
	switch w.action {
	case contracts.Pause, contracts.Unpause, contracts.Acknowledge, contracts.Reset, contracts.TestAlarms, contracts.MoveProbe:
		return w.reply, true // a restart that undoes these changes no patient and no limit
	case contracts.Receive: // the other unit must not let go of the patient
		return contracts.Reply{Refusal: TransferUnconfirmed(k.config.Name)}, true
	}
	if job := k.changeMarks(); job == nil || len(job.Add) == 0 {
		return w.reply, true
	}
	return contracts.Reply{Refusal: refuse(contracts.Unavailable,
		"this is in force, but nothing could be stored, so a restart may undo it; repair the bus's storage")}, late
}

// TransferUnconfirmed is the refusal for a transfer that may have reached the other unit.
func TransferUnconfirmed(unit string) *contracts.Refusal {
	return refuse(contracts.Unavailable, "unit %s has not confirmed the transfer, so the patient stays here and may show there too; repeat the transfer", unit)
}
