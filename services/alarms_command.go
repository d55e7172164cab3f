package services

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/nats-io/nats.go"

	"plethora/contracts"
)

const (
	// commandLife is the age past which a command is refused: its operator has
	// been told that it failed.
	commandLife = 4 * time.Second
	// A reply waits so long for the change to be saved; less if it only quietens.
	saveWait, quickSaveWait = 1500 * time.Millisecond, 300 * time.Millisecond
	handoverWait            = 2500 * time.Millisecond
)

// command asks whichever instance runs a unit's alarms to carry out c.
func (s *service) command(ctx context.Context, unit string, c contracts.Command) (contracts.Reply, error) {
	data, err := contracts.Encode(contracts.Message[contracts.Command]{Header: s.header(unit), Items: []contracts.Command{c}})
	if err != nil {
		return contracts.Reply{}, err
	}
	answer, err := s.ask(ctx, s.Config.siteOf(unit), contracts.Commands.Subject(unit), data)
	if err != nil {
		return contracts.Reply{}, fmt.Errorf("the alarm service of %s does not answer: %w", unit, err)
	}
	m, err := contracts.Decode[contracts.Reply](answer.Data)
	if err == nil && len(m.Items) != 1 {
		err = contracts.ErrMalformed
	}
	if err != nil {
		return contracts.Reply{}, fmt.Errorf("the answer of the alarm service of %s: %w", unit, err)
	}
	return m.Items[0], nil
}

func refusal(code contracts.RefusalCode, why string) contracts.Reply {
	return contracts.Reply{Refusal: &contracts.Refusal{Code: code, Why: why}}
}

func (u *alarmingUnit) obey(request *nats.Msg, m contracts.Message[contracts.Command]) {
	if !u.s.share.assured() {
		return // another instance may be answering
	}
	if len(m.Items) != 1 {
		u.answer(request, refusal(contracts.Invalid, "send one command, with an id, an action and an operator"))
		return
	}
	c := &m.Items[0]
	switch age := u.s.age(&m.Header); {
	case age > commandLife && age != unknownAge:
		u.answer(request, refusal(contracts.Unavailable, "the command was too long on its way; give it again"))
	case c.Action == contracts.Receive && u.storeFailing():
		u.answer(request, refusal(contracts.Unavailable, "unit "+u.config.Name+" cannot store a patient; repair the bus's storage"))
	case c.Action == contracts.Transfer && c.ToUnit != "" && c.ToUnit != u.config.Name:
		u.transfer(request, c)
	default:
		u.conclude(request, c, u.machine.Command(u.now(), c))
	}
}

// conclude shows what a command has done at once, and answers when it is saved.
// If the store fails the change holds all the same, and an alarm says so.
func (u *alarmingUnit) conclude(request *nats.Msg, c *contracts.Command, reply contracts.Reply) {
	if reply.Refusal == nil {
		u.show(u.s.header(u.config.Name))
	}
	if reply.Refusal != nil || u.storeFailing() {
		u.answer(request, reply)
		return
	}
	wait, saved := saveWait, u.whenSaved()
	if c.Action == contracts.Pause || c.Action == contracts.Acknowledge {
		wait = quickSaveWait
	}
	u.aside(func() func() {
		select {
		case <-saved:
		case <-time.After(wait):
			if c.Action == contracts.Receive { // the other unit must not let go of the patient yet
				reply = refusal(contracts.Unavailable, unconfirmed(u.config.Name))
			}
		}
		u.answer(request, reply)
		return nil
	})
}

func unconfirmed(unit string) string {
	return "unit " + unit + " has not confirmed the transfer, so the patient stays here and may show there too; repeat the transfer"
}

// transfer moves a patient to another unit, which saves them before this one lets go.
func (u *alarmingUnit) transfer(request *nats.Msg, c *contracts.Command) {
	if contracts.CheckName(c.ToUnit) != nil {
		u.answer(request, refusal(contracts.Invalid, "the unit to transfer to has no valid name"))
		return
	}
	offer, reply := u.machine.Offer(u.now(), c)
	if offer == nil {
		u.answer(request, reply)
		return
	}
	u.aside(func() func() {
		ctx, cancel := context.WithTimeout(u.ctx, handoverWait)
		defer cancel()
		answer, err := u.s.command(ctx, c.ToUnit, *offer)
		switch known := slices.ContainsFunc(u.s.Config.Units, func(unit Unit) bool { return unit.Name == c.ToUnit }); {
		case errors.Is(err, nats.ErrNoResponders) && !known:
			answer = refusal(contracts.NotFound, fmt.Sprintf("there is no unit %q", c.ToUnit))
		case errors.Is(err, nats.ErrNoResponders):
			answer = refusal(contracts.Unavailable, "unit "+c.ToUnit+" cannot be reached, so the patient stays here")
		case err != nil:
			answer = refusal(contracts.Unavailable, unconfirmed(c.ToUnit))
		}
		return func() { u.conclude(request, c, u.machine.Release(u.now(), c, answer)) }
	})
}

// answer may be called from any goroutine.
func (u *alarmingUnit) answer(request *nats.Msg, reply contracts.Reply) {
	unit := u.config.Name
	data, err := contracts.Encode(contracts.Message[contracts.Reply]{Header: u.s.header(unit), Items: []contracts.Reply{reply}})
	if err == nil {
		err = request.Respond(data)
	}
	if err != nil {
		u.s.warn("cannot answer a command", "unit", unit, "error", err)
	}
}
