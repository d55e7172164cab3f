package services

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
)

// storedSamples counts a unit's samples in the stream of frames, from the first
// up to any gap.
func storedSamples(conn *nats.Conn, unit string) (unbroken int64) {
	ctx, cancel := context.WithTimeout(context.Background(), 5*time.Second)
	defer cancel()
	js, _ := jetstream.New(conn)
	stream, err := js.Stream(ctx, streamName(contracts.Frames))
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
	t.Run("in batches", func(t *testing.T) { loseTheBus(t, batchAbove) })
}

func loseTheBus(t *testing.T, moreUnits int) {
	r := newRig(t, simulatedUnit("ward"))
	for i := range moreUnits {
		r.config.Units = append(r.config.Units, simulatedUnit(fmt.Sprint("ward ", i)))
	}
	stopBus := r.start(Options{Service: "bus"})
	conn := r.connect()
	url := r.station(Options{})
	r.awaitBed(url, "ward", "with values", monitored)
	before := storedSamples(conn, "ward")

	stopBus()
	r.awaitBed(url, "ward", "blanked and lost", func(bed shownBed) bool { return bed.Lost && !bed.Current && bed.SpO2 == nil })
	if status, _ := r.request("GET", url+"/healthz"); status != http.StatusServiceUnavailable {
		t.Errorf("without a bus /healthz gives %d", status)
	}
	r.serve("bus")
	r.awaitBed(url, "ward", "with values again", monitored)
	r.await("the outage's frames", func() bool { return storedSamples(conn, "ward") > before+1000 })
}

func TestStreamsNeedNoFreeSpaceInAdvance(t *testing.T) {
	r := newRig(t, simulatedUnit("ward"))
	r.config.Bus.StorageMB = 1e9
	r.serve("bus", "acquisition")
	conn := r.connect()
	r.await("stored frames", func() bool { return storedSamples(conn, "ward") > 0 })
}

func TestADataFolderServesOneProcess(t *testing.T) {
	r := newRig(t, simulatedUnit("ward"))
	r.config.Bus.URL = ""
	r.station(Options{})
	if err := Run(t.Context(), Options{Config: r.config}); err == nil || !strings.Contains(err.Error(), "another Plethora") {
		t.Fatalf("got %v", err)
	}
}

// hospital configures and provisions a secured cluster with a ward and two ambulances.
func hospital(t *testing.T) (r *rig, startBus func()) {
	r = newRig(t, simulatedUnit("ward"), Unit{Name: "Van 1", Remote: true, Beds: []Bed{{Name: "1"}}}, Unit{Name: "Van 2", Remote: true, Beds: []Bed{{Name: "1"}}})
	nodes := []string{fmt.Sprint("127.0.0.1:", freePort(t)), fmt.Sprint("127.0.0.1:", freePort(t)), fmt.Sprint("127.0.0.1:", freePort(t))}
	r.config.Bus.URL = "tls://" + strings.Join(nodes, ", tls://")
	r.config.Bus.Replicas, r.config.Bus.Credentials = 3, filepath.Join(t.TempDir(), "credentials")
	_, err := Provision(r.config, nil)
	r.must(err)
	return r, func() {
		for _, node := range nodes {
			config := r.config
			config.Data, config.Bus.Listen = t.TempDir(), node
			r.start(Options{Config: config, Service: "bus", Node: node})
		}
	}
}

func (r *rig) credentials(holder string) *tls.Config {
	secure, err := pki.Load(r.config.Bus.Credentials, holder)
	r.must(err)
	return secure
}

