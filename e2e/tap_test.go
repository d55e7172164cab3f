package e2e

import (
	"bytes"
	"fmt"
	"net"
	"path/filepath"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/nats-io/nats.go"

	"plethora/contracts"
	"plethora/internal/pki"
)

// Dial takes a client to the port that a node of the bus has published.
func (d *deployment) Dial(network, address string) (net.Conn, error) {
	name, port, _ := net.SplitHostPort(address)
	published := d.hosts[name].address(port)
	if published == "" {
		return nil, fmt.Errorf("%s is down", name)
	}
	return net.DialTimeout(network, published, time.Second)
}

// connect joins the hospital's bus with a service's credentials.
func (d *deployment) connect(t *testing.T, service string) *nats.Conn {
	secure, err := pki.Load(filepath.Join(d.dir, "credentials"), service)
	must(t, err)
	var urls string
	for _, node := range busNodes {
		urls += "tls://" + node + ":" + busPorts[node] + ","
	}
	conn, err := nats.Connect(urls, nats.Secure(secure), nats.SetCustomDialer(d), nats.SkipHostLookup(),
		nats.CustomInboxPrefix("_INBOX.home."+service), nats.RetryOnFailedConnect(true), nats.MaxReconnects(-1),
		nats.ReconnectWait(250*time.Millisecond), nats.PingInterval(time.Second), nats.ErrorHandler(func(*nats.Conn, *nats.Subscription, error) {}))
	must(t, err)
	t.Cleanup(conn.Close)
	return conn
}

// runID names one run of a bed's source.
type runID struct {
	bedID
	epoch contracts.Time
}

// sourceRun is what the tap has heard of one.
type sourceRun struct {
	runID
	// began is the time of sample 0, by the test's clock.
	began time.Time
	rate  float64
	// acknowledged is the index after the last sample that the bus has acknowledged,
	// and count how many it has, in the frames that begin at the indices in stored.
	acknowledged, count int64
	stored              map[int64]bool
	seconds             map[int64]contracts.Vitals
}

// tap listens on the hospital's bus, to learn what the stations and the record
// are held to.
type tap struct {
	mu   sync.Mutex
	runs map[bedID][]*sourceRun
	// A frame and its acknowledgement come on two connections, in either order.
	sent      map[string]contracts.Message[contracts.Frame]
	stored    map[string]bool
	conflicts []conflict
}

// conflict is a second of a bed that has had two different results.
type conflict struct {
	bedID
	first, second contracts.Vitals
}

func newTap(t *testing.T, d *deployment) *tap {
	p := &tap{runs: map[bedID][]*sourceRun{}, sent: map[string]contracts.Message[contracts.Frame]{}, stored: map[string]bool{}}
	listen := func(conn *nats.Conn, subject string, hear func(*nats.Msg)) {
		_, err := conn.Subscribe(subject, func(msg *nats.Msg) {
			p.mu.Lock()
			defer p.mu.Unlock()
			hear(msg)
		})
		must(t, err)
	}
	station := d.connect(t, "station")
	listen(station, contracts.Readings.Subjects(), p.reading)
	listen(station, contracts.Frames.Subjects(), func(msg *nats.Msg) {
		if m, err := contracts.Decode[contracts.Frame](msg.Data); err == nil {
			for i := range m.Items {
				p.run(m.Unit, &m.Items[i].Stamp)
			}
			p.sent[msg.Reply] = m
			p.match(msg.Reply)
		}
	})
	listen(d.connect(t, "acquisition"), "_STORED.acquisition.>", func(ack *nats.Msg) {
		if bytes.Contains(ack.Data, []byte(`"seq"`)) && !bytes.Contains(ack.Data, []byte(`"error"`)) {
			p.stored[ack.Subject] = true
			p.match(ack.Subject)
		}
	})
	return p
}

func (p *tap) run(unit string, s *contracts.Stamp) *sourceRun {
	id, now := runID{bedID{unit, s.Bed}, s.Epoch}, time.Now()
	at := slices.IndexFunc(p.runs[id.bedID], func(r *sourceRun) bool { return r.runID == id })
	if at < 0 {
		at = len(p.runs[id.bedID])
		p.runs[id.bedID] = append(p.runs[id.bedID], &sourceRun{runID: id, began: now, rate: s.Rate, stored: map[int64]bool{}, seconds: map[int64]contracts.Vitals{}})
	}
	r := p.runs[id.bedID][at]
	if began := now.Add(-s.Elapsed()); began.Before(r.began) { // the quickest message is the truest
		r.began = began
	}
	return r
}

func (p *tap) match(reply string) {
	if m, sent := p.sent[reply]; sent && p.stored[reply] {
		for _, frame := range m.Items {
			r := p.run(m.Unit, &frame.Stamp)
			r.acknowledged = max(r.acknowledged, frame.Index+frame.Count)
			if !r.stored[frame.Index] {
				r.stored[frame.Index], r.count = true, r.count+frame.Count
			}
		}
		delete(p.sent, reply)
		delete(p.stored, reply)
	}
}

func (p *tap) reading(msg *nats.Msg) {
	m, _ := contracts.Decode[contracts.Reading](msg.Data)
	for _, reading := range m.Items {
		r := p.run(m.Unit, &reading.Stamp)
		for _, v := range reading.Vitals {
			if before, seen := r.seconds[v.Second]; seen && before != v {
				p.conflicts = append(p.conflicts, conflict{r.bedID, before, v})
			}
			r.seconds[v.Second] = v
			delete(r.seconds, v.Second-300)
		}
	}
}

// runsOf returns the runs of each bed, oldest first.
func (p *tap) runsOf() map[bedID][]sourceRun {
	p.mu.Lock()
	defer p.mu.Unlock()
	all := map[bedID][]sourceRun{}
	for bed, runs := range p.runs {
		for _, r := range runs {
			all[bed] = append(all[bed], *r)
		}
	}
	return all
}

func (p *tap) takeConflicts() (conflicts []conflict) {
	p.mu.Lock()
	defer p.mu.Unlock()
	conflicts, p.conflicts = p.conflicts, nil
	return conflicts
}
