package uplinksvc_test

import (
	"encoding/json"
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"net/http"
	"net/url"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"plethora/acquisition/simulator"
	"plethora/contracts"
	"plethora/internal/pki"
	"plethora/internal/testenv"
	"plethora/recorder"
	"plethora/services"
	"plethora/services/internal/broker"
	"plethora/services/internal/rig"
)

var (
	all        = flag.Bool("all", false, "hold the link to its limits, for minutes and with a backlog of hours")
	watch      = flag.Duration("watch", 5*time.Minute, "with -all, how long to watch the bad link")
	kilobits   = flag.Int("kbit", 16, "the bad link's rate")
	roundTrip  = flag.Duration("round-trip", 2500*time.Millisecond, "its round trip")
	loss       = flag.Float64("loss", 0.03, "the share of packets that it loses, in each direction")
	seed       = flag.Uint64("seed", 1, "chooses the packets to lose")
	congestion = flag.String("tcp", "reno", "TCP's congestion control")
)

const (
	van          = "Ambulance 1"
	backlogEpoch = contracts.Time(1_700_000_000_000_000)
	liveWithin   = 5 * time.Second
)

// drive is an ambulance and its hospital, with a shaped link between them.
type drive struct {
	*rig.Rig
	link     *shaper
	station  string
	inside   *nats.Conn
	beats    func() []contracts.Message[contracts.Health]
	hospital *nats.Conn
}

func newDrive(t *testing.T) *drive {
	if err := exec.Command("ip", "link", "set", "lo", "up").Run(); err != nil {
		t.Fatal(err)
	}
	d := &drive{Rig: rig.New(t, services.Unit{Name: van, Remote: true, Beds: []services.Bed{{Name: "1"}}})}
	port := rig.FreePort(t)
	d.link = newShaper(t, port+broker.LeafOffset, *seed, *congestion)
	near, far := fmt.Sprint("tls://127.0.0.1:", port), fmt.Sprint("tls://", farAddress, ":", port)
	d.Config.Bus = services.Bus{URL: near + "," + far, Credentials: filepath.Join(t.TempDir(), "credentials"), StorageMB: 500}
	_, err := services.Provision(d.Config, nil)
	d.Must(err)
	d.Config.Bus.URL = near
	bus := d.Config
	bus.Data, bus.Bus.Listen = t.TempDir(), fmt.Sprint("0.0.0.0:", port)
	d.Start(services.Options{Config: bus, Service: "bus"})
	d.station = d.Station(services.Options{})
	secure, err := pki.Load(d.Config.Bus.Credentials, "station")
	d.Must(err)
	d.hospital = d.Connect(nats.Secure(secure))

	aboard := services.Config{Data: t.TempDir(), Units: []services.Unit{rig.SimulatedUnit(van)}, Station: d.Config.Station}
	aboard.Bus = services.Bus{Hospital: far, Credentials: d.Config.Bus.Credentials, StorageMB: 500, Listen: fmt.Sprint("127.0.0.1:", rig.FreePort(t))}
	aboard.Units[0].Beds[0].Source.Simulator = &simulator.Config{Loop: 40 * time.Second, Script: []simulator.Step{
		{At: 5 * time.Second, Over: 2 * time.Second, Change: simulator.Change{SpO2: new(82.0)}},
		{At: 27 * time.Second, Over: 2 * time.Second, Change: simulator.Change{SpO2: new(97.0)}},
	}}
	d.AwaitBed(d.Station(services.Options{Config: aboard}), van, "with values aboard", rig.Monitored)
	d.inside, err = nats.Connect(aboard.Bus.Listen)
	d.Must(err)
	t.Cleanup(d.inside.Close)
	d.beats = rig.Overhear[contracts.Health](d.Rig, d.inside)
	return d
}

// storeBacklog gives the ambulance's streams an earlier run of the bed, with noisy light.
func (d *drive) storeBacklog(seconds int64) {
	random := rand.New(rand.NewPCG(1, 1))
	for tick := range 4 * seconds {
		at := backlogEpoch.Add(time.Duration(tick+1) * 250 * time.Millisecond)
		header := contracts.Header{Unit: van, Clock: "ended.run", Captured: at, Spent: []int64{random.Int64N(2000)}}
		frame := contracts.Frame{Stamp: contracts.Stamp{Bed: "1", Epoch: backlogEpoch, Index: 25 * tick, Count: 25, Rate: 100, Captured: at, Stay: "earlier"}}
		for i := range int64(25) {
			pulse := math.Sin(float64(frame.Index+i) / 13)
			frame.Red = append(frame.Red, float32(math.Round(100000+500*pulse+20*random.NormFloat64())))
			frame.IR = append(frame.IR, float32(math.Round(120000+1200*pulse+24*random.NormFloat64())))
		}
		reading := contracts.Reading{Stamp: frame.Stamp, Pleth: contracts.Pleth{Wave: frame.IR[:12], WaveRate: 50}}
		if tick%4 == 3 {
			good := func(value float64) contracts.Measure { return contracts.Measure{Value: value, Quality: contracts.Good} }
			reading.Vitals = []contracts.Vitals{{Second: tick/4 + 1, SpO2: good(96 + float64(random.IntN(20))/10), Pulse: good(70 + float64(random.IntN(40))/10)}}
		}
		store(d, header, frame, tick%64 == 0)
		store(d, header, reading, tick%64 == 0)
	}
	d.Await("the backlog to be counted", func() bool { return d.state().Waiting >= 8*seconds })
}

