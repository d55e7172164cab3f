package host

import (
	"context"
	"crypto/rand"
	"sync"

	"plethora/internal/timing"
	"plethora/services/internal/bus"
	"plethora/services/internal/config"
	"plethora/services/internal/loop"
	"plethora/services/internal/telemetry"
)

// instance is one running service, with a connection of its own.
type instance struct {
	Service
	report *telemetry.Reporter
	bus    *bus.Conn
	units  *unitShare
	veto   func(*config.Installation) error
}

func (p *process) connect(service Service) (_ *instance, err error) {
	name := rand.Text()[:12]
	in := &instance{Service: service, report: p.telemetry.Reporter(service.Name), units: newUnitShare(p.newLease(name), p.clock)}
	in.bus, err = bus.Connect(bus.Options{
		Service: service.Service, Instance: name, Current: p.Current, Embedded: p.broker,
		Clock: p.clock, Report: in.report, Leased: in.units.leased, QueueDepth: p.queueDepth,
	})
	return in, err
}

// start returns once the service has subscribed to all that is its own so far.
// It runs until stop is called, or until it has told fail why it cannot.
func (in *instance) start(tools Tools, fail func(error)) (stop func()) {
	work, err := in.Prepare(tools)
	if err != nil {
		fail(err)
		return func() {}
	}
	in.veto = work.Veto
	stopMaintaining := in.bus.Maintain()
	stopRunning, stopSharing := startTasks(fail, work.Tasks...), func() {}
	if work.TakeUnit != nil {
		stopSharing = in.units.start(in, tools.Current, work.TakeUnit, fail)
	} else {
		in.units.withoutPeers()
	}
	stopBeating := loop.Background(func(ctx context.Context) { loop.Every(ctx, timing.Heartbeat, in.bus.SendHeartbeat) })
	in.bus.Flush()
	return func() {
		stopSharing()
		stopRunning()
		stopMaintaining()
		stopBeating()
		in.bus.SendHeartbeat() // without units, so that a peer takes them over at once
		in.bus.Flush()
	}
}

func startTasks(fail func(error), tasks ...Task) (stop func()) {
	return loop.Background(func(ctx context.Context) {
		var running sync.WaitGroup
		for _, task := range tasks {
			running.Go(func() {
				if err := task(ctx); err != nil && ctx.Err() == nil {
					fail(err)
				}
			})
		}
		running.Wait()
	})
}
