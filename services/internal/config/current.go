package config

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync/atomic"

	"plethora/internal/probe"
)

// Installation is one reading of the configuration, as one process sees it. It
// does not change: a reload makes another.
type Installation struct {
	*Config
	// Served are the units that the process may serve, and Selected says that they
	// were picked with --unit.
	Served   []Unit
	Selected bool
	Profiles probe.Set

	// replaced closes when another has taken this one's place.
	replaced chan struct{}
}

// NewInstallation reads the probe profiles that c names. If selected is not empty,
// the process serves only those units.
func NewInstallation(c *Config, selected []string) (*Installation, error) {
	if len(c.Units) == 0 {
		return nil, errors.New("the configuration has no units; list at least one, with its beds")
	}
	configured := Names(c.Units)
	for _, name := range selected {
		if !slices.Contains(configured, name) {
			return nil, fmt.Errorf("the configuration has no unit %q; give --unit a name from its list of units", name)
		}
	}
	served := slices.DeleteFunc(slices.Clone(c.Units), func(u Unit) bool {
		return len(selected) > 0 && !slices.Contains(selected, u.Name)
	})
	profiles, err := loadProfiles(c)
	return &Installation{Config: c, Served: served, Selected: len(selected) > 0, Profiles: profiles, replaced: make(chan struct{})}, err
}

// Unit finds a unit that the process may serve.
func (in *Installation) Unit(name string) (Unit, bool) {
	for _, unit := range in.Served {
		if unit.Name == name {
			return unit, true
		}
	}
	return Unit{}, false
}

// Replaced returns a channel that closes when a reload has taken effect.
func (in *Installation) Replaced() <-chan struct{} { return in.replaced }

// Current holds the installation that is in force. Its methods may be called from
// many goroutines.
type Current struct{ installation atomic.Pointer[Installation] }

// NewCurrent puts the first installation in force.
func NewCurrent(first *Installation) *Current {
	c := new(Current)
	c.installation.Store(first)
	return c
}

// Get returns the installation in force. It costs so little that it can be asked
// for each message, and compared with the last to see whether anything has changed.
func (c *Current) Get() *Installation { return c.installation.Load() }

// Replace puts another installation in force.
func (c *Current) Replace(next *Installation) { close(c.installation.Swap(next).replaced) }

// Follow calls apply with each installation that comes after from, until ctx ends.
func (c *Current) Follow(ctx context.Context, from *Installation, apply func(*Installation)) {
	for {
		select {
		case <-ctx.Done():
			return
		case <-from.replaced:
			from = c.Get()
			apply(from)
		}
	}
}

// RunAnew runs work until ctx ends, and stops and starts it for each reload that
// matters to it. It suits a service that reads from a durable position, and so
// loses nothing by stopping.
func (c *Current) RunAnew(ctx context.Context, matters func(old, next *Installation) bool, work func(context.Context, *Installation) error) error {
	for ctx.Err() == nil {
		old := c.Get()
		running, stop := context.WithCancel(ctx)
		go c.Follow(running, old, func(next *Installation) {
			if matters(old, next) {
				stop()
			}
		})
		err := work(running, old)
		if err == nil {
			<-running.Done()
		}
		stop()
		if err != nil {
			return err
		}
	}
	return nil
}
