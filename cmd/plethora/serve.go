package main

import (
	"context"
	"strings"

	"plethora/internal/topology"
	"plethora/services"
)

type serveCommand struct {
	Service string   `arg:"" enum:"${services}" help:"One of ${enum}."`
	Config  string   `short:"c" required:"" placeholder:"FILE" help:"Units, beds, sources and the bus, as YAML."`
	Listen  address  `placeholder:"HOST:PORT" help:"The station's address; for another service, where to answer /healthz and /metrics."`
	Data    string   `placeholder:"DIR" help:"Folder for what the service stores (default plethora-data)."`
	Node    string   `placeholder:"HOST" help:"For the bus: which of the servers in bus.url this is."`
	Unit    []string `placeholder:"NAME" sep:"none" help:"Serve only this unit; may be repeated."`
}

func (c *serveCommand) Run(ctx context.Context, con console) error {
	hangups, stop := catchHangups()
	defer stop()
	file, listen := configFile{path: c.Config, data: c.Data}, string(c.Listen)
	if c.Service == topology.Station {
		file.listen, listen = c.Listen, ""
	}
	config, err := file.load(nil)
	if err != nil {
		return err
	}
	options := serviceOptions(con, config)
	options.Service, options.Units, options.Node, options.Listen = c.Service, c.Unit, c.Node, listen
	file.reloadOn(hangups, &options)
	return services.Run(ctx, options)
}

// servable lists what can run as a process of its own, for the command line.
func servable() string {
	names := []string{topology.Bus}
	for _, service := range topology.Services {
		if !service.Aboard {
			names = append(names, service.Name)
		}
	}
	return strings.Join(names, ", ")
}
