package wire

import (
	"bytes"
	"strings"

	"plethora/contracts"
)

const (
	// maxLine bounds a line of text; a longer one is junk.
	maxLine = 512
	// maxLost bounds what one stretch of junk is taken to have replaced. Junk
	// may as well have been added, and only a clock can tell.
	maxLost = 3
)

// Decoder turns one device's bytes into samples, however they are split, and
// resynchronises after junk.
type Decoder struct {
	// Device is what the device has said of itself.
	Device contracts.Device
	// Complaint is a reason for giving no samples that was met since the last one.
	Complaint string
	// Understood counts the bytes that belonged to the protocol, and Skipped the rest.
	Understood, Skipped int
	// OwnRate is the sample rate that a sketch has measured for itself, or 0.
	OwnRate float64
	// AssumedRate is near the device's rate, for where that cannot be measured, or 0.
	AssumedRate float64

	scanner
	readMessage messageReader // in place of a scanner
	pending     []byte
	samples     []Sample
	started     bool
	lost        int
}

// scanner is the part of a decoder that knows a protocol.
type scanner interface {
	// scan consumes a prefix of data and returns its length. With end set,
	// nothing will follow.
	scan(d *Decoder, data []byte, end bool) int
}

// Decode returns the samples that data completes. They are valid until the next call.
func (d *Decoder) Decode(data []byte) []Sample { return d.decode(data, false) }

// End returns the sample of a last line that has no line ending.
func (d *Decoder) End() []Sample { return d.decode(nil, true) }

func (d *Decoder) decode(data []byte, end bool) []Sample {
	d.samples = d.samples[:0]
	d.pending = append(d.pending, data...)
	used := d.scan(d, d.pending, end)
	d.pending = append(d.pending[:0], d.pending[used:]...)
	if end {
		d.Skipped += len(d.pending)
	}
	return d.samples
}

func (d *Decoder) emit(s Sample) {
	if d.started {
		s.Lost += min(d.lost, maxLost)
	}
	d.started, d.lost, d.Complaint = true, 0, ""
	d.samples = append(d.samples, s)
}

// The answers of a [layout] that are not a length.
const (
	undecided = 0
	junk      = -1
)

// layout returns the length of the packet with which data, never empty, begins.
type layout func(data []byte) int

// packets scans a binary protocol. Junk can look like a packet, so it trusts a
// layout only after a run of them.
type packets struct {
	layouts []layout
	run     int
	// take handles a packet; broken says that junk came before it.
	take func(d *Decoder, packet []byte, broken bool)

	locked  layout
	skipped int
}

func (p *packets) scan(d *Decoder, data []byte, _ bool) int {
	at := 0
	for at < len(data) {
		size := junk
		if p.locked != nil {
			size = p.locked(data[at:])
		}
		if size == junk {
			p.locked, size = p.lock(data[at:])
		}
		switch size {
		case undecided:
			return at
		case junk:
			at++
			p.skipped++
			d.Skipped++
		default:
			d.lost += (p.skipped + size - 1) / size
			d.Understood += size
			p.take(d, data[at:at+size], p.skipped > 0)
			at, p.skipped = at+size, 0
		}
	}
	return at
}

// lock finds the layout of which data begins with a run, and its first packet's size.
func (p *packets) lock(data []byte) (layout, int) {
	for _, fits := range p.layouts {
		rest, size := data, undecided
		for range p.run {
			size = undecided
			if len(rest) > 0 {
				size = fits(rest)
			}
			if size <= 0 {
				break
			}
			rest = rest[size:]
		}
		if size == undecided {
			return nil, undecided
		}
		if size != junk {
			return fits, fits(data)
		}
	}
	return nil, junk
}

// lines scans a text protocol, with any line ending.
type lines struct {
	// take handles a line and says whether it was the protocol's. With cut set
	// the line had no ending, and may be incomplete.
	take     func(d *Decoder, line string, cut bool) bool
	overlong bool
}

func (l *lines) scan(d *Decoder, data []byte, end bool) int {
	at := 0
	for at < len(data) {
		size := bytes.IndexAny(data[at:], "\r\n")
		cut := size < 0
		if cut {
			size = len(data) - at
		}
		l.overlong = l.overlong || size > maxLine
		if cut && !end {
			if l.overlong {
				d.Skipped += size
				return len(data)
			}
			return at
		}
		line := strings.TrimSpace(strings.TrimPrefix(string(data[at:at+size]), "\ufeff"))
		if !l.overlong && line != "" && l.take(d, line, cut) {
			d.Understood += size + 1
		} else if line != "" {
			d.Skipped += size
		}
		at, l.overlong = min(at+size+1, len(data)), false
	}
	return at
}

// Printable keeps the visible ASCII of a name that a device has sent.
func Printable(name string) string {
	return strings.TrimSpace(strings.Map(func(r rune) rune {
		if r < ' ' || r > '~' {
			return -1
		}
		return r
	}, name))
}
