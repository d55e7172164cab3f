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

	"plethora/interop/internal/delivery"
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
	to *Receiver
	// disconnected is told when the receiver ends a connection that it had kept.
	disconnected func()
	conn         net.Conn
	in           *bufio.Reader
	// kept says that the listener has kept a connection open after an answer. Some
	// never do, and their hanging up means nothing.
	answered, kept bool
}

func (l *mllpLink) send(ctx context.Context, id string, body []byte, wait time.Duration) delivery.Answer {
	for {
		reused := l.conn != nil
		if err := l.connect(ctx); err != nil {
			return unreachable(err.Error())
		}
		var a delivery.Answer
		err := l.within(ctx, wait, func() (err error) {
			if _, err = l.conn.Write(slices.Concat([]byte{frameStart}, body, []byte{frameEnd, '\r'})); err == nil {
				a, err = awaitAck(l.in, id)
			}
			return err
		})
		if err == nil {
			l.kept, l.answered = l.answered, true
			return a
		}
		if errors.Is(err, os.ErrDeadlineExceeded) {
			l.close()
			return unanswered(fmt.Sprintf("no acknowledgement of the message within %v", wait))
		}
		l.lost()
		// Some listeners hang up after each message, which is no failure.
		if !reused || ctx.Err() != nil {
			return unanswered("no acknowledgement: " + err.Error())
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
		l.kept = l.kept || l.answered && ctx.Err() == nil
		return nil
	}
	l.lost()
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

// lost closes a connection that has failed.
func (l *mllpLink) lost() {
	if l.kept {
		l.disconnected()
	}
	l.close()
}

func (l *mllpLink) close() {
	l.answered, l.kept = false, false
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
func awaitAck(in *bufio.Reader, id string) (delivery.Answer, error) {
	var frame []byte
	for range maxAckBytes {
		switch b, err := in.ReadByte(); {
		case err != nil:
			return delivery.Answer{}, err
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
			// equally mean an earlier one, so this is never taken for a receipt.
			if of == "" && a.Verdict != delivery.Accepted {
				a.Verdict = delivery.Refused
				return a, nil
			}
			frame = nil
		}
	}
	return delivery.Answer{}, errTooLong
}

// parseAck reads an acknowledgement of any HL7 v2 version, in either mode, and
// returns the id of the message that it answers.
func parseAck(frame []byte) (a delivery.Answer, of string, err error) {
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
			if old := strings.Split(f[1], component); number == "" && len(old) > 3 { // up to version 2.4
				number, _, _ = strings.Cut(old[3], "&")
			}
			if len(number) == 3 { // a longer number might be a patient's
				cause, _ = strconv.Atoi(number)
			}
		}
	}
	a, known := delivery.JudgeHL7(code, cause)
	if !known {
		return a, "", errNotAck
	}
	a.Reply = frame
	return a, of, nil
}
