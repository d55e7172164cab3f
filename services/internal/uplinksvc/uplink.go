// Package uplinksvc sends an ambulance's data to its hospital, as far as the link
// allows: alarms first, then numbers, then the pleth, and then the backlog, which
// is everything that the streams aboard have stored.
package uplinksvc

import (
	"context"
	"errors"
	"sync"
	"time"

	"plethora/contracts"
	"plethora/internal/timing"
	"plethora/services/internal/bus"
	"plethora/services/internal/config"
	"plethora/services/internal/host"
	"plethora/services/internal/loop"
	"plethora/services/internal/telemetry"
)

const (
	// stepPeriod is how often the uplink looks for something to send.
	stepPeriod = 50 * time.Millisecond
	// lossShown is how long a loss stays a fault, so that somebody sees it.
	lossShown = time.Minute
)

// uplink is the service. One goroutine owns its link, live and backlog.
type uplink struct {
	bus     *bus.Conn
	unit    string
	link    *link
	live    *live
	backlog *backlog

	mu    sync.Mutex
	state contracts.Link
	// lost is when the bus aboard was last found to have dropped what the hospital lacks.
	lost time.Time
}

// New returns the work of an ambulance's uplink.
func New(conn *bus.Conn, report *telemetry.Reporter, c *config.Config) (host.Work, error) {
	if c.Bus.Hospital == "" {
		return host.Work{}, errors.New("only an ambulance has an uplink; give bus.hospital")
	}
	u := &uplink{bus: conn, unit: c.Units[0].Name, state: contracts.Link{Since: contracts.TimeOf(time.Now())}}
	u.link = newLink(c, report)
	u.backlog = newBacklog(conn, u.link, u.noteLoss)
	var err error
	u.live, err = newLive(conn, u.link, u.unit)
	if err != nil {
		return host.Work{}, err
	}
	report.OnHeartbeat(u.report)
	tasks := []host.Task{u.run, u.countWaiting, func(ctx context.Context) error { return passRequests(ctx, conn, report, c) }}
	for _, l := range u.link.lanes {
		tasks = append(tasks, l.keepConnected)
	}
	for _, s := range u.backlog.streams {
		tasks = append(tasks, s.read)
	}
	return host.Work{Tasks: tasks}, nil
}

func (u *uplink) run(ctx context.Context) error {
	defer u.live.close()
	ticker := time.NewTicker(stepPeriod)
	defer ticker.Stop()
	for {
		select {
		case <-ctx.Done():
			return nil
		case a := <-u.link.answers:
			a.lane.take(a.msg)
		case msg := <-u.live.statuses.C:
			u.live.addStatus(msg.Data)
		case msg := <-u.live.readings.C:
			u.live.addReadings(msg)
		case <-ticker.C:
			u.link.maintain()
			u.live.takeEvents()
			u.noteState()
		}
		u.live.send()
		u.backlog.send()
	}
}

func (u *uplink) noteState() {
	u.mu.Lock()
	defer u.mu.Unlock()
	if u.link.connected != u.state.Connected {
		u.state.Connected, u.state.Since = u.link.connected, contracts.TimeOf(time.Now())
	}
	u.state.WaitingSeconds = u.backlog.age().Round(time.Second).Seconds()
}

func (u *uplink) countWaiting(ctx context.Context) error {
	loop.Every(ctx, timing.Heartbeat, func() {
		var waiting uint64
		for _, s := range u.backlog.streams {
			if stream, err := u.bus.Stream(ctx, s.kind); err == nil {
				held := stream.CachedInfo().State
				waiting += min(held.Msgs, held.LastSeq-min(held.LastSeq, s.reader.Acknowledged()))
			}
		}
		u.mu.Lock()
		defer u.mu.Unlock()
		u.state.Waiting = int64(waiting)
	})
	return nil
}

func (u *uplink) noteLoss() {
	u.mu.Lock()
	defer u.mu.Unlock()
	u.lost = time.Now()
}

func (u *uplink) report(health *contracts.Health) {
	u.mu.Lock()
	defer u.mu.Unlock()
	health.Link = new(u.state)
	if !u.lost.IsZero() && time.Since(u.lost) < lossShown {
		health.Faults = append(health.Faults, contracts.Fault{
			Unit: u.unit, Condition: contracts.RecordingFailing,
			Why: "the ambulance dropped data before the hospital had it; the hospital's record has a gap, which the ambulance's own can fill",
		})
	}
}
