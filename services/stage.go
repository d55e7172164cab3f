package services

import (
	"context"
	"time"

	"plethora/contracts"
)

// shedAfter is the longest that a message may wait for a stage. Skipping older
// ones leaves a gap, and lets an overloaded stage catch up.
const shedAfter = 5 * time.Second

// machine is one bed's state in a stage.
type machine[In, Out any] interface {
	// Step turns one item into one, or reports false for a repeat.
	Step(in *In, out *Out) bool
}

// stamped is a pointer to an item of one bed's signal.
type stamped[T any] interface {
	*T
	BedName() string
}

// runStage runs one signal stage for the units that fall to this instance.
func runStage[In, Out contracts.Item, P stamped[In], M machine[In, Out]](ctx context.Context, s *service, newMachine func() M) error {
	return s.eachUnit(ctx, func(ctx context.Context, unit Unit) error {
		u := stageUnit[In, Out, P, M]{s: s, newMachine: newMachine, beds: map[string]M{}}
		for _, bed := range unit.Beds {
			u.beds[bed.Name] = newMachine()
		}
		in, err := subscribeStage[In](s, unit.Name)
		if err != nil {
			return err
		}
		if !s.alone() {
			u.rebuild(ctx, unit.Name)
		}
		in.each(ctx, u.live)
		for len(in.C) > 0 { // what was acquired before a clean stop gets its readings
			if m, ok := in.open(<-in.C); ok {
				u.live(m)
			}
		}
		return nil
	})
}

func (p *process) expectStages() {
	const stages = 3
	for _, unit := range p.units() {
		if p.alone() && !unit.Remote {
			p.unsubscribed.Add(stages)
		}
	}
}

func subscribeStage[T contracts.Item](s *service, unit string) (*inbox[T], error) {
	in, err := subscribe[T](s, unit)
	if s.alone() {
		_ = s.conn.Flush() // at worst, the first frames are a gap
		s.unsubscribed.Done()
	}
	return in, err
}

// stageUnit is a stage's state for one unit.
type stageUnit[In, Out contracts.Item, P stamped[In], M machine[In, Out]] struct {
	s          *service
	newMachine func() M
	beds       map[string]M
	out        []Out // reused, with the slices in it
}

// rebuild recovers the beds' state by replay, and sends on what the stage's
// last instance had not.
func (u *stageUnit[In, Out, P, M]) rebuild(ctx context.Context, unit string) {
	last, _ := lastSent[Out](ctx, u.s, unit)
	err := replay(ctx, u.s, unit, func(m contracts.Message[In]) {
		if u.s.age(&m.Header) == unknownAge {
			return // its source has ended, so there is no state worth having
		}
		if out := u.step(m); len(out) > 0 && (m.Clock != last.Clock || m.Captured > last.Captured) {
			send(u.s, contracts.Message[Out]{Header: spend(m.Header, u.s.waited(&m.Header)), Items: out})
		}
	})
	if err != nil && ctx.Err() == nil {
		u.s.warn("cannot replay; the beds start by searching", "unit", unit, "error", err)
	}
}

func (u *stageUnit[In, Out, P, M]) live(m contracts.Message[In]) {
	if waited := u.s.waited(&m.Header); waited > shedAfter && waited < unknownAge/2 {
		u.s.finish(m.Header)
		u.s.telemetry.lose(u.s.name, "shed")
		return
	}
	if out := u.step(m); len(out) > 0 {
		send(u.s, contracts.Message[Out]{Header: u.s.finish(m.Header), Items: out})
	}
}

func (u *stageUnit[In, Out, P, M]) step(m contracts.Message[In]) []Out {
	if more := len(m.Items) - len(u.out); more > 0 {
		u.out = append(u.out, make([]Out, more)...)
	}
	made := 0
	for i := range m.Items {
		name := P(&m.Items[i]).BedName()
		bed, known := u.beds[name]
		if !known {
			u.s.telemetry.refuse(u.s.name, "unknown_bed", 1)
			u.s.warn("a bed is not in this service's configuration", "unit", m.Unit, "bed", name)
			continue
		}
		if !u.s.contain(m.Unit, name, func() {
			if bed.Step(&m.Items[i], &u.out[made]) {
				made++
			}
		}) {
			u.beds[name] = u.newMachine()
		}
	}
	return u.out[:made]
}
