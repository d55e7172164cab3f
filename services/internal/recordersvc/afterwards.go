package recordersvc

import (
	"context"
	"time"

	"plethora/contracts"
	"plethora/estimation"
	"plethora/filtering"
	"plethora/internal/timing"
	"plethora/quality"
)

// restFactor is how many times as long as it has worked the computing of gaps
// rests. An outage may come from overload, which this must not prolong.
const restFactor = 19

// computeGaps gives the record, and nobody else, the values that an outage left uncomputed.
func (r *service) computeGaps(ctx context.Context) {
	gaps, began := r.record.Gaps(signalStages), time.Now()
	rest := func(least time.Duration) {
		select {
		case <-ctx.Done():
		case <-time.After(max(least, restFactor*time.Since(began))):
		}
		began = time.Now()
	}
	// Two looks must have a commit between them, to show whether values are still coming.
	for ; ctx.Err() == nil; rest(timing.CommitPeriod + time.Second) {
		if !r.upToDate() {
			continue
		}
		r.report.Contain("", "", func() {
			seconds, err := gaps.Fill(ctx, func() { rest(0) })
			if err != nil && ctx.Err() == nil {
				r.report.Warn("cannot compute the values of a gap", "error", err)
			}
			if seconds > 0 {
				r.report.Log.Info("computed afterwards the values that an outage left out", "seconds", seconds)
			}
		})
	}
}

// upToDate says that values which the record lacks are not waiting on the bus either.
func (r *service) upToDate() bool {
	stream, err := r.bus.Stream(context.Background(), contracts.Readings)
	if err != nil {
		return r.bus.Connected() // the stream is made by a stage, which may never have run
	}
	return stream.CachedInfo().State.LastSeq <= r.readings.reader.Passed()+r.fewMessages()
}

// signalStages chains the same state machines that run live.
func signalStages(probes map[string]*contracts.Profile) func(*contracts.Frame) []contracts.Vitals {
	filter, estimator, judge := filtering.New(), estimation.New(), quality.New(probes)
	var wave contracts.Wave
	var estimate contracts.Estimate
	var reading contracts.Reading
	return func(f *contracts.Frame) []contracts.Vitals {
		if filter.Step(f, &wave) && estimator.Step(&wave, &estimate) && judge.Step(&estimate, &reading) {
			return reading.Vitals
		}
		return nil
	}
}
