// Package emotibit reads the light in an EmotiBit's raw CSV, as its SD card has
// it. Each line is a packet of one sensor's samples:
//
//	milliseconds,packet number,count,tag,version,reliability,sample,sample,...
//
// The tags of light are PR (red), PI (infrared) and PG (green). The three
// packets of one moment have the same milliseconds.
package emotibit

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"plethora/internal/table"
)

// Tags name the colours, in the order of [Sample.Light].
var Tags = [3]string{"PR", "PI", "PG"}

const headerCells = 6

// A spreadsheet may have changed the separator, or added quotes.
var packetLine = regexp.MustCompile(`^(?:"?\d+"?[,;\t] ?){3}"?[A-Z][A-Z0-9%]"?(?:[,;\t] ?"?\d+"?){2}`)

// Detect says whether text that begins with head is an EmotiBit's.
func Detect(head []byte) bool {
	head = head[:min(len(head), 4096)]
	lines := strings.FieldsFunc(string(head), func(c rune) bool { return c == '\n' || c == '\r' })
	packets, tags := 0, map[string]bool{}
	for _, line := range lines {
		// A table with a column of codes may look alike, but its third cell is no count.
		if cells := split(line); packetLine.MatchString(line) && len(cells) >= headerCells && cells[2] == strconv.Itoa(len(cells)-headerCells) {
			packets++
			tags[cells[3]] = true
		}
	}
	return len(tags) > 1 && 2*packets > len(lines)
}

func split(line string) []string {
	return strings.FieldsFunc(line, func(c rune) bool { return strings.ContainsRune(",;\t\" ", c) })
}

// Sample is the light at one moment.
type Sample struct {
	// Line is where the sample's first packet stands, counted from 1.
	Line int
	// Milliseconds count from the device's start. A packet has those of its last
	// sample, and the others are spaced evenly since the packet before.
	Milliseconds float64
	// Light is NaN for a colour whose packet is missing.
	Light [3]float64
}

// Reader gives the samples in order.
type Reader struct {
	// Damaged counts the lines that could not be read as packets, and
	// FirstDamaged is the line of the first.
	Damaged, FirstDamaged int

	lines *bufio.Scanner
	line  int
	open  bool // the line has no line end
	// pending is the first packet of the next moment, if it has samples.
	pending packet
	samples []Sample // of this moment, and not yet given
	// last is the time of the latest moment, and period the usual time between
	// samples, both in milliseconds.
	last, period float64
	err          error
}

type packet struct {
	line, colour int
	milliseconds float64
	values       []float64
}

// NewReader reads text in ASCII or UTF-8.
func NewReader(text io.Reader) *Reader {
	r := &Reader{lines: bufio.NewScanner(text)}
	r.lines.Split(func(data []byte, atEOF bool) (int, []byte, error) {
		advance, line, err := table.ScanLines(data, atEOF)
		r.open = advance > 0 && advance == len(line)
		return advance, line, err
	})
	return r
}

// Next returns the next sample, or io.EOF.
func (r *Reader) Next() (Sample, error) {
	for len(r.samples) == 0 {
		if r.err != nil {
			return Sample{}, r.err
		}
		r.readMoment()
	}
	next := r.samples[0]
	r.samples = r.samples[1:]
	return next, nil
}

// readMoment joins the packets of one moment into samples.
func (r *Reader) readMoment() {
	first := r.pending
	var colours [3][]float64
	for r.err == nil && r.pending.milliseconds == first.milliseconds && colours[r.pending.colour] == nil {
		colours[r.pending.colour] = r.pending.values
		r.pending, r.err = r.readPacket()
	}
	if len(first.values) == 0 {
		return
	}
	period := r.periodOf(first)
	for i := range first.values {
		s := Sample{Line: first.line, Milliseconds: first.milliseconds - float64(len(first.values)-1-i)*period}
		for colour, values := range colours {
			s.Light[colour] = math.NaN()
			if len(values) == len(first.values) { // or the samples cannot be paired
				s.Light[colour] = values[i]
			}
		}
		r.samples = append(r.samples, s)
	}
}

// periodOf returns the time between a packet's samples. After a gap that is the
// usual one.
func (r *Reader) periodOf(p packet) float64 {
	if r.period == 0 && len(r.pending.values) > 0 { // the first packet goes by the second
		r.period = max(0, r.pending.milliseconds-p.milliseconds) / float64(len(r.pending.values))
	}
	own := (p.milliseconds - r.last) / float64(len(p.values))
	r.last = p.milliseconds
	if own <= 0 || own > 1.5*r.period {
		return r.period
	}
	r.period += (own - r.period) / 8
	return own
}

// readPacket reads on to a packet of light.
func (r *Reader) readPacket() (packet, error) {
	for r.lines.Scan() {
		r.line++
		cells := split(r.lines.Text())
		if len(cells) == 0 || packetLine.Match(r.lines.Bytes()) && len(cells) >= headerCells && (!slices.Contains(Tags[:], cells[3]) || cells[2] == "0") {
			continue
		}
		p, ok := parse(cells)
		p.line = r.line
		switch last := len(p.values) - 1; {
		case r.open && (!ok || last > 0 && p.values[last] < p.values[last-1]/5):
			return packet{}, fmt.Errorf("the file is cut off in line %d", r.line)
		case ok:
			return p, nil
		case r.Damaged == 0:
			r.FirstDamaged = r.line
		}
		r.Damaged++
	}
	switch err := r.lines.Err(); {
	case errors.Is(err, bufio.ErrTooLong):
		return packet{}, fmt.Errorf("line %d is longer than 64 KB, which no EmotiBit packet is", r.line+1)
	case err != nil:
		return packet{}, fmt.Errorf("after line %d: %w", r.line, err)
	}
	return packet{}, io.EOF
}

func parse(cells []string) (p packet, ok bool) {
	milliseconds, err := strconv.ParseUint(cells[0], 10, 32)
	if err != nil || len(cells) <= headerCells || cells[2] != strconv.Itoa(len(cells)-headerCells) || !slices.Contains(Tags[:], cells[3]) {
		return p, false
	}
	p = packet{colour: slices.Index(Tags[:], cells[3]), milliseconds: float64(milliseconds)}
	for _, cell := range cells[headerCells:] {
		value, err := strconv.ParseFloat(cell, 64)
		if err != nil {
			return p, false
		}
		p.values = append(p.values, value)
	}
	return p, true
}
