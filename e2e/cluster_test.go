package e2e

import (
	"cmp"
	"context"
	"fmt"
	"math/rand/v2"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/moby/moby/api/types/network"
	"github.com/moby/moby/client"

	"plethora/contracts"
	"plethora/internal/testenv"
)

const (
	secondStation = "station-2"
	// release is the commit that a cluster is upgraded from.
	release = "df5e0f0"
)

func onlyWithAll(t *testing.T) {
	if !*all {
		t.Skip("it takes minutes, and so runs only with -all")
	}
	t.Parallel()
}

// TestPartition cuts one node of the bus off, with an instance of each service and a station.
func TestPartition(t *testing.T) {
	onlyWithAll(t)
	island := []string{"bus-1", "filtering-1", "estimation-1", "quality-1", "alarms-1", secondStation}
	d := ready(t, buildImage(t), build(t, "plethora/e2e/internal/aide"), extras{secondStation: true})
	d.injectFaults(t, []fault{
		{"the beds are with the minority", func(t *trial) { t.partition(secondStation, "station", 0, append(island, "acquisition")) }},
		{"the beds are with the majority", func(t *trial) { t.partition("station", secondStation, 1, island) }},
	})
}

// partition expects both stations to alarm, and the edits made at both to outlast the healing.
func (t *trial) partition(withBeds, without string, round int, island []string) {
	t.began, t.split = time.Now(), true
	t.moveAll(t.hospitalNetwork, t.islandNetwork, island)
	t.awaitBlankedAt(without, wards...)
	t.note("the side without beds alarms", time.Since(t.began))
	await(t.T, within(recoveryLimit), "values on the side with the beds", func() error {
		l := t.latest(withBeds, t.began)
		for _, bed := range l.beds {
			if bed.Unit != ambulanceUnit && (!bed.Current || bed.Measured.Before(t.began.Add(10*time.Second))) {
				return fmt.Errorf("it shows %+v", bed)
			}
		}
		return l.err
	})
	t.note("the other monitors", time.Since(t.began))
	for _, ward := range wards {
		t.awaitNewAlarm(withBeds, ward)
		id := bedID{ward, "1"}
		want := t.settings[id]
		want.Settings.PulseLow, want.Settings.PulseHigh = 41+round, 161+round
		t.settings[id] = want
		t.edit(withBeds, id, "pulse_low", want.Settings.PulseLow)
		t.edit(without, id, "pulse_high", want.Settings.PulseHigh)
	}

	healed := time.Now()
	t.moveAll(t.islandNetwork, t.hospitalNetwork, island)
	await(t.T, within(recoveryLimit), "both sides' edits", func() error { return cmp.Or(t.monitoring(healed), t.settingsIntact(healed)) })
	t.note("merged", time.Since(healed))
	// An edit on a side that had to start without the store is put to a person.
	for _, bed := range t.latest("station", healed).beds {
		if bed.Bed == "1" && slices.ContainsFunc(bed.Alarms, func(a contracts.Alarm) bool { return a.Condition == contracts.PatientsUnconfirmed }) {
			t.notes = append(t.notes, bed.bedID.String()+" asked")
			must(t, t.call("station", "POST", bed.path()+"/confirm", fmt.Sprintf(`{"revision": %d}`, bed.Revision), &bed))
		}
	}
}

func (b bedID) path() string { return "/api/v1/units/" + url.PathEscape(b.Unit) + "/beds/" + b.Bed }

// edit sets a limit until a station shows it. Where nothing can be stored, the reply is a warning.
func (t *trial) edit(station string, id bedID, key string, value int) {
	await(t.T, patience, key+" at "+station, func() error {
		var bed struct {
			Revision int64
			Settings map[string]any
		}
		if err := t.call(station, "GET", id.path(), "", &bed); err != nil || bed.Settings[key] == float64(value) {
			return err
		}
		err := t.call(station, "POST", id.path()+"/configure", fmt.Sprintf(`{"revision": %d, "set": {%q: %d}}`, bed.Revision, key, value), &bed)
		return fmt.Errorf("it has not been seen yet (%w)", err)
	})
}

// moveAll takes containers from one network to another.
func (t *trial) moveAll(from, to string, names []string) {
	t.do(func(h *host) error { return h.join(to) }, names...)
	t.do(func(h *host) error { return h.leave(from) }, names...)
	// The nodes can also reach one another by the ambulance's network.
	if node := t.hosts[names[0]]; to == t.islandNetwork {
		must(t, node.leave(t.mobileNetwork))
	} else {
		must(t, node.join(t.mobileNetwork))
	}
}

func (h *host) join(name string) error {
	_, err := h.docker.NetworkConnect(context.Background(), name, client.NetworkConnectOptions{
		Container: h.GetContainerID(), EndpointConfig: &network.EndpointSettings{Aliases: []string{h.name}},
	})
	return cmp.Or(err, h.findPorts())
}

func (h *host) leave(name string) error {
	_, err := h.docker.NetworkDisconnect(context.Background(), name, client.NetworkDisconnectOptions{Container: h.GetContainerID()})
	return cmp.Or(err, h.findPorts())
}

