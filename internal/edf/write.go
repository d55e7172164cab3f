package edf

import (
	"bufio"
	"cmp"
	"encoding/binary"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"

	"golang.org/x/text/unicode/norm"
)

// Plan is an EDF+C file to be written.
type Plan struct {
	// Code, Sex (female or male), Born (YYYY-MM-DD) and Name are the patient's,
	// as far as they are known.
	Code, Sex, Born, Name string
	// Equipment is words for the end of the recording field.
	Equipment string
	Start     time.Time
	Seconds   int64
	// The first channel's rate decides how long a data record is. The others
	// have the same rate, or one sample a second.
	Channels []Channel
	Notes    []Note
}

// Channel is one signal to be written. If 16 bits cannot hold it, a second
// signal, labelled "Label fine", holds the remainder: the two add up to it.
type Channel struct {
	Label, Unit string
	Rate        float64
	// The samples lie between Low and High, and are multiples of Step if that is not 0.
	Low, High, Step float64
	// Read fills in the next samples. A missing one is NaN, and is written as
	// the digital minimum.
	Read func([]float32) error
}

// Note is an annotation. Its times are in seconds.
type Note struct {
	Onset, Duration float64
	Text            string
}

// recordLength returns a length of about a second that holds a whole number of
// samples, to the microsecond that the header's field allows.
func recordLength(rate float64) time.Duration {
	for _, seconds := range []float64{1, 2} {
		if samples := rate * seconds; math.Abs(samples-math.Round(samples)) < 1e-9 {
			return time.Duration(seconds) * time.Second
		}
	}
	// Under a second, so that no value of a channel of seconds is lost.
	return time.Duration(math.Round(1e6*max(1, math.Floor(rate))/rate)) * time.Microsecond
}

// perRecord reads a channel of one sample a second for records that are a little
// shorter. Each gets the value of the latest whole second before its end.
func perRecord(read func([]float32) error, length time.Duration) func([]float32) error {
	var next, end time.Duration // the next second to read, and the end of the record
	return func(sample []float32) error {
		for end += length; next < end; next += time.Second {
			if err := read(sample); err != nil {
				return err
			}
		}
		return nil
	}
}

func putSeconds(d time.Duration) string {
	return strings.TrimSuffix(strings.TrimRight(fmt.Sprintf("%d.%06d", d/time.Second, d%time.Second/time.Microsecond), "0"), ".")
}

// Write writes a file. It needs no seeking, so w may be a download.
func Write(w io.Writer, p Plan) error {
	length := recordLength(p.Channels[0].Rate)
	records := int64(math.Ceil(float64(p.Seconds) / length.Seconds()))
	// The header's start has whole seconds, and all onsets count from that.
	fraction := time.Duration(p.Start.Nanosecond()).Truncate(time.Microsecond)
	if records > 99_999_999 {
		return fmt.Errorf("%d seconds are more than an EDF file can hold; export a shorter time", p.Seconds)
	}
	notes, room := putNotes(p.Notes, fraction, records)
	scales, samples := make([][]scale, len(p.Channels)), make([][]float32, len(p.Channels))
	reads := make([]func([]float32) error, len(p.Channels))
	var heads [][10]string
	for i, c := range p.Channels {
		scales[i], samples[i], reads[i] = c.scales(), make([]float32, max(1, int(math.Round(c.Rate*length.Seconds())))), c.Read
		if c.Rate == 1 && length%time.Second != 0 {
			reads[i] = perRecord(c.Read, length)
		}
		for j, r := range scales[i] {
			heads = append(heads, r.head(c.Label+strings.Repeat(" fine", j), c.Unit, len(samples[i])))
		}
	}
	heads = append(heads, scale{-1, 1, math.MinInt16, math.MaxUint16}.head("EDF Annotations", "", room/2))

	out := bufio.NewWriterSize(w, 64<<10)
	record := p.header(heads, records, length)
	for n := range records {
		for i, read := range reads {
			if err := read(samples[i]); err != nil {
				return err
			}
			record = putSamples(record, samples[i], scales[i])
		}
		end := len(record) + room
		record = fmt.Appendf(record, "+%s\x14\x14\x00", putSeconds(fraction+time.Duration(n)*length))
		for ; len(notes) > 0 && len(record)+len(notes[0]) <= end; notes = notes[1:] {
			record = append(record, notes[0]...)
		}
		if _, err := out.Write(append(record, make([]byte, end-len(record))...)); err != nil {
			return err
		}
		record = record[:0]
	}
	return out.Flush()
}

