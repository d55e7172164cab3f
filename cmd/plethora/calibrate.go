package main

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"plethora/acquisition/recording"
	"plethora/contracts"
	"plethora/internal/probe"
	"plethora/study/calibration"
)

type calibrateCommand struct {
	References    string            `arg:"" help:"A table with a row for each reference value: subject, recording, time_s and sao2."`
	Recordings    []string          `arg:"" optional:"" help:"Raw recordings named after their subjects, if the table names none."`
	Out           string            `required:"" placeholder:"FILE" help:"Where to write the profile, such as finger.yaml."`
	Name          string            `help:"The profile's name (default: the stem of --out)."`
	StudyOnPeople string            `placeholder:"TEXT" help:"State that the data come from people, and name the study: laboratory, protocol, date. No profile is validated without it."`
	ReferenceArms float64           `placeholder:"ARMS" help:"The reference's own Arms, if it is a second oximeter and not blood."`
	Column        map[string]string `mapsep:"none" placeholder:"ROLE=NAME" help:"Name a column of the table: time, recording, or a role as for accuracy."`
	Group         []string          `sep:"none" placeholder:"NAME" help:"Compare bias by the values of this column; may be repeated."`
	Signal        map[string]string `mapsep:"none" placeholder:"ROLE=NAME" help:"Name a column of the recordings: time, red or ir."`
	Rate          float64           `placeholder:"HZ" help:"The sample rate of recordings that have no times."`
	Population    string            `placeholder:"TEXT" help:"Whom the probe is meant for."`
	Site          string            `placeholder:"TEXT" help:"Where it is worn."`
	SiteHours     float64           `placeholder:"HOURS" help:"Its longest recommended time at one site."`
	RedNM         int               `name:"red-nm" placeholder:"NM" help:"Its red wavelength."`
	InfraredNM    int               `name:"infrared-nm" placeholder:"NM" help:"Its infrared wavelength."`
	reportFlags
}

func (c *calibrateCommand) Run(ctx context.Context, con console) error {
	o := calibration.Options{
		Probe: contracts.Profile{
			Name:       cmp.Or(c.Name, strings.TrimSuffix(filepath.Base(c.Out), filepath.Ext(c.Out))),
			Population: c.Population, Site: c.Site, SiteHours: c.SiteHours, RedNM: c.RedNM, InfraredNM: c.InfraredNM,
		},
		StudyOnPeople: c.StudyOnPeople, ReferenceArms: c.ReferenceArms, Columns: c.Column, Groups: c.Group,
		Recordings: c.Recordings, Reading: recording.Options{Rate: c.Rate, Columns: c.Signal},
	}
	if err := errors.Join(o.Validate(), c.check()); err != nil {
		return usageError{err}
	}
	if _, err := probe.Load(c.Out); err != nil && !errors.Is(err, fs.ErrNotExist) && holdsData(c.Out) {
		return usageError{fmt.Errorf("--out: %s exists and is no probe profile; write to another file", c.Out)}
	}
	profile, r, err := calibration.Fit(ctx, c.References, o)
	if err != nil {
		return err
	}
	var text bytes.Buffer
	if err := probe.Write(&text, profile); err != nil {
		return err
	}
	if err := os.WriteFile(c.Out, text.Bytes(), 0o644); err != nil {
		return err
	}
	if err := c.write(con, r); err != nil {
		return err
	}
	fmt.Fprintf(con.err, "Wrote %s. To use it, list it under `probes:` in the configuration and give the beds `probe: %s`.\n", c.Out, profile.Name)
	return nil
}
