package services

import (
	"context"
	"time"

	"github.com/nats-io/nats.go"
	"golang.org/x/sync/errgroup"

	"plethora/contracts"
)

// Floor runs the least that the bus could cost, for a benchmark to compare with:
// acquisition's frames go unread through three stages and the same streams, and
// nothing judges, shows or records them. arrived gets the age of each message
// of the given units as it comes out.
func Floor(ctx context.Context, config Config, units []string, arrived func(age time.Duration)) error {
	return run(ctx, Options{Config: config}, []role{
		roles[0],
		{"filtering", contracts.Waves, passOn[contracts.Frame]},
		{"estimation", contracts.Estimates, passOn[contracts.Wave]},
		{"quality", contracts.Readings, passOn[contracts.Estimate]},
		{"station", "", func(ctx context.Context, s *service) error {
			var group errgroup.Group
			for _, unit := range units {
				group.Go(func() error {
					return eachLive(ctx, s, unit, subscribe[contracts.Reading], func(data []byte) {
						if m, err := contracts.Decode[contracts.Frame](data); err == nil {
							arrived(s.age(&m.Header))
						}
					})
				})
			}
			return group.Wait()
		}},
	})
}

func passOn[T contracts.Item](ctx context.Context, s *service) error {
	return s.eachUnit(ctx, func(ctx context.Context, unit Unit) error {
		return eachLive(ctx, s, unit.Name, subscribeStage[T], func(data []byte) { s.publish(s.output, unit.Name, data) })
	})
}

func eachLive[T contracts.Item](ctx context.Context, s *service, unit string, open func(*service, string) (*inbox[T], error), handle func([]byte)) error {
	in, err := open(s, unit)
	if err != nil {
		return err
	}
	in.eachUnread(ctx, func(msg *nats.Msg) {
		if !isLate(msg.Header) {
			handle(msg.Data)
		}
	})
	return nil
}
