// Package bench loads the whole system with simulated beds, in this process, and
// measures what a station's client sees and what it all costs.
package bench

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"os"
	"path/filepath"
	"runtime/debug"
	"time"

	"golang.org/x/sync/errgroup"

	"plethora/internal/timing"
	"plethora/recorder"
	"plethora/services"
)

// floorDuration is enough for a load that never changes.
const floorDuration = 15 * time.Second

// Run measures the system under a load, and then the floor under the same.
func Run(ctx context.Context, load Load, progress io.Writer, log *slog.Logger) (*Result, error) {
	dir, err := os.MkdirTemp(load.Dir, "plethora-bench-")
	if err != nil {
		return nil, err
	}
	defer os.RemoveAll(dir)

	fmt.Fprintf(progress, "Starting %d simulated beds.\n", load.Beds+load.Surge)
	result, err := runSystem(ctx, load, filepath.Join(dir, "system"), progress, log)
	if err == nil {
		debug.FreeOSMemory()
		fmt.Fprintln(progress, "Measuring the floor: the same frames through pass-through stages.")
		result.Floor, err = runFloor(ctx, Load{Beds: load.Beds, Duration: min(load.Duration, floorDuration)}, filepath.Join(dir, "floor"), progress)
	}
	if ctx.Err() != nil {
		return nil, errors.New("interrupted before the end, so there is no result")
	}
	return result, err
}

// runWhileServing runs work while the system runs, and ends both when either ends.
func runWhileServing(ctx context.Context, system, work func(context.Context) error) error {
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() error { return system(ctx) })
	group.Go(func() error {
		err := work(ctx)
		if err == nil {
			stop()
		}
		return err
	})
	return group.Wait()
}

func runSystem(ctx context.Context, load Load, data string, progress io.Writer, log *slog.Logger) (*Result, error) {
	config, ready := load.config(data), make(chan string, 1)
	result := &Result{Beds: load.Beds, Surge: load.Surge, Seconds: load.Duration.Seconds(), Samples: load.bedSeconds() * sampleRate, LeftOff: leftOff}
	options := services.Options{Config: config, Log: log, Ready: func(url string) { ready <- url }}
	err := runWhileServing(ctx, func(ctx context.Context) error { return services.Run(ctx, options) }, func(ctx context.Context) error {
		var url string
		select {
		case url = <-ready:
		case <-ctx.Done():
			return ctx.Err()
		}
		m, ledgers := newMeter(), load.ledgers()
		m.countBeds = func() (Beds, error) { return countBeds(ctx, url) }
		err := runWhileServing(ctx, func(ctx context.Context) error { return watch(ctx, url, ledgers, m) }, func(ctx context.Context) (err error) {
			result.Figures, result.Timeline, err = m.measure(ctx, load.Duration, progress)
			if err != nil {
				return err
			}
			return result.settle(ctx, ledgers)
		})
		if err != nil {
			return err
		}
		result.Latency = m.whole(result.Missing)
		result.Stages, result.Alarms = m.byStage()
		fmt.Fprintln(progress, "Counting what the record holds.")
		return result.audit(ctx, data)
	})
	return result, err
}

func runFloor(ctx context.Context, load Load, data string, progress io.Writer) (figures Figures, err error) {
	config, m := load.config(data), newMeter()
	var units []string
	for _, unit := range config.Units {
		units = append(units, unit.Name)
	}
	err = runWhileServing(ctx, func(ctx context.Context) error {
		return services.Floor(ctx, config, units, func(age time.Duration) { m.add(age, nil, false) })
	}, func(ctx context.Context) (err error) {
		figures, _, err = m.measure(ctx, load.Duration, progress)
		return err
	})
	return figures, err
}

// settle counts what the clients lack, once the rest is too old for the station to pass on.
func (r *Result) settle(ctx context.Context, ledgers []*ledger) error {
	for end := time.Now().Add(startMargin + timing.ValuesStale); ; {
		r.Delivery = balance(ledgers)
		if r.Missing == 0 && r.Unalarmed == 0 || time.Now().After(end) {
			return nil
		}
		if err := pause(ctx, timing.Tick); err != nil {
			return err
		}
	}
}

// audit counts what is missing from the record, once its samples have stopped growing.
func (r *Result) audit(ctx context.Context, data string) error {
	record, err := recorder.Open(ctx, data)
	if err != nil {
		return err
	}
	defer record.Close()
	const stalled = 25 * time.Second // well over the recorder's longest time between commits
	for grew := time.Now(); time.Since(grew) < stalled; {
		if err := pause(ctx, startMargin); err != nil {
			return err
		}
		runs, err := record.Audit(ctx)
		if err != nil {
			return err
		}
		samples, readings := r.Samples, r.Samples/sampleRate
		for _, run := range runs {
			samples -= run.Samples.Next - run.Samples.First - run.Samples.Missing
			readings -= run.Seconds.Next - run.Seconds.First - run.Seconds.Missing
		}
		if samples != r.Lost { // readings can grow for hours, as the record computes those of an overload
			grew = time.Now()
		}
		r.Lost, r.LostReadings = samples, readings
		if samples <= 0 && readings <= 0 {
			break
		}
	}
	return nil
}

func pause(ctx context.Context, d time.Duration) error {
	select {
	case <-ctx.Done():
		return ctx.Err()
	case <-time.After(d):
		return nil
	}
}
