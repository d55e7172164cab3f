package interop

import (
	"cmp"
	"time"
)

// failure is a fault that lasts; the zero value is none.
type failure struct {
	since time.Time
	why   string
}

func (t *failure) note(since time.Time, why string) {
	t.why = why
	if t.since.IsZero() {
		t.since = since
	}
}

// lasting returns the cause, if the failure has gone on for so long.
func (t failure) lasting(length time.Duration) string {
	if t.since.IsZero() || time.Since(t.since) < length {
		return ""
	}
	return t.why
}

func (s *sender) reached() {
	s.locked(func() {
		if !s.down.since.IsZero() {
			s.log.Info("the receiver answers again", "after", time.Since(s.down.since).Round(time.Second))
		}
		s.down = failure{}
	})
}

func (s *sender) unreached(since time.Time, why string) {
	s.locked(func() {
		if s.down.since.IsZero() {
			s.log.Warn("the receiver is not taking messages; they are kept for it", "why", why)
		}
		s.down.note(since, why)
	})
}

func (s *sender) dropped(count int) {
	s.locked(func() {
		s.tally.Dropped += count
		if time.Since(s.warned) > time.Minute {
			s.warned = time.Now()
			s.log.Error("the backlog is full, so its oldest messages are lost; the record still has the data", "lost", s.tally.Dropped)
		}
	})
}

// failing says why alarms have not been getting through for so long, if so.
func (s *sender) failing(after time.Duration) (why string) {
	s.locked(func() {
		for _, t := range []failure{{s.busy, "it does not answer"}, s.undelivered, s.down} {
			why = cmp.Or(t.lasting(after), why)
		}
	})
	return why
}

func (s *sender) locked(do func()) {
	s.mu.Lock()
	defer s.mu.Unlock()
	do()
}
