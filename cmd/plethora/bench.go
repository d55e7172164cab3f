package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"runtime/pprof"
	"time"

	"plethora/cmd/plethora/internal/bench"
)

type benchCommand struct {
	Beds       int           `default:"32" placeholder:"N" help:"Simulated beds, 32 to a unit (default 32)."`
	Duration   time.Duration `default:"30s" placeholder:"D" help:"How long to measure (default 30s)."`
	Surge      int           `placeholder:"N" help:"More beds, which send during the second quarter of the time only."`
	Format     string        `enum:"text,json" default:"text" help:"text or json."`
	Data       string        `placeholder:"DIR" help:"Measure this folder's disk. What is written there is removed afterwards."`
	CPUProfile string        `name:"cpu-profile" placeholder:"FILE" help:"Write a profile for go tool pprof."`
}

func (c *benchCommand) Run(ctx context.Context, con console) error {
	switch {
	case c.Beds < 1 || c.Surge < 0 || c.Beds > bench.MaxBeds-c.Surge:
		return usageError{fmt.Errorf("--beds and --surge must come to between 1 and %d", bench.MaxBeds)}
	case c.Duration < time.Second || c.Duration > 24*time.Hour:
		return usageError{errors.New("--duration must be between 1s and 24h")}
	}
	if c.CPUProfile != "" {
		file, err := os.Create(c.CPUProfile)
		if err != nil {
			return err
		}
		defer file.Close()
		if err := pprof.StartCPUProfile(file); err != nil {
			return err
		}
		defer pprof.StopCPUProfile()
	}
	load := bench.Load{Beds: c.Beds, Surge: c.Surge, Duration: c.Duration, Dir: c.Data}
	result, err := bench.Run(ctx, load, con.err, slog.New(slog.NewTextHandler(con.err, nil)))
	if err != nil {
		return err
	}
	if c.Format == "json" {
		return json.NewEncoder(con.out).Encode(result)
	}
	return result.WriteText(con.out)
}
