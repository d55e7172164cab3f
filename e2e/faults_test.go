package e2e

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/moby/moby/client"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/vmihailenco/msgpack/v5"

	"plethora/contracts"
)

// outage is a way for a container to fail, and to come back.
type outage struct {
	name       string
	begin, end func(*host) error
}

var (
	killed = outage{"kill", (*host).kill, (*host).start}
	frozen = outage{"freeze", (*host).freeze, (*host).thaw}
)

func serviceFaults() (faults []fault) {
	for _, o := range []outage{killed, frozen} {
		for _, service := range []string{"filtering", "estimation", "quality", "alarms"} {
			faults = append(faults, fault{o.name + " one of " + service, func(t *trial) { t.takeover(o, service) }})
		}
		for _, service := range []string{"acquisition", "alarms", "recorder", "interop", "station"} {
			faults = append(faults, fault{o.name + " all of " + service, func(t *trial) { t.lose(o, service) }})
		}
	}
	return append(faults,
		fault{"kill all of filtering", func(t *trial) { t.lose(killed, "filtering") }},
		fault{"freeze all of quality", func(t *trial) { t.lose(frozen, "quality") }},
		fault{"slowed stage", slowedStage},
	)
}

// lose takes away every instance of a service, for 10 s or until that is an alarm.
func (t *trial) lose(o outage, service string) {
	t.inject(o.begin, t.instances(service)...)
	switch service {
	case "alarms":
		t.alarms("station", contracts.UnitLost)
	case "recorder":
		t.alarms("station", contracts.RecordingFailing)
	case "interop":
		t.alarms("station", contracts.AlarmLinkFailing)
	case "station": // only a page can tell
	default:
		t.alarms("station", contracts.StageSilent)
		t.awaitBlanked(wards...)
	}
	t.keepUpFor(10 * time.Second)
	t.do(o.end, t.instances(service)...)
}

// takeover takes away an instance that has units, until its peer serves them.
func (t *trial) takeover(o outage, service string) {
	var busy string
	handled := map[string]float64{}
	await(t.T, patience, "an instance at work", func() error {
		for _, busy = range t.instances(service) {
			before, asked := handled[busy]
			handled[busy] = t.metric(t.T, busy, "plethora_stage_latency_seconds_count", "")
			if asked && handled[busy] > before {
				return nil
			}
		}
		return errors.New("none is")
	})
	t.inject(o.begin, busy)
	struck := time.Now()
	await(t.T, within(takeoverLimit)-time.Since(t.began), "the takeover", func() error {
		// Only a value that comes after the instance must have fallen silent shows its peer at work.
		return t.monitoring(struck.Add(5 * time.Second))
	})
	t.note("taken over", time.Since(t.began))
	t.do(o.end, busy)
}

// slowedStage lets estimation run for only a moment in each second.
func slowedStage(t *trial) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	slowing := make(chan error, 2)
	for _, name := range t.instances("estimation") {
		go func() {
			var err error
			for h := t.hosts[name]; ctx.Err() == nil && err == nil; <-time.After(50 * time.Millisecond) {
				err = h.freeze()
				<-time.After(700 * time.Millisecond)
				err = errors.Join(err, h.thaw())
			}
			slowing <- err
		}()
	}
	t.alarms("station", contracts.LatencyExceeded)
	await(t.T, within(alarmLimit), "the alarm to name the stage", func() error {
		alarms := t.latest("station", t.began).technical()
		if slices.ContainsFunc(alarms, func(a contracts.Alarm) bool {
			return a.Condition == contracts.LatencyExceeded && strings.Contains(a.Why, "estimation")
		}) {
			return nil
		}
		return fmt.Errorf("it shows %+v", alarms)
	})
	t.traced(t.T, "estimation")
	cancel()
	must(t, errors.Join(<-slowing, <-slowing))
}

var busFaults = []fault{
	{"kill the stream leader", func(t *trial) { t.loseLeader(killed) }},
	{"freeze the stream leader", func(t *trial) { t.loseLeader(frozen) }},
	{"kill the whole bus", func(t *trial) {
		t.inject((*host).kill, busNodes...)
		t.alarms("station", contracts.UnitLost)
		t.awaitBlanked(witnessed...)
		t.keepUpFor(10 * time.Second)
		t.do((*host).start, busNodes...)
	}},
	{"kill everything for 25 s", func(t *trial) {
		t.inject((*host).kill, t.everything()...)
		t.keepUpFor(25 * time.Second)
		t.do((*host).start, t.everything()...)
	}},
	{"torn tail on the leader", func(t *trial) {
		leader := t.leader()
		t.inject((*host).kill, leader)
		t.onDisk(t.T, "tear", leader, "bus")
		t.do((*host).start, leader)
	}},
	{"recreated streams", func(t *trial) {
		// What only the bus holds is lost with it, so the record catches up first.
		t.inject((*host).freeze, "acquisition")
		t.disconnectAmbulance()
		t.alarms("station", contracts.StageSilent)
		runs := t.tap.runsOf()
		await(t.T, patience, "the record", func() error { return t.recorded(runs, t.began.Add(-time.Second)) })
		t.do((*host).kill, busNodes...)
		for _, node := range busNodes {
			t.onDisk(t.T, "remove", node, "bus/jetstream")
		}
		t.do((*host).start, busNodes...)
		t.do((*host).thaw, "acquisition")
		t.reconnectAmbulance()
	}},
	{"full disks under the bus", func(t *trial) { t.fillDisks("station", wards[0], busNodes...) }},
	{"bad messages", badMessages},
}

