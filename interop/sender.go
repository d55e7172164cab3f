package interop

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"log/slog"
	"sync"
	"time"

	"plethora/contracts"
	"plethora/interop/internal/delivery"
)

const (
	retrySpacing = 5 * time.Second
	// retryPoll is how often the policy is asked while only retries wait.
	retryPoll = 20 * time.Millisecond
	// yieldAfter is how long an alarm waits for a lesser message that is under way.
	yieldAfter = 500 * time.Millisecond
	// logEvery spaces the lines about one lasting matter.
	logEvery = time.Minute
)

// sender carries out the delivery policy for one receiver.
type sender struct {
	from   *Config
	to     *Receiver
	link   link
	outbox *outbox
	log    *slog.Logger
	opened time.Time
	// anyNews signals a new message, and alarmNews news of an active alarm.
	anyNews, alarmNews chan struct{}

	mu     sync.Mutex
	policy *delivery.Policy
	tally  Tally
	// unwritten is what has left the policy's queues, but not yet the outbox's.
	unwritten []departure
	// refusedBeds holds the last report of each unit that was set aside for a fault.
	refusedBeds map[string]refusedBed
	// trouble is what the log last said of the link, and loggedAt when it last
	// said each of its other lines.
	trouble  string
	loggedAt map[string]time.Time
}

type refusedBed struct {
	at  time.Duration
	why string
}

func newSender(from *Config, to *Receiver, o *outbox, log *slog.Logger) *sender {
	s := &sender{
		from: from, to: to, outbox: o, log: log.With("receiver", to.Name), opened: time.Now(),
		anyNews: make(chan struct{}, 1), alarmNews: make(chan struct{}, 1),
		refusedBeds: map[string]refusedBed{}, loggedAt: map[string]time.Time{},
		policy: delivery.New(delivery.Config{
			Timeout: to.timeout(), Spacing: retrySpacing, Filters: to.Filters,
			AlarmsFailAfter: from.LinkAlarmAfter, ReportsFailAfter: from.Interval + from.LinkAlarmAfter,
		}),
	}
	s.link = &mllpLink{to: to, disconnected: func() { s.locked(func() { s.policy.Disconnected(s.now()) }) }}
	if to.FHIR != "" {
		s.link = &fhirLink{to: to}
	}
	return s
}

func (s *sender) now() time.Duration { return time.Since(s.opened) }

func (s *sender) locked(do func()) {
	s.mu.Lock()
	defer s.mu.Unlock()
	do()
}

// add hands a row of the outbox to the policy.
func (s *sender) add(r *row) {
	m := r.forPolicy()
	s.mu.Lock()
	defer s.mu.Unlock()
	if superseded := s.policy.Add(s.now(), m); len(superseded) > 0 {
		s.unwritten = append(s.unwritten, departure{seqs: superseded})
	}
	signal(s.anyNews)
	if m.Kind == delivery.Active {
		signal(s.alarmNews)
	}
}

func signal(to chan struct{}) {
	select {
	case to <- struct{}{}:
	default:
	}
}

func (s *sender) run(ctx context.Context) {
	defer s.link.close()
	for ctx.Err() == nil {
		if attempt, due := s.next(); due {
			s.try(ctx, attempt)
			s.write()
		} else {
			s.idle(ctx)
		}
	}
}

func (s *sender) next() (delivery.Attempt, bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, seen := range []chan struct{}{s.anyNews, s.alarmNews} {
		select {
		case <-seen:
		default:
		}
	}
	return s.policy.Next(s.now())
}

// idle waits for work. Meanwhile it watches the link, if alarms depend on it.
func (s *sender) idle(ctx context.Context) {
	ctx, cancel := until(ctx, s.anyNews, 0)
	defer cancel()
	switch {
	case s.count().Waiting > 0:
		pause(ctx, retryPoll) // the retries show how the link is
	case !s.to.takes(alarmQueue):
		<-ctx.Done()
	default:
		began := s.now()
		err := s.link.check(ctx)
		if ctx.Err() != nil {
			return
		}
		s.locked(func() {
			if err != nil {
				s.policy.Unreached(began, err.Error())
			} else {
				s.policy.Reached()
			}
			s.logTrouble()
		})
		if err != nil {
			pause(ctx, time.Second)
		}
	}
}

func pause(ctx context.Context, length time.Duration) {
	select {
	case <-ctx.Done():
	case <-time.After(length):
	}
}

// until returns a context that ends delay after a signal.
func until(ctx context.Context, signalled <-chan struct{}, delay time.Duration) (context.Context, context.CancelFunc) {
	ctx, cancel := context.WithCancel(ctx)
	done := make(chan struct{})
	go func() {
		defer close(done)
		defer cancel()
		select {
		case <-ctx.Done():
		case <-signalled:
			pause(ctx, delay)
		}
	}()
	return ctx, func() { cancel(); <-done }
}

func (s *sender) try(ctx context.Context, attempt delivery.Attempt) {
	text, err := s.outbox.read(attempt.Seq)
	if err != nil {
		s.settle(nil, unreachable("the outbox cannot be read: "+err.Error()))
		return
	}
	m, body, err := s.prepare(text)
	if err != nil {
		s.locked(func() { s.depart(s.policy.Withdraw(), delivery.Answer{Why: "its entry in the outbox is damaged"}) })
		return
	}
	if attempt.Yields {
		var cancel context.CancelFunc
		ctx, cancel = until(ctx, s.alarmNews, yieldAfter)
		defer cancel()
	}
	a := s.link.send(ctx, m.ID, body, attempt.Wait)
	if ctx.Err() != nil && (a.Verdict == delivery.Unreachable || a.Verdict == delivery.Unanswered) {
		s.locked(s.policy.Interrupt)
		return
	}
	s.settle(m, a)
}

