package recording

import (
	"bytes"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"plethora/internal/table"
)

// stamps reads a table's time column: numbers, or times of day with or without
// a date. The first readable row decides which.
type stamps struct {
	table        *table.Reader
	name         string
	column, date int
	// unit is the seconds in one unit of a number, or 0 if that is not stated.
	unit float64

	started, clock bool
	// twoParts marks a clock such as 12:30, and noSeconds one where that is
	// known to mean hours and minutes.
	twoParts, noSeconds bool
	// start is when the first row's day began, if its date leaves no doubt.
	start time.Time

	rest, scratch []byte      // what stands around the time of day
	dates         []time.Time // the ways to read the latest date
	days          float64     // since the first row's date
	afternoon     int         // 1 for AM, 2 for PM
	zone          float64     // seconds ahead of UTC
	firstZone     float64
}

func newStamps(t *table.Reader, column, date int) *stamps {
	s := &stamps{table: t, name: t.Header[column], column: column, date: date, unit: unitOf(t.Header[column])}
	if date == column {
		s.date = absent
	}
	if s.unit == 0 && column < len(t.Units) {
		s.unit = unitOf(t.Units[column])
	}
	return s
}

// read returns the row's number, or its clock time in seconds since the first
// row's day began.
func (s *stamps) read() (float64, error) {
	if !s.started {
		s.clock = bytes.IndexByte(s.table.Bytes(s.column), ':') >= 0
	}
	stamp := math.NaN()
	if s.clock {
		stamp = s.readClock()
	} else if v, err := s.table.Number(s.column); err != nil {
		return 0, err
	} else if math.Abs(v) < 1e20 {
		stamp = v
	}
	if math.IsNaN(stamp) {
		return 0, fmt.Errorf("line %d, column %q: %.40q is not a time", s.table.Line(), s.name, s.table.Text(s.column))
	}
	s.started = true
	return stamp, nil
}

func (s *stamps) readClock() float64 {
	cell := s.table.Bytes(s.column)
	colon := bytes.IndexByte(cell, ':')
	from := colon
	for from > 0 && isDigit(cell[from-1]) && colon-from < 4 {
		from--
	}
	if from == colon {
		return math.NaN()
	}
	seconds, parts, to := 0.0, 0, from
	for {
		v, digits := digitsAt(cell, to)
		if parts > 0 && (v > 60 || digits == 0 || digits > 2) {
			return math.NaN()
		}
		seconds, parts, to = 60*seconds+v, parts+1, to+digits
		if parts == 3 || to == len(cell) || cell[to] != ':' {
			break
		}
		to++
	}
	whole := true
	if to+1 < len(cell) && isDigit(cell[to+1]) && strings.IndexByte(".,:", cell[to]) >= 0 {
		v, digits := digitsAt(cell, to+1)
		seconds, to, whole = seconds+v/math.Pow10(digits), to+1+digits, false
	}

	// What surrounds the time seldom changes, so it is parsed only when it does.
	s.scratch = append(append(append(s.scratch[:0], cell[:from]...), '\n'), cell[to:]...)
	if s.date != absent {
		s.scratch = append(append(s.scratch, ' ', ' '), s.table.Bytes(s.date)...)
	}
	if !bytes.Equal(s.scratch, s.rest) {
		if !s.readDay(strings.ToLower(string(s.scratch))) {
			return math.NaN()
		}
		s.rest = append(s.rest[:0], s.scratch...)
	}
	if !s.started && parts == 2 && whole {
		s.twoParts, s.noSeconds = true, len(s.dates) > 0 || s.afternoon > 0
	}
	if s.noSeconds && parts == 2 {
		seconds *= 60
	}
	if s.afternoon > 0 {
		seconds = math.Mod(seconds, day/2) + float64(s.afternoon-1)*day/2
	}
	return s.days*day + seconds - (s.zone - s.firstZone)
}

func isDigit(c byte) bool { return c-'0' <= 9 }

