package delivery

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
	"time"
)

const (
	second = time.Second
	quick  = 5 * time.Millisecond
)

// message is one of the outbox, with what became of it.
type message struct {
	Message
	queued         time.Duration
	bed            int
	tries, taken   int
	done, setAside bool
}

// ward runs a policy on a virtual clock, with the default configuration.
type ward struct {
	*Policy
	t        *testing.T
	now      time.Duration
	messages []*message
	// receiver answers after some time. An answer that comes after the wait is
	// lost, although an accepted message has been taken.
	receiver func(*message) (Verdict, time.Duration)
	// open holds each alarm that has not ended, and arrived each alarm's messages.
	open    map[string]*message
	arrived map[string][]int64
	// pages counts how often the link's alarm was raised.
	pages, alarms int
	link          *message
	eachSecond    func(second int)
	seconds       int
}

func newWard(t *testing.T) *ward {
	return &ward{
		t: t, open: map[string]*message{}, arrived: map[string][]int64{}, eachSecond: func(int) {},
		Policy: New(Config{Timeout: 10 * second, Spacing: 5 * second, AlarmsFailAfter: 10 * second, ReportsFailAfter: 70 * second}),
	}
}

func (w *ward) add(bed int, m Message) *message {
	m.Seq = int64(len(w.messages))
	w.messages = append(w.messages, &message{Message: m, bed: bed, queued: w.now})
	for _, seq := range w.Add(w.now, m) {
		if w.messages[seq].Kind != Reminder {
			w.t.Fatalf("%+v is dropped as needless", w.messages[seq])
		}
	}
	return w.messages[m.Seq]
}

func (w *ward) raise(bed, rank int) *message {
	w.alarms++
	thread := fmt.Sprint(w.alarms)
	w.open[thread] = w.add(bed, Message{Kind: Active, Thread: thread, First: true, Rank: rank, OfLink: bed < 0})
	return w.open[thread]
}

func (w *ward) end(start *message) {
	delete(w.open, start.Thread)
	w.add(start.bed, Message{Kind: Ended, Thread: start.Thread, OfLink: start.OfLink})
}

// pass lets time go by, and does what the gateway and the alarm service do each second.
func (w *ward) pass(length time.Duration) {
	until := w.now + length
	for time.Duration(w.seconds)*second <= until {
		w.now = time.Duration(w.seconds) * second
		w.eachSecond(w.seconds)
		w.seconds++
		if failing := w.AlarmFault(w.now) != ""; failing && w.link == nil {
			w.pages++
			w.link = w.raise(-1, 2)
		} else if !failing && w.link != nil {
			w.end(w.link)
			w.link = nil
		}
		for _, start := range w.openAlarms() {
			if !start.done && !start.OfLink && w.now-start.queued >= w.AlarmsFailAfter && w.link == nil {
				w.t.Fatalf("%v: alarm %s is undelivered, and the link has no alarm", w.now, start.Thread)
			}
			if w.ReminderDue(w.now, start.Thread, time.Minute) {
				w.add(start.bed, Message{Kind: Reminder, Thread: start.Thread, OfLink: start.OfLink})
			}
		}
	}
	w.now = until
}

func (w *ward) openAlarms() (all []*message) {
	for _, m := range w.open {
		all = append(all, m)
	}
	slices.SortFunc(all, func(a, b *message) int { return int(a.Seq - b.Seq) })
	return all
}

func (w *ward) run(length time.Duration) {
	for until := w.now + length; w.now < until; {
		attempt, due := w.Next(w.now)
		if !due {
			w.pass(50 * time.Millisecond)
			continue
		}
		m := w.messages[attempt.Seq]
		if m.done || m.setAside {
			w.t.Fatalf("%+v is sent after it has left its queue", m)
		}
		verdict, took := w.receiver(m)
		m.tries++
		if verdict == Accepted {
			m.taken++
			w.arrived[m.Thread] = append(w.arrived[m.Thread], m.Seq)
		}
		if took > attempt.Wait {
			verdict, took = Unanswered, attempt.Wait
		}
		w.pass(took)
		outcome := w.Settle(w.now, Answer{Verdict: verdict, Why: fmt.Sprint("verdict ", verdict)})
		for _, seq := range outcome.Done {
			w.messages[seq].done = true
		}
		for _, seq := range outcome.SetAside {
			w.messages[seq].setAside = true
			if w.open[w.messages[seq].Thread] != nil {
				w.t.Fatalf("%v: the active alarm %+v is set aside", w.now, w.messages[seq])
			}
		}
	}
}

