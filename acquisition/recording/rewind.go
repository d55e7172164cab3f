package recording

import (
	"errors"
	"io"
)

// mostKept is how much of a file may be read before its columns are settled.
const mostKept = 64 << 20

// rewinder lets the start of a file be read again, also if it is a pipe.
type rewinder struct {
	file io.Reader
	kept []byte
	at   int  // in kept
	done bool // no more is kept
}

func (r *rewinder) Read(into []byte) (int, error) {
	if r.at < len(r.kept) {
		n := copy(into, r.kept[r.at:])
		r.at += n
		return n, nil
	}
	n, err := r.file.Read(into)
	if r.done || len(r.kept) > mostKept {
		r.kept, r.at, r.done = nil, 0, true
	} else {
		r.kept, r.at = append(r.kept, into[:n]...), r.at+n
	}
	return n, err
}

func (r *rewinder) rewind() error {
	if r.done {
		return errors.New("a column does not hold what its name says, and the rows are too long to try another; name the columns with --column ROLE=NAME")
	}
	r.at = 0
	return nil
}

func (r *rewinder) stopKeeping() { r.done = true }
