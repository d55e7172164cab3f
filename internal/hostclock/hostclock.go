// Package hostclock says what is known of this machine's wall clock. The kernel tells
// whether a time service keeps it, but not when it was set, so a step must be seen.
package hostclock

import (
	"sync"
	"time"
)

// Unknown is said in place of a guess.
const Unknown = "unknown"

// leastStep is the smallest change that counts as setting the clock, as in the event clock_changed.
const leastStep = 5 * time.Second

// Watch notices steps of the wall clock. The zero value is ready to use, from many goroutines.
type Watch struct {
	mu sync.Mutex
	// zero is the wall time at which the steady clock read 0, as of the last look.
	zero, set time.Time
}

// Look compares the wall clock with a steady one. A step is dated to the look that finds it.
func (w *Watch) Look(wall time.Time, steady time.Duration) {
	w.mu.Lock()
	defer w.mu.Unlock()
	zero := wall.Round(0).Add(-steady)
	if !w.zero.IsZero() && zero.Sub(w.zero).Abs() >= leastStep {
		w.set = wall
	}
	w.zero = zero
}

// LastSet gives the time of the last step that was seen.
func (w *Watch) LastSet() string {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.set.IsZero() {
		return Unknown
	}
	return w.set.UTC().Format(time.RFC3339)
}
