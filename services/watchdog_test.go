package services

import (
	"context"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"plethora/acquisition"
	"plethora/acquisition/device"
	"plethora/contracts"
)

// systemd is the far end of a real notify socket.
type systemd struct {
	*testing.T
	socket *net.UnixConn
	name   string
}

func newSystemd(t *testing.T) *systemd {
	dir, err := os.MkdirTemp("", "notify") // a socket's path must be short
	if err != nil {
		t.Fatal(err)
	}
	name := filepath.Join(dir, "socket")
	socket, err := net.ListenUnixgram("unixgram", &net.UnixAddr{Name: name})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		socket.Close()
		os.RemoveAll(dir)
	})
	return &systemd{t, socket, name}
}

// await returns the next notice that holds the text.
func (s *systemd) await(text string) string {
	s.Helper()
	_ = s.socket.SetReadDeadline(time.Now().Add(patience))
	for buffer := make([]byte, 4096); ; {
		n, err := s.socket.Read(buffer)
		if err != nil {
			s.Fatalf("waiting for %q: %v", text, err)
		}
		if notice := string(buffer[:n]); strings.Contains(notice, text) {
			return notice
		}
	}
}

// The socket is named in the environment, so this runs before the parallel tests.
func TestWatchdogIsFedOnlyWhileAlarmsReachTheStation(t *testing.T) {
	manager := newSystemd(t)
	t.Setenv("NOTIFY_SOCKET", manager.name)
	absent := &acquisition.Spec{Device: &device.Config{Driver: "nonin", Port: filepath.Join(t.TempDir(), "absent")}}
	config := Config{Data: t.TempDir(), Bus: Bus{StorageMB: 100}, Units: []Unit{
		{Name: "Ward", Beds: []Bed{{Name: "1", Source: absent}}},
		{Name: "Out of reach", Remote: true, Beds: []Bed{{Name: "1"}}},
	}}
	config.Station.Listen = "127.0.0.1:0"

	alarms := make(chan *service, 1)
	watched := slices.Clone(roles)
	watched[slices.IndexFunc(watched, func(r role) bool { return r.output == contracts.Events })].run = func(ctx context.Context, s *service) error {
		alarms <- s
		return runAlarms(ctx, s)
	}
	stop := background(func(ctx context.Context) {
		if err := run(ctx, Options{Config: config}, watched); err != nil {
			t.Error(err)
		}
	})
	defer stop()
	if notice := manager.await("READY=1"); !strings.Contains(notice, "WATCHDOG=1") {
		t.Errorf("an absent device and a lost unit starve the watchdog: %q", notice)
	}

	s := <-alarms
	s.mu.Lock()
	release := sync.OnceFunc(s.mu.Unlock)
	defer release()
	// A malformed reading makes the alarms warn, for which they need that lock.
	if err := s.conn.Publish(contracts.Readings.Subject("Ward"), []byte("malformed")); err != nil {
		t.Fatal(err)
	}
	notice := manager.await("Waiting for the alarms of Ward, the status of Ward")
	if strings.Contains(notice, "WATCHDOG=1") || strings.Contains(notice, "Out of reach") {
		t.Errorf("with the alarms hung, systemd is told %q", notice)
	}
	release()
	manager.await("WATCHDOG=1")
	stop()
	manager.await("STOPPING=1")
}

// A restart would not bring back a bus that runs elsewhere.
func TestALostBusStallsNoPart(t *testing.T) {
	r := newRig(t, simulatedUnit("Ward"))
	stopBus := r.start(Options{Service: busName})
	processes := make(chan *process, 1)
	watched := slices.Clone(roles)
	watched[0].run = func(ctx context.Context, s *service) error {
		processes <- s.process
		return runAcquisition(ctx, s)
	}
	defer background(func(ctx context.Context) {
		if err := run(ctx, Options{Config: r.config}, watched); err != nil {
			t.Error(err)
		}
	})()
	r.await("the process", func() bool { return len(processes) > 0 })
	w := &(<-processes).watchdog
	aliveSince := func(since time.Time) func() bool {
		return func() bool {
			w.mu.Lock()
			both := w.signs[alarmsPart("Ward")].After(since) && w.signs[stationPart].After(since)
			w.mu.Unlock()
			return both && w.stalled() == ""
		}
	}
	r.await("the alarms and the station", aliveSince(time.Time{}))
	stopBus()
	r.await("signs of life without a bus", aliveSince(time.Now().Add(stalledAfter)))
}
