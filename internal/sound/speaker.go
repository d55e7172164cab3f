package sound

import (
	"context"
	"errors"
	"fmt"
	"os"
	"sync"
	"time"

	"plethora/contracts"
	"plethora/internal/timing"
)

const (
	chunksPerSecond = 25
	// A sound card sets the pace by taking its time. An output that never waits is
	// given samples at chunkPeriod, which is a little fast so as never to starve a
	// card whose clock is, and it may catch up by at most catchUp.
	chunkPeriod = time.Second / chunksPerSecond * 99 / 100
	catchUp     = 500 * time.Millisecond
	reopenAfter = time.Second
)

// Speaker sounds alarms on one output.
type Speaker struct {
	config Config
	alarms func() []contracts.Alarm

	mu      sync.Mutex
	takenAt time.Time
	failure error
}

// NewSpeaker returns a speaker that asks many times a second for the alarms to
// signal. No two of them may share an id.
func NewSpeaker(config Config, alarms func() []contracts.Alarm) *Speaker {
	return &Speaker{config: config, alarms: alarms, failure: errNotTaken}
}

var errNotTaken = errors.New("its samples are not being taken")

// Failure is nil only while the output is taking samples at their pace. Silence is
// written like any sound, so that a dead output is found before an alarm needs it.
func (s *Speaker) Failure() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.failure == nil && time.Since(s.takenAt) > timing.SoundStalled {
		return errNotTaken
	}
	return s.failure
}

func (s *Speaker) note(failure error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.takenAt, s.failure = time.Now(), failure
}

// Run plays until ctx ends, and opens the output again whenever it fails.
func (s *Speaker) Run(ctx context.Context) {
	for ctx.Err() == nil {
		s.note(s.play(ctx))
		sleep(ctx, reopenAfter)
	}
}

// play returns why the output has failed. Each opening begins a new signal, so an
// alarm whose burst was lost sounds at once.
func (s *Speaker) play(ctx context.Context) error {
	out, err := s.config.open(ctx)
	if err != nil {
		return err
	}
	keepOpen := context.AfterFunc(ctx, func() { out.Close() })
	err = s.feed(ctx, out.File)
	keepOpen()
	out.Close()
	complaint := out.stop()
	switch {
	case errors.Is(err, os.ErrDeadlineExceeded):
		return errNotTaken
	case complaint != "":
		return fmt.Errorf("the player has stopped: %s", complaint)
	default:
		return fmt.Errorf("the output has closed: %w", err)
	}
}

func (s *Speaker) feed(ctx context.Context, out *os.File) error {
	var signal signal
	chunk := make([]byte, Rate/chunksPerSecond*sampleBytes)
	due := time.Now()
	for first := true; ; first = false {
		// A device that takes no deadline never blocks, as it was opened.
		_ = out.SetWriteDeadline(time.Now().Add(timing.SoundStalled))
		for range chunksPerSecond {
			signal.follow(s.alarms())
			signal.fill(chunk)
			if _, err := out.Write(chunk); err != nil {
				return err
			}
			due = due.Add(max(chunkPeriod, time.Since(due)-catchUp))
			sleep(ctx, time.Until(due))
		}
		if !first { // which may only have filled buffers
			s.note(nil)
		}
	}
}

func sleep(ctx context.Context, d time.Duration) {
	select {
	case <-ctx.Done():
	case <-time.After(d):
	}
}
