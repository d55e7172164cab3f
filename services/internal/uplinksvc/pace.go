package uplinksvc

import (
	"time"

	"plethora/internal/timing"
)

const (
	// allowedQueueing is the most that the backlog is to delay live data.
	allowedQueueing = 400 * time.Millisecond
	// The window is in bytes. Its upper bound is what live data has to wait for if
	// a fast link suddenly turns slow.
	leastWindow, mostWindow = 800, 32 << 10
	// baseLasts is how long a measurement of the empty link counts.
	baseLasts = 30 * time.Second
)

// pace decides how much backlog may be on the link. It goes by delay, because a
// mobile link queues for many seconds before it drops a packet. It has no clock.
type pace struct {
	// base is the round trip without queueing, which was measured at based.
	base  time.Duration
	based time.Time
	// inFlight is the bytes of backlog that await an answer, and window the most that may.
	inFlight int
	window   float64
	// nextAt spreads a window over a round trip, so that it forms no queue.
	nextAt time.Time
}

// startAnew forgets all but one round trip, as the link may be another than before.
func (p *pace) startAnew(now time.Time, trip time.Duration) {
	p.based, p.window = time.Time{}, leastWindow
	p.measure(now, trip, true)
}

// measure takes a round trip. alone says that no backlog was ahead of the message.
func (p *pace) measure(now time.Time, trip time.Duration, alone bool) {
	if trip <= p.base || alone && now.Sub(p.based) > baseLasts {
		p.base, p.based = min(trip, timing.LongestRoundTrip+allowedQueueing), now
	}
}

// partBytes is the size that the next part of the backlog should have.
func (p *pace) partBytes() int { return max(int(p.window/4), leastWindow) }

// hasRoom says whether a part may be sent. When the base is old, the link is first
// left to empty, or the backlog's own queue would come to count as normal.
func (p *pace) hasRoom(now time.Time) bool {
	if now.Before(p.nextAt) {
		return false
	}
	return p.inFlight == 0 || float64(p.inFlight+p.partBytes()/2) <= p.window && now.Sub(p.based) <= baseLasts
}

func (p *pace) sent(now time.Time, bytes int) {
	p.window = max(p.window, leastWindow)
	p.inFlight += bytes
	p.nextAt = now.Add(time.Duration(float64(p.base) * min(float64(bytes)/p.window, 1)))
}

// confirmed takes the round trip of a part, and the present queueing of live data.
// Within one round trip the window changes by as much as brings the queueing to what is allowed.
func (p *pace) confirmed(bytes int, trip, queueing time.Duration) {
	p.inFlight -= bytes
	if queueing <= allowedQueueing {
		// A part's own delay may come from a lost packet or the hospital's disk, which
		// do not trouble live data. It only stops the growth.
		queueing = min(max(queueing, trip-p.base-p.base/8), allowedQueueing)
	}
	change := float64(allowedQueueing-queueing) / float64(max(p.base+queueing, time.Millisecond))
	p.window = min(max(p.window+float64(bytes)*min(change, 1), leastWindow), mostWindow)
}

// failed forgets what was in flight, and pauses.
func (p *pace) failed(now time.Time) {
	p.inFlight, p.window, p.nextAt = 0, leastWindow, now.Add(time.Second)
}
