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
	"plethora/alarms"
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
	t.Parallel()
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

func TestAlarmsContinueInAnotherInstance(t *testing.T) {
	r := newAlarmRig(t)
	stop := r.serve("ward")
	r.setLow("88")
	fall := r.await("ward/1", "a very low SpO2", alarming(contracts.SpO2VeryLow), r.reading(70, 0)).Alarms[0]
	r.ask(contracts.Command{Action: contracts.Pause})
	pauseEnds := time.Now().Add(2 * time.Minute)
	stop()

	restarted := time.Now()
	r.serve("ward")
	r.awaitEvent("the restart", func(e contracts.Event) bool { return e.Type == contracts.Restarted })
	s := r.ask(contracts.Command{Action: contracts.MoveProbe}).Status
	if s.Settings.SpO2Low != 88 || s.Alarms[0].ID != fall.ID || s.Alarms[0].Audible || s.PauseLeft == 0 || s.PauseLeft > pauseEnds.Sub(restarted).Seconds()-1 {
		t.Errorf("after the restart: %+v", s)
	}
	r.await("ward/1", "the alarm to latch", func(s contracts.Status) bool {
		return slices.ContainsFunc(s.Alarms, func(a contracts.Alarm) bool { return a.ID == fall.ID && a.Latched })
	}, r.reading(97, 0))

	stream, err := r.js.Stream(t.Context(), "PLETHORA_EVENTS")
	r.check(err)
	types, next := map[string]contracts.EventType{}, uint64(1)
	testenv.Eventually(t, alarmPatience, "the latching to be stored", func() (latched bool) {
		msg, err := stream.GetMsg(t.Context(), next)
		if err != nil {
			return false
		}
		next++
		m, _ := contracts.Decode[contracts.Event](msg.Data)
		for _, e := range m.Items {
			if known, seen := types[e.ID]; seen && known != e.Type {
				t.Errorf("%s and %s share an id", known, e.Type)
			}
			types[e.ID], latched = e.Type, latched || e.Type == contracts.AlarmLatched
		}
		return latched
	})
}

func TestAlarmsTakeSilenceAndOldDataForFaults(t *testing.T) {
	r := newAlarmRig(t)
	r.serve("ward")
	s := r.await("ward/1", "a silent source", alarming(contracts.SourceSilent), r.reading(70, time.Minute))
	if len(s.Alarms) != 1 || s.Current {
		t.Errorf("old readings gave %+v", s)
	}
	r.await("ward/", "silent stages", alarming(contracts.StageSilent))
	r.await("ward/", "heartbeats to be heard", func(s contracts.Status) bool {
		return alarming(contracts.OnBattery)(s) && !alarming(contracts.StageSilent)(s)
	}, func(contracts.Status) {
		for _, service := range []string{"acquisition", "filtering", "estimation", "quality"} {
			health := contracts.Health{Service: service, Units: []string{"icu", "ward"}, Faults: []contracts.Fault{{Condition: contracts.OnBattery}}}
			r.check(r.conn.Publish(contracts.Healths.Subject(service), alarmMessage(r, "", 0, health)))
		}
	})
	testenv.Eventually(t, alarmPatience, "an old command to be refused", func() bool {
		reply, _ := r.askOnce(contracts.Command{ID: rand.Text(), By: "nurse", Bed: "1", Action: contracts.Pause}, time.Minute)
		return reply.Refusal != nil
	})
}

func TestAlarmsTransferToAnotherProcess(t *testing.T) {
	r := newAlarmRig(t)
	r.serve("ward")
	r.setLow("92")
	r.await("ward/1", "a very low SpO2", alarming(contracts.SpO2VeryLow), r.reading(70, 0))
	if reply := r.ask(contracts.Command{Action: contracts.Transfer, ToUnit: "mars", ToBed: "2"}); reply.Refusal == nil || reply.Refusal.Code != contracts.NotFound {
		t.Errorf("a transfer to nowhere gave %+v", reply)
	}
	r.serve("icu")
	if reply := r.ask(contracts.Command{Action: contracts.Transfer, ToUnit: "icu", ToBed: "2"}); reply.Refusal != nil || !reply.Status.Standby {
		t.Fatalf("the transfer gave %+v", reply)
	}
	s := r.await("icu/2", "the patient", func(s contracts.Status) bool { return s.Patient.Family == "Okafor" })
	if s.Stay == "" || s.Settings.SpO2Low != 92 || !alarming(contracts.SpO2VeryLow)(s) {
		t.Errorf("the new bed has %+v", s)
	}
}

func TestAlarmsGoOnWithoutTheirStore(t *testing.T) {
	r := newAlarmRig(t)
	r.serve("ward")
	r.setLow("88")
	r.awaitSaved("88")
	r.check(r.bus.ShutdownJetStream())

	r.await("ward/1", "a very low SpO2", alarming(contracts.SpO2VeryLow), r.reading(70, 0))
	if reply := r.ask(contracts.Command{Action: contracts.Acknowledge}); reply.Status == nil || reply.Status.Alarms[0].Audible {
		t.Errorf("an acknowledgement gave %+v", reply)
	}
	r.setLow("86")
	r.await("ward/", "the store's failure", alarming(contracts.RecordingFailing))
}

func TestAlarmsStandInUntilTheirStateCanBeRead(t *testing.T) {
	r := newAlarmRig(t)
	stop := r.serve("ward")
	r.setLow("88")
	r.awaitSaved("88")
	stop()
	r.check(r.bus.ShutdownJetStream())

	r.serve("ward")
	r.await("ward/1", "an anonymous stay", func(s contracts.Status) bool { return s.Stay != "" && s.Patient == contracts.Patient{} })
	r.await("ward/1", "a very low SpO2", alarming(contracts.SpO2VeryLow), r.reading(70, 0))
	r.await("ward/", "the store's failure", alarming(contracts.RecordingFailing))

	r.check(r.bus.EnableJetStream(&server.JetStreamConfig{StoreDir: r.store}))
	if s := r.await("ward/1", "the saved limit", lowLimit(88)); s.Patient.Family != "Okafor" {
		t.Errorf("got %+v", s)
	}
}

func TestAlarmStateIsFencedAndRewritten(t *testing.T) {
	r := newAlarmRig(t)
	r.serve("ward")
	r.setLow("88")
	kv, state := r.awaitSaved("88")

	// What another instance has written wins over this one's memory.
	_, err := kv.Put(t.Context(), "state.ward", []byte("other"+strings.Replace(string(state), `"spo2_low":88`, `"spo2_low":87`, 1)))
	r.check(err)
	r.await("ward/1", "the other's limit", lowLimit(87), r.reading(70, 0))

	r.check(r.js.DeleteKeyValue(t.Context(), "PLETHORA_ALARMS"))
	r.awaitSaved("87")
}

func TestAlarmConfigurationPointsAtTheKey(t *testing.T) {
	for want, unit := range map[string]services.Unit{
		"units.0.preset: there is no preset":  {Name: "ward", Preset: "elder"},
		"units.0.beds.0.preset: ":             {Name: "ward", Preset: "mine", Beds: []services.Bed{{Name: "1", Preset: "elder"}}},
		"units.0.beds.0.settings: spo2_low: ": {Name: "ward", Preset: "newborn", Beds: []services.Bed{{Name: "1", Settings: map[string]string{"spo2_low": "96"}}}},
	} {
		config := services.Config{Units: []services.Unit{unit}, Presets: map[string]alarms.Preset{"mine": {}}}
		if err := config.Validate(); err == nil || !strings.HasPrefix(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
