package recordersvc_test

import (
	"bytes"
	"context"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/nats-io/nats.go/jetstream"

	"plethora/contracts"
	"plethora/services"
	"plethora/services/internal/broker"
	"plethora/services/internal/bus"
	"plethora/services/internal/loop"
	"plethora/services/internal/rig"
)

func announcesLoss(m contracts.Message[contracts.Health]) bool {
	return slices.ContainsFunc(m.Items[0].Faults, func(fault contracts.Fault) bool {
		return fault.Condition == contracts.RecordingFailing && strings.Contains(fault.Why, "frames were lost")
	})
}

func TestWhatTheBusDroppedWhileTheRecorderWasStoppedIsAnnounced(t *testing.T) {
	t.Parallel()
	for name, units := range map[string][]string{"all units": nil, "one unit": {"ward"}} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			r := rig.New(t, rig.SimulatedUnit("ward"), rig.SimulatedUnit("icu"))
			r.Serve("bus")
			f, beats := newFeeder(r), rig.Overhear[contracts.Health](r, r.Connect())
			frames, err := f.streams.JetStream.Stream(t.Context(), broker.StreamName(contracts.Frames))
			r.Must(err)
			recorder := services.Options{Service: "recorder", Units: units}

			// What was recorded may be dropped.
			for second := range int64(2) {
				f.second(second)
				rig.Store[contracts.Frame](f.streams, "icu")
				stop := r.Start(recorder)
				r.Await("a second", func() bool { return f.lacks(second+1) == nil })
				heard := len(beats())
				r.Await("two heartbeats", func() bool { return len(beats()) >= heard+2 })
				stop()
				r.Must(frames.Purge(t.Context(), jetstream.WithPurgeKeep(1)))
			}
			if slices.ContainsFunc(beats(), announcesLoss) {
				t.Fatal("a loss was announced, and there was none")
			}

			f.second(2)
			f.second(3)
			r.Must(frames.Purge(t.Context(), jetstream.WithPurgeKeep(1)))
			r.Start(recorder)
			r.Await("the alarm", func() bool { return slices.ContainsFunc(beats(), announcesLoss) })
		})
	}
}

func TestRecordingGoesOnAfterItsPositionsWereGarbled(t *testing.T) {
	t.Parallel()
	r := rig.New(t, rig.SimulatedUnit("ward"))
	stop := r.Serve("bus")
	f, stopRecorder := newFeeder(r), r.Serve("recorder")
	f.second(0)
	r.Await("the first second", func() bool { return f.lacks(1) == nil })
	stopRecorder()
	f.second(1)
	stop()

	position := func(kind contracts.Kind, file string) string {
		return filepath.Join(r.Config.Data, "bus", "jetstream", "$G", "streams", broker.StreamName(kind), "obs", "recorder", file)
	}
	for path, garbage := range map[string][]byte{
		position(contracts.Frames, "o.dat"):      bytes.Repeat([]byte{0xa5}, 40),
		position(contracts.Readings, "meta.inf"): []byte("{garbage"),
		position(contracts.Events, "o.dat"):      {22, 2, 100, 100, 0, 0, 0, 0}, // well formed, and beyond the stream's end
	} {
		_, err := os.Stat(path)
		r.Must(err)
		r.Must(os.WriteFile(path, garbage, 0o600))
	}
	r.Serve("bus")
	f.streams = r.Peer(contracts.Frames, contracts.Readings, contracts.Events)
	stopRecorder = r.Serve("recorder")
	f.second(2)
	r.Await("every second once", func() bool { return f.lacks(3) == nil })
	stopRecorder()
	conn := r.Conn("recorder", func() bool { return true })
	for _, kind := range []contracts.Kind{contracts.Frames, contracts.Readings, contracts.Events} {
		reader := conn.NewReader(kind, "recorder")
		stopReading := loop.Background(func(ctx context.Context) {
			reader.Read(ctx, 1, func(msg *bus.Stored) { t.Errorf("message %d of the %s came again", msg.Sequence, kind) })
		})
		r.Await("a position", func() bool { return reader.Passed() == 3 })
		stopReading()
	}
}
