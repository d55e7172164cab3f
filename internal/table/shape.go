package table

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
)

// ErrLongRow marks a row with numbers beyond the header's last column. Reading
// may go on with that row, or the next.
var ErrLongRow = errors.New("two lines have run together, or a comma is both decimal mark and separator")

// ErrMisplaced marks a cell that may belong to another column.
var ErrMisplaced = errors.New("its values cannot be told to their columns")

// remarkName matches the [Key] of a column that writers leave off when it is empty.
var remarkName = regexp.MustCompile(`^$|note|comment|remark|event|mark|annot|label|flag|status|alarm|message|tag`)

// shape follows the number of cells from row to row. Monitors leave out the cell
// of a measurement that they lack, so that all later cells move to the left.
type shape struct {
	// columns counts the header's cells, named or not, and needed those that a
	// row must have for its cells to be surely in place.
	columns, needed int
	// cells counts those of this row, filled leaves out remarks and the empty
	// cells at its end, and placed is how many are in place.
	cells, filled, placed int
	// slip is the cells that have moved in a run of rows with the right count.
	slip slip
	// lastFull is the latest line that had the right number of cells.
	lastFull []byte
	// earlierFull is the one before it, and fullCells is room for its cells.
	earlierFull []byte
	fullCells   [][]byte
	// padded is its count of cells if it ends in an empty one, and otherwise 0.
	// A writer that keeps its empty cells has no harmless reason for fewer.
	padded int
	// order gives each column's cell after the header has changed, or -1.
	order []int
}

// cell returns the place in a row of a column of the first header, or -1.
func (s *shape) cell(column int) int {
	if column < len(s.order) {
		return s.order[column]
	}
	return column
}

func (s *shape) countFilled(cells [][]byte) int { return width(cells[:min(len(cells), s.needed)]) }

// fit takes the counts from a header's cells.
func (s *shape) fit(names []string) {
	s.columns, s.needed, s.cells = len(names), len(names), len(names)
	s.placed, s.padded, s.slip = math.MaxInt, 0, slip{}
	s.lastFull, s.earlierFull = nil, nil
	for s.needed > 1 && remarkName.MatchString(Key(names[s.needed-1])) {
		s.needed--
	}
}

// findFullRow keeps the first full one of the first rows, to judge any before it.
func (r *Reader) findFullRow(lines [][]byte) {
	for _, line := range lines {
		if cells, _ := split(nil, line, r.separator); len(cells) >= r.shape.needed && width(cells) <= r.shape.columns && slices.ContainsFunc(cells, r.marks.isValue) {
			r.shape.lastFull = slices.Clone(line)
			return
		}
	}
}

// checkShape finds how many of the row's cells are in their columns.
func (r *Reader) checkShape(line []byte) error {
	s := &r.shape
	before, filledBefore := s.cells, s.filled
	s.cells, s.filled = len(r.cells), s.countFilled(r.cells)
	long := s.cells > s.columns && r.marks.isValue(r.cells[0]) && slices.ContainsFunc(r.cells[s.columns:], r.marks.isNumber)
	slippedBefore := s.slip.by != 0
	if r.Steady && s.cells == s.columns {
		r.followSlip()
	}
	switch {
	case r.open && s.cells < min(before, s.columns) && !r.Remark():
		return fmt.Errorf("the file is cut off: its last line, %d, has %d of %d cells", r.line, s.cells, before)
	case s.slip.by != 0 && s.cells == s.columns:
		s.placed = s.slip.first
	case s.cells == before && s.filled == filledBefore && s.placed < s.cells && !long && !slippedBefore: // as the row before
	case r.Steady && s.cells == before && s.filled < filledBefore && r.firstMoved() < s.filled:
		s.placed = r.firstMoved()
	case s.cells >= max(s.needed, s.padded) && !long:
		s.placed, s.padded = math.MaxInt, 0
		s.lastFull, s.earlierFull = append(s.earlierFull[:0], line...), s.lastFull
		if width(r.cells) < s.cells {
			s.padded = min(s.cells, max(s.columns, len(r.Header)+1))
		}
	case s.cells != before, long && s.placed == math.MaxInt:
		// A run of such rows is judged by its first, while the last full row is recent.
		s.placed = r.countPlaced()
	}
	if long {
		return fmt.Errorf("line %d has %d cells under a header of %d; %w", r.line, width(r.cells), s.columns, ErrLongRow)
	}
	return nil
}

