package table

import (
	"bytes"
	"errors"
	"math"
	"slices"
)

// Pivot reads a table that has a row for each value, with the value's name in
// the last column but one, as a table with a column for each name. Rows on end
// that agree in their first cell become one. It reports whether the table is
// such a one, with a name that known accepts.
func (r *Reader) Pivot(known func(name string) bool) bool {
	shared := len(r.Header) - 2
	if shared < 1 {
		return false
	}
	var names []string
	for _, name := range r.Preview(shared) {
		if isDatum([]byte(name)) {
			return false
		}
		if !slices.Contains(names, name) {
			names = append(names, name)
		}
	}
	if !slices.ContainsFunc(names, known) {
		return false
	}
	r.pivot = &pivot{shared: shared, names: names}
	r.Header, r.Units = append(r.Header[:shared:shared], names...), nil
	for i, row := range r.preview {
		r.preview[i] = row[:min(len(row), shared)]
	}
	return true
}

// pivot gathers the rows of one moment.
type pivot struct {
	shared int
	names  []string
	// ahead is the first row of the next moment, and err what follows this one.
	ahead [][]byte
	err   error
}

func (r *Reader) nextPivoted() error {
	p := r.pivot
	if p.ahead == nil && p.err == nil {
		p.readAhead(r)
	}
	if p.err != nil {
		return p.err
	}
	row := append(slices.Clone(p.ahead[:p.shared]), make([][]byte, len(p.names))...)
	// The first cell is the moment. A second clock beside it may tick within one.
	for p.err == nil && bytes.Equal(p.ahead[0], row[0]) {
		if i := slices.Index(p.names, Clean(p.ahead[p.shared])); i >= 0 && row[p.shared+i] == nil {
			row[p.shared+i] = p.ahead[p.shared+1]
		}
		p.readAhead(r)
	}
	r.cells, r.shape.placed = row, math.MaxInt
	return nil
}

func (p *pivot) readAhead(r *Reader) {
	r.cells = nil // the last row has been handed out
	p.err = r.nextRow()
	if errors.Is(p.err, ErrLongRow) { // reading cannot go on, so the mark must not stay
		p.err = errors.New(p.err.Error())
	}
	p.ahead = make([][]byte, p.shared+2)
	for i := range p.ahead {
		p.ahead[i] = slices.Clone(r.Bytes(i))
	}
}
