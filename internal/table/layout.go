package table

import (
	"bufio"
	"bytes"
	"errors"
	"slices"
	"strconv"
)

const (
	// headLines is how far down the header may stand.
	headLines = 300
	// headGap is how far below the header the first value may stand.
	headGap    = 10
	maxColumns = 4096
)

// ErrNoTable marks a file in which no rows of numbers can be found.
var ErrNoTable = errors.New("the file holds no table of numbers")

// layout is one way to read the head of a file.
type layout struct {
	separator byte
	rows      [][][]byte
	header    int // a row, or -1
	data      int // the first row of data
	known     int
	values    int // in that row
}

// findLayout sets the separator, header and decimal mark, and returns how many
// lines stand before the data.
func (r *Reader) findLayout(head []byte, known func(string) bool) (int, error) {
	var lines [][]byte
	scanner := bufio.NewScanner(bytes.NewReader(head))
	scanner.Buffer(nil, maxLine)
	scanner.Split(ScanLines)
	for len(lines) < headLines && scanner.Scan() {
		lines = append(lines, slices.Clone(scanner.Bytes()))
	}
	var best layout
	for i, separator := range []byte{noSeparator, '\t', ';', '|', ',', ' '} {
		l := tryLayout(lines, separator, known)
		if i == 0 || l.better(&best) {
			best = l
		}
	}
	switch {
	case best.values == 0 && best.known > 0:
		return 0, errors.New("the table has a header but no rows of numbers")
	case best.values == 0:
		return 0, ErrNoTable
	case len(best.rows[best.data]) > maxColumns:
		return 0, errors.New("the table has more than 4096 columns; it needs a line for each row")
	}

	r.separator = best.separator
	r.marks = findMarks(best.rows[best.data:], best.separator)
	r.preview = slices.DeleteFunc(slices.Clone(best.rows[best.data:]), func(row [][]byte) bool { return count(row, anyMarks.isValue) == 0 })
	if best.header < 0 {
		r.Headerless = true
		names := make([]string, len(best.rows[best.data]))
		named := 0
		for _, row := range r.preview { // the first may lack its last value
			named = max(named, min(width(row), len(names)))
		}
		for i := range named {
			names[i] = strconv.Itoa(i + 1)
		}
		r.Header = names[:named]
		r.shape.fit(names)
	} else {
		r.takeHeader(&best, lines[best.header])
	}
	r.findFullRow(lines[best.data:])
	return best.start(r.Header), nil
}

// start returns the row at which reading begins: the first of data, or an
// earlier header that has fewer of the same names.
func (l *layout) start(names []string) int {
	for i := 0; i < l.header; i++ {
		row := l.rows[i]
		if width(row) < 2 || Clean(row[0]) != names[0] || count(row, anyMarks.isValue) > 0 || count(l.rows[i+1], anyMarks.isValue) == 0 {
			continue
		}
		if count(row, func(cell []byte) bool { return slices.Contains(names, Clean(cell)) }) >= 2 {
			return i
		}
	}
	return l.data
}

func (r *Reader) takeHeader(l *layout, line []byte) {
	names := texts(l.rows[l.header])
	r.heading, r.HeaderNotUTF8 = line, EncodingOf(line) != UTF8
	named := width(l.rows[l.header])
	// A column of clock times may lack a name, also at the end.
	if first := l.rows[l.data]; named < min(len(names), len(first)) && clock.Match(first[named]) {
		named++
	}
	r.Header = names[:named]
	r.shape.fit(names)
	if units := l.header + 1; units < l.data && isUnits(l.rows[units]) {
		r.Units = texts(l.rows[units])
	}
}

