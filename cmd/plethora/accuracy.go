package main

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"strings"

	"plethora/study/accuracy"
)

type accuracyCommand struct {
	File          string            `arg:"" help:"A CSV or TSV table with a row for each pair of readings."`
	Range         string            `default:"70-100" placeholder:"LOW-HIGH" help:"The claimed range of the reference; 0-100 takes every pair (default: 70-100)."`
	Claim         *float64          `placeholder:"ARMS" help:"The claimed Arms. For 70-100 the default is the standard's limit of 4; another range has no limit."`
	PulseRange    string            `placeholder:"LOW-HIGH" help:"The claimed range of the pulse rate, in 1/min (default: that of the references)."`
	PulseClaim    float64           `placeholder:"RMS" help:"The claimed rms error of the pulse rate, in 1/min."`
	ReferenceArms float64           `placeholder:"ARMS" help:"The reference's own Arms, if it is a second oximeter and not blood."`
	Column        map[string]string `mapsep:"none" placeholder:"ROLE=NAME" help:"Name a column: reference, spo2, subject, exclude, group, skin, sex, age, health, cohb, methb, thb, simulated, pulse or pulse_reference."`
	Group         []string          `sep:"none" placeholder:"NAME" help:"Compare bias by the values of this column; may be repeated."`
	reportFlags
}

func (c *accuracyCommand) Run(_ context.Context, con console) error {
	o, err := c.options()
	if err != nil {
		return usageError{err}
	}
	if err := errors.Join(o.Validate(), c.check()); err != nil {
		return usageError{err}
	}
	r, err := accuracy.Assess(c.File, o)
	if err != nil {
		return err
	}
	return c.write(con, r)
}

func (c *accuracyCommand) options() (o accuracy.Options, err error) {
	o = accuracy.Options{PulseClaim: c.PulseClaim, ReferenceArms: c.ReferenceArms, Columns: c.Column, Groups: c.Group}
	if c.Claim != nil {
		o.Claim = *c.Claim
		if o.Claim == 0 {
			return o, errors.New("--claim: no oximeter has an Arms of 0; give one such as 3")
		}
	}
	o.Low, o.High, err = parseRange("--range", c.Range)
	if err == nil && c.PulseRange != "" {
		o.PulseLow, o.PulseHigh, err = parseRange("--pulse-range", c.PulseRange)
	}
	return o, err
}

func parseRange(flag, text string) (low, high float64, err error) {
	from, to, _ := strings.Cut(strings.NewReplacer("–", "-", " ", "", "%", "").Replace(text), "-")
	low, err = strconv.ParseFloat(from, 64)
	if err == nil {
		high, err = strconv.ParseFloat(to, 64)
	}
	if err != nil {
		return 0, 0, fmt.Errorf("%s: %q is not LOW-HIGH, such as 70-100", flag, text)
	}
	return low, high, nil
}
