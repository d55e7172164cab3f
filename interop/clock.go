package interop

import (
	"time"

	"plethora/internal/hostclock"
)

// clockState is what is known of the clock, as a message is made.
type clockState struct {
	// TimeZone, UTCOffset and Synchronised are those of the machine that sends.
	TimeZone     string `json:"time_zone,omitempty"`
	UTCOffset    string `json:"utc_offset,omitempty"`
	Synchronised string `json:"synchronised,omitempty"`
	// LastSet is the unit's last event clock_changed.
	LastSet string `json:"last_set,omitempty"`
}

func (g *Gateway) clockOf(u *unit, now time.Time) clockState {
	c := clockState{now.Format("MST"), now.Format("-07:00"), g.synchronised(), hostclock.Unknown}
	if u != nil && u.bed("").ClockSet != 0 { // a retired unit is nil
		c.LastSet = u.bed("").ClockSet.Time().Format(time.RFC3339)
	}
	return c
}

func (c *clockState) describe(all *facts) {
	all.text(own("time-zone"), c.TimeZone)
	all.text(own("utc-offset"), c.UTCOffset)
	all.text(own("clock-synchronised"), c.Synchronised)
	all.text(own("clock-last-set"), c.LastSet)
}
