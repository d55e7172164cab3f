package alarmsvc_test

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go/jetstream"

	"plethora/contracts"
	"plethora/internal/testenv"
	"plethora/services/internal/loop"
	"plethora/services/internal/rig"
)

// TestAlarms runs its cases all at once, as they spend their time waiting.
func TestAlarms(t *testing.T) {
	t.Parallel()
	var cases sync.WaitGroup
	for name, test := range map[string]func(*testing.T){
		"continue in another instance":           alarmsContinueInAnotherInstance,
		"take silence and old data for faults":   alarmsTakeSilenceAndOldDataForFaults,
		"transfer to another process":            alarmsTransferToAnotherProcess,
		"go on without their store":              alarmsGoOnWithoutTheirStore,
		"stand in until their state can be read": alarmsStandInUntilTheirStateCanBeRead,
		"hand over what they could not save":     alarmsHandOverWhatTheyCouldNotSave,
		"mark what they cannot save":             alarmsMarkWhatTheyCannotSave,
		"know what they overheard":               alarmsKnowWhatTheyOverheard,
		"tell of a unit that has gone":           alarmsTellOfAUnitThatHasGone,
		"fence and rewrite their state":          alarmsFenceAndRewriteTheirState,
	} {
		cases.Go(func() { t.Run(name, test) })
	}
	cases.Wait()
}

func alarmsContinueInAnotherInstance(t *testing.T) {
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

	stream, err := r.peer.JetStream.Stream(t.Context(), "PLETHORA_EVENTS")
	r.Must(err)
	types, next := map[string]contracts.EventType{}, uint64(1)
	testenv.Eventually(t, rig.Patience, "the latching to be stored", func() (latched bool) {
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

func alarmsTakeSilenceAndOldDataForFaults(t *testing.T) {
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
			r.Must(r.peer.Conn.Publish(contracts.Healths.Subject(service), rig.Encode(r.peer, "", 0, health)))
		}
	})
	testenv.Eventually(t, rig.Patience, "an old command to be refused", func() bool {
		reply, _ := r.askOnce(contracts.Command{ID: rand.Text(), By: "nurse", Bed: "1", Action: contracts.Pause}, time.Minute)
		return reply.Refusal != nil
	})
}