func (r *rig) ambulance(unit string) Config {
	config := Config{Data: r.TempDir(), Units: []Unit{simulatedUnit(unit)}, Station: r.config.Station}
	config.Bus = Bus{Hospital: r.config.Bus.URL, Credentials: r.config.Bus.Credentials, StorageMB: 100, Listen: fmt.Sprint("127.0.0.1:", freePort(r.T))}
	return config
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
	ambulance := r.ambulance("Van 1")
	ambulance.Units[0].Beds[0].Source.Simulator.SpO2 = new(75.0)
	aboard := r.station(Options{Config: ambulance})
	r.awaitBed(aboard, "Van 1", "with values out of coverage", monitored)
	inside, err := nats.Connect(ambulance.Bus.Listen)
	r.must(err)
	defer inside.Close()
	if _, err := inside.Request(backlogSubject(contracts.Frames, contracts.Token("Van 1")), nil, patience); !errors.Is(err, nats.ErrNoResponders) {
		t.Errorf("out of coverage, something aboard took the backlog: %v", err)
	}

	var alarm string
	var seconds recorder.Tally
	r.await("an alarm in the record aboard", func() bool {
		alarm, seconds = vanRecord(ambulance.Data)
		return alarm != ""
	})

	startBus()
	url := r.station(Options{})
	r.awaitBed(url, "ward", "with values", monitored)
	r.awaitBed(url, "Van 1", "with values at the hospital", monitored)
	r.awaitBed(url, "Van 2", "lost", func(bed shownBed) bool { return bed.Lost })
	for _, unit := range []string{"ward", "Van%201"} {
		if status, text := r.request("POST", url+"/api/v1/units/"+unit+"/beds/1/pause"); status != http.StatusOK {
			t.Errorf("a pause at %s: %d %s", unit, status, text)
		}
	}
	reader := r.connect(nats.Secure(r.credentials("recorder")), nats.CustomInboxPrefix(inboxPrefix(homeSite, "recorder")))
	r.await("the backlog", func() bool { return storedSamples(reader, "Van 1") > 1000 })
	r.await("that alarm, and each reading once, in the hospital's record", func() bool {
		there, has := vanRecord(r.config.Data)
		return there == alarm && has.First <= 1 && has.Next > seconds.Next && has.Missing+has.Doubled == 0
	})
	if strings.Contains(r.log.String(), "Violation") {
		t.Error("a service lacks a right that it needs")
	}

	// What an ambulance says of other units does not arrive; the last, its own, does.
	statuses := overhear[contracts.Status](r, r.connect(nats.Secure(r.credentials("station"))))
	r.await("the ambulance's own message", func() (arrived bool) {
		for _, unit := range []string{"ward", "Van 2", "Van 1"} {
			data, _ := contracts.Encode(contracts.Message[contracts.Status]{Header: contracts.Header{Unit: unit, Trace: "forged"}})
			r.must(inside.Publish(contracts.Statuses.Subject(unit), data))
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
	conn := r.connect(nats.Secure(r.credentials("filtering")), nats.ErrorHandler(func(_ *nats.Conn, _ *nats.Subscription, err error) { refusals <- err }))
	r.must(conn.Publish(contracts.Waves.Subject("ward"), nil))
	for _, subject := range []string{contracts.Readings.Subject("ward"), contracts.Commands.Subject("ward"), contracts.Healths.Subject("alarms"), "$JS.API.STREAM.DELETE.PLETHORA_FRAMES"} {
		r.must(conn.Publish(subject, nil))
		r.await("the refusal of "+subject, func() bool { return len(refusals) > 0 })
		if err := <-refusals; !strings.Contains(err.Error(), subject) {
			t.Errorf("%s: %v", subject, err)
		}
	}

	nobody := r.credentials("filtering")
	nobody.Certificates = nil
	for who, secure := range map[string]*tls.Config{"no certificate": nobody, "an ambulance's certificate": r.credentials(remoteSite("Van 1"))} {
		if conn, err := nats.Connect(r.config.Bus.URL, nats.Secure(secure)); err == nil {
			conn.Close()
			t.Errorf("a client with %s got in", who)
		}
	}
	if written, err := Provision(r.config, []string{"monitor.example.org"}); err != nil || len(written) != 1 || filepath.Base(written[0]) != "station" {
		t.Errorf("provisioning again with a new host wrote %v: %v", written, err)
	}
}
