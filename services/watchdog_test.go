package services_test

import (
	"context"
	"log/slog"
	"net"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"plethora/acquisition"
	"plethora/acquisition/device"
	"plethora/contracts"
	"plethora/internal/timing"
	"plethora/services"
	"plethora/services/internal/loop"
	"plethora/services/internal/rig"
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
	_ = s.socket.SetReadDeadline(time.Now().Add(rig.Patience))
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
	r := rig.New(t, services.Unit{Name: "Ward", Beds: []services.Bed{{Name: "1", Source: absent}}}, services.Unit{Name: "Out of reach", Remote: true, Beds: []services.Bed{{Name: "1"}}})
	own := r.Config
	own.Bus.URL, own.Bus.Listen = "", strings.TrimPrefix(own.Bus.URL, "nats://")

	// A malformed command makes the alarms write to the log, on their own goroutine.
	released := make(chan struct{})
	release := sync.OnceFunc(func() { close(released) })
	hang := func(_ []string, a slog.Attr) slog.Attr {
		if a.Value.String() == "refused a message" {
			<-released
		}
		return a
	}
	stop := loop.Background(func(ctx context.Context) {
		if err := services.Run(ctx, services.Options{Config: own, Log: slog.New(slog.NewTextHandler(&r.Logs, &slog.HandlerOptions{ReplaceAttr: hang}))}); err != nil {
			t.Error(err)
		}
	})
	defer stop()
	defer release()
	if notice := manager.await("READY=1"); !strings.Contains(notice, "WATCHDOG=1") {
		t.Errorf("an absent device and a lost unit starve the watchdog: %q", notice)
	}

	r.Must(r.Connect().Publish(contracts.Commands.Subject("Ward"), []byte("malformed")))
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
	r := rig.New(t, rig.SimulatedUnit("Ward"))
	outside := r.OutsideBus(t.TempDir())
	manager := newSystemd(t)
	t.Setenv("NOTIFY_SOCKET", manager.name)
	r.AwaitBed(r.Station(services.Options{}), "Ward", "heard", func(bed rig.ShownBed) bool { return !bed.Lost })
	outside.Shutdown()
	for lost := time.Now(); time.Since(lost) < timing.Stalled+2*timing.Heartbeat; {
		manager.await("WATCHDOG=1")
	}
}
