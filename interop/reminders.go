package interop

import (
	"time"

	"plethora/contracts"
)

const heartbeatThread = "heartbeat"

// remind makes the messages that tell a receiver what it should already know:
// each active alarm again, and the heartbeat. They go through the outbox like any
// other, so a heartbeat stops when alarms could not be queued.
func (g *Gateway) remind(s *sender, now time.Time) {
	at := contracts.TimeOf(now)
	queue := func(m *message) {
		m.only = func(r *Receiver) bool { return r.Name == s.to.Name }
		g.queue(m)
	}
	if s.to.Heartbeat > 0 && s.reminderDue(heartbeatThread, s.to.Heartbeat) {
		queue(&message{ID: digest(g.config.Facility, heartbeatThread, int64(at)), At: at, Heartbeat: true})
	}
	for _, u := range g.units {
		for _, b := range u.beds {
			// An alarm from before a restart may have ended meanwhile.
			if !u.caughtUp || !b.differsSince.IsZero() {
				continue
			}
			for _, open := range b.Alarms {
				if !s.reminderDue(open.Notice.Thread, s.to.repeatAlarms()) {
					continue
				}
				n := open.Notice
				n.Phase, n.Cause, n.Reminder = continued, "", true
				m := b.message(digest(n.Thread, "reminder", int64(at)), open.At, b.occupancyOf(open, at), b.Simulated)
				m.Notice = &n
				queue(m)
			}
		}
	}
}
