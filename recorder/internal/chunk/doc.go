// Package chunk packs a run of one bed's frames, or of its vitals, into few
// bytes without loss. A chunk grows by appending and can be read at any length.
//
// This is the record's format on disk: a change needs a new schema version, so
// that an older build refuses the record. Stored chunks are never rewritten, so
// every earlier format must still read.
package chunk

import (
	"encoding/binary"
	"errors"
	"math"
)

// ErrDamaged means that the bytes are not a chunk.
var ErrDamaged = errors.New("damaged chunk")

// ErrNewer means that a chunk states a version that this build does not know.
var ErrNewer = errors.New("chunk of a newer format, or damaged")

func appendText(data []byte, text string) []byte {
	return append(binary.AppendUvarint(data, uint64(len(text))), text...)
}

func appendFloat(data []byte, v float64) []byte {
	return binary.LittleEndian.AppendUint64(data, math.Float64bits(v))
}

func flag(set bool, bit byte) byte {
	if set {
		return bit
	}
	return 0
}

func zigzag(v int64) uint64   { return uint64(v<<1 ^ v>>63) }
func unzigzag(v uint64) int64 { return int64(v>>1) ^ -int64(v&1) }

// cursor reads a chunk. Past the end it gives zeros and is marked damaged.
type cursor struct {
	data    []byte
	damaged bool
	newer   bool // it is marked damaged because its version is unknown
}

func (c *cursor) more() bool { return len(c.data) > 0 && !c.damaged }

func (c *cursor) err() error {
	if c.newer {
		return ErrNewer
	}
	if c.damaged {
		return ErrDamaged
	}
	return nil
}

func (c *cursor) take(n uint64) []byte {
	if n > uint64(len(c.data)) {
		c.damaged = true
		return make([]byte, 8)
	}
	taken := c.data[:n]
	c.data = c.data[n:]
	return taken
}

func (c *cursor) byte() byte     { return c.take(1)[0] }
func (c *cursor) text() string   { return string(c.take(c.uvarint())) }
func (c *cursor) float() float64 { return math.Float64frombits(binary.LittleEndian.Uint64(c.take(8))) }

func (c *cursor) uvarint() uint64 {
	v, n := binary.Uvarint(c.data)
	if n <= 0 {
		c.damaged = true
		return 0
	}
	c.data = c.data[n:]
	return v
}
