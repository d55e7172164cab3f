package services

import (
	"errors"
	"maps"
	"path/filepath"
	"slices"

	"plethora/internal/pki"
)

// Provision fills the configured credentials folder: an authority, and a
// certificate for the bus, each service and each remote unit. The station's
// also serves HTTPS for the given hosts. It leaves alone what is still good, and
// returns the folders that it wrote.
func Provision(config Config, stationHosts []string) (written []string, err error) {
	if config.Bus.Credentials == "" || config.Bus.URL == "" {
		return nil, errors.New("this needs the hospital's configuration, with bus.url naming the servers and bus.credentials a folder")
	}
	bus, err := servers(config.Bus.URL)
	if err != nil {
		return nil, err
	}
	hosts := map[string][]string{"station": stationHosts}
	for _, e := range bus {
		hosts[busName] = append(hosts[busName], e.host)
	}
	holders := append([]string{busName}, slices.Sorted(maps.Keys(serviceRights))...)
	for _, unit := range config.Units {
		if unit.Remote {
			holders = append(holders, remoteSite(unit.Name))
		}
	}
	for _, holder := range holders {
		issued, err := pki.Issue(config.Bus.Credentials, holder, hosts[holder])
		if err != nil {
			return written, err
		}
		if issued {
			written = append(written, filepath.Join(config.Bus.Credentials, holder))
		}
	}
	return written, nil
}
