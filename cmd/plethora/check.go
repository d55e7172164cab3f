package main

import (
	"context"
	"fmt"

	"plethora/services"
)

type checkCommand struct {
	Config  string `short:"c" required:"" placeholder:"FILE" help:"The configuration to check."`
	Data    string `placeholder:"DIR" help:"The data folder, if the service is given one on its command line."`
	Service string `enum:"${services}," default:"" placeholder:"NAME" help:"Check only the files that this service needs, as on a host that runs it alone."`
}

func (c *checkCommand) Run(_ context.Context, con console) error {
	file := configFile{path: c.Config, data: c.Data}
	config, err := file.load(func(config services.Config) error {
		return services.Check(services.Options{Config: config, Service: c.Service})
	})
	if err != nil {
		return err
	}
	fmt.Fprintf(con.out, "%s is valid: %s.\n", c.Config, describeSize(config))
	return nil
}
