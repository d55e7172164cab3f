package recording

import (
	"cmp"
	"regexp"
	"slices"

	"plethora/internal/table"
)

// findTimes puts the columns that may be the time in order: those named so, and
// then those that hold a running clock under any name. Unless the user's rate
// makes it needless, it guesses where no name is a usual one.
func (c *chooser) findTimes(t *table.Reader, date int, guess bool) {
	times := &c.found[timeRole]
	*times = slices.DeleteFunc(*times, func(m match) bool { return m.prefixed && (!guess || !isCounter(t, m.column)) })
	slices.SortStableFunc(*times, func(a, b match) int {
		return cmp.Or(trueFirst(!a.prefixed, !b.prefixed), cmp.Compare(a.rank, b.rank))
	})
	if !guess && !c.present(timeRole) {
		return
	}
	for column := range t.Header {
		if isClock(t, column) || isSince1970(t, column) {
			c.suggest(timeRole, column)
		}
	}
	if date != absent && !c.present(timeRole) {
		c.suggest(timeRole, date)
	}
	// Without names, a count beside a clock may be a finer time. The clock will tell.
	if clock := slices.IndexFunc(*times, func(m match) bool { return isClock(t, m.column) }); t.Headerless && clock >= 0 && !c.named(timeRole) {
		for column := range t.Header {
			if isCounter(t, column) && c.free(timeRole, column) && column < len(t.Header)-1 {
				*times = slices.Insert(*times, 0, match{column: column})
			}
		}
	}
}

// loneWave returns the last column of a table without a header, if it has only
// times before it. Otherwise it returns absent.
func (c *chooser) loneWave(t *table.Reader) int {
	last := len(t.Header) - 1
	if !t.Headerless || !c.present(timeRole) || c.present(redRole, irRole, plethRole, spo2Role, pulseRole) || isClock(t, last) {
		return absent
	}
	for column := range last {
		if !isClock(t, column) && !isCounter(t, column) {
			return absent
		}
	}
	return last
}

var timeOfDay = regexp.MustCompile(`\d:\d\d`)

// isClock says whether a column's first cells are times of day. One that stands
// still there counts only if its rows may well be of one second.
func isClock(t *table.Reader, column int) bool {
	cells := t.Preview(column)
	clocks := slices.DeleteFunc(slices.Clone(cells), func(cell string) bool { return len(cell) > 40 || !timeOfDay.MatchString(cell) })
	return 2*len(clocks) > len(cells) && (t.Headerless || len(cells) == 1 || len(slices.Compact(clocks)) > 1)
}

// isCounter says whether a column's first cells are numbers that grow.
func isCounter(t *table.Reader, column int) bool {
	values := t.PreviewNumbers(column)
	return len(values) > 1 && slices.IsSorted(values) && values[0] < values[len(values)-1]
}

// isSince1970 says whether a column counts seconds, or thousandths and so on of
// them, since 1970.
func isSince1970(t *table.Reader, column int) bool {
	if !isCounter(t, column) {
		return false
	}
	first := t.PreviewNumbers(column)[0]
	return slices.ContainsFunc([]float64{1, 1e-3, 1e-6, 1e-9}, func(unit float64) bool { return first*unit > 1e9 && first*unit < 4e9 })
}
