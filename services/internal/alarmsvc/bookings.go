package alarmsvc

import (
	"context"

	"plethora/contracts"
	"plethora/services/internal/bus"
	"plethora/services/internal/config"
)

// bookingsQueue is how many messages of bookings may wait for one unit.
const bookingsQueue = 4

// relayBookings gives each unit its bookings. It listens only where admissions are
// configured, as a secured bus of the first release does not allow it.
func (s *service) relayBookings(ctx context.Context) error {
	wanted := func(in *config.Installation) bool { return in.Interop.Admissions != nil }
	matters := func(old, next *config.Installation) bool { return wanted(old) != wanted(next) }
	return s.current.RunAnew(ctx, matters, func(ctx context.Context, in *config.Installation) error {
		if !wanted(in) {
			return nil
		}
		inbox, err := bus.SubscribeAll[contracts.Booking](s.bus)
		if err != nil {
			return err
		}
		inbox.Each(ctx, func(m contracts.Message[contracts.Booking]) {
			if served, ok := s.served.Load(m.Unit); ok {
				select {
				case served.(*unit).bookings <- m.Items:
				default: // they are repeated
				}
			}
		})
		return nil
	})
}