func alarmsTransferToAnotherProcess(t *testing.T) {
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

func alarmsGoOnWithoutTheirStore(t *testing.T) {
	r := newAlarmRig(t)
	r.serve("ward")
	r.setLow("88")
	r.awaitSaved("88")
	r.Must(r.bus.ShutdownJetStream())

	r.await("ward/1", "a very low SpO2", alarming(contracts.SpO2VeryLow), r.reading(70, 0))
	if reply := r.ask(contracts.Command{Action: contracts.Acknowledge}); reply.Status == nil || reply.Status.Alarms[0].Audible {
		t.Errorf("an acknowledgement gave %+v", reply)
	}
	r.setLow("86")
	r.await("ward/", "the store's failure", alarming(contracts.RecordingFailing))
}

func alarmsStandInUntilTheirStateCanBeRead(t *testing.T) {
	r := newAlarmRig(t)
	stop := r.serve("ward")
	r.setLow("88")
	r.awaitSaved("88")
	stop()
	r.Must(r.bus.ShutdownJetStream())

	r.serve("ward")
	s := r.await("ward/1", "the doubt", alarming(contracts.PatientsUnconfirmed))
	if s.Patient.Family != "" || s.Settings.SpO2Low != 88 || s.LastHeld.Patient.Family != "Okafor" {
		t.Errorf("without the store: %+v", s)
	}
	r.await("ward/1", "a very low SpO2", alarming(contracts.SpO2VeryLow), r.reading(70, 0))
	r.await("ward/", "the store's failure", alarming(contracts.RecordingFailing))

	r.Must(r.bus.EnableJetStream(&server.JetStreamConfig{StoreDir: r.store}))
	back := r.await("ward/1", "the patient", func(s contracts.Status) bool { return s.Patient.Family == "Okafor" })
	if back.Stay != s.LastHeld.Stay || !alarming(contracts.SpO2VeryLow)(back) || alarming(contracts.PatientsUnconfirmed)(back) {
		t.Errorf("with the store back: %+v", back)
	}
}

func alarmsMarkWhatTheyCannotSave(t *testing.T) {
	r := newAlarmRig(t)
	stop := r.serve("ward")
	r.setLow("88")
	r.awaitSaved("88")
	r.stopRecorder() // so that only the mark can tell
	r.Must(r.bus.ShutdownJetStream())
	if reply := r.ask(contracts.Command{Action: contracts.Discharge}); reply.Refusal != nil {
		t.Fatal(reply.Refusal)
	}
	stop()

	r.Must(r.bus.EnableJetStream(&server.JetStreamConfig{StoreDir: r.store}))
	r.serve("ward")
	if s := r.await("ward/1", "the doubt", alarming(contracts.PatientsUnconfirmed)); s.Patient.Family != "" {
		t.Errorf("the last patient is back: %+v", s)
	}
	r.Await("the mark to be cleared", func() bool {
		marks, _ := filepath.Glob(filepath.Join(r.Config.Data, "unsaved-*"))
		return marks == nil
	})
}

func alarmsHandOverWhatTheyCouldNotSave(t *testing.T) {
	r := newAlarmRig(t)
	r.serve("ward")
	r.setLow("88")
	r.awaitSaved("88")
	r.Must(r.bus.ShutdownJetStream())
	r.setLow("86")

	// The test speaks for the other side's instances, until one of them outranks this one.
	var rivals []contracts.Health
	beat := func() {
		rivals = append(rivals, contracts.Health{Service: "alarms", Instance: rand.Text(), Units: []string{"ward"}, Offers: []string{"ward"}})
		r.Must(r.peer.Conn.Publish(contracts.Healths.Subject("alarms"), rig.Encode(r.peer, "", 0, rivals...)))
	}
	r.Await("the unit to be released", func() bool {
		beat()
		return strings.Contains(r.Logs.String(), "released=1")
	})
	defer loop.Background(func(ctx context.Context) { loop.Every(ctx, time.Second, beat) })()
	r.Must(r.bus.EnableJetStream(&server.JetStreamConfig{StoreDir: r.store}))
	r.awaitSaved("86")
}

func alarmsKnowWhatTheyOverheard(t *testing.T) {
	r := newAlarmRig(t)
	stop := r.serve("ward")
	r.setLow("88")
	others := r.await("ward/1", "the limit", lowLimit(88))
	stop()
	r.stopRecorder()
	r.Must(r.peer.JetStream.DeleteKeyValue(t.Context(), "PLETHORA_ALARMS"))

	// The test speaks for an instance that serves the unit until the new one has heard it.
	heartbeats := rig.Overhear[contracts.Health](r.Rig, r.peer.Conn)
	r.serve("ward")
	r.Await("the new instance to listen", func() bool {
		health := contracts.Health{Service: "alarms", Instance: "other", Units: []string{"ward"}}
		r.Must(r.peer.Conn.Publish(contracts.Healths.Subject("alarms"), rig.Encode(r.peer, "", 0, health)))
		return slices.ContainsFunc(heartbeats(), func(m contracts.Message[contracts.Health]) bool { return m.Items[0].Offers != nil })
	})
	r.Must(r.peer.Conn.Publish(contracts.Statuses.Subject("ward"), rig.Encode(r.peer, "ward", 0, others)))
	if s := r.await("ward/1", "the doubt", alarming(contracts.PatientsUnconfirmed)); s.Settings.SpO2Low != 88 || s.LastHeld == nil {
		t.Errorf("got %+v", s)
	}
}

func alarmsTellOfAUnitThatHasGone(t *testing.T) {
	r := newAlarmRig(t)
	stop := r.serve("ward")
	r.setLow("88")
	kv, _ := r.awaitSaved("88")
	stop()

	r.Config.Units = r.Config.Units[1:]
	r.serve("icu")
	if s := r.await("icu/", "the alarm", alarming(contracts.PatientsUnconfirmed)); !strings.Contains(fmt.Sprint(s.Alarms), "bed 1 of ward") {
		t.Errorf("got %+v", s.Alarms)
	}
	r.Await("its state to be deleted", func() bool {
		_, err := kv.Get(t.Context(), "state.ward")
		return errors.Is(err, jetstream.ErrKeyNotFound)
	})
}

func alarmsFenceAndRewriteTheirState(t *testing.T) {
	r := newAlarmRig(t)
	r.serve("ward")
	r.setLow("88")
	kv, state := r.awaitSaved("88")
	r.stopRecorder() // whose last status would contradict the other's state

	// What another instance has written wins over this one's memory.
	_, err := kv.Put(t.Context(), "state.ward", []byte("other"+strings.Replace(string(state), `"spo2_low":88`, `"spo2_low":87`, 1)))
	r.Must(err)
	r.await("ward/1", "the other's limit", lowLimit(87), r.reading(70, 0))

	r.Must(r.peer.JetStream.DeleteKeyValue(t.Context(), "PLETHORA_ALARMS"))
	r.awaitSaved("87")
}
