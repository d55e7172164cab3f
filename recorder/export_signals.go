package recorder

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"
	"time"

	"plethora/contracts"
)

// signal is one channel of a file. It is read once, from start to end.
type signal struct {
	label, unit string
	// Its values lie between low and high, and are multiples of step if that is not 0.
	low, high, step float64
	// zeroIfMissing means that a time without samples has the value 0.
	zeroIfMissing bool

	pieces []piece
	load   func(*piece) ([]float32, error)
	loaded []float32 // of pieces[0]
	at     int64
}

// read fills samples with the next ones; a missing one is NaN.
func (s *signal) read(samples []float32) (err error) {
	missing := float32(math.NaN())
	if s.zeroIfMissing {
		missing = 0
	}
	for i := range samples {
		samples[i] = missing
	}
	end := s.at + int64(len(samples))
	for ; len(s.pieces) > 0; s.pieces, s.loaded = s.pieces[1:], nil {
		p := &s.pieces[0]
		first := p.position(p.part.first)
		if first >= end {
			break
		}
		if s.loaded == nil {
			s.loaded, err = s.load(p)
			if err != nil {
				return err
			}
		}
		copy(samples[max(0, first-s.at):], s.loaded[min(max(0, s.at-first), int64(len(s.loaded))):])
		if p.position(p.part.next) > end {
			break
		}
	}
	s.at = end
	return nil
}

// widenRange makes the signal's range and step fit these samples too.
func (s *signal) widenRange(samples []float32) {
	for _, v := range samples {
		v := float64(v)
		if v < s.low {
			s.low = v
		}
		if v > s.high {
			s.high = v
		}
		if v != math.Trunc(v) {
			s.step = 0
		}
	}
}

// note is something to say about a moment of a file, in seconds from its start.
type note struct {
	at, lasts float64
	text      string
}

// signals is what EDF+ and WFDB files are made of.
type signals struct {
	rate  float64 // of the waves; 1 if there are none
	waves []*signal
	// numbers are the quantities, once a second, and then their qualities.
	numbers []*signal
	// finished means that the numbers are an oximeter's own, not computed from the waves.
	finished bool
	// marks is the words by which a reader knows an export.
	marks string
	notes []note
}

// mainWaves picks the rate and the form of waves that last longest, since a file
// has only one of each.
func (x *export) mainWaves() (main series) {
	lasting := map[series]float64{}
	for _, p := range x.pieces {
		if p.form&(light|pleth) != 0 {
			lasting[series{kind: waves, rate: p.rate, form: p.form}] += float64(p.part.next-p.part.first) / p.rate
		}
	}
	if len(lasting) == 0 {
		return series{rate: 1, form: finished}
	}
	if len(lasting) > 1 {
		x.remarks = append(x.remarks, "The source or its sample rate changed. The file has the waveform that lasted longest; export the others by time.")
	}
	return slices.MaxFunc(slices.Collect(maps.Keys(lasting)), func(a, b series) int {
		return cmp.Or(cmp.Compare(lasting[a], lasting[b]), cmp.Compare(a.rate, b.rate), cmp.Compare(a.form, b.form))
	})
}