func putSamples(record []byte, samples []float32, scales []scale) []byte {
	for j, r := range scales {
		for _, sample := range samples {
			v, d := float64(sample), 0
			switch {
			case j == 0 && math.IsNaN(v):
				d = r.lowest
			case j == 0:
				d = max(r.digital(v), r.lowest+1)
			case !math.IsNaN(v):
				d = r.digital(v - scales[0].physical(max(scales[0].digital(v), scales[0].lowest+1)))
			}
			record = binary.LittleEndian.AppendUint16(record, uint16(int16(d)))
		}
	}
	return record
}

// putNotes encodes annotations, and returns the bytes that each record must
// have for all to fit. A note need not be in the record of its onset.
func putNotes(notes []Note, fraction time.Duration, records int64) (encoded []string, room int) {
	const timekeeping = 20
	total, longest := 0, 0
	rounded := func(seconds float64) time.Duration {
		return time.Duration(math.Round(seconds*1e4)) * 100 * time.Microsecond
	}
	for _, n := range notes {
		text := "+" + putSeconds(fraction+rounded(n.Onset))
		if n.Duration > 0 {
			text += "\x15" + putSeconds(rounded(n.Duration))
		}
		for _, part := range noteParts(n.Text) {
			list := text + "\x14" + part + "\x14\x00"
			encoded, total, longest = append(encoded, list), total+len(list), max(longest, len(list))
		}
	}
	room = timekeeping + longest + total/int(records) + 1
	return encoded, room + room%2
}

// noteParts returns a note as UTF-8 without the control characters that delimit annotations.
// A long one is divided, as readers cut an annotation short.
func noteParts(text string) []string {
	const mostBytes = 200
	parts := []string{""}
	for _, c := range text {
		if unicode.IsControl(c) {
			c = ' '
		}
		if len(parts[len(parts)-1])+len(string(c)) > mostBytes {
			parts = append(parts, "...")
		}
		parts[len(parts)-1] += string(c)
	}
	return parts
}

func (r scale) head(label, unit string, samples int) [10]string {
	return [10]string{label, "", unit, putNumber(r.low), putNumber(r.high), strconv.Itoa(r.lowest), strconv.Itoa(r.lowest + r.steps), "", strconv.Itoa(samples), ""}
}

func (p *Plan) header(heads [][10]string, records int64, length time.Duration) (header []byte) {
	put := func(width int, text string) { header = fmt.Appendf(header, "%-*s", width, putText(text, width)) }
	word := func(text string, width int) string {
		return cmp.Or(putText(strings.Join(strings.Fields(text), "_"), width), "X")
	}
	const longDate = "02-Jan-2006"
	sex, born := cmp.Or(map[string]string{"female": "F", "male": "M"}[p.Sex], "X"), "X"
	if date, err := time.Parse(time.DateOnly, p.Born); err == nil {
		born = strings.ToUpper(date.Format(longDate))
	}
	start, startDate := p.Start, strings.ToUpper(p.Start.Format(longDate))
	if year := start.Year(); year < 1985 || year > 2084 {
		start, startDate = time.Date(1985, 1, 1, start.Hour(), start.Minute(), start.Second(), 0, time.UTC), "X"
	}
	put(8, "0")
	put(80, word(p.Code, 40)+" "+sex+" "+born+" "+word(p.Name, 80))
	put(80, "Startdate "+startDate+" X X "+p.Equipment)
	put(16, start.Format("02.01.0615.04.05"))
	put(8, strconv.Itoa(256*(len(heads)+1)))
	put(44, "EDF+C")
	put(8, strconv.FormatInt(records, 10))
	put(8, putSeconds(length))
	put(4, strconv.Itoa(len(heads)))
	for field, width := range [10]int{16, 80, 8, 8, 8, 8, 8, 80, 8, 32} {
		for _, head := range heads {
			put(width, head[field])
		}
	}
	return header
}

// putText returns at most width bytes of printable ASCII. Letters lose their
// accents, and any other character becomes a question mark.
func putText(text string, width int) string {
	runes := slices.DeleteFunc([]rune(norm.NFD.String(text)), func(c rune) bool { return unicode.Is(unicode.Mn, c) })
	for i, c := range runes {
		if c < ' ' || c > '~' {
			runes[i] = '?'
		}
	}
	return string(runes[:min(len(runes), width)])
}
