package bus_test

import (
	"slices"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/nats-io/nats.go"

	"plethora/contracts"
	"plethora/internal/topology"
	"plethora/services/internal/broker"
	"plethora/services/internal/bus"
	"plethora/services/internal/rig"
)

func leased() bool { return true }

func startBus(t *testing.T) (*rig.Rig, *rig.Peer) {
	t.Parallel()
	r := rig.New(t, rig.SimulatedUnit("ward"))
	r.Serve("bus")
	return r, r.Peer(contracts.Events)
}

func event(id string) contracts.Event { return contracts.Event{ID: id, Type: contracts.Restarted} }

// ids collects the ids of the events that it is handed.
type ids []string

func (all *ids) add(m contracts.Message[contracts.Event]) {
	for _, e := range m.Items {
		*all = append(*all, e.ID)
	}
}

func TestNothingLiveActsOnALateMessage(t *testing.T) {
	r, peer := startBus(t)
	conn := r.Conn(topology.Station, leased)
	opened, err := bus.Subscribe[contracts.Event](conn.Conn, "ward")
	r.Must(err)
	unopened, err := bus.Subscribe[contracts.Event](conn.Conn, "ward")
	r.Must(err)
	conn.Flush()
	_, err = peer.JetStream.PublishMsg(t.Context(), &nats.Msg{
		Subject: contracts.Events.Subject("ward"), Data: rig.Encode(peer, "ward", 0, event("late")), Header: nats.Header{"Plethora-Late": {"1"}},
	})
	r.Must(err)
	rig.Store(peer, "ward", event("live"))
	r.Await("a message", func() bool { return len(opened.C) > 0 && len(unopened.C) > 0 })

	var heard, replayed ids
	opened.Drain(heard.add)
	r.Must(bus.Replay(t.Context(), conn.Conn, "ward", replayed.add))
	if !slices.Equal(heard, ids{"live"}) || !slices.Equal(replayed, ids{"live"}) {
		t.Errorf("heard %v, and replayed %v", heard, replayed)
	}
	first := make(chan *nats.Msg, 2)
	go unopened.EachEncoded(t.Context(), func(msg *nats.Msg) { first <- msg })
	if msg := <-first; len(msg.Header) > 0 {
		t.Errorf("a reader of encoded messages got one with %v", msg.Header)
	}
}

func TestAFullQueueCountsWhatItDropsAndKeepsTheNewest(t *testing.T) {
	r, peer := startBus(t)
	conn := r.Conn(topology.Station, leased)
	inbox, err := bus.Subscribe[contracts.Event](conn.Conn, "ward")
	r.Must(err)
	conn.Flush()
	publish := func(id string, header nats.Header) {
		r.Must(peer.Conn.PublishMsg(&nats.Msg{Subject: contracts.Events.Subject("ward"), Data: rig.Encode(peer, "ward", 0, event(id)), Header: header}))
	}
	var want, heard ids
	for i := range cap(inbox.C) + 3 {
		publish("late", nats.Header{broker.LateHeader: {"1"}})
		want = append(want, strconv.Itoa(i))
		publish(want[i], nil)
	}
	r.Await("three to be counted", func() bool {
		return strings.Contains(conn.Metrics(), `plethora_messages_lost_total{cause="queue_full",service="station"} 3`+"\n")
	})
	r.Await("the last message", func() bool {
		inbox.Drain(heard.add)
		return slices.Contains(heard, want[len(want)-1])
	})
	if !slices.Equal(heard, want[3:]) {
		t.Errorf("heard %v", heard)
	}
}

func TestWithoutItsLeaseAnInstanceSendsOnlyToTheRecord(t *testing.T) {
	r, peer := startBus(t)
	var valid atomic.Bool
	conn := r.Conn(topology.Alarms, valid.Load)
	events, statuses := rig.Overhear[contracts.Event](r, peer.Conn), rig.Overhear[contracts.Status](r, peer.Conn)
	send := func(id string) {
		bus.Send(conn.Conn, contracts.Message[contracts.Event]{Header: conn.Header("ward"), Items: []contracts.Event{event(id)}})
		bus.Send(conn.Conn, contracts.Message[contracts.Status]{Header: conn.Header("ward"), Items: []contracts.Status{{Stay: id}}})
	}
	send("without")
	r.Await("the event to be stored", func() bool {
		_, stored := bus.LastStored[contracts.Event](t.Context(), conn.Conn, "ward")
		return stored
	})
	valid.Store(true)
	send("with")
	r.Await("both kinds", func() bool { return len(events()) > 0 && len(statuses()) > 0 })
	if event, status := events()[0].Items[0].ID, statuses()[0].Items[0].Stay; event != "with" || status != "with" {
		t.Errorf("the first live event was sent %s the lease, and the first status %s", event, status)
	}
}

