package wfdb

import (
	"encoding/binary"
	"fmt"
	"hash/crc32"
	"io"
	"math"
	"strconv"
	"strings"
	"time"
	"unicode"
)

// Plan is a record to be written, in format 32.
type Plan struct {
	// Name is that of the files, without their extensions, as [FileName] gives it.
	Name     string
	Start    time.Time
	Rate     float64
	Samples  int64
	Channels []Channel
	Comments []string
}

// Channel is one signal to be written.
type Channel struct {
	Label, Unit string
	// No sample is further from zero than Largest, and all are multiples of Step
	// if that is not 0.
	Largest, Step float64
	// Read fills in the next samples. A missing one is NaN.
	Read func([]float32) error
}

// gain is exact for multiples of a step. Otherwise it is the largest power of
// two that fits, which keeps every bit of all but the smallest samples.
func (c *Channel) gain() float64 {
	if c.Step > 0 && c.Largest/c.Step < math.MaxInt32 {
		return 1 / c.Step
	}
	_, exponent := math.Frexp(c.Largest)
	return math.Ldexp(1, 31-exponent)
}

// Write writes a record's sample file, and returns its header.
func Write(w io.Writer, p Plan) (header []byte, err error) {
	const block = 4096
	n := len(p.Channels)
	first, checksum := make([]int32, n), make([]int16, n)
	samples, data := make([]float32, block), make([]byte, 4*n*block)
	for at := int64(0); at < p.Samples; at += block {
		samples = samples[:min(block, p.Samples-at)]
		for i, c := range p.Channels {
			if err := c.Read(samples); err != nil {
				return nil, err
			}
			gain := c.gain()
			for j, v := range samples {
				d := int32(math.MinInt32)
				if !math.IsNaN(float64(v)) {
					d = int32(math.Round(float64(v) * gain))
				}
				checksum[i] += int16(d)
				if at == 0 && j == 0 {
					first[i] = d
				}
				binary.LittleEndian.PutUint32(data[4*(j*n+i):], uint32(d))
			}
		}
		if _, err := w.Write(data[:4*n*len(samples)]); err != nil {
			return nil, err
		}
	}
	number := func(v float64) string { return strconv.FormatFloat(v, 'f', -1, 64) }
	header = fmt.Appendf(nil, "%s %d %s %d %s\n", strings.Map(putRecordName, p.Name), n, number(p.Rate), p.Samples, p.Start.Format("15:04:05.000 02/01/2006"))
	for i, c := range p.Channels {
		header = fmt.Appendf(header, "%s.dat 32 %s(0)/%s 32 0 %d %d 0 %s\n", p.Name, number(c.gain()), c.Unit, first[i], checksum[i], c.Label)
	}
	for _, comment := range p.Comments {
		header = fmt.Appendf(header, "# %s\n", strings.Map(putPrintable, comment))
	}
	return header, nil
}

// FileName returns a name for a record's file of samples that a header can give
// to every reader: one of ASCII letters, digits, hyphens and underscores. A name
// that loses more than its spaces gains a checksum, or Süd4 and Söd4 would share a file.
func FileName(name string) string {
	name = strings.Join(strings.Fields(name), "_")
	plain := strings.Map(putRecordName, name)
	if plain == name {
		return name
	}
	return fmt.Sprintf("%s_%08x", plain, crc32.ChecksumIEEE([]byte(name)))
}

func putRecordName(c rune) rune {
	if c < unicode.MaxASCII && (unicode.IsLetter(c) || unicode.IsDigit(c) || c == '-') {
		return c
	}
	return '_'
}

func putPrintable(c rune) rune {
	if unicode.IsPrint(c) {
		return c
	}
	return ' '
}
