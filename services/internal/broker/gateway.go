package broker

import (
	"crypto/rand"
	"errors"
	"fmt"
	"log/slog"
	"strings"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"plethora/contracts"
	"plethora/internal/packet"
	"plethora/internal/pki"
	"plethora/internal/timing"
	"plethora/internal/topology"
	"plethora/services/internal/config"
)

// What an ambulance and a gateway say to each other.
const (
	// GatewayPrefix begins a gateway's subject, which is a [BacklogSubject] with its
	// name in place of a kind. An ambulance finds it among the hospital's subscriptions.
	GatewayPrefix = "plethora.backlog.to-"
	// Taken answers a packet that has been passed on or, if it is backlog, stored.
	Taken = "+"
	// NotTaken answers any other.
	NotTaken = "-"
)

// LateHeader marks a message that is too old to act on, and is sent only to be stored.
const LateHeader = "Plethora-Late"

const (
	storeTimeout = 10 * time.Second
	// maxStoring is how many of one ambulance's packets may wait for the disk.
	maxStoring = 32
)

// gateway unpacks what ambulances send, and publishes it as if they had. Each
// server of a hospital has one, and an ambulance keeps to one at a time.
type gateway struct {
	conn *nats.Conn
	js   jetstream.JetStream
	log  *slog.Logger
	// links is by the unit's token, which the ambulance's rights vouch for.
	links map[string]*link
}

// link is what a gateway knows of one ambulance.
type link struct {
	unpacker packet.Unpacker
	// session and number are those of the last live packet that was passed on.
	session uint32
	number  uint64
	storing atomic.Int32
	warned  time.Time
}

// gatewayRights let a gateway publish what the remote units may, and answer them.
func gatewayRights(c *config.Config) rights {
	own := InboxPrefix(config.HomeSite, topology.Bus) + ".>"
	r := rights{publish: []string{own}, subscribe: []string{BacklogSubject("*", "*"), own}}
	for _, unit := range c.Units {
		if unit.Remote {
			r.publish = append(r.publish, InboxPrefix(config.RemoteSite(unit.Name), topology.Uplink)+".>", BacklogSubject("*", contracts.Token(unit.Name)),
				contracts.Statuses.Subject(unit.Name), contracts.Readings.Subject(unit.Name), contracts.Events.Subject(unit.Name))
		}
	}
	return r
}

// startGateway serves ambulances until the connection is closed.
func startGateway(c *config.Config, embedded *server.Server, log *slog.Logger) (*nats.Conn, error) {
	secure, err := pki.Load(c.Bus.Credentials, topology.Bus)
	if err != nil {
		return nil, err
	}
	g := &gateway{log: log, links: map[string]*link{}}
	g.conn, err = nats.Connect("tls://"+embedded.Name(), nats.InProcessServer(embedded), nats.Secure(secure), nats.Name("plethora gateway"),
		nats.CustomInboxPrefix(InboxPrefix(config.HomeSite, topology.Bus)), nats.Timeout(timing.Handshake),
		nats.MaxReconnects(-1), nats.ReconnectWait(250*time.Millisecond), nats.IgnoreAuthErrorAbort(),
		nats.ErrorHandler(func(_ *nats.Conn, _ *nats.Subscription, err error) {
			log.Warn("trouble in the ambulances' gateway", "error", err)
		}))
	if err != nil {
		return nil, fmt.Errorf("start the ambulances' gateway: %w", err)
	}
	// Its own limit would make every ambulance's live data wait for the disk.
	const unlimited = 1 << 30
	g.js, err = jetstream.New(g.conn, jetstream.WithPublishAsyncMaxPending(unlimited), jetstream.WithPublishAsyncTimeout(storeTimeout))
	if err == nil {
		_, err = g.conn.Subscribe(GatewayPrefix+rand.Text()[:5]+".*", g.take)
	}
	if err != nil {
		g.conn.Close()
		return nil, err
	}
	return g.conn, nil
}

func unitToken(msg *nats.Msg) string { return msg.Subject[strings.LastIndexByte(msg.Subject, '.')+1:] }

// answer replies only to the asker's own inbox, as the gateway's rights reach further than the asker's.
func answer(question *nats.Msg, text string) {
	site := config.RemoteSite("") + unitToken(question)
	if strings.HasPrefix(question.Reply, InboxPrefix(site, topology.Uplink)+".") {
		_ = question.Respond([]byte(text)) // without an answer it is sent again
	}
}

func (g *gateway) take(msg *nats.Msg) {
	token := unitToken(msg)
	l := g.links[token]
	if l == nil {
		l = new(link)
		g.links[token] = l
	}
	p, err := l.unpacker.Unpack(msg.Data)
	switch {
	case err != nil:
		if !errors.Is(err, packet.ErrOutOfStep) && time.Since(l.warned) > time.Minute {
			l.warned = time.Now()
			g.log.Warn("refused an ambulance's packet", "unit", token, "error", err)
		}
		answer(msg, NotTaken)
	case p.Number == 0:
		g.store(msg, l, p.Messages)
	default:
		// Of a packet's copies the first counts, and none counts after a later packet.
		if p.Session != l.session || p.Number > l.number {
			l.session, l.number = p.Session, p.Number
			g.passOn(token, p.Messages)
		}
		answer(msg, Taken)
	}
}

func (g *gateway) passOn(token string, messages []packet.Message) {
	for _, m := range messages {
		if m.Kind != contracts.Frames {
			_ = g.conn.Publish(strings.TrimSuffix(m.Kind.Subjects(), "*")+token, m.Data) // the receivers see a gap, or silence
		}
	}
}

// store answers once the streams have all the messages.
func (g *gateway) store(msg *nats.Msg, l *link, messages []packet.Message) {
	if l.storing.Load() >= maxStoring {
		answer(msg, NotTaken)
		return
	}
	var promises []jetstream.PubAckFuture
	for _, m := range messages {
		late := &nats.Msg{Subject: BacklogSubject(m.Kind, unitToken(msg)), Data: m.Data, Header: nats.Header{LateHeader: {"1"}}}
		promise, err := g.js.PublishMsgAsync(late, jetstream.WithRetryAttempts(0))
		if err != nil {
			answer(msg, NotTaken)
			return
		}
		promises = append(promises, promise)
	}
	l.storing.Add(1)
	go func() {
		defer l.storing.Add(-1)
		verdict := Taken
		for _, promise := range promises {
			select {
			case <-promise.Ok():
			case <-promise.Err(): //nolint:errcheck // whatever the cause, the ambulance tries again
				verdict = NotTaken
			}
		}
		answer(msg, verdict)
	}()
}