func store[T contracts.Item](d *drive, header contracts.Header, item T, wait bool) {
	data, err := contracts.Encode(contracts.Message[T]{Header: header, Items: []T{item}})
	d.Must(err)
	msg := &nats.Msg{Subject: contracts.KindOf[T]().Subject(van), Data: data, Header: nats.Header{broker.LateHeader: {"1"}}}
	if wait {
		_, err = d.inside.RequestMsg(msg, rig.Patience)
	} else {
		err = d.inside.PublishMsg(msg)
	}
	d.Must(err)
}

// state is the link as the ambulance last reported it.
func (d *drive) state() contracts.Link {
	for _, m := range slices.Backward(d.beats()) {
		if link := m.Items[0].Link; link != nil {
			return *link
		}
	}
	return contracts.Link{}
}

// sightings notes when each second's values and each alarm were first heard of on a bus.
type sightings struct {
	mu              sync.Mutex
	numbers, alarms map[string]time.Time
	plethSamples    int
}

// listen notes values by when they were captured if aboard, and else by when they came.
func listen(d *drive, conn *nats.Conn) *sightings {
	s := &sightings{numbers: map[string]time.Time{}, alarms: map[string]time.Time{}}
	note := func(all map[string]time.Time, what string, header contracts.Header) {
		if _, seen := all[what]; !seen {
			all[what] = time.Now()
			if conn == d.inside {
				all[what] = header.Captured.Time()
			}
		}
	}
	for _, kind := range []contracts.Kind{contracts.Readings, contracts.Statuses} {
		_, err := conn.Subscribe(kind.Subject(van), func(msg *nats.Msg) {
			s.mu.Lock()
			defer s.mu.Unlock()
			readings, _ := contracts.Decode[contracts.Reading](msg.Data)
			for _, r := range readings.Items {
				s.plethSamples += len(r.Wave)
				for _, v := range r.Vitals {
					note(s.numbers, fmt.Sprint(v.Second), readings.Header)
				}
			}
			statuses, _ := contracts.Decode[contracts.Status](msg.Data)
			for _, status := range statuses.Items {
				for _, alarm := range status.Alarms {
					if alarm.Condition.Physiological() {
						note(s.alarms, alarm.ID, statuses.Header)
					}
				}
			}
		})
		d.Must(err)
	}
	d.Must(conn.Flush())
	return s
}

// delays lists, in order, how long each thing took that was sent before a time. What never came took an hour.
func delays(sent, came map[string]time.Time, before time.Time) (all []time.Duration) {
	for what, at := range sent {
		if arrived, ok := came[what]; at.Before(before) && ok {
			all = append(all, arrived.Sub(at).Round(10*time.Millisecond))
		} else if at.Before(before) {
			all = append(all, time.Hour)
		}
	}
	slices.Sort(all)
	return all
}

type shownBed struct {
	SpO2   *float64
	Lost   bool
	Alarms []struct{ Condition contracts.Condition }
}

func (d *drive) shown() shownBed {
	var beds []shownBed
	_, text := d.Request("GET", d.station+"/api/v1/beds")
	d.Must(json.Unmarshal([]byte(text), &beds))
	return beds[0]
}

