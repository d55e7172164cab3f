package recorder

import (
	"cmp"
	"context"
	"math"
	"slices"
	"sort"
	"time"

	"plethora/contracts"
)

const (
	// A longer gap, in seconds, parts two legs.
	legGap = 5
	// A break of more than longestBreak seconds is shortened to shortBreak, or a
	// wrong clock could ask for a file of years.
	longestBreak = day
	shortBreak   = 60
)

// timeline lays a selection's chunks along a file's seconds. Each second of an
// epoch stays a whole second, so an analysis of the file steps as the bed did.
type timeline struct {
	legs    []*leg
	pieces  []piece // by position
	seconds int64
}

// leg is a part of one epoch that has no long gap.
type leg struct {
	series
	span                  // in seconds of the epoch
	start  contracts.Time // of the first of them
	offset int64          // the file's second for that
	// moved means that the file's own clock is wrong from here on.
	moved bool
}

// piece is the selected part of a chunk.
type piece struct {
	*entry
	part span
	leg  *leg
}

func (p *piece) seconds() span {
	return span{int64(float64(p.part.first) / p.rate), int64(float64(p.part.next-1)/p.rate) + 1}
}

// position is the file's index, at the chunk's rate, for an index of the chunk.
func (p *piece) position(index int64) int64 {
	return index + int64(math.Round(float64(p.leg.offset-p.leg.first)*p.rate))
}

func (r *Record) timeline(ctx context.Context, sel selection) (*timeline, error) {
	t := &timeline{}
	for _, of := range []kind{waves, vitals} {
		entries, err := r.entries(ctx, of, sel)
		if err != nil {
			return nil, err
		}
		for i := range entries {
			if part := entries[i].within(sel); part.first < part.next {
				t.pieces = append(t.pieces, piece{entry: &entries[i], part: part})
			}
		}
	}
	if len(t.pieces) == 0 {
		return nil, refuse(contracts.NotFound, "no readings or waveforms were recorded in this time")
	}
	t.findLegs()
	t.placeLegs()
	slices.SortStableFunc(t.pieces, func(a, b piece) int { return cmp.Compare(a.leg.offset, b.leg.offset) })
	return t, nil
}

func compareEpochs(a, b *series) int {
	return cmp.Or(cmp.Compare(a.epoch, b.epoch), cmp.Compare(a.unit, b.unit), cmp.Compare(a.bed, b.bed))
}

func (t *timeline) findLegs() {
	slices.SortFunc(t.pieces, func(a, b piece) int {
		return cmp.Or(compareEpochs(&a.series, &b.series), cmp.Compare(float64(a.part.first)/a.rate, float64(b.part.first)/b.rate))
	})
	var l *leg
	for i := range t.pieces {
		p := &t.pieces[i]
		seconds := p.seconds()
		if l == nil || compareEpochs(&l.series, &p.series) != 0 || seconds.first > l.next+legGap {
			l = &leg{series: p.series, span: seconds, start: p.timeOf(0) + microseconds(seconds.first, 1)}
			t.legs = append(t.legs, l)
		}
		p.leg, l.next = l, max(l.next, seconds.next)
	}
}

func (t *timeline) placeLegs() {
	slices.SortStableFunc(t.legs, func(a, b *leg) int { return cmp.Compare(a.start, b.start) })
	for i, l := range t.legs {
		if i > 0 {
			before := t.legs[i-1]
			due := before.offset + (int64(l.start-before.start)+500_000)/1_000_000
			l.offset = due
			if compareEpochs(&l.series, &before.series) == 0 {
				l.offset = before.offset + l.first - before.first
			}
			if l.offset > t.seconds+longestBreak {
				l.offset = t.seconds + shortBreak
			}
			l.offset = max(l.offset, t.seconds)
			l.moved = max(l.offset-due, due-l.offset) > legGap
		}
		t.seconds = l.offset + l.next - l.first
	}
}

// timeOf returns the wall time of one of the file's seconds.
func (t *timeline) timeOf(second int64) contracts.Time {
	l := t.legs[max(0, sort.Search(len(t.legs), func(i int) bool { return t.legs[i].offset > second })-1)]
	return l.start.Add(time.Duration(second-l.offset) * time.Second)
}

// locator returns a function that gives the file's seconds for a wall time. It
// goes by the chunk nearest before, as the clock may have drifted or jumped.
func (t *timeline) locator() func(contracts.Time) float64 {
	pieces := slices.SortedFunc(slices.Values(t.pieces), func(a, b piece) int { return cmp.Compare(a.start, b.start) })
	return func(at contracts.Time) float64 {
		next := sort.Search(len(pieces), func(i int) bool { return pieces[i].start > at })
		p := &pieces[max(0, next-1)]
		second := float64(p.position(p.first))/p.rate + (float64(at)-float64(p.start))/1e6
		if next < len(pieces) && next > 0 && pieces[next].leg != p.leg {
			second = min(second, float64(pieces[next].leg.offset))
		}
		return min(max(second, 0), float64(t.seconds))
	}
}

// only returns the pieces that keep accepts.
func (t *timeline) only(keep func(*series) bool) []piece {
	return slices.DeleteFunc(slices.Clone(t.pieces), func(p piece) bool { return !keep(&p.series) })
}
