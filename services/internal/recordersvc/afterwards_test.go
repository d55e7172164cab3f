package recordersvc_test

import (
	"encoding/csv"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"plethora/acquisition/simulator"
	"plethora/contracts"
	"plethora/estimation"
	"plethora/filtering"
	"plethora/internal/probe"
	"plethora/quality"
	"plethora/services"
	"plethora/services/internal/broker"
	"plethora/services/internal/rig"
)

// liveStages is the three stages, of which the first may be away.
type liveStages struct {
	filter    *filtering.Filter
	estimator *estimation.Estimator
	judge     *quality.Judge
}

func (s liveStages) step(f *contracts.Frame) (reading contracts.Reading) {
	var wave contracts.Wave
	var estimate contracts.Estimate
	s.filter.Step(f, &wave)
	s.estimator.Step(&wave, &estimate)
	s.judge.Step(&estimate, &reading)
	return reading
}

func TestWhatAnOutageLeftUncomputedIsComputedForTheRecordAlone(t *testing.T) {
	t.Parallel()
	const seconds, awayFrom, awayTo = 150, 60, 92
	r := rig.New(t, rig.SimulatedUnit("ward"))
	r.Serve("bus", "recorder")
	url := r.Station(services.Options{Service: "station"})
	peer, epoch := r.Peer(contracts.Frames, contracts.Readings), contracts.TimeOf(time.Now().Add(-time.Hour))
	// The recorder's configuration does not have this probe.
	profile := &contracts.Profile{Name: "other", Curve: []float64{105, -25}}
	newStages := func() liveStages {
		return liveStages{filtering.New(), estimation.New(), quality.New(probe.Set{profile.Name: profile})}
	}
	patient, err := simulator.New(simulator.Config{Script: []simulator.Step{{At: 65 * time.Second, Over: 10 * time.Second, Change: simulator.Change{SpO2: new(85.0)}}}})
	r.Must(err)
	live, unbroken := newStages(), newStages()
	var readings []contracts.Reading
	want := map[int64]contracts.Vitals{}
	for second := range int64(seconds) {
		f := contracts.Frame{Stamp: contracts.Stamp{Index: 100 * second, Rate: 100}}
		for f.Count < 100 {
			part, err := patient.Next()
			r.Must(err)
			f.Red, f.IR, f.Count = append(f.Red, part.Red...), append(f.IR, part.IR...), f.Count+part.Count
		}
		f.Bed, f.Epoch, f.Probe, f.Captured = "1", epoch, profile.Name, epoch.Add(time.Duration(second+1)*time.Second)
		f.Device = &contracts.Device{Driver: "simulator", Probe: profile}
		rig.Store(peer, "ward", f)
		for _, v := range unbroken.step(&f).Vitals {
			want[v.Second] = v
		}
		if second < awayFrom || second >= awayTo {
			readings = append(readings, live.step(&f))
		} else {
			live.filter = filtering.New()
		}
	}
	bed := url + "/api/v1/units/ward/beds/1/"
	r.Await("the frames", func() bool {
		_, text := r.Request("GET", bed+"waveform?stay=&last=1s&to="+epoch.Add(seconds*time.Second).Time().Format(time.RFC3339Nano))
		return strings.Contains(text, `"red":[`)
	})
	rig.Store(peer, "ward", readings...)

	var rows [][]string
	r.Await("values computed afterwards", func() bool {
		_, text := r.Request("GET", bed+"export?stay=&format=csv")
		rows, _ = csv.NewReader(strings.NewReader(text)).ReadAll()
		return len(rows) > awayTo && cell(rows, awayTo, "computed_afterwards") == "true"
	})
	for second := 20; second < seconds; second++ {
		marked, spo2 := cell(rows, second, "computed_afterwards") == "true", cell(rows, second, "spo2")
		if spo2 == "" || second <= awayFrom && marked || second > awayFrom && second <= awayTo && !marked || second > awayTo+20 && marked {
			t.Errorf("second %d is %v", second, rows[second+1])
		}
		if marked && !sameNumber(spo2, want[int64(second)].SpO2.Value) {
			t.Errorf("second %d has %s, and without the outage %v", second, spo2, want[int64(second)].SpO2.Value)
		}
	}
	if _, file := r.Request("GET", bed+"export?stay=&format=edf"); !strings.Contains(file, "computed afterwards") {
		t.Error("the EDF+ file lacks the mark")
	}
	stream, err := peer.JetStream.Stream(t.Context(), broker.StreamName(contracts.Readings))
	r.Must(err)
	if count := stream.CachedInfo().State.LastSeq; count != 1 {
		t.Errorf("the bus has had %d messages of readings, and the test sent one", count)
	}
}

func cell(rows [][]string, second int, column string) string {
	return rows[second+1][slices.Index(rows[0], column)]
}

func sameNumber(text string, want float64) bool {
	got, err := strconv.ParseFloat(text, 64)
	return err == nil && got == want
}
