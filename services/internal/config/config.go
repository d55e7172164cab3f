// Package config describes an installation, as its YAML file does.
//
// Package services declares these types again for other programs, so a new key of
// [Config] or [Unit] goes there too.
package config

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"plethora/acquisition"
	"plethora/alarms"
	"plethora/contracts"
	"plethora/internal/probe"
	"plethora/internal/sound"
	"plethora/interop"
	"plethora/recorder"
	"plethora/station"
)

// MaxBeds keeps a unit's tick within one message at usual sample rates.
const MaxBeds = 256

// Config is the whole installation, as one YAML file describes it.
type Config struct {
	// Data is the folder for all that is stored.
	Data  string `yaml:"data" path:"true"`
	Units []Unit `yaml:"units"`
	// Probes lists files of probe profiles, beside the built-in ones.
	Probes []string `yaml:"probes" path:"true"`
	Bus    Bus      `yaml:"bus"`

	// Presets are the hospital's own alarm presets, by name.
	Presets map[string]alarms.Preset `yaml:"presets"`
	// Floors are the lowest that the low limits may be set.
	Floors alarms.Floors `yaml:"floors"`

	Station station.Config `yaml:"station"`

	Recorder recorder.Config `yaml:"recorder"`

	Interop interop.Config `yaml:"interop"`

	Paging Paging `yaml:"paging"`
	// Sound is the own sound output of the machine that runs the station.
	Sound sound.Config `yaml:"sound"`
}

// Unit is a ward or an ambulance.
type Unit struct {
	Name string `yaml:"name"`
	// Was is the name under which the unit had its present patients, after a rename.
	Was string `yaml:"was"`
	// Preset is the alarm preset of the beds that name none.
	Preset string `yaml:"preset"`
	// Remote marks a unit that monitors itself, such as an ambulance as its
	// hospital sees it: it is shown and recorded here, but not processed.
	Remote bool  `yaml:"remote"`
	Beds   []Bed `yaml:"beds"`
	// Trial is [alarms.Config.Trial]. No file can set it.
	Trial bool `yaml:"-"`
}

// Bed is one place where a patient can be monitored.
type Bed struct {
	Name string `yaml:"name"`
	// Was is the name under which the bed had its present patient, after a rename.
	Was    string            `yaml:"was"`
	Source *acquisition.Spec `yaml:"source"`
	// Probe names the probe's profile; empty means the generic one.
	Probe string `yaml:"probe"`
	// Preset is what each new patient starts with; Settings and Patient are for
	// the bed's first stay.
	Preset   string            `yaml:"preset"`
	Settings map[string]string `yaml:"settings"`
	Patient  contracts.Patient `yaml:"patient"`
	// SiteHours is the longest time for the probe at one site, in place of its profile's.
	SiteHours float64 `yaml:"site_hours"`
	// NextMaintenance and ProbeExpires are dates for the data interface.
	NextMaintenance string `yaml:"next_maintenance"`
	ProbeExpires    string `yaml:"probe_expires"`
}

// Validate says what is wrong between the parts, if anything. Its errors begin
// with the path of the key at fault.
func (c *Config) Validate() error {
	if c.Bus.Hospital != "" && (len(c.Units) != 1 || c.Units[0].Remote) {
		return errors.New("units: an ambulance has one unit, its own, named as in the hospital's configuration and not marked remote")
	}
	profiles, err := loadProfiles(c)
	if err != nil {
		return err
	}
	names := map[string]bool{}
	for i, unit := range c.Units {
		if names[unit.Name] {
			return fmt.Errorf("units.%d.name: two units are named %q; rename one", i, unit.Name)
		}
		names[unit.Name] = true
		for j, bed := range unit.Beds {
			if bed.Probe != "" && profiles[bed.Probe] == nil {
				return fmt.Errorf("units.%d.beds.%d.probe: there is no profile %q; choose from %s, or list its file under `probes`",
					i, j, bed.Probe, strings.Join(slices.Sorted(maps.Keys(profiles)), ", "))
			}
		}
	}
	if err := cmp.Or(validateAddresses(c), validateRenames(c), validatePaging(c)); err != nil {
		return err
	}
	if err := validateLocations(c); err != nil {
		return err
	}
	return validateAlarms(c)
}

