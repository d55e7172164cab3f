package uplinksvc

import (
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/nats-io/nats.go"

	"plethora/internal/packet"
	"plethora/services/internal/broker"
)

// giveUpAfter is how long the hospital may take to answer. TCP loses nothing while
// a lane is up, so this is only for a server there that has failed.
const giveUpAfter = 20 * time.Second

// lane is one connection to the hospital, and the questions that await an answer on
// it. A packet that is lost on one lane holds up nothing on another.
type lane struct {
	*leaf
	inbox  string
	packer packet.Packer
	// resets counts how often the packer has started anew.
	resets       int
	asked        uint16
	open, unsent []question
	// lastTrip is the round trip of the last answer, which came at answered.
	lastTrip time.Duration
	answered time.Time
}

type question struct {
	id   string
	sent time.Time
	// then is given the answer, or nil if there will be none.
	then func(answer []byte)
}

// ask sends a message, and does not wait. Only [lane.take] and [lane.expire] call then.
func (l *lane) ask(msg *nats.Msg, then func(answer []byte)) {
	l.asked++
	q := question{strconv.FormatUint(uint64(l.asked), 36), time.Now(), then}
	msg.Reply = l.inbox + q.id
	if l.publish(msg) {
		l.open = append(l.open, q)
	} else {
		l.unsent = append(l.unsent, q)
	}
}

// sendPacket returns the packet's size.
func (l *lane) sendPacket(subject string, p packet.Packet, then func(taken bool)) int {
	data, resets := l.packer.Pack(p), l.resets
	l.ask(&nats.Msg{Subject: subject, Data: data}, func(answer []byte) {
		taken := string(answer) == broker.Taken
		if !taken && resets == l.resets {
			l.reset()
		}
		then(taken)
	})
	return len(data)
}

func (l *lane) reset() {
	l.packer.Reset()
	l.resets++
}

func (l *lane) take(answer *nats.Msg) {
	id := strings.TrimPrefix(answer.Subject, l.inbox)
	at := slices.IndexFunc(l.open, func(q question) bool { return q.id == id })
	if at < 0 {
		return
	}
	q := l.open[at]
	l.open = slices.Delete(l.open, at, at+1)
	l.lastTrip, l.answered = time.Since(q.sent), time.Now()
	q.then(answer.Data)
}

// expire gives up the questions that have waited so long, or never left.
func (l *lane) expire(after time.Duration) {
	for _, q := range l.unsent {
		q.then(nil)
	}
	l.unsent = nil
	for len(l.open) > 0 && time.Since(l.open[0].sent) >= after {
		q := l.open[0]
		l.open = l.open[1:]
		q.then(nil)
	}
}

// roundTrip is how long an answer takes at present, or 0 if the lane is not in use.
func (l *lane) roundTrip() (trip time.Duration) {
	if time.Since(l.answered) < 2*longestGather {
		trip = l.lastTrip
	}
	if len(l.open) > 0 {
		trip = max(trip, time.Since(l.open[0].sent))
	}
	return trip
}
