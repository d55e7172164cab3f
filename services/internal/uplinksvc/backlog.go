package uplinksvc

import (
	"context"
	"time"

	"github.com/nats-io/nats.go"

	"plethora/contracts"
	"plethora/internal/packet"
	"plethora/internal/topology"
	"plethora/services/internal/broker"
	"plethora/services/internal/bus"
)

// readAhead is how many messages of one stream are fetched before they are needed.
const readAhead = 256

// backlog copies the streams aboard into the hospital's, each in its order. A message
// is passed only once the hospital has stored it, and the record drops the repeats.
type backlog struct {
	link *link
	// streams are in the order of their importance.
	streams []*stream
	// flight has the parts that have been sent, oldest first.
	flight []*part
	sent   time.Time
	// shrinking is the size of the last packet for each byte of its messages.
	shrinking float64
}

type stream struct {
	kind    contracts.Kind
	reader  *bus.Reader
	fetched chan *bus.Stored
	// held are the messages that the hospital has not confirmed. The first `sent` are in flight.
	held []*bus.Stored
	sent int
}

// part is the messages that are sent together.
type part struct {
	messages []packet.Message
	// counts says how many of each stream's messages it stands for.
	counts []int
	bytes  int
	// unanswered counts the hospital's answers that are still due.
	unanswered int
}

func newBacklog(conn *bus.Conn, k *link, onLoss func()) *backlog {
	b := &backlog{link: k, shrinking: 1}
	for _, kind := range []contracts.Kind{contracts.Events, contracts.Readings, contracts.Frames} {
		s := &stream{kind: kind, reader: conn.NewReader(kind, topology.Uplink), fetched: make(chan *bus.Stored, readAhead)}
		s.reader.OnLoss = onLoss
		b.streams = append(b.streams, s)
	}
	return b
}

func (s *stream) read(ctx context.Context) error {
	s.reader.Read(ctx, readAhead, func(msg *bus.Stored) {
		if s.kind == contracts.Readings { // the record takes its waveform from the frames
			m, _ := contracts.Decode[contracts.Reading](msg.Data)
			msg.Data = numbersAlone(m)
		}
		select {
		case s.fetched <- msg: // which waits while out of coverage
		case <-ctx.Done():
		}
	})
	return nil
}

// age is that of the oldest message that waits.
func (b *backlog) age() (oldest time.Duration) {
	for _, s := range b.streams {
		if len(s.held) > 0 {
			oldest = max(oldest, time.Since(s.held[0].Time))
		}
	}
	return oldest
}

func (b *backlog) send() {
	for _, s := range b.streams {
		for len(s.held)-s.sent < readAhead && len(s.fetched) > 0 {
			s.held = append(s.held, <-s.fetched)
		}
	}
	k := b.link
	if !k.connected || !k.usable(k.lanes[backlogLane]) || k.queueing() > noPlethAbove || !k.pace.hasRoom(time.Now()) {
		return
	}
	// What is stored as it happens goes in few packets too.
	p, full := b.nextPart()
	if !full && (p == nil || time.Since(b.sent) < 2*k.gather()) {
		return
	}
	for i, s := range b.streams {
		s.sent += p.counts[i]
	}
	b.flight, b.sent = append(b.flight, p), time.Now()
	b.sendPart(p)
}

// nextPart returns nil if nothing waits. full says that more does than fits.
func (b *backlog) nextPart() (p *part, full bool) {
	room, bytes := int(float64(b.link.pace.partBytes())/b.shrinking), 0
	for i, s := range b.streams {
		for _, msg := range s.held[s.sent:] {
			if p == nil {
				p = &part{counts: make([]int, len(b.streams))}
			} else if bytes+len(msg.Data) > room || len(p.messages) == packet.MaxMessages {
				return p, true
			}
			p.counts[i]++
			if len(msg.Data) > 0 {
				p.messages, bytes = append(p.messages, packet.Message{Kind: s.kind, Data: msg.Data}), bytes+len(msg.Data)
			}
		}
		if len(s.held)-s.sent >= readAhead {
			return p, true // a less important stream must not go first
		}
	}
	return p, false
}

func (b *backlog) sendPart(p *part) {
	k, l := b.link, b.link.lanes[backlogLane]
	alone, plain := k.pace.inFlight == 0, k.gateway == ""
	answered := func(stored bool) { b.takeAnswer(p, stored, alone, plain) }
	for _, m := range p.messages {
		p.bytes += len(m.Data)
	}
	switch {
	case len(p.messages) == 0:
		b.passConfirmed()
		return
	case plain:
		p.unanswered, b.shrinking = len(p.messages), 1
		for _, m := range p.messages {
			msg := &nats.Msg{Subject: broker.BacklogSubject(m.Kind, contracts.Token(k.unit)), Data: m.Data, Header: nats.Header{broker.LateHeader: {"1"}}}
			l.ask(msg, func(answer []byte) { answered(bus.IsStored(answer)) })
		}
	default:
		packed := l.sendPacket(k.gateway, packet.Packet{Session: k.session, Messages: p.messages}, answered)
		// Frames shrink less than readings, and may come next.
		p.unanswered, p.bytes, b.shrinking = 1, packed, max(float64(packed)/float64(p.bytes), 1.0/8)
	}
	k.pace.sent(time.Now(), p.bytes)
}

func (b *backlog) takeAnswer(p *part, stored, alone, plain bool) {
	k := b.link
	switch {
	case p.unanswered <= 0: // it was given up
	case !stored:
		b.startAgain()
	case p.unanswered > 1:
		p.unanswered--
	default:
		p.unanswered = 0
		trip, queueing := k.lanes[backlogLane].lastTrip, k.queueing()
		k.pace.measure(time.Now(), trip, alone)
		if plain { // nobody answers live data, so the backlog's own delay has to tell
			queueing = trip - k.pace.base
		}
		k.pace.confirmed(p.bytes, trip, queueing)
		b.passConfirmed()
	}
}

// passConfirmed lets go of the parts that the hospital has, up to the first that it lacks.
func (b *backlog) passConfirmed() {
	for ; len(b.flight) > 0 && b.flight[0].unanswered == 0; b.flight = b.flight[1:] {
		for i, s := range b.streams {
			if count := b.flight[0].counts[i]; count > 0 {
				s.reader.Acknowledge(s.held[count-1])
				s.held, s.sent = s.held[count:], s.sent-count
			}
		}
	}
}

// startAgain gives up all that is in flight, to send it again after a pause.
func (b *backlog) startAgain() {
	for _, p := range b.flight {
		p.unanswered = 0
	}
	for _, s := range b.streams {
		s.sent = 0
	}
	b.flight = nil
	b.link.pace.failed(time.Now())
}
