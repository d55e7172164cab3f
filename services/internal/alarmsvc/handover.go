package alarmsvc

import (
	"context"
	"time"

	"plethora/internal/timing"
)

// handOverPause passes before each step of a handover.
const handOverPause = 500 * time.Millisecond

// endHandOvers gives up, when the service stops, those that have not succeeded.
func (s *service) endHandOvers(ctx context.Context) error {
	<-ctx.Done()
	s.stop()
	s.handOvers.Wait()
	return nil
}

// handOver follows the release of a unit. On the side of a split bus that had no store,
// this is how the edits made there reach the instance that goes on.
func (u *unit) handOver() {
	ctx, cancel := context.WithTimeout(u.running, timing.HandOver)
	defer cancel()
	u.ctx = ctx
	for job := u.keeper.HandOver(u.now()); job != nil; job = u.keeper.HandOver(u.now()) {
		select {
		case <-ctx.Done():
			u.report.Log.Error("changes that could not be saved have not been handed over; check the unit's patients and limits", "unit", u.config.Name)
			return
		case <-time.After(handOverPause):
		}
		if _, kept := u.current.Get().Unit(u.config.Name); !kept {
			return
		}
		u.finish(*job, u.do(*job))
		u.sendEvents(u.bus.Header(u.config.Name))
	}
}