// leader names the node that leads the stream of frames.
func (t *trial) leader() (node string) {
	js, err := jetstream.New(t.connect(t.T, "recorder"), jetstream.WithDefaultTimeout(2*time.Second))
	must(t, err)
	await(t.T, patience, "a leader with its followers", func() error {
		stream, err := js.Stream(t.Context(), "PLETHORA_FRAMES")
		if err != nil {
			return err
		}
		cluster := stream.CachedInfo().Cluster
		node, _, _ = strings.Cut(cluster.Leader, ":")
		if node == "" || len(cluster.Replicas) != 2 || !cluster.Replicas[0].Current || !cluster.Replicas[1].Current {
			return fmt.Errorf("the cluster is %+v", cluster)
		}
		return nil
	})
	return node
}

// loseLeader expects a whole recovery before the node comes back.
func (t *trial) loseLeader(o outage) {
	leader := t.leader()
	t.inject(o.begin, leader)
	t.awaitRecovery()
	t.notes = append(t.notes, "and on its return")
	t.do(o.end, leader)
}

// ballast is the file that fills a disk.
const ballast = "ballast"

// fillDisks expects an alarm, and monitoring to go on.
func (t *trial) fillDisks(station, unit string, names ...string) {
	for _, name := range names {
		t.onDisk(t.T, "fill", name, ballast)
	}
	t.began = time.Now()
	t.alarms(station, contracts.RecordingFailing)
	t.awaitNewAlarm(station, unit)
	t.keepUpFor(20 * time.Second)
	for _, name := range names {
		t.onDisk(t.T, "remove", name, ballast)
	}
}

// badMessages has each producer send what no consumer may accept.
func badMessages(t *trial) {
	refused := func(service, cause string) (sum float64) {
		for _, name := range t.instances(service) {
			sum += t.metric(t.T, name, "plethora_messages_refused_total", `cause="`+cause+`"`)
		}
		return sum
	}
	for _, hop := range []struct {
		from string
		kind contracts.Kind
		to   []string
	}{
		{"acquisition", contracts.Frames, []string{"filtering", "recorder"}},
		{"filtering", contracts.Waves, []string{"estimation"}},
		{"estimation", contracts.Estimates, []string{"quality"}},
		{"quality", contracts.Readings, []string{"alarms", "station", "recorder", "interop"}},
		{"alarms", contracts.Events, []string{"recorder", "interop"}},
		{"alarms", contracts.Statuses, []string{"acquisition", "station"}},
		{"station", contracts.Commands, []string{"alarms"}},
	} {
		future, err := msgpack.Marshal(map[string]any{"major": 2, "kind": hop.kind, "unit": wards[0], "items": "of a later kind"})
		must(t, err)
		conn := t.connect(t.T, hop.from)
		for cause, data := range map[string][]byte{
			"malformed": future[:len(future)/2], "oversized": bytes.Repeat([]byte{0x91}, contracts.MaxMessageBytes+1), "version": future,
		} {
			before := map[string]float64{}
			for _, service := range hop.to {
				before[service] = refused(service, cause)
			}
			await(t.T, patience, "the bus", conn.Flush)
			must(t, conn.Publish(hop.kind.Subject(wards[0]), data))
			await(t.T, patience, "a refusal", func() error {
				for service, count := range before {
					if refused(service, cause) == count {
						return fmt.Errorf("%s has not counted the %s %s", service, cause, hop.kind)
					}
				}
				return nil
			})
		}
	}
}

