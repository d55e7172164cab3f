package uplinksvc

import (
	"bufio"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
)

// This is as much of NATS's leaf node protocol as an ambulance needs.

const (
	ping, pong = "PING\r\n", "PONG\r\n"
	maxLine    = 16 << 10
)

// operation is one thing that the hospital's server says.
type operation struct {
	verb string
	// text is the rest of its line.
	text string
	// listener is that of LS+ and LS-, and msg that of LMSG and HMSG.
	listener listener
	msg      *nats.Msg
}

// listener is a subscription at the hospital.
type listener struct{ subject, queue string }

func readLine(reader *bufio.Reader) (string, error) {
	line, err := reader.ReadSlice('\n')
	return strings.TrimSpace(string(line)), err
}

func readOperation(reader *bufio.Reader) (op operation, err error) {
	line, err := readLine(reader)
	if err != nil {
		return op, err
	}
	op.verb, op.text, _ = strings.Cut(line, " ")
	switch words := strings.Fields(op.text); op.verb {
	case "LS+", "LS-": // SUBJECT [QUEUE [WEIGHT]]
		if len(words) == 0 {
			return op, malformed(line)
		}
		op.listener.subject = words[0]
		if len(words) > 1 {
			op.listener.queue = words[1]
		}
	case "LMSG": // SUBJECT [REPLY] BYTES
		op.msg, err = readMessage(reader, words, 1)
	case "HMSG": // SUBJECT [REPLY] HEADER-BYTES BYTES
		op.msg, err = readMessage(reader, words, 2)
	}
	return op, err
}

// readMessage reads what follows a line that ends with so many sizes. Headers are skipped.
func readMessage(reader *bufio.Reader, words []string, sizes int) (*nats.Msg, error) {
	names := len(words) - sizes
	if names < 1 || names > 2 { // there are more only for a queue, and a leaf here joins none
		return nil, malformed(words)
	}
	size, err := strconv.Atoi(words[len(words)-1])
	header := 0
	if err == nil && sizes == 2 {
		header, err = strconv.Atoi(words[names])
	}
	if err != nil || header < 0 || header > size || size > server.MAX_PAYLOAD_SIZE {
		return nil, malformed(words)
	}
	data := make([]byte, size+len("\r\n"))
	if _, err := io.ReadFull(reader, data); err != nil {
		return nil, err
	}
	msg := &nats.Msg{Subject: words[0], Data: data[header:size]}
	if names == 2 {
		msg.Reply = words[1]
	}
	return msg, nil
}

func malformed(line any) error {
	return fmt.Errorf("cannot read what the hospital's bus says: %.80q", line)
}

// encodeMessage names the queues among the listeners, which get a message from a leaf only then.
func encodeMessage(msg *nats.Msg, listeners []listener) []byte {
	var queues []string
	for _, who := range listeners {
		if who.queue != "" && !slices.Contains(queues, who.queue) {
			queues = append(queues, who.queue)
		}
	}
	words := []string{msg.Subject}
	switch {
	case msg.Reply != "" && queues != nil:
		words = append(words, "+", msg.Reply)
	case msg.Reply != "":
		words = append(words, msg.Reply)
	case queues != nil:
		words = append(words, "|")
	}
	address := strings.Join(append(words, queues...), " ")
	if len(msg.Header) == 0 {
		return fmt.Appendf(nil, "LMSG %s %d\r\n%s\r\n", address, len(msg.Data), msg.Data)
	}
	header := "NATS/1.0\r\n"
	for key := range msg.Header {
		header += key + ": " + msg.Header.Get(key) + "\r\n"
	}
	header += "\r\n"
	return fmt.Appendf(nil, "HMSG %s %d %d\r\n%s%s\r\n", address, len(header), len(header)+len(msg.Data), header, msg.Data)
}
