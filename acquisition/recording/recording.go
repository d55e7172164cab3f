// Package recording reads the files that people have, in constant memory:
// CSV and TSV tables, EDF, WFDB, an EmotiBit's packets, Contec's .SpO2 and
// VitalDB's .vital.
//
// A file gives raw red and infrared light if it has them, or else a pleth, or
// else an oximeter's own numbers. Whatever is missing or invalid in it is a
// jump in the frames' index.
//
// Columns are chosen by their names, and the start of each is then held against
// what its name claims. One that does not fit is left out, and the choice is
// made again. The description says what was taken and what was left.
package recording

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"plethora/contracts"
	"plethora/internal/contec"
	"plethora/internal/edf"
	"plethora/internal/table"
	"plethora/internal/vital"
)

// Options settle what a file leaves open. The zero value suits most files.
type Options struct {
	// Rate is in samples a second, for a table without times. A file that has
	// a rate of its own must agree with it.
	Rate float64
	// Columns gives the name, or the number from 1, of the column or signal for
	// a role: time, red, ir, pleth, spo2, pulse or perfusion. The name "none"
	// leaves a role unused.
	Columns map[string]string
}

// Validate says what is wrong with the options, if anything.
func (o *Options) Validate() error {
	if o.Rate != 0 && !(o.Rate >= slowestNumbers && o.Rate <= contracts.MaxRate) {
		return fmt.Errorf("rate: %g is out of range; give the samples in a second, above 0 and up to %d", o.Rate, contracts.MaxRate)
	}
	for _, name := range slices.Sorted(maps.Keys(o.Columns)) {
		if _, known := roleNamed(name); !known {
			return fmt.Errorf("columns: %.40q is not a role; choose from %s", name, strings.Join(roleNames[:], ", "))
		}
		if strings.TrimSpace(o.Columns[name]) == "" {
			return fmt.Errorf("columns: %s needs the name of a column", name)
		}
	}
	return nil
}

// Description says how a recording is being read.
type Description struct {
	// Format is CSV, EDF, WFDB, EmotiBit, Contec or VitalDB.
	Format string
	// Columns gives the file's name for each role in use.
	Columns map[string]string
	// Unused has the names of the other columns or signals.
	Unused []string
	// Rate is the file's own, in samples a second.
	Rate float64
	// Length runs to the end of the last sample read, valid or not.
	Length time.Duration
	// Clock is what the file's own clock shows at its start, in whatever zone, or zero if it
	// has none. Where the file gives no certain date, the date is 1 January 1970.
	Clock time.Time
	// Progress is the share of the file that has been read, or 0 if not known.
	Progress float64
	// Notes tell of what was left out, or was amiss.
	Notes []string
}

// Reader is an open recording. It implements acquisition.Reader.
type Reader struct {
	path   string
	source *source
	framer interface {
		next() (contracts.Frame, error)
		remarks() []string
	}
	err error
}

// source is what every format comes down to.
type source struct {
	format string
	choice choice
	// tracks hold one track of a wave, or one for each rate of numbers.
	tracks []*track
	start  time.Time
	// clock is the start as a table writes it, if it does.
	clock time.Time
	// exported means that Plethora wrote the file.
	exported, simulated bool
	fullScale           float64
	progress            func() float64
	// remarks tells what was amiss in the samples so far. It may be nil.
	remarks func() []string
	files   []io.Closer
}

// Open opens a recording. It tells the format by the content; a WFDB record may
// be named by its header, its file of samples, or neither's extension.
func Open(path string, options Options) (*Reader, error) {
	if err := options.Validate(); err != nil {
		return nil, err
	}
	s := new(source)
	r := &Reader{path: path, source: s}
	if err := s.open(path, options); err != nil {
		return nil, errors.Join(r.named(err), r.Close())
	}
	if s.choice.kind == numbersKind {
		r.framer = newNumbers(s)
	} else {
		r.framer = &waves{source: s, track: s.tracks[0]}
	}
	return r, nil
}

