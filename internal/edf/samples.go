package edf

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
)

// Samples reads one signal from start to end.
type Samples struct {
	file    *File
	signal  Signal
	gain    float64
	invalid int32

	record int64
	start  float64 // of the record, in seconds since the first
	sample int64   // within the record
	buffer [3 << 12]byte
	unread []byte
}

// Samples begins to read the signal f.Signals[i].
func (f *File) Samples(i int) (*Samples, error) {
	s := f.Signals[i]
	gain := (s.physicalMax - s.physicalMin) / (s.digitalMax - s.digitalMin)
	if gain == 0 || math.IsNaN(gain) || math.IsInf(gain, 0) {
		return nil, fmt.Errorf("the EDF signal %q has no scale: it maps %g to %g onto %g to %g",
			s.Label, s.digitalMin, s.digitalMax, s.physicalMin, s.physicalMax)
	}
	// The format has no mark for a missing sample. The lowest integer serves as
	// one where it is outside the signal's range, and in Plethora's own exports.
	invalid := int32(-1) << (8*f.width - 1)
	if float64(invalid) >= s.digitalMin && !slices.Contains(f.Words, "Plethora") {
		invalid = math.MinInt32
	}
	return &Samples{file: f, signal: s, gain: gain, invalid: invalid}, nil
}

// Next returns a sample's time in seconds since the file's first, and its
// physical value, which is NaN if it is missing. It ends with io.EOF.
func (r *Samples) Next() (at, value float64, err error) {
	if len(r.unread) == 0 {
		if err := r.fill(); err != nil {
			return 0, 0, err
		}
	}
	b := r.unread
	digital := int32(int16(b[0]) | int16(b[1])<<8)
	if r.file.width == 3 {
		digital = int32(b[0]) | int32(b[1])<<8 | int32(int8(b[2]))<<16
	}
	r.unread = b[r.file.width:]
	at = r.start + float64(r.sample)/r.signal.Rate
	r.sample++
	if digital == r.invalid {
		return at, math.NaN(), nil
	}
	return at, r.signal.physicalMin + (float64(digital)-r.signal.digitalMin)*r.gain, nil
}

// Progress is the share of the signal that has been read.
func (r *Samples) Progress() float64 { return float64(r.record) / float64(r.file.records) }

func (r *Samples) fill() error {
	f := r.file
	if r.sample == r.signal.perRecord {
		if r.record+1 == f.records {
			// What is lost may be the other signals' part of the last record.
			if err := f.read(r.buffer[:1], r.record, f.recordBytes-1); err != nil {
				return err
			}
			return io.EOF
		}
		if err := r.nextRecord(); err != nil {
			return err
		}
	}
	part := r.buffer[:min(int64(len(r.buffer)), (r.signal.perRecord-r.sample)*f.width)]
	n, err := f.data.ReadAt(part, f.headerBytes+r.record*f.recordBytes+r.signal.offset+r.sample*f.width)
	r.unread = part[:n-n%int(f.width)]
	if len(r.unread) == 0 {
		return f.failure(r.record, err)
	}
	return nil
}

func (r *Samples) nextRecord() error {
	f := r.file
	start := float64(r.record+1) * f.seconds
	if f.discontinuous {
		onset, err := f.onset(r.record + 1)
		if err != nil {
			return err
		}
		start = onset - f.firstOnset
		if end := r.start + f.seconds; start < end-min(0.1, f.seconds/2) {
			return fmt.Errorf("EDF record %d begins at %g s, before the one before it ends at %g s", r.record+2, start, end)
		}
	}
	r.record, r.start, r.sample = r.record+1, start, 0
	return nil
}

// onset reads the annotation that opens a record and gives its start.
func (f *File) onset(record int64) (float64, error) {
	text := make([]byte, min(64, f.annotations.perRecord*f.width))
	if err := f.read(text, record, f.annotations.offset); err != nil {
		return 0, err
	}
	field, _, closed := bytes.Cut(text, []byte{0x14})
	if onset := decimal(string(field)); closed && math.Abs(onset) < 1e9 {
		return onset, nil
	}
	return 0, fmt.Errorf("EDF record %d does not say when it begins; the file is damaged", record+1)
}

func (f *File) read(into []byte, record, offset int64) error {
	if n, err := f.data.ReadAt(into, f.headerBytes+record*f.recordBytes+offset); n < len(into) {
		return f.failure(record, err)
	}
	return nil
}

func (f *File) failure(record int64, err error) error {
	if errors.Is(err, io.EOF) {
		return fmt.Errorf("the EDF file is cut off in record %d of %d", record+1, f.records)
	}
	return fmt.Errorf("reading EDF record %d: %w", record+1, err)
}
