package main

import (
	"fmt"
	"io"
	"sync"
	"time"
)

const (
	// spoolBytes is how much output may wait for its reader.
	spoolBytes = 1 << 20
	// spoolPatience is how long an exit waits for the reader.
	spoolPatience = 2 * time.Second
)

// spool is a writer that never waits, so that monitoring outlives whoever reads its
// output. It drops the lines that do not fit, and says in their place how many.
type spool struct {
	wake, done chan struct{}

	mu      sync.Mutex
	waiting []byte
	dropped int
	closed  bool
}

func newSpool(w io.Writer) *spool {
	s := &spool{wake: make(chan struct{}, 1), done: make(chan struct{})}
	go func() {
		defer close(s.done)
		for range s.wake {
			if text := s.take(); len(text) > 0 {
				_, _ = w.Write(text) // there is nowhere else to tell of a failure
			}
		}
	}()
	return s
}

// Write takes one whole line.
func (s *spool) Write(line []byte) (int, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.closed {
		return 0, io.ErrClosedPipe
	}
	if s.dropped > 0 || len(s.waiting)+len(line) > spoolBytes {
		s.dropped++
	} else {
		s.waiting = append(s.waiting, line...)
	}
	select {
	case s.wake <- struct{}{}:
	default:
	}
	return len(line), nil
}

func (s *spool) take() []byte {
	s.mu.Lock()
	defer s.mu.Unlock()
	text := s.waiting
	if s.dropped > 0 {
		text = fmt.Appendf(text, "plethora: %d lines were dropped here, because they were not read in time\n", s.dropped)
	}
	s.waiting, s.dropped = nil, 0
	return text
}

// close waits a little for the rest to be written.
func (s *spool) close() {
	s.mu.Lock()
	s.closed = true
	close(s.wake)
	s.mu.Unlock()
	select {
	case <-s.done:
	case <-time.After(spoolPatience):
	}
}

// spooled returns a console that never waits for its readers, until stop is called.
func (con console) spooled() (_ console, stop func()) {
	out, err := newSpool(con.out), newSpool(con.err)
	return console{con.in, out, err}, func() {
		out.close()
		err.close()
	}
}
