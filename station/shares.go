package station

import "sync"

// maxReviews is how many answers of the record a reviewer may be receiving at once.
const maxReviews = 64

type reviewer struct{ user, unit string }

// shares counts what each holder has under way, so that none can take all of something.
type shares[Holder comparable] struct {
	mu   sync.Mutex
	held map[Holder]int
}

// take says whether the holder had less than limit, and so got one more to give back.
func (s *shares[Holder]) take(holder Holder, limit int) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.held[holder] >= limit {
		return false
	}
	if s.held == nil {
		s.held = map[Holder]int{}
	}
	s.held[holder]++
	return true
}

func (s *shares[Holder]) giveBack(holder Holder) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.held[holder]--
	if s.held[holder] == 0 {
		delete(s.held, holder)
	}
}
