package interop

import (
	"bufio"
	"bytes"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"os"
	"slices"
	"strconv"
	"strings"
	"time"
)

const (
	frameStart = 0x0B
	frameEnd   = 0x1C
	// maxAckBytes bounds all that is read in answer to one message.
	maxAckBytes = 64 << 10
	// checkTime is how long an idle connection must stay open to count as working.
	checkTime = time.Second
)

// mllpLink is a lasting connection to an HL7 listener. Alarms and readings share
// it, because many listeners serve only one.
type mllpLink struct {
	from *Config
	to   *Receiver
	conn net.Conn
	in   *bufio.Reader
}

func (l *mllpLink) encode(m *message) ([]byte, error) { return encodeHL7(m, l.from, l.to), nil }

func (l *mllpLink) send(ctx context.Context, id string, body []byte) answer {
	for {
		reused := l.conn != nil
		if err := l.connect(ctx); err != nil {
			return answer{verdict: unreachable, why: err.Error()}
		}
		var a answer
		err := l.within(ctx, l.to.timeout(), func() (err error) {
			if _, err = l.conn.Write(slices.Concat([]byte{frameStart}, body, []byte{frameEnd, '\r'})); err == nil {
				a, err = awaitAck(l.in, id)
			}
			return err
		})
		if err == nil {
			return a
		}
		l.close()
		if errors.Is(err, os.ErrDeadlineExceeded) {
			return answer{verdict: unanswered, why: fmt.Sprintf("no acknowledgement of the message within %v", l.to.timeout())}
		}
		// Some listeners hang up after each message, which is no failure.
		if !reused || ctx.Err() != nil {
			return answer{verdict: unanswered, why: "no acknowledgement: " + err.Error()}
		}
	}
}

// check listens on the idle connection, where a hang-up or a failed keep-alive
// shows as an error.
func (l *mllpLink) check(ctx context.Context) error {
	reused := l.conn != nil
	if err := l.connect(ctx); err != nil {
		return err
	}
	err := l.within(ctx, checkTime, func() error {
		if _, err := l.in.Discard(maxAckBytes); err != nil {
			return err
		}
		return errTooLong
	})
	if errors.Is(err, os.ErrDeadlineExceeded) {
		return nil
	}
	l.close()
	if reused {
		return l.check(ctx) // a listener may end a used or idle connection
	}
	return fmt.Errorf("the connection does not stay open: %w", err)
}

// within cuts short the input and output of do, after limit or with ctx.
func (l *mllpLink) within(ctx context.Context, limit time.Duration, do func() error) error {
	conn, cut := l.conn, make(chan struct{})
	if err := conn.SetDeadline(time.Now().Add(limit)); err != nil {
		return err
	}
	stop := context.AfterFunc(ctx, func() {
		_ = conn.SetDeadline(time.Now()) // it fails only on a closed connection
		close(cut)
	})
	err := do()
	if !stop() {
		<-cut
	}
	return err
}

func (l *mllpLink) connect(ctx context.Context) (err error) {
	if l.conn != nil {
		return nil
	}
	// Keep-alives find a pulled cable within ten seconds, even when idle.
	plain := &net.Dialer{
		Timeout:         l.to.timeout(),
		KeepAliveConfig: net.KeepAliveConfig{Enable: true, Idle: 4 * time.Second, Interval: 2 * time.Second, Count: 3},
	}
	dial := plain.DialContext
	if l.to.TLS {
		// The files are read anew, so renewed certificates need no restart.
		config, err := l.to.tlsConfig()
		if err != nil {
			return err
		}
		dial = (&tls.Dialer{NetDialer: plain, Config: config}).DialContext
	}
	l.conn, err = dial(ctx, "tcp", l.to.HL7)
	if err == nil {
		l.in = bufio.NewReader(l.conn)
	}
	return err
}

func (l *mllpLink) close() {
	if l.conn != nil {
		l.conn.Close()
		l.conn = nil
	}
}

var (
	errTooLong = fmt.Errorf("the receiver sent more than %d bytes", maxAckBytes)
	errNotAck  = errors.New("the reply is not an HL7 acknowledgement")
)

// awaitAck reads frames until one acknowledges id. It passes over those for
// other ids: a receiver may answer one message twice, first for its commit.
func awaitAck(in *bufio.Reader, id string) (answer, error) {
	var frame []byte
	for range maxAckBytes {
		switch b, err := in.ReadByte(); {
		case err != nil:
			return answer{}, err
		case b == frameStart:
			frame = []byte{}
		case frame == nil: // between frames
		case b != frameEnd:
			frame = append(frame, b)
		default:
			a, of, err := parseAck(frame)
			if err != nil || of == id {
				return a, err
			}
			// A receiver that could not read the message cannot name it. It may
			// equally mean an earlier one, so this is not final.
			if of == "" && a.verdict != accepted {
				a.verdict = refused
				return a, nil
			}
			frame = nil
		}
	}
	return answer{}, errTooLong
}

// parseAck reads an acknowledgement of any HL7 v2 version, in either mode, and
// returns the id of the message that it answers.
func parseAck(frame []byte) (a answer, of string, err error) {
	text := string(bytes.TrimLeft(frame, "\ufeff \r\n"))
	if len(text) < 5 || !strings.HasPrefix(text, "MSH") {
		return a, "", errNotAck
	}
	field, component := text[3:4], text[4:5]
	code, cause := "", 0
	for _, segment := range strings.FieldsFunc(text, func(r rune) bool { return r == '\r' || r == '\n' }) {
		switch f := append(strings.Split(segment, field), "", "", ""); {
		case f[0] == "MSA" && code == "":
			code, of = strings.TrimSpace(f[1]), strings.TrimSpace(f[2])
		case f[0] == "ERR" && cause == 0:
			number, _, _ := strings.Cut(f[3], component)
			if len(number) == 3 { // a longer number might be a patient's
				cause, _ = strconv.Atoi(number)
			}
		}
	}
	switch code {
	case "AA", "CA":
		a.verdict = accepted
	case "AE", "CR":
		a.verdict = rejected
	case "AR", "CE":
		a.verdict = refused
		if cause >= 200 && cause <= 203 { // its type, event, processing id or version
			a.verdict = rejected
		}
	default:
		return a, "", errNotAck
	}
	a.why, a.reply = "the receiver answered "+code, frame
	if cause > 0 {
		a.why += fmt.Sprintf(", error %d", cause)
	}
	return a, of, nil
}
