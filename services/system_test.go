package services_test

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net/http"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"plethora/contracts"
	"plethora/internal/pki"
	"plethora/recorder"
	"plethora/services"
	"plethora/services/internal/broker"
	"plethora/services/internal/config"
	"plethora/services/internal/rig"
)

// storedSamples counts a unit's samples in the stream of frames, from the first
// up to any gap.
func storedSamples(conn *nats.Conn, unit string) (unbroken int64) {
	ctx, cancel := context.WithTimeout(context.Background(), 5*time.Second)
	defer cancel()
	js, _ := jetstream.New(conn)
	stream, err := js.Stream(ctx, broker.StreamName(contracts.Frames))
	if err != nil {
		return 0
	}
	counts := map[int64]int64{}
	for sequence := range stream.CachedInfo().State.LastSeq {
		if msg, err := stream.GetMsg(ctx, sequence+1); err == nil && msg.Subject == contracts.Frames.Subject(unit) {
			m, _ := contracts.Decode[contracts.Frame](msg.Data)
			for _, frame := range m.Items {
				counts[frame.Index] = frame.Count
			}
		}
	}
	for counts[unbroken] > 0 {
		unbroken += counts[unbroken]
	}
	return unbroken
}

func TestFramesCapturedWithoutABusAreStoredWhenItReturns(t *testing.T) {
	t.Parallel()
	t.Run("singly", func(t *testing.T) { loseTheBus(t, 0) })
	t.Run("in batches", func(t *testing.T) { loseTheBus(t, broker.BatchAbove) })
}

func loseTheBus(t *testing.T, moreUnits int) {
	t.Parallel()
	r := rig.New(t, rig.SimulatedUnit("ward"))
	for i := range moreUnits {
		r.Config.Units = append(r.Config.Units, rig.SimulatedUnit(fmt.Sprint("ward ", i)))
	}
	stopBus := r.Start(services.Options{Service: "bus"})
	conn := r.Connect()
	url := r.Station(services.Options{})
	r.AwaitBed(url, "ward", "with values", rig.Monitored)
	before := storedSamples(conn, "ward")

	stopBus()
	r.AwaitBed(url, "ward", "blanked and lost", func(bed rig.ShownBed) bool { return bed.Lost && !bed.Current && bed.SpO2 == nil })
	if status, _ := r.Request("GET", url+"/healthz"); status != http.StatusServiceUnavailable {
		t.Errorf("without a bus /healthz gives %d", status)
	}
	r.Serve("bus")
	r.AwaitBed(url, "ward", "with values again", rig.Monitored)
	r.Await("the outage's frames", func() bool { return storedSamples(conn, "ward") > before+1000 })
}

func TestStreamsNeedNoFreeSpaceInAdvance(t *testing.T) {
	t.Parallel()
	r := rig.New(t, rig.SimulatedUnit("ward"))
	r.Config.Bus.StorageMB = 1e9
	r.Serve("bus", "acquisition")
	conn := r.Connect()
	r.Await("stored frames", func() bool { return storedSamples(conn, "ward") > 0 })
}

func TestADataFolderServesOneProcess(t *testing.T) {
	t.Parallel()
	r := rig.New(t, rig.SimulatedUnit("ward"))
	r.Config.Bus.URL = ""
	r.Station(services.Options{})
	if err := services.Run(t.Context(), services.Options{Config: r.Config}); err == nil || !strings.Contains(err.Error(), "another Plethora") {
		t.Fatalf("got %v", err)
	}
}

