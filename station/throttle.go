package station

import (
	"maps"
	"sync"
	"time"
)

// Failed log-ins are limited by three token buckets: one for the name at that
// address, one for the address and one for the name. The last two allow more,
// so that one guesser does not lock a nurse out everywhere.
var rateLimits = [...]struct {
	burst int
	each  time.Duration
}{{5, 30 * time.Second}, {30, 5 * time.Second}, {50, 10 * time.Second}}

const maxThrottleKeys = 50_000

type throttleKey struct {
	rateLimit     int
	name, address string
}

func throttleKeys(name, address string) [len(rateLimits)]throttleKey {
	return [...]throttleKey{{0, name, address}, {1, "", address}, {2, name, ""}}
}

// throttle limits attempts to log in. The zero value is ready to use.
type throttle struct {
	mu     sync.Mutex
	fullAt map[throttleKey]time.Duration // when each bucket will have refilled
}

// charge counts an attempt before it is checked, so that parallel guesses gain
// nothing. It returns how long to wait, if the attempt may not be made.
func (t *throttle) charge(name, address string, now time.Duration) (wait time.Duration) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.fullAt == nil {
		t.fullAt = map[throttleKey]time.Duration{}
	}
	all := throttleKeys(name, address)
	for i, key := range all {
		wait = max(wait, t.fullAt[key]-now-time.Duration(rateLimits[i].burst-1)*rateLimits[i].each)
	}
	if wait > 0 {
		return wait
	}
	if len(t.fullAt) >= maxThrottleKeys {
		maps.DeleteFunc(t.fullAt, func(_ throttleKey, at time.Duration) bool { return at <= now })
		if len(t.fullAt) >= maxThrottleKeys {
			return rateLimits[0].each
		}
	}
	for i, key := range all {
		t.fullAt[key] = max(t.fullAt[key], now) + rateLimits[i].each
	}
	return 0
}

// refund takes back the charge for an attempt that succeeded.
func (t *throttle) refund(name, address string) {
	t.mu.Lock()
	defer t.mu.Unlock()
	for i, key := range throttleKeys(name, address) {
		t.fullAt[key] -= rateLimits[i].each
	}
}
