package main

import (
	"cmp"
	"context"

	"plethora/internal/yamlfile"
	"plethora/services"
)

type serveCommand struct {
	Service string   `arg:"" enum:"bus,acquisition,filtering,estimation,quality,alarms,recorder,interop,station" help:"One of bus, acquisition, filtering, estimation, quality, alarms, recorder, interop or station."`
	Config  string   `short:"c" required:"" placeholder:"FILE" help:"Units, beds, sources and the bus, as YAML."`
	Listen  address  `placeholder:"HOST:PORT" help:"The station's address; for another service, where to answer /healthz and /metrics."`
	Data    string   `placeholder:"DIR" help:"Folder for what the service stores (default plethora-data)."`
	Node    string   `placeholder:"HOST" help:"For the bus: which of the servers in bus.url this is."`
	Unit    []string `placeholder:"NAME" sep:"none" help:"Serve only this unit; may be repeated."`
}

func (c *serveCommand) Run(ctx context.Context, con console) error {
	var config services.Config
	if err := yamlfile.Load(c.Config, &config); err != nil {
		return err
	}
	config.Data = cmp.Or(c.Data, config.Data, defaultData)
	options := serviceOptions(con, config)
	options.Service, options.Units, options.Node = c.Service, c.Unit, c.Node
	if c.Service == "station" {
		options.Config.Station.Listen = cmp.Or(string(c.Listen), config.Station.Listen)
	} else {
		options.Listen = string(c.Listen)
	}
	return services.Run(ctx, options)
}
