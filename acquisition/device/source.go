package device

import (
	"context"
	"fmt"
	"strings"
	"sync"
	"time"

	"plethora/acquisition/device/internal/wire"
	"plethora/contracts"
)

// The wait before another try at a device doubles from the first to the last.
const firstRetry, lastRetry = 250 * time.Millisecond, 2 * time.Second

// chipTimeout is the longest that a working front end goes without a sample.
const chipTimeout = 2 * time.Second

// Source is a live device. A goroutine of its own reads it, and reconnects.
type Source struct {
	config Config
	now    func() time.Time
	stop   context.CancelFunc
	done   chan struct{}

	mu       sync.Mutex // never held during I/O
	timeline timeline
	device   contracts.Device
}

// session reads a device from connecting until it fails or ctx ends.
type session func(ctx context.Context, s *Source) error

// Open starts reading a device. One that is absent is no error: it is tried
// again and again, and meanwhile the frames say what is wrong.
func Open(c Config) (*Source, error) {
	if err := c.Validate(); err != nil {
		return nil, err
	}
	if wire.Find(c.Driver) != nil {
		return start(c, time.Now, serialSession(openLink)), nil
	}
	if p := wire.FindProfile(c.Driver); p != nil {
		return start(c, time.Now, (&bluetoothReader{profile: p, address: c.address()}).session), nil
	}
	return start(c, time.Now, chipSession(openChip)), nil
}

func start(c Config, now func() time.Time, read session) *Source {
	ctx, stop := context.WithCancel(context.Background())
	s := &Source{config: c, now: now, stop: stop, done: make(chan struct{}), device: contracts.Device{Driver: c.Driver}}
	timeout := chipTimeout
	if p := wire.Find(c.Driver); p != nil {
		timeout, s.device = p.Timeout, p.NewDecoder().Device
	} else if p := wire.FindProfile(c.Driver); p != nil {
		timeout, s.device = p.Timeout, p.NewDecoder().Device
	}
	s.timeline = newTimeline(c, timeout, now())
	go s.run(ctx, read)
	return s
}

func (s *Source) run(ctx context.Context, read session) {
	defer close(s.done)
	for wait := firstRetry; ; wait = min(2*wait, lastRetry) {
		began := time.Now()
		err := s.attempt(ctx, read)
		if ctx.Err() != nil {
			return
		}
		s.interrupt(wire.Fault{Reason: contracts.ReasonSourceFault, Detail: err.Error()})
		if time.Since(began) > lastRetry {
			wait = firstRetry
		}
		select {
		case <-ctx.Done():
			return
		case <-time.After(wait):
		}
	}
}

// attempt keeps a driver's panic to its own bed.
func (s *Source) attempt(ctx context.Context, read session) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("the driver failed, and is being restarted: %v", cause)
		}
	}()
	return read(ctx, s)
}

// deliver takes over samples that have just been read.
func (s *Source) deliver(samples []wire.Sample, device contracts.Device) {
	if s.config.LEDOrder == "swapped" {
		for i := range samples {
			samples[i].Red, samples[i].IR = samples[i].IR, samples[i].Red
		}
	}
	now := s.now()
	s.mu.Lock()
	defer s.mu.Unlock()
	s.device = device
	s.timeline.add(samples, now)
}

// interrupt ends the flow of samples at once.
func (s *Source) interrupt(trouble wire.Fault) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.timeline.interrupt(trouble, s.now())
	s.timeline.numbers.forget()
	s.timeline.diagnosis = ""
	if !strings.HasPrefix(s.config.Port, tcpPrefix) { // only a device server keeps data for the next connection
		s.timeline.expectNoBacklog()
	}
}

// explain sets what to report should the samples stay away.
func (s *Source) explain(detail string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.timeline.diagnosis = detail
}

// Take appends the frames that have been captured and not yet taken.
func (s *Source) Take(now time.Time, frames []contracts.Frame) []contracts.Frame {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.timeline.tick(now)
	s.timeline.backdate()
	frames = append(frames, s.timeline.frames...)
	s.timeline.frames = s.timeline.frames[:0]
	return frames
}

// Device describes the device, as far as it has described itself.
func (s *Source) Device() contracts.Device {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.device
}

// Close stops reading, and switches a front end's LEDs off.
func (s *Source) Close() error {
	s.stop()
	<-s.done
	return nil
}
