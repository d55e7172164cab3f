package services

import (
	"plethora/internal/topology"
	"plethora/services/internal/acquisitionsvc"
	"plethora/services/internal/broker"
	"plethora/services/internal/config"
	"plethora/services/internal/interopsvc"
	"plethora/services/internal/stationsvc"
)

// Check says what would keep the chosen services from working, beyond what
// [Config.Validate] finds: the recordings, certificates and users that they need.
// It starts nothing and changes nothing. An error about a key begins with its path.
func Check(options Options) error {
	_, err := options.check(options.Config)
	return err
}

// check reads c as this process would, with the files that only its services need.
func (o *Options) check(c Config) (*config.Installation, error) {
	installation, err := config.NewInstallation(c.internal(), o.Units)
	if err != nil {
		return nil, err
	}
	checks := map[string]func(*config.Installation) error{
		topology.Acquisition: acquisitionsvc.Check,
		topology.Interop:     interopsvc.Check,
		topology.Station:     stationsvc.Check,
	}
	for _, service := range topology.Services {
		if !o.chooses(service.Name) {
			continue
		}
		if check := checks[service.Name]; check != nil {
			if err := check(installation); err != nil {
				return nil, err
			}
		}
		if !o.embedsBus() {
			if err := broker.CheckCredentials(installation.Config, service.Name); err != nil {
				return nil, err
			}
		}
	}
	if o.embedsBus() {
		return installation, broker.CheckCredentials(installation.Config, topology.Bus)
	}
	return installation, nil
}
