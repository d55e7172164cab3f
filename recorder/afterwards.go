package recorder

import (
	"cmp"
	"context"
	"database/sql"
	"slices"
	"time"

	"plethora/contracts"
	"plethora/internal/timing"
)

const (
	// leftToStages is how many of the newest seconds a returning stage still computes itself.
	leftToStages = int64((timing.Replay + 5*time.Second) / time.Second)
	// warmUp is how many seconds of earlier signal the stages are given first.
	warmUp = 120
	// longestPiece is how many seconds are computed at a time.
	longestPiece = 600
)

// Stages makes the chain of signal stages for one bed, with the given probe profiles.
// The chain returns the values of the seconds that a frame completes.
type Stages func(probes map[string]*contracts.Profile) func(*contracts.Frame) []contracts.Vitals

// Gaps finds the seconds for which a record has samples but no values, as after the
// outage of a stage, and computes them. One goroutine at a time may use it.
type Gaps struct {
	recorder *Recorder
	stages   Stages
	known    map[sourceRun]*gapsOfRun
}

// sourceRun is one epoch of a bed.
type sourceRun struct {
	unit, bed string
	epoch     contracts.Time
}

type gapsOfRun struct {
	// open were missing at the last look. tried are not computed again, whatever came of it.
	open, tried spans
	// zero is the time of the run's second 0.
	zero contracts.Time
}

// Gaps returns what computes the recorder's missing values with these stages.
func (r *Recorder) Gaps(stages Stages) *Gaps { return &Gaps{recorder: r, stages: stages} }

// Fill looks for gaps, and computes those that began at the same second when it
// last looked: values that were only late have come by then. It calls rest after
// each piece of work, and returns how many seconds it has added.
func (g *Gaps) Fill(ctx context.Context, rest func()) (seconds int, err error) {
	before := g.known
	if err := g.look(ctx); err != nil {
		return 0, err
	}
	for run, now := range g.known {
		if before[run] == nil {
			continue
		}
		settled := slices.DeleteFunc(slices.Clone(now.open), func(gap span) bool { return !before[run].open.begins(gap.first) })
		for len(settled) > 0 && ctx.Err() == nil {
			var piece spans
			piece, settled = settled.cut(settled[0].first + longestPiece)
			for _, gap := range piece {
				now.tried.take(gap, nil)
			}
			added, err := g.compute(ctx, run, now.zero, piece)
			seconds += added
			if err != nil {
				return seconds, err
			}
			rest()
		}
	}
	return seconds, nil
}

// look finds the gaps in what has been committed.
func (g *Gaps) look(ctx context.Context) error {
	r, known := g.recorder, map[sourceRun]*gapsOfRun{}
	now := r.clock.at(time.Now())
	err := eachRow(ctx, r.db, func(row *sql.Rows) error {
		var run sourceRun
		var last placedChunk
		var samples, values []byte
		var stored int64
		if err := row.Scan(&run.unit, &run.bed, &run.epoch, &last.first, &last.rate, &last.start, &stored, &samples, &values); err != nil {
			return err
		}
		// A damaged list is reported when its track is written.
		sampled, _ := decodeSpans(samples)
		computed, _ := decodeSpans(values)
		missing := missingSeconds(sampled, computed, last.rate, now-stored)
		if len(missing) == 0 {
			return nil
		}
		gaps := &gapsOfRun{zero: last.timeOf(0)}
		if earlier := g.known[run]; earlier != nil {
			gaps.tried = earlier.tried
		}
		tried := slices.Clone(gaps.tried)
		for _, gap := range missing {
			gaps.open = tried.take(gap, gaps.open)
		}
		known[run] = gaps
		return nil
	}, `SELECT w.unit, w.bed, w.epoch, w.first, w.rate, w.start, w.stored, w.taken, v.taken FROM tracks w
		LEFT JOIN tracks v ON v.unit = w.unit AND v.bed = w.bed AND v.kind = ?2 AND v.epoch = w.epoch
		WHERE w.kind = ?1 AND w.stored > ?3`, waves, vitals, now-int64(timing.Backlog/time.Second))
	if err == nil {
		g.known = known
	}
	return err
}

