package main

import (
	"context"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/creack/pty"

	"plethora/acquisition"
	"plethora/internal/mockbluez"
	"plethora/internal/probe"
	"plethora/internal/testenv"
	"plethora/internal/yamlfile"
)

const measurement = "00002a5f-0000-1000-8000-00805f9b34fb" // of the standard Bluetooth service

// stopAt ends a command once its output holds some words.
type stopAt struct {
	strings.Builder
	words string
	stop  func()
}

func (s *stopAt) Write(p []byte) (int, error) {
	s.Builder.Write(p)
	if strings.Contains(s.String(), s.words) {
		s.stop()
	}
	return len(p), nil
}

func TestDevicesSuggestsAProfileThatExists(t *testing.T) {
	mockbluez.NoBus(t)
	ctx, stop := context.WithCancel(t.Context())
	defer stop()
	out := &stopAt{words: "probe: ", stop: stop}
	execute(ctx, []string{"devices", filepath.Join(t.TempDir(), "port"), "--driver", "text"}, console{nil, out, io.Discard})
	if name := regexp.MustCompile(`probe: (\S+)`).FindStringSubmatch(out.String()); name == nil || probe.Builtin()[name[1]] == nil {
		t.Errorf("got %s", out)
	}
}

func TestDevicesFindsTheProtocolAndShowsTheReadings(t *testing.T) {
	mockbluez.NoBus(t)
	far, near, err := pty.Open()
	if err != nil {
		t.Fatal(err)
	}
	defer near.Close()
	defer far.Close()
	ctx, stop := context.WithCancel(t.Context())
	defer stop()
	go func() {
		for each := time.Tick(250 * time.Millisecond); ctx.Err() == nil; <-each {
			_, _ = far.WriteString(time.Now().Format("01/02/06 15:04:05") + " SN=0000004711 SPO2=091% BPM=142 PI=02.50% ALARM=0000 EXC=000800\r\n")
		}
	}()
	out, errs := &stopAt{words: "SpO2  91  pulse 142", stop: stop}, new(strings.Builder)
	status := execute(ctx, []string{"devices", near.Name(), "--for", "1m"}, console{nil, out, errs})
	for _, want := range []string{"driver: masimo", "serial 0000004711", out.words} {
		if status != 0 || !strings.Contains(out.String(), want) {
			t.Errorf("want %q, got status %d and\n%s%s", want, status, out, errs)
		}
	}
}

func TestDevicesScansAndItsLineWorks(t *testing.T) {
	bluez := mockbluez.New(t)
	oximeter := bluez.Add(&mockbluez.Device{
		Address: "00:1C:05:00:00:01", Name: "Oxi\x1b[2J\nmeter", Services: []string{"00001822-0000-1000-8000-00805f9b34fb"}, Values: map[string][]byte{measurement: nil},
	})
	bluez.Add(&mockbluez.Device{Address: "00:1C:05:00:00:02", Name: "BerryMed"})
	bluez.Add(&mockbluez.Device{Address: "00:1C:05:00:00:03", Name: "Headphones"})
	bluez.Add(&mockbluez.Device{Address: "00:1C:05:00:00:04", Name: "O2Ring 1234"}).SetAway(true)

	listed := new(strings.Builder)
	execute(t.Context(), []string{"devices", "--scan", "300ms"}, console{nil, listed, listed})
	var got []string
	for _, line := range regexp.MustCompile(`device: .*`).FindAllString(listed.String(), -1) {
		var spec acquisition.Spec
		if err := yamlfile.Parse([]byte(line), "", &spec); err != nil {
			t.Fatal(err)
		}
		got = append(got, spec.Device.Driver+" "+spec.Device.Port)
	}
	if strings.Join(got, ", ") != "ble-plx ble://00:1C:05:00:00:01, ble-berrymed ble://00:1C:05:00:00:02" ||
		!strings.Contains(listed.String(), "Headphones") || strings.Contains(listed.String(), "\x1b") {
		t.Fatalf("got\n%s", listed)
	}

	ctx, stop := context.WithCancel(t.Context())
	defer stop()
	go measure(ctx, oximeter)
	out := &stopAt{words: "SpO2  91  pulse 142", stop: stop}
	status := execute(ctx, []string{"devices", "ble://00:1C:05:00:00:01", "--for", "1m"}, console{nil, out, out})
	if status != 0 || !strings.Contains(out.String(), "driver: ble-plx") || !strings.Contains(out.String(), out.words) {
		t.Errorf("got status %d and\n%s", status, out)
	}
}

