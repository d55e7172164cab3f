// Package interopsvc feeds the HL7 and FHIR gateway from the bus. The gateway's
// outbox stands between the two, so no receiver is ever waited for here. It also
// gives the alarms what the hospital's admission system has booked.
package interopsvc

import (
	"context"
	"errors"
	"fmt"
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

// Check says what would keep a receiver from being reached, or admissions from being taken, as far as files can tell.
func Check(installation *config.Installation) error {
	if err := installation.Paging.Phones.CheckFiles(); err != nil {
		return fmt.Errorf("paging.phones.%w", err)
	}
	for i := range installation.Interop.Receivers {
		if err := interop.CheckFiles(&installation.Interop.Receivers[i]); err != nil {
			return fmt.Errorf("interop.receivers.%d: %w", i, err)
		}
	}
	if installation.Interop.Admissions != nil {
		if err := interop.CheckAdmissions(&installation.Interop, bookedUnits(installation)); err != nil {
			return fmt.Errorf("interop.%w", err)
		}
	}
	return nil
}

// New returns the work of sending readings and alarms to the receivers, and of taking
// admissions, as far as each is configured.
func New(conn *bus.Conn, report *telemetry.Reporter, current *config.Current, version string) host.Work {
	// Even with the same configuration, a certificate's file may have changed.
	always := func(_, _ *config.Installation) bool { return true }
	return host.Work{Tasks: []host.Task{func(ctx context.Context) error {
		return current.RunAnew(ctx, always, func(ctx context.Context, installation *config.Installation) error {
			return run(ctx, conn, report, installation, version)
		})
	}, func(ctx context.Context) error {
		return current.RunAnew(ctx, always, func(ctx context.Context, installation *config.Installation) error {
			return takeAdmissions(ctx, conn, report, installation)
		})
	}}}
}

func folder(installation *config.Installation) string {
	return filepath.Join(installation.Data, "interop")
}

func bedsByUnit(units []config.Unit) map[string][]string {
	beds := map[string][]string{}
	for _, unit := range units {
		beds[unit.Name] = config.BedNames(unit)
	}
	return beds
}

func run(ctx context.Context, conn *bus.Conn, report *telemetry.Reporter, installation *config.Installation, version string) error {
	if len(installation.Interop.Receivers) == 0 {
		return nil
	}
	units := config.Names(installation.Served)
	options := interop.Options{
		Config: installation.Interop, Dir: folder(installation), Units: bedsByUnit(installation.Served), Log: report.Log, Version: version,
	}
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
	defer report.OnHeartbeat(func(health *contracts.Health) {
		health.Units, health.Faults = units, append(health.Faults, gateway.Faults()...)
	})()
	observing, err := observeReceivers(report.Meter, gateway)
	if err != nil {
		return err
	}
	defer observing.Unregister() //nolint:errcheck // it cannot fail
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

func observeReceivers(meter metric.Meter, gateway *interop.Gateway) (metric.Registration, error) {
	waiting, err1 := meter.Int64ObservableGauge("plethora.interop.waiting", metric.WithDescription("Messages that wait for a receiver."))
	done, err2 := meter.Int64ObservableCounter("plethora.interop.messages", metric.WithDescription("Messages that have left a receiver's queues, by outcome."))
	aside, err3 := meter.Int64ObservableGauge("plethora.interop.set_aside", metric.WithDescription("Messages that a receiver would not take, and that can be sent again."))
	observing, err4 := meter.RegisterCallback(func(_ context.Context, o metric.Observer) error {
		for name, tally := range gateway.Tallies() {
			receiver := attribute.String("receiver", name)
			o.ObserveInt64(waiting, int64(tally.Waiting), metric.WithAttributes(receiver))
			o.ObserveInt64(aside, int64(gateway.SetAsideNow(name)), metric.WithAttributes(receiver))
			for outcome, count := range map[string]int{"delivered": tally.Delivered, "set_aside": tally.SetAside, "dropped": tally.Dropped} {
				o.ObserveInt64(done, int64(count), metric.WithAttributes(receiver, attribute.String("outcome", outcome)))
			}
		}
		return nil
	}, waiting, done, aside)
	return observing, errors.Join(err1, err2, err3, err4)
}
