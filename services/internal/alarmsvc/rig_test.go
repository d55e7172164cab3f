package alarmsvc_test

import (
	"crypto/rand"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"plethora/contracts"
	"plethora/services"
	"plethora/services/internal/rig"
)

// alarmRig is a real bus with a test in the place of every service but alarms and the recorder.
type alarmRig struct {
	*rig.Rig
	bus          *server.Server
	store        string
	peer         *rig.Peer
	stopRecorder func()

	mu       sync.Mutex
	statuses map[string]contracts.Status // by unit/bed
	events   []contracts.Event
	second   int64
}

func newAlarmRig(t *testing.T) *alarmRig {
	ward, icu := rig.SimulatedUnit("ward"), rig.SimulatedUnit("icu")
	ward.Beds[0].Patient, icu.Beds[0].Name = contracts.Patient{Family: "Okafor"}, "2"
	r := &alarmRig{Rig: rig.New(t, ward, icu), store: t.TempDir(), statuses: map[string]contracts.Status{}}
	r.bus = r.OutsideBus(r.store)
	r.peer = r.Peer()
	for subject, handle := range map[string]nats.MsgHandler{contracts.Statuses.Subjects(): r.hearStatus, contracts.Events.Subjects(): r.hearEvents} {
		_, err := r.peer.Conn.Subscribe(subject, handle)
		r.Must(err)
	}
	r.Must(r.peer.Conn.Flush())
	r.stopRecorder = r.Serve("recorder")
	return r
}

func (r *alarmRig) hearStatus(msg *nats.Msg) {
	m, _ := contracts.Decode[contracts.Status](msg.Data)
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, s := range m.Items {
		r.statuses[m.Unit+"/"+s.Bed] = s
	}
}

func (r *alarmRig) hearEvents(msg *nats.Msg) {
	m, _ := contracts.Decode[contracts.Event](msg.Data)
	r.mu.Lock()
	defer r.mu.Unlock()
	r.events = append(r.events, m.Items...)
}

// serve runs an instance of the alarm service.
func (r *alarmRig) serve(units ...string) (stop func()) {
	return r.Start(services.Options{Service: "alarms", Units: units})
}

// await waits for a status, and meanwhile keeps doing what should bring it about.
func (r *alarmRig) await(place, what string, holds func(contracts.Status) bool, meanwhile ...func(contracts.Status)) (s contracts.Status) {
	r.Helper()
	r.Await(what+" at "+place, func() bool {
		var heard bool
		r.mu.Lock()
		s, heard = r.statuses[place]
		r.mu.Unlock()
		if !heard || holds(s) {
			return heard
		}
		for _, do := range meanwhile {
			do(s)
		}
		return false
	})
	return s
}

func (r *alarmRig) awaitEvent(what string, holds func(contracts.Event) bool) {
	r.Helper()
	r.Await(what, func() bool {
		r.mu.Lock()
		defer r.mu.Unlock()
		return slices.ContainsFunc(r.events, holds)
	})
}

func alarming(c contracts.Condition) func(contracts.Status) bool {
	return func(s contracts.Status) bool {
		return slices.ContainsFunc(s.Alarms, func(a contracts.Alarm) bool { return a.Condition == c })
	}
}

// reading sends the ward's bed one more second of an SpO2.
func (r *alarmRig) reading(spo2 float64, age time.Duration) func(contracts.Status) {
	return func(s contracts.Status) {
		r.second++
		r.Must(r.peer.Conn.Publish(contracts.Readings.Subject("ward"), rig.Encode(r.peer, "ward", age, contracts.Reading{
			Stamp: contracts.Stamp{Bed: s.Bed, Stay: s.Stay, Index: r.second, Count: 1, Rate: 1},
			Vitals: []contracts.Vitals{{
				Second: r.second, SpO2: contracts.Measure{Value: spo2, Quality: contracts.Good}, Pulse: contracts.Measure{Value: 72, Quality: contracts.Good},
			}},
		})))
	}
}

// ask repeats a command, which is harmless, until it is not merely unavailable.
func (r *alarmRig) ask(c contracts.Command) (reply contracts.Reply) {
	r.Helper()
	c.ID, c.By, c.Bed = rand.Text(), "nurse", "1"
	r.Await("an answer to "+string(c.Action), func() bool {
		var ok bool
		reply, ok = r.askOnce(c, 0)
		return ok && (reply.Refusal == nil || reply.Refusal.Code != contracts.Unavailable)
	})
	return reply
}

func (r *alarmRig) askOnce(c contracts.Command, age time.Duration) (contracts.Reply, bool) {
	answer, err := r.peer.Conn.Request(contracts.Commands.Subject("ward"), rig.Encode(r.peer, "ward", age, c), 5*time.Second)
	if err != nil {
		return contracts.Reply{}, false
	}
	m, err := contracts.Decode[contracts.Reply](answer.Data)
	r.Must(err)
	return m.Items[0], true
}

func (r *alarmRig) setLow(limit string) {
	r.Helper()
	if reply := r.ask(contracts.Command{Action: contracts.Configure, Set: map[string]string{"spo2_low": limit}}); reply.Refusal != nil {
		r.Fatal(reply.Refusal)
	}
}

// awaitSaved returns the ward's stored state once it has this low limit.
func (r *alarmRig) awaitSaved(limit string) (kv jetstream.KeyValue, state []byte) {
	r.Helper()
	r.Await("a saved limit of "+limit, func() bool {
		var err error
		if kv, err = r.peer.JetStream.KeyValue(r.Context(), "PLETHORA_ALARMS"); err != nil {
			return false
		}
		entry, err := kv.Get(r.Context(), "state.ward")
		if err == nil {
			state = entry.Value()
		}
		return strings.Contains(string(state), `"spo2_low":`+limit)
	})
	return kv, state
}

func lowLimit(limit int) func(contracts.Status) bool {
	return func(s contracts.Status) bool { return s.Settings.SpO2Low == limit }
}
