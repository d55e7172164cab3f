package services

import (
	"plethora/services/internal/broker"
	"plethora/services/internal/config"
)

type (
	// Config is the whole installation, as one YAML file describes it.
	Config = config.Config
	// Unit is a ward or an ambulance.
	Unit = config.Unit
	// Bed is one place where a patient can be monitored.
	Bed = config.Bed
	// Bus says where the bus is and what it keeps.
	Bus = config.Bus
)

// Provision fills the configured credentials folder: an authority, and a
// certificate for the bus, each service and each remote unit. The station's
// also serves HTTPS for the given hosts. It leaves alone what is still good, and
// returns the folders that it wrote.
func Provision(config Config, stationHosts []string) (written []string, err error) {
	return broker.Provision(&config, stationHosts)
}