// hospital configures and provisions a secured cluster with a ward and two ambulances.
func hospital(t *testing.T) (r *rig.Rig, startBus func()) {
	t.Parallel()
	r = rig.New(t, rig.SimulatedUnit("ward"), services.Unit{Name: "Van 1", Remote: true, Beds: []services.Bed{{Name: "1"}}}, services.Unit{Name: "Van 2", Remote: true, Beds: []services.Bed{{Name: "1"}}})
	nodes := []string{fmt.Sprint("127.0.0.1:", rig.FreePort(t)), fmt.Sprint("127.0.0.1:", rig.FreePort(t)), fmt.Sprint("127.0.0.1:", rig.FreePort(t))}
	r.Config.Bus.URL = "tls://" + strings.Join(nodes, ", tls://")
	r.Config.Bus.Replicas, r.Config.Bus.Credentials = 3, filepath.Join(t.TempDir(), "credentials")
	_, err := services.Provision(r.Config, nil)
	r.Must(err)
	return r, func() {
		for _, node := range nodes {
			own := r.Config
			own.Data, own.Bus.Listen = t.TempDir(), node
			r.Start(services.Options{Config: own, Service: "bus", Node: node})
		}
	}
}

func credentials(r *rig.Rig, holder string) *tls.Config {
	secure, err := pki.Load(r.Config.Bus.Credentials, holder)
	r.Must(err)
	return secure
}

func ambulanceOf(r *rig.Rig, unit string) services.Config {
	aboard := services.Config{Data: r.TempDir(), Units: []services.Unit{rig.SimulatedUnit(unit)}, Station: r.Config.Station}
	aboard.Bus = services.Bus{Hospital: r.Config.Bus.URL, Credentials: r.Config.Bus.Credentials, StorageMB: 100, Listen: fmt.Sprint("127.0.0.1:", rig.FreePort(r.T))}
	return aboard
}

// vanRecord returns the id of the first ambulance's first alarm of its patient,
// and its readings, as a data folder has them.
func vanRecord(data string) (alarm string, seconds recorder.Tally) {
	ctx := context.Background()
	record, err := recorder.Open(ctx, data)
	if err != nil {
		return "", seconds
	}
	defer record.Close()
	runs, _ := record.Audit(ctx)
	for _, run := range runs {
		if run.Unit == "Van 1" {
			seconds = run.Seconds
		}
	}
	events, _ := record.Events(ctx, "Van 1", "1")
	for _, event := range events {
		if event.Type == contracts.AlarmStarted && event.Alarm.Condition.Physiological() {
			return event.ID, seconds
		}
	}
	return "", seconds
}

func TestAnAmbulanceJoinsASecuredHospital(t *testing.T) {
	r, startBus := hospital(t)
	ambulance := ambulanceOf(r, "Van 1")
	ambulance.Units[0].Beds[0].Source.Simulator.SpO2 = new(75.0)
	aboard := r.Station(services.Options{Config: ambulance})
	r.AwaitBed(aboard, "Van 1", "with values out of coverage", rig.Monitored)
	inside, err := nats.Connect(ambulance.Bus.Listen)
	r.Must(err)
	defer inside.Close()
	if _, err := inside.Request(broker.BacklogSubject(contracts.Frames, contracts.Token("Van 1")), nil, rig.Patience); !errors.Is(err, nats.ErrNoResponders) {
		t.Errorf("out of coverage, something aboard took the backlog: %v", err)
	}

	var alarm string
	var seconds recorder.Tally
	r.Await("an alarm in the record aboard", func() bool {
		alarm, seconds = vanRecord(ambulance.Data)
		return alarm != ""
	})

	startBus()
	url := r.Station(services.Options{})
	r.AwaitBed(url, "ward", "with values", rig.Monitored)
	r.AwaitBed(url, "Van 1", "with values at the hospital", rig.Monitored)
	r.AwaitBed(url, "Van 2", "lost", func(bed rig.ShownBed) bool { return bed.Lost })
	for _, unit := range []string{"ward", "Van%201"} {
		if status, text := r.Request("POST", url+"/api/v1/units/"+unit+"/beds/1/pause"); status != http.StatusOK {
			t.Errorf("a pause at %s: %d %s", unit, status, text)
		}
	}
	reader := r.Connect(nats.Secure(credentials(r, "recorder")), nats.CustomInboxPrefix(broker.InboxPrefix(config.HomeSite, "recorder")))
	r.Await("the backlog", func() bool { return storedSamples(reader, "Van 1") > 1000 })
	r.Await("that alarm, and each reading once, in the hospital's record", func() bool {
		there, has := vanRecord(r.Config.Data)
		return there == alarm && has.First <= 1 && has.Next > seconds.Next && has.Missing+has.Doubled == 0
	})
	if strings.Contains(r.Logs.String(), "Violation") {
		t.Error("a service lacks a right that it needs")
	}

	// What an ambulance says of other units does not arrive; the last, its own, does.
	statuses := rig.Overhear[contracts.Status](r, r.Connect(nats.Secure(credentials(r, "station"))))
	r.Await("the ambulance's own message", func() (arrived bool) {
		for _, unit := range []string{"ward", "Van 2", "Van 1"} {
			data, _ := contracts.Encode(contracts.Message[contracts.Status]{Header: contracts.Header{Unit: unit, Trace: "forged"}})
			r.Must(inside.Publish(contracts.Statuses.Subject(unit), data))
		}
		for _, m := range statuses() {
			if m.Trace == "forged" && m.Unit != "Van 1" {
				t.Fatalf("the ambulance spoke for %s", m.Unit)
			}
			arrived = arrived || m.Trace == "forged"
		}
		return arrived
	})
}

