package interop

import (
	"context"
	"encoding/json"
	"log/slog"
	"path/filepath"
	"sync"
	"time"

	"plethora/contracts"
)

const (
	firstRetry = 100 * time.Millisecond
	// triesInTurn is how often a message is tried before others may pass it.
	triesInTurn = 3
	// maxStrikes is how often it may be refused, each time after the receiver
	// has taken another of its queue, before it is set aside. So an outage, in
	// which all are refused, sets nothing aside.
	maxStrikes = 5
	// readingGrace is how long an alarm waits for a reading that is under way.
	readingGrace = 500 * time.Millisecond
)

// sender empties one receiver's queues, alarms first.
type sender struct {
	to       *Receiver
	link     link
	outbox   *outbox
	log      *slog.Logger
	asideDir string
	alarms   lane
	readings lane

	mu sync.Mutex
	// down is a failure that any message would meet, and undelivered an alarm's.
	down, undelivered failure
	// busy is when the present attempt began.
	busy  time.Time
	tally Tally
	// warned is when a full queue was last logged.
	warned time.Time
}

func newSender(from *Config, to *Receiver, o *outbox, dir string, log *slog.Logger) *sender {
	newLane := func(queue string, maxRest, maxHold time.Duration) lane {
		return lane{queueKey: queueKey{to.Name, queue}, wake: make(chan struct{}, 1), held: map[string]*hold{}, maxRest: maxRest, maxHold: maxHold}
	}
	s := &sender{
		to: to, link: &mllpLink{from: from, to: to}, outbox: o, log: log.With("receiver", to.Name),
		asideDir: filepath.Join(dir, "set-aside", to.Name),
		alarms:   newLane(alarmQueue, time.Second, time.Minute),
		readings: newLane(readingQueue, 5*time.Second, 10*time.Minute),
	}
	if to.FHIR != "" {
		s.link = &fhirLink{from: from, to: to}
	}
	return s
}

func (s *sender) run(ctx context.Context) {
	defer s.link.close()
	for ctx.Err() == nil {
		if !s.step(ctx, &s.alarms) && !s.step(ctx, &s.readings) {
			s.idle(ctx)
		}
	}
}

// idle waits for work. Meanwhile it watches the link, if alarms depend on it.
func (s *sender) idle(ctx context.Context) {
	ctx, cancel := s.untilWoken(ctx, 0, s.readings.wake)
	defer cancel()
	began := time.Now()
	switch {
	case s.waiting(&s.alarms) || s.waiting(&s.readings):
		pause(ctx, firstRetry) // the retries show how the link is
	case !s.to.takes(alarmQueue):
		<-ctx.Done()
	default:
		if err := s.link.check(ctx); ctx.Err() != nil {
			return
		} else if err != nil {
			s.unreached(began, err.Error())
			pause(ctx, s.alarms.maxRest)
			return
		}
		s.reached()
	}
}

func (s *sender) waiting(l *lane) bool { return s.to.takes(l.queue) && s.outbox.size(l.queueKey) > 0 }

func pause(ctx context.Context, length time.Duration) {
	select {
	case <-ctx.Done():
	case <-time.After(length):
	}
}

// untilWoken returns a context that ends delay after an alarm is queued, or at
// once when other is signalled.
func (s *sender) untilWoken(ctx context.Context, delay time.Duration, other <-chan struct{}) (context.Context, context.CancelFunc) {
	ctx, cancel := context.WithCancel(ctx)
	done := make(chan struct{})
	go func() {
		defer close(done)
		defer cancel()
		select {
		case <-ctx.Done():
		case <-other:
		case <-s.alarms.wake:
			pause(ctx, delay)
		}
	}()
	return ctx, func() { cancel(); <-done }
}

