package alarmsvc

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/nats-io/nats.go"

	"plethora/contracts"
	"plethora/internal/timing"
	"plethora/services/internal/bus"
	"plethora/services/internal/config"
)

// quickSaveWait replaces [timing.SaveWait] for a command that only inactivates the
// audio, which a nurse expects to be answered at once.
const quickSaveWait = 300 * time.Millisecond

func refusal(code contracts.RefusalCode, why string) contracts.Reply {
	return contracts.Reply{Refusal: &contracts.Refusal{Code: code, Why: why}}
}

func (u *unit) handleCommand(request *nats.Msg, m contracts.Message[contracts.Command]) {
	if !u.bus.Leased() {
		return // another instance may be answering
	}
	if len(m.Items) != 1 {
		u.answer(request, refusal(contracts.Invalid, "send one command, with an id, an action and an operator"))
		return
	}
	c := &m.Items[0]
	switch age := u.bus.Age(&m.Header); {
	case age > timing.CommandLife && age != bus.UnknownAge:
		u.answer(request, refusal(contracts.Unavailable, "the command was too long on its way; give it again"))
	case c.Action == contracts.Receive && u.storeFailing():
		u.answer(request, refusal(contracts.Unavailable, "unit "+u.config.Name+" cannot store a patient; repair the bus's storage"))
	case c.Action == contracts.Transfer && c.ToUnit != "" && c.ToUnit != u.config.Name:
		u.transfer(request, c)
	default:
		u.conclude(request, c, u.machine.Command(u.now(), c))
	}
}

// conclude sends the new status at once, and answers when it is saved.
// If the store fails the change holds all the same, and an alarm says so.
func (u *unit) conclude(request *nats.Msg, c *contracts.Command, reply contracts.Reply) {
	if reply.Refusal == nil {
		u.sendStatus(u.bus.Header(u.config.Name))
	}
	if reply.Refusal != nil || u.storeFailing() {
		u.answer(request, reply)
		return
	}
	wait, saved := timing.SaveWait, u.whenSaved()
	if c.Action == contracts.Pause || c.Action == contracts.Acknowledge {
		wait = quickSaveWait
	}
	u.inBackground(func() func() {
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
func (u *unit) transfer(request *nats.Msg, c *contracts.Command) {
	if contracts.CheckName(c.ToUnit) != nil {
		u.answer(request, refusal(contracts.Invalid, "the unit to transfer to has no valid name"))
		return
	}
	offer, reply := u.machine.Offer(u.now(), c)
	if offer == nil {
		u.answer(request, reply)
		return
	}
	u.inBackground(func() func() {
		ctx, cancel := context.WithTimeout(u.ctx, timing.HandoverWait)
		defer cancel()
		answer, err := u.bus.Command(ctx, c.ToUnit, *offer)
		switch known := slices.Contains(config.Names(u.current.Get().Units), c.ToUnit); {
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
func (u *unit) answer(request *nats.Msg, reply contracts.Reply) {
	bus.Respond(u.bus, request, u.config.Name, reply)
}
