package interop

import "time"

// lane is the sender's progress with one queue.
type lane struct {
	queueKey
	wake chan struct{}
	// taken counts the messages that the receiver has accepted.
	taken int
	// After failures in a row the whole lane rests, for at most maxRest.
	failures  int
	restUntil time.Time
	maxRest   time.Duration
	// A thread whose message keeps failing lets others pass, for at most maxHold.
	held    map[string]*hold
	maxHold time.Duration
}

type hold struct {
	tries, strikes, taken int
	until                 time.Time
}

func (l *lane) wakeUp() {
	select {
	case l.wake <- struct{}{}:
	default:
	}
}

func (l *lane) heldBack(now time.Time) (threads []string) {
	for thread, h := range l.held {
		if now.Before(h.until) {
			threads = append(threads, thread)
		} else if !h.until.IsZero() && now.Sub(h.until) > time.Hour {
			delete(l.held, thread) // a full queue has dropped it
		}
	}
	return threads
}

func (l *lane) delay() {
	l.restUntil = time.Now().Add(backOff(l.failures, l.maxRest))
	l.failures++
}

func backOff(failures int, most time.Duration) time.Duration {
	return min(firstRetry<<min(failures, 20), most)
}
