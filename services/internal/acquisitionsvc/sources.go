package acquisitionsvc

import (
	"cmp"
	"crypto/rand"
	"fmt"
	"sync"
	"time"

	"plethora/acquisition"
	"plethora/contracts"
	"plethora/internal/stamping"
	"plethora/services/internal/config"
)

// Check says which recording of the units that are served cannot be read, if any.
// A device that is missing is an alarm, and no mistake in the configuration.
func Check(installation *config.Installation) error {
	for i, unit := range installation.Units {
		if _, served := installation.Unit(unit.Name); !served || unit.Remote {
			continue
		}
		for j, bed := range unit.Beds {
			if bed.Source == nil || bed.Source.Recording == nil {
				continue
			}
			reader, err := bed.Source.Recording.Open()
			if err != nil {
				return fmt.Errorf("units.%d.beds.%d.source: bed %s of %s: %w", i, j, bed.Name, unit.Name, err)
			}
			reader.Close()
		}
	}
	return nil
}

// configure follows the installation in force. A bed's source runs on unless its
// signal has changed.
func (u *unit) configure() {
	next := u.current.Get()
	if next == u.installation {
		return
	}
	u.installation = next
	configured, found := next.Unit(u.name)
	if !found {
		return // the unit is about to be released
	}
	old := u.byName
	u.beds, u.byName = nil, map[string]*sourceBed{}
	var ending, starting []*source
	for _, c := range configured.Beds {
		b, signal := cmp.Or(old[c.Name], old[c.Was]), next.Signal(c)
		if b == nil {
			b = &sourceBed{stays: stamping.New(rand.Text()[:12] + "-")}
		}
		delete(old, b.Name)
		if b.source != nil && (b.source.failed() || !b.signal.Equal(signal)) {
			ending, b.source = append(ending, b.source), nil
		}
		if b.source == nil {
			b.source = &source{bed: c, profile: signal.Profile, ready: make(chan struct{})}
			starting = append(starting, b.source)
		}
		b.Bed, b.signal = c, signal
		u.beds, u.byName[c.Name] = append(u.beds, b), b
	}
	for _, removed := range old {
		ending = append(ending, removed.source)
	}
	u.switching.Go(func() { u.switchSources(ending, starting) })
}

// switchSources can take seconds, for which the unit's other beds must not wait.
// It closes first, because a device may be moving from one bed to another.
func (u *unit) switchSources(ending, starting []*source) {
	var closing sync.WaitGroup
	for _, s := range ending {
		closing.Go(func() {
			if err := s.close(); err != nil {
				u.report.Warn("cannot close a source", "unit", u.name, "bed", s.bed.Name, "error", err)
			}
		})
	}
	closing.Wait()
	for _, s := range starting {
		if err := s.open(u.name); err != nil {
			u.report.Log.Error("cannot open a source; put it right and reload", "unit", u.name, "bed", s.bed.Name, "error", err)
		}
	}
}

func (u *unit) closeSources() {
	var all []*source
	for _, b := range u.beds {
		all = append(all, b.source)
	}
	u.switchSources(all, nil)
	u.switching.Wait()
}

// source is a bed's source, which gives nothing until it is open.
type source struct {
	bed     config.Bed
	profile *contracts.Profile
	// ready closes when opening is over. If it failed, opened is nil, and the bed's
	// silence is an alarm.
	ready  chan struct{}
	opened acquisition.Source
}

func (s *source) open(unit string) error {
	defer close(s.ready)
	opened, err := s.bed.Source.Open(unit+s.bed.Name, s.profile)
	if err == nil {
		s.opened = opened
	}
	return err
}

func (s *source) close() error {
	<-s.ready
	if s.opened == nil {
		return nil
	}
	return s.opened.Close()
}

func (s *source) isReady() bool {
	select {
	case <-s.ready:
		return true
	default:
		return false
	}
}

func (s *source) failed() bool { return s.isReady() && s.opened == nil }

func (s *source) take(now time.Time, frames []contracts.Frame) []contracts.Frame {
	if !s.isReady() || s.opened == nil {
		return frames
	}
	return s.opened.Take(now, frames)
}
