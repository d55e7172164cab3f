package recordersvc_test

import (
	"archive/zip"
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"math/rand/v2"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"plethora/contracts"
	"plethora/recorder"
	"plethora/services"
	"plethora/services/internal/broker"
	"plethora/services/internal/rig"
)

// TestRecorderProcess is the recorder that TestKillingTheRecorder starts and kills.
func TestRecorderProcess(t *testing.T) {
	url := os.Getenv("RECORDER_TEST_BUS")
	if url == "" {
		return
	}
	ctx, stop := context.WithCancel(t.Context())
	go func() { // ends with the test that started it, however that ends
		_, _ = os.Stdin.Read(make([]byte, 1))
		stop()
	}()
	config := services.Config{Data: os.Getenv("RECORDER_TEST_DATA"), Units: []services.Unit{rig.SimulatedUnit("ward")}, Bus: services.Bus{URL: url}}
	fmt.Println("running")
	if err := services.Run(ctx, services.Options{Config: config, Service: "recorder"}); err != nil {
		t.Fatal(err)
	}
}

// feeder publishes numbered data, as the services before the recorder would.
type feeder struct {
	*rig.Rig
	streams *rig.Peer
	epoch   contracts.Time
}

const fedBeds = 4

func newFeeder(r *rig.Rig) *feeder {
	return &feeder{r, r.Peer(contracts.Frames, contracts.Readings, contracts.Events), contracts.TimeOf(time.Now())}
}

func fedSample(index int64) float32 { return float32(50000 + index*7919%1009) }

// second publishes one second of every bed, and an event.
func (f *feeder) second(n int64) {
	var frames []contracts.Frame
	var readings []contracts.Reading
	at := f.epoch.Add(time.Duration(n) * time.Second)
	for bed := range fedBeds {
		frame := contracts.Frame{Stamp: contracts.Stamp{Bed: fmt.Sprint(bed + 1), Epoch: f.epoch, Index: 100 * n, Count: 100, Rate: 100, Captured: at + 990_000}}
		for i := range int64(100) {
			frame.Red, frame.IR = append(frame.Red, fedSample(100*n+i)), append(frame.IR, 2*fedSample(100*n+i))
		}
		frames, readings = append(frames, frame), append(readings, contracts.Reading{Stamp: frame.Stamp, Vitals: []contracts.Vitals{{Second: n + 1}}})
	}
	rig.Store(f.streams, "ward", frames...)
	rig.Store(f.streams, "ward", readings...)
	rig.Store(f.streams, "ward", contracts.Event{ID: fmt.Sprint(n), Type: contracts.ProbeMoved, Bed: "1", At: at})
}

// lacks says how the record differs from holding so many seconds exactly once.
func (f *feeder) lacks(seconds int64) error {
	record, err := recorder.Open(f.Context(), f.Config.Data)
	if err != nil {
		return err
	}
	defer record.Close()
	runs, err := record.Audit(f.Context())
	f.Must(err)
	events, err := record.Events(f.Context(), "ward", "1")
	f.Must(err)
	if len(runs) != fedBeds || int64(len(events)) != seconds || slices.ContainsFunc(runs, func(run recorder.Run) bool {
		return run.Samples != recorder.Tally{Next: 100 * seconds} || run.Seconds != recorder.Tally{First: 1, Next: seconds + 1}
	}) {
		return fmt.Errorf("of %d seconds it has %d events and %+v", seconds, len(events), runs)
	}
	next := int64(0)
	f.Must(record.Frames(f.Context(), "ward", "1", func(frame *contracts.Frame) {
		for i := range frame.Red {
			if frame.Red[i] != fedSample(next) || frame.IR[i] != 2*fedSample(next) {
				err = fmt.Errorf("sample %d has changed", next)
			}
			next++
		}
	}))
	return err
}

func TestKillingTheRecorderLosesAndDoublesNothing(t *testing.T) {
	t.Parallel()
	r := rig.New(t, rig.SimulatedUnit("ward"))
	r.Serve("bus")
	f, random, sent := newFeeder(r), rand.New(rand.NewPCG(7, 9)), int64(0)
	pace := time.NewTicker(10 * time.Millisecond)
	defer pace.Stop()
	for range 8 {
		process := exec.CommandContext(t.Context(), os.Args[0], "-test.run=^TestRecorderProcess$")
		process.Env = append(os.Environ(), "RECORDER_TEST_BUS="+r.Config.Bus.URL, "RECORDER_TEST_DATA="+r.Config.Data)
		_, err := process.StdinPipe()
		r.Must(err)
		out, err := process.StdoutPipe()
		r.Must(errors.Join(err, process.Start()))
		_, err = bufio.NewReader(out).ReadString('\n')
		r.Must(err)
		// From the first milliseconds, when the record is made, to past two commits.
		for end := time.Now().Add(time.Duration(random.Float64() * random.Float64() * 4e9)); time.Now().Before(end); <-pace.C {
			f.second(sent)
			sent++
			if random.IntN(10) == 0 {
				f.second(random.Int64N(sent))
			}
		}
		r.Must(process.Process.Kill())
		_ = process.Wait()
	}
	f.second(sent)
	stop := r.Start(services.Options{Service: "recorder"})
	defer func() { t.Log("at the end:", f.lacks(sent+1)) }()
	r.Await("every second exactly once", func() bool { return f.lacks(sent+1) == nil })
	stop()
}

