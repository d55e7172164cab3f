package main

import (
	"cmp"
	"context"
	_ "embed"
	"fmt"
	"net"
	"os"

	"plethora/internal/yamlfile"
	"plethora/services"
)

//go:embed demo.yaml
var demoWard []byte

type demoCommand struct {
	Listen address `placeholder:"HOST:PORT" help:"The station's address (default 127.0.0.1:8080)."`
	Data   string  `placeholder:"DIR" help:"Folder for the record (default: a temporary one, removed at the end)."`
}

func (c *demoCommand) Run(ctx context.Context, con console) error {
	hangups, stop := catchHangups()
	defer stop()
	var config services.Config
	err := yamlfile.Parse(demoWard, "", &config)
	if err != nil {
		return err
	}
	// A ward goes on without its page, but a demonstration has no other use.
	trial, err := net.Listen("tcp", cmp.Or(string(c.Listen), "127.0.0.1:8080"))
	if err != nil {
		return fmt.Errorf("%w; choose another address with --listen HOST:PORT", err)
	}
	trial.Close()
	config.Data, config.Units[0].Trial = c.Data, true
	if c.Data == "" {
		config.Data, err = os.MkdirTemp("", "plethora-demo-")
		if err != nil {
			return fmt.Errorf("%w; name a folder with --data", err)
		}
		defer os.RemoveAll(config.Data)
	}
	fmt.Fprintln(con.err, "This ward is simulated. In the next two minutes: a desaturation, motion, a probe that falls off, a newborn on too much oxygen, and breathing that slows.")
	config.Station.Listen = string(c.Listen)
	return monitor(ctx, con, config, configFile{}, hangups)
}