// validateLocations finds a misspelt bed, which would go out under our own name for it.
func validateLocations(c *Config) error {
	for unit, beds := range c.Interop.Locations {
		i := slices.IndexFunc(c.Units, func(u Unit) bool { return u.Name == unit })
		for bed := range beds {
			if i < 0 || !slices.Contains(BedNames(c.Units[i]), bed) {
				return fmt.Errorf("interop.locations: there is no bed %q in a unit %q; use the names under `units`", bed, unit)
			}
		}
	}
	return nil
}

// validateAddresses refuses one Bluetooth oximeter in two beds. Unlike a port's
// name, its address means the same device on every machine.
func validateAddresses(c *Config) error {
	taken := map[string]string{}
	for i, unit := range c.Units {
		for j, bed := range unit.Beds {
			if bed.Source == nil || bed.Source.Device == nil || !strings.HasPrefix(bed.Source.Device.Port, "ble://") {
				continue
			}
			port := strings.ToUpper(bed.Source.Device.Port)
			if other := taken[port]; other != "" {
				return fmt.Errorf("units.%d.beds.%d.source.device.port: %s has this oximeter already; give each bed its own", i, j, other)
			}
			taken[port] = fmt.Sprintf("bed %q of %s", bed.Name, unit.Name)
		}
	}
	return nil
}

// Validate says what is wrong, if anything.
func (u *Unit) Validate() error {
	if err := contracts.CheckName(u.Name); err != nil {
		return fmt.Errorf("name: %w", err)
	}
	if len(u.Beds) == 0 || len(u.Beds) > MaxBeds {
		return fmt.Errorf("beds: a unit has 1 to %d beds, not %d", MaxBeds, len(u.Beds))
	}
	names := map[string]bool{}
	for i, bed := range u.Beds {
		switch {
		case names[bed.Name]:
			return fmt.Errorf("beds.%d.name: two beds are named %q; rename one", i, bed.Name)
		case bed.Source == nil && !u.Remote:
			return fmt.Errorf("beds.%d: bed %q has no source; give it one, such as `source: {simulator: {}}`", i, bed.Name)
		}
		names[bed.Name] = true
	}
	return nil
}

// Validate says what is wrong, if anything.
func (b *Bed) Validate() error {
	if err := contracts.CheckName(b.Name); err != nil {
		return fmt.Errorf("name: %w", err)
	}
	if b.SiteHours < 0 || b.SiteHours > 1000 {
		return errors.New("site_hours: give 0 to 1000")
	}
	for key, date := range map[string]string{"next_maintenance": b.NextMaintenance, "probe_expires": b.ProbeExpires} {
		if _, err := time.Parse(time.DateOnly, date); date != "" && err != nil {
			return fmt.Errorf("%s: %q is no date; write YYYY-MM-DD", key, date)
		}
	}
	return nil
}

// loadProfiles returns the built-in probe profiles and those that c lists.
func loadProfiles(c *Config) (probe.Set, error) {
	profiles := probe.Builtin()
	for i, path := range c.Probes {
		profile, err := probe.Load(path)
		if err != nil {
			return nil, fmt.Errorf("probes.%d: %w", i, err)
		}
		if profiles[profile.Name] != nil {
			return nil, fmt.Errorf("probes.%d: there is a profile %q already; rename the one in %s", i, profile.Name, path)
		}
		profiles[profile.Name] = profile
	}
	return profiles, nil
}

// Names lists the names of units.
func Names(units []Unit) []string {
	names := make([]string, len(units))
	for i, unit := range units {
		names[i] = unit.Name
	}
	return names
}

// BedNames lists the names of a unit's beds.
func BedNames(unit Unit) []string {
	names := make([]string, len(unit.Beds))
	for i, bed := range unit.Beds {
		names[i] = bed.Name
	}
	return names
}

// Local leaves out the remote units, which are shown and recorded here but not processed.
func Local(units []Unit) []Unit {
	return slices.DeleteFunc(slices.Clone(units), func(u Unit) bool { return u.Remote })
}
