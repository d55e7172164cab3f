package services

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
)

// unknownAge is the age of a message whose clock does not answer: its sender is
// gone, so it is anything but live.
const unknownAge = time.Hour

const (
	clockTimeout = time.Second
	clockRefresh = 5 * time.Second
	maxClocks    = 4096
)

var clockName = regexp.MustCompile(`^[\w=-]{1,400}\.\w{1,32}$`)

// steadyClock starts at the wall's time and then never jumps.
type steadyClock struct {
	name  string
	start time.Time
}

func newSteadyClock(site string) *steadyClock {
	return &steadyClock{name: site + "." + rand.Text()[:8], start: time.Now()}
}

func (c *steadyClock) at(t time.Time) contracts.Time {
	return contracts.TimeOf(c.start).Add(t.Sub(c.start))
}

func (c *steadyClock) now() contracts.Time { return c.at(time.Now()) }

// clockOffsets knows how other processes' steady clocks stand against ours.
type clockOffsets struct {
	s     *service
	mu    sync.Mutex
	known map[string]*offset
}

type offset struct {
	ahead       time.Duration
	doubt       time.Duration // half the round trip that measured it
	measured    time.Time     // zero until the clock has answered
	asked, used time.Time
	// tried closes when the first question has been answered or given up.
	tried chan struct{}
}

func newClockOffsets(s *service) (*clockOffsets, error) {
	_, err := s.conn.Subscribe(contracts.ClockSubject(s.clock.name), func(question *nats.Msg) {
		_ = question.Respond(strconv.AppendInt(nil, int64(s.clock.now()), 10)) // it will be asked again
	})
	return &clockOffsets{s: s, known: map[string]*offset{}}, err
}

// age is the time since the last sample behind a message was due. The first
// message from another process waits for one round trip to it.
func (s *service) age(h *contracts.Header) time.Duration {
	var ahead time.Duration
	if h.Clock != s.clock.name {
		var ok bool
		if ahead, ok = s.clocks.ahead(h.Clock); !ok {
			return unknownAge
		}
	}
	now := s.clock.now().Add(ahead)
	if h.Captured < now.Add(-unknownAge) || h.Captured > now.Add(clockTimeout) {
		return unknownAge
	}
	return max(now.Sub(h.Captured), 0)
}

func (c *clockOffsets) ahead(name string) (time.Duration, bool) {
	c.mu.Lock()
	o := c.known[name]
	if o == nil {
		if len(c.known) >= maxClocks || !clockName.MatchString(name) {
			c.mu.Unlock()
			return 0, false
		}
		o = &offset{asked: time.Now(), tried: make(chan struct{})}
		c.known[name] = o
		go func() {
			c.measure(name, o)
			close(o.tried)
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
	ctx, cancel := context.WithTimeout(context.Background(), clockTimeout)
	defer cancel()
	site, _, _ := strings.Cut(name, ".")
	answer, err := c.s.ask(ctx, site, contracts.ClockSubject(name), nil)
	if err != nil {
		return
	}
	doubt := time.Since(asked) / 2
	theirs, err := strconv.ParseInt(string(answer.Data), 10, 64)
	if err != nil {
		return
	}
	ahead := contracts.Time(theirs).Sub(c.s.clock.at(asked.Add(doubt)))

	c.mu.Lock()
	defer c.mu.Unlock()
	// A slow answer is a worse one, unless it contradicts what we believed.
	if o.measured.IsZero() || doubt <= o.doubt || (ahead-o.ahead).Abs() > doubt+o.doubt {
		o.ahead, o.doubt, o.measured = ahead, doubt, time.Now()
	}
}
