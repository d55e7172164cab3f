package station

import (
	"slices"
	"time"

	"plethora/contracts"
)

// lostPauseLength is as long as a pause by the alarm service.
const lostPauseLength = 2 * time.Minute

// lostPause silences, on the machine's own loudspeaker, the alarms that the station
// itself has raised. No alarm service can pause those. A later one sounds anyway.
type lostPause struct {
	alarms []string
	until  time.Duration
}

// Signalled returns the alarms of every unit for the machine's own loudspeaker, as a
// page of all units has them. Each id is made unique among them.
func (s *Station) Signalled() (all []contracts.Alarm) {
	now := s.now()
	for _, u := range s.layout.Load().units {
		u.mu.Lock()
		for _, a := range u.signalled(now) {
			a.Audible = a.Audible && (now >= u.lostPause.until || !slices.Contains(u.lostPause.alarms, a.ID))
			all = append(all, a)
		}
		u.mu.Unlock()
	}
	return all
}

func (u *unit) signalled(now time.Duration) (alarms []contracts.Alarm) {
	add := func(b *bed) {
		for _, view := range u.alarmState(b, now).Alarms {
			view.ID = u.name + "\n" + view.ID
			alarms = append(alarms, view.Alarm)
		}
	}
	add(&u.own)
	for _, b := range u.beds {
		add(b)
	}
	return alarms
}

// SetSounding says whether the machine's own loudspeaker is playing what
// [Station.Signalled] returns. While it is, every unit counts as watched.
func (s *Station) SetSounding(sounding bool) {
	for _, u := range s.layout.Load().units {
		u.sounding.Store(sounding)
	}
}

func (s *Station) pauseLoudspeaker(c *call) error { return s.setLostPause(c, lostPauseLength) }

func (s *Station) unpauseLoudspeaker(c *call) error { return s.setLostPause(c, 0) }

func (s *Station) setLostPause(c *call, length time.Duration) error {
	units, err := s.chosenUnits(c)
	if err != nil {
		return err
	}
	now := s.now()
	for _, u := range units {
		u.mu.Lock()
		u.lostPause = lostPause{until: now + length}
		for _, a := range u.signalled(now) {
			if a.Condition == contracts.UnitLost {
				u.lostPause.alarms = append(u.lostPause.alarms, a.ID)
			}
		}
		u.mu.Unlock()
	}
	return c.noContent()
}
