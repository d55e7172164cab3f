package services

import (
	"context"
	"time"

	"github.com/nats-io/nats.go"

	"plethora/contracts"
	"plethora/internal/topology"
	"plethora/services/internal/bus"
	"plethora/services/internal/host"
)

// Floor runs the least that the bus could cost, for a benchmark to compare with:
// acquisition's frames go unread through three stages and the same streams, and
// nothing judges, shows or records them. arrived gets the age of each message
// of the given units as it comes out.
func Floor(ctx context.Context, config Config, units []string, arrived func(age time.Duration)) error {
	o := &Options{Config: config}
	return run(ctx, o, map[string]adapter{
		topology.Acquisition: adapters(o)[topology.Acquisition],
		topology.Filtering:   passOn[contracts.Frame](contracts.Waves),
		topology.Estimation:  passOn[contracts.Wave](contracts.Estimates),
		topology.Quality:     passOn[contracts.Estimate](contracts.Readings),
		topology.Station:     measureAges(units, arrived),
	})
}

func passOn[In contracts.Item](output contracts.Kind) adapter {
	return func(t host.Tools) (host.Work, error) {
		return host.Work{TakeUnit: func(unit string) (host.Task, error) {
			return eachEncoded[In](t.Bus, unit, func(msg *nats.Msg) { t.Bus.SendEncoded(output, unit, msg.Data) })
		}}, nil
	}
}

func measureAges(units []string, arrived func(age time.Duration)) adapter {
	return func(t host.Tools) (work host.Work, err error) {
		for _, unit := range units {
			task, err := eachEncoded[contracts.Reading](t.Bus, unit, func(msg *nats.Msg) {
				if m, err := contracts.Decode[contracts.Frame](msg.Data); err == nil {
					arrived(t.Bus.Age(&m.Header))
				}
			})
			if err != nil {
				return work, err
			}
			work.Tasks = append(work.Tasks, task)
		}
		return work, nil
	}
}

func eachEncoded[T contracts.Item](conn *bus.Conn, unit string, handle func(*nats.Msg)) (host.Task, error) {
	inbox, err := bus.Subscribe[T](conn, unit)
	return func(ctx context.Context) error {
		inbox.EachEncoded(ctx, handle)
		return nil
	}, err
}