// signals reads the waves once, for their range and for what there is to note.
func (x *export) signals(ctx context.Context) (*signals, error) {
	main := x.mainWaves()
	all := &signals{rate: main.rate, finished: main.form&finished != 0, marks: "Plethora"}
	pieces := x.only(func(s *series) bool { return s.kind == main.kind && s.rate == main.rate && s.form == main.form })
	var channels []func(*contracts.Frame) []float32
	wave := func(label, unit string, of func(*contracts.Frame) []float32) {
		channels = append(channels, of)
		all.waves = append(all.waves, &signal{label: label, unit: unit, low: math.Inf(1), high: math.Inf(-1), step: 1, pieces: pieces,
			load: func(p *piece) (samples []float32, err error) {
				err = x.readPart(ctx, p.entry, p.part, func(f *contracts.Frame) { samples = append(samples, of(f)...) })
				return samples, err
			}})
	}
	// What a reader should not analyse is labelled as shown.
	plethLabel := "Pleth"
	if all.finished {
		plethLabel = "Shown pleth"
	}
	if main.form&light != 0 {
		wave("Red", "counts", func(f *contracts.Frame) []float32 { return f.Red })
		wave("IR", "counts", func(f *contracts.Frame) []float32 { return f.IR })
	} else if main.form&pleth != 0 {
		wave(plethLabel, "NU", func(f *contracts.Frame) []float32 { return f.Pleth })
	}
	all.numbers = x.numberSignals(ctx, all.finished)

	var s frameSurvey
	for _, p := range pieces {
		err := x.readPart(ctx, p.entry, p.part, func(f *contracts.Frame) {
			for i, of := range channels {
				all.waves[i].widenRange(of(f))
			}
			s.see(f, p.position(f.Index))
		})
		if err != nil {
			return nil, err
		}
	}
	if len(pieces) > 0 && s.next == 0 {
		return nil, refuse(contracts.Unavailable, "the waveforms were pruned during the export; try again")
	}
	if slices.ContainsFunc(x.pieces, func(p piece) bool { return p.simulated }) {
		all.marks += " simulated"
	}
	if s.fullScale > 0 {
		all.marks += fmt.Sprintf(" full_scale=%.0f", s.fullScale)
	}
	if !all.finished {
		x.remarks = append(x.remarks, s.advice()...)
	}
	if len(all.waves) > 0 {
		s.skipTo(int64(float64(x.seconds)*all.rate), all.rate)
	}
	qualityNotes, err := x.qualityNotes(ctx)
	if err != nil {
		return nil, err
	}
	afterwardsNotes, err := x.afterwardsNotes(ctx)
	if err != nil {
		return nil, err
	}
	all.notes = slices.Concat(x.notes(), s.notes, qualityNotes, afterwardsNotes)
	slices.SortStableFunc(all.notes, func(a, b note) int { return cmp.Compare(a.at, b.at) })
	return all, nil
}

// frameSurvey notes what changes from frame to frame.
type frameSurvey struct {
	notes     []note
	next      int64
	reason    contracts.Reason
	setups    []setup
	fullScale float64
}

// skipTo notes the samples that are missing before a position.
func (s *frameSurvey) skipTo(position int64, rate float64) {
	if position > s.next {
		s.notes = append(s.notes, note{float64(s.next) / rate, float64(position-s.next) / rate, "No samples"})
	}
}

func (s *frameSurvey) see(f *contracts.Frame, position int64) {
	at := float64(position) / f.Rate
	s.skipTo(position, f.Rate)
	s.next, s.fullScale = position+f.Count, max(s.fullScale, f.FullScale)
	if f.Reason != s.reason {
		s.reason = f.Reason
		s.notes = append(s.notes, note{at, 0, "Source reports: " + cmp.Or(string(f.Reason), "no fault")})
	}
	if f.Finished {
		return
	}
	if now := (setup{cmp.Or(f.Probe, "generic"), f.Averaging}); !slices.Contains(s.setups[max(0, len(s.setups)-1):], now) {
		s.setups = append(s.setups, now)
		s.notes = append(s.notes, note{at, 0, "Analysed with " + now.String()})
	}
}

// setup is how a bed's signal was analysed.
type setup struct {
	probe     string
	averaging int
}

// String gives the options of plethora analyze.
func (s setup) String() string {
	if s.averaging == 0 {
		return "--probe " + s.probe
	}
	return fmt.Sprintf("--probe %s --set averaging=%ds", s.probe, s.averaging)
}

func (s *frameSurvey) advice() []string {
	var options []string
	for _, one := range s.setups {
		if !slices.Contains(options, one.String()) {
			options = append(options, one.String())
		}
	}
	return []string{"To get the readings that were shown, analyze it with " + strings.Join(options, ", and for a later part with ") + "."}
}

// notes are those of the clock, the stays and the story.
func (x *export) notes() []note {
	notes := []note{{0, 0, "Times are UTC"}, {0, 0, qualityLegend}}
	for _, l := range x.legs {
		if l.moved {
			notes = append(notes, note{float64(l.offset), 0, "The time here is " + l.start.Time().Format(time.DateTime)})
		}
	}
	seen := map[place]bool{x.pieces[0].place: true}
	for _, p := range x.pieces {
		if !seen[p.place] {
			seen[p.place] = true
			notes = append(notes, note{float64(p.position(p.part.first)) / p.rate, 0, "Another stay or bed from here"})
		}
	}
	return append(notes, x.storyNotes()...)
}
