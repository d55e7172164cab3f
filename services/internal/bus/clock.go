package bus

import (
	"context"
	"crypto/rand"
	"regexp"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/nats-io/nats.go"

	"plethora/contracts"
	"plethora/internal/timing"
)

// UnknownAge is the age of a message whose clock does not answer: its sender is
// gone, so it is anything but live.
const UnknownAge = time.Hour

const (
	// clockWait is how long the first message from a process waits for its clock.
	// An answer that is slower, as from an ambulance, serves the later ones.
	clockWait = time.Second
	// clockLead is how far in the future a message may seem to be, from the error in a measurement.
	clockLead    = time.Second
	clockRefresh = 5 * time.Second
	maxClocks    = 4096
)

var clockName = regexp.MustCompile(`^[\w=-]{1,400}\.\w{1,32}$`)

// Clock is a process's steady clock. It starts at the wall's time and then never jumps.
type Clock struct {
	// Name is how other processes ask it for the time.
	Name string
	// Start is when it was made.
	Start time.Time
}

// NewClock starts a clock, with a name that no other at the site has had.
func NewClock(site string) *Clock {
	return &Clock{Name: site + "." + rand.Text()[:8], Start: time.Now()}
}

// At is what the clock showed at t.
func (c *Clock) At(t time.Time) contracts.Time {
	return contracts.TimeOf(c.Start).Add(t.Sub(c.Start))
}

// Now is what the clock shows.
func (c *Clock) Now() contracts.Time { return c.At(time.Now()) }

// clockOffsets knows how other processes' steady clocks stand against ours.
type clockOffsets struct {
	conn  *Conn
	mu    sync.Mutex
	known map[string]*offset
}

type offset struct {
	ahead       time.Duration
	uncertainty time.Duration // half the round trip that measured it
	measured    time.Time     // zero until the clock has answered
	asked, used time.Time
	// tried ends when the first question has been answered, or after clockWait.
	tried <-chan struct{}
}

func newClockOffsets(c *Conn) *clockOffsets {
	return &clockOffsets{conn: c, known: map[string]*offset{}}
}

func (c *Conn) answerForClock() error {
	// As a queue, so that only one of the process's services answers.
	_, err := c.nats.QueueSubscribe(contracts.ClockSubject(c.Clock.Name), "clock", func(question *nats.Msg) {
		_ = question.Respond(strconv.AppendInt(nil, int64(c.Clock.Now()), 10)) // it will be asked again
	})
	return err
}

// Age is the time since the last sample behind a message was due. The first
// message from another process waits up to a second for its clock.
func (c *Conn) Age(h *contracts.Header) time.Duration {
	ahead, known := c.offsets.ahead(h.Clock)
	if !known {
		return UnknownAge
	}
	now := c.Clock.Now().Add(ahead)
	if h.Captured < now.Add(-UnknownAge) || h.Captured > now.Add(clockLead) {
		return UnknownAge
	}
	return max(now.Sub(h.Captured), 0)
}

// ahead says how far the named clock is ahead of ours, if that can be found out.
func (c *clockOffsets) ahead(name string) (_ time.Duration, known bool) {
	if name == c.conn.Clock.Name {
		return 0, true
	}
	c.mu.Lock()
	o := c.known[name]
	if o == nil {
		if len(c.known) >= maxClocks || !clockName.MatchString(name) {
			c.mu.Unlock()
			return 0, false
		}
		trying, stop := context.WithTimeout(context.Background(), clockWait)
		o = &offset{asked: time.Now(), tried: trying.Done()}
		c.known[name] = o
		go func() {
			c.measure(name, o)
			stop()
		}()
	}
	o.used = time.Now()
	c.mu.Unlock()

	<-o.tried
	c.mu.Lock()
	defer c.mu.Unlock()
	return o.ahead, !o.measured.IsZero()
}

// refresh measures again the clocks that are in use, and forgets the others.
func (c *clockOffsets) refresh() {
	c.mu.Lock()
	defer c.mu.Unlock()
	for name, o := range c.known {
		switch {
		case time.Since(o.used) > time.Minute:
			delete(c.known, name)
		case o.used.After(o.asked) && (o.measured.IsZero() || time.Since(o.asked) > clockRefresh):
			o.asked = time.Now()
			go c.measure(name, o)
		}
	}
}

func (c *clockOffsets) measure(name string, o *offset) {
	asked := time.Now()
	ctx, cancel := context.WithTimeout(c.conn.open, timing.ClockAnswer)
	defer cancel()
	site, _, _ := strings.Cut(name, ".")
	answer, err := c.conn.ask(ctx, site, contracts.ClockSubject(name), nil)
	if err != nil {
		return
	}
	uncertainty := time.Since(asked) / 2
	theirs, err := strconv.ParseInt(string(answer.Data), 10, 64)
	if err != nil {
		return
	}
	ahead := contracts.Time(theirs).Sub(c.conn.Clock.At(asked.Add(uncertainty)))

	c.mu.Lock()
	defer c.mu.Unlock()
	// A slow answer is a worse one, unless it contradicts what we believed.
	if o.measured.IsZero() || uncertainty <= o.uncertainty || (ahead-o.ahead).Abs() > uncertainty+o.uncertainty {
		o.ahead, o.uncertainty, o.measured = ahead, uncertainty, time.Now()
	}
}