// better prefers a layout with data under known names, and then one with more names.
func (l *layout) better(than *layout) bool {
	if a, b := min(l.known, l.values) > 0, min(than.known, than.values) > 0; a != b {
		return a
	}
	if l.known == 0 && than.known == 0 {
		return l.values > than.values
	}
	if l.known == than.known && than.separator == noSeparator && than.values > 0 && !anyMarks.isNumber(than.rows[than.data][0]) {
		return l.values > than.values // a whole line passes for a time if it has one
	}
	return l.known > than.known
}

func tryLayout(lines [][]byte, separator byte, known func(string) bool) layout {
	l := layout{separator: separator, header: -1, rows: make([][][]byte, len(lines))}
	values := make([]int, len(lines))
	for i, line := range lines {
		l.rows[i], _ = split(nil, bytes.TrimPrefix(line, []byte("# ")), separator)
		if separator != noSeparator && len(l.rows[i]) < 2 || separator == ' ' && followsSeparators(l.rows[i]) {
			l.rows[i] = nil
		}
		if !isComment(line) {
			values[i] = count(l.rows[i], isDatum)
		}
	}
	// under finds the data below a header, past units, rules and empty rows.
	under := func(header int, named []int) (int, bool) {
		for i := header + 1; i < min(len(lines), header+headGap) && len(named) > 0; i++ {
			if i == header+1 && isUnits(l.rows[i]) {
				continue
			}
			if values[i] > 0 && slices.ContainsFunc(named, func(c int) bool { return c < len(l.rows[i]) && isDatum(l.rows[i][c]) }) && !isRule(lines[i]) {
				return i, separator != ' ' || len(l.rows[i]) == len(l.rows[header])
			}
		}
		return 0, false
	}
	for i, row := range l.rows {
		if values[i] > 0 && 2*values[i] >= width(row) {
			continue
		}
		var named []int
		for c, cell := range row[:min(len(row), maxColumns)] {
			if len(cell) > 0 && len(cell) < 200 && known(Clean(cell)) {
				named = append(named, c)
			}
		}
		names := len(named)
		if data, ok := under(i, named); ok && (names > l.known || l.values == 0 || names == l.known && len(row) > len(l.rows[l.header])) {
			l.header, l.data, l.known, l.values = i, data, names, values[data]
		} else if names > 0 && l.values == 0 && separator != ' ' {
			l.known = names
		}
	}
	if l.known > 0 {
		return l
	}
	// No name is known: the data begin where rows of values agree in width.
	for i, row := range l.rows {
		if values[i] == 0 || 2*values[i] <= width(row) || i+1 < len(lines) && len(l.rows[i+1]) != len(row) {
			continue
		}
		l.data, l.values = i, slices.Max(values[i:min(i+2, len(values))])
		if i > 0 && values[i-1] == 0 && width(l.rows[i-1]) >= width(row) {
			l.header = i - 1
		}
		break
	}
	return l
}

// followsSeparators says whether the spaces between cells only follow another separator.
func followsSeparators(cells [][]byte) bool {
	return 2*count(cells, func(cell []byte) bool {
		return bytes.HasSuffix(cell, []byte(",")) || bytes.HasSuffix(cell, []byte(";"))
	}) >= len(cells)
}

func isDatum(cell []byte) bool { return anyMarks.isValue(cell) || len(cell) > 0 && isNoValue(cell) }

// isUnits accepts a row of words, with a dash where there is no unit.
func isUnits(row [][]byte) bool {
	return count(row, func(cell []byte) bool { return isDatum(cell) && string(cell) != "-" }) == 0
}

// isRule accepts a line drawn under a header.
func isRule(line []byte) bool {
	return bytes.Contains(line, []byte("----")) && len(bytes.Trim(line, "-+|:,; \t")) == 0
}

func count(cells [][]byte, is func([]byte) bool) (n int) {
	for _, cell := range cells {
		if is(cell) {
			n++
		}
	}
	return n
}

func texts(cells [][]byte) []string {
	all := make([]string, len(cells))
	for i, cell := range cells {
		all[i] = Clean(bytes.Trim(cell, "'"))
	}
	return all
}