func (w *ward) reportEvery(period, beds int) {
	w.eachSecond = func(second int) {
		for bed := range beds {
			if second%period == 0 {
				w.add(bed, Message{})
			}
		}
	}
}

func (w *ward) count(holds func(*message) bool) (n int) {
	for _, m := range w.messages {
		if holds(m) {
			n++
		}
	}
	return n
}

func isSetAside(m *message) bool { return m.setAside }

func always(v Verdict, took time.Duration) func(*message) (Verdict, time.Duration) {
	return func(*message) (Verdict, time.Duration) { return v, took }
}

func onlyFor(v Verdict, took time.Duration, beds ...int) func(*message) (Verdict, time.Duration) {
	return func(m *message) (Verdict, time.Duration) {
		if slices.Contains(beds, m.bed) {
			return v, took
		}
		return Accepted, quick
	}
}

func TestReceiverThatFailsInEveryWayAtRandom(t *testing.T) {
	const beds = 12
	var setAside, activeAtEnd int
	for seed := range uint64(200) {
		random := rand.New(rand.NewPCG(seed, 18))
		w := newWard(t)
		w.reportEvery(30, beds)
		reports := w.eachSecond
		w.eachSecond = func(second int) {
			reports(second)
			open := slices.DeleteFunc(w.openAlarms(), func(m *message) bool { return m.OfLink })
			switch chance := random.IntN(100); {
			case chance < 3:
				w.raise(random.IntN(beds), 1+random.IntN(3))
			case len(open) == 0:
			case chance < 4:
				start := open[random.IntN(len(open))]
				w.add(start.bed, Message{Kind: Active, Thread: start.Thread, Rank: 3})
			case chance < 4+len(open):
				w.end(open[random.IntN(len(open))])
			}
		}
		for range 12 {
			some := []int{random.IntN(beds), random.IntN(beds), random.IntN(beds)}
			w.receiver = []func(*message) (Verdict, time.Duration){
				always(Accepted, quick), always(Accepted, 11*second), always(Accepted, time.Hour),
				always(Unreachable, quick), always(Unreachable, 10*second), always(Refused, quick), always(Filtered, quick), always(Unanswered, quick),
				onlyFor(Filtered, quick, some...), onlyFor(Refused, quick, some...), onlyFor(Unanswered, time.Hour, some[0]),
				func(*message) (Verdict, time.Duration) { return Verdict(random.IntN(5)), quick },
			}[random.IntN(12)]
			w.run(time.Duration(1+random.IntN(200)) * second)
		}
		w.receiver, w.eachSecond = always(Accepted, quick), func(int) {}
		w.run(90 * second)

		for _, m := range w.messages {
			if m.Kind != Reminder && m.done == m.setAside || m.done && m.taken == 0 {
				t.Fatalf("seed %d: %+v is neither delivered nor set aside", seed, m)
			}
			if w.open[m.Thread] != nil && m.Kind == Active && !m.done {
				t.Fatalf("seed %d: %+v of an active alarm is undelivered", seed, m)
			}
		}
		for thread, seqs := range w.arrived {
			if thread != "" && !slices.IsSorted(seqs) {
				t.Fatalf("seed %d: alarm %s arrived as %v", seed, thread, seqs)
			}
		}
		if why := w.AlarmFault(w.now) + w.ReportFault(w.now); why != "" {
			t.Fatalf("seed %d: the link is well, but has the fault %q", seed, why)
		}
		setAside, activeAtEnd = setAside+w.count(isSetAside), activeAtEnd+len(w.open)
	}
	if setAside == 0 || activeAtEnd == 0 {
		t.Errorf("the runs test too little: %d set aside, %d alarms active at the end", setAside, activeAtEnd)
	}
}

func TestFaultOfEveryMessageSetsNothingAside(t *testing.T) {
	for _, verdict := range []Verdict{Unreachable, Unanswered, Refused, Filtered} {
		w := newWard(t)
		w.reportEvery(1, 24)
		for range 3 {
			w.receiver = always(verdict, quick)
			w.run(3 * time.Minute)
			if w.ReportFault(w.now) == "" {
				t.Errorf("verdict %d: the link has no fault", verdict)
			}
			w.receiver = always(Accepted, quick)
			w.run(time.Minute)
		}
		if aside := w.count(isSetAside); aside > 0 || w.Waiting() > 24 || w.ReportFault(w.now) != "" {
			t.Errorf("verdict %d: %d are set aside and %d wait", verdict, aside, w.Waiting())
		}
	}
}