func TestAServiceHasOnlyItsOwnRights(t *testing.T) {
	r, startBus := hospital(t)
	startBus()
	refusals := make(chan error, 1)
	conn := r.Connect(nats.Secure(credentials(r, "filtering")), nats.ErrorHandler(func(_ *nats.Conn, _ *nats.Subscription, err error) { refusals <- err }))
	r.Must(conn.Publish(contracts.Waves.Subject("ward"), nil))
	for _, subject := range []string{contracts.Readings.Subject("ward"), contracts.Commands.Subject("ward"), contracts.Healths.Subject("alarms"), "$JS.API.STREAM.DELETE.PLETHORA_FRAMES"} {
		r.Must(conn.Publish(subject, nil))
		r.Await("the refusal of "+subject, func() bool { return len(refusals) > 0 })
		if err := <-refusals; !strings.Contains(err.Error(), subject) {
			t.Errorf("%s: %v", subject, err)
		}
	}

	nobody := credentials(r, "filtering")
	nobody.Certificates = nil
	for who, secure := range map[string]*tls.Config{"no certificate": nobody, "an ambulance's certificate": credentials(r, config.RemoteSite("Van 1"))} {
		if conn, err := nats.Connect(r.Config.Bus.URL, nats.Secure(secure)); err == nil {
			conn.Close()
			t.Errorf("a client with %s got in", who)
		}
	}
	if written, err := services.Provision(r.Config, []string{"monitor.example.org"}); err != nil || len(written) != 1 || filepath.Base(written[0]) != "station" {
		t.Errorf("provisioning again with a new host wrote %v: %v", written, err)
	}
}

func TestBadMessagesAreCountedAndHarmless(t *testing.T) {
	t.Parallel()
	r := rig.New(t, rig.SimulatedUnit("ward"))
	r.Serve("bus")
	conn := r.Connect()
	url := r.Station(services.Options{})
	r.AwaitBed(url, "ward", "with values", rig.Monitored)
	forged, err := contracts.Encode(contracts.Message[contracts.Wave]{Header: contracts.Header{Unit: "other"}})
	r.Must(err)
	for _, data := range [][]byte{[]byte("garbage"), forged, []byte("\x81\xa5major\x02"), make([]byte, contracts.MaxMessageBytes+1)} {
		r.Must(conn.Publish(contracts.Waves.Subject("ward"), data))
	}
	for cause, count := range map[string]int{"malformed": 2, "version": 1, "oversized": 1} {
		line := fmt.Sprintf("plethora_messages_refused_total{cause=%q,service=\"estimation\"} %d\n", cause, count)
		r.Await(line, func() bool {
			_, metrics := r.Request("GET", url+"/metrics")
			return strings.Contains(metrics, line)
		})
	}
	r.AwaitBed(url, "ward", "still with values", rig.Monitored)
}
