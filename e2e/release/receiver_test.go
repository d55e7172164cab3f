package release

import (
	"bufio"
	"fmt"
	"net"
	"slices"
	"strings"
	"sync"
	"testing"
)

// receiver is a hospital's HL7 listener.
type receiver struct {
	address  string
	mu       sync.Mutex
	messages []string
}

// listenForHL7 starts a receiver. One that is not accepting hangs up on every message.
func listenForHL7(t *testing.T, accepting bool) *receiver {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	t.Cleanup(func() { listener.Close() })
	r := &receiver{address: listener.Addr().String()}
	go func() {
		for {
			conn, err := listener.Accept()
			if err != nil {
				return
			}
			go r.serve(conn, accepting)
		}
	}()
	return r
}

func (r *receiver) serve(conn net.Conn, accepting bool) {
	defer conn.Close()
	for frames := bufio.NewReader(conn); ; {
		frame, err := frames.ReadString('\x1c')
		if err != nil || !accepting {
			return
		}
		message := strings.Trim(frame, "\r\x0b\x1c")
		r.mu.Lock()
		r.messages = append(r.messages, message)
		r.mu.Unlock()
		fmt.Fprintf(conn, "\x0bMSH|^~\\&|||||||ACK|1|P|2.6\rMSA|AA|%s\r\x1c\r", field(message, "MSH", 9))
	}
}

// field returns what follows the nth bar of a message's first segment of a name.
func field(message, segment string, n int) string {
	for line := range strings.SplitSeq(message, "\r") {
		if fields := strings.Split(line, "|"); fields[0] == segment && n < len(fields) {
			return fields[n]
		}
	}
	return ""
}

// with returns the messages that hold every one of some texts.
func (r *receiver) with(texts ...string) []string {
	r.mu.Lock()
	defer r.mu.Unlock()
	return slices.DeleteFunc(slices.Clone(r.messages), func(message string) bool {
		return slices.ContainsFunc(texts, func(text string) bool { return !strings.Contains(message, text) })
	})
}

func (r *receiver) await(t *testing.T, texts ...string) {
	t.Helper()
	await(t, fmt.Sprintf("an HL7 message with %q", texts), func() error {
		if len(r.with(texts...)) == 0 {
			return fmt.Errorf("it is not among the %d that came", len(r.with()))
		}
		return nil
	})
}
