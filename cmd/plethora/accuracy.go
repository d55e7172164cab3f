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
	Claim         float64           `default:"4" placeholder:"ARMS" help:"The claimed Arms, if stricter than the standard's 4."`
	ReferenceArms float64           `placeholder:"ARMS" help:"The reference's own Arms, if it is a second oximeter and not blood."`
	Column        map[string]string `mapsep:"none" placeholder:"ROLE=NAME" help:"Name a column: reference, spo2, subject, exclude, group, skin, sex, age, health, cohb, methb or thb."`
	Group         []string          `sep:"none" placeholder:"NAME" help:"Compare bias by the values of this column; may be repeated."`
	reportFlags
}

func (c *accuracyCommand) Run(_ context.Context, con console) error {
	o := accuracy.Options{Claim: c.Claim, ReferenceArms: c.ReferenceArms, Columns: c.Column, Groups: c.Group}
	var err error
	o.Low, o.High, err = parseRange(c.Range)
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

func parseRange(text string) (low, high float64, err error) {
	from, to, _ := strings.Cut(strings.NewReplacer("–", "-", " ", "", "%", "").Replace(text), "-")
	low, err = strconv.ParseFloat(from, 64)
	if err == nil {
		high, err = strconv.ParseFloat(to, 64)
	}
	if err != nil {
		return 0, 0, fmt.Errorf("--range: %q is not LOW-HIGH, such as 70-100", text)
	}
	return low, high, nil
}