// countPlaced counts the leading cells of a short or long row that carry on from
// their own columns in the last full row, and clearly not from a neighbour's.
// The first cell has nowhere to come from.
func (r *Reader) countPlaced() int {
	full, _ := split(nil, r.shape.lastFull, r.separator)
	shift := len(full) - len(r.cells)
	placed := 1
	for i := 1; i < min(len(r.cells), len(full)); i++ {
		own, other := r.distance(r.cells[i], full[i]), math.Inf(1)
		for j := max(0, min(i, i+shift)); j <= max(i, i+shift); j++ {
			if j != i {
				other = min(other, r.distance(r.cells[i], full[j]))
			}
		}
		for j := i + 1; j <= i-shift && j < len(r.cells); j++ { // a new cell may have pushed this column's on
			other = min(other, r.distance(r.cells[j], full[i]))
		}
		if other < own {
			break
		}
		if own < 0.1 && other > 2*own+0.1 {
			placed = i + 1
		}
	}
	if placed >= width(r.cells) && shift > 0 { // so the cells that are lacking are the last
		return math.MaxInt
	}
	return placed
}

// firstMoved returns the first of the cells at the end of a row that have come
// from further right in the last full row, or math.MaxInt if none clearly has.
func (r *Reader) firstMoved() int {
	full, _ := split(nil, r.shape.lastFull, r.separator)
	shift, first, jumped := r.shape.countFilled(full)-r.shape.filled, r.shape.filled, false
	for shift > 0 && first > 1 && r.distance(r.cells[first-1], full[first-1+shift]) < 0.05 {
		first--
		jumped = jumped || r.distance(r.cells[first], full[first]) > 0.15 && r.marks.isNumber(r.cells[first])
	}
	if !jumped {
		return math.MaxInt
	}
	return first
}

// distance is the relative difference of two numbers. Other cells are alike or
// wholly unlike.
func (r *Reader) distance(a, b []byte) float64 {
	x, _ := r.marks.parse(a)
	y, _ := r.marks.parse(b)
	switch {
	case x == y, math.IsNaN(x) && math.IsNaN(y):
		return 0
	case math.IsNaN(x) || math.IsNaN(y):
		return math.Inf(1)
	default:
		return math.Abs(x-y) / max(math.Abs(x), math.Abs(y))
	}
}

// Misplaced returns an error if the row has too few or too many cells to be sure
// that this column's cell is its own.
func (r *Reader) Misplaced(column int) error {
	if r.shape.cell(column) < r.shape.placed {
		return nil
	}
	if r.shape.cells == r.shape.columns && r.shape.slip.by < 0 {
		return fmt.Errorf("line %d, whose cells have moved to the right, so that %w", r.line, ErrMisplaced)
	}
	if r.shape.cells == r.shape.columns {
		return fmt.Errorf("line %d, whose last cells have moved to the left, so that %w", r.line, ErrMisplaced)
	}
	return fmt.Errorf("line %d, which has %d cells under a header of %d, so that %w", r.line, r.shape.cells, r.shape.columns, ErrMisplaced)
}

// AlwaysShort says whether all the first rows have fewer cells than the header.
func (r *Reader) AlwaysShort() bool { return r.shape.lastFull == nil }

// followHeader says whether the row is a header, as a logger writes again when
// it restarts or its measurements change. Later rows are then read by its names.
func (r *Reader) followHeader(line []byte) bool {
	if bytes.Equal(line, r.heading) {
		r.shape.order = nil
		r.shape.fit(texts(r.cells))
		return true
	}
	first := r.cells[0]
	if r.Headerless || len(first) > 0 && first[0]-'0' <= 9 || slices.ContainsFunc(r.cells, r.marks.isValue) {
		return false
	}
	names := texts(r.cells)
	order, found := make([]int, len(r.Header)), 0
	for i, name := range r.Header {
		order[i] = slices.Index(names, name)
		if i < len(names) && names[i] == name { // which tells apart columns of one name
			order[i] = i
		}
		if order[i] >= 0 && name != "" {
			found++
		}
	}
	if found < min(2, len(r.Header)) || order[0] < 0 {
		return false
	}
	r.shape.order = order
	r.shape.fit(names)
	return true
}
