package adt

import (
	"bufio"
	"context"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"io"
	"net"
	"slices"
	"strings"
	"sync"
	"time"
)

const (
	frameStart = 0x0B
	frameEnd   = 0x1C

	maxMessageBytes = 1 << 20
	maxConnections  = 32
	// A sender has messageTime for a handshake, for a message that it has begun and
	// to take an answer. It may be silent for idleTime once a message has been taken from it.
	messageTime = 30 * time.Second
	idleTime    = 24 * time.Hour
	// firstMessageTime is how long a connection is kept before that.
	firstMessageTime = 10 * time.Minute
)

// Sender is a system whose messages are taken.
type Sender struct {
	// Application is MSH-3's name or universal id, and Facility, if given, MSH-4's.
	Application, Facility string
	// Certificate, if given, is a name that its TLS certificate must have.
	Certificate string
	// UpdatesMove says that it moves patients by A08.
	UpdatesMove bool
}

// Outcome is what became of a message.
type Outcome string

// The outcomes.
const (
	Taken    Outcome = "taken"
	Repeated Outcome = "repeated"
	Ignored  Outcome = "ignored"
	Refused  Outcome = "refused"
)

// Listener takes messages into a registry.
type Listener struct {
	Registry  *Registry
	Senders   []Sender
	Numbering Numbering
	// TLS, if given, must verify each client's certificate.
	TLS *tls.Config
	// Count is told of each message, and Warn of each trouble, without a patient's details.
	Count func(Outcome)
	Warn  func(message string, args ...any)
}

// Serve takes connections until ctx ends. It closes the socket, and returns once they have ended.
func (l *Listener) Serve(ctx context.Context, socket net.Listener) {
	context.AfterFunc(ctx, func() { socket.Close() })
	var serving sync.WaitGroup
	defer serving.Wait()
	slots := make(chan struct{}, maxConnections)
	for {
		conn, err := socket.Accept()
		if errors.Is(err, net.ErrClosed) {
			return
		} else if err != nil {
			l.Warn("cannot accept a sender of admissions; trying again", "error", err)
			time.Sleep(100 * time.Millisecond) // such as for a file descriptor to come free
			continue
		}
		select {
		case slots <- struct{}{}:
			serving.Go(func() {
				defer func() { <-slots }()
				if err := l.converse(ctx, conn); err != nil && ctx.Err() == nil {
					l.Warn("a connection for admissions has failed", "from", conn.RemoteAddr(), "error", err)
				}
			})
		default:
			l.Warn("refused a connection for admissions, as too many are open", "from", conn.RemoteAddr(), "limit", maxConnections)
			conn.Close()
		}
	}
}

func (l *Listener) converse(ctx context.Context, socket net.Conn) error {
	defer socket.Close()
	defer context.AfterFunc(ctx, func() { socket.Close() })()
	conn, certificate, err := l.secure(ctx, socket)
	if err != nil {
		return err
	}
	in := bufio.NewReader(conn)
	for idleUntil := time.Now().Add(firstMessageTime); ; {
		_ = conn.SetDeadline(idleUntil) // on a closed connection the read fails too
		if awaitFrame(in) != nil {
			return nil // a sender may leave, or be silent, between messages
		}
		_ = conn.SetDeadline(time.Now().Add(messageTime))
		data, whole, err := readFrame(in)
		if err != nil {
			return fmt.Errorf("a message did not arrive whole: %w", err)
		}
		m, outcome, r := l.receive(data, whole, certificate)
		l.Count(outcome)
		if r == nil {
			idleUntil = time.Now().Add(idleTime)
		} else {
			l.Warn("refused a message of admissions", "from", conn.RemoteAddr(), "why", r.why)
		}
		if answer := m.acknowledgement(r, rand.Text()[:20], time.Now()); answer != nil {
			_ = conn.SetDeadline(time.Now().Add(messageTime))
			if _, err := conn.Write(slices.Concat([]byte{frameStart}, answer, []byte{frameEnd, '\r'})); err != nil {
				return err
			}
		}
	}
}

