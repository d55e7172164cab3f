// Package bus is one service's connection to NATS.
//
// Every message is published once, on a subject that a JetStream stream keeps.
// Whoever needs it now (the next stage, the alarms, the station) takes it by a
// plain subscription, so a full disk, a lost stream leader or a stalled consumer
// cannot hold up an alarm. Whoever needs all of it (the recorder, interop) reads
// the stream from a durable position, and a stage that starts late replays the
// stream's recent past.
package bus

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"strings"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"plethora/contracts"
	"plethora/internal/pki"
	"plethora/internal/timing"
	"plethora/internal/topology"
	"plethora/services/internal/broker"
	"plethora/services/internal/config"
	"plethora/services/internal/loop"
	"plethora/services/internal/telemetry"
)

// Options say who connects, and to what.
type Options struct {
	Service topology.Service
	// Instance tells this connection from those of the service's peers.
	Instance string
	Current  *config.Current
	// Embedded is the server in this process, if there is one.
	Embedded *broker.Broker
	Clock    *Clock
	Report   *telemetry.Reporter
	// Leased says whether the instance may act for its units. While it may not,
	// nothing is sent live.
	Leased func() bool
	// QueueDepth is how many messages of one unit may wait in an [Inbox]. Beyond
	// that the oldest are dropped and counted, which shows as a gap.
	QueueDepth int
}

// Conn is a connection that renews itself for ever. Its methods may be called
// from many goroutines.
type Conn struct {
	// JetStream is for what only one service does with a stream or a bucket.
	JetStream jetstream.JetStream
	Clock     *Clock

	options Options
	// storage is the bus as it was at the start, when an embedded one fitted it to the disk.
	storage config.Bus
	report  *telemetry.Reporter
	nats    *nats.Conn
	outbox  *outbox
	offsets *clockOffsets
	// mayNotQuery means that the present server has refused a query.
	mayNotQuery *atomic.Bool
	// syncedByTimer says so of the stream of the service's output, which then takes no batches.
	syncedByTimer atomic.Bool
	// open ends with Close, and with it any wait for a clock's answer.
	open       context.Context
	markClosed context.CancelFunc
}

// Connect returns at once, whether or not the bus can be reached yet.
func Connect(o Options) (*Conn, error) {
	mayNotQuery := new(atomic.Bool)
	conn, err := dial(o, mayNotQuery)
	if err != nil {
		return nil, fmt.Errorf("connect to the bus: %w", err)
	}
	c := &Conn{Clock: o.Clock, options: o, storage: o.Current.Get().Bus, report: o.Report, nats: conn, mayNotQuery: mayNotQuery}
	c.open, c.markClosed = context.WithCancel(context.Background())
	c.outbox, c.offsets = newOutbox(c), newClockOffsets(c)
	c.JetStream, err = jetstream.New(conn, jetstream.WithDefaultTimeout(2*time.Second))
	if err := errors.Join(err, c.outbox.listen(), c.answerForClock()); err != nil {
		c.Close()
		return nil, err
	}
	return c, nil
}

