package station

import (
	"slices"
	"time"

	"plethora/contracts"
	"plethora/internal/timing"
)

// vehicle is what heartbeats have said of the machine that monitors a unit.
type vehicle struct {
	aboard            bool
	link              *contracts.Link
	battery           *contracts.Battery
	linkAt, batteryAt time.Duration
}

// Heartbeats takes services' heartbeats, for the state of an ambulance's link and of a battery.
func (s *Station) Heartbeats(m contracts.Message[contracts.Health]) {
	for _, health := range m.Items {
		if health.Link == nil && health.Battery == nil {
			continue
		}
		for _, u := range s.layout.Load().units {
			u.mu.Lock()
			if health.Link != nil {
				u.vehicle.link, u.vehicle.linkAt = health.Link, s.now()
			}
			if health.Battery != nil && slices.Contains(health.Units, u.name) {
				u.vehicle.battery, u.vehicle.batteryAt = health.Battery, s.now()
			}
			u.mu.Unlock()
		}
	}
}

type vehicleView struct {
	// Link is there only aboard an ambulance, and then always.
	Link    *linkView          `json:"link,omitempty"`
	Battery *contracts.Battery `json:"battery,omitempty"`
}

type linkView struct {
	// State is connected, out_of_reach, or unknown while the uplink says nothing.
	State string         `json:"state"`
	Since contracts.Time `json:"since,omitempty"`
	// Backlog is the age, in seconds, of the oldest data that the hospital lacks.
	Backlog int64 `json:"backlog_s"`
}

// view leaves out what has not been said again, which may no longer be true.
func (v *vehicle) view(now time.Duration) (view vehicleView) {
	if now-v.batteryAt <= timing.ServiceSilent {
		view.Battery = v.battery
	}
	switch {
	case !v.aboard:
	case v.link == nil || now-v.linkAt > timing.ServiceSilent:
		view.Link = &linkView{State: "unknown"}
	case v.link.Connected:
		view.Link = &linkView{"connected", v.link.Since, int64(v.link.WaitingSeconds)}
	default:
		view.Link = &linkView{"out_of_reach", v.link.Since, int64(v.link.WaitingSeconds)}
	}
	return view
}
