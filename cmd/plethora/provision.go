package main

import (
	"context"
	"fmt"

	"plethora/internal/yamlfile"
	"plethora/services"
)

type provisionCommand struct {
	Config      string   `short:"c" required:"" placeholder:"FILE" help:"The hospital's configuration."`
	StationHost []string `default:"localhost,127.0.0.1" placeholder:"NAME" help:"Names or addresses by which browsers reach the station (default localhost)."`
}

func (c *provisionCommand) Run(_ context.Context, con console) error {
	var config services.Config
	if err := yamlfile.Load(c.Config, &config); err != nil {
		return err
	}
	written, err := services.Provision(config, c.StationHost)
	for _, folder := range written {
		fmt.Fprintln(con.out, folder)
	}
	if err == nil {
		fmt.Fprintf(con.err, "Issued %d certificates. Give each service or ambulance only its own folder, and keep the folder authority safe.\n", len(written))
	}
	return err
}
