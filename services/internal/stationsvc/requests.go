package stationsvc

import (
	"context"
	"errors"
	"io"

	"plethora/contracts"
	"plethora/internal/timing"
	"plethora/services/internal/bus"
)

// requests is the station's way to the other services.
type requests struct{ bus *bus.Conn }

func (r requests) Command(ctx context.Context, unit string, command contracts.Command) (contracts.Reply, error) {
	return r.bus.Command(ctx, unit, command)
}

func (r requests) Frames(ctx context.Context, unit string, each func(contracts.Message[contracts.Frame])) error {
	frames, err := bus.Subscribe[contracts.Frame](r.bus, unit)
	if err == nil {
		frames.Each(ctx, each)
	}
	return err
}

// Query asks the recorder, and writes its answer piece by piece.
func (r requests) Query(ctx context.Context, unit string, query contracts.Query, w io.Writer) error {
	for {
		piece, err := r.fetch(ctx, unit, query)
		if err != nil {
			return err
		}
		err = ctx.Err()
		if err == nil && len(piece.Data) > 0 {
			_, err = w.Write(piece.Data)
		}
		if piece.Ticket == "" {
			return err
		}
		if err != nil {
			r.bus.Abandon(unit, piece.Ticket)
			return err
		}
		query = contracts.Query{Ticket: piece.Ticket}
	}
}

// fetch waits for a piece even if ctx ends, as its ticket is needed to abandon the rest.
func (r requests) fetch(ctx context.Context, unit string, query contracts.Query) (contracts.Answer, error) {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), timing.PieceTimeout)
	defer cancel()
	piece, err := r.bus.Query(ctx, unit, query)
	switch {
	case errors.Is(err, bus.ErrUnreadable):
		return piece, &contracts.Refusal{Code: contracts.Unavailable, Why: "the recorder's answer cannot be read; run the same version of Plethora everywhere"}
	case err != nil:
		return piece, &contracts.Refusal{Code: contracts.Unavailable, Why: "the recorder does not answer; check that it is running"}
	case piece.Refusal != nil:
		return piece, piece.Refusal
	}
	return piece, nil
}
