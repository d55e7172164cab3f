package alarmsvc

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/nats-io/nats.go"

	"plethora/alarms"
	"plethora/contracts"
	"plethora/internal/timing"
	"plethora/services/internal/bus"
	"plethora/services/internal/config"
)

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
	case c.Action == contracts.Transfer && c.ToUnit != "" && c.ToUnit != u.config.Name:
		u.transfer(request, c)
	default:
		u.keeper.Submit(u.now(), c, func(reply contracts.Reply) { u.answer(request, reply) })
	}
}

// transfer moves a patient to another unit, which saves them before this one lets go.
func (u *unit) transfer(request *nats.Msg, c *contracts.Command) {
	if contracts.CheckName(c.ToUnit) != nil {
		u.answer(request, refusal(contracts.Invalid, "the unit to transfer to has no valid name"))
		return
	}
	offer, reply := u.keeper.Offer(u.now(), c)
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
			answer = contracts.Reply{Refusal: alarms.TransferUnconfirmed(c.ToUnit)}
		}
		return func() {
			u.keeper.SubmitRelease(u.now(), c, answer, func(reply contracts.Reply) { u.answer(request, reply) })
		}
	})
}

func (u *unit) answer(request *nats.Msg, reply contracts.Reply) {
	bus.Respond(u.bus, request, u.config.Name, reply)
}

// tellAmbulances sends what is due to those whose patients this unit has taken over.
func (u *unit) tellAmbulances() {
	if !u.bus.Leased() {
		return
	}
	for _, c := range u.keeper.HandOvers(u.now()) {
		u.inBackground(func() func() {
			ctx, cancel := context.WithTimeout(u.ctx, timing.CommandTimeout)
			defer cancel()
			reply, err := u.bus.Command(ctx, c.ToUnit, c)
			return func() {
				if err == nil { // or else it is out of coverage, and is tried again
					u.keeper.HandedOver(&c, reply)
				}
			}
		})
	}
}