func dial(o Options, mayNotQuery *atomic.Bool) (*nats.Conn, error) {
	c, warn := o.Current.Get().Config, o.Report.Warn
	options := []nats.Option{
		nats.Name("plethora " + o.Service.Name),
		nats.CustomInboxPrefix(broker.InboxPrefix(config.Site(c), o.Service.Name)),
		nats.RetryOnFailedConnect(true),
		nats.MaxReconnects(-1),
		nats.IgnoreAuthErrorAbort(),
		nats.ReconnectWait(250 * time.Millisecond),
		nats.ReconnectBufSize(-1), // or old data would arrive looking new
		nats.PingInterval(broker.PingInterval),
		nats.FlusherTimeout(2 * broker.PingInterval),
		nats.NoCallbacksAfterClientClose(),
		nats.DisconnectErrHandler(func(_ *nats.Conn, err error) { warn("lost the bus; reconnecting", "error", err) }),
		nats.ReconnectErrHandler(func(_ *nats.Conn, err error) {
			warn(`cannot reach the bus; still trying. Check bus.url, or start one with "plethora serve bus"`, "error", err)
		}),
		nats.ReconnectHandler(func(*nats.Conn) {
			mayNotQuery.Store(false)
			o.Report.Log.Info("connected to the bus")
		}),
		nats.ErrorHandler(func(_ *nats.Conn, _ *nats.Subscription, err error) {
			if errors.Is(err, nats.ErrPermissionViolation) && strings.Contains(err.Error(), `Publish to "`+contracts.Queries.Subject("")) {
				mayNotQuery.Store(true)
			}
			warn("trouble on the bus", "error", err)
		}),
	}
	if o.Embedded != nil {
		url, more := o.Embedded.Address()
		return nats.Connect(url, append(options, more...)...)
	}
	if c.Bus.Credentials != "" {
		secure, err := pki.Load(c.Bus.Credentials, o.Service.Name)
		if err != nil {
			return nil, err
		}
		options = append(options, nats.Secure(pki.Only(secure, topology.Bus)))
		// A renewed certificate is shown from the next connection on.
		options = append(options, nats.ClientTLSConfig(func() (tls.Certificate, error) {
			if renewed, err := pki.Load(c.Bus.Credentials, o.Service.Name); err == nil {
				return renewed.Certificates[0], nil
			}
			return secure.Certificates[0], nil
		}, nil))
	}
	url := c.Bus.URL
	if url == "" {
		url = "nats://" + config.BusAddress(&c.Bus)
	}
	return nats.Connect(url, append(options, dialing(url)...)...)
}

// Maintain declares the stream of the service's output and then, until stop is
// called, declares it again if it vanishes, sends again what the bus has not
// stored, and keeps up with other processes' clocks. stop first waits a little
// for the last messages to be stored.
func (c *Conn) Maintain() (stop func()) {
	stopDeclaring := c.keepStream()
	stopRetrying := loop.Background(func(ctx context.Context) {
		loop.Every(ctx, timing.Heartbeat, func() {
			c.outbox.retry()
			c.offsets.refresh()
		})
	})
	return func() {
		c.outbox.flush()
		stopRetrying()
		stopDeclaring()
	}
}

// keepStream returns when the first attempt is over.
func (c *Conn) keepStream() (stop func()) {
	if c.options.Service.Output == "" {
		return func() {}
	}
	stream, declared := broker.Stream(c.storage, c.options.Service.Output), false
	declare := func(ctx context.Context) {
		if !c.Connected() {
			return
		}
		existing, err := c.JetStream.Stream(ctx, stream.Name)
		if declared && !errors.Is(err, jetstream.ErrStreamNotFound) {
			return
		}
		byTimer := c.options.Embedded.SyncsByTimer(c.options.Service.Output)
		if err == nil { // that cannot be changed while the bus runs
			byTimer = existing.CachedInfo().Config.PersistMode == jetstream.AsyncPersistMode
		}
		c.syncedByTimer.Store(byTimer)
		wanted := stream
		if byTimer {
			wanted.PersistMode, wanted.AllowAtomicPublish = jetstream.AsyncPersistMode, false
		}
		_, err = c.JetStream.CreateOrUpdateStream(ctx, wanted)
		declared = err == nil
		if !declared && ctx.Err() == nil {
			c.report.Warn("cannot declare a stream; is JetStream on, with room for bus.storage_mb?", "stream", stream.Name, "error", err)
		}
	}
	declare(context.Background())
	return loop.Background(func(ctx context.Context) { loop.Every(ctx, 2*time.Second, func() { declare(ctx) }) })
}

func (c *Conn) config() *config.Config { return c.options.Current.Get().Config }

// Connected says whether the bus can be reached at present.
func (c *Conn) Connected() bool { return c.nats.IsConnected() }

// Leased says that no peer can have taken over this instance's units.
func (c *Conn) Leased() bool { return c.options.Leased() }

// Stream looks up the stream that keeps messages of a kind.
func (c *Conn) Stream(ctx context.Context, kind contracts.Kind) (jetstream.Stream, error) {
	return c.JetStream.Stream(ctx, broker.StreamName(kind))
}

// Flush waits a little for the bus to have taken what was published and subscribed so far.
func (c *Conn) Flush() {
	if c.Connected() {
		_ = c.nats.FlushTimeout(time.Second) // whoever misses a message sees a gap
	}
}

// Close ends the connection and all its subscriptions.
func (c *Conn) Close() {
	c.markClosed()
	c.nats.Close()
}
