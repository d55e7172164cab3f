package services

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
)

// runInterop feeds the gateway from the bus. The gateway's outbox stands between
// the two, so no receiver is ever waited for here.
func runInterop(ctx context.Context, s *service) error {
	if !s.Config.needs(s.name) {
		return errors.New("there is nobody to send to; list receivers under `interop` in the configuration")
	}
	options := interop.Options{Config: s.Config.Interop, Dir: filepath.Join(s.Config.Data, "interop"), Units: map[string][]string{}, Log: s.log}
	var units []string
	for _, unit := range s.units() {
		units = append(units, unit.Name)
		for _, bed := range unit.Beds {
			options.Units[unit.Name] = append(options.Units[unit.Name], bed.Name)
		}
	}
	// Until the outbox is open the heartbeat claims no unit, which is an alarm.
	// Ending the process instead could end the monitoring.
	gateway, err := interop.Open(options)
	for ; err != nil; gateway, err = interop.Open(options) {
		s.warn("nothing is sent to the receivers; trying again", "error", err)
		select {
		case <-ctx.Done():
			return nil
		case <-time.After(time.Second):
		}
	}
	defer gateway.Close()
	s.report(func(health *contracts.Health) {
		if ctx.Err() == nil {
			health.Units, health.Faults = units, append(health.Faults, gateway.Faults()...)
		}
	})
	if err := observeReceivers(s.telemetry.meter, gateway); err != nil {
		return err
	}
	statuses, err := subscribe[contracts.Status](s, everyUnit)
	if err != nil {
		return err
	}

	f := newGatewayFeed(s, gateway)
	var behind atomic.Bool
	var running sync.WaitGroup
	running.Go(func() { gateway.Run(ctx) })
	running.Go(func() { f.readEvents(ctx) })
	running.Go(func() { f.readReadings(ctx) })
	running.Go(func() { every(ctx, feedPoll, func() { behind.Store(f.poll(ctx)) }) })
	statuses.each(ctx, func(m contracts.Message[contracts.Status]) {
		if s.age(&m.Header) < feedPatience {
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
