package config

import (
	"cmp"
	"fmt"

	"plethora/alarms"
	"plethora/internal/topology"
)

// Alarms describes a unit to its alarms.
func Alarms(c *Config, unit Unit) alarms.Config {
	config := alarms.Config{Name: unit.Name, Was: unit.Was, Trial: unit.Trial, Presets: c.Presets, Services: expectedServices(c)}
	for _, bed := range unit.Beds {
		config.Beds = append(config.Beds, alarms.Bed{
			Name: bed.Name, Was: bed.Was, Preset: cmp.Or(bed.Preset, unit.Preset), Settings: bed.Settings, Patient: bed.Patient,
			Simulated: bed.Source != nil && bed.Source.Simulator != nil,
		})
	}
	return config
}

func validateAlarms(c *Config) error {
	presets, err := alarms.Presets(c.Presets)
	if err != nil {
		return err
	}
	for i, unit := range c.Units {
		if err := (&alarms.Bed{Name: unit.Name, Preset: unit.Preset}).Check(presets); err != nil {
			return fmt.Errorf("units.%d.%w", i, err)
		}
		for j, bed := range Alarms(c, unit).Beds {
			if err := bed.Check(presets); err != nil {
				return fmt.Errorf("units.%d.beds.%d.%w", i, j, err)
			}
		}
	}
	return nil
}

// expectedServices lists those whose silence the alarm service must announce.
func expectedServices(c *Config) (names []string) {
	for _, service := range topology.Services {
		switch {
		case service.WhenSilent == "", service.Name == topology.Alarms:
		case service.Name == topology.Interop && !c.Interop.SendsAlarms():
		default:
			names = append(names, service.Name)
		}
	}
	return names
}
