package table

import "bytes"

// slip is a stretch of cells that hold their neighbours' values. A monitor that
// loses one measurement and gains another writes such rows, with as many cells as ever.
type slip struct {
	first, last int
	// by is how many cells further right the values stood: 1, -1, or 0 for no slip.
	by int
}

// followSlip holds the row against the last full one, to begin or end a slip.
func (r *Reader) followSlip() {
	s := &r.shape
	s.fullCells, _ = split(s.fullCells[:0], s.lastFull, r.separator)
	switch {
	case len(s.fullCells) != len(r.cells):
		s.slip = slip{}
	case s.slip.by == 0:
		s.slip = r.findSlip(s.fullCells)
	case r.isBackInPlace(s.fullCells):
		s.slip = slip{}
	}
}

// findSlip looks for adjacent cells that carry on from their neighbours' columns,
// of which two were steady and have jumped to do so. One may jump there by chance.
func (r *Reader) findSlip(full [][]byte) slip {
	for _, by := range []int{1, -1} {
		first, jumps := 1, 0
		for i := 1; i < len(full) && i+by < len(full); i++ {
			cell, neighbours := r.cells[i], full[i+by]
			switch {
			case bytes.Equal(cell, full[i]) && !bytes.Equal(cell, neighbours), r.distance(cell, neighbours) >= 0.05:
				first, jumps = i+1, 0
			case r.isMeasured(cell) && r.isMeasured(full[i]) && r.distance(cell, full[i]) > 0.15 && r.wasSteady(full, i):
				jumps++
			}
			if jumps == 2 {
				// A move to the right begins with the new cell, which is like no other.
				return slip{first: max(1, min(first, first+by)), last: i, by: by}
			}
		}
	}
	return slip{}
}

// wasSteady says whether a column changed little up to the last full row.
func (r *Reader) wasSteady(full [][]byte, i int) bool {
	earlier, _ := split(nil, r.shape.earlierFull, r.separator)
	return i >= len(earlier) || r.distance(earlier[i], full[i]) < 0.05
}

// isMeasured leaves out blanks and zeros, which fill many columns at once.
func (r *Reader) isMeasured(cell []byte) bool {
	v, _ := r.marks.parse(cell)
	return v > 0
}

// isBackInPlace says whether a slip's cells are again nearer to their own columns.
func (r *Reader) isBackInPlace(full [][]byte) bool {
	s := r.shape.slip
	var own, neighbours float64
	for i := s.first; i <= s.last; i++ {
		own += min(1, r.distance(r.cells[i], full[i]))
		neighbours += min(1, r.distance(r.cells[i], full[i+s.by]))
	}
	return own < neighbours
}
