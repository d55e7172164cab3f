package acquisition

import (
	"errors"
	"hash/fnv"

	"plethora/acquisition/device"
	"plethora/acquisition/recording"
	"plethora/acquisition/simulator"
	"plethora/contracts"
)

// Spec describes a bed's source: exactly one of its fields.
type Spec struct {
	Device    *device.Config    `yaml:"device"`
	Recording *Recording        `yaml:"recording"`
	Simulator *simulator.Config `yaml:"simulator"`
}

// Validate says what is wrong, if anything.
func (s *Spec) Validate() error {
	given := 0
	for _, present := range []bool{s.Device != nil, s.Recording != nil, s.Simulator != nil} {
		if present {
			given++
		}
	}
	if given != 1 {
		return errors.New("a source needs exactly one of device, recording and simulator, such as `source: {simulator: {}}`")
	}
	return nil
}

// Open starts the source of a bed whose probe has the given profile.
func (s *Spec) Open(bed string, probe *contracts.Profile) (Source, error) {
	if err := s.Validate(); err != nil {
		return nil, err
	}
	switch {
	case s.Device != nil:
		return device.Open(*s.Device)
	case s.Recording != nil:
		reader, err := s.Recording.Open()
		if err != nil {
			return nil, err
		}
		return &player{Reader: newReadAhead(reader)}, nil
	default:
		config := *s.Simulator
		config.Curve = probe.Curve
		if config.Seed == 0 { // or every bed would beat in step
			seed := fnv.New64a()
			seed.Write([]byte(bed))
			config.Seed = seed.Sum64()
		}
		patient, err := simulator.New(config)
		if err != nil {
			return nil, err
		}
		return &player{Reader: patient}, nil
	}
}

// Recording names a file of samples or numbers, and says how to read it.
type Recording struct {
	File string `yaml:"file" path:"true"`
	// Rate is in samples a second, for a file that has no times.
	Rate float64 `yaml:"rate"`
	// Columns maps roles to the file's names for them.
	Columns map[string]string `yaml:"columns"`
	// Device names the driver, for a log that was captured from a device.
	Device string `yaml:"device"`
}

// Validate says what is wrong, if anything.
func (r *Recording) Validate() error {
	if r.File == "" {
		return errors.New("a recording needs a file, such as `file: night.csv`")
	}
	return r.options().Validate()
}

func (r *Recording) options() *recording.Options {
	return &recording.Options{Rate: r.Rate, Columns: r.Columns}
}

// Open opens the file.
func (r *Recording) Open() (Reader, error) {
	if r.Device != "" {
		return device.OpenLog(r.Device, r.File, r.Rate)
	}
	return recording.Open(r.File, *r.options())
}
