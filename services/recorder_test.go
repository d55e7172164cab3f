package services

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

	"github.com/nats-io/nats.go/jetstream"

	"plethora/contracts"
	"plethora/recorder"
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
	config := Config{Data: os.Getenv("RECORDER_TEST_DATA"), Units: []Unit{simulatedUnit("ward")}, Bus: Bus{URL: url}}
	fmt.Println("running")
	if err := Run(ctx, Options{Config: config, Service: "recorder"}); err != nil {
		t.Fatal(err)
	}
}

// feeder publishes numbered data, as the services before the recorder would.
type feeder struct {
	*rig
	js    jetstream.JetStream
	epoch contracts.Time
}

const fedBeds = 4

func newFeeder(r *rig) *feeder {
	js, err := jetstream.New(r.connect())
	r.must(err)
	for _, kind := range []contracts.Kind{contracts.Frames, contracts.Readings, contracts.Events} {
		r.await("a stream", func() bool {
			_, err := js.CreateOrUpdateStream(r.Context(), r.config.stream(kind))
			return err == nil
		})
	}
	return &feeder{r, js, contracts.TimeOf(time.Now())}
}

func fedSample(index int64) float32 { return float32(50000 + index*7919%1009) }

func store[T contracts.Item](f *feeder, items ...T) {
	data, err := contracts.Encode(contracts.Message[T]{Header: contracts.Header{Unit: "ward"}, Items: items})
	f.must(err)
	ctx, cancel := context.WithTimeout(f.Context(), patience)
	defer cancel()
	_, err = f.js.Publish(ctx, contracts.KindOf[T]().Subject("ward"), data)
	f.must(err)
}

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
		frames, readings = append(frames, frame), append(readings, contracts.Reading{Stamp: frame.Stamp, Vitals: []contracts.Vitals{{Second: n}}})
	}
	store(f, frames...)
	store(f, readings...)
	store(f, contracts.Event{ID: fmt.Sprint(n), Type: contracts.ProbeMoved, Bed: "1", At: at})
}

