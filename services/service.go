package services

import (
	"context"
	"crypto/rand"
	"fmt"
	"log/slog"
	"slices"
	"sync"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"plethora/contracts"
)

const heartbeatPeriod = time.Second

// service is one running service, with a connection of its own.
type service struct {
	*process
	role
	instance string
	log      *slog.Logger
	conn     *nats.Conn
	js       jetstream.JetStream
	outbox   *outbox
	clocks   *clockOffsets
	budget   *budget
	share    *share

	mu        sync.Mutex
	reporters []func(*contracts.Health)
	warned    map[string]time.Time
}

func (p *process) connect(r role) (*service, error) {
	s := &service{process: p, role: r, instance: rand.Text()[:12], log: p.Log.With("service", r.name), warned: map[string]time.Time{}}
	var err error
	if s.conn, err = s.dial(); err != nil {
		return nil, fmt.Errorf("%s: connect to the bus: %w", r.name, err)
	}
	if s.js, err = jetstream.New(s.conn, jetstream.WithDefaultTimeout(2*time.Second)); err != nil {
		return nil, err
	}
	if s.outbox, err = newOutbox(s); err != nil {
		return nil, err
	}
	if s.clocks, err = newClockOffsets(s); err != nil {
		return nil, err
	}
	s.budget = newBudget(s)
	s.share = newShare(s)
	return s, nil
}

// start runs the service and its chores until stop is called.
func (s *service) start(fail func(error)) (stop func()) {
	stopKeeping := s.keepStream()
	stopChores := background(func(ctx context.Context) {
		every(ctx, heartbeatPeriod, func() {
			s.beat()
			s.outbox.retry()
			s.clocks.refresh()
		})
	})
	stopRunning := background(func(ctx context.Context) {
		if err := s.run(ctx, s); ctx.Err() == nil {
			fail(fmt.Errorf("%s: %w", s.name, err))
		}
	})
	return func() {
		stopRunning()
		s.outbox.flush()
		stopChores()
		stopKeeping()
		s.beat()                             // without units, so that a peer takes them over at once
		_ = s.conn.FlushTimeout(time.Second) // the bus may be gone
	}
}

// units are the configured units that this process is to serve.
func (p *process) units() []Unit {
	return slices.DeleteFunc(slices.Clone(p.Config.Units), func(u Unit) bool {
		return len(p.Units) > 0 && !slices.Contains(p.Units, u.Name)
	})
}

// report has each heartbeat pass through add, which appends the service's units
// and faults. A service that shares out units by [service.eachUnit] has them
// listed already.
func (s *service) report(add func(*contracts.Health)) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.reporters = append(s.reporters, add)
}

func (s *service) beat() {
	s.mu.Lock()
	reporters := s.reporters
	s.mu.Unlock()
	health := contracts.Health{Service: s.name, Instance: s.instance}
	for _, add := range reporters {
		add(&health)
	}
	data, err := contracts.Encode(contracts.Message[contracts.Health]{Header: s.header(""), Items: []contracts.Health{health}})
	if err != nil {
		s.warn("cannot send a heartbeat", "error", err)
		return
	}
	_ = s.conn.Publish(contracts.Healths.Subject(s.name), data) // a lost heartbeat is itself the signal
}

// header begins a message that nothing else gave rise to.
func (s *service) header(unit string) contracts.Header {
	return contracts.Header{Unit: unit, Captured: s.clock.now(), Clock: s.clock.name}
}

// warn logs a message at most once in ten seconds, since faults come at the
// rate of messages.
func (s *service) warn(message string, args ...any) {
	s.mu.Lock()
	last, seen := s.warned[message]
	due := !seen || time.Since(last) > 10*time.Second
	if due {
		s.warned[message] = time.Now()
	}
	s.mu.Unlock()
	if due {
		s.log.Warn(message, args...)
	}
}

// contain runs one bed's work, so that a panic in it affects that bed alone.
// It reports whether the work ended normally.
func (s *service) contain(unit, bed string, work func()) (ok bool) {
	defer func() {
		if cause := recover(); cause != nil {
			s.telemetry.refuse(s.name, "panic", 1)
			s.warn("a bed's data caused a panic; its state starts anew", "unit", unit, "bed", bed, "panic", cause)
		}
	}()
	work()
	return true
}

// background runs work until stop is called; stop waits for it to return.
func background(work func(context.Context)) (stop func()) {
	ctx, cancel := context.WithCancel(context.Background())
	var running sync.WaitGroup
	running.Go(func() { work(ctx) })
	return func() {
		cancel()
		running.Wait()
	}
}

// every calls work now and then once a period, until ctx ends.
func every(ctx context.Context, period time.Duration, work func()) {
	ticker := time.NewTicker(period)
	defer ticker.Stop()
	for ctx.Err() == nil {
		work()
		select {
		case <-ctx.Done():
		case <-ticker.C:
		}
	}
}
