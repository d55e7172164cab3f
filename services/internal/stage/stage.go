// Package stage is the one runner of the signal stages: filtering, estimation and
// quality. It feeds each bed's state machine from the bus and sends on what comes out.
package stage

import (
	"context"

	"plethora/contracts"
	"plethora/internal/probe"
	"plethora/internal/timing"
	"plethora/services/internal/bus"
	"plethora/services/internal/config"
	"plethora/services/internal/host"
	"plethora/services/internal/telemetry"
)

// Machine is one bed's state in a stage.
type Machine[In, Out any] interface {
	// Step turns one item into one, or reports false for a repeat.
	Step(in *In, out *Out) bool
}

// OfBed is a pointer to an item of one bed's signal.
type OfBed[T any] interface {
	*T
	BedName() string
}

// New returns the work of a stage whose beds start as newMachine makes them.
func New[In, Out contracts.Item, P OfBed[In], M Machine[In, Out]](conn *bus.Conn, report *telemetry.Reporter, current *config.Current, newMachine func(probe.Set) M) host.Work {
	return host.Work{TakeUnit: func(name string) (host.Task, error) {
		u := &unit[In, Out, P, M]{bus: conn, report: report, current: current, name: name, newMachine: newMachine}
		inbox, err := bus.Subscribe[In](conn, u.name)
		return func(ctx context.Context) error {
			u.replay(ctx)
			inbox.Each(ctx, u.handleLive)
			inbox.Drain(u.handleLive) // what was acquired before a clean stop gets its readings
			return nil
		}, err
	}}
}

// unit is a stage's state for one unit.
type unit[In, Out contracts.Item, P OfBed[In], M Machine[In, Out]] struct {
	bus        *bus.Conn
	report     *telemetry.Reporter
	name       string
	newMachine func(probe.Set) M
	// beds are as installation has them, which current may have replaced.
	current      *config.Current
	installation *config.Installation
	beds         map[string]*bed[M]
	out          []Out // reused, with the slices in it
}

type bed[M any] struct {
	machine M
	signal  config.Signal
}

// configure follows the installation in force. A bed keeps its state unless its signal has changed.
func (u *unit[In, Out, P, M]) configure() {
	next := u.current.Get()
	if next == u.installation {
		return
	}
	u.installation = next
	configured, found := next.Unit(u.name)
	if !found {
		return // the unit is about to be released, and finishes with the beds that it has
	}
	beds := map[string]*bed[M]{}
	for _, c := range configured.Beds {
		b := u.beds[c.Name]
		if signal := next.Signal(c); b == nil || !b.signal.Equal(signal) {
			b = &bed[M]{u.newMachine(next.Profiles), signal}
		}
		beds[c.Name] = b
	}
	u.beds = beds
}

// replay rebuilds the beds' state, and sends on what the stage's last instance had not.
func (u *unit[In, Out, P, M]) replay(ctx context.Context) {
	last, _ := bus.LastStored[Out](ctx, u.bus, u.name)
	err := bus.Replay(ctx, u.bus, u.name, func(m contracts.Message[In]) {
		out := u.step(m.Items)
		sentBefore := m.Clock == last.Clock && m.Captured <= last.Captured
		if len(out) > 0 && !sentBefore {
			bus.Send(u.bus, contracts.Message[Out]{Header: u.bus.FinishReplayed(m.Header), Items: out})
		}
	})
	if err != nil && ctx.Err() == nil {
		u.report.Warn("cannot replay; the beds start by searching", "unit", u.name, "error", err)
	}
}

func (u *unit[In, Out, P, M]) handleLive(m contracts.Message[In]) {
	if waited, known := u.bus.Waited(&m.Header); known && waited > timing.Shed {
		u.bus.Finish(m.Header)
		u.report.Lost("shed")
		return
	}
	if out := u.step(m.Items); len(out) > 0 {
		bus.Send(u.bus, contracts.Message[Out]{Header: u.bus.Finish(m.Header), Items: out})
	}
}

// step gives each item to its bed. The result is valid until the next call.
func (u *unit[In, Out, P, M]) step(items []In) []Out {
	u.configure()
	if more := len(items) - len(u.out); more > 0 {
		u.out = append(u.out, make([]Out, more)...)
	}
	made := 0
	for i := range items {
		name := P(&items[i]).BedName()
		b, known := u.beds[name]
		if !known {
			u.report.Refused("unknown_bed", 1)
			u.report.Warn("a bed is not in this service's configuration", "unit", u.name, "bed", name)
			continue
		}
		survived := u.report.Contain(u.name, name, func() {
			if b.machine.Step(&items[i], &u.out[made]) {
				made++
			}
		})
		if !survived {
			b.machine = u.newMachine(u.installation.Profiles)
		}
	}
	return u.out[:made]
}
