package rig

import (
	"context"
	"crypto/rand"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"strconv"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"plethora/contracts"
	"plethora/internal/topology"
	"plethora/services/internal/broker"
	"plethora/services/internal/bus"
	"plethora/services/internal/config"
	"plethora/services/internal/telemetry"
)

// peerAhead is how far a peer's clock is from ours, as another host's might be.
const peerAhead = 3 * time.Hour

// Peer stands in for another process. It uses none of the code under test.
type Peer struct {
	Conn      *nats.Conn
	JetStream jetstream.JetStream

	rig   *Rig
	clock string
}

// Peer connects a peer that answers for its clock, and declares the streams of these kinds.
func (r *Rig) Peer(streams ...contracts.Kind) *Peer {
	p := &Peer{Conn: r.Connect(), rig: r, clock: "test." + rand.Text()}
	_, err := p.Conn.Subscribe(contracts.ClockSubject(p.clock), func(question *nats.Msg) {
		_ = question.Respond(strconv.AppendInt(nil, time.Now().Add(peerAhead).UnixMicro(), 10)) // it will be asked again
	})
	r.Must(err)
	r.Must(p.Conn.Flush())
	p.JetStream, err = jetstream.New(p.Conn)
	r.Must(err)
	for _, kind := range streams {
		r.Await("a stream", func() bool {
			_, err := p.JetStream.CreateOrUpdateStream(r.Context(), broker.Stream(config.Bus(r.Config.Bus), kind))
			return err == nil
		})
	}
	return p
}

// Header begins a message that the peer captured so long ago.
func (p *Peer) Header(unit string, age time.Duration) contracts.Header {
	return contracts.Header{Unit: unit, Clock: p.clock, Captured: contracts.TimeOf(time.Now().Add(peerAhead - age))}
}

// Encode makes a message that the peer captured so long ago.
func Encode[T contracts.Item](p *Peer, unit string, age time.Duration, items ...T) []byte {
	data, err := contracts.Encode(contracts.Message[T]{Header: p.Header(unit, age), Items: items})
	p.rig.Must(err)
	return data
}

// Store publishes a fresh message, and waits until its stream has it.
func Store[T contracts.Item](p *Peer, unit string, items ...T) { StoreAged(p, unit, 0, items...) }

// StoreAged is [Store] for a message that was captured so long ago.
func StoreAged[T contracts.Item](p *Peer, unit string, age time.Duration, items ...T) {
	ctx, cancel := context.WithTimeout(p.rig.Context(), Patience)
	defer cancel()
	_, err := p.JetStream.Publish(ctx, contracts.KindOf[T]().Subject(unit), Encode(p, unit, age, items...))
	p.rig.Must(err)
}

// Conn is what a host gives an adapter, for a test that does the adapter's part.
type Conn struct {
	*bus.Conn
	Report  *telemetry.Reporter
	Current *config.Current
	metrics http.Handler
}

// Conn connects as a service, which holds its lease while leased says so.
func (r *Rig) Conn(service string, leased func() bool) *Conn {
	process, err := telemetry.New(r.Context(), "test", slog.New(slog.NewTextHandler(&r.Logs, nil)))
	r.Must(err)
	r.Cleanup(process.Close)
	installed := &config.Config{Bus: config.Bus(r.Config.Bus)}
	for _, unit := range r.Config.Units {
		var beds []config.Bed
		for _, bed := range unit.Beds {
			beds = append(beds, config.Bed(bed))
		}
		installed.Units = append(installed.Units, config.Unit{Name: unit.Name, Beds: beds})
	}
	installation, err := config.NewInstallation(installed, nil)
	r.Must(err)
	c := &Conn{Current: config.NewCurrent(installation), Report: process.Reporter(service), metrics: process.Metrics}
	c.Conn, err = bus.Connect(bus.Options{
		Service: topology.Named(service), Instance: rand.Text(), Current: c.Current,
		Clock: bus.NewClock(config.HomeSite), Report: c.Report, Leased: leased, QueueDepth: 128,
	})
	r.Must(err)
	r.Cleanup(c.Close)
	r.Await("the bus", c.Connected)
	r.Cleanup(c.Maintain())
	return c
}

// Metrics is the text of /metrics.
func (c *Conn) Metrics() string {
	page := httptest.NewRecorder()
	c.metrics.ServeHTTP(page, httptest.NewRequest(http.MethodGet, "/metrics", nil))
	return page.Body.String()
}