// secure does the TLS handshake, if there is to be one, and returns the client's certificate.
func (l *Listener) secure(ctx context.Context, socket net.Conn) (net.Conn, *x509.Certificate, error) {
	if l.TLS == nil {
		return socket, nil, nil
	}
	ctx, cancel := context.WithTimeout(ctx, messageTime)
	defer cancel()
	conn := tls.Server(socket, l.TLS)
	if err := conn.HandshakeContext(ctx); err != nil {
		return nil, nil, err
	}
	certificate := conn.ConnectionState().PeerCertificates[0]
	if !slices.ContainsFunc(l.Senders, func(s Sender) bool { return s.holds(certificate) }) {
		return nil, nil, fmt.Errorf("the certificate of %.64q is no sender's; list it under interop.admissions.senders", certificate.Subject.CommonName)
	}
	return conn, certificate, nil
}

func (s *Sender) holds(c *x509.Certificate) bool {
	is := func(name string) bool { return strings.EqualFold(name, s.Certificate) }
	return s.Certificate == "" || c != nil && (is(c.Subject.CommonName) || slices.ContainsFunc(c.DNSNames, is))
}

// awaitFrame reads up to and including the start of a frame.
func awaitFrame(in io.ByteReader) error {
	for range maxMessageBytes {
		b, err := in.ReadByte()
		if err != nil || b == frameStart {
			return err
		}
	}
	return errors.New("this is not MLLP")
}

// readFrame reads the rest of a frame. Of one that is too large it keeps the
// beginning, so that the refusal can name it.
func readFrame(in io.ByteReader) (data []byte, whole bool, err error) {
	for whole = true; ; {
		switch b, err := in.ReadByte(); {
		case err != nil:
			return nil, false, err
		case b == frameEnd:
			return data, whole, nil
		case b == frameStart: // the sender has given up on the last one
			data, whole = data[:0], true
		case len(data) == maxMessageBytes:
			whole = false
		default:
			data = append(data, b)
		}
	}
}

// receive stores what a message means, or says why it does not.
func (l *Listener) receive(data []byte, whole bool, certificate *x509.Certificate) (*message, Outcome, *refusal) {
	m, r := parse(data)
	if r != nil {
		return m, Refused, r
	}
	i := slices.IndexFunc(l.Senders, func(s Sender) bool {
		return s.holds(certificate) && m.names(m.header.field(3), s.Application) && (s.Facility == "" || m.names(m.header.field(4), s.Facility))
	})
	switch {
	case i < 0:
		return m, Refused, reject(unknownValue, "MSH-3 and MSH-4 name no sender that is allowed on this connection")
	case !whole:
		return m, Refused, reject(internalError, fmt.Sprintf("the message is larger than %d bytes", maxMessageBytes))
	}
	e, r := m.event(l.Numbering)
	switch {
	case r != nil:
		return m, Refused, r
	case e.action == ignore:
		return m, Ignored, nil
	}
	repeat, err := l.Registry.take(&e, l.Senders[i].UpdatesMove, time.Now())
	switch {
	case err != nil:
		l.Warn("cannot store a message of admissions; check the disk", "error", err)
		return m, Refused, fault(internalError, "the message could not be stored; send it again")
	case repeat:
		return m, Repeated, nil
	}
	for _, s := range e.subjects {
		if l.Registry.census.beds.lacks(s.place) {
			l.Warn("admissions name a bed that is not in interop.locations", "ward", s.place.Ward, "room", s.place.Room, "bed", s.place.Bed)
		}
	}
	return m, Taken, nil
}

// names says whether a field of MSH has that name or universal id.
func (m *message) names(field, configured string) bool {
	names := authorityNames(configured)
	return slices.Contains(names, m.value(field, 1)) || slices.Contains(names, m.value(field, 2))
}