func measure(ctx context.Context, oximeter *mockbluez.Device) {
	for each := time.Tick(time.Second); ctx.Err() == nil; <-each {
		oximeter.Notify(measurement, []byte{0, 91, 0, 142, 0})
	}
}

func TestABluetoothBedAlarmsOutOfRangeAndRecovers(t *testing.T) {
	oximeter := mockbluez.New(t).Add(&mockbluez.Device{Address: "00:1C:05:00:00:0A", Values: map[string][]byte{measurement: nil}})
	go measure(t.Context(), oximeter)
	config := filepath.Join(t.TempDir(), "ward.yaml")
	configure := func(beds ...string) {
		if err := os.WriteFile(config, []byte("units: [{name: Ward, beds: ["+strings.Join(beds, ", ")+"]}]"), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	const bed = `{name: A, source: {device: {driver: ble-plx, port: "ble://00:1C:05:00:00:0A"}}}`
	configure(bed, strings.ToLower(bed))
	out := new(strings.Builder)
	if execute(t.Context(), []string{"run", "--config", config, "--data", t.TempDir(), "--listen", "127.0.0.1:0"}, console{nil, out, out}) == 0 || !strings.Contains(out.String(), "has this oximeter already") {
		t.Errorf("one oximeter in two beds: got %s", out)
	}

	configure(bed)
	url, _, _, _ := monitoring(t, "run", "--config", config, "--data", t.TempDir())
	await := func(pattern string) {
		t.Helper()
		testenv.Eventually(t, time.Minute, pattern, func() bool {
			response, err := http.Get(url + "/api/v1/beds")
			if err != nil {
				t.Fatal(err)
			}
			defer response.Body.Close()
			beds, _ := io.ReadAll(response.Body)
			return regexp.MustCompile(pattern).Match(beds)
		})
	}
	await(`"spo2":91,.*"current":true.*"averaging_on_device":true`)
	oximeter.SetAway(true)
	await(`"spo2":null,.*"condition":"source_silent"[^}]*out of range`)
	oximeter.SetAway(false)
	await(`"spo2":91,.*"current":true`)
}

func TestDevicesListsAndRefuses(t *testing.T) {
	mockbluez.NoBus(t)
	absent := filepath.Join(t.TempDir(), "absent")
	for _, c := range []struct {
		args   []string
		status int
		words  string
	}{
		{nil, 0, "Power: "},
		{nil, 0, "Bluetooth: the system's D-Bus"},
		{[]string{"ble://00:1C:05:12:34:56"}, 1, "start dbus"},
		{[]string{"ble://O2Ring", "--driver", "ble-viatom"}, 2, "not a Bluetooth address"},
		{[]string{absent}, 1, "plug the device in"},
		{[]string{absent, "--driver", "nonin"}, 1, "plug the device in"},
		{[]string{absent, "--driver", "nonim"}, 2, "choose from"},
		{[]string{"--driver", "nonin"}, 2, "name the port"},
	} {
		ctx, stop := context.WithCancel(t.Context())
		out := &stopAt{words: "source_fault", stop: stop}
		if status := execute(ctx, append([]string{"devices"}, c.args...), console{nil, out, out}); status != c.status || !strings.Contains(out.String(), c.words) {
			t.Errorf("%v: got status %d and\n%s", c.args, status, out)
		}
		stop()
	}
}
