package recording

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
)

// measure finds the unit of the stamps and the pace of the rows.
func (l *timeline) measure(k kind) error {
	stamps := l.stamps
	switch {
	case len(l.head) < 2 && !errors.Is(l.err, io.EOF) && (stamps != nil || len(l.head) == 0):
		return l.err
	case len(l.head) == 0:
		return errors.New("the table has a header but no rows of numbers")
	case stamps == nil && l.given == 0:
		return errors.New("no column of time was found; give the samples in a second with --rate, or name the column with --column time=NAME")
	case stamps == nil, len(l.head) == 1 && k == numbersKind:
		l.unit, l.pace = 1, pace{rate: cmp.Or(l.given, 1)}
		if err := checkRate(k, l.pace.rate); err != nil {
			return fmt.Errorf("with --rate %g the table %w", l.given, err)
		}
		return nil
	}
	err := l.measureStamps(k)
	if err != nil {
		return fmt.Errorf("by its column %q the table %w; to count rows instead, add --column time=none --rate HZ", stamps.name, err)
	}
	return nil
}

func (l *timeline) measureStamps(k kind) error {
	stamps, step := l.stamps, roughStep(l.head)
	switch {
	case step < 0:
		return notTheTimeError("runs backwards: sort it with the earliest row first")
	case step == 0:
		return notTheTimeError("stays at one moment")
	case stamps.twoParts && step < 30 && stamps.noSeconds:
		return errors.New("has many rows to a minute, but no seconds, as a spreadsheet saves it")
	}
	unit, err := l.findUnit(k, step)
	l.unit, err = l.checkUnit(k, unit, err)
	if err != nil {
		return err
	}
	l.start = l.findStart()
	l.written = l.findWritten()

	own := 1 / (step * l.unit)
	switch {
	case k == numbersKind:
		l.pace = paceOfNumbers(l.steps(0, func(steps int, _ float64) bool { return steps < headRows-1 }))
	case own < slowestWave/2:
		l.pace = pace{rate: own}
	default:
		l.measureWave()
		own = l.pace.rate
	}
	if l.given != 0 && !agrees(l.given, own) && !agrees(l.given, l.pace.rate) {
		return fmt.Errorf("has %.4g samples a second, not %g: leave out --rate", own, l.given)
	}
	if l.given != 0 && k != numbersKind {
		l.pace.rate = l.given
	}
	return checkRate(k, l.pace.rate)
}

// steps returns the seconds from row to row, beginning at a row of the head, for
// as long as more accepts their count and the time that they cover without gaps.
func (l *timeline) steps(from int, more func(steps int, covered float64) bool) (steps []float64) {
	covered := 0.0
	for i := from; more(len(steps), covered) && (i+1 < len(l.head) || l.extend()); i++ {
		step := (l.head[i+1].stamp - l.head[i].stamp) * l.unit
		steps, covered = append(steps, step), covered+min(max(step, 0), 1)
	}
	return steps
}

// measureWave finds a wave's pace where its stamps have settled. A logger that
// is starting up may stamp its first rows late, and the next ones in a rush.
func (l *timeline) measureWave() {
	const mostTries = 6
	window := func(from int) []float64 {
		return l.steps(from, func(_ int, covered float64) bool { return covered < headSeconds })
	}
	from, steps := 0, window(0)
	for try := 0; !isEven(steps); try++ {
		if try == mostTries { // the stamps never settle, so their start is as good as any part
			from, steps = 0, window(0)
			break
		}
		from += len(steps) / 2
		steps = window(from)
	}
	if from > 0 { // the first half may still have a few rows from before
		from += len(steps) / 2
		steps = window(from)
	}
	l.pace = paceOfWave(steps)
	for from > 0 && math.Abs((l.head[from].stamp-l.head[from-1].stamp)*l.unit*l.pace.rate-1) < 0.2 {
		from--
	}
	if from > 0 {
		l.evenOut(l.head[:from+1])
	}
}

// evenOut spaces the rows before the last one evenly. If they are not as many as
// their time needs, nobody knows when they were taken, and they count as missing.
func (l *timeline) evenOut(rows []row) {
	n := len(rows) - 1
	span := rows[n].stamp - rows[0].stamp
	complete := math.Abs(span*l.unit-float64(n)/l.pace.rate) <= l.pace.longest
	for i := range n {
		rows[i].stamp = rows[0].stamp + span*float64(i)/float64(n)
		if !complete {
			for r := range rows[i].values {
				rows[i].values[r] = math.NaN()
			}
		}
	}
	outcome := "count as missing"
	if complete {
		outcome = "are spaced evenly"
	}
	l.notes = append(l.notes, fmt.Sprintf("the times of the first %.3g s are uneven; the rate comes from later rows, and these %d %s", span*l.unit, n, outcome))
}

// columnStart returns the first values of a role, for holding them against its name.
func (l *timeline) columnStart(r role) columnStart {
	start := columnStart{role: r, rate: l.pace.rate}
	if step := roughStep(l.head); l.stamps != nil && step > 0 {
		start.rate = 1 / (step * l.unit) // of the rows, which may share their stamps
		start.mayBeFaster = !l.stamps.clock && l.stamps.unit == 0 && l.unit == 1 && step > 1.01 && l.given == 0
	}
	count := max(headRows, checkedSeconds*start.rate)
	if start.mayBeFaster {
		count = max(count, checkedSeconds*1000*start.rate)
	}
	for i := 0; float64(i) < count && (i < len(l.head) || l.extend()); i++ {
		start.values = append(start.values, l.head[i].values[r])
	}
	return start
}
