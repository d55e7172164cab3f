// Package gunzip unpacks gzip streams, and refuses one that unpacks to far more
// than a recording can.
package gunzip

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
)

// A stream may unpack to allowance bytes, and beyond that to maxRatio times its
// own size. Recordings shrink to a third or a tenth; gzip can reach 1 in 1,000.
const (
	allowance = 32 << 20
	maxRatio  = 200
)

// ErrTooLarge ends a stream that unpacks past the limit.
var ErrTooLarge = errors.New("the file unpacks to more than 200 times its size, which no recording does")

// Detect says whether a file that begins with start is gzip.
func Detect(start []byte) bool { return bytes.HasPrefix(start, []byte("\x1f\x8b")) }

// Reader gives the unpacked bytes.
type Reader struct {
	stream           *gzip.Reader
	packed, unpacked int64
}

// NewReader reads the stream's header.
func NewReader(packed io.Reader) (*Reader, error) {
	r := new(Reader)
	var err error
	r.stream, err = gzip.NewReader(bufio.NewReader(io.TeeReader(packed, (*counter)(&r.packed))))
	if err != nil {
		return nil, fmt.Errorf("the gzip file is damaged: %w", err)
	}
	return r, nil
}

func (r *Reader) Read(into []byte) (int, error) {
	if r.unpacked > allowance+maxRatio*r.packed {
		return 0, ErrTooLarge
	}
	n, err := r.stream.Read(into)
	r.unpacked += int64(n)
	return n, err
}

// Packed is how many of the stream's own bytes have been read.
func (r *Reader) Packed() int64 { return r.packed }

// counter counts the bytes written to it.
type counter int64

func (c *counter) Write(data []byte) (int, error) {
	*c += counter(len(data))
	return len(data), nil
}
