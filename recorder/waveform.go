package recorder

import (
	"context"
	"math"
	"time"

	"plethora/contracts"
	"plethora/internal/figures"
)

const maxWaveform = 5 * time.Minute

// waveform is the samples of a selection, with the values that were shown.
type waveform struct {
	From      contracts.Time `json:"from"`
	To        contracts.Time `json:"to"`
	Simulated bool           `json:"simulated"`
	Strips    []*strip       `json:"strips"`
	Readings  []shown        `json:"readings"`
}

// strip is samples without a gap.
type strip struct {
	Start contracts.Time `json:"start"`
	Rate  float64        `json:"rate"`
	Red   []float32      `json:"red,omitempty"`
	IR    []float32      `json:"ir,omitempty"`
	Pleth []float32      `json:"pleth,omitempty"`
}

// shown is one second's values.
type shown map[string]any

func shownAt(at contracts.Time, v *contracts.Vitals) shown {
	s := shown{"at": at}
	if v.Reason != "" {
		s["reason"] = v.Reason
	}
	if v.Afterwards {
		s["computed_afterwards"] = true
	}
	for _, q := range contracts.Quantities {
		m := q.Of(v)
		s[q.Name], s[q.Prefix+"_quality"] = figures.Number(m.Value), m.Quality.String()
		if m.Quality == contracts.None {
			s[q.Name] = figures.Missing
		}
	}
	return s
}

func (r *Record) waveform(ctx context.Context, sel selection) (*waveform, error) {
	if sel.to.Sub(sel.from) > maxWaveform {
		return nil, refuse(contracts.Invalid, "a waveform spans at most %v; give from and to, or download an export", maxWaveform)
	}
	w := &waveform{From: sel.from, To: sel.to, Simulated: simulated(sel.stays), Strips: []*strip{}, Readings: []shown{}}
	entries, err := r.entries(ctx, waves, sel)
	if err != nil {
		return nil, err
	}
	var last *entry
	for i := range entries {
		e := &entries[i]
		part := e.within(sel)
		if e.form&(light|pleth) == 0 || part.first >= part.next {
			continue
		}
		if last == nil || last.series != e.series || last.next != part.first {
			w.Strips = append(w.Strips, &strip{Start: e.timeOf(part.first), Rate: e.rate})
		}
		last = e
		if err := r.readPart(ctx, e, part, w.Strips[len(w.Strips)-1].append); err != nil {
			return nil, err
		}
	}
	return w, r.eachSecond(ctx, sel, func(at contracts.Time, v *contracts.Vitals) {
		w.Readings = append(w.Readings, shownAt(at, v))
	})
}

func (s *strip) append(f *contracts.Frame) {
	s.Red, s.IR, s.Pleth = append(s.Red, f.Red...), append(s.IR, f.IR...), append(s.Pleth, f.Pleth...)
}

// within returns the indices whose times a selection holds.
func (s *placedChunk) within(sel selection) span {
	index := func(t contracts.Time) int64 {
		after := math.Ceil((float64(t) - float64(s.start)) * s.rate / 1e6)
		return s.first + int64(min(max(after, 0), float64(s.next-s.first)))
	}
	return span{index(sel.from), index(sel.to)}
}

// readPart calls each with the frames of a chunk, cut to a part of it.
func (r *Record) readPart(ctx context.Context, e *entry, part span, each func(*contracts.Frame)) error {
	return r.readFrames(ctx, e, func(f *contracts.Frame) {
		if own := (span{max(part.first, f.Index), min(part.next, f.Index+f.Count)}); own.first < own.next {
			each(cut(f, own))
		}
	})
}