func digitsAt(text []byte, at int) (value float64, digits int) {
	for ; at+digits < len(text) && isDigit(text[at+digits]); digits++ {
		value = 10*value + float64(text[at+digits]-'0')
	}
	return value, digits
}

var (
	afterClock = regexp.MustCompile(`\n[\s\x{202f}\x{a0}]?(?:([ap])\.?m\b\.?)? ?(?:utc|gmt|z)?(?:([-+])(\d\d):?(\d\d)?\b)?`)
	dateParts  = regexp.MustCompile(`\d+|jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec`)
)

// readDay takes the date, AM or PM, and the zone from what surrounds a time of
// day, whose place is marked by a line end.
func (s *stamps) readDay(rest string) bool {
	after := afterClock.FindStringSubmatch(rest)
	dates, ok := readDate(strings.Replace(rest, after[0], " ", 1))
	if !ok || s.started && (len(dates) == 0) != (len(s.dates) == 0) {
		return false
	}
	s.afternoon = strings.Index(" ap", after[1])
	hours, _ := strconv.Atoi(after[2] + after[3]) // 0 if there is no zone
	minutes, _ := strconv.Atoi(after[2] + after[4])
	s.zone = float64(3600*hours + 60*minutes)
	if !s.started {
		s.firstZone, s.dates, s.start = s.zone, dates, time.Time{}
		// The year 1 is what .NET writes for a clock that was never set.
		if len(dates) > 0 && !strings.Contains(rest, "0001") && (dates[0].IsZero() || dates[1].IsZero() || dates[0].Equal(dates[1])) {
			s.start = slices.MaxFunc(dates, time.Time.Compare).Add(-time.Duration(s.zone) * time.Second)
		}
		return true
	}
	// Only the days between rows matter, and the nearer reading is the true one.
	days := math.Inf(1)
	for i, date := range dates {
		if d := date.Sub(s.dates[i]).Hours() / 24; !date.IsZero() && !s.dates[i].IsZero() && math.Abs(d) < math.Abs(days) {
			days = d
		}
	}
	if len(dates) > 0 {
		if math.IsInf(days, 1) {
			return false
		}
		s.days, s.dates = s.days+days, dates
	}
	return true
}

// readDate returns a date as read with the day first and with the month first,
// zero where that cannot be; or nothing if text has no date.
func readDate(text string) (dates []time.Time, ok bool) {
	parts := dateParts.FindAllString(text, 4)
	if len(parts) == 1 && len(parts[0]) == 8 {
		parts = []string{parts[0][:4], parts[0][4:6], parts[0][6:]}
	}
	if len(parts) == 1 { // a spreadsheet's count of days
		n, err := strconv.Atoi(parts[0])
		date := spreadsheetEpoch.AddDate(0, 0, n)
		return []time.Time{date, date}, err == nil && n > 20000 && n < 80000
	}
	if len(parts) != 3 {
		return nil, len(parts) == 0
	}
	var n [3]int
	named := absent
	for i, part := range parts {
		var err error
		n[i], err = strconv.Atoi(part)
		if err != nil {
			n[i], named = strings.Index("janfebmaraprmayjunjulaugsepoctnovdec", part)/3+1, i
		}
	}
	dates = []time.Time{dateOf(n[2], n[1], n[0]), dateOf(n[2], n[0], n[1])}
	switch {
	case len(parts[0]) == 4:
		dates[0] = dateOf(n[0], n[1], n[2])
		dates[1] = dates[0]
	case named == 1, strings.Contains(text, parts[0]+"."+parts[1]+"."):
		dates[1] = dates[0]
	case named == 0:
		dates[0] = dates[1]
	}
	return dates, !dates[0].IsZero() || !dates[1].IsZero()
}

var spreadsheetEpoch = time.Date(1899, 12, 30, 0, 0, 0, 0, time.UTC)

func dateOf(year, month, day int) time.Time {
	if year < 100 {
		year += 2000
	}
	date := time.Date(year, time.Month(month), day, 0, 0, 0, 0, time.UTC)
	if year < 1900 || year > 2200 || int(date.Month()) != month || date.Day() != day {
		return time.Time{}
	}
	return date
}
