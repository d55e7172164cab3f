package host

import (
	"context"
	"log/slog"
	"maps"
	"os"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/coreos/go-systemd/v22/daemon"

	"plethora/internal/timing"
	"plethora/services/internal/loop"
)

// StatusPart names, for the [Watchdog], the way of a unit's status to the station.
func StatusPart(unit string) string { return "the status of " + unit }

// Watchdog knows when each part of the process last did its work. Only parts
// that depend on nothing outside the process belong here: a restart cannot
// cure a missing probe, a full disk or a lost link, and would stop the alarms.
type Watchdog struct {
	mu        sync.Mutex
	lastAlive map[string]time.Time
}

// Expect begins to watch a part, which counts as stalled until it is first alive.
func (w *Watchdog) Expect(part string) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.lastAlive == nil {
		w.lastAlive = map[string]time.Time{}
	}
	w.lastAlive[part] = time.Time{}
}

// Alive notes a sign of life, if the part is being watched.
func (w *Watchdog) Alive(part string) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if _, watched := w.lastAlive[part]; watched {
		w.lastAlive[part] = time.Now()
	}
}

// Dismiss ends the watch on a part.
func (w *Watchdog) Dismiss(part string) {
	w.mu.Lock()
	defer w.mu.Unlock()
	delete(w.lastAlive, part)
}

// Stalled names the first few parts that give no sign of life, or is empty.
func (w *Watchdog) Stalled() string {
	w.mu.Lock()
	defer w.mu.Unlock()
	parts := slices.DeleteFunc(slices.Sorted(maps.Keys(w.lastAlive)), func(part string) bool {
		return time.Since(w.lastAlive[part]) < timing.Stalled
	})
	return strings.Join(parts[:min(len(parts), 4)], ", ")
}

// notifySystemd reports readiness and feeds systemd's watchdog while no part
// is stalled, until ctx ends. Without systemd it does nothing.
func (w *Watchdog) notifySystemd(ctx context.Context, log *slog.Logger) {
	if os.Getenv("NOTIFY_SOCKET") == "" {
		return
	}
	period := timing.Heartbeat
	if limit, _ := daemon.SdWatchdogEnabled(false); limit > 0 {
		period = min(period, limit/4)
	}
	ready, logged := false, ""
	loop.Every(ctx, period, func() {
		state, stalled := "STATUS=Waiting for ", w.Stalled()
		if stalled == "" {
			state, ready = daemon.SdNotifyReady+"\n"+daemon.SdNotifyWatchdog+"\nSTATUS=Running", true
		}
		if _, err := daemon.SdNotify(false, state+stalled); err != nil {
			stalled = err.Error()
		}
		if ready && stalled != "" && stalled != logged {
			log.Error("systemd's watchdog is not being fed", "stalled", stalled)
		}
		logged = stalled
	})
	_, _ = daemon.SdNotify(false, daemon.SdNotifyStopping) // the exit says it too
}
