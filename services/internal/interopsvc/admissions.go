package interopsvc

import (
	"context"
	"maps"
	"reflect"
	"sync"
	"time"

	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/metric"

	"plethora/contracts"
	"plethora/internal/timing"
	"plethora/interop"
	"plethora/services/internal/bus"
	"plethora/services/internal/config"
	"plethora/services/internal/loop"
	"plethora/services/internal/telemetry"
)

const (
	// bookingsPoll is how soon a change of the bookings is sent.
	bookingsPoll = 500 * time.Millisecond
	forgetPeriod = time.Minute
)

// bookedUnits are the beds that admissions can book, by unit. An ambulance has no booked beds.
func bookedUnits(installation *config.Installation) map[string][]string {
	return bedsByUnit(config.Local(installation.Served))
}

// takeAdmissions listens to the hospital's system, and tells each unit's alarms what it has booked.
func takeAdmissions(ctx context.Context, conn *bus.Conn, report *telemetry.Reporter, installation *config.Installation) error {
	if installation.Interop.Admissions == nil {
		return nil
	}
	messages, err := report.Meter.Int64Counter("plethora.interop.admissions", metric.WithDescription("ADT messages that have come in, by outcome."))
	if err != nil {
		return err
	}
	options := interop.Options{Config: installation.Interop, Dir: folder(installation), Units: bookedUnits(installation)}
	var census *interop.Census
	// Ending the process instead could end the monitoring.
	opened := loop.Until(ctx, time.Second, func() bool {
		census, err = interop.OpenCensus(options)
		if err != nil {
			report.Warn("no admissions are taken; trying again", "error", err)
		}
		return err == nil
	})
	if !opened {
		return nil
	}
	defer census.Close()
	statuses, err := bus.SubscribeAll[contracts.Status](conn)
	if err != nil {
		return err
	}
	defer statuses.Close()

	count := func(outcome string) {
		messages.Add(ctx, 1, metric.WithAttributes(attribute.String("outcome", outcome)))
	}
	var serving sync.WaitGroup
	serving.Go(func() { census.Serve(ctx, count, report.Warn) })
	f := &bookingsFeed{bus: conn, report: report, census: census, units: options.Units, shown: map[contracts.Place]string{}}
	f.run(ctx, statuses)
	serving.Wait()
	return nil
}

// bookingsFeed sends each unit all of its bookings, when they change and again every
// few seconds. So nothing needs confirming, and a restart at either end loses nothing.
type bookingsFeed struct {
	bus    *bus.Conn
	report *telemetry.Reporter
	census *interop.Census
	units  map[string][]string
	// shown has the number of each bed's patient, as the statuses last gave it.
	shown map[contracts.Place]string
	// sent are the bookings that were made from sentShown and the census at sentVersion.
	sent        map[string][]contracts.Booking
	sentShown   map[contracts.Place]string
	sentVersion uint64
	repeatedAt  time.Time
}

func (f *bookingsFeed) run(ctx context.Context, statuses *bus.Inbox[contracts.Status]) {
	began := time.Now()
	poll, forget := time.NewTicker(bookingsPoll), time.NewTicker(forgetPeriod)
	defer poll.Stop()
	defer forget.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case msg := <-statuses.C:
			if m, ok := statuses.Open(msg); ok {
				f.takeStatuses(m)
			}
		case <-poll.C:
			// Until each unit has been heard, it is not known whom to tell it of.
			if time.Since(began) > timing.ListenFirst {
				f.send()
			}
		case <-forget.C:
			if err := f.census.Forget(f.shown); err != nil {
				f.report.Warn("cannot remove past patients from the census; check the disk", "error", err)
			}
		}
	}
}

func (f *bookingsFeed) takeStatuses(m contracts.Message[contracts.Status]) {
	for i := range m.Items {
		bed := contracts.Place{Unit: m.Unit, Bed: m.Items[i].Bed}
		if number := m.Items[i].Patient.ID; number != "" {
			f.shown[bed] = number
		} else {
			delete(f.shown, bed)
		}
	}
}

func (f *bookingsFeed) send() {
	last, version := f.sent, f.census.Version()
	changed := last == nil || version != f.sentVersion || !maps.Equal(f.shown, f.sentShown)
	if changed {
		f.sent, f.sentShown, f.sentVersion = f.census.Bookings(f.shown), maps.Clone(f.shown), version
	}
	repeat := time.Since(f.repeatedAt) >= timing.BookingsRepeat
	if repeat {
		f.repeatedAt = time.Now()
	}
	for unit := range f.units {
		if repeat || changed && !reflect.DeepEqual(f.sent[unit], last[unit]) {
			bus.Send(f.bus, contracts.Message[contracts.Booking]{Header: f.bus.Header(unit), Items: f.sent[unit]})
		}
	}
}
