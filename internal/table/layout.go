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
	headLines  = 300
	maxColumns = 4096
)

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
	scanner.Split(new(Reader).scanLine)
	for len(lines) < headLines && scanner.Scan() {
		lines = append(lines, slices.Clone(scanner.Bytes()))
	}
	var best layout
	for i, separator := range []byte{noSeparator, '\t', ';', '|', ',', ' '} {
		l := tryLayout(lines, separator, known)
		if i == 0 || l.known > best.known || l.known == best.known && l.values > 0 && best.values == 0 {
			best = l
		}
	}
	switch {
	case best.values == 0 && best.known > 0:
		return 0, errors.New("the table has a header but no rows of numbers")
	case best.values == 0:
		return 0, errors.New("the file holds no table of numbers")
	case len(best.rows[best.data]) > maxColumns:
		return 0, errors.New("the table has more than 4096 columns; it needs a line for each row")
	}

	r.separator = best.separator
	r.marks = findMarks(best.rows[best.data:], best.separator)
	if best.header < 0 {
		for i := range width(best.rows[best.data]) {
			r.Header = append(r.Header, strconv.Itoa(i+1))
		}
		return best.data, nil
	}
	r.heading = lines[best.header]
	r.Header = texts(best.rows[best.header][:width(best.rows[best.header])])
	if units := best.header + 1; units < best.data {
		r.Units = texts(best.rows[units])
	}
	return best.data, nil
}

func tryLayout(lines [][]byte, separator byte, known func(string) bool) layout {
	l := layout{separator: separator, header: -1, rows: make([][][]byte, len(lines))}
	values := make([]int, len(lines))
	for i, line := range lines {
		l.rows[i], _ = split(nil, bytes.TrimPrefix(line, []byte("# ")), separator)
		if separator != noSeparator && len(l.rows[i]) < 2 {
			l.rows[i] = nil
		}
		if !isComment(line) {
			values[i] = count(l.rows[i], func(cell []byte) bool { return anyMarks.isValue(cell) || isNoValue(cell) && len(cell) > 0 })
		}
	}
	// under finds the data below a header, past units, rules and empty rows.
	under := func(header int) (int, bool) {
		for i := header + 1; i < min(len(lines), header+6); i++ {
			if values[i] > 0 && !isRule(lines[i]) {
				return i, separator != ' ' || len(l.rows[i]) == len(l.rows[header])
			}
		}
		return 0, false
	}
	for i, row := range l.rows {
		if values[i] > 0 && 2*values[i] >= width(row) {
			continue
		}
		names := count(row, func(cell []byte) bool { return len(cell) > 0 && len(cell) < 200 && known(Clean(cell)) })
		if data, ok := under(i); names > 0 && ok && (names > l.known || l.values == 0 || names == l.known && len(row) > len(l.rows[l.header])) {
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
		l.data, l.values = i, values[i]
		if i > 0 && values[i-1] == 0 && width(l.rows[i-1]) >= width(row) {
			l.header = i - 1
		}
		break
	}
	return l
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
