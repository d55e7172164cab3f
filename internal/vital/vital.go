// Package vital reads the .vital files of Vital Recorder and VitalDB: a gzip
// stream of packets that declare devices and tracks, and of timed records, each
// with one number or a stretch of one wave.
package vital

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"

	"plethora/internal/gunzip"
)

const (
	maxDeclarations = 4096 // of devices, and of tracks
	// pacingRecords is how many of a track's first records show its pace.
	pacingRecords = 200

	waveTrack, numberTrack = 1, 2
)

// File lists a recording's tracks, and is the way to their samples.
type File struct {
	// Tracks are the waves and numbers that have at least one record.
	Tracks []*Track

	data io.ReaderAt
	size int64
}

// Track is one wave or one series of numbers.
type Track struct {
	// Label is the device's name and the track's, such as Solar8000/PLETH_SPO2.
	Label, Unit string
	// Rate is a wave's samples in a second, and 0 for numbers.
	Rate float64
	// First is the time of the first record, in seconds since 1970, and Period
	// the usual seconds from one record to the next, or 0 if there is only one.
	First, Period float64

	id           uint16
	wave         bool
	format       format
	gain, offset float64
	times        []float64 // of the first records
}

// Detect says whether a file that begins with start is a .vital file.
func Detect(start []byte) bool {
	stream, err := gunzip.NewReader(bytes.NewReader(start))
	if err != nil {
		return false
	}
	var signature [4]byte
	_, err = io.ReadFull(stream, signature[:])
	return err == nil && string(signature[:]) == "VITA"
}

// Open reads through a file of size bytes, as a track may be declared anywhere.
// Damage after the first record is left for [Samples.Next] to meet.
func Open(data io.ReaderAt, size int64) (*File, error) {
	in, err := openPackets(data, size)
	if err != nil {
		return nil, err
	}
	c := catalogue{devices: map[uint64]string{}, tracks: map[uint16]*Track{}}
	for err == nil {
		err = c.add(in)
	}
	switch {
	case errors.Is(err, io.EOF) && len(c.recorded) == 0:
		return nil, errors.New("the .vital file holds no wave and no number")
	case len(c.recorded) == 0, errors.Is(err, gunzip.ErrTooLarge):
		return nil, err
	}
	for _, t := range c.recorded {
		t.First, t.Period = t.times[0], medianStep(t.times)
	}
	return &File{Tracks: c.recorded, data: data, size: size}, nil
}

// catalogue collects what a file declares.
type catalogue struct {
	devices  map[uint64]string
	tracks   map[uint16]*Track
	recorded []*Track
}

func (c *catalogue) add(in *packets) error {
	kind, body, err := in.next()
	if err != nil {
		return err
	}
	switch kind {
	case devicePacket:
		id, model, name := body.unsigned(4), body.text(), body.text()
		if name == "" {
			name = model
		}
		c.devices[id] = name
	case trackPacket:
		c.declare(&body)
	case recordPacket:
		at, id := body.record()
		if t := c.tracks[id]; t != nil && !body.short && isTime(at) && len(t.times) < pacingRecords {
			if len(t.times) == 0 {
				c.recorded = append(c.recorded, t)
			}
			t.times = append(t.times, at)
		}
	}
	if max(len(c.devices), len(c.tracks)) > maxDeclarations {
		return fmt.Errorf("the .vital file has more than %d tracks or devices", maxDeclarations)
	}
	return nil
}

func (c *catalogue) declare(body *fields) {
	t := &Track{id: uint16(body.unsigned(2))}
	kind := body.unsigned(1)
	t.format, t.Label, t.Unit = format(body.unsigned(1)), body.text(), body.text()
	body.take(12) // the range and colour on a screen
	rate := body.float32()
	t.gain, t.offset = body.float64(), body.float64()
	body.take(1) // what kind of measurement it is, which few writers fill in
	if device := c.devices[body.unsigned(4)]; device != "" {
		t.Label = device + "/" + t.Label
	}
	if kind == waveTrack {
		t.wave, t.Rate = true, rate
	}
	usable := kind == numberTrack || t.Rate > 0
	if usable && t.format >= float32Format && t.format <= uint32Format && c.tracks[t.id] == nil {
		c.tracks[t.id] = t
	}
}

func isTime(at float64) bool { return at >= 0 && at < 1e10 }

func medianStep(times []float64) float64 {
	var steps []float64
	for i := 1; i < len(times); i++ {
		if step := times[i] - times[i-1]; step > 0 {
			steps = append(steps, step)
		}
	}
	if len(steps) == 0 {
		return 0
	}
	slices.Sort(steps)
	return steps[(len(steps)-1)/2]
}

// Samples reads one track from start to end.
type Samples struct {
	in    *packets
	size  int64
	track *Track

	record       fields
	start        float64 // of the record, in seconds since the track's first
	taken, count uint64
}

// Samples begins to read the track f.Tracks[i].
func (f *File) Samples(i int) (*Samples, error) {
	in, err := openPackets(f.data, f.size)
	return &Samples{in: in, size: f.size, track: f.Tracks[i]}, err
}

// Next returns a sample's time in seconds since the track's first, and its
// physical value, which is NaN if it is invalid. Times are those of the
// recording computer, so records may overlap a little. It ends with io.EOF.
func (s *Samples) Next() (at, value float64, err error) {
	for s.taken == s.count {
		if err := s.nextRecord(); err != nil {
			return 0, 0, err
		}
	}
	t := s.track
	at, value = s.start, s.record.value(t.format)
	if s.record.short {
		return 0, 0, fmt.Errorf("the .vital file is damaged: the record of %q at %.0f s lacks samples", t.Label, at)
	}
	if t.wave {
		at += float64(s.taken) / t.Rate
	}
	s.taken++
	if !(math.Abs(value) < 4e9) { // writers mark a missing value with the largest that they can store
		return at, math.NaN(), nil
	}
	if t.format >= int8Format && t.gain != 0 {
		value = t.offset + value*t.gain
	}
	return at, value, nil
}

func (s *Samples) nextRecord() error {
	kind, body, err := s.in.next()
	if err != nil || kind != recordPacket {
		return err
	}
	at, id := body.record()
	if id != s.track.id || body.short || !isTime(at) {
		return nil
	}
	s.start, s.taken, s.count = at-s.track.First, 0, 1
	if s.track.wave {
		s.count = body.unsigned(4)
	}
	s.record = body
	return nil
}

// Progress is the share of the file that has been read.
func (s *Samples) Progress() float64 { return float64(s.in.stream.Packed()) / float64(s.size) }
