package services

import (
	"plethora/alarms"
	"plethora/internal/sound"
	"plethora/interop"
	"plethora/recorder"
	"plethora/services/internal/broker"
	"plethora/services/internal/config"
	"plethora/station"
)

// These types are those of package config, which documents and checks each key.
// They are declared again because they were released from this package, and to
// apidiff an alias would be an incompatible change.

// Config is the whole installation, as one YAML file describes it.
type Config struct {
	Data     string                   `yaml:"data" path:"true"`
	Units    []Unit                   `yaml:"units"`
	Probes   []string                 `yaml:"probes" path:"true"`
	Bus      Bus                      `yaml:"bus"`
	Presets  map[string]alarms.Preset `yaml:"presets"`
	Floors   alarms.Floors            `yaml:"floors"`
	Station  station.Config           `yaml:"station"`
	Recorder recorder.Config          `yaml:"recorder"`
	Interop  interop.Config           `yaml:"interop"`
	Paging   Paging                   `yaml:"paging"`
	Sound    Sound                    `yaml:"sound"`
}

// Unit is a ward or an ambulance.
type Unit struct {
	Name   string `yaml:"name"`
	Was    string `yaml:"was"`
	Preset string `yaml:"preset"`
	Remote bool   `yaml:"remote"`
	Beds   []Bed  `yaml:"beds"`
	// Trial is [alarms.Config.Trial]. No file can set it.
	Trial bool `yaml:"-"`
}

// Bed is one place where a patient can be monitored.
type Bed config.Bed

// Bus says where the bus is and what it keeps.
type Bus config.Bus

// Paging says how alarms find a nurse.
type Paging config.Paging

// Sound says where the machine that runs the station plays the alarms.
type Sound sound.Config

// Validate says what is wrong between the parts, if anything. Its errors begin
// with the path of the key at fault.
func (c *Config) Validate() error { return c.internal().Validate() }

// Validate says what is wrong, if anything.
func (u *Unit) Validate() error { return new(u.internal()).Validate() }

// Validate says what is wrong, if anything.
func (b *Bed) Validate() error { return (*config.Bed)(b).Validate() }

// Validate says what is wrong, if anything.
func (b *Bus) Validate() error { return (*config.Bus)(b).Validate() }

// Validate says what is wrong, if anything.
func (p *Paging) Validate() error { return (*config.Paging)(p).Validate() }

// Validate says what is wrong, if anything.
func (s *Sound) Validate() error { return (*sound.Config)(s).Validate() }

func (c *Config) internal() *config.Config {
	converted := &config.Config{
		Data: c.Data, Probes: c.Probes, Bus: config.Bus(c.Bus), Presets: c.Presets, Floors: c.Floors, Station: c.Station, Recorder: c.Recorder, Interop: c.Interop,
		Paging: config.Paging(c.Paging), Sound: sound.Config(c.Sound),
	}
	for i := range c.Units {
		converted.Units = append(converted.Units, c.Units[i].internal())
	}
	return converted
}

func (u *Unit) internal() config.Unit {
	converted := config.Unit{Name: u.Name, Was: u.Was, Preset: u.Preset, Remote: u.Remote, Trial: u.Trial}
	for _, bed := range u.Beds {
		converted.Beds = append(converted.Beds, config.Bed(bed))
	}
	return converted
}

// Provision fills the configured credentials folder: an authority, and a
// certificate for the bus, each service and each remote unit. The station's
// also serves HTTPS for the given hosts. It leaves alone what is still good, and
// returns the folders that it wrote.
func Provision(config Config, stationHosts []string) (written []string, err error) {
	return broker.Provision(config.internal(), stationHosts)
}