var ambulanceFaults = []fault{
	{"cut the link", func(t *trial) {
		t.began = time.Now()
		t.disconnectAmbulance()
		t.alarms("station", contracts.UnitLost)
		t.awaitBlanked(ambulanceUnit)
		t.awaitNewAlarm(ambulance, ambulanceUnit)
		t.keepUpFor(25 * time.Second)
		t.reconnectAmbulance()
	}},
	{"kill the ambulance out of coverage", func(t *trial) {
		t.began = time.Now()
		t.disconnectAmbulance()
		t.alarms("station", contracts.UnitLost)
		t.do((*host).kill, ambulance)
		t.do((*host).start, ambulance)
		t.keepUpFor(15 * time.Second)
		t.reconnectAmbulance()
	}},
	{"freeze the ambulance", func(t *trial) {
		t.inject((*host).freeze, ambulance)
		t.alarms("station", contracts.UnitLost)
		t.keepUpFor(12 * time.Second)
		t.do((*host).thaw, ambulance)
	}},
	// The store has no replica, so these two strike after a clean stop, when all is recorded aboard.
	{"torn tail aboard", func(t *trial) { t.damageAboard("tear", "PLETHORA_FRAMES", "PLETHORA_READINGS", "PLETHORA_EVENTS") }},
	{"recreated stream aboard", func(t *trial) { t.damageAboard("remove", "PLETHORA_FRAMES") }},
	{"full disk aboard", func(t *trial) { t.fillDisks(ambulance, ambulanceUnit, ambulance) }},
	{"start on a full disk aboard", func(t *trial) {
		t.do((*host).stop, ambulance)
		t.onDisk(t.T, "fill", ambulance, ballast)
		t.do((*host).start, ambulance)
		t.fillDisks(ambulance, ambulanceUnit, ambulance)
	}},
	{"full disk under the record", func(t *trial) { t.fillDisks("station", wards[0], "recorder") }},
	{"rolling restart", func(t *trial) {
		for _, name := range t.everything() {
			t.do((*host).stop, name)
			t.do((*host).start, name)
			await(t.T, within(recoveryLimit), name, func() error { return t.call(name, "GET", "/healthz", "", new(string)) })
		}
	}},
}

func (t *trial) disconnectAmbulance() {
	_, err := t.docker.NetworkDisconnect(t.Context(), t.mobileNetwork, client.NetworkDisconnectOptions{Container: t.hosts[ambulance].GetContainerID()})
	must(t, err)
}

func (t *trial) reconnectAmbulance() {
	_, err := t.docker.NetworkConnect(t.Context(), t.mobileNetwork, client.NetworkConnectOptions{Container: t.hosts[ambulance].GetContainerID()})
	must(t, err)
}

func (t *trial) damageAboard(action string, streams ...string) {
	for bed, runs := range t.tap.runsOf() {
		t.unsent[runs[len(runs)-1].runID] = bed.Unit == ambulanceUnit
	}
	t.inject((*host).stop, ambulance)
	for _, stream := range streams {
		t.onDisk(t.T, action, ambulance, "bus/jetstream/$G/streams/"+stream)
	}
	t.do((*host).start, ambulance)
}

var clockFaults = []fault{
	{"clocks differ", func(t *trial) {
		t.inject((*host).stop, t.everything()...)
		t.setClocks(7*time.Minute, -40*time.Second, 2*time.Hour, -5*time.Hour, 11*time.Second)
		t.do((*host).start, t.everything()...)
	}},
	{"kill one of alarms", func(t *trial) { t.takeover(killed, "alarms") }},
	{"kill one of estimation", func(t *trial) { t.takeover(killed, "estimation") }},
	{"kill the stream leader", func(t *trial) { t.loseLeader(killed) }},
	{"cut the link", ambulanceFaults[0].run},
	{"clocks jump forward", func(t *trial) { t.jump(6*time.Hour, 3*time.Hour, 9*time.Hour) }},
	{"clocks jump back", func(t *trial) { t.jump(-time.Hour, -26*time.Hour, -3*time.Minute) }},
	{"kill the whole bus", busFaults[2].run},
}

// setClocks deals out the skews to the containers, in turn.
func (t *trial) setClocks(skews ...time.Duration) {
	t.mu.Lock()
	t.skews = append(t.skews, skews...)
	t.mu.Unlock()
	for i, name := range t.everything() {
		must(t, os.WriteFile(filepath.Join(t.dir, "clocks", name), []byte(skews[i%len(skews)].String()), 0o644))
	}
}

// jump expects monitoring to take no notice.
func (t *trial) jump(skews ...time.Duration) {
	t.setClocks(skews...)
	await(t.T, patience, "the station's clock to jump", func() error {
		var system struct{ Clock time.Time }
		skew := skews[slices.Index(t.everything(), "station")%len(skews)]
		if err := t.call("station", "GET", "/api/v1/system", "", &system); err != nil || (time.Until(system.Clock)-skew).Abs() > 5*time.Second {
			return fmt.Errorf("it reads %v (%w)", system.Clock, err)
		}
		return nil
	})
	t.awaitNewAlarm("station", wards[0])
	t.keepUpFor(15 * time.Second)
	for _, l := range t.since("station", t.began) {
		for _, bed := range l.beds {
			if !bed.Current {
				t.Fatalf("after the jump the station showed %+v", bed)
			}
		}
	}
}
