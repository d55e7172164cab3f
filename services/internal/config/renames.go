package config

import (
	"fmt"

	"plethora/contracts"
)

// NamesEver lists the names that units have, and those that they had.
func NamesEver(units []Unit) []string {
	names := Names(units)
	for _, unit := range units {
		if unit.Was != "" {
			names = append(names, unit.Was)
		}
	}
	return names
}

// validateRenames sees to it that a former name leads to one unit, or one bed.
func validateRenames(c *Config) error {
	units := map[string]bool{}
	for _, unit := range c.Units {
		units[unit.Name] = true
	}
	for i, unit := range c.Units {
		if err := claimFormerName(units, unit.Was); err != nil {
			return fmt.Errorf("units.%d.was: %w", i, err)
		}
		beds := map[string]bool{}
		for _, bed := range unit.Beds {
			beds[bed.Name] = true
		}
		for j, bed := range unit.Beds {
			if err := claimFormerName(beds, bed.Was); err != nil {
				return fmt.Errorf("units.%d.beds.%d.was: %w", i, j, err)
			}
		}
	}
	return nil
}

func claimFormerName(taken map[string]bool, was string) error {
	if was == "" {
		return nil
	}
	if taken[was] {
		return fmt.Errorf("%q is in use, as a name or as another `was`; to use a name again, first run with the rename, and then remove its `was`", was)
	}
	taken[was] = true
	return contracts.CheckName(was)
}
