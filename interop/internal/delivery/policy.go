// Package delivery decides, for one receiver, what an answer means, whose fault a
// failure is, what is sent next, and when the link counts as failing. It has no
// clock and does no input or output: times are readings of any steady clock.
//
// Every message gets its first try at once, so a refusal holds up no other. A
// failure counts against a message only if the receiver has taken another since
// its last one; all other failures are the link's, and set nothing aside. An
// alarm that has not ended is tried until it arrives.
package delivery

import (
	"math"
	"time"
)

const (
	// A message is set aside after so many failures of its own.
	maxStrikes, maxStrikesFiltered = 5, 3
	// Each acceptance earns strikes, up to a limit. So the odd message that gets
	// through a failing link cannot have a whole backlog set aside.
	creditEarned, maxCredit = 32, 512
	// After so many failures in a row, first tries are spaced out too.
	manyFailures = 64
	shortPause   = 10 * time.Millisecond
	// longestWait is how many timeouts an answer from a slow receiver may take.
	longestWait = 4
)

// Config is what a policy is told.
type Config struct {
	// Timeout is how long an answer is waited for at first.
	Timeout time.Duration
	// Spacing is the longest pause between two tries of a failing link, and the
	// shortest between two strikes. Active alarms pause a fifth as long.
	Spacing time.Duration
	// The link is failing once alarms, or reports, have not got through for so long.
	AlarmsFailAfter, ReportsFailAfter time.Duration
	// Filters says that the verdict Filtered is a receipt.
	Filters bool
}

// Policy holds one receiver's waiting messages. Each [Policy.Next] that gives an
// attempt must be followed by Settle, Interrupt or Withdraw.
type Policy struct {
	Config
	lines           [classes]line
	threads         map[string]*item
	alarms, reports queue

	// current is the item that is under way since began, for at most wait.
	current     *item
	began, wait time.Duration

	// down lasts while the receiver cannot be reached, and slow until it answers
	// promptly again.
	down, slow failure
	// After unreached attempts in a row, none is made before restUntil.
	unreached int
	restUntil time.Duration
	// deliveredAt is when the receiver last heard of each active alarm, and lostAt
	// when it may last have forgotten them.
	deliveredAt map[string]time.Duration
	lostAt      time.Duration
}

// New returns a policy with nothing waiting.
func New(c Config) *Policy {
	return &Policy{Config: c, threads: map[string]*item{}, deliveredAt: map[string]time.Duration{}}
}

// Attempt is a message to send.
type Attempt struct {
	Seq int64
	// Wait is how long its answer may take.
	Wait time.Duration
	// Yields says that news of an active alarm may cut the wait short.
	Yields bool
}

// Next says what to send now, if anything.
func (p *Policy) Next(now time.Duration) (Attempt, bool) {
	for c := active; c < classes && now >= p.restUntil; c++ {
		pick := p.nextInTurn
		if c.mustArrive() {
			pick = p.nextByPriority
		}
		if it := pick(now, &p.lines[c]); it != nil {
			p.current, p.began, p.wait = it, now, max(p.Timeout, p.queueOf(it).wait)
			if it.timedOut {
				p.wait = longestWait * p.Timeout
			}
			return Attempt{Seq: it.seq, Wait: p.wait, Yields: c == reports || it.tries > 0}, true
		}
	}
	return Attempt{}, false
}

// nextByPriority gives first tries by priority, and then retries in turn.
func (p *Policy) nextByPriority(now time.Duration, l *line) (best *item) {
	for _, it := range l.fresh {
		if best == nil || it.alarm.rank > best.alarm.rank {
			best = it
		}
	}
	if best != nil || now < l.pausedUntil {
		return best
	}
	for _, it := range l.failed {
		if now-it.triedAt >= backOff(int(it.tries), p.Spacing/5) {
			return it
		}
	}
	return nil
}

// nextInTurn gives the oldest retry if it is due, or else the oldest first try.
func (p *Policy) nextInTurn(now time.Duration, l *line) *item {
	if len(l.failed) > 0 && now >= l.pausedUntil {
		it := l.failed[0]
		due := now >= l.probeAt
		if p.queueOf(it).blames(it) {
			due = it.strikes == 0 || now-it.triedAt >= p.Spacing
		}
		if due {
			return it
		}
	}
	if len(l.fresh) > 0 {
		return l.fresh[0]
	}
	return nil
}

