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
	// The first channel's rate decides how long a data record is.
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

// ruler maps a signal's physical range to its digital one.
type ruler struct {
	low, high     float64
	lowest, steps int
}

func (r ruler) digital(v float64) int {
	return r.lowest + min(max(int(math.Round((v-r.low)*float64(r.steps)/(r.high-r.low))), 0), r.steps)
}

func (r ruler) physical(d int) float64 {
	return r.low + float64(d-r.lowest)*(r.high-r.low)/float64(r.steps)
}

// rulers returns a channel's ruler and, if it needs one, that of its remainder.
// No sample falls on the digital minimum.
func (c *Channel) rulers() []ruler {
	const most = math.MaxUint16 - 2
	if c.Step > 0 && c.Low > -9e6 && c.High < 9e7 {
		step := c.Step * max(1, math.Ceil((c.High-c.Low)/c.Step/most))
		steps := int(math.Ceil((c.High-c.Low)/step-1e-6)) + 1
		coarse := ruler{math.Round((c.Low-step)*1e4) / 1e4, math.Round((c.Low+float64(steps-1)*step)*1e4) / 1e4, math.MinInt16, steps}
		if step == c.Step {
			return []ruler{coarse}
		}
		return []ruler{coarse, {-math.MaxInt16 * c.Step, math.MaxInt16 * c.Step, -math.MaxInt16, 2 * math.MaxInt16}}
	}
	margin := max((c.High-c.Low)/1000, math.Abs(c.High)*1e-6, 1e-30)
	coarse := ruler{outward(c.Low-margin, -1), outward(c.High+margin, 1), math.MinInt16, math.MaxUint16}
	half := outward((coarse.high-coarse.low)/math.MaxUint16/2, 1)
	return []ruler{coarse, {-half, half, -math.MaxInt16, 2 * math.MaxInt16}}
}

// outward moves v in a direction to a number that a header field holds with either sign.
func outward(v, direction float64) float64 {
	for digits := 6; ; digits-- {
		moved := v + direction*math.Abs(v)*math.Pow10(1-digits)
		rounded, _ := strconv.ParseFloat(strconv.FormatFloat(moved, 'e', digits-1, 64), 64)
		if len(putNumber(-math.Abs(rounded))) <= 8 {
			return rounded
		}
	}
}

func putNumber(v float64) string {
	if plain := strconv.FormatFloat(v, 'f', -1, 64); len(plain) <= 8 {
		return plain
	}
	return strconv.FormatFloat(v, 'E', -1, 64)
}

// recordSeconds returns how long a record must be to hold a whole number of
// samples or, for an odd rate, to come nearest to that.
func recordSeconds(rate float64) int64 {
	best, least := int64(1), math.Inf(1)
	for seconds := 1.0; seconds <= 100; seconds++ {
		if miss := math.Abs(math.Round(rate*seconds)/seconds - rate); miss < least-1e-9 {
			best, least = int64(seconds), miss
		}
	}
	return best
}

// Write writes a file. It needs no seeking, so w may be a download.
func Write(w io.Writer, p Plan) error {
	seconds := recordSeconds(p.Channels[0].Rate)
	records := (p.Seconds + seconds - 1) / seconds
	if records > 99_999_999 {
		return fmt.Errorf("%d seconds are more than an EDF file can hold; export a shorter time", p.Seconds)
	}
	notes, room := putNotes(p.Notes, records)
	rulers, samples := make([][]ruler, len(p.Channels)), make([][]float32, len(p.Channels))
	var heads [][10]string
	for i, c := range p.Channels {
		rulers[i], samples[i] = c.rulers(), make([]float32, int(math.Round(c.Rate*float64(seconds))))
		for j, r := range rulers[i] {
			heads = append(heads, r.head(c.Label+strings.Repeat(" fine", j), c.Unit, len(samples[i])))
		}
	}
	heads = append(heads, ruler{-1, 1, math.MinInt16, math.MaxUint16}.head("EDF Annotations", "", room/2))

	out := bufio.NewWriterSize(w, 64<<10)
	record := p.header(heads, records, seconds)
	for n := range records {
		for i, c := range p.Channels {
			if err := c.Read(samples[i]); err != nil {
				return err
			}
			record = putSamples(record, samples[i], rulers[i])
		}
		end := len(record) + room
		record = fmt.Appendf(record, "+%d\x14\x14\x00", n*seconds)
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

func putSamples(record []byte, samples []float32, rulers []ruler) []byte {
	for j, r := range rulers {
		for _, sample := range samples {
			v, d := float64(sample), 0
			switch {
			case j == 0 && math.IsNaN(v):
				d = r.lowest
			case j == 0:
				d = max(r.digital(v), r.lowest+1)
			case !math.IsNaN(v):
				d = r.digital(v - rulers[0].physical(max(rulers[0].digital(v), rulers[0].lowest+1)))
			}
			record = binary.LittleEndian.AppendUint16(record, uint16(int16(d)))
		}
	}
	return record
}

// putNotes encodes annotations, and returns the bytes that each record must
// have for all to fit. A note need not be in the record of its onset.
func putNotes(notes []Note, records int64) (encoded []string, room int) {
	const timekeeping = 16
	total, longest := 0, 0
	seconds := func(v float64) string { return strconv.FormatFloat(math.Round(v*1e4)/1e4, 'f', -1, 64) }
	for _, n := range notes {
		text := "+" + seconds(n.Onset)
		if n.Duration > 0 {
			text += "\x15" + seconds(n.Duration)
		}
		text += "\x14" + putText(n.Text, 200) + "\x14\x00"
		encoded, total, longest = append(encoded, text), total+len(text), max(longest, len(text))
	}
	room = timekeeping + longest + total/int(records) + 1
	return encoded, room + room%2
}

func (r ruler) head(label, unit string, samples int) [10]string {
	return [10]string{label, "", unit, putNumber(r.low), putNumber(r.high), strconv.Itoa(r.lowest), strconv.Itoa(r.lowest + r.steps), "", strconv.Itoa(samples), ""}
}

func (p *Plan) header(heads [][10]string, records, seconds int64) (header []byte) {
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
	put(8, strconv.FormatInt(seconds, 10))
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
