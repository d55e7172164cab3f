package wfdb

import (
	"bufio"
	"encoding/binary"
	"io"
	"io/fs"
)

// invalidSample is each format's mark for a missing sample. Its keys are the
// formats that can be read.
var invalidSample = map[int]int32{
	16: -1 << 15, 61: -1 << 15, 160: -1 << 15, 24: -1 << 23, 32: -1 << 31, 80: -1 << 7, 212: -1 << 11,
	508: -1 << 7, 516: -1 << 15, 524: -1 << 23,
}

// decoder takes the integers out of a file of samples.
type decoder interface {
	// next returns io.EOF between samples and io.ErrUnexpectedEOF within one.
	next() (int32, error)
}

// newDecoder begins to read a file that holds these signals.
func newDecoder(file fs.File, signals []Signal) (decoder, error) {
	in, first := bufio.NewReaderSize(file, 32<<10), signals[0]
	if first.format < 500 {
		_, err := io.CopyN(io.Discard, in, first.offset)
		return &plainDecoder{in: in, format: first.format}, err
	}
	info, err := file.Stat()
	if err != nil {
		return nil, err
	}
	return newFLACDecoder(in, info.Size(), signals)
}

// plainDecoder reads the formats that are not compressed.
type plainDecoder struct {
	in     *bufio.Reader
	format int
	// In format 212 two samples share their middle byte.
	shared byte
	second bool
	bytes  [4]byte
}

func (d *plainDecoder) next() (int32, error) {
	b := d.bytes[:]
	switch d.format {
	case 80:
		return d.read(1, func() int32 { return int32(b[0]) - 1<<7 })
	case 16:
		return d.read(2, func() int32 { return int32(int16(binary.LittleEndian.Uint16(b))) })
	case 61:
		return d.read(2, func() int32 { return int32(int16(binary.BigEndian.Uint16(b))) })
	case 160:
		return d.read(2, func() int32 { return int32(binary.LittleEndian.Uint16(b)) - 1<<15 })
	case 24:
		return d.read(3, func() int32 { return int32(binary.LittleEndian.Uint32(b)) << 8 >> 8 })
	case 32:
		return d.read(4, func() int32 { return int32(binary.LittleEndian.Uint32(b)) })
	}
	d.second = !d.second
	if !d.second {
		return d.read(1, func() int32 { return (int32(d.shared>>4)<<8 | int32(b[0])) << 20 >> 20 })
	}
	return d.read(2, func() int32 {
		d.shared = b[1]
		return int32(binary.LittleEndian.Uint16(b)) << 20 >> 20
	})
}

func (d *plainDecoder) read(size int, value func() int32) (int32, error) {
	if _, err := io.ReadFull(d.in, d.bytes[:size]); err != nil {
		return 0, err
	}
	return value(), nil
}
