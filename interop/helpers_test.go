package interop

import (
	"bufio"
	"context"
	"fmt"
	"log/slog"
	"net"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"plethora/contracts"
	"plethora/internal/testenv"
	"plethora/interop/internal/delivery"
)

const testTimeout = 30 * time.Second

var (
	noon     = contracts.TimeOf(time.Date(2030, 3, 1, 12, 0, 0, 0, time.UTC))
	ada      = contracts.Patient{ID: "P1", Family: "Example", Given: "Ada", Born: "1958-02-14", Sex: "female"}
	ben      = contracts.Patient{ID: "P2", Family: "Sample", Given: "Ben"}
	awkward  = contracts.Patient{ID: `7|a,b$c\d&e=f +`, Family: `O'Neil|^~\&\F\`, Given: "Zoë 李"}
	settings = contracts.Settings{SpO2Low: 90, SpO2VeryLow: 80, Averaging: 8, SpO2High: 100, PulseLow: 50, PulseHigh: 120, NotCurrentAfter: 30}
)

func at(second int) contracts.Time { return noon.Add(seconds(int64(second))) }

// bench is a gateway for the unit "ward", with beds "1" and "2".
type bench struct {
	*Gateway
	t       *testing.T
	options Options
	log     testenv.Transcript
	stop    func()
	events  int
	drained map[string][]hl7
}

func newBench(t *testing.T, config Config) *bench {
	t.Helper()
	if config.Receivers == nil {
		config.Receivers = []Receiver{{Name: "ehr", HL7: "127.0.0.1:1"}} // never run
	}
	b := &bench{t: t, drained: map[string][]hl7{}, options: Options{Config: config, Version: "1.2.3", Dir: t.TempDir(), Units: map[string][]string{"ward": {"1", "2"}}}}
	b.options.Log = slog.New(slog.NewTextHandler(&b.log, nil))
	b.open()
	b.position.CheckedUntil = noon
	t.Cleanup(func() { b.stop() })
	return b
}

func (b *bench) open() {
	b.t.Helper()
	g, err := Open(b.options)
	if err != nil {
		b.t.Fatal(err)
	}
	for _, s := range g.senders {
		s.policy.Spacing = 50 * time.Millisecond
	}
	b.Gateway, b.stop = g, func() { g.Close() }
}

// restart loses all that was not committed, as a crash would.
func (b *bench) restart() {
	b.t.Helper()
	b.stop()
	b.open()
}

func (b *bench) run() {
	ctx, cancel := context.WithCancel(context.Background())
	var running sync.WaitGroup
	g := b.Gateway
	running.Go(func() { g.Run(ctx) })
	b.stop = func() { cancel(); running.Wait(); g.Close() }
}

func (b *bench) commit() {
	b.t.Helper()
	if err := b.Commit(); err != nil {
		b.t.Fatal(err)
	}
}

func (b *bench) event(e contracts.Event) {
	b.events++
	if e.ID == "" {
		e.ID = fmt.Sprint("e", b.events)
	}
	b.Events(contracts.Message[contracts.Event]{Header: contracts.Header{Unit: "ward"}, Items: []contracts.Event{e}})
}

func (b *bench) stayEvent(what contracts.EventType, second int, bed, stay string, p contracts.Patient) {
	b.event(contracts.Event{Type: what, At: at(second), Bed: bed, Stay: stay, Patient: p, Settings: &settings})
}

func lowAlarm(id string, p contracts.Priority) contracts.Alarm {
	return contracts.Alarm{ID: id, Condition: contracts.SpO2Low, Priority: p, Text: id, Value: 84, Limit: 90, Since: noon, Audible: true}
}

func alarmEvent(what contracts.EventType, second int, a contracts.Alarm) contracts.Event {
	return contracts.Event{Type: what, At: at(second), Bed: "1", Stay: "s1", Patient: ada, Alarm: &a}
}

func healthy(second int) contracts.Vitals {
	return contracts.Vitals{
		Second: int64(second + 100), Perfusion: 2.345,
		SpO2: contracts.Measure{Value: 96.4, Quality: contracts.Good}, Pulse: contracts.Measure{Value: 73.6, Quality: contracts.Good},
	}
}

// reading is one that completes v's second. The source began 100 s before noon.
func reading(bed, stay string, v contracts.Vitals) contracts.Reading {
	stamp := contracts.Stamp{Bed: bed, Stay: stay, Epoch: at(-100), Index: v.Second*4 - 1, Count: 1, Rate: 4, Captured: at(int(v.Second) - 100)}
	return contracts.Reading{Stamp: stamp, Vitals: []contracts.Vitals{v}}
}

func (b *bench) give(r contracts.Reading) {
	b.Readings(contracts.Message[contracts.Reading]{Header: contracts.Header{Unit: "ward"}, Items: []contracts.Reading{r}}, r.Captured.Time())
}

// play gives a bed's healthy readings for the seconds from first to before end.
func (b *bench) play(bed, stay string, first, end int) {
	for second := first; second < end; second++ {
		b.give(reading(bed, stay, healthy(second)))
	}
}

// drain commits, accepts all that the first receiver is to be sent, and returns
// the messages of one queue in the order of sending. The other's wait for their turn.
func (b *bench) drain(queue string) []hl7 {
	b.t.Helper()
	b.commit()
	s := b.senders[0]
	for attempt, due := s.next(); due; attempt, due = s.next() {
		text, err := b.outbox.read(attempt.Seq)
		if err != nil {
			b.t.Fatal(err)
		}
		m, body, err := s.prepare(text)
		if err != nil {
			b.t.Fatal(err)
		}
		s.settle(m, delivery.Answer{})
		s.write()
		b.drained[m.queue()] = append(b.drained[m.queue()], hl7(body))
	}
	defer delete(b.drained, queue)
	return b.drained[queue]
}

// hl7 is a message's text.
type hl7 string

// field returns field n of the first segment that holds the given text.
func (m hl7) field(holding string, n int) string {
	for segment := range strings.SplitSeq(string(m), "\r") {
		if f := strings.Split(segment, "|"); strings.Contains(segment, holding) && n < len(f) {
			return f[n]
		} else if strings.Contains(segment, holding) {
			return ""
		}
	}
	return "absent"
}

func (m hl7) id() string { return m.field("MSH|", 9) }

// String sums up a notice as its text and phase, and a report as its time, bed,
// patient, SpO2 and flags.
func (m hl7) String() string {
	if m.field("MSH|", 8) == "ORU^R40^ORU_R40" {
		return m.field(".1|", 5) + " " + m.field("EVENT_PHASE", 5)
	}
	family, _, _ := strings.Cut(m.field("PID|", 5), "^")
	return strings.Join(withoutEmpty([]string{
		m.field("OBR|", 7)[10:14], strings.Split(m.field("PV1|", 3), "^")[2], family, m.field("150456^", 5), m.field("150456^", 8),
	}), " ")
}

func expect(t *testing.T, got []hl7, want ...string) {
	t.Helper()
	var sums []string
	for _, m := range got {
		sums = append(sums, m.String())
	}
	if !slices.Equal(sums, want) {
		t.Errorf("messages:\n got %q\nwant %q", sums, want)
	}
}

// listener is an MLLP receiver. Its answer function returns MSA-1 and any further
// segments, or "" to stay silent.
type listener struct {
	net.Listener
	mu    sync.Mutex
	got   []hl7
	conns []net.Conn
}

func loopback(t *testing.T) net.Listener {
	t.Helper()
	l, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { l.Close() })
	return l
}

func listen(t *testing.T, on net.Listener, answer func(hl7) string) *listener {
	l := &listener{Listener: on}
	t.Cleanup(l.hangUp)
	go func() {
		for {
			conn, err := on.Accept()
			if err != nil {
				return
			}
			l.mu.Lock()
			l.conns = append(l.conns, conn)
			l.mu.Unlock()
			l.serve(conn, answer) // one connection at a time, like many real ones
		}
	}()
	return l
}

func (l *listener) serve(conn net.Conn, answer func(hl7) string) {
	defer conn.Close()
	for in := bufio.NewReader(conn); ; {
		frame, err := in.ReadString(frameEnd)
		if err != nil {
			return
		}
		m := hl7(strings.Trim(frame, "\x0b\x1c\r"))
		l.mu.Lock()
		l.got = append(l.got, m)
		l.mu.Unlock()
		if code, rest, _ := strings.Cut(answer(m), "\r"); code != "" {
			fmt.Fprintf(conn, "\x0bMSH|^~\\&|||||||ACK|1|P|2.3\rMSA|%s|%s|about %s\x1b[2J\r%s\x1c\r", code, m.id(), m.field("PID|", 5), rest)
		}
	}
}

func (l *listener) hangUp() {
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, conn := range l.conns {
		conn.Close()
	}
}

func (l *listener) received() []hl7 {
	l.mu.Lock()
	defer l.mu.Unlock()
	return slices.Clone(l.got)
}

func (l *listener) receiver(name string) Receiver {
	return Receiver{Name: name, HL7: l.Addr().String()}
}

func accept(hl7) string { return "AA" }

func (b *bench) await(what string, done func() bool) {
	b.t.Helper()
	testenv.Eventually(b.t, testTimeout, what, done)
}

func (b *bench) awaitEmpty(receiver string) {
	b.t.Helper()
	b.await(receiver+"'s queues to empty", func() bool { return b.Tallies()[receiver].Waiting == 0 })
}
