// Package wfdb reads and writes PhysioNet's waveform database format: a text
// header that describes files of samples, or lists segments that have their own.
package wfdb

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

const (
	maxHeaderBytes = 4 << 20
	maxSignals     = 1024
	maxPerFrame    = 4096
	maxFrames      = 1 << 40
)

// Record is a recording's header, and the way to its samples.
type Record struct {
	// Start is when the first sample was taken, with the record's local time
	// read as UTC. It is zero if the header gives no date.
	Start    time.Time
	Comments []string
	Signals  []Signal

	folder   fs.FS
	name     string
	rate     float64 // frames a second
	frames   int64   // 0 if not stated
	segments []segment
	// byLabel means that segments differ in their signals.
	byLabel bool
}

// Signal is one channel.
type Signal struct {
	// Unit is empty if the header gives none.
	Label, Unit string
	// Rate is in samples a second.
	Rate float64

	file                   string
	format                 int
	perFrame, skew, offset int64
	gain, baseline         float64
	checksum               int16
	hasChecksum            bool
}

type segment struct {
	name   string // "~" for a gap
	frames int64
}

// Open reads the header of that name, such as a103l.hea, in folder.
func Open(folder fs.FS, name string) (*Record, error) {
	r, err := readHeader(folder, name)
	if err != nil {
		return nil, err
	}
	// The first segment names the signals. One without length does nothing else.
	for _, s := range r.segments {
		if s.name == "~" {
			continue
		}
		first, err := r.openSegment(s)
		if err != nil {
			return nil, err
		}
		r.Signals, r.byLabel = first.Signals, s.frames == 0
		break
	}
	if len(r.Signals) == 0 {
		return nil, errors.New("the WFDB header lists no signal")
	}
	return r, nil
}

func (r *Record) openSegment(s segment) (*Record, error) {
	part, err := readHeader(r.folder, s.name+".hea")
	switch {
	case err != nil:
		return nil, fmt.Errorf("segment %q: %w", s.name, err)
	case len(part.segments) > 0:
		return nil, fmt.Errorf("segment %q has segments of its own, which WFDB does not allow", s.name)
	case part.rate != r.rate:
		return nil, fmt.Errorf("segment %q is sampled at %g Hz, and its record at %g Hz", s.name, part.rate, r.rate)
	case part.frames != s.frames && part.frames != 0:
		return nil, fmt.Errorf("segment %q has %d frames, and its record says %d", s.name, part.frames, s.frames)
	}
	part.frames = s.frames
	return part, nil
}

// openFile opens a file that a header names: only a plain one, and only in or
// below the header's folder.
func openFile(folder fs.FS, name string) (fs.File, error) {
	info, err := fs.Stat(folder, name)
	switch {
	case !fs.ValidPath(name):
		return nil, fmt.Errorf("the WFDB header names %q, which is not in its folder", name)
	case errors.Is(err, fs.ErrNotExist):
		return nil, fmt.Errorf("the WFDB record's file %q is missing; keep all its files in one folder", name)
	case err == nil && !info.Mode().IsRegular():
		return nil, fmt.Errorf("%q is not a plain file", name)
	}
	return folder.Open(name)
}

func readHeader(folder fs.FS, name string) (*Record, error) {
	file, err := openFile(folder, name)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	text, err := io.ReadAll(io.LimitReader(transform.NewReader(file, unicode.BOMOverride(transform.Nop)), maxHeaderBytes+1))
	if err != nil {
		return nil, err
	}
	if len(text) > maxHeaderBytes {
		return nil, errors.New("the file is larger than 4 MB, which no WFDB header is")
	}
	r := &Record{folder: folder, name: name}
	var signals, segments int
	lines := strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(string(text))
	for n, line := range strings.Split(lines, "\n") {
		switch words := strings.Fields(line); {
		case len(words) == 0:
		case strings.HasPrefix(words[0], "#"):
			r.Comments = append(r.Comments, strings.Trim(line, "# \t"))
		case r.rate == 0:
			signals, segments, err = r.parseRecord(words)
		case len(r.segments) < segments:
			err = r.parseSegment(words)
		case len(r.Signals) < signals:
			err = r.parseSignal(words)
		}
		if err != nil {
			return nil, fmt.Errorf("line %d of the WFDB header: %w", n+1, err)
		}
	}
	switch {
	case r.rate == 0:
		return nil, errors.New("the WFDB header is empty")
	case len(r.Signals) < signals || len(r.segments) < segments:
		return nil, fmt.Errorf("the WFDB header is cut off: it announces %d signals or segments and lists %d",
			signals+segments, len(r.Signals)+len(r.segments))
	}
	return r, nil
}

