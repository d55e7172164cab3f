package config

import "plethora/contracts"

// A site is one installation among those that share a bus: the hospital, or an
// ambulance. Its name is a token of the subjects that only it may use.

// HomeSite is every installation that is not an ambulance.
const HomeSite = "home"

// RemoteSite is the site of the ambulance that runs a unit.
func RemoteSite(unit string) string { return "unit-" + contracts.Token(unit) }

// Site names the installation that c describes.
func Site(c *Config) string {
	if c.Bus.Hospital != "" {
		return RemoteSite(c.Units[0].Name)
	}
	return HomeSite
}

// SiteOf names the installation that runs a unit.
func SiteOf(c *Config, name string) string {
	for _, unit := range c.Units {
		if unit.Name == name && unit.Remote {
			return RemoteSite(name)
		}
	}
	return Site(c)
}
