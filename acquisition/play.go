package acquisition

import (
	"errors"
	"fmt"
	"io"
	"sync"
	"time"

	"plethora/contracts"
)

// errNotYet is a read-ahead's answer while storage is slow.
var errNotYet = errors.New("not read yet")

// player plays a reader once, in real time, from the first Take.
type player struct {
	Reader
	start time.Time
	epoch contracts.Time
	// next has been read and is not due yet, if waiting.
	next    contracts.Frame
	waiting bool
	// ended is why reading stopped; reported counts the frames that have said so.
	ended    error
	endedAt  time.Time
	reported int64
	// finished means that the frames hold an oximeter's own numbers.
	finished bool
}

func (p *player) Device() contracts.Device {
	device := p.Reader.Device()
	device.AveragingOnDevice = p.finished
	return device
}

func (p *player) Take(now time.Time, frames []contracts.Frame) []contracts.Frame {
	if p.start.IsZero() {
		p.start, p.epoch = now, contracts.TimeOf(now)
	}
	for p.ended == nil {
		if !p.waiting {
			var err error
			p.next, err = p.Next()
			if errors.Is(err, errNotYet) {
				return frames
			} else if err != nil {
				p.ended, p.endedAt = err, now
				break
			}
			p.waiting, p.finished = true, p.next.Finished
		}
		// The allowance keeps rounding from holding a frame back for a whole tick.
		late := now.Sub(p.start) - p.next.Elapsed()
		if late < -time.Millisecond {
			return frames
		}
		p.next.Epoch, p.next.Captured = p.epoch, contracts.TimeOf(now).Add(-max(late, 0))
		frames, p.waiting = append(frames, p.next), false
	}
	if second := int64(now.Sub(p.endedAt) / time.Second); !errors.Is(p.ended, io.EOF) && second > p.reported {
		p.reported = second
		frames = append(frames, contracts.Frame{
			Stamp:    contracts.Stamp{Epoch: p.epoch.Add(p.endedAt.Sub(p.start) + time.Second), Index: second - 1, Count: 1, Rate: 1, Captured: contracts.TimeOf(now)},
			Finished: true,
			Reported: []contracts.Vitals{{Second: second - 1, Reason: contracts.ReasonSourceFault, Detail: p.ended.Error()}},
		})
	}
	return frames
}

// readAhead reads in a goroutine of its own, so that slow storage never holds
// up the other beds.
type readAhead struct {
	reader  Reader
	device  contracts.Device
	results chan readResult
	closed  chan struct{}
	reading sync.WaitGroup
}

type readResult struct {
	frame contracts.Frame
	err   error
}

func newReadAhead(reader Reader) *readAhead {
	r := &readAhead{reader: reader, device: reader.Device(), results: make(chan readResult, 256), closed: make(chan struct{})}
	r.reading.Go(func() {
		for next := (readResult{}); next.err == nil; {
			next = readContained(reader)
			select {
			case r.results <- next:
			case <-r.closed:
				return
			}
		}
	})
	return r
}

// readContained keeps a panic over one file to its own bed.
func readContained(reader Reader) (next readResult) {
	defer func() {
		if cause := recover(); cause != nil {
			next.err = fmt.Errorf("the recording cannot be read: %v", cause)
		}
	}()
	next.frame, next.err = reader.Next()
	return next
}

func (r *readAhead) Next() (contracts.Frame, error) {
	select {
	case next := <-r.results:
		return next.frame, next.err
	default:
		return contracts.Frame{}, errNotYet
	}
}

func (r *readAhead) Device() contracts.Device { return r.device }

func (r *readAhead) Close() error {
	close(r.closed)
	r.reading.Wait()
	return r.reader.Close()
}