// step tries the lane's next message, and reports whether it had one.
func (s *sender) step(ctx context.Context, l *lane) bool {
	select {
	case <-l.wake:
	default:
	}
	began := time.Now()
	if began.Before(l.restUntil) || !s.waiting(l) {
		return false
	}
	q, err := s.outbox.next(l.queueKey, l.heldBack(began))
	if q == nil && err == nil { // nothing could pass those that are held back
		q, err = s.outbox.next(l.queueKey, nil)
	}
	if q == nil && err == nil {
		return false
	}
	if err == nil {
		err = s.deliver(ctx, l, q)
	}
	if err != nil {
		s.unreached(began, "the outbox is failing: "+err.Error())
		l.delay()
	}
	return true
}

func (s *sender) prepare(q *queued) (m *message, body []byte, err error) {
	m = new(message)
	if err := json.Unmarshal(q.text, m); err != nil {
		return nil, nil, err
	}
	body, err = s.link.encode(m)
	return m, body, err
}

func (s *sender) deliver(ctx context.Context, l *lane, q *queued) error {
	m, body, err := s.prepare(q)
	if err != nil {
		return s.giveUp(l, q, q.thread, q.text, answer{why: "its entry in the outbox is damaged"})
	}
	if l == &s.readings {
		var cancel context.CancelFunc
		ctx, cancel = s.makeWay(ctx)
		defer cancel()
	}
	began := time.Now()
	s.locked(func() { s.busy = began })
	a := s.link.send(ctx, m.ID, body)
	s.locked(func() { s.busy = time.Time{} })
	switch {
	case a.verdict != unreachable && a.verdict != unanswered:
		s.reached()
	case ctx.Err() == nil:
		s.unreached(began, a.why)
	default:
		return nil
	}
	// The link's own alarm may prove the link, but must not keep itself going.
	if l == &s.alarms && a.verdict != accepted && m.Notice.Condition != contracts.AlarmLinkFailing {
		s.locked(func() { s.undelivered.note(began, a.why) })
	}
	switch {
	case a.verdict == accepted:
		return s.succeed(l, q)
	case a.verdict == rejected || a.verdict != unreachable && s.holdBack(l, q.thread, a):
		return s.giveUp(l, q, m.ID, body, a)
	}
	l.delay()
	return nil
}

// makeWay returns the context for sending a reading. It ends early for a new
// alarm, and for one that is waiting for the link to come back.
func (s *sender) makeWay(ctx context.Context) (context.Context, context.CancelFunc) {
	if s.waiting(&s.alarms) && !s.down.since.IsZero() {
		s.alarms.wakeUp()
	}
	return s.untilWoken(ctx, readingGrace, nil)
}

func (s *sender) succeed(l *lane, q *queued) error {
	l.taken++
	l.failures = 0
	delete(l.held, q.thread)
	for _, h := range l.held {
		if h.strikes == 0 { // so far it has failed only along with all others
			h.until = time.Time{}
		}
	}
	s.locked(func() {
		s.tally.Delivered++
		if l == &s.alarms {
			s.undelivered = failure{}
		}
	})
	return s.outbox.remove(q)
}

// holdBack notes a failure that may be the message's own, and reports whether
// the message has had its last chance.
func (s *sender) holdBack(l *lane, thread string, a answer) bool {
	h := l.held[thread]
	if h == nil {
		h = &hold{taken: l.taken}
		l.held[thread] = h
	}
	h.tries++
	if h.tries >= triesInTurn {
		h.until = time.Now().Add(backOff(l.failures, l.maxRest) + backOff(h.tries, l.maxHold)) // beyond the lane's rest
	}
	if h.taken != l.taken {
		h.taken = l.taken
		h.strikes++
	}
	if a.verdict == refused && h.tries == triesInTurn {
		s.log.Warn("the receiver refuses a message, which will be tried again", "queue", l.queue, "why", a.why)
	}
	return a.verdict == refused && h.strikes >= maxStrikes
}

func (s *sender) giveUp(l *lane, q *queued, id string, body []byte, a answer) error {
	path, err := setAside(filepath.Join(s.asideDir, l.queue), id, body, a)
	if err != nil {
		return err
	}
	s.log.Error("a message was rejected and is set aside", "queue", l.queue, "why", a.why, "file", path)
	l.failures = 0
	delete(l.held, q.thread)
	s.locked(func() { s.tally.SetAside++ })
	return s.outbox.remove(q)
}
