package config

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	"plethora/alarms"
	"plethora/contracts"
	"plethora/internal/topology"
)

// Alarms describes a unit to its alarms.
func Alarms(c *Config, unit Unit) alarms.Config {
	config := alarms.Config{Name: unit.Name, Was: unit.Was, Trial: unit.Trial, Presets: c.Presets, Floors: c.Floors, Services: expectedServices(c), Paging: c.Paging.of(unit)}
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
	return validateFloors(c, presets)
}

// validateFloors holds the file's own limits to the floors. A factory preset that no
// bed starts with may lie below them, and is then refused when somebody chooses it.
func validateFloors(c *Config, presets map[string]contracts.Settings) error {
	if err := c.Floors.Validate(); err != nil {
		return fmt.Errorf("floors.%w", err)
	}
	for _, name := range slices.Sorted(maps.Keys(c.Presets)) {
		if err := c.Floors.Check(presets[name]); err != nil {
			return fmt.Errorf("presets.%s.%w", name, err)
		}
	}
	for i, unit := range c.Units {
		if unit.Remote {
			continue // its own file has its limits
		}
		for j, bed := range Alarms(c, unit).Beds {
			preset := presets[cmp.Or(bed.Preset, alarms.DefaultPreset)]
			if err := c.Floors.Check(preset); err != nil {
				return fmt.Errorf("units.%d.beds.%d.preset: in %s, %w", i, j, preset.Preset, err)
			}
			first, _ := preset.With(bed.Settings) // which the bed's own check has passed
			if err := c.Floors.Check(first); err != nil {
				return fmt.Errorf("units.%d.beds.%d.settings.%w", i, j, err)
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
