package recorder

import (
	"reflect"
	"time"

	"plethora/contracts"
	"plethora/recorder/internal/chunk"
)

const (
	// A commit finishes a chunk of finishBytes. A smaller one is stored with its
	// track and goes on growing, so frequent commits cost no space.
	finishBytes = 1024
	// No chunk grows much past maxChunkBytes or maxChunkTime.
	maxChunkBytes = 3000
	maxChunkTime  = 10 * time.Minute
	// A chunk's samples are timed from its start. A capture time further than
	// maxDrift from that begins another.
	maxDrift = time.Second
)

// kind is what a chunk holds, and the name of its table.
type kind string

const (
	waves  kind = "waves"
	vitals kind = "vitals"
)

// form says what a chunk of waves holds.
type form int

const (
	light form = 1 << iota
	pleth
	finished
)

func formOf(f *contracts.Frame) (is form) {
	if len(f.IR) > 0 {
		is |= light
	}
	if len(f.Pleth) > 0 {
		is |= pleth
	}
	if f.Finished {
		is |= finished
	}
	return is
}

// place is a stay at one bed.
type place struct{ unit, bed, stay string }

// series is what all of a chunk has in common.
type series struct {
	place
	kind      kind
	epoch     contracts.Time
	rate      float64 // 1 for vitals, whose index is the second
	form      form
	simulated bool
}

// placedChunk is a chunk with its series and its place in time.
type placedChunk struct {
	series
	span
	start contracts.Time // of the first index
	data  []byte
}

// timeOf returns the wall time of an index.
func (s *placedChunk) timeOf(index int64) contracts.Time {
	return s.start + microseconds(index-s.first, s.rate)
}

func microseconds(samples int64, rate float64) contracts.Time {
	return contracts.Time(float64(samples) * 1e6 / rate)
}

// lastMoment ends the times that can be asked for: it is the year 2200.
const lastMoment contracts.Time = 7258118400_000000

// plausible keeps the time from a broken clock within those that can be shown.
func plausible(t contracts.Time) contracts.Time { return min(max(t, 1), lastMoment-day*1e6) }

// origin is the wall time of sample 0, by the clock as it was at this stamp.
func origin(s *contracts.Stamp) contracts.Time {
	if s.Captured == 0 {
		return s.Epoch
	}
	return s.Captured - microseconds(s.Index+s.Count-1, s.Rate)
}

type trackKey struct {
	bed   string
	kind  kind
	epoch contracts.Time
}

// track gathers the waves, or the vitals, of one bed's epoch.
type track struct {
	taken  spans
	open   placedChunk // the growing chunk, if it has data
	frames chunk.Frames
	vitals chunk.Vitals
	device *contracts.Device
	// joined and disowned are the last amendments, which frames repeat.
	joined   string
	disowned contracts.Disowned
	dirty    bool      // changed since the last commit
	active   time.Time // when a commit last found it changed
}

// extendChunk adds part to the span of the open chunk. If part cannot follow
// that chunk, it finishes it and opens another.
func (u *unit) extendChunk(t *track, of series, part span, zero contracts.Time) {
	at := plausible(zero + microseconds(part.first, of.rate))
	if open := &t.open; open.series != of || open.next != part.first || len(open.data) >= maxChunkBytes ||
		at.Sub(open.start) >= maxChunkTime || at.Sub(open.timeOf(part.first)).Abs() > maxDrift {
		u.finish(t)
	}
	if t.open.data == nil {
		if t.open.stay != of.stay {
			t.device = nil
		}
		t.open = placedChunk{series: of, span: part, start: at, data: make([]byte, 0, finishBytes+256)}
		t.frames, t.vitals = chunk.Frames{}, chunk.Vitals{}
	}
	t.open.next, t.dirty = part.next, true
}

// finish closes the track's open chunk, if it has one.
func (u *unit) finish(t *track) {
	if t.open.data != nil {
		u.finished = append(u.finished, t.open)
		u.bytes += cap(t.open.data)
		t.open.data, t.dirty = nil, true
	}
}

func (u *unit) addFrame(t *track, f *contracts.Frame) {
	of := series{place{u.name, f.Bed, f.Stay}, waves, f.Epoch, f.Rate, formOf(f), f.Simulated}
	u.amend(t, f)
	var room [1]span
	for _, part := range t.taken.take(span{f.Index, f.Index + f.Count}, room[:0]) {
		u.extendChunk(t, of, part, origin(&f.Stamp))
		t.open.data = t.frames.Append(t.open.data, cut(f, part))
		if f.Device != nil && !reflect.DeepEqual(f.Device, t.device) {
			t.device = f.Device
			u.devices = append(u.devices, deviceChange{of.place, t.open.timeOf(part.first), f.Device})
		}
	}
}

// cut returns a part of a frame. Reported numbers go with the last sample.
func cut(f *contracts.Frame, part span) *contracts.Frame {
	if part.next-part.first == f.Count {
		return f
	}
	piece := *f
	piece.Index, piece.Count = part.first, part.next-part.first
	for _, samples := range []*contracts.Samples{&piece.Red, &piece.IR, &piece.Pleth} {
		if len(*samples) > 0 {
			*samples = (*samples)[part.first-f.Index : part.next-f.Index]
		}
	}
	if part.next != f.Index+f.Count {
		piece.Reported = nil
	}
	return &piece
}

func (u *unit) addReading(t *track, r *contracts.Reading) {
	of := series{place{u.name, r.Bed, r.Stay}, vitals, r.Epoch, 1, 0, r.Simulated}
	for i := range r.Vitals {
		v := &r.Vitals[i]
		if u.findingPulseAgain(t, r, v) {
			continue
		}
		var room [1]span
		for _, part := range t.taken.take(span{v.Second, v.Second + 1}, room[:0]) {
			u.extendChunk(t, of, part, origin(&r.Stamp))
			t.open.data = t.vitals.Append(t.open.data, v)
		}
	}
}
