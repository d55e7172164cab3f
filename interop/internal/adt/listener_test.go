package adt

import (
	"bufio"
	"context"
	"io"
	"net"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"
)

func (h *hospital) listen() (dial func() net.Conn) {
	socket, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		h.Fatal(err)
	}
	var serving sync.WaitGroup
	serving.Go(func() { h.Serve(h.Context(), socket) })
	h.Cleanup(serving.Wait)
	return func() net.Conn {
		conn, err := net.Dial("tcp", socket.Addr().String())
		if err != nil {
			h.Fatal(err)
		}
		h.Cleanup(func() { conn.Close() })
		_ = conn.SetDeadline(time.Now().Add(time.Minute))
		return conn
	}
}

func framed(text string) string { return "\x0b" + text + "\x1c\r" }

// nextAnswer returns the code of the next answer and the id that it names, or "closed".
func nextAnswer(in *bufio.Reader) string {
	if awaitFrame(in) != nil {
		return "closed"
	}
	data, _, _ := readFrame(in)
	ack, _ := parse(data)
	return codeOf(data) + " " + ack.segments[0].field(2)
}

func TestOneConnectionOutlivesBadAndOversizedMessages(t *testing.T) {
	h := newHospital(t)
	conn := h.listen()()
	stream := "noise" + framed(h.message("A01", pid("P1", "Example"), pv1("4W^12^A", ""))) + "\n" +
		framed(h.message("A03", pid("P1", "Example"), pv1("", ""), "OBX|"+strings.Repeat("x", 3*maxMessageBytes))) +
		framed("garbage") + "\x0bMSH|given up" + framed(h.message("A01", pid("P2", "Example"), pv1("4W^99^A", "")))
	go func() {
		for _, part := range []string{stream[:20], stream[20:]} {
			_, _ = io.WriteString(conn, part) // a failure shows as a missing answer
		}
	}()
	in := bufio.NewReader(conn)
	for _, want := range []string{"AA m1", "AR 207 m2", "AR 100 ", "AA m3"} {
		if got := nextAnswer(in); got != want {
			t.Fatalf("the answer is %q, want %q", got, want)
		}
	}
	var log string
	for range len(h.warnings) {
		log += <-h.warnings
	}
	if h.where("P1") != "North1" || !strings.Contains(log, "not in interop.locations") || strings.Contains(log, "Example") || strings.Contains(log, "P2") {
		t.Errorf("the patient is %s, and the log has: %s", h.where("P1"), log)
	}
}

func TestConnectionsBeyondTheLimitAreClosed(t *testing.T) {
	h := newHospital(t)
	dial := h.listen()
	ask := func(conn net.Conn) string {
		_, _ = io.WriteString(conn, framed(h.message("A20"))) // a failure shows as a missing answer
		return nextAnswer(bufio.NewReader(conn))
	}
	for range maxConnections {
		if got := ask(dial()); !strings.HasPrefix(got, "AA") {
			t.Fatal(got)
		}
	}
	if got := ask(dial()); got != "closed" {
		t.Errorf("one more is answered %s", got)
	}
}

func TestASlowSenderIsLetGo(t *testing.T) {
	h := newHospital(t)
	for sent, limit := range map[string]time.Duration{
		"":                       firstMessageTime,
		"\x0bMSH|":               messageTime,
		framed(h.message("A20")): idleTime,
		framed("refused"):        firstMessageTime,
	} {
		synctest.Test(t, func(t *testing.T) {
			ours, theirs := net.Pipe()
			go func() {
				_, _ = io.WriteString(theirs, sent)
				_, _ = io.Copy(io.Discard, theirs)
			}()
			began := time.Now()
			_ = h.converse(context.Background(), ours) // only its time matters
			if took := time.Since(began); took != limit {
				t.Errorf("after %q the connection lasted %v, want %v", sent, took, limit)
			}
		})
	}
}
