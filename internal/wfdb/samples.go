package wfdb

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math"
	"slices"
)

// Samples reads one signal from start to end, through all segments. It checks
// the sums of all the signals that share its files.
type Samples struct {
	record *Record
	signal int
	next   int   // segment
	start  int64 // the frame at which the next segment begins
	part   *part
}

// Samples begins to read the signal r.Signals[i].
func (r *Record) Samples(i int) (*Samples, error) {
	s := &Samples{record: r, signal: i}
	if len(r.segments) > 0 {
		return s, nil
	}
	var err error
	s.part, err = openPart(r, i, 0)
	if err != nil {
		return nil, err
	}
	return s, nil
}

// Next returns a sample's time in seconds since the record's start, and its
// physical value, which is NaN if it is invalid. It ends with io.EOF.
func (s *Samples) Next() (at, value float64, err error) {
	for {
		if s.part != nil {
			at, value, err = s.part.next()
			if !errors.Is(err, io.EOF) {
				return at, value, err
			}
			if err := s.Close(); err != nil {
				return 0, 0, err
			}
		}
		if s.next == len(s.record.segments) {
			return 0, 0, io.EOF
		}
		segment := s.record.segments[s.next]
		s.next++
		if err := s.enter(segment); err != nil {
			return 0, 0, err
		}
		s.start += segment.frames
		if s.part == nil && segment.frames > 0 {
			// One invalid sample marks where the gap ends.
			return float64(s.start-1) / s.record.rate, math.NaN(), nil
		}
	}
}

// enter opens a segment if it holds the signal.
func (s *Samples) enter(segment segment) error {
	if segment.name == "~" || segment.frames == 0 {
		return nil
	}
	header, err := s.record.openSegment(segment)
	if err != nil {
		return err
	}
	want, i := s.record.Signals[s.signal], s.signal
	if s.record.byLabel || i >= len(header.Signals) || header.Signals[i].Label != want.Label {
		i = slices.IndexFunc(header.Signals, func(have Signal) bool { return have.Label == want.Label })
		if i < 0 {
			return nil
		}
	}
	if rate := header.Signals[i].Rate; rate != want.Rate {
		return fmt.Errorf("segment %q has %q at %g Hz, and its record at %g Hz", segment.name, want.Label, rate, want.Rate)
	}
	s.part, err = openPart(header, i, s.start)
	return err
}

// Progress is the share of the signal that has been read, or 0 if not known.
func (s *Samples) Progress() float64 {
	if s.part == nil || s.record.frames == 0 {
		return 0
	}
	return float64(s.part.start+s.part.frame) / float64(s.record.frames)
}

// Span is the physical range that the latest sample's format can hold. A
// careless writer's signal jumps by this much where it overflows.
func (s *Samples) Span() float64 {
	if s.part == nil {
		return math.Inf(1)
	}
	return math.Abs(2 * float64(s.part.invalid) / s.part.signals[s.part.wanted].gain)
}

// Close releases the file that is being read.
func (s *Samples) Close() error {
	if s.part == nil {
		return nil
	}
	file := s.part.file
	s.part = nil
	return file.Close()
}

// part reads one signal from one file.
type part struct {
	file    fs.File
	decoder decoder
	signals []Signal // all that the file interleaves
	sums    []int16
	wanted  int
	invalid int32

	start, frame, frames int64
	samples              []int32 // the wanted signal's, of the frame before
	taken                int
}

func openPart(header *Record, wanted int, start int64) (*part, error) {
	signal := header.Signals[wanted]
	p := &part{start: start, frames: header.frames}
	for i, s := range header.Signals {
		if i == wanted {
			p.wanted = len(p.signals)
		}
		if s.file == signal.file {
			if s.format != signal.format {
				return nil, fmt.Errorf("%q gives the file %q two formats, %d and %d", header.name, s.file, s.format, signal.format)
			}
			p.signals = append(p.signals, s)
		}
	}
	var known bool
	p.invalid, known = invalidSample[signal.format]
	if !known {
		return nil, fmt.Errorf("the signal %q has WFDB format %d; convert it to 16, 24, 32, 61, 80, 160, 212, 508, 516 or 524", signal.Label, signal.format)
	}
	var err error
	p.file, err = openFile(header.folder, signal.file)
	if err != nil {
		return nil, err
	}
	p.sums = make([]int16, len(p.signals))
	p.decoder, err = newDecoder(p.file, p.signals)
	if err != nil {
		return nil, errors.Join(p.failure(err), p.file.Close())
	}
	return p, nil
}

func (p *part) next() (at, value float64, err error) {
	s := &p.signals[p.wanted]
	for p.taken == len(p.samples) || p.frame <= s.skew {
		if err := p.readFrame(); err != nil {
			return 0, 0, err
		}
	}
	digital := p.samples[p.taken]
	at = (float64(p.start+p.frame-1-s.skew)*float64(s.perFrame) + float64(p.taken)) / s.Rate
	p.taken++
	if digital == p.invalid {
		return at, math.NaN(), nil
	}
	return at, (float64(digital) - s.baseline) / s.gain, nil
}

func (p *part) readFrame() error {
	if p.frames > 0 && p.frame == p.frames {
		return p.verify()
	}
	p.samples, p.taken = p.samples[:0], 0
	for i := range p.signals {
		for n := range p.signals[i].perFrame {
			digital, err := p.decoder.next()
			if errors.Is(err, io.EOF) && p.frames == 0 && i == 0 && n == 0 {
				return io.EOF
			}
			if err != nil {
				return p.failure(err)
			}
			p.sums[i] += int16(digital)
			if i == p.wanted {
				p.samples = append(p.samples, digital)
			}
		}
	}
	p.frame++
	return nil
}

// verify returns io.EOF if the sums are the header's.
func (p *part) verify() error {
	for i, s := range p.signals {
		if s.hasChecksum && s.checksum != p.sums[i] {
			return fmt.Errorf("%q is damaged, so any value from it may be wrong: the checksum of %q is %d, and the header says %d",
				s.file, s.Label, p.sums[i], s.checksum)
		}
	}
	return io.EOF
}

func (p *part) failure(err error) error {
	name := p.signals[0].file
	switch {
	case !errors.Is(err, io.EOF) && !errors.Is(err, io.ErrUnexpectedEOF):
		return fmt.Errorf("reading %q: %w", name, err)
	case p.frames == 0:
		return fmt.Errorf("%q is cut off within frame %d", name, p.frame+1)
	default:
		return fmt.Errorf("%q is cut off after %d of its %d frames", name, p.frame, p.frames)
	}
}