// missingSeconds lists the seconds that samples complete and that have no values.
// idle is how many seconds ago the last sample was stored.
func missingSeconds(sampled, computed spans, rate float64, idle int64) (missing []span) {
	if len(sampled) == 0 {
		return nil
	}
	after := func(index int64) int64 { return int64(float64(index)/rate) + 1 }
	end := after(sampled[len(sampled)-1].next) - max(0, leftToStages-idle)
	if len(computed) > 0 {
		end = max(end, computed[len(computed)-1].first)
	}
	for _, s := range sampled {
		if seconds := (span{after(s.first), min(after(s.next), end)}); seconds.first < seconds.next {
			missing = computed.take(seconds, missing)
		}
	}
	return missing
}

// compute runs the recorded samples through the stages, and adds the values of some seconds.
func (g *Gaps) compute(ctx context.Context, run sourceRun, zero contracts.Time, wanted spans) (added int, err error) {
	r, gap := g.recorder, span{wanted[0].first, wanted[len(wanted)-1].next}
	stays, err := r.stays(ctx, `s.unit = ? AND s.bed = ?`, run.unit, run.bed)
	if err != nil {
		return 0, err
	}
	at := func(second int64) contracts.Time { return zero + microseconds(second, 1) }
	around := between(stays, at(gap.first-warmUp), at(gap.next+leftToStages))
	probes, err := r.probes(ctx, between(stays, at(gap.first-1), at(gap.next)))
	if err != nil {
		return 0, err
	}
	// Whether breathing was measured is not kept with the samples.
	var breathing bool
	err = r.eachSecond(ctx, around, func(_ contracts.Time, v *contracts.Vitals) {
		breathing = breathing || !v.Respiration.IsZero() || v.RespirationReason != ""
	})
	if err != nil {
		return 0, err
	}
	chunks, err := r.entries(ctx, waves, around)
	if err != nil {
		return 0, err
	}
	slices.SortFunc(chunks, func(a, b entry) int { return cmp.Compare(a.first, b.first) })
	step := g.stages(probes)
	var readings []contracts.Reading
	for i := range chunks {
		if chunks[i].epoch != run.epoch {
			continue
		}
		err := r.readFrames(ctx, &chunks[i], func(f *contracts.Frame) {
			f.Respiration = breathing
			for _, v := range step(f) {
				if wanted.holds(span{v.Second, v.Second + 1}) {
					v.Afterwards = true
					readings = append(readings, contracts.Reading{Stamp: f.Stamp, Vitals: []contracts.Vitals{v}})
				}
			}
		})
		if err != nil {
			return 0, err
		}
	}
	return len(readings), r.AddReadings(ctx, run.unit, readings)
}

// probes returns the profiles as they were then, which the configuration may no longer have.
func (r *Record) probes(ctx context.Context, sel selection) (map[string]*contracts.Profile, error) {
	devices, err := r.devices(ctx, sel)
	probes := map[string]*contracts.Profile{}
	for _, device := range devices {
		if device.Probe != nil {
			probes[device.Probe.Name] = device.Probe
		}
	}
	return probes, err
}

// findingPulseAgain says that a second has no values only because the stages missed
// the seconds before it, whose samples the record has. It is computed with those.
func (u *unit) findingPulseAgain(t *track, r *contracts.Reading, v *contracts.Vitals) bool {
	if v.Afterwards || v.Reason != contracts.ReasonGap && v.Reason != contracts.ReasonSearching {
		return false
	}
	next := int64(1)
	if len(t.taken) > 0 {
		next = t.taken[len(t.taken)-1].next
	}
	samples := u.tracks[trackKey{r.Bed, waves, r.Epoch}]
	if v.Second <= next || samples == nil {
		return false
	}
	// Frames and readings are gathered apart, so the newest samples may not be here yet.
	first, middle := int64(float64(next-1)*r.Rate), int64(float64(next+v.Second)/2*r.Rate)
	return samples.taken.holds(span{first, middle})
}

// afterwardsNotes has a note for each stretch of an export that was computed afterwards.
func (x *export) afterwardsNotes(ctx context.Context) (notes []note, err error) {
	var marked spans
	for _, p := range x.vitalsPieces() {
		err := x.eachSecond(ctx, &p, func(v *contracts.Vitals) {
			if second := p.position(v.Second); v.Afterwards {
				marked.take(span{second, second + 1}, nil)
			}
		})
		if err != nil {
			return nil, err
		}
	}
	for _, s := range marked {
		notes = append(notes, note{float64(s.first), float64(s.next - s.first), "Values computed afterwards, not shown at the time"})
	}
	return notes, nil
}
