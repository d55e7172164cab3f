// Package interopsvc feeds the HL7 and FHIR gateway from the bus. The gateway's
// outbox stands between the two, so no receiver is ever waited for here.
package interopsvc

import (
	"context"
	"errors"
	"path/filepath"
	"sync"
	"sync/atomic"
	"time"

	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/metric"

	"plethora/contracts"
	"plethora/interop"
	"plethora/services/internal/bus"
	"plethora/services/internal/config"
	"plethora/services/internal/host"
	"plethora/services/internal/loop"
	"plethora/services/internal/telemetry"
)

// New returns the work of sending the given units' readings and alarms.
func New(conn *bus.Conn, report *telemetry.Reporter, installation *config.Config, units []config.Unit) (host.Work, error) {
	if len(installation.Interop.Receivers) == 0 {
		return host.Work{}, errors.New("there is nobody to send to; list receivers under `interop` in the configuration")
	}
	options := interop.Options{Config: installation.Interop, Dir: filepath.Join(installation.Data, "interop"), Units: map[string][]string{}, Log: report.Log}
	for _, unit := range units {
		options.Units[unit.Name] = config.BedNames(unit)
	}
	task := func(ctx context.Context) error { return run(ctx, conn, report, options, config.Names(units)) }
	return host.Work{Tasks: []host.Task{task}}, nil
}

func run(ctx context.Context, conn *bus.Conn, report *telemetry.Reporter, options interop.Options, units []string) error {
	// Until the outbox is open the heartbeat claims no unit, which is an alarm.
	// Ending the process instead could end the monitoring.
	var gateway *interop.Gateway
	opened := loop.Until(ctx, time.Second, func() bool {
		var err error
		gateway, err = interop.Open(options)
		if err != nil {
			report.Warn("nothing is sent to the receivers; trying again", "error", err)
		}
		return err == nil
	})
	if !opened {
		return nil
	}
	defer gateway.Close()
	report.OnHeartbeat(func(health *contracts.Health) {
		if ctx.Err() == nil {
			health.Units, health.Faults = units, append(health.Faults, gateway.Faults()...)
		}
	})
	if err := observeReceivers(report.Meter, gateway); err != nil {
		return err
	}
	statuses, err := bus.SubscribeAll[contracts.Status](conn)
	if err != nil {
		return err
	}

	f := newGatewayFeed(conn, report, gateway)
	var behind atomic.Bool
	var running sync.WaitGroup
	running.Go(func() { gateway.Run(ctx) })
	running.Go(func() { f.readEvents(ctx) })
	running.Go(func() { f.readReadings(ctx) })
	running.Go(func() { loop.Every(ctx, feedPoll, func() { behind.Store(f.poll(ctx)) }) })
	statuses.Each(ctx, func(m contracts.Message[contracts.Status]) {
		if conn.Age(&m.Header) < feedPatience {
			gateway.Statuses(m, behind.Load())
		}
	})
	running.Wait()
	return nil
}

func observeReceivers(meter metric.Meter, gateway *interop.Gateway) error {
	waiting, err1 := meter.Int64ObservableGauge("plethora.interop.waiting", metric.WithDescription("Messages that wait for a receiver."))
	done, err2 := meter.Int64ObservableCounter("plethora.interop.messages", metric.WithDescription("Messages that have left a receiver's queues, by outcome."))
	_, err3 := meter.RegisterCallback(func(_ context.Context, o metric.Observer) error {
		for name, tally := range gateway.Tallies() {
			receiver := attribute.String("receiver", name)
			o.ObserveInt64(waiting, int64(tally.Waiting), metric.WithAttributes(receiver))
			for outcome, count := range map[string]int{"delivered": tally.Delivered, "set_aside": tally.SetAside, "dropped": tally.Dropped} {
				o.ObserveInt64(done, int64(count), metric.WithAttributes(receiver, attribute.String("outcome", outcome)))
			}
		}
		return nil
	}, waiting, done)
	return errors.Join(err1, err2, err3)
}
