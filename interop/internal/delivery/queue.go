package delivery

import (
	"slices"
	"time"
)

// Kind is what a message is about.
type Kind int

// The kinds of message.
const (
	Report   Kind = iota // of a bed's readings or settings
	Active               // news of an alarm that has not ended
	Ended                // an alarm's last message
	Reminder             // an active alarm said again, or a heartbeat
)

// Message is what the policy needs to know of one.
type Message struct {
	// Seq is its number in the outbox.
	Seq  int64
	Kind Kind
	// The rest is for alarms. The messages of one Thread go in order, and First
	// marks the one that opens it.
	Thread string
	First  bool
	// Rank is that of the alarm's priority.
	Rank int
	// OfLink marks the alarm that says that a link is failing. Its delivery may
	// prove the link, but its failure must not keep it going.
	OfLink bool
	// Age is how long the message has waited already.
	Age time.Duration
}

// item takes turns: a report, or the oldest waiting message of an alarm. It is
// small, because a backlog has one for each report.
type item struct {
	seq   int64
	alarm *alarm
	// triedAt is when it last failed, and accepted its queue's count at that time.
	triedAt  time.Duration
	accepted uint32
	tries    uint8
	// strikes counts the failures that were the message's own.
	strikes  uint8
	timedOut bool
	class    class
}

type alarm struct {
	thread string
	// later are its other messages.
	later []int64
	// rank is 0 while only a reminder waits.
	rank            int
	unheard, ofLink bool
	waitingSince    time.Duration
	why             string
}

// class is an item's place in the order of sending.
type class uint8

const (
	gone      class = iota
	active          // an alarm that has not ended
	closing         // it has ended, but the receiver takes it to be active
	reminders       // the receiver has had all news of it
	history         // it has ended, and the receiver has heard nothing of it
	reports
	classes
)

// mustArrive says whether the class is tried without end, and never dropped.
func (c class) mustArrive() bool { return c == active || c == reminders }

// line holds the items of one class, each list oldest first.
type line struct {
	fresh, failed []*item
	// No retry is made before pausedUntil, and none that only tests the link
	// before probeAt.
	pausedUntil, probeAt time.Duration
}

func (l *line) remove(it *item) {
	for _, list := range []*[]*item{&l.fresh, &l.failed} {
		if len(*list) > 0 && (*list)[0] == it {
			(*list)[0], *list = nil, (*list)[1:]
			return
		}
	}
	is := func(other *item) bool { return other == it }
	l.fresh, l.failed = slices.DeleteFunc(l.fresh, is), slices.DeleteFunc(l.failed, is)
}

func (l *line) oldest() *item {
	switch {
	case len(l.failed) > 0:
		return l.failed[0]
	case len(l.fresh) > 0:
		return l.fresh[0]
	default:
		return nil
	}
}

// queue is how the receiver treats alarms, or reports. An engine may well take
// the one and fail on the other, so neither is evidence about the other.
type queue struct {
	size     int
	accepted uint32
	// failures counts those since the last acceptance.
	failures int
	// credit is how many strikes the acceptances have earned.
	credit int
	// wait is how long the next answer is waited for, if longer than the timeout.
	wait    time.Duration
	failing failure
	// filtering says that failing began with the verdict Filtered.
	filtering bool
}

// blames says whether another failure of the item would be its own, because the
// receiver has taken other messages since the last one.
func (q *queue) blames(it *item) bool {
	return it.tries > 0 && it.accepted != q.accepted && q.credit > 0
}

func (p *Policy) queueOf(it *item) *queue {
	if it.alarm != nil {
		return &p.alarms
	}
	return &p.reports
}

// Add takes a message that the outbox holds, and returns any that it makes needless.
func (p *Policy) Add(now time.Duration, m Message) (superseded []int64) {
	if m.Kind == Report {
		p.reports.size++
		p.move(&item{seq: m.Seq}, reports)
		return nil
	}
	// A reminder that the receiver refuses must not hold back news.
	if it := p.threads[m.Thread]; it != nil && it.class == reminders {
		superseded = p.discard(it)
	}
	p.alarms.size++
	it := p.threads[m.Thread]
	if it == nil {
		it = &item{seq: m.Seq, alarm: &alarm{thread: m.Thread, unheard: m.First, ofLink: m.OfLink, waitingSince: now - m.Age}}
		p.threads[m.Thread] = it
	} else {
		it.alarm.later = append(it.alarm.later, m.Seq)
	}
	switch {
	case m.Kind == Active:
		it.alarm.rank = m.Rank
		p.move(it, active)
		p.restUntil = 0
	case m.Kind == Ended && it.alarm.unheard:
		p.move(it, history)
	case m.Kind == Ended:
		p.move(it, closing)
	case it.class == gone:
		p.move(it, reminders)
	}
	delete(p.deliveredAt, m.Thread)
	return superseded
}

// move puts the item at the end of a class, or takes it away.
func (p *Policy) move(it *item, to class) {
	if it.class != gone {
		p.lines[it.class].remove(it)
	}
	it.class = to
	switch l := &p.lines[to]; {
	case to == gone && it.alarm != nil:
		delete(p.threads, it.alarm.thread)
	case to == gone:
	case it.tries == 0:
		l.fresh = append(l.fresh, it)
	default:
		l.failed = append(l.failed, it)
	}
}

// advance takes the item's message away, and lets the alarm's next one follow.
func (p *Policy) advance(it *item) (seq int64) {
	seq = it.seq
	p.queueOf(it).size--
	a := it.alarm
	if a == nil || len(a.later) == 0 {
		p.move(it, gone)
		return seq
	}
	*it = item{seq: a.later[0], alarm: a, class: it.class}
	a.later, a.unheard, a.why = a.later[1:], false, ""
	if it.class == history {
		p.move(it, closing)
	} else {
		p.move(it, it.class)
	}
	return seq
}

// discard takes all the item's messages away.
func (p *Policy) discard(it *item) []int64 {
	all := []int64{it.seq}
	if it.alarm != nil {
		all = append(all, it.alarm.later...)
	}
	p.queueOf(it).size -= len(all)
	p.move(it, gone)
	return all
}

// Trim returns the oldest messages of each queue that holds more than limit, and
// forgets them. It spares alarms that the receiver must still hear of.
func (p *Policy) Trim(limit int) (dropped []int64) {
	for _, c := range []class{history, reports} {
		l := &p.lines[c]
		for it := l.oldest(); it != nil && p.queueOf(it).size > limit; it = l.oldest() {
			dropped = append(dropped, p.discard(it)...)
		}
	}
	return dropped
}

// Waiting counts the messages of both queues.
func (p *Policy) Waiting() int { return p.alarms.size + p.reports.size }
