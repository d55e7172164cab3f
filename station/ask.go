package station

import (
	"bytes"
	"context"
	"encoding/json"
	"time"

	"golang.org/x/sync/errgroup"

	"plethora/contracts"
)

const (
	// askAtOnce is how many queries one request may have open at the recorder.
	askAtOnce = 3
	// After these, a search and a handover answer with what they have.
	searchLimit, handoverLimit = 10 * time.Second, 45 * time.Second
)

// askEach calls ask for each of n, a few at a time. Its context ends at the limit.
func askEach(ctx context.Context, n int, limit time.Duration, ask func(ctx context.Context, i int)) {
	ctx, cancel := context.WithTimeout(ctx, limit)
	defer cancel()
	var asking errgroup.Group
	asking.SetLimit(askAtOnce)
	for i := range n {
		asking.Go(func() error {
			ask(ctx, i)
			return nil
		})
	}
	_ = asking.Wait() // none fails
}

// askRecord decodes the recorder's answer to a query.
func (s *Station) askRecord(ctx context.Context, u *unit, q contracts.Query, into any) error {
	var answer bytes.Buffer
	err := ctx.Err()
	if err == nil {
		err = s.options.Bus.Query(ctx, u.name, q, &answer)
	}
	if err != nil && ctx.Err() != nil {
		return unavailable("the recorder took too long; try again")
	} else if err != nil {
		return err
	}
	return json.Unmarshal(answer.Bytes(), into)
}