// lacks says how the record differs from holding so many seconds exactly once.
func (f *feeder) lacks(seconds int64) error {
	record, err := recorder.Open(f.Context(), f.config.Data)
	if err != nil {
		return err
	}
	defer record.Close()
	runs, err := record.Audit(f.Context())
	f.must(err)
	events, err := record.Events(f.Context(), "ward", "1")
	f.must(err)
	if len(runs) != fedBeds || int64(len(events)) != seconds || slices.ContainsFunc(runs, func(run recorder.Run) bool {
		return run.Samples != recorder.Tally{Next: 100 * seconds} || run.Seconds != recorder.Tally{Next: seconds}
	}) {
		return fmt.Errorf("of %d seconds it has %d events and %+v", seconds, len(events), runs)
	}
	next := int64(0)
	f.must(record.Frames(f.Context(), "ward", "1", func(frame *contracts.Frame) {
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
	r := newRig(t, simulatedUnit("ward"))
	r.serve("bus")
	f, random, sent := newFeeder(r), rand.New(rand.NewPCG(7, 9)), int64(0)
	pace := time.NewTicker(10 * time.Millisecond)
	defer pace.Stop()
	for range 8 {
		process := exec.CommandContext(t.Context(), os.Args[0], "-test.run=^TestRecorderProcess$")
		process.Env = append(os.Environ(), "RECORDER_TEST_BUS="+r.config.Bus.URL, "RECORDER_TEST_DATA="+r.config.Data)
		_, err := process.StdinPipe()
		r.must(err)
		out, err := process.StdoutPipe()
		r.must(errors.Join(err, process.Start()))
		_, err = bufio.NewReader(out).ReadString('\n')
		r.must(err)
		// From the first milliseconds, when the record is made, to past two commits.
		for end := time.Now().Add(time.Duration(random.Float64() * random.Float64() * 4e9)); time.Now().Before(end); <-pace.C {
			f.second(sent)
			if sent++; random.IntN(10) == 0 {
				f.second(random.Int64N(sent))
			}
		}
		r.must(process.Process.Kill())
		_ = process.Wait()
	}
	f.second(sent)
	stop := r.start(Options{Service: "recorder"})
	defer func() { t.Log("at the end:", f.lacks(sent+1)) }()
	r.await("every second exactly once", func() bool { return f.lacks(sent+1) == nil })
	stop()
}

func TestACleanStopCommitsAndAcknowledgesEverything(t *testing.T) {
	r := newRig(t, simulatedUnit("ward"))
	r.serve("bus")
	f, stop := newFeeder(r), r.start(Options{Service: "recorder"})
	f.second(0)
	r.await("the first second", func() bool { return f.lacks(1) == nil })
	f.second(2)
	f.second(1)
	stop()
	r.must(f.lacks(3))
	r.await("the acknowledgement", func() bool {
		consumer, err := f.js.Consumer(t.Context(), streamName(contracts.Frames), "recorder")
		return err == nil && consumer.CachedInfo().AckFloor.Stream == 3
	})
}

func TestAnUnusableRecordIsAnAlarmAndCostsNoData(t *testing.T) {
	r := newRig(t, simulatedUnit("ward"))
	path := filepath.Join(r.config.Data, "record.db")
	r.must(os.WriteFile(path, bytes.Repeat([]byte("junk"), 999), 0o600))
	r.serve("bus")
	f, beats := newFeeder(r), overhear[contracts.Health](r, r.connect())
	r.serve("recorder")
	f.second(0)
	failing := func() bool {
		all := beats()
		return len(all) > 0 && slices.ContainsFunc(all[len(all)-1].Items[0].Faults, func(fault contracts.Fault) bool {
			return fault.Condition == contracts.RecordingFailing && strings.Contains(fault.Why, "record.db")
		})
	}
	r.await("the fault", failing)
	r.must(os.Remove(path))
	r.await("recovery", func() bool { return !failing() && f.lacks(1) == nil })
}

func TestReviewAndDownloadCrossTheBus(t *testing.T) {
	r := newRig(t, simulatedUnit("ward"))
	r.serve("bus")
	url := r.station(Options{Service: "station"})
	bed := url + "/api/v1/units/ward/beds/1/"
	if status, text := r.request("GET", bed+"trend?stay="); status != http.StatusServiceUnavailable || !strings.Contains(text, "recorder") {
		t.Errorf("without a recorder: %d %s", status, text)
	}
	f := newFeeder(r)
	f.second(0)
	f.second(3000) // the gap makes a file of many pieces
	r.serve("recorder")
	r.await("the record", func() bool {
		_, text := r.request("GET", bed+"waveform?stay=&last=2s&to="+f.epoch.Add(3001*time.Second).Time().Format(time.RFC3339Nano))
		return strings.Contains(text, `"red":[`) && strings.Contains(text, `"spo2_quality"`)
	})
	// Downloads that are given up must free their places.
	for range maxExports + 1 {
		r.await("a download", func() bool {
			response, err := http.Get(bed + "export?stay=&format=edf")
			r.must(err)
			response.Body.Close()
			return response.StatusCode == http.StatusOK
		})
	}
	var file string
	r.await("a whole download", func() bool {
		var status int
		status, file = r.request("GET", bed+"export?stay=&format=wfdb")
		return status == http.StatusOK
	})
	archive, err := zip.NewReader(strings.NewReader(file), int64(len(file)))
	r.must(err)
	samples, err := fs.ReadFile(archive, "record.dat") // checks the archive's checksum
	if r.must(err); len(samples) != 3001*100*8 || len(archive.File) != 2 {
		t.Errorf("%d bytes of samples in %d files", len(samples), len(archive.File))
	}
	for query, want := range map[string]int{
		"trend": 503, "trend?stay=nobody": 404, "trend?stay=&last=7d": 200, "trend?stay=&last=-1h": 400, "trend?stay=&points=0": 400,
		"report?stay=&from=yesterday": 400, "export?stay=&format=pdf": 400, "export?stay=&anonymous=perhaps": 400, "stays": 200, "events?stay=": 200,
	} {
		if status, text := r.request("GET", bed+query); status != want {
			t.Errorf("%s: %d %.200s", query, status, text)
		}
	}
}