func TestOddSuccessDoesNotCondemnABacklog(t *testing.T) {
	w := newWard(t)
	for range 1469 {
		w.add(0, Message{})
	}
	for range 10 {
		lucky := true
		w.receiver = func(*message) (Verdict, time.Duration) {
			if lucky {
				lucky = false
				return Accepted, quick
			}
			return Refused, quick
		}
		w.run(2 * time.Minute)
	}
	if aside := w.count(isSetAside); aside > 0 {
		t.Errorf("%d are set aside", aside)
	}
}

func TestFilteredBedsHoldUpNothingAndPageNobody(t *testing.T) {
	for _, filtered := range [][]int{{0, 11, 23}, {3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17, 18, 19, 20, 21, 22, 23}} {
		w := newWard(t)
		w.reportEvery(60, 24)
		w.receiver = onlyFor(Filtered, quick, filtered...)
		w.run(2 * second)
		for range 60 {
			w.run(time.Minute)
			late := w.count(func(m *message) bool { return !m.done && !slices.Contains(filtered, m.bed) })
			if late > 0 || w.pages > 0 || w.ReportFault(w.now) != "" || w.Waiting() > 6*len(filtered) {
				t.Fatalf("%v: %d are late and %d wait, after %d pages", w.now, late, w.Waiting(), w.pages)
			}
		}
	}
}

func TestRefusedAlarmPagesOnceAndUntilItEnds(t *testing.T) {
	for _, verdict := range []Verdict{Refused, Filtered, Unanswered} {
		w := newWard(t)
		w.reportEvery(10, 3)
		w.receiver = func(m *message) (Verdict, time.Duration) {
			if m.Thread == "1" {
				return verdict, quick
			}
			return Accepted, quick
		}
		refused := w.raise(0, 3)
		for range 20 {
			other := w.raise(1, 1)
			w.run(15 * second)
			w.end(other)
		}
		stood := w.link != nil
		w.end(refused)
		w.run(10 * time.Minute)
		if !stood || w.pages != 1 || w.link != nil {
			t.Errorf("verdict %d: %d pages; it stood: %v, and stands: %v", verdict, w.pages, stood, w.link != nil)
		}
	}
}

func TestReceiverThatTakes11SecondsGetsEveryAlarm(t *testing.T) {
	w := newWard(t)
	w.receiver = always(Accepted, 11*second)
	for bed := range 6 {
		w.raise(bed, 2)
	}
	w.run(10 * time.Minute)
	starts := w.messages[:6]
	if slices.ContainsFunc(starts, func(m *message) bool { return !m.done }) || w.count(func(m *message) bool { return m.tries > 1 }) > 1 || starts[0].tries > 2 || w.pages != 1 {
		t.Errorf("%d pages, and the alarms are %+v", w.pages, starts)
	}
}

func TestAlarmThatHangsTheReceiverLeavesTimeForReadings(t *testing.T) {
	w := newWard(t)
	w.reportEvery(60, 24)
	w.receiver = onlyFor(Unanswered, time.Hour, 98, 99)
	w.raise(98, 3)
	w.raise(99, 3)
	w.run(10 * time.Minute)
	if waiting := w.count(func(m *message) bool { return m.Kind == Report && !m.done }); waiting > 24 {
		t.Errorf("%d reports wait", waiting)
	}
}

func TestRefusedReminderHoldsBackNoNews(t *testing.T) {
	w := newWard(t)
	w.receiver = func(m *message) (Verdict, time.Duration) {
		if m.Kind == Reminder {
			return Filtered, quick
		}
		return Accepted, quick
	}
	start := w.raise(0, 1)
	w.run(65 * second)
	escalation := w.add(0, Message{Kind: Active, Thread: start.Thread, Rank: 3})
	w.run(100 * time.Millisecond)
	if w.messages[1].tries == 0 || !escalation.done {
		t.Errorf("the reminder is %+v, and the news %+v", w.messages[1], escalation)
	}
}

func TestRetryAfterIsObeyed(t *testing.T) {
	w := newWard(t)
	w.add(0, Message{})
	w.Next(0)
	w.Settle(0, Answer{Verdict: Unreachable, Why: "busy", RetryAfter: time.Minute})
	_, early := w.Next(time.Minute - 1)
	if _, due := w.Next(time.Minute); early || !due {
		t.Errorf("early: %v, in time: %v", early, due)
	}
}
