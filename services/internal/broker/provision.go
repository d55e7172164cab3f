package broker

import (
	"errors"
	"fmt"
	"path/filepath"
	"slices"

	"plethora/internal/pki"
	"plethora/internal/topology"
	"plethora/services/internal/config"
)

// Provision issues the certificates that a secured bus asks for, and returns the
// folders that it wrote.
func Provision(c *config.Config, stationHosts []string) (written []string, err error) {
	if c.Bus.Credentials == "" || c.Bus.URL == "" {
		return nil, errors.New("this needs the hospital's configuration, with bus.url naming the servers and bus.credentials a folder")
	}
	bus, err := config.Servers(c.Bus.URL)
	if err != nil {
		return nil, err
	}
	hosts := map[string][]string{topology.Station: stationHosts}
	for _, e := range bus {
		hosts[topology.Bus] = append(hosts[topology.Bus], e.Host)
	}
	holders := []string{topology.Bus}
	for _, service := range topology.Services {
		if !service.Aboard {
			holders = append(holders, service.Name)
		}
	}
	slices.Sort(holders[1:])
	for _, unit := range c.Units {
		if unit.Remote {
			holders = append(holders, config.RemoteSite(unit.Name))
		}
	}
	for _, holder := range holders {
		issued, err := pki.Issue(c.Bus.Credentials, holder, hosts[holder])
		if err != nil {
			return written, err
		}
		if issued {
			written = append(written, filepath.Join(c.Bus.Credentials, holder))
		}
	}
	return written, nil
}

// CheckCredentials says whether a holder's certificate can be read, where one is needed.
func CheckCredentials(c *config.Config, holder string) error {
	if c.Bus.Credentials == "" {
		return nil
	}
	if c.Bus.Hospital != "" {
		holder = config.Site(c)
	}
	if _, err := pki.Load(c.Bus.Credentials, holder); err != nil {
		return fmt.Errorf("bus.credentials: %w", err)
	}
	return nil
}
