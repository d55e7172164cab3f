package wfdb

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/mewkiz/flac"
)

// A FLAC file may hold flacAllowance samples of each signal, and beyond that
// maxSamplesPerByte for each of its bytes. A flat line needs about 400.
const (
	flacAllowance     = 1 << 22
	maxSamplesPerByte = 1000
)

// flacDecoder reads the formats 508, 516 and 524, in which each signal of a file
// is a channel of one FLAC stream. The stream's own sample rate means nothing.
type flacDecoder struct {
	stream *flac.Stream
	// block has each channel's samples that are decoded and not yet taken.
	block    [][]int32
	perFrame int64
	// taken counts the samples of all channels, and decoded those of one.
	taken, decoded, limit int64
}

// newFLACDecoder begins to read a file of size bytes that holds these signals.
func newFLACDecoder(in *bufio.Reader, size int64, signals []Signal) (*flacDecoder, error) {
	first := signals[0]
	if slices.ContainsFunc(signals, func(s Signal) bool { return s.perFrame != first.perFrame }) {
		return nil, errors.New("the header gives its signals different rates, which FLAC cannot hold")
	}
	// The library would parse any first block, and allocate what that asks for.
	if start, _ := in.Peek(5); len(start) < 5 || string(start[:4]) != "fLaC" || start[4]&0x7f != 0 {
		return nil, fmt.Errorf("it does not begin as FLAC does, which format %d is", first.format)
	}
	stream, err := flac.New(in)
	if err != nil {
		return nil, err
	}
	if channels, bits := int(stream.Info.NChannels), int(stream.Info.BitsPerSample); channels != len(signals) || bits > first.format-500 {
		return nil, fmt.Errorf("it has %d channels of %d bits, and the header says %d of %d", channels, bits, len(signals), first.format-500)
	}
	d := &flacDecoder{stream: stream, block: make([][]int32, len(signals)), perFrame: first.perFrame, limit: flacAllowance + maxSamplesPerByte*size}
	// In these formats the header's offset counts samples, not bytes.
	for range first.offset * int64(len(signals)) {
		if _, err := d.take(int(d.taken) % len(signals)); err != nil {
			return nil, err
		}
	}
	d.taken = 0
	return d, nil
}

// next returns the samples in the order of the other formats: a frame's samples
// of the first signal, then those of the second.
func (d *flacDecoder) next() (int32, error) {
	return d.take(int(d.taken / d.perFrame % int64(len(d.block))))
}

func (d *flacDecoder) take(channel int) (int32, error) {
	for len(d.block[channel]) == 0 {
		if err := d.decodeBlock(); err != nil {
			return 0, err
		}
	}
	sample := d.block[channel][0]
	d.block[channel] = d.block[channel][1:]
	d.taken++
	return sample, nil
}

func (d *flacDecoder) decodeBlock() (err error) {
	defer func() {
		if cause := recover(); cause != nil { // the library trusts a block before it has checked its sum
			err = fmt.Errorf("a FLAC block is damaged: %v", cause)
		}
	}()
	block, err := d.stream.Next()
	if err != nil {
		return err
	}
	if block.BitsPerSample == 0 { // it is the stream's
		block.BitsPerSample = d.stream.Info.BitsPerSample
	}
	if err := block.Parse(); errors.Is(err, io.EOF) {
		return io.ErrUnexpectedEOF
	} else if err != nil {
		return err
	}
	d.decoded += int64(block.BlockSize)
	switch {
	case len(block.Subframes) != len(d.block):
		return errors.New("the number of FLAC channels changes")
	case d.decoded > d.limit:
		return fmt.Errorf("it unpacks to more than %d samples a byte, which no recording does", maxSamplesPerByte)
	}
	for i, channel := range block.Subframes {
		d.block[i] = append(d.block[i], channel.Samples...)
	}
	return nil
}
