package recorder

import (
	"context"
	"math"
	"slices"
	"strings"

	"plethora/contracts"
)

// qualityLegend explains the signals of quality, whose values are [contracts.Quality].
const qualityLegend = "Quality: 2 good, 1 questionable, 0 no value"

func (x *export) vitalsPieces() []piece {
	return x.only(func(s *series) bool { return s.kind == vitals })
}

// eachSecond reads the selected seconds of a piece of vitals.
func (x *export) eachSecond(ctx context.Context, p *piece, visit func(*contracts.Vitals)) error {
	return x.readVitals(ctx, p.entry, func(v *contracts.Vitals) {
		if v.Second >= p.part.first && v.Second < p.part.next {
			visit(v)
		}
	})
}

// numberSignals returns a signal for each quantity with every value that was
// shown, and one with its quality. The essential values come first, where readers of
// older files expect them. Each other quantity goes last, so that it moves no signal.
func (x *export) numberSignals(ctx context.Context, finished bool) []*signal {
	perSecond := func(s signal, value func(*contracts.Vitals) float64) *signal {
		s.pieces = x.vitalsPieces()
		s.load = func(p *piece) (values []float32, err error) {
			err = x.eachSecond(ctx, p, func(v *contracts.Vitals) { values = append(values, float32(value(v))) })
			return values, err
		}
		return &s
	}
	var first, rest []*signal
	for _, q := range contracts.Quantities {
		label := "Shown " + q.Word // it was computed from the file's waves
		if finished {
			label = q.Short
		}
		value := perSecond(signal{label: label, unit: q.Codes.FileUnit, low: 0.1, high: q.Highest, step: 0.1}, func(v *contracts.Vitals) float64 {
			if m := q.Of(v); m.Quality != contracts.None {
				return m.Value
			}
			return math.NaN()
		})
		if q.Essential {
			first = append(first, value)
		} else {
			rest = append(rest, value)
		}
		quality := signal{label: q.Short + " quality", unit: "NU", high: float64(contracts.Good), step: 1, zeroIfMissing: true}
		rest = append(rest, perSecond(quality, func(v *contracts.Vitals) float64 { return float64(q.Of(v).Quality) }))
	}
	return append(first, rest...)
}

// qualityNotes has a note for each stretch in which an essential quantity was
// missing or questionable, with the reasons.
func (x *export) qualityNotes(ctx context.Context) ([]note, error) {
	var finders []stretchFinder
	for _, q := range contracts.Quantities {
		if q.Essential {
			finders = append(finders, stretchFinder{of: q})
		}
	}
	next := int64(0)
	see := func(second int64, v *contracts.Vitals) {
		for i := range finders {
			f := &finders[i]
			f.see(second, f.of.Of(v).Quality, *f.of.Reason(v))
		}
	}
	skipTo := func(second int64) {
		if second > next {
			see(next, &contracts.Vitals{Reason: contracts.ReasonGap})
		}
	}
	for _, p := range x.vitalsPieces() {
		err := x.eachSecond(ctx, &p, func(v *contracts.Vitals) {
			second := p.position(v.Second)
			if v.Second == 1 && second == next+1 { // an epoch's second 0 never has a reading
				see(next, &contracts.Vitals{Reason: contracts.ReasonSearching})
			} else {
				skipTo(second)
			}
			see(second, v)
			next = second + 1
		})
		if err != nil {
			return nil, err
		}
	}
	skipTo(x.seconds)
	var notes []note
	for i := range finders {
		finders[i].close(x.seconds)
		notes = append(notes, finders[i].notes...)
	}
	return notes, nil
}

// stretchFinder joins seconds of one quality into stretches.
type stretchFinder struct {
	of      *contracts.Quantity
	notes   []note
	start   int64
	quality contracts.Quality
	reasons []string
}

// see takes a quality that holds from a second until the next that it sees.
func (f *stretchFinder) see(second int64, quality contracts.Quality, reason contracts.Reason) {
	const mostReasons = 4
	if quality != f.quality {
		f.close(second)
		f.start, f.quality, f.reasons = second, quality, nil
	}
	if reason != "" && len(f.reasons) < mostReasons && !slices.Contains(f.reasons, string(reason)) {
		f.reasons = append(f.reasons, string(reason))
	}
}

func (f *stretchFinder) close(end int64) {
	if f.quality == contracts.Good || end <= f.start {
		return
	}
	text := f.of.Short + " missing"
	if f.quality == contracts.Questionable {
		text = f.of.Short + " questionable"
	}
	if len(f.reasons) > 0 {
		text += ": " + strings.Join(f.reasons, ", ")
	}
	f.notes = append(f.notes, note{float64(f.start), float64(end - f.start), text})
}
