package uplinksvc

import (
	"bufio"
	"context"
	"crypto/tls"
	"encoding/json"
	"errors"
	"fmt"
	"math/rand/v2"
	"net"
	"slices"
	"sync"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"

	"plethora/internal/packet"
	"plethora/internal/pki"
	"plethora/internal/timing"
	"plethora/internal/topology"
	"plethora/services/internal/broker"
	"plethora/services/internal/config"
	"plethora/services/internal/loop"
	"plethora/services/internal/telemetry"
)

const (
	dialTimeout = 2*timing.LongestRoundTrip + time.Second
	redialAfter = time.Second
	// leastSilence is how long a quick link may be silent before it is dialled anew.
	// A slow one has four round trips more, which TCP needs to repair two losses.
	leastSilence = 6 * time.Second
	// maxListeners bounds what is remembered of the hospital's subscriptions.
	maxListeners = 10_000
)

// leaf is one connection to the hospital, which takes it for a NATS leaf node. The
// server's own leaf cannot be used: it gives up on a round trip of more than 2 s.
// Its methods may be called from many goroutines.
type leaf struct {
	config *config.Config
	report *telemetry.Reporter
	// name tells it from the ambulance's others. A new connection replaces an old one of the same name.
	name string
	// hears are the subjects of the messages that it is to get, and deliver takes them.
	hears   []string
	deliver func(*nats.Msg)

	mu sync.Mutex
	// out takes what is to be sent. It is nil unless the hospital has let the leaf in.
	out       chan []byte
	listeners []listener
	// firstTrip is the round trip as it connected.
	firstTrip time.Duration
}

// keepConnected dials each of the hospital's servers in turn until ctx ends.
func (l *leaf) keepConnected(ctx context.Context) error {
	servers, err := config.Servers(l.config.Bus.Hospital)
	if err != nil {
		return err
	}
	for turn := rand.IntN(len(servers)); ctx.Err() == nil; turn++ {
		to := servers[turn%len(servers)]
		to.Port += broker.LeafOffset
		if err := l.serve(ctx, to); ctx.Err() == nil {
			l.report.Warn("no link to the hospital; still trying", "address", to.String(), "error", err)
		}
		select {
		case <-ctx.Done():
		case <-time.After(redialAfter):
		}
	}
	return nil
}

// serve runs one connection until it fails.
func (l *leaf) serve(ctx context.Context, to config.Endpoint) error {
	secure, err := pki.Load(l.config.Bus.Credentials, config.Site(l.config)) // anew, as it may have been renewed
	if err != nil {
		return err
	}
	secure = pki.Only(secure, topology.Bus)
	secure.ServerName = to.Host
	plain, err := (&net.Dialer{Timeout: dialTimeout, KeepAlive: -1}).DialContext(ctx, "tcp", to.String())
	if err != nil {
		return err
	}
	// What is unsent at the end must not hold up the next connection.
	_ = plain.(*net.TCPConn).SetLinger(0)
	defer plain.Close()
	defer context.AfterFunc(ctx, func() { plain.Close() })()

	_ = plain.SetDeadline(time.Now().Add(timing.Handshake))
	if _, err := readLine(bufio.NewReaderSize(plain, maxLine)); err != nil { // the server's greeting, which precedes TLS
		return err
	}
	conn := tls.Client(plain, secure)
	if err := conn.HandshakeContext(ctx); err != nil {
		return err
	}
	if _, err := conn.Write(l.greeting()); err != nil {
		return err
	}
	_ = plain.SetWriteDeadline(time.Time{})
	out := make(chan []byte, 2*packet.MaxMessages)
	defer loop.Background(func(ctx context.Context) { write(ctx, conn, out) })()
	defer plain.Close() // which ends a write that is stuck
	defer l.setUp(nil, 0)
	return l.read(conn, out)
}

// greeting ends with a ping. Its answer follows the list of the hospital's subscriptions.
func (l *leaf) greeting() []byte {
	name := config.Site(l.config) + "-" + l.name
	hello, _ := json.Marshal(map[string]any{
		"name": name, "cluster": name, "version": server.VERSION, "remote_account": server.DEFAULT_GLOBAL_ACCOUNT, "headers": true,
	})
	greeting := fmt.Appendf(nil, "CONNECT %s\r\n", hello)
	for _, subject := range l.hears {
		greeting = fmt.Appendf(greeting, "LS+ %s\r\n", subject)
	}
	return append(greeting, ping...)
}

func write(ctx context.Context, conn net.Conn, out <-chan []byte) {
	for {
		select {
		case <-ctx.Done():
			return
		case data := <-out:
			for range len(out) {
				data = append(data, <-out...)
			}
			if _, err := conn.Write(data); err != nil {
				return // and so will the reading
			}
		}
	}
}

func offer(out chan<- []byte, data []byte) bool {
	select {
	case out <- data:
		return true
	default:
		return false
	}
}

// read follows the hospital until it falls silent, and asks it for a sign of life before that.
func (l *leaf) read(conn net.Conn, out chan []byte) error {
	reader, greeted := bufio.NewReaderSize(conn, maxLine), time.Now()
	idle := time.AfterFunc(timing.Handshake, func() { offer(out, []byte(ping)) })
	defer idle.Stop()
	var silence time.Duration // 0 until the hospital has let the leaf in
	for {
		op, err := readOperation(reader)
		if err != nil {
			return err
		}
		switch op.verb {
		case "PING":
			offer(out, []byte(pong))
		case "PONG":
			if silence == 0 {
				trip := time.Since(greeted)
				silence = leastSilence + 4*min(trip, timing.LongestRoundTrip)
				l.setUp(out, trip)
				l.report.Log.Info("connected to the hospital", "connection", l.name)
			}
		case "LS+", "LS-":
			l.noteListener(op.listener, op.verb == "LS+")
		case "LMSG", "HMSG":
			l.deliver(op.msg)
		case "-ERR":
			return errors.New("the hospital's bus says " + op.text)
		}
		if silence > 0 {
			idle.Reset(silence / 3)
			_ = conn.SetReadDeadline(time.Now().Add(silence))
		}
	}
}

func (l *leaf) setUp(out chan []byte, trip time.Duration) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.out, l.firstTrip = out, trip
	if out == nil {
		l.listeners = nil
	}
}

func (l *leaf) noteListener(who listener, listens bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.listeners = slices.DeleteFunc(l.listeners, func(other listener) bool { return other == who })
	if listens && len(l.listeners) < maxListeners {
		l.listeners = append(l.listeners, who)
	}
}

// up says whether the hospital has let the leaf in, and how long its answer took.
func (l *leaf) up() (up bool, firstTrip time.Duration) {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.out != nil, l.firstTrip
}

// listening returns those at the hospital who would get a message on a subject, which may have wildcards.
func (l *leaf) listening(subject string) (found []listener) {
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, who := range l.listeners {
		if l.out != nil && server.SubjectsCollide(subject, who.subject) {
			found = append(found, who)
		}
	}
	return found
}

// publish never waits. It reports false if the message has not been sent.
func (l *leaf) publish(msg *nats.Msg) bool {
	listeners := l.listening(msg.Subject)
	l.mu.Lock()
	defer l.mu.Unlock()
	return len(listeners) > 0 && offer(l.out, encodeMessage(msg, listeners))
}
