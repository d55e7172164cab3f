// Package edf reads and writes the European Data Format. It reads EDF, EDF+
// with and without gaps, and the 24-bit BDF.
package edf

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"
	"time"
)

// File is a recording's header, and the way to its samples.
type File struct {
	// Start is when the first sample was taken, with the file's local time
	// read as UTC. It is zero if the file does not say.
	Start time.Time
	// Words are those of the header's recording field.
	Words   []string
	Signals []Signal

	data          io.ReaderAt
	width         int64 // of a sample, in bytes
	headerBytes   int64
	recordBytes   int64
	records       int64
	seconds       float64 // of a record
	discontinuous bool
	annotations   *Signal // the first annotation signal, if there is one
	firstOnset    float64
}

// Signal is one channel. Annotations are not among them.
type Signal struct {
	Label, Unit string
	// Rate is in samples a second.
	Rate float64

	offset, perRecord                                int64
	physicalMin, physicalMax, digitalMin, digitalMax float64
}

// Detect says whether a file that begins with start is EDF or BDF.
func Detect(start []byte) bool {
	return bytes.HasPrefix(start, []byte("\xffBIOSEMI")) ||
		bytes.HasPrefix(start, []byte("0       ")) && !bytes.ContainsAny(start[:min(len(start), 256)], "\r\n")
}

// Open reads the header of a file of size bytes.
func Open(data io.ReaderAt, size int64) (*File, error) {
	fixed := make([]byte, 256)
	if n, _ := data.ReadAt(fixed, 0); !Detect(fixed[:n]) {
		return nil, errors.New("the file does not begin as EDF does")
	} else if n < len(fixed) {
		return nil, errHeaderCutOff
	}
	h := fields{text: fixed[168:]}
	f := &File{data: data, width: 2, Words: strings.Fields(string(fixed[88:168]))}
	if fixed[0] == 0xff {
		f.width = 3
	}
	f.Start = startOf(h.next(8), h.next(8), f.Words)
	f.headerBytes = h.integer(8, "length", 512, 1e8)
	f.discontinuous = strings.Contains(h.next(44), "DF+D")
	f.records = h.integer(8, "number of records", -1, 1e8)
	f.seconds = h.number(8, "length of a record")
	signals := h.integer(4, "number of signals", 1, 9999)
	switch {
	case h.err != nil:
		return nil, h.err
	case f.headerBytes != 256*(signals+1):
		return nil, fmt.Errorf("the EDF header declares %d bytes, which does not fit its %d signals", f.headerBytes, signals)
	case f.headerBytes > size:
		return nil, errHeaderCutOff
	}
	if err := f.readSignals(int(signals)); err != nil {
		return nil, err
	}
	if f.records <= 0 { // its writer never finished
		f.records = (size - f.headerBytes) / f.recordBytes
	}
	if f.records == 0 {
		return nil, errors.New("the EDF file has a header but no samples")
	}
	if f.annotations != nil {
		var err error
		f.firstOnset, err = f.onset(0)
		if err != nil && f.discontinuous {
			return nil, err
		}
		if !f.Start.IsZero() {
			f.Start = f.Start.Add(time.Duration(math.Round(f.firstOnset*1e6)) * time.Microsecond)
		}
	}
	return f, nil
}

var errHeaderCutOff = errors.New("the EDF file is cut off within its header")

func (f *File) readSignals(n int) error {
	h := fields{text: make([]byte, 256*n)}
	if _, err := f.data.ReadAt(h.text, 256); err != nil {
		return fmt.Errorf("reading the EDF header: %w", err)
	}
	all := make([]Signal, n)
	// A scale that makes no sense is refused only if its signal is read.
	limit := func() float64 { return decimal(h.next(8)) }
	for _, read := range []func(*Signal){
		func(s *Signal) { s.Label = h.next(16) },
		func(*Signal) { h.next(80) }, // transducer
		func(s *Signal) { s.Unit = h.next(8) },
		func(s *Signal) { s.physicalMin = limit() },
		func(s *Signal) { s.physicalMax = limit() },
		func(s *Signal) { s.digitalMin = limit() },
		func(s *Signal) { s.digitalMax = limit() },
		func(*Signal) { h.next(80) }, // filtering
		func(s *Signal) { s.perRecord = h.integer(8, "number of samples in a record", 1, 1e8) },
	} {
		for i := range all {
			read(&all[i])
		}
	}
	for _, s := range all {
		s.offset, s.Rate = f.recordBytes, float64(s.perRecord)/f.seconds
		f.recordBytes += s.perRecord * f.width
		if !strings.HasSuffix(s.Label, "DF Annotations") {
			f.Signals = append(f.Signals, s)
		} else if f.annotations == nil {
			f.annotations = &s
		}
	}
	switch {
	case h.err != nil:
		return h.err
	case len(f.Signals) == 0:
		return errors.New("the EDF file holds annotations but no signal")
	case f.seconds <= 0:
		return fmt.Errorf("the EDF header gives a record the length of %g s", f.seconds)
	case f.discontinuous && f.annotations == nil:
		return errors.New("the EDF+D file lacks the annotations that say when each record begins")
	}
	return nil
}

// startOf prefers the four-digit year of an EDF+ recording field.
func startOf(date, clock string, words []string) time.Time {
	start, err := time.Parse("02.01.06 15.04.05", date+" "+clock)
	if len(words) > 1 && words[0] == "Startdate" {
		if full, err := time.Parse("02-Jan-2006 15.04.05", words[1]+" "+clock); err == nil || words[1] == "X" {
			return full
		}
	}
	if err == nil && start.Year() < 1985 {
		return start.AddDate(100, 0, 0)
	}
	return start
}

// fields takes fixed-width values from a header and keeps the first error.
type fields struct {
	text []byte
	err  error
}

func (h *fields) next(width int) string {
	field := h.text[:width]
	h.text = h.text[width:]
	return strings.Trim(string(field), " \x00")
}

func (h *fields) number(width int, what string) float64 {
	field := h.next(width)
	v := decimal(field)
	if math.IsNaN(v) && h.err == nil {
		h.err = fmt.Errorf("the EDF header gives %q as the %s, which is not a number", field, what)
	}
	return v
}

func (h *fields) integer(width int, what string, lowest, highest float64) int64 {
	v := h.number(width, what)
	if v >= lowest && v <= highest && v == math.Trunc(v) {
		return int64(v)
	}
	if h.err == nil {
		h.err = fmt.Errorf("the EDF header gives %g as the %s, which cannot be", v, what)
	}
	return 0
}

// decimal returns a finite number or NaN. Some writers use their locale's comma.
func decimal(field string) float64 {
	v, err := strconv.ParseFloat(strings.Replace(field, ",", ".", 1), 64)
	if err != nil || math.IsInf(v, 0) {
		return math.NaN()
	}
	return v
}
