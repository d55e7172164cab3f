package vital

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"

	"plethora/internal/gunzip"
)

// The kinds of packet that matter here. Others are passed over.
const (
	trackPacket  = 0
	recordPacket = 1
	devicePacket = 9
)

const maxPacket = 16 << 20

var errCutOff = errors.New("the .vital file is cut off")

// packets reads a file's packets in order.
type packets struct {
	stream *gunzip.Reader
	in     *bufio.Reader
	body   []byte
}

// openPackets reads past the file's header: "VITA", a version of 32 bits, and
// the length of the rest in 16.
func openPackets(data io.ReaderAt, size int64) (*packets, error) {
	stream, err := gunzip.NewReader(io.NewSectionReader(data, 0, size))
	if err != nil {
		return nil, err
	}
	p := &packets{stream: stream, in: bufio.NewReaderSize(stream, 32<<10)}
	if err := p.read(10); err != nil || string(p.body[:4]) != "VITA" {
		return nil, errors.New("the file does not begin as a .vital file does")
	}
	return p, p.read(int(binary.LittleEndian.Uint16(p.body[8:])))
}

// next returns a packet's kind and its fields, which are valid until the next.
// It ends with io.EOF.
func (p *packets) next() (kind byte, body fields, err error) {
	if _, err := p.in.Peek(1); errors.Is(err, io.EOF) {
		return 0, fields{}, io.EOF
	} else if err != nil {
		return 0, fields{}, damage(err)
	}
	if err := p.read(5); err != nil {
		return 0, fields{}, err
	}
	kind, length := p.body[0], binary.LittleEndian.Uint32(p.body[1:])
	if length > maxPacket {
		return 0, fields{}, fmt.Errorf("the .vital file has a packet of %d bytes, and 16 MB is the most that can be read", length)
	}
	err = p.read(int(length))
	return kind, fields{rest: p.body}, err
}

func (p *packets) read(n int) error {
	if n > cap(p.body) {
		p.body = make([]byte, n)
	}
	p.body = p.body[:n]
	if _, err := io.ReadFull(p.in, p.body); err != nil {
		return damage(err)
	}
	return nil
}

func damage(err error) error {
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return errCutOff
	}
	return fmt.Errorf("the .vital file cannot be read on: %w", err)
}

// fields takes little-endian values from a packet. Writers leave out a packet's
// last fields at will: those read as zero, and set short.
type fields struct {
	rest  []byte
	short bool
}

func (f *fields) take(n uint64) []byte {
	if n > uint64(len(f.rest)) {
		f.rest, f.short = nil, true
		return nil
	}
	field := f.rest[:n]
	f.rest = f.rest[n:]
	return field
}

func (f *fields) unsigned(width uint64) uint64 {
	var padded [8]byte
	copy(padded[:], f.take(width))
	return binary.LittleEndian.Uint64(padded[:])
}

func (f *fields) float32() float64 { return float64(math.Float32frombits(uint32(f.unsigned(4)))) }
func (f *fields) float64() float64 { return math.Float64frombits(f.unsigned(8)) }

// text reads a string, which follows its length, and keeps its first 200 bytes.
func (f *fields) text() string {
	text := f.take(f.unsigned(4))
	return string(text[:min(len(text), 200)])
}

// record reads the start of a record: the length of that start, a time in
// seconds since 1970 and the track's id.
func (f *fields) record() (at float64, track uint16) {
	start := fields{rest: f.take(f.unsigned(2))}
	at, track = start.float64(), uint16(start.unsigned(2))
	f.short = f.short || start.short
	return at, track
}

// format is how a track's values are stored.
type format uint64

const (
	float32Format format = iota + 1
	float64Format
	int8Format
	uint8Format
	int16Format
	uint16Format
	int32Format
	uint32Format
)

func (f *fields) value(of format) float64 {
	switch of {
	case float32Format:
		return f.float32()
	case float64Format:
		return f.float64()
	case int8Format:
		return float64(int8(f.unsigned(1)))
	case uint8Format:
		return float64(f.unsigned(1))
	case int16Format:
		return float64(int16(f.unsigned(2)))
	case uint16Format:
		return float64(f.unsigned(2))
	case int32Format:
		return float64(int32(f.unsigned(4)))
	default:
		return float64(f.unsigned(4))
	}
}
