package uplinksvc

import (
	"errors"
	"slices"
	"time"

	"github.com/nats-io/nats.go"

	"plethora/contracts"
	"plethora/internal/packet"
	"plethora/services/internal/bus"
)

const (
	// longestGather is the time between two packets on a slow link: that between two numbers.
	longestGather = time.Second
	// copyAfter is how long a packet may go unanswered before its alarms and numbers
	// are sent on the other lane too. TCP takes more than a round trip to repair a loss.
	copyAfter = 200 * time.Millisecond
	// noCopiesAfter is how long both lanes may be slow before that is put down to a full link, and not to losses.
	noCopiesAfter = 10 * time.Second
)

// The queueing at which each part of the live data gives way.
const (
	noPlethAbove   = 1200 * time.Millisecond // and no backlog
	noNumbersAbove = 5 * time.Second
	nothingAbove   = 8 * time.Second // what is sent then would come too late to be shown
)

// live sends what the hospital is to show now. What it leaves out reaches the
// record with the backlog.
type live struct {
	link     *link
	statuses *bus.Inbox[contracts.Status]
	readings *bus.Inbox[contracts.Reading]
	events   *bus.Inbox[contracts.Event]

	// The next packet's parts. A status is whole, so only the newest is kept.
	status   []byte
	happened []packet.Message
	measured []contracts.Message[contracts.Reading]
	// newNumbers says that the last thing added was a second's values.
	newNumbers bool

	number uint64
	// sent is when the last packet left, and clear when the link last had room for the pleth.
	sent, clear time.Time
	// copies are due on another lane, unless the first is answered before.
	copies []laterCopy
}

type laterCopy struct {
	lane   *lane
	packet packet.Packet
	due    time.Time
}

func newLive(conn *bus.Conn, k *link, unit string) (*live, error) {
	statuses, statusesErr := bus.Subscribe[contracts.Status](conn, unit)
	readings, readingsErr := bus.Subscribe[contracts.Reading](conn, unit)
	events, eventsErr := bus.Subscribe[contracts.Event](conn, unit)
	return &live{link: k, statuses: statuses, readings: readings, events: events}, errors.Join(statusesErr, readingsErr, eventsErr)
}

func (v *live) close() {
	v.statuses.Close()
	v.readings.Close()
	v.events.Close()
}

func (v *live) addStatus(data []byte) { v.status = data }

func (v *live) addReadings(msg *nats.Msg) {
	if m, ok := v.readings.Open(msg); ok {
		v.measured = joinReadings(v.measured, m)
		v.newNumbers = slices.ContainsFunc(m.Items, hasNumbers)
	}
}

// takeEvents is called once a step, so that events leave with the status that they led to.
func (v *live) takeEvents() {
	for range len(v.events.C) {
		v.happened = append(v.happened, packet.Message{Kind: contracts.Events, Data: (<-v.events.C).Data})
	}
	if len(v.happened) > 0 {
		for range len(v.statuses.C) {
			v.addStatus((<-v.statuses.C).Data)
		}
	}
}

func (v *live) send() {
	for len(v.copies) > 0 && time.Now().After(v.copies[0].due) {
		c := v.copies[0]
		v.copies = v.copies[1:]
		v.sendOn(c.lane, c.packet)
	}
	if v.due() {
		v.sendPacket()
		v.status, v.happened, v.measured, v.sent = nil, nil, nil, time.Now()
	}
	v.newNumbers = false
}

// due lets an event go at once. Other packets fall into step with the numbers, so that those do not wait.
func (v *live) due() bool {
	gather, since := v.link.gather(), time.Since(v.sent)
	return len(v.happened) > 0 || v.newNumbers && since >= gather*85/100 ||
		(v.status != nil || len(v.measured) > 0) && since >= gather*13/10
}

func (v *live) sendPacket() {
	lanes := v.usableLanes()
	if len(lanes) == 0 {
		return
	}
	if v.link.gateway == "" {
		for _, m := range v.messages(wholeReadings) {
			lanes[0].publish(&nats.Msg{Subject: m.Kind.Subject(v.link.unit), Data: m.Data})
		}
		return
	}
	v.number++
	p := packet.Packet{Session: v.link.session, Number: v.number}
	queueing := v.link.queueing()
	if queueing <= noPlethAbove {
		v.clear = time.Now()
	}
	first, second := wholeReadings, numbersAlone
	switch {
	case queueing > noNumbersAbove:
		first, second = noReadings, noReadings
	case queueing > noPlethAbove:
		first = numbersAlone
	}
	if len(lanes) > 1 && time.Since(v.clear) < noCopiesAfter {
		p.Messages = v.messages(second)
		v.copies = append(v.copies, laterCopy{lanes[1], p, time.Now().Add(copyAfter)})
	}
	p.Messages = v.messages(first)
	v.sendOn(lanes[0], p)
}

// usableLanes puts the first lane first, unless it is held up.
func (v *live) usableLanes() []*lane {
	base := v.link.pace.base
	lanes := slices.DeleteFunc(slices.Clone(v.link.liveLanes()), func(l *lane) bool { return !v.link.usable(l) || l.roundTrip() > base+nothingAbove })
	if len(lanes) > 1 && lanes[0].roundTrip() > max(lanes[1].roundTrip(), base)+noPlethAbove/2 {
		slices.Reverse(lanes)
	}
	return lanes
}

// messages lists the next packet's messages, with the readings as encode leaves them.
func (v *live) messages(encode func(contracts.Message[contracts.Reading]) []byte) (all []packet.Message) {
	if v.status != nil {
		all = append(all, packet.Message{Kind: contracts.Statuses, Data: v.status})
	}
	all = append(all, v.happened...)
	for _, m := range v.measured {
		if data := encode(m); data != nil {
			all = append(all, packet.Message{Kind: contracts.Readings, Data: data})
		}
	}
	return all
}

func (v *live) sendOn(l *lane, p packet.Packet) {
	if len(p.Messages) == 0 || !v.link.reachesGateway(l) {
		return
	}
	k, alone := v.link, v.link.pace.inFlight == 0
	l.sendPacket(k.gateway, p, func(taken bool) {
		if taken {
			k.pace.measure(time.Now(), l.lastTrip, alone)
			v.copies = slices.DeleteFunc(v.copies, func(c laterCopy) bool { return c.packet.Number <= p.Number })
		}
	})
}
