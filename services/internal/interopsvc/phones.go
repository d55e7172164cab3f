package interopsvc

import (
	"context"

	"plethora/contracts"
	"plethora/internal/phones"
	"plethora/internal/timing"
	"plethora/services/internal/bus"
	"plethora/services/internal/config"
	"plethora/services/internal/host"
	"plethora/services/internal/loop"
	"plethora/services/internal/telemetry"
)

// Phones returns the task of sending to nurses' phones, if that is configured. It
// shares nothing with the receivers, so neither can hold up the other.
func Phones(conn *bus.Conn, report *telemetry.Reporter, current *config.Current) host.Task {
	changed := func(old, next *config.Installation) bool { return old.Paging.Phones != next.Paging.Phones }
	page := func(ctx context.Context, installation *config.Installation) error {
		if !installation.Paging.Phones.On() {
			return nil
		}
		statuses, err := bus.SubscribeAll[contracts.Status](conn)
		if err != nil {
			return err
		}
		pager := phones.NewPager(installation.Paging.Phones)
		defer loop.Background(pager.Run)()
		defer report.OnHeartbeat(func(health *contracts.Health) { health.Contacts = pager.Contacts() })()
		defer loop.Background(func(ctx context.Context) {
			current.Follow(ctx, installation, func(next *config.Installation) { pager.KeepOnly(config.Names(next.Served)) })
		})()
		statuses.Each(ctx, func(m contracts.Message[contracts.Status]) {
			if _, served := current.Get().Unit(m.Unit); served && conn.Age(&m.Header) <= timing.UnitLost {
				pager.Statuses(m.Unit, m.Items)
			}
		})
		return nil
	}
	return func(ctx context.Context) error { return current.RunAnew(ctx, changed, page) }
}