func TestNumbersAndAlarmsOvertakeABacklogOnABadLink(t *testing.T) {
	if !inOwnNetwork(t) {
		return
	}
	backlog, watching := int64(10*60), 15*time.Second
	if *all {
		backlog, watching = 3*60*60, *watch
	}
	d := newDrive(t)
	d.storeBacklog(backlog)
	if state := d.state(); state.Connected {
		t.Errorf("out of coverage the link is %+v", state)
	}

	began := time.Now()
	d.link.set(shape{1000 * *kilobits, *roundTrip, *loss})
	testenv.Eventually(t, 2*rig.Patience, "values at the hospital", func() bool { return d.shown().SpO2 != nil })
	t.Logf("the first value was shown after %.1f s", time.Since(began).Seconds())
	d.watchLive(watching)
	d.Await("a desaturation's alarm at the hospital", func() bool {
		return slices.ContainsFunc(d.shown().Alarms, func(a struct{ Condition contracts.Condition }) bool { return a.Condition == contracts.SpO2Low })
	})
	d.Await("a command to be answered", func() bool {
		began = time.Now()
		status, _ := d.Request("POST", d.station+"/api/v1/units/"+url.PathEscape(van)+"/beds/1/pause")
		t.Logf("a command was answered with %d after %.1f s", status, time.Since(began).Seconds())
		return status == http.StatusOK
	})
	if state := d.state(); state.Waiting < backlog || state.WaitingSeconds < watching.Seconds() {
		t.Errorf("the backlog should still wait, but the link is %+v", state)
	}

	began = time.Now()
	d.link.set(shape{bitsPerSecond: 5_000_000, roundTrip: 40 * time.Millisecond})
	testenv.Eventually(t, 8*time.Minute, "the backlog to drain", func() bool {
		state := d.state()
		return state.Connected && state.Waiting < 100
	})
	t.Logf("on a good link the rest took %.0f s", time.Since(began).Seconds())
	d.Await("each sample and second once in the hospital's record", func() bool {
		record, err := recorder.Open(t.Context(), d.Config.Data)
		d.Must(err)
		defer record.Close()
		runs, err := record.Audit(t.Context())
		d.Must(err)
		return len(runs) == 2 && runs[0].Samples == recorder.Tally{Next: 100 * backlog} && runs[0].Seconds == recorder.Tally{First: 1, Next: backlog + 1} &&
			runs[1].Samples.First+runs[1].Samples.Missing+runs[1].Samples.Doubled+runs[1].Seconds.Missing+runs[1].Seconds.Doubled == 0
	})
}

func TestWhatAnAmbulanceDroppedUnsentIsAnnouncedAtTheHospital(t *testing.T) {
	if !inOwnNetwork(t) {
		return
	}
	d := newDrive(t)
	d.storeBacklog(5 * 60) // more than the uplink fetches ahead
	js, err := jetstream.New(d.inside)
	d.Must(err)
	frames, err := js.Stream(t.Context(), broker.StreamName(contracts.Frames))
	d.Must(err)
	d.Must(frames.Purge(t.Context(), jetstream.WithPurgeKeep(10)))
	d.link.set(shape{bitsPerSecond: 5_000_000, roundTrip: 40 * time.Millisecond})
	d.Await("the alarm", func() bool {
		_, text := d.Request("GET", d.station+"/api/v1/units")
		return strings.Contains(text, "dropped data before the hospital had it")
	})
}

// watchLive reports how the hospital fares for a time. The limits need an idle machine, and so -all.
func (d *drive) watchLive(period time.Duration) {
	there := listen(d, d.hospital)
	here := listen(d, d.inside)
	began, bytes, waiting := time.Now(), d.link.sentUp(), d.state().Waiting
	var looks, blank, lost float64
	ticker := time.NewTicker(250 * time.Millisecond)
	defer ticker.Stop()
	for ; time.Since(began) < period; <-ticker.C {
		bed := d.shown()
		looks++
		if bed.SpO2 == nil {
			blank++
		}
		if bed.Lost {
			lost++
		}
	}
	here.mu.Lock()
	defer here.mu.Unlock()
	there.mu.Lock()
	defer there.mu.Unlock()
	before := time.Now().Add(-liveWithin)
	numbers, alarms := delays(here.numbers, there.numbers, before), delays(here.alarms, there.alarms, before)
	inTime, _ := slices.BinarySearch(numbers, liveWithin)
	d.Logf("%d of %d seconds' values came within %v; median %v, slowest %v", inTime, len(numbers), liveWithin, numbers[len(numbers)/2], numbers[max(0, len(numbers)-5):])
	d.Logf("alarms took %v", alarms)
	d.Logf("blank %.1f %% of the time, and lost %.1f %%; %d %% of the pleth came", 100*blank/looks, 100*lost/looks, 100*there.plethSamples/here.plethSamples)
	d.Logf("%.1f kbit/s went up, and the backlog went from %d to %d messages", float64(d.link.sentUp()-bytes)/125/period.Seconds(), waiting, d.state().Waiting)
	if *all && (inTime < len(numbers)*99/100 || len(alarms) == 0 || slices.Max(alarms) > liveWithin) {
		d.Errorf("all alarms and 99 %% of the values must come within %v", liveWithin)
	}
}
