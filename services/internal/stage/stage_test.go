package stage_test

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"plethora/contracts"
	"plethora/internal/probe"
	"plethora/internal/timing"
	"plethora/internal/topology"
	"plethora/services"
	"plethora/services/internal/bus"
	"plethora/services/internal/host"
	"plethora/services/internal/loop"
	"plethora/services/internal/rig"
	"plethora/services/internal/stage"
)

func vitalsOf(messages []contracts.Message[contracts.Reading], unit string) (all []contracts.Vitals) {
	var cursor contracts.Cursor
	for _, m := range messages {
		for _, reading := range m.Items {
			if m.Unit == unit && cursor.Advance(&reading.Stamp) != contracts.Repeat {
				all = append(all, reading.Vitals...)
			}
		}
	}
	return all
}

func TestAStandbyTakesOverByReplay(t *testing.T) {
	var units []services.Unit
	for i := range 24 { // so many that neither instance gets none
		units = append(units, rig.SimulatedUnit(fmt.Sprint("ward ", i)))
	}
	t.Parallel()
	r := rig.New(t, units...)
	r.Serve("bus", "alarms", "filtering", "quality", "acquisition")
	conn := r.Connect()
	readings, heartbeats := rig.Overhear[contracts.Reading](r, conn), rig.Overhear[contracts.Health](r, conn)
	stopFirst := r.Start(services.Options{Service: "estimation"})
	r.Serve("estimation")
	r.Await("two instances with no unit in common", func() bool {
		held := map[string][]string{}
		for _, m := range heartbeats() {
			if health := m.Items[0]; health.Service == "estimation" {
				held[health.Instance] = health.Units
			}
		}
		var all []string
		for _, units := range held {
			all = append(all, units...)
			if len(units) == 0 {
				return false
			}
		}
		slices.Sort(all)
		return len(held) == 2 && len(all) == len(units) && len(slices.Compact(all)) == len(units)
	})
	good := func(v contracts.Vitals) bool { return v.SpO2.Quality == contracts.Good }
	awaitGood := func(count int) {
		for _, unit := range units {
			r.Await("good readings", func() bool {
				all := vitalsOf(readings(), unit.Name)
				first := slices.IndexFunc(all, good)
				return first >= 0 && len(all)-first >= count
			})
		}
	}
	awaitGood(1)
	stopFirst()
	awaitGood(8)
	for _, unit := range units {
		all := vitalsOf(readings(), unit.Name)
		all = all[slices.IndexFunc(all, good):]
		for i, v := range all {
			if !good(v) || v.Second != all[0].Second+int64(i) {
				t.Fatalf("%s did not carry on: %+v", unit.Name, all)
			}
		}
	}
}

// fragile panics at bed b's second item, and otherwise counts its items.
type fragile struct{ seen int64 }

func (f *fragile) Step(in *contracts.Frame, out *contracts.Wave) bool {
	f.seen++
	if in.Bed == "b" && f.seen == 2 {
		panic("broken")
	}
	out.Stamp = in.Stamp
	out.Count = f.seen
	return true
}

// bench is a filtering stage of fragile beds, between two ends that the test holds.
type bench struct {
	*rig.Rig
	conn  *rig.Conn
	peer  *rig.Peer
	waves func() []contracts.Message[contracts.Wave]
}

func newBench(t *testing.T) *bench {
	t.Parallel()
	r := rig.New(t, services.Unit{Name: "ward", Beds: []services.Bed{{Name: "a"}, {Name: "b"}, {Name: "c"}}})
	r.Serve("bus")
	peer := r.Peer(contracts.Frames, contracts.Waves)
	return &bench{r, r.Conn(topology.Filtering, func() bool { return true }), peer, rig.Overhear[contracts.Wave](r, peer.Conn)}
}

// take subscribes the stage to the unit.
func (b *bench) take() (task host.Task) {
	task, err := stage.New[contracts.Frame, contracts.Wave](b.conn.Conn, b.conn.Report, b.conn.Current, func(probe.Set) *fragile { return new(fragile) }).TakeUnit("ward")
	b.Must(err)
	b.conn.Flush()
	return task
}

func (b *bench) start() (stop func()) {
	task := b.take()
	stop = loop.Background(func(ctx context.Context) { _ = task(ctx) })
	b.Cleanup(stop)
	return stop
}

// send stores a frame with this index for each bed, captured so long ago.
func (b *bench) send(index int64, age time.Duration, beds ...string) {
	var frames []contracts.Frame
	for _, bed := range beds {
		frames = append(frames, contracts.Frame{Stamp: contracts.Stamp{Bed: bed, Index: index, Count: 1, Rate: 1}, Finished: true})
	}
	rig.StoreAged(b.peer, "ward", age, frames...)
}

// expect waits for the last of the waves, each written as bed, index, and its machine's count.
func (b *bench) expect(want string) {
	b.Helper()
	var got []string
	b.Await(want, func() bool {
		got = nil
		for _, m := range b.waves() {
			for _, wave := range m.Items {
				got = append(got, fmt.Sprintf("%s%d:%d", wave.Bed, wave.Index, wave.Count))
			}
		}
		return len(got) >= len(strings.Fields(want))
	})
	if strings.Join(got, " ") != want {
		b.Errorf("got %v, want %s", got, want)
	}
}

// running returns once the stage is past its replay, which would repeat what the test sends.
func (b *bench) running() (stop func()) {
	stop = b.start()
	b.Await("the stage", func() bool {
		b.Must(b.peer.Conn.Publish(contracts.Frames.Subject("ward"), []byte("malformed")))
		return strings.Contains(b.conn.Metrics(), `cause="malformed"`)
	})
	return stop
}

func TestAPanicAffectsOneBedAlone(t *testing.T) {
	b := newBench(t)
	b.running()
	for index := range int64(3) {
		b.send(index, 0, "a", "b", "stranger", "c")
	}
	b.expect("a0:1 b0:1 c0:1 a1:2 c1:2 a2:3 b2:1 c2:3")
}

func TestWhatHasWaitedTooLongIsShed(t *testing.T) {
	b := newBench(t)
	b.running()
	b.send(0, timing.Shed+time.Second, "a")
	b.send(1, 0, "a")
	b.expect("a1:1")
	if line := `plethora_messages_lost_total{cause="shed",service="filtering"} 1`; !strings.Contains(b.conn.Metrics(), line) {
		t.Errorf("the metrics lack %s", line)
	}
}

func TestAReplaySendsOnlyWhatWasNotSent(t *testing.T) {
	b := newBench(t)
	stop := b.running()
	b.send(0, 0, "a")
	b.send(1, 0, "a")
	b.expect("a0:1 a1:2")
	stop()
	b.Await("the waves to be stored", func() bool {
		last, _ := bus.LastStored[contracts.Wave](t.Context(), b.conn.Conn, "ward")
		return len(last.Items) == 1 && last.Items[0].Index == 1
	})
	b.send(2, 0, "a")
	b.start()
	b.expect("a0:1 a1:2 a2:3")
}

func TestACleanStopFinishesWhatIsQueued(t *testing.T) {
	b := newBench(t)
	task := b.take()
	var want []string
	for index := range int64(20) {
		b.send(index, 0, "a")
		want = append(want, fmt.Sprintf("a%d:%d", index, index+1))
	}
	b.conn.Flush()
	stopped, stop := context.WithCancel(t.Context())
	stop()
	b.Must(task(stopped))
	b.expect(strings.Join(want, " "))
}
