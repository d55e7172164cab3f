package host

import (
	"context"
	"slices"

	"plethora/services/internal/config"
)

// reload puts next in force, or says why the last installation stays.
func (p *process) reload(next *config.Installation) error {
	for _, in := range p.instances {
		if in.veto == nil {
			continue
		}
		if err := in.veto(next); err != nil {
			return err
		}
	}
	if p.broker != nil {
		if err := p.broker.Reload(next.Config); err != nil {
			return err
		}
	}
	p.Current.Replace(next)
	p.readExpiries(next.Config)
	return nil
}

// watchStatuses has the watchdog expect the status of each local unit, as units
// come and go.
func (p *process) watchStatuses() func(context.Context) {
	first := p.Current.Get()
	watched := config.Names(config.Local(first.Served))
	for _, unit := range watched {
		p.watchdog.Expect(StatusPart(unit))
	}
	return func(ctx context.Context) {
		p.Current.Follow(ctx, first, func(next *config.Installation) {
			local := config.Names(config.Local(next.Served))
			for _, unit := range watched {
				if !slices.Contains(local, unit) {
					p.watchdog.Dismiss(StatusPart(unit))
				}
			}
			for _, unit := range local {
				if !slices.Contains(watched, unit) {
					p.watchdog.Expect(StatusPart(unit))
					p.watchdog.Alive(StatusPart(unit)) // which gives it time to start
				}
			}
			watched = local
		})
	}
}
