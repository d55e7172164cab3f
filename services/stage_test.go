package services

import (
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"testing"
	"time"

	"plethora/contracts"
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
	var units []Unit
	for i := range 24 { // so many that neither instance gets none
		units = append(units, simulatedUnit(fmt.Sprint("ward ", i)))
	}
	r := newRig(t, units...)
	r.serve("bus", "alarms", "filtering", "quality", "acquisition")
	conn := r.connect()
	readings, heartbeats := overhear[contracts.Reading](r, conn), overhear[contracts.Health](r, conn)
	stopFirst := r.start(Options{Service: "estimation"})
	r.serve("estimation")
	r.await("two instances with no unit in common", func() bool {
		held := map[string][]string{}
		for _, m := range heartbeats() {
			if health := m.Items[0]; health.Service == "estimation" {
				held[health.Instance] = health.Units
			}
		}
		var all []string
		for _, units := range held {
			if all = append(all, units...); len(units) == 0 {
				return false
			}
		}
		slices.Sort(all)
		return len(held) == 2 && len(all) == len(units) && len(slices.Compact(all)) == len(units)
	})
	good := func(v contracts.Vitals) bool { return v.SpO2.Quality == contracts.Good }
	awaitGood := func(count int) {
		for _, unit := range units {
			r.await("good readings", func() bool {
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

func TestBadMessagesAreCountedAndHarmless(t *testing.T) {
	r := newRig(t, simulatedUnit("ward"))
	r.serve("bus")
	conn := r.connect()
	url := r.station(Options{})
	r.awaitBed(url, "ward", "with values", monitored)
	forged, err := contracts.Encode(contracts.Message[contracts.Wave]{Header: contracts.Header{Unit: "other"}})
	r.must(err)
	for _, data := range [][]byte{[]byte("garbage"), forged, []byte("\x81\xa5major\x02"), make([]byte, contracts.MaxMessageBytes+1)} {
		r.must(conn.Publish(contracts.Waves.Subject("ward"), data))
	}
	for cause, count := range map[string]int{"malformed": 2, "version": 1, "oversized": 1} {
		line := fmt.Sprintf("plethora_messages_refused_total{cause=%q,service=\"estimation\"} %d\n", cause, count)
		r.await(line, func() bool {
			_, metrics := r.request("GET", url+"/metrics")
			return strings.Contains(metrics, line)
		})
	}
	r.awaitBed(url, "ward", "still with values", monitored)
}

// fragile panics at bed b's second item, and otherwise counts its items.
type fragile struct{ seen int64 }

func (f *fragile) Step(in *contracts.Frame, out *contracts.Wave) bool {
	if f.seen++; in.Bed == "b" && f.seen == 2 {
		panic("broken")
	}
	out.Bed, out.Index = in.Bed, f.seen
	return true
}

func TestAPanicAffectsOneBedAlone(t *testing.T) {
	log := slog.New(slog.DiscardHandler)
	telemetry, err := newTelemetry(t.Context(), "", log)
	if err != nil {
		t.Fatal(err)
	}
	u := stageUnit[contracts.Frame, contracts.Wave, *contracts.Frame, *fragile]{
		s:          &service{process: &process{telemetry: telemetry}, log: log, warned: map[string]time.Time{}},
		newMachine: func() *fragile { return new(fragile) },
		beds:       map[string]*fragile{"a": {}, "b": {}, "c": {}},
	}
	var m contracts.Message[contracts.Frame]
	for _, bed := range []string{"a", "b", "stranger", "c"} {
		m.Items = append(m.Items, contracts.Frame{Stamp: contracts.Stamp{Bed: bed}})
	}
	var got []string
	for range 3 {
		for _, wave := range u.step(m) {
			got = append(got, fmt.Sprint(wave.Bed, wave.Index))
		}
	}
	if want := "a1 b1 c1 a2 c2 a3 b1 c3"; strings.Join(got, " ") != want {
		t.Errorf("got %v, want %s", got, want)
	}
}

func TestOnlyALastingOverrunIsAFault(t *testing.T) {
	b := &budget{name: "filtering", limit: 130 * time.Millisecond, units: map[string]*overrun{}}
	now := time.Now()
	after := func(span, took time.Duration) []contracts.Fault {
		for range span / tick {
			now = now.Add(tick)
			b.note("ward", took, now)
		}
		var health contracts.Health
		b.report(&health)
		return health.Faults
	}
	if faults := append(after(3*time.Second, time.Second), after(4*time.Second, 0)...); len(faults) > 0 {
		t.Errorf("a brief overrun gave %v", faults)
	}
	if faults := after(6*time.Second, time.Second); len(faults) != 1 || faults[0].Unit != "ward" || !strings.HasPrefix(faults[0].Why, "filtering takes 1s") {
		t.Errorf("a lasting overrun gave %v", faults)
	}
	if faults := after(6*time.Second, 0); len(faults) > 0 {
		t.Errorf("after recovery: %v", faults)
	}
}
