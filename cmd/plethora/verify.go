package main

import (
	"context"
	"errors"
	"fmt"

	"plethora/contracts"
	"plethora/internal/probe"
	"plethora/internal/report"
	"plethora/study/verify"
)

type verifyCommand struct {
	Probe []string `sep:"none" placeholder:"FILE" help:"Also test the curve of this probe profile; may be repeated."`
	reportFlags
}

func (c *verifyCommand) Run(ctx context.Context, con console) error {
	if err := c.check(); err != nil {
		return usageError{err}
	}
	var profiles []*contracts.Profile
	for _, path := range c.Probe {
		profile, err := probe.Load(path)
		if err != nil {
			return err
		}
		profiles = append(profiles, profile)
	}
	fmt.Fprintln(con.err, "Testing with simulated patients. This takes about 45 s, because the 30 s rule is timed for real.")
	r, err := verify.Run(ctx, profiles...)
	if err != nil {
		return err
	}
	return c.conclude(con, r)
}

func (c *verifyCommand) conclude(con console, r *report.Report) error {
	if err := c.write(con, r); err != nil || r.Outcome == report.Passed {
		return err
	}
	if r.Outcome == report.Inconclusive {
		return errors.New("this computer was too busy or too slow for a timed test; run it again when it is idle")
	}
	return errors.New("a functional test failed; the report says which")
}
