// Package table reads CSV and TSV files as people really save them, a row at
// a time and in constant memory. It finds the encoding, the separator, the
// decimal mark and the header, and passes over titles, comments and empty rows.
package table

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
)

const (
	maxLine = 1 << 20
	// maxQuotedLines bounds a quoted cell, so that a stray quote is found where it is.
	maxQuotedLines = 100
)

// Reader is a table, positioned at one of its rows.
type Reader struct {
	// Header has the column names. A table without any has "1", "2" and so on.
	Header []string
	// Units has the cells of a row of units under the header, or is empty.
	Units []string
	// Headerless means that the file names no columns, and HeaderNotUTF8 that
	// its names were read as Windows-1252.
	Headerless, HeaderNotUTF8 bool
	// Steady may be set if values change little from row to row. A row that was
	// short until a spreadsheet filled it up with empty cells is then told too.
	Steady bool

	lines     *bufio.Scanner
	line      int
	open      bool // the line has no line end
	heading   []byte
	separator byte
	marks     marks
	cells     [][]byte
	shape     shape
	preview   [][][]byte // the first rows of data
	pivot     *pivot     // nil unless rows are gathered
}

// Open reads up to the first row of data. The header is the row with the most
// names that known accepts.
func Open(file io.Reader, known func(name string) bool) (*Reader, error) {
	text, head, err := Decode(file)
	if err != nil {
		return nil, err
	}
	r := &Reader{lines: bufio.NewScanner(text)}
	r.lines.Buffer(make([]byte, 64<<10), maxLine)
	r.lines.Split(r.scanLine)
	skip, err := r.findLayout(head, known)
	if err != nil {
		return nil, err
	}
	for r.line < skip && r.lines.Scan() {
		r.line++
	}
	return r, nil
}

// scanLine is [ScanLines], and notes a last line that has no end.
func (r *Reader) scanLine(data []byte, atEOF bool) (int, []byte, error) {
	advance, line, err := ScanLines(data, atEOF)
	r.open = advance > 0 && advance == len(line)
	return advance, line, err
}

// ScanLines is a [bufio.SplitFunc] that splits at LF, CRLF and CR.
func ScanLines(data []byte, atEOF bool) (int, []byte, error) {
	for i, c := range data {
		switch {
		case c > '\r':
		case c == '\n':
			return i + 1, data[:i], nil
		case c == '\r' && i+1 == len(data) && !atEOF:
			return 0, nil, nil
		case c == '\r' && i+1 < len(data) && data[i+1] == '\n':
			return i + 2, data[:i], nil
		case c == '\r':
			return i + 1, data[:i], nil
		}
	}
	if atEOF && len(data) > 0 {
		return len(data), data, nil
	}
	return 0, nil, nil
}

// Next moves to the next row, or returns io.EOF. A row of words, such as a
// closing remark, is returned like any other: see [Reader.Remark].
func (r *Reader) Next() error {
	if r.pivot != nil {
		return r.nextPivoted()
	}
	return r.nextRow()
}

func (r *Reader) nextRow() error {
	for r.lines.Scan() {
		r.line++
		line := r.lines.Bytes()
		if r.open && r.lines.Err() != nil {
			break // the line was ended by the error, not by its writer
		}
		if isComment(line) {
			continue
		}
		var closed bool
		r.cells, closed = split(r.cells[:0], line, r.separator)
		if !closed {
			if err := r.continueQuote(line); err != nil {
				return err
			}
		}
		if width(r.cells) > 0 && !r.followHeader(line) {
			return r.checkShape(line)
		}
	}
	switch err := r.lines.Err(); {
	case errors.Is(err, bufio.ErrTooLong):
		return fmt.Errorf("line %d is longer than 1 MB; a table needs a line for each row", r.line+1)
	case errors.Is(err, io.ErrUnexpectedEOF):
		return fmt.Errorf("the file is cut off at line %d", r.line)
	case err != nil:
		return fmt.Errorf("after line %d: %w", r.line, err)
	}
	return io.EOF
}

// continueQuote joins the lines that a quoted cell spans.
func (r *Reader) continueQuote(line []byte) error {
	first, row := r.line, slices.Clone(line)
	for r.line-first < maxQuotedLines && len(row) < maxLine && r.lines.Scan() {
		r.line++
		row = append(append(row, '\n'), r.lines.Bytes()...)
		var closed bool
		r.cells, closed = split(r.cells[:0], row, r.separator)
		if closed {
			return nil
		}
	}
	return fmt.Errorf("line %d opens a quote that is never closed; the file is cut off, or the quote is stray", first)
}

// Preview returns a column's cells in the first rows of data, some 300 at most.
func (r *Reader) Preview(column int) (cells []string) {
	for _, row := range r.preview {
		if column < len(row) {
			cells = append(cells, Clean(row[column]))
		}
	}
	return cells
}

// PreviewNumbers returns the numbers among the cells of [Reader.Preview], or
// nothing if most are no numbers.
func (r *Reader) PreviewNumbers(column int) (values []float64) {
	for _, cell := range r.Preview(column) {
		if v, _ := r.marks.parse([]byte(cell)); !math.IsNaN(v) {
			values = append(values, v)
		}
	}
	if 2*len(values) <= len(r.preview) {
		return nil
	}
	return values
}

// ExplainNames adds the likely cause to an error about the header's names, if
// those may be garbled.
func (r *Reader) ExplainNames(err error) error {
	if !r.HeaderNotUTF8 {
		return err
	}
	return fmt.Errorf("%w; the header is not UTF-8 and was read as Windows-1252, so if its names are garbled, save the file as CSV UTF-8", err)
}

// Line is the number of the row's line in the file, counted from 1.
func (r *Reader) Line() int { return r.line }

// Remark says whether the row holds no number or time, nor the start of one.
func (r *Reader) Remark() bool {
	first := r.cells[0]
	truncated := len(first) > 0 && first[0]-'0' <= 9 && len(bytes.Trim(first, "0123456789:-/.T ")) == 0
	return !truncated && !slices.ContainsFunc(r.cells, r.marks.isValue)
}

// Unfinished says whether the file ends in this cell without a line end, so
// that it may have been cut short.
func (r *Reader) Unfinished(column int) bool {
	return r.open && r.pivot == nil && r.shape.cell(column) == len(r.cells)-1
}

// Bytes returns a cell without its quotes and outer spaces. It is empty if the
// row is too short, and valid until the next row.
func (r *Reader) Bytes(column int) []byte {
	if cell := r.shape.cell(column); cell >= 0 && cell < len(r.cells) {
		return r.cells[cell]
	}
	return nil
}

// Text returns a cell as valid UTF-8 without control characters.
func (r *Reader) Text(column int) string { return Clean(r.Bytes(column)) }

// Number returns a cell's value, or NaN if the cell is empty or has a usual
// sign for no value (such as --, NaN or n/a). For anything else it returns NaN
// and an error that names the line and the column.
func (r *Reader) Number(column int) (float64, error) {
	v, err := r.marks.parse(r.Bytes(column))
	if err != nil {
		return v, fmt.Errorf("line %d, column %q: %.40q %w", r.line, r.Header[column], r.Text(column), err)
	}
	return v, nil
}