// parseRecord reads "name[/segments] signals [rate [frames [time [date]]]]" and
// says how many lines of each kind follow.
func (r *Record) parseRecord(words []string) (signals, segments int, err error) {
	if len(words) < 2 {
		return 0, 0, fmt.Errorf("%.40q is not a record's name and its number of signals", words[0])
	}
	var p numbers
	signals = int(p.integer(words[1], "number of signals", 0, maxSignals))
	if _, n, ok := strings.Cut(words[0], "/"); ok {
		signals, segments = 0, int(p.integer(n, "number of segments", 1, maxHeaderBytes))
	}
	r.rate = 250
	if len(words) > 2 {
		rate, _, _ := strings.Cut(words[2], "/")
		r.rate = p.real(rate, "sample rate", 1e-6, 1e9)
	}
	if len(words) > 3 {
		r.frames = p.integer(words[3], "number of samples", 0, maxFrames)
	}
	if len(words) > 5 {
		r.Start, _ = time.Parse("15:4:5 2/1/2006", words[4]+" "+words[5]) // without it the samples are still good
	}
	return signals, segments, p.err
}

func (r *Record) parseSegment(words []string) error {
	if len(words) < 2 {
		return errors.New("a segment needs a name and a length")
	}
	var p numbers
	r.segments = append(r.segments, segment{words[0], p.integer(words[1], "segment's length", 0, maxFrames)})
	return p.err
}

var (
	formatField = regexp.MustCompile(`^(\d+)(?:x(\d+))?(?::(\d+))?(?:\+(\d+))?$`)
	gainField   = regexp.MustCompile(`^([^(/]*)(?:\((.*?)\))?(?:/(.*))?$`)
)

// parseSignal reads "file format [gain [bits [zero [first [checksum [block [label]]]]]]]".
func (r *Record) parseSignal(words []string) error {
	words = append(words, make([]string, max(0, 9-len(words)))...)
	format, gain := formatField.FindStringSubmatch(words[1]), gainField.FindStringSubmatch(words[2])
	if format == nil || gain == nil {
		return fmt.Errorf("%.40q is not a format and a gain", strings.TrimSpace(words[1]+" "+words[2]))
	}
	var p numbers
	s := Signal{
		Label:       strings.Join(words[8:], " "),
		Unit:        gain[3],
		file:        words[0],
		format:      int(p.integer(format[1], "format", 0, 999)),
		perFrame:    max(1, p.integer(format[2], "number of samples in a frame", 0, maxPerFrame)),
		skew:        p.integer(format[3], "skew", 0, maxFrames),
		offset:      p.integer(format[4], "byte offset", 0, maxFrames),
		gain:        p.real(gain[1], "gain", -1e30, 1e30),
		baseline:    p.real(words[4], "zero", -1e18, 1e18),
		checksum:    int16(p.integer(words[6], "checksum", math.MinInt32, math.MaxUint32)),
		hasChecksum: words[6] != "",
	}
	s.Rate = r.rate * float64(s.perFrame)
	if gain[2] != "" {
		s.baseline = p.real(gain[2], "baseline", -1e18, 1e18)
	}
	if s.gain == 0 {
		s.gain = 200
	}
	if s.Label == "" {
		s.Label = strconv.Itoa(len(r.Signals) + 1)
	}
	r.Signals = append(r.Signals, s)
	return p.err
}

// numbers parses optional fields, which are 0 if absent, and keeps the first error.
type numbers struct{ err error }

func (p *numbers) real(field, what string, lowest, highest float64) float64 {
	v, err := strconv.ParseFloat(field, 64)
	if err == nil && v >= lowest && v <= highest {
		return v
	}
	if p.err == nil && (field != "" || lowest > 0) {
		p.err = fmt.Errorf("%.40q cannot be the %s", field, what)
	}
	return 0
}

func (p *numbers) integer(field, what string, lowest, highest float64) int64 {
	return int64(p.real(field, what, lowest, highest))
}
