package recording

import (
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"plethora/internal/edf"
	"plethora/internal/table"
	"plethora/internal/wfdb"
)

// signals are the channels of an EDF or WFDB file, each with a rate of its own.
type signals struct {
	labels []string
	rates  []float64
	open   func(i int) (signal, error)
}

type signal interface {
	Next() (at, value float64, err error)
	Progress() float64
}

func (s *source) openEDF(file io.ReaderAt, size int64, options Options) error {
	f, err := edf.Open(file, size)
	if err != nil {
		return err
	}
	s.format, s.start = "EDF", f.Start
	s.readMarks(f.Words)
	var all signals
	for _, signal := range f.Signals {
		all.labels, all.rates = append(all.labels, table.Clean([]byte(signal.Label))), append(all.rates, signal.Rate)
	}
	all.open = func(i int) (signal, error) {
		coarse, err := f.Samples(i)
		// Plethora's exports keep what 16 bits cannot hold in a second signal.
		j := slices.Index(all.labels, all.labels[i]+" fine")
		if err != nil || j < 0 || all.rates[j] != all.rates[i] {
			return coarse, err
		}
		fine, err := f.Samples(j)
		return sum{coarse, fine}, err
	}
	return s.openSignals(all, options)
}

// sum adds two signals of one rate.
type sum struct{ signal, fine signal }

func (s sum) Progress() float64 { return s.signal.Progress() }

func (s sum) Next() (at, value float64, err error) {
	if at, value, err = s.signal.Next(); err != nil {
		return 0, 0, err
	}
	_, fine, err := s.fine.Next()
	return at, value + fine, err
}

func (s *source) openWFDB(path string, options Options) error {
	record, err := wfdb.Open(os.DirFS(filepath.Dir(path)), filepath.Base(path))
	if err != nil {
		return err
	}
	s.format, s.start = "WFDB", record.Start
	for _, comment := range record.Comments {
		s.readMarks(strings.Fields(comment))
	}
	var all signals
	for _, signal := range record.Signals {
		all.labels, all.rates = append(all.labels, table.Clean([]byte(signal.Label))), append(all.rates, signal.Rate)
	}
	all.open = func(i int) (signal, error) {
		samples, err := record.Samples(i)
		if err != nil {
			return nil, err
		}
		if s.files = append(s.files, samples); s.choice.kind != plethKind {
			return samples, nil
		}
		pleth := &unwrapped{Samples: samples}
		s.remarks = pleth.remarks
		return pleth, nil
	}
	return s.openSignals(all, options)
}

// unwrapped undoes the overflow of a pleth that is too tall for its format,
// where each trough would otherwise count as a second beat.
type unwrapped struct {
	*wfdb.Samples
	last, offset float64
	wraps        int
}

func (u *unwrapped) Next() (at, value float64, err error) {
	if at, value, err = u.Samples.Next(); err != nil || math.IsNaN(value) {
		return at, value, err
	}
	if step, span := value-u.last, u.Span(); math.Abs(step) > 0.8*span && at > 0 {
		u.offset -= math.Copysign(span, step)
		u.wraps++
	}
	u.last = value
	return at, value + u.offset, nil
}

func (u *unwrapped) remarks() []string {
	if u.wraps == 0 {
		return nil
	}
	return []string{fmt.Sprintf("the pleth overflows its format in %d places, where it was joined up again", u.wraps)}
}

// readMarks takes what one of Plethora's own exports says of itself.
func (s *source) readMarks(words []string) {
	if !slices.Contains(words, "Plethora") {
		return
	}
	s.simulated = s.simulated || slices.Contains(words, "simulated")
	for _, word := range words {
		if count, ok := strings.CutPrefix(word, "full_scale="); ok {
			if v, err := strconv.ParseFloat(count, 64); err == nil && v > 0 && v < 1e30 {
				s.fullScale = v
			}
		}
	}
}

func (s *source) openSignals(all signals, options Options) error {
	c, err := newChooser(all.labels, options.Columns)
	if err != nil {
		return err
	}
	if c.named(timeRole) {
		return fmt.Errorf("%s keeps its own time; leave out --column time", s.format)
	}
	c.found[timeRole] = nil
	check := func() error {
		for _, r := range s.choice.values {
			i := s.choice.columns[r]
			if err := checkRate(s.choice.kind, all.rates[i]); err != nil {
				return fmt.Errorf("the signal %q %w", all.labels[i], err)
			}
		}
		return nil
	}
	if s.choice, err = c.choose(); err == nil {
		err = check()
	}
	if errors.Is(err, errTooSlow) {
		if s.choice, err = c.numbersInstead(err); err == nil {
			err = check()
		}
	}
	if err != nil {
		return err
	}

	for n, r := range s.choice.values {
		i := s.choice.columns[r]
		samples, err := all.open(i)
		if err != nil {
			return err
		}
		if n == 0 {
			s.progress = samples.Progress
		}
		s.tracks = append(s.tracks, &track{roles: []role{r}, rate: all.rates[i], read: func(into *sample) (err error) {
			into.at, into.values[0], err = samples.Next()
			return err
		}})
	}
	if own := s.tracks[0].rate; options.Rate != 0 && !agrees(options.Rate, own) {
		return fmt.Errorf("its header says %.6g samples a second, not %g; leave out --rate", own, options.Rate)
	}
	if s.choice.kind == lightKind {
		return s.pairLight()
	}
	return nil
}

// pairLight makes one track of red and infrared.
func (s *source) pairLight() error {
	red, ir := s.tracks[0], s.tracks[1]
	if red.rate != ir.rate {
		return fmt.Errorf("red has %g samples a second and infrared %g, and SpO2 needs both at one rate; for a pulse rate alone add --column red=none", red.rate, ir.rate)
	}
	var other sample
	s.tracks = []*track{{roles: s.choice.values, rate: red.rate, read: func(into *sample) error {
		redErr, irErr := red.read(into), ir.read(&other)
		// Where a segment lacks one of the two, the other runs on alone.
		for redErr == nil && irErr == nil && math.Abs(into.at-other.at) > instant {
			if into.at < other.at {
				redErr = red.read(into)
			} else {
				irErr = ir.read(&other)
			}
		}
		into.values[1] = other.values[0]
		if redErr == nil || irErr != nil && errors.Is(redErr, io.EOF) {
			return irErr
		}
		return redErr
	}}}
	return nil
}
