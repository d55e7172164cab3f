// Package contec reads the .SpO2 files that Contec's SpO2 Assistant saves: an
// SpO2 and a pulse rate for each second.
//
// The file begins with the offset of its header, in 16 bits. 200 bytes into the
// header stand seven 32-bit numbers: year, month, day, hour, minute, second and
// the count of records. The records follow. Each ends in a byte of SpO2 and a
// byte of pulse rate; some models put two more bytes before those. All numbers
// are little-endian.
package contec

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"time"
)

const startInHeader, startBytes = 200, 7 * 4

// Labels name the signals, in the order of [File.Samples].
var Labels = []string{"SpO2", "Pulse"}

// File is a recording's header, and the way to its samples.
type File struct {
	// Start is when the first record was taken, with the oximeter's local time
	// read as UTC. It is zero for a model that keeps no date.
	Start time.Time

	data                   io.ReaderAt
	offset, records, width int64
	// size is that of all that follows the header.
	size int64
}

// Detect says whether a file of size bytes is of this format. That has no
// signature, so it is known by a header that makes sense and accounts for the size.
func Detect(data io.ReaderAt, size int64) bool {
	f, err := Open(data, size)
	return err == nil && f.size == f.records*f.width
}

// Open reads the header of a file of size bytes.
func Open(data io.ReaderAt, size int64) (*File, error) {
	var header uint16
	var h struct{ Year, Month, Day, Hour, Minute, Second, Records uint32 }
	err := binary.Read(io.NewSectionReader(data, 0, size), binary.LittleEndian, &header)
	if err == nil {
		err = binary.Read(io.NewSectionReader(data, int64(header)+startInHeader, startBytes), binary.LittleEndian, &h)
	}
	if err != nil || h.Year > 2200 || h.Month > 12 || h.Day > 31 || h.Hour > 23 || h.Minute > 59 || h.Second > 59 {
		return nil, errors.New("the file lacks the header of Contec's .SpO2 files; it is cut off, or of another format")
	}
	f := &File{data: data, offset: int64(header) + startInHeader + startBytes, records: int64(h.Records)}
	f.size = size - f.offset
	switch {
	case f.records == 0 || f.size < 2:
		return nil, errors.New("the .SpO2 file has a header but no samples")
	case f.size == 4*f.records:
		f.width = 4
	case f.size < 4*f.records:
		f.width = f.widthByContent()
	}
	if f.width == 0 {
		return nil, fmt.Errorf("the .SpO2 file announces %d seconds of 2 or 4 bytes each, and has %d bytes; it is cut off or damaged", f.records, f.size)
	}
	if h.Year >= 1970 && h.Month > 0 && h.Day > 0 {
		f.Start = time.Date(int(h.Year), time.Month(h.Month), int(h.Day), int(h.Hour), int(h.Minute), int(h.Second), 0, time.UTC)
	}
	return f, nil
}

// widthByContent tells the records of a file that may be cut off, or returns 0
// if it cannot. Four bytes that end in a reading begin with a like one if they
// are two records. Otherwise they are one.
func (f *File) widthByContent() int64 {
	const fewest = 5 // readings, to go by
	isReading := func(spo2, pulse byte) bool { return spo2 > 0 && spo2 <= 100 && pulse >= 20 && pulse < 255 }
	in := bufio.NewReader(io.NewSectionReader(f.data, f.offset, min(f.size, 1<<20)))
	var b [4]byte
	var two, one int
	for {
		if _, err := io.ReadFull(in, b[:]); err != nil {
			break
		}
		switch {
		case !isReading(b[2], b[3]):
		case isReading(b[0], b[1]) && max(b[0], b[2])-min(b[0], b[2]) <= 5:
			two++
		default:
			one++
		}
	}
	switch {
	case one >= fewest && one > 4*two:
		return 4
	case two >= fewest && two > 4*one, f.size == 2*f.records:
		return 2
	default:
		return 0
	}
}

// Samples reads one signal from start to end.
type Samples struct {
	in              *bufio.Reader
	record          []byte
	place           int64 // of the signal in a record
	second, seconds int64
	surplus         int64 // bytes after the last record
}

// Samples begins to read the signal Labels[i].
func (f *File) Samples(i int) *Samples {
	return &Samples{
		in:     bufio.NewReader(io.NewSectionReader(f.data, f.offset, f.records*f.width)),
		record: make([]byte, f.width), place: f.width - 2 + int64(i), seconds: f.records, surplus: f.size - f.records*f.width,
	}
}

// Next returns a sample's time in seconds since the first, and its value as the
// oximeter wrote it: 127 and 255 mean none. A whole file ends with io.EOF.
func (s *Samples) Next() (at, value float64, err error) {
	_, err = io.ReadFull(s.in, s.record)
	switch ended := errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF); {
	case ended && s.second < s.seconds:
		return 0, 0, fmt.Errorf("the .SpO2 file is cut off after %d of its %d seconds", s.second, s.seconds)
	case ended && s.surplus > 0:
		return 0, 0, fmt.Errorf("the .SpO2 file has %d bytes after its %d seconds, which are not read", s.surplus, s.seconds)
	case err != nil:
		return 0, 0, err
	}
	s.second++
	return float64(s.second - 1), float64(s.record[s.place]), nil
}

// Progress is the share of the signal that has been read.
func (s *Samples) Progress() float64 { return float64(s.second) / float64(s.seconds) }
