package recording

import (
	"fmt"
	"math"
	"time"
)

const (
	// The head, which alone decides the unit and the rate, has at least
	// headRows, and at most mostHeadRows.
	headRows     = 200
	mostHeadRows = 50_000
	// headSeconds of a wave decide its rate.
	headSeconds = 8
	// mostBehind is how many rows on end may lie well before their predecessor.
	mostBehind = 3
)

// timeline gives a table's rows their time, in seconds since the first.
type timeline struct {
	rows rowReader
	// stamps is nil if the rows have no time, and clock unless they have a clock beside a counter.
	stamps, clock *stamps
	given         float64 // the rate that the user gave, or 0
	hasWaves      bool
	head          []row
	taken         int   // of the head
	err           error // follows the head

	unit  float64 // of the stamps, in seconds
	start time.Time
	// written is the first row's time of day as it stands there, with its date if that is certain.
	written time.Time
	pace    pace
	notes   []string

	// The state of reading.
	count  int64
	last   float64
	wraps  float64 // seconds to add for the times that the clock has gone round
	behind int
}

// newTimeline reads the head: enough rows, and enough different times.
func newTimeline(r rowReader, stamps, clock *stamps, rate float64, hasWaves bool) *timeline {
	l := &timeline{rows: r, stamps: stamps, clock: clock, given: rate, hasWaves: hasWaves}
	for changes := 0; l.extend() && stamps != nil && (len(l.head) < headRows || changes < headSeconds); {
		if n := len(l.head); n > 1 && l.head[n-1].stamp != l.head[n-2].stamp {
			changes++
		}
	}
	return l
}

func (l *timeline) extend() bool {
	if l.err != nil || len(l.head) == mostHeadRows {
		return false
	}
	var r row
	l.err = l.rows.next(&r)
	if l.err == nil {
		l.head = append(l.head, r)
	}
	return l.err == nil
}

// next returns the next row that does not go back in time, and its time.
func (l *timeline) next(into *row) (at float64, err error) {
	for {
		if l.taken < len(l.head) {
			*into = l.head[l.taken]
			l.taken++
		} else {
			if l.err == nil {
				l.err = l.rows.next(into)
			}
			if l.err != nil {
				return 0, l.err
			}
		}
		l.count++
		if l.stamps == nil {
			return float64(l.count-1) / l.pace.rate, nil
		}
		at = (into.stamp-l.head[0].stamp)*l.unit + l.wraps
		if l.unit == day { // spreadsheets keep too few digits to hit a second
			at = math.Round(at*1e3) / 1e3
		}
		back := l.last - at
		if back > 1 {
			wrap := l.wrap(back)
			l.wraps, at, back = l.wraps+wrap, at+wrap, back-wrap
		}
		if back <= 0 {
			l.last, l.behind = at, 0
			return at, nil
		}
		// Rows that a logger wrote twice are passed over.
		if back > max(10, 3/l.pace.rate) {
			l.behind++
			if l.behind == mostBehind {
				return 0, fmt.Errorf("near line %d the time goes back by %.6g s; correct it, or split the file there", into.line, back)
			}
		}
	}
}

// wrap returns how far a clock has wrapped round if it seems to have gone back so
// many seconds, or 0 if it has not.
func (l *timeline) wrap(back float64) float64 {
	stamps := l.stamps
	wraps := []float64{(1 << 16) * l.unit, (1 << 32) * l.unit} // a microcontroller's counter
	if stamps.clock {
		wraps = []float64{3600, day / 2} // summer time ends; a clock without AM and PM
	}
	for _, wrap := range wraps {
		if step := wrap - back; step > -instant && step <= 1+2/l.pace.rate {
			return wrap
		}
	}
	if (stamps.clock && len(stamps.dates) == 0 || l.unit == day) && back > day/2 && back < day {
		return day
	}
	return 0
}

// track returns the chosen values of the rows: numbers at their own times, a
// wave on the grid of its rate.
func (l *timeline) track(c *choice) *track {
	var r row
	read := func(into *sample) (err error) {
		into.at, err = l.next(&r)
		if err != nil {
			return err
		}
		for i, role := range c.values {
			into.values[i], into.questionable[i] = r.values[role], r.questionable[role]
		}
		return nil
	}
	t := &track{roles: c.values, rate: l.pace.rate, read: read}
	switch {
	case l.stamps == nil:
	case c.kind == numbersKind:
		t.read = firstOfEachStamp(read)
	default:
		t.read = (&grid{pace: l.pace, source: read}).read
	}
	return t
}

// firstOfEachStamp leaves out the later rows of a coarse stamp: they were taken
// after the moment that it names.
func firstOfEachStamp(read func(*sample) error) func(*sample) error {
	last := math.Inf(-1)
	return func(into *sample) error {
		for {
			if err := read(into); err != nil || into.at > last {
				last = into.at
				return err
			}
		}
	}
}
