package delivery

import (
	"cmp"
	"time"
)

const (
	tooSlow    = "it answers more slowly than link_alarm_after allows"
	noAnswer   = "it does not answer"
	notYetSent = "an active alarm is still waiting its turn"
)

// failure is a fault that lasts; the zero value is none.
type failure struct {
	since time.Duration
	why   string
}

func (f *failure) note(since time.Duration, why string) {
	if f.why == "" {
		f.since = since
	}
	f.why = why
}

// lasted returns the cause, if the failure has gone on for so long.
func (f failure) lasted(now, length time.Duration) string {
	if now-f.since < length {
		return ""
	}
	return f.why
}

// testsLink says whether a failure of the item is news about the link. That of a
// retry is not, or one bad message would raise the alarm again and again.
func (p *Policy) testsLink(it *item) bool {
	return it.tries == 0 && (it.alarm == nil || !it.alarm.ofLink)
}

// Reached says that a connection to the receiver stands.
func (p *Policy) Reached() { p.down, p.unreached = failure{}, 0 }

// Unreached says that an attempt to connect, begun at since, has failed.
func (p *Policy) Unreached(since time.Duration, why string) {
	p.down.note(since, why)
	p.Disconnected(since)
}

// Disconnected says that the receiver may have forgotten what it knew at that time.
func (p *Policy) Disconnected(at time.Duration) { p.lostAt = max(p.lostAt, at) }

// ReminderDue says whether an active alarm, or the heartbeat, should be said
// again: after the given period, or after a reconnection or restart.
func (p *Policy) ReminderDue(now time.Duration, thread string, period time.Duration) bool {
	if p.threads[thread] != nil || p.down.why != "" {
		return false
	}
	at, delivered := p.deliveredAt[thread]
	return !delivered || now-at >= period || at < p.lostAt && now-at >= p.Spacing
}

// AlarmFault says why alarms are not getting through, if that has lasted.
func (p *Policy) AlarmFault(now time.Duration) string {
	after := p.AlarmsFailAfter
	why := cmp.Or(p.down.lasted(now, after), p.slow.lasted(now, after), p.alarms.failing.lasted(now, after))
	if why == "" && p.current != nil && p.testsLink(p.current) && now-p.began >= after {
		why = noAnswer
	}
	for _, c := range []class{active, reminders} {
		for _, list := range [][]*item{p.lines[c].failed, p.lines[c].fresh} {
			for _, it := range list {
				if a := it.alarm; !a.ofLink && now-a.waitingSince >= after {
					return cmp.Or(why, a.why, notYetSent)
				}
			}
		}
	}
	return why
}

// ReportFault says why no report is getting through, if that has lasted.
func (p *Policy) ReportFault(now time.Duration) string {
	if p.reports.size == 0 {
		return ""
	}
	return cmp.Or(p.down.lasted(now, p.ReportsFailAfter), p.reports.failing.lasted(now, p.ReportsFailAfter))
}

// Trouble says why the receiver is taking nothing, however briefly, for the log.
func (p *Policy) Trouble() string {
	for _, q := range []*queue{&p.alarms, &p.reports} {
		if q.failures >= manyFailures {
			return cmp.Or(p.down.why, q.failing.why)
		}
	}
	return p.down.why
}