func (s *source) open(path string, options Options) error {
	if header, ok := headerOf(path); ok {
		return s.openWFDB(header, options)
	}
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	s.files = append(s.files, file)
	info, err := file.Stat()
	if err != nil {
		return err
	}
	if info.IsDir() {
		return errors.New("this is a folder; name a recording in it")
	}
	counted := &countingReader{Reader: file}
	in := bufio.NewReader(counted)
	start, _ := in.Peek(1024) // the format's reader meets the error again
	extension, binary := strings.ToLower(filepath.Ext(path)), slices.Contains(start, 0)
	switch {
	case edf.Detect(start) || extension == ".edf" || extension == ".bdf":
		return s.openEDF(file, info.Size(), options)
	case vital.Detect(start):
		return s.openVital(file, info.Size(), options)
	case binary && (extension == ".spo2" || contec.Detect(file, info.Size())):
		return s.openContec(file, info.Size(), options)
	case binary && (extension == ".dat" || extension == ".mat") && !bytes.HasPrefix(start, []byte("MATLAB")):
		return fmt.Errorf("its samples can be read only with the WFDB header %s.hea beside it", stem(filepath.Base(path)))
	}
	s.progress = func() float64 { return min(1, float64(counted.n)/float64(info.Size()+1)) }
	if !info.Mode().IsRegular() {
		s.progress = func() float64 { return 0 }
	}
	err = s.openText(in, filepath.Base(path), options)
	switch {
	case !errors.Is(err, table.ErrNoTable):
		return err
	case binary && foreignExtensions[extension] != "":
		return fmt.Errorf("this seems to be %s, which cannot be read; export it as CSV or EDF from the program that wrote it", foreignExtensions[extension])
	default:
		return fmt.Errorf("%w; a recording is CSV, EDF, WFDB, .SpO2 or .vital, and a device's log needs --device", err)
	}
}

// foreignExtensions name the binary formats that have no signature to know them by.
var foreignExtensions = map[string]string{
	".acq": "a BIOPAC AcqKnowledge file", ".adicht": "a LabChart file", ".spor": "a Contec SpO2 Review file", ".eeg": "a BrainVision or Nihon Kohden file",
	".fif": "a Neuromag FIF file", ".smr": "a Spike2 file", ".ebm": "an Embla file", ".avro": "an Avro file", ".scp": "an SCP-ECG file",
}

// headerOf finds the WFDB header that path stands for.
func headerOf(path string) (string, bool) {
	exists := func(path string) bool {
		info, err := os.Stat(path)
		return err == nil && !info.IsDir()
	}
	switch strings.ToLower(filepath.Ext(path)) {
	case ".hea":
		return path, exists(path)
	case ".dat", ".mat":
		return stem(path) + ".hea", exists(stem(path) + ".hea")
	default:
		return path + ".hea", !exists(path) && exists(path+".hea")
	}
}

func stem(path string) string { return strings.TrimSuffix(path, filepath.Ext(path)) }

// Next returns a frame of at most a second, or io.EOF at the end. All that is
// good in a damaged file comes before the error.
func (r *Reader) Next() (contracts.Frame, error) {
	if r.err != nil {
		return contracts.Frame{}, r.err
	}
	frame, err := r.framer.next()
	if err != nil {
		r.err = io.EOF
		if !errors.Is(err, io.EOF) {
			r.err = r.named(err)
		}
		return contracts.Frame{}, r.err
	}
	if !r.source.start.IsZero() {
		frame.Epoch = contracts.TimeOf(r.source.start)
	}
	frame.Captured = frame.Epoch.Add(duration(float64(frame.Index+frame.Count-1) / frame.Rate))
	frame.Simulated = r.source.simulated
	return frame, nil
}

// Device describes the source.
func (r *Reader) Device() contracts.Device {
	return contracts.Device{Driver: "recording", Model: r.source.format}
}

// Describe says how the file is being read, and how far that has come.
func (r *Reader) Describe() Description {
	s := r.source
	d := Description{Format: s.format, Columns: s.choice.used(), Unused: s.choice.unused(), Progress: s.progress()}
	d.Clock = s.clock
	if d.Clock.IsZero() && s.start.Unix() > 0 {
		d.Clock = s.start
	}
	d.Notes = slices.Concat(s.choice.notes, r.framer.remarks())
	for _, t := range s.tracks {
		d.Rate, d.Length = max(d.Rate, t.rate), max(d.Length, duration(t.end))
	}
	if s.remarks != nil {
		d.Notes = append(d.Notes, s.remarks()...)
	}
	return d
}

// Close releases the files.
func (r *Reader) Close() (err error) {
	for _, file := range r.source.files {
		err = errors.Join(err, file.Close())
	}
	return err
}

// named puts the file's name before an error, once.
func (r *Reader) named(err error) error {
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok && pathErr.Path == r.path {
		err = pathErr.Err
	}
	return fmt.Errorf("%s: %w", r.path, err)
}

func duration(seconds float64) time.Duration {
	return time.Duration(seconds*1e6+0.5) * time.Microsecond
}

type countingReader struct {
	io.Reader
	n int64
}

func (c *countingReader) Read(into []byte) (int, error) {
	n, err := c.Reader.Read(into)
	c.n += int64(n)
	return n, err
}