func (s *sender) prepare(text []byte) (m *message, body []byte, err error) {
	m = new(message)
	if err := json.Unmarshal(text, m); err != nil {
		return nil, nil, err
	}
	body, err = encode(m, s.from, s.to)
	return m, body, err
}

func (s *sender) settle(m *message, a delivery.Answer) {
	s.mu.Lock()
	defer s.mu.Unlock()
	outcome := s.policy.Settle(s.now(), a)
	s.depart(outcome, a)
	s.logTrouble()
	if a.Verdict != delivery.Accepted && a.Verdict != delivery.Unreachable && len(outcome.Done)+len(outcome.SetAside) == 0 {
		s.logSparingly(slog.LevelWarn, "the receiver did not take a message, which will be tried again", "why", a.Why)
	}
	if len(outcome.SetAside) > 0 && a.Verdict != delivery.Filtered && m.queue() == readingQueue && m.Bed != "" {
		why := fmt.Sprintf("%s does not take the reports of bed %s, so they are set aside: %s", s.to.Name, m.Bed, a.Why)
		s.refusedBeds[m.Unit] = refusedBed{s.now(), why}
	}
}

// depart counts the messages that leave their queue, and notes them for write.
func (s *sender) depart(o delivery.Outcome, a delivery.Answer) {
	if len(o.Done) > 0 {
		s.unwritten = append(s.unwritten, departure{seqs: o.Done})
		s.tally.Delivered += len(o.Done)
	}
	if len(o.SetAside) > 0 {
		s.unwritten = append(s.unwritten, departure{seqs: o.SetAside, refusal: &a})
		s.tally.SetAside += len(o.SetAside)
		s.logSparingly(slog.LevelError, `messages are set aside; "plethora set-aside" lists them and sends them again`, "why", a.Why, "since_start", s.tally.SetAside)
	}
}

// write drops what is beyond the backlog, and records all departures in the
// outbox. If that fails, sending goes on, and the next call tries again.
func (s *sender) write() {
	s.mu.Lock()
	defer s.mu.Unlock()
	dropped := s.policy.Trim(s.from.Backlog)
	if len(dropped) > 0 {
		s.unwritten = append(s.unwritten, departure{seqs: dropped})
	}
	if len(s.unwritten) == 0 {
		return
	}
	displaced, err := s.outbox.remove(s.to.Name, s.unwritten, s.from.Backlog)
	if err != nil {
		s.logSparingly(slog.LevelError, "the outbox cannot be written, so a restart may repeat messages; check its disk", "error", err)
	} else {
		s.unwritten = nil
	}
	if lost := len(dropped) + displaced; lost > 0 {
		s.tally.Dropped += lost
		s.logSparingly(slog.LevelError, "the backlog is full, so its oldest messages are lost; the record still has the data", "lost", s.tally.Dropped)
	}
}

func (s *sender) logSparingly(level slog.Level, line string, args ...any) {
	if time.Since(s.loggedAt[line]) >= logEvery {
		s.loggedAt[line] = time.Now()
		s.log.Log(context.Background(), level, line, args...)
	}
}

func (s *sender) logTrouble() {
	why := s.policy.Trouble()
	if why != "" && s.trouble == "" {
		s.log.Warn("the receiver is not taking messages; they are kept for it", "why", why)
	} else if why == "" && s.trouble != "" {
		s.log.Info("the receiver answers again")
	}
	s.trouble = why
}

func (s *sender) count() Tally {
	s.mu.Lock()
	defer s.mu.Unlock()
	tally := s.tally
	tally.Waiting = s.policy.Waiting()
	for _, d := range s.unwritten {
		tally.Waiting += len(d.seqs)
	}
	return tally
}

func (s *sender) reminderDue(thread string, period time.Duration) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	// Half a tick early is nearer than most of a tick late.
	return s.policy.ReminderDue(s.now(), thread, period-tick/2)
}

// faults says what is not reaching the receiver. outboxFault is a lasting
// failure to queue anything, if there is one.
func (s *sender) faults(outboxFault string) (faults []contracts.Fault) {
	s.mu.Lock()
	defer s.mu.Unlock()
	now := s.now()
	if why := cmp.Or(outboxFault, s.policy.AlarmFault(now)); why != "" && s.to.takes(alarmQueue) {
		return []contracts.Fault{{Condition: contracts.AlarmLinkFailing, Why: fmt.Sprintf("alarms are not reaching %s: %s", s.to.Name, why)}}
	}
	if why := cmp.Or(outboxFault, s.policy.ReportFault(now)); why != "" {
		return []contracts.Fault{{Condition: contracts.ReportLinkFailing, Why: fmt.Sprintf("reports are not reaching %s: %s", s.to.Name, why)}}
	}
	for unit, refused := range s.refusedBeds {
		if now-refused.at < 2*s.policy.ReportsFailAfter {
			faults = append(faults, contracts.Fault{Unit: unit, Condition: contracts.ReportLinkFailing, Why: refused.why})
		}
	}
	return faults
}