func TestACleanStopCommitsAndAcknowledgesEverything(t *testing.T) {
	t.Parallel()
	r := rig.New(t, rig.SimulatedUnit("ward"))
	r.Serve("bus")
	f, stop := newFeeder(r), r.Start(services.Options{Service: "recorder"})
	f.second(0)
	r.Await("the first second", func() bool { return f.lacks(1) == nil })
	f.second(2)
	f.second(1)
	stop()
	r.Must(f.lacks(3))
	r.Await("the acknowledgement", func() bool {
		consumer, err := f.streams.JetStream.Consumer(t.Context(), broker.StreamName(contracts.Frames), "recorder")
		return err == nil && consumer.CachedInfo().AckFloor.Stream == 3
	})
}

func TestAnUnusableRecordIsAnAlarmAndCostsNoData(t *testing.T) {
	t.Parallel()
	r := rig.New(t, rig.SimulatedUnit("ward"))
	path := filepath.Join(r.Config.Data, "record.db")
	r.Must(os.WriteFile(path, bytes.Repeat([]byte("junk"), 999), 0o600))
	r.Serve("bus")
	f, beats := newFeeder(r), rig.Overhear[contracts.Health](r, r.Connect())
	r.Serve("recorder")
	f.second(0)
	failing := func() bool {
		all := beats()
		return len(all) > 0 && slices.ContainsFunc(all[len(all)-1].Items[0].Faults, func(fault contracts.Fault) bool {
			return fault.Condition == contracts.RecordingFailing && strings.Contains(fault.Why, "record.db")
		})
	}
	r.Await("the fault", failing)
	r.Must(os.Remove(path))
	r.Await("recovery", func() bool { return !failing() && f.lacks(1) == nil })
}

func TestReviewAndDownloadCrossTheBus(t *testing.T) {
	t.Parallel()
	r := rig.New(t, rig.SimulatedUnit("ward"))
	r.Serve("bus")
	url := r.Station(services.Options{Service: "station"})
	bed := url + "/api/v1/units/ward/beds/1/"
	if status, text := r.Request("GET", bed+"trend?stay="); status != http.StatusServiceUnavailable || !strings.Contains(text, "recorder") {
		t.Errorf("without a recorder: %d %s", status, text)
	}
	f := newFeeder(r)
	f.second(0)
	f.second(3000) // the gap makes a file of many pieces
	r.Serve("recorder")
	r.Await("the record", func() bool {
		_, text := r.Request("GET", bed+"waveform?stay=&last=2s&to="+f.epoch.Add(3002*time.Second).Time().Format(time.RFC3339Nano))
		return strings.Contains(text, `"red":[`) && strings.Contains(text, `"spo2_quality"`)
	})
	// Downloads that are given up must free their places, of which there are two.
	for range 3 {
		r.Await("a download", func() bool {
			response, err := http.Get(bed + "export?stay=&format=edf")
			r.Must(err)
			response.Body.Close()
			return response.StatusCode == http.StatusOK
		})
	}
	var file string
	r.Await("a whole download", func() bool {
		var status int
		status, file = r.Request("GET", bed+"export?stay=&format=wfdb")
		return status == http.StatusOK
	})
	archive, err := zip.NewReader(strings.NewReader(file), int64(len(file)))
	r.Must(err)
	samples, err := fs.ReadFile(archive, "record.dat") // checks the archive's checksum
	r.Must(err)
	const signals = 2 + 2*len(contracts.Quantities) // red and infrared, and each value with its quality
	if len(samples) != 3002*100*signals*4 || len(archive.File) != 2 {
		t.Errorf("%d bytes of samples in %d files", len(samples), len(archive.File))
	}
	for query, want := range map[string]int{
		"trend": 503, "trend?stay=nobody": 404, "trend?stay=&last=7d": 200, "trend?stay=&last=-1h": 400, "trend?stay=&points=0": 400,
		"report?stay=&from=yesterday": 400, "export?stay=&format=pdf": 400, "export?stay=&anonymous=perhaps": 400, "stays": 200, "events?stay=": 200,
	} {
		if status, text := r.Request("GET", bed+query); status != want {
			t.Errorf("%s: %d %.200s", query, status, text)
		}
	}
}
