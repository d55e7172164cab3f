package broker_test

import (
	"flag"
	"fmt"
	"testing"
	"time"

	"github.com/nats-io/nats.go/jetstream"
	"github.com/prometheus/procfs"

	"plethora/contracts"
	"plethora/services"
	"plethora/services/internal/broker"
	"plethora/services/internal/rig"
)

var wear = flag.Duration("wear", 0, "measure for so long what an appliance writes to its disk")

func TestOnlyAnAppliancesFramesAndReadingsAreSyncedByTimer(t *testing.T) {
	t.Parallel()
	r := rig.New(t, rig.SimulatedUnit("ward"))
	appliance := r.Config
	appliance.Bus.URL, appliance.Bus.Listen = "", r.Config.Bus.URL[len("nats://"):]
	expect := func(peer *rig.Peer, signals jetstream.PersistModeType) {
		t.Helper()
		for name, want := range map[string]jetstream.PersistModeType{
			broker.StreamName(contracts.Frames): signals, broker.StreamName(contracts.Readings): signals,
			broker.StreamName(contracts.Events): jetstream.DefaultPersistMode, broker.StateStream: jetstream.DefaultPersistMode,
		} {
			var stream jetstream.Stream
			r.Await(name, func() bool {
				var err error
				stream, err = peer.JetStream.Stream(t.Context(), name)
				return err == nil
			})
			if got := stream.CachedInfo().Config.PersistMode; got != want {
				t.Errorf("%s is %v, and should be %v", name, got, want)
			}
		}
		frames, err := peer.JetStream.Stream(t.Context(), broker.StreamName(contracts.Frames))
		r.Must(err)
		if _, err := frames.GetLastMsgForSubject(t.Context(), contracts.Frames.Subject("earlier")); err != nil {
			t.Errorf("what was stored before is gone: %v", err)
		}
	}

	// The store begins as an earlier release left it, and changes with the server's role.
	stop := r.Serve("bus")
	rig.Store[contracts.Frame](r.Peer(contracts.Frames), "earlier")
	stop()
	stop = r.Start(services.Options{Config: appliance})
	expect(r.Peer(), jetstream.AsyncPersistMode)
	stop()
	r.Serve("bus")
	expect(r.Peer(), jetstream.DefaultPersistMode)
}

func TestWear(t *testing.T) {
	if *wear == 0 {
		t.Skip("this takes minutes; give -wear 2m")
	}
	for beds, limit := range map[int]float64{1: 2, 32: 12} {
		t.Run(fmt.Sprint(beds), func(t *testing.T) {
			unit := services.Unit{Name: "ward"}
			for i := range beds {
				bed := rig.SimulatedUnit("").Beds[0]
				bed.Name, bed.Source.Simulator.Seed = fmt.Sprint(i+1), uint64(i)
				unit.Beds = append(unit.Beds, bed)
			}
			r := rig.New(t, unit)
			r.Config.Bus = services.Bus{}
			r.AwaitBed(r.Station(services.Options{}), "ward", "with values", rig.Monitored)
			written := func() float64 {
				self, err := procfs.Self()
				r.Must(err)
				io, err := self.IO()
				r.Must(err)
				return float64(io.WriteBytes)
			}
			time.Sleep(20 * time.Second) // past the start's own writes
			before := written()
			time.Sleep(*wear)
			perDay := (written() - before) / 1e9 / wear.Hours() * 24
			t.Logf("%.2f GB a day", perDay)
			if perDay == 0 || perDay > limit {
				t.Errorf("the limit is %g GB a day, and 0 means that TMPDIR is not on a disk", limit)
			}
		})
	}
}
