package e2e

import (
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"testing"
	"time"

	"plethora/contracts"
	"plethora/recorder"
)

// TestServicesAsProcesses runs each service as a process of this machine, on a
// bus in a container.
func TestServicesAsProcesses(t *testing.T) {
	t.Parallel()
	docker, im, dir := engine(t), buildImage(t), t.TempDir()
	configure := func(url string) {
		must(t, os.WriteFile(filepath.Join(dir, "plethora.yaml"), fmt.Appendf(nil, `
bus: {url: %q, credentials: credentials, storage_mb: 100}
units:
  - name: ward
    beds:
      - {name: steady, source: {simulator: {}}}
      - {name: falling, source: {simulator: {script: [{at: 12s, over: 4s, spo2: 82}]}}}
`, url), 0o644))
	}
	configure("tls://localhost:4222")
	output(t, exec.Command(im.binary, "provision", "--config", filepath.Join(dir, "plethora.yaml")))
	must(t, os.Rename(filepath.Join(dir, "plethora.yaml"), filepath.Join(dir, "bus.yaml")))
	prefix, user := newName(), fmt.Sprint(os.Getuid(), ":", os.Getgid())
	bus, err := create(t, docker, prefix, "bus", spec{
		Image: im.tag, User: user, Command: "serve bus --config /etc/plethora/bus.yaml --data /data", publish: []string{"4222"},
		Volumes: []string{dir + ":/etc/plethora:ro", newDisk(t, docker, prefix, user, 300) + ":/data"},
	}, newNetwork(t, docker, prefix, false))
	must(t, err)
	must(t, bus.start())
	configure("tls://localhost" + bus.address("4222")[len("127.0.0.1"):])

	serve := func(service string) *exec.Cmd {
		cmd := exec.Command(im.binary, "serve", service, "--config", "plethora.yaml", "--data", "data", "--listen", "127.0.0.1:0")
		log, err := os.Create(filepath.Join(dir, service+".log"))
		must(t, err)
		defer log.Close()
		cmd.Dir, cmd.Stderr = dir, log
		must(t, cmd.Start())
		t.Cleanup(func() {
			_, _ = cmd.Process.Kill(), cmd.Wait()
			if text, _ := os.ReadFile(log.Name()); t.Failed() {
				t.Logf("the log of %s:\n%s", service, text)
			}
		})
		return cmd
	}
	for _, service := range []string{"station", "recorder", "alarms", "quality", "estimation", "acquisition"} {
		serve(service)
	}
	filtering := serve("filtering")

	var url []byte
	await(t, patience, "the station", func() error {
		text, err := os.ReadFile(filepath.Join(dir, "station.log"))
		url = regexp.MustCompile(`http://127\.0\.0\.1:\d+`).Find(text)
		if url == nil {
			return fmt.Errorf("it says %q (%w)", text, err)
		}
		return nil
	})
	everyBed := func(limit time.Duration, what string, is func(shownBed) bool) {
		t.Helper()
		await(t, limit, what, func() error {
			response, err := http.Get(string(url) + "/api/v1/beds")
			if err != nil {
				return err
			}
			defer response.Body.Close()
			var beds []shownBed
			if err := json.NewDecoder(response.Body).Decode(&beds); err != nil || len(beds) != 2 || !is(beds[0]) || !is(beds[1]) {
				return fmt.Errorf("the station shows %+v (%w)", beds, err)
			}
			return nil
		})
	}
	has := func(bed shownBed, condition contracts.Condition) bool {
		return slices.ContainsFunc(bed.Alarms, func(a contracts.Alarm) bool { return a.Condition == condition })
	}
	onlyFallingAlarms := func(bed shownBed) bool {
		return bed.Current && !has(bed, contracts.DataNotCurrent) && has(bed, contracts.SpO2Low) == (bed.Bed == "falling")
	}

	everyBed(patience, "the desaturation's alarm", onlyFallingAlarms)
	await(t, patience, "the alarm in the record", func() error {
		record, err := recorder.Open(t.Context(), filepath.Join(dir, "data"))
		if err != nil {
			return err
		}
		defer record.Close()
		events, err := record.Events(t.Context(), "ward", "falling")
		if slices.ContainsFunc(events, func(e contracts.Event) bool {
			return e.Type == contracts.AlarmStarted && e.Alarm.Condition == contracts.SpO2Low
		}) {
			return nil
		}
		return errors.Join(err, fmt.Errorf("it holds %+v", events))
	})

	must(t, filtering.Process.Kill())
	everyBed(within(35*time.Second), "the beds to be not current and alarming", func(bed shownBed) bool {
		return !bed.Current && bed.SpO2 == 0 && has(bed, contracts.DataNotCurrent)
	})
	serve("filtering")
	everyBed(within(recoveryLimit), "the beds to recover", onlyFallingAlarms)
}
