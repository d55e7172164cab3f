// Package acquisition turns probes, oximeters, recordings and the simulator
// into frames.
package acquisition

import (
	"time"

	"plethora/contracts"
)

// Source is one bed's live supply of frames. It fills in each frame's epoch,
// index, count, rate and capture time; the bed's name and settings are the
// caller's to add. One goroutine calls its methods.
type Source interface {
	// Take appends what has been captured up to now and not yet taken. It is
	// called four times a second and never blocks. The frames become the caller's.
	Take(now time.Time, frames []contracts.Frame) []contracts.Frame
	// Device describes the source, as far as it is known by now.
	Device() contracts.Device
	Close() error
}

// Reader gives frames as fast as they are asked for: a recording, or the
// simulator. All are of one epoch, in order, and at most a second long.
type Reader interface {
	// Next returns a frame that becomes the caller's, or io.EOF at the end.
	Next() (contracts.Frame, error)
	Device() contracts.Device
	Close() error
}