// TestRollingUpgrade takes a cluster from the release to this checkout, one container at a
// time, in an order that the seed picks.
func TestRollingUpgrade(t *testing.T) {
	onlyWithAll(t)
	current := build(t, "plethora/cmd/plethora")
	d := ready(t, imageOf(t, buildRelease(t)), build(t, "plethora/e2e/internal/aide"), extras{upgrade: current})
	d.injectFaults(t, []fault{{"from " + release, func(t *trial) {
		order := t.everything()
		rand.New(rand.NewPCG(*seed, 0)).Shuffle(len(order), func(i, j int) { order[i], order[j] = order[j], order[i] })
		t.Log("the order is", order)
		for _, name := range order {
			t.do((*host).stop, name)
			link := filepath.Join(t.dir, "binaries", name)
			must(t, cmp.Or(os.Remove(link), os.Symlink("upgrade", link)))
			t.do((*host).start, name)
			started := time.Now()
			await(t.T, within(recoveryLimit), "monitoring with the new "+name, func() error {
				// The new quality stage doubts what the release's estimation says after so steep a fall.
				return cmp.Or(t.call(name, "GET", "/healthz", "", new(string)), t.showing(started, "good", "questionable"))
			})
			if t.metric(t.T, name, "plethora_build_info", "") != 1 { // which the release lacks
				t.Fatalf("%s has not been upgraded", name)
			}
		}
		// The new version has more settings than those that were made.
		for _, bed := range t.latest("station", t.began).beds {
			want := t.settings[bed.bedID]
			changes := slices.DeleteFunc(want.Settings.Changes(bed.Settings), func(c contracts.Change) bool { return c.Old == "0" || c.Old == "off" })
			if len(changes) == 0 {
				want.Settings = bed.Settings
			}
			t.settings[bed.bedID] = want
		}
	}}})
}

func buildRelease(t *testing.T) (binary string) {
	testenv.Command(t, "git")
	source, archive := t.TempDir(), filepath.Join(t.TempDir(), "release.tar")
	if exec.Command("git", "-C", testenv.Root(t), "archive", "--output", archive, release).Run() != nil {
		testenv.Missing(t, "the git history back to the release "+release)
	}
	output(t, exec.Command("tar", "-C", source, "-xf", archive))
	return buildIn(t, source, "plethora/cmd/plethora")
}

// swappable has each container start its binary by a link in a folder, which an upgrade changes.
func (d *deployment) swappable(t *testing.T, specs map[string]spec) {
	dir := filepath.Join(d.dir, "binaries")
	must(t, os.Mkdir(dir, 0o755))
	output(t, exec.Command("install", "-m", "755", d.upgrade, filepath.Join(dir, "upgrade")))
	for name, s := range specs {
		must(t, os.Symlink("/plethora", filepath.Join(dir, name)))
		s.entrypoint, s.Volumes = []string{"/binaries/" + name}, append(s.Volumes, "./binaries:/binaries:ro")
		specs[name] = s
	}
}

// TestLoadedClusterLosesANode kills the streams' leader under -beds more beds.
func TestLoadedClusterLosesANode(t *testing.T) {
	onlyWithAll(t)
	d := ready(t, buildImage(t), build(t, "plethora/e2e/internal/aide"), extras{beds: *beds})
	d.injectFaults(t, []fault{{fmt.Sprint(*beds, " beds"), func(t *trial) {
		await(t.T, patience, "every bed", func() error { return t.everyBedCurrent(time.Time{}) })
		leader := t.leader()
		t.inject((*host).kill, leader)
		struck := time.Now()
		await(t.T, within(recoveryLimit), "every bed without "+leader, func() error { return t.everyBedCurrent(struck) })
		t.note("every bed", time.Since(t.began))
		t.awaitRecovery() // whose check of the record takes in every bed
		t.notes = append(t.notes, "and on its return")
		t.do((*host).start, leader)
		t.leader() // which waits for both followers to be current
	}}})
}

// everyBedCurrent complains unless the beds that are only load have values too, taken after a time.
func (t *trial) everyBedCurrent(after time.Time) error {
	var shown []shownBed
	if err := t.call("station", "GET", "/api/v1/beds", "", &shown); err != nil || len(shown) != t.beds+len(witnessed)*bedsPerUnit {
		return fmt.Errorf("the station shows %d beds (%w)", len(shown), err)
	}
	for _, bed := range shown {
		if !bed.Current || bed.Measured.Before(after) {
			return fmt.Errorf("the station shows %+v", bed)
		}
	}
	return nil
}

// loadUnits have so many steady patients, 32 to a unit.
func loadUnits(beds int) (units []any) {
	for first := 0; first < beds; first += 32 {
		var list []any
		for i := first; i < min(first+32, beds); i++ {
			list = append(list, map[string]any{"name": fmt.Sprint(i + 1), "source": map[string]any{"simulator": map[string]any{"pulse": 60 + i%40}}})
		}
		units = append(units, map[string]any{"name": fmt.Sprint("Load ", len(units)+1), "beds": list})
	}
	return units
}
