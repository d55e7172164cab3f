package main

import (
	"context"
	"io"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"plethora/internal/testenv"
)

// TestMonitoringOutlivesEverythingElse starts a ward on which all else is broken at once.
func TestMonitoringOutlivesEverythingElse(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	taken, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer taken.Close()
	for name, text := range map[string]string{
		"ward.yaml":  "{data: ., bus: {listen: '" + taken.Addr().String() + "'}, units: [{name: Ward, beds: [{name: 1, source: {simulator: {spo2: 75}}}]}]}",
		"users.json": `{"version": 1, "us`,
		"bus":        "a file, where not even root can make the bus's folder",
	} {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	unread, log := io.Pipe()
	defer unread.Close()
	ctx, interrupt := context.WithCancel(t.Context())
	out, status := new(testenv.Transcript), make(chan int, 1)
	go func() {
		status <- execute(ctx, []string{"run", "--config", filepath.Join(dir, "ward.yaml"), "--listen", taken.Addr().String()}, console{out: out, err: log})
	}()
	defer func() {
		interrupt()
		if code := <-status; code != 0 {
			t.Errorf("exit %d", code)
		}
	}()
	await := func(what string, done func() bool) { testenv.Eventually(t, 2*time.Minute, what, done) }
	for _, line := range []string{"spo2_very_low started", "recording_failing started"} {
		await(line, func() bool { return strings.Contains(out.String(), line) })
	}

	taken.Close()
	answers := func(method, path string, want int) func() bool {
		return func() bool {
			request, _ := http.NewRequest(method, "http://"+taken.Addr().String()+path, nil)
			response, err := http.DefaultClient.Do(request)
			return err == nil && response.Body.Close() == nil && response.StatusCode == want
		}
	}
	await("the station to open, and admit nobody", answers("GET", "/api/v1/beds", http.StatusUnauthorized))
	await("a log-in to be answered", answers("POST", "/api/v1/session", http.StatusServiceUnavailable))

	if err := os.Remove(filepath.Join(dir, "bus")); err != nil {
		t.Fatal(err)
	}
	await("the store to start", func() bool { return strings.Contains(out.String(), "recording_failing ended") })
}
