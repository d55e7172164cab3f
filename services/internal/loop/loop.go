// Package loop runs work in the background and on a timer, until told to stop.
package loop

import (
	"context"
	"sync"
	"time"
)

// Background runs work until stop is called; stop waits for it to return.
func Background(work func(context.Context)) (stop func()) {
	ctx, cancel := context.WithCancel(context.Background())
	var running sync.WaitGroup
	running.Go(func() { work(ctx) })
	return func() {
		cancel()
		running.Wait()
	}
}

// Every calls work now and then once a period, until ctx ends.
func Every(ctx context.Context, period time.Duration, work func()) {
	Until(ctx, period, func() bool {
		work()
		return false
	})
}

// Until calls try now and then once a period, until it reports success or ctx
// ends. It says whether try succeeded.
func Until(ctx context.Context, period time.Duration, try func() bool) bool {
	ticker := time.NewTicker(period)
	defer ticker.Stop()
	for ctx.Err() == nil {
		if try() {
			return true
		}
		select {
		case <-ctx.Done():
		case <-ticker.C:
		}
	}
	return false
}
