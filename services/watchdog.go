package services

import (
	"context"
	"maps"
	"os"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/coreos/go-systemd/v22/daemon"

	"plethora/contracts"
	"plethora/station"
)

// stalledAfter is how long a part that works each second may give no sign.
const stalledAfter = 5 * time.Second

const stationPart = "the station"

func alarmsPart(unit string) string { return "the alarms of " + unit }
func statusPart(unit string) string { return "the status of " + unit }

// watchdog knows when each part of the process last did its work. Only parts
// that depend on nothing outside the process belong here: a restart cannot
// cure a missing probe, a full disk or a lost link, and would stop the alarms.
type watchdog struct {
	mu    sync.Mutex
	signs map[string]time.Time
}

// alive notes a sign of life, and expects more until the part is dismissed.
func (w *watchdog) alive(part string) { w.note(part, time.Now()) }

func (w *watchdog) note(part string, at time.Time) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.signs == nil {
		w.signs = map[string]time.Time{}
	}
	w.signs[part] = at
}

func (w *watchdog) dismiss(part string) {
	w.mu.Lock()
	defer w.mu.Unlock()
	delete(w.signs, part)
}

// stalled names the first few parts that give no sign, or is empty.
func (w *watchdog) stalled() string {
	w.mu.Lock()
	defer w.mu.Unlock()
	parts := slices.DeleteFunc(slices.Sorted(maps.Keys(w.signs)), func(part string) bool {
		return time.Since(w.signs[part]) < stalledAfter
	})
	return strings.Join(parts[:min(len(parts), 4)], ", ")
}

// ownsStatus says that the unit's status comes to the station without leaving
// the process, so that its arrival vouches for the alarms and the bus too.
func (p *process) ownsStatus(unit Unit) bool { return p.alone() && !unit.Remote }

// watchStation gives a sign of life each second that the station can attend to
// every unit, which a message without readings asks of it.
func (s *service) watchStation(ctx context.Context, st *station.Station) {
	units := s.units()
	every(ctx, heartbeatPeriod, func() {
		for _, unit := range units {
			st.Readings(contracts.Message[contracts.Reading]{Header: contracts.Header{Unit: unit.Name}}, 0)
		}
		s.watchdog.alive(stationPart)
	})
}

// notifySystemd reports readiness and feeds systemd's watchdog while no part
// is stalled, until ctx ends. Without systemd it does nothing.
func (p *process) notifySystemd(ctx context.Context) {
	if os.Getenv("NOTIFY_SOCKET") == "" {
		return
	}
	period := heartbeatPeriod
	if limit, _ := daemon.SdWatchdogEnabled(false); limit > 0 {
		period = min(period, limit/4)
	}
	ready, logged := false, ""
	every(ctx, period, func() {
		state, stalled := "STATUS=Waiting for ", p.watchdog.stalled()
		if stalled == "" {
			state, ready = daemon.SdNotifyReady+"\n"+daemon.SdNotifyWatchdog+"\nSTATUS=Running", true
		}
		if _, err := daemon.SdNotify(false, state+stalled); err != nil {
			stalled = err.Error()
		}
		if ready && stalled != "" && stalled != logged {
			p.Log.Error("systemd's watchdog is not being fed", "stalled", stalled)
		}
		logged = stalled
	})
	_, _ = daemon.SdNotify(false, daemon.SdNotifyStopping) // the exit says it too
}

// expectParts names the parts that must have worked before the process is ready.
func (p *process) expectParts() {
	for _, s := range p.services {
		if s.name != "station" {
			continue
		}
		p.watchdog.note(stationPart, time.Time{})
		for _, unit := range s.units() {
			if p.ownsStatus(unit) {
				p.watchdog.note(statusPart(unit.Name), time.Time{})
			}
		}
	}
}