// Outcome names the messages that leave their queue.
type Outcome struct{ Done, SetAside []int64 }

// Settle takes the answer to the attempt.
func (p *Policy) Settle(now time.Duration, a Answer) Outcome {
	it := p.current
	p.current = nil
	p.restUntil = now + a.RetryAfter
	if a.Verdict == Unreachable {
		p.unreachable(now, it, a)
		return Outcome{}
	}
	p.Reached()
	p.noteSpeed(now, it, a)
	switch {
	case it.class == gone: // it was dropped or superseded meanwhile
		return Outcome{}
	case a.Verdict == Accepted || a.Verdict == Filtered && p.Filters:
		return p.succeed(now, it)
	default:
		return p.fail(now, it, a)
	}
}

// Interrupt ends an attempt that was cut short, and so tells nothing.
func (p *Policy) Interrupt() { p.current = nil }

// Withdraw ends an attempt whose message cannot be read, and sets it aside.
func (p *Policy) Withdraw() Outcome {
	it := p.current
	p.current = nil
	if it.class == gone {
		return Outcome{}
	}
	return Outcome{SetAside: []int64{p.advance(it)}}
}

func (p *Policy) unreachable(now time.Duration, it *item, a Answer) {
	p.Unreached(p.began, a.Why)
	p.unreached++
	longest := p.Spacing
	if len(p.threads) > 0 {
		longest /= 5
	}
	p.restUntil = max(p.restUntil, now+backOff(p.unreached, longest))
	p.queueOf(it).wait = 0
}

func (p *Policy) succeed(now time.Duration, it *item) Outcome {
	q := p.queueOf(it)
	q.accepted++
	q.failures, q.failing, q.credit = 0, failure{}, min(q.credit+creditEarned, maxCredit)
	if p.alarms.filtering { // a receiver that takes anything else was only filtering
		p.alarms.failing = failure{}
	}
	if it.class.mustArrive() {
		p.deliveredAt[it.alarm.thread] = now
	}
	return Outcome{Done: []int64{p.advance(it)}}
}

func (p *Policy) fail(now time.Duration, it *item, a Answer) Outcome {
	q, l := p.queueOf(it), &p.lines[it.class]
	q.failures++
	if q.failures >= manyFailures {
		p.restUntil = max(p.restUntil, now+shortPause)
	}
	if p.testsLink(it) {
		q.failing.note(p.began, a.Why)
		q.filtering = a.Verdict == Filtered
	}
	if it.tries > 0 { // retries leave at least half the time to other messages
		l.pausedUntil = now + min(max(now-p.began, shortPause), p.Timeout)
	}
	l.probeAt = now + backOff(q.failures+3, p.Spacing)
	if q.blames(it) && !it.class.mustArrive() {
		q.credit--
		it.strikes++
		if it.strikes >= maxStrikes || a.Verdict == Filtered && it.strikes >= maxStrikesFiltered {
			return Outcome{SetAside: p.discard(it)}
		}
	}
	if it.alarm != nil {
		it.alarm.why = a.Why
	}
	it.triedAt, it.accepted, it.tries = now, q.accepted, min(it.tries, math.MaxUint8-1)+1
	p.move(it, it.class)
	return Outcome{}
}

// noteSpeed makes the wait for answers fit the receiver, so that a slow one is
// not sent the same message again and again.
func (p *Policy) noteSpeed(now time.Duration, it *item, a Answer) {
	took, answered := now-p.began, a.Verdict != Unanswered
	p.queueOf(it).wait = min(2*took, longestWait*p.Timeout)
	it.timedOut = !answered && took >= p.wait
	switch {
	case answered && took < p.AlarmsFailAfter:
		if p.slow.lasted(now, p.Timeout) != "" { // it may have hung, and been restarted
			p.Disconnected(p.slow.since)
		}
		p.slow = failure{}
	case !p.testsLink(it):
	case answered:
		p.slow.note(p.began, tooSlow)
	default:
		p.slow.note(p.began, a.Why)
	}
}

// backOff doubles with each failure, from a sixty-fourth of the longest.
func backOff(failures int, longest time.Duration) time.Duration {
	return longest >> max(6-failures, 0)
}
