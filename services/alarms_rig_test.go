package services_test

import (
	"context"
	"crypto/rand"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"plethora/acquisition"
	"plethora/acquisition/simulator"
	"plethora/contracts"
	"plethora/internal/testenv"
	"plethora/services"
)

// alarmRig is a real bus with a test in the place of every service but alarms.
type alarmRig struct {
	*testing.T
	bus    *server.Server
	store  string
	conn   *nats.Conn
	js     jetstream.JetStream
	config services.Config

	mu       sync.Mutex
	statuses map[string]contracts.Status // by unit/bed
	events   []contracts.Event
	second   int64
}

const alarmPatience = 40 * time.Second

func (r *alarmRig) check(err error) {
	r.Helper()
	if err != nil {
		r.Fatal(err)
	}
}

func newAlarmRig(t *testing.T) *alarmRig {
	r := &alarmRig{T: t, store: t.TempDir(), statuses: map[string]contracts.Status{}}
	var err error
	r.bus, err = server.NewServer(&server.Options{Host: "127.0.0.1", Port: server.RANDOM_PORT, JetStream: true, StoreDir: r.store, NoSigs: true})
	r.check(err)
	r.bus.Start()
	t.Cleanup(func() {
		r.bus.Shutdown()
		r.bus.WaitForShutdown()
	})
	testenv.Eventually(t, alarmPatience, "the bus", func() bool { return r.bus.ReadyForConnections(time.Second) })
	r.conn, err = nats.Connect(r.bus.ClientURL())
	r.check(err)
	t.Cleanup(r.conn.Close)
	r.js, err = jetstream.New(r.conn)
	r.check(err)

	source := &acquisition.Spec{Simulator: &simulator.Config{}}
	r.config = services.Config{Data: t.TempDir(), Bus: services.Bus{URL: r.bus.ClientURL(), StorageMB: 16}, Units: []services.Unit{
		{Name: "ward", Beds: []services.Bed{{Name: "1", Source: source, Patient: contracts.Patient{Family: "Okafor"}}}},
		{Name: "icu", Beds: []services.Bed{{Name: "2", Source: source}}},
	}}
	for subject, handle := range map[string]nats.MsgHandler{
		contracts.ClockSubject("test.clock"): func(m *nats.Msg) { _ = m.Respond(strconv.AppendInt(nil, time.Now().UnixMicro(), 10)) },
		contracts.Statuses.Subjects():        r.hearStatus,
		contracts.Events.Subjects():          r.hearEvents,
	} {
		_, err := r.conn.Subscribe(subject, handle)
		r.check(err)
	}
	r.check(r.conn.Flush())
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
	ctx, cancel := context.WithCancel(context.Background())
	var running sync.WaitGroup
	running.Go(func() {
		if err := services.Run(ctx, services.Options{Config: r.config, Service: "alarms", Units: units}); err != nil {
			r.Error(err)
		}
	})
	stop = func() {
		cancel()
		running.Wait()
	}
	r.Cleanup(stop)
	return stop
}

// await waits for a status, and meanwhile keeps doing what should bring it about.
func (r *alarmRig) await(place, what string, holds func(contracts.Status) bool, meanwhile ...func(contracts.Status)) (s contracts.Status) {
	r.Helper()
	testenv.Eventually(r, alarmPatience, what+" at "+place, func() bool {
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
	testenv.Eventually(r, alarmPatience, what, func() bool {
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

func alarmMessage[T contracts.Item](r *alarmRig, unit string, age time.Duration, item T) []byte {
	header := contracts.Header{Unit: unit, Clock: "test.clock", Captured: contracts.TimeOf(time.Now().Add(-age))}
	data, err := contracts.Encode(contracts.Message[T]{Header: header, Items: []T{item}})
	r.check(err)
	return data
}

// reading sends the ward's bed one more second of an SpO2.
func (r *alarmRig) reading(spo2 float64, age time.Duration) func(contracts.Status) {
	return func(s contracts.Status) {
		r.second++
		r.check(r.conn.Publish(contracts.Readings.Subject("ward"), alarmMessage(r, "ward", age, contracts.Reading{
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
	testenv.Eventually(r, alarmPatience, "an answer to "+string(c.Action), func() bool {
		var ok bool
		reply, ok = r.askOnce(c, 0)
		return ok && (reply.Refusal == nil || reply.Refusal.Code != contracts.Unavailable)
	})
	return reply
}

func (r *alarmRig) askOnce(c contracts.Command, age time.Duration) (contracts.Reply, bool) {
	answer, err := r.conn.Request(contracts.Commands.Subject("ward"), alarmMessage(r, "ward", age, c), 5*time.Second)
	if err != nil {
		return contracts.Reply{}, false
	}
	m, err := contracts.Decode[contracts.Reply](answer.Data)
	r.check(err)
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
	testenv.Eventually(r, alarmPatience, "a saved limit of "+limit, func() bool {
		var err error
		if kv, err = r.js.KeyValue(r.Context(), "PLETHORA_ALARMS"); err != nil {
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