func TestAgesAreRightWhateverTheSendersClockSays(t *testing.T) {
	r, peer := startBus(t)
	conn := r.Conn(topology.Station, leased)
	old := peer.Header("ward", 10*time.Minute)
	r.Await("the peer's clock", func() bool { return conn.Age(&old) != bus.UnknownAge })
	old.Spent = []int64{(4 * time.Minute).Microseconds()}
	waited, _ := conn.Waited(&old)
	if age := conn.Age(&old); age.Round(2*time.Minute) != 10*time.Minute || waited.Round(2*time.Minute) != 6*time.Minute {
		t.Errorf("the age is %v, of which it waited %v here", age, waited)
	}
	for what, header := range map[string]contracts.Header{
		"from the future":         peer.Header("ward", -10*time.Minute),
		"of a process that ended": {Clock: "home.gone", Captured: conn.Clock.Now()},
		"without a clock":         {Captured: conn.Clock.Now()},
	} {
		if age := conn.Age(&header); age != bus.UnknownAge {
			t.Errorf("a message %s is %v old", what, age)
		}
	}
}

func TestAReplayLeavesOutAProcessThatHasEnded(t *testing.T) {
	r, living := startBus(t)
	ended := r.Peer()
	rig.Store(ended, "ward", event("ended"))
	ended.Conn.Close()
	rig.Store(living, "ward", event("living"))
	rig.Store(living, "icu", event("elsewhere"))

	conn := r.Conn(topology.Station, leased)
	var replayed ids
	r.Must(bus.Replay(t.Context(), conn.Conn, "ward", replayed.add))
	if !slices.Equal(replayed, ids{"living"}) {
		t.Errorf("replayed %v", replayed)
	}
}

func TestAMessageTooLargeForTheBusGoesInParts(t *testing.T) {
	r, peer := startBus(t)
	conn, parts := r.Conn(topology.Alarms, leased), rig.Overhear[contracts.Event](r, peer.Conn)
	m := contracts.Message[contracts.Event]{Header: conn.Header("ward")}
	want := ids{"a", "b", "c", "d", "e"}
	for _, id := range want {
		m.Items = append(m.Items, contracts.Event{ID: id, Type: contracts.Restarted, Why: strings.Repeat("x", contracts.MaxMessageBytes/3)})
	}
	bus.Send(conn.Conn, m)
	r.Await("every part, in order", func() bool {
		var got ids
		for _, part := range parts() {
			got.add(part)
		}
		return slices.Equal(got, want)
	})
}

func TestAMessageMaySpeakOnlyForTheUnitOfItsSubject(t *testing.T) {
	r, peer := startBus(t)
	conn, data := r.Conn(topology.Station, leased), rig.Encode(peer, "icu", 0, event("a"))
	_, own := bus.Decode[contracts.Event](conn.Conn, contracts.Events.Subject("icu"), data)
	_, forged := bus.Decode[contracts.Event](conn.Conn, contracts.Events.Subject("ward"), data)
	if !own || forged {
		t.Errorf("taken on its own subject: %t; on another's: %t", own, forged)
	}
}

func TestWhatTheBusRefusesToStoreIsSentAgain(t *testing.T) {
	r, peer := startBus(t)
	conn := r.Conn(topology.Alarms, leased)
	limit := func(bytes int32) {
		stream := broker.Stream(conn.Current.Get().Bus, contracts.Events)
		stream.MaxMsgSize = bytes
		_, err := peer.JetStream.UpdateStream(t.Context(), stream)
		r.Must(err)
	}
	limit(1)
	bus.Send(conn.Conn, contracts.Message[contracts.Event]{Header: conn.Header("ward"), Items: []contracts.Event{event("a")}})
	r.Await("the refusal", func() bool { return strings.Contains(r.Logs.String(), "the bus refused to store a message") })
	limit(-1)
	r.Await("the event to be stored", func() bool {
		_, stored := bus.LastStored[contracts.Event](t.Context(), conn.Conn, "ward")
		return stored
	})
}
