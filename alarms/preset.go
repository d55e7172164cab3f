package alarms

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"plethora/contracts"
)

// DefaultPreset is the preset of a bed that names none.
const DefaultPreset = "adult"

// ward is the one factory preset that a hospital's own may replace, because a
// released configuration was free to use its name.
const ward = "ward"

// noPulseHigh leaves 15 s of a minute for telling that the pulse has gone.
const noPulseHigh = 45

var factory = map[string]contracts.Settings{
	"adult": {
		Preset: "adult", SpO2Low: 90, SpO2VeryLow: 80, SpO2High: 100, PulseLow: 50, PulseHigh: 120,
		Averaging: 8, AlarmDelay: 15, SatSeconds: 50, NotCurrentAfter: contracts.MaxNotCurrent, Respiration: 1, NoPulseHigh: noPulseHigh,
	},
	"child": {
		Preset: "child", SpO2Low: 90, SpO2VeryLow: 80, SpO2High: 100, PulseLow: 70, PulseHigh: 160,
		Averaging: 8, AlarmDelay: 15, SatSeconds: 25, NotCurrentAfter: contracts.MaxNotCurrent, Respiration: 1, NoPulseHigh: noPulseHigh,
	},
	"newborn": {
		Preset: "newborn", SpO2Low: 89, SpO2VeryLow: 80, SpO2High: 95, PulseLow: 100, PulseHigh: 200,
		Averaging: 8, AlarmDelay: 10, SatSeconds: 25, NotCurrentAfter: 20, NoPulseHigh: noPulseHigh,
	},
	ward: {
		Preset: ward, SpO2Low: 88, SpO2VeryLow: 80, SpO2High: 100, PulseLow: 40, PulseHigh: 140,
		Averaging: 8, AlarmDelay: 60, SatSeconds: 60, NotCurrentAfter: contracts.MaxNotCurrent,
		Respiration: 1, RespirationLow: 8, RespirationHigh: 30, NoPulseHigh: noPulseHigh,
		RateDelay: 15, RecurringHold: 90, DipsNotice: 15, FallNotice: 4,
	},
}

// Preset is one of a hospital's own presets: the settings in which it differs
// from the factory preset under the key "base", or else from [DefaultPreset].
type Preset map[string]string

// Validate says what is wrong with the preset, if anything.
func (p Preset) Validate() error {
	_, err := p.settings()
	return err
}

func (p Preset) settings() (contracts.Settings, error) {
	base, err := choose(factory, cmp.Or(p["base"], DefaultPreset))
	if err != nil {
		return base, fmt.Errorf("base: %w", err)
	}
	changes := maps.Clone(p)
	delete(changes, "base")
	return base.With(changes)
}

// Presets returns the factory's presets and the hospital's, by name.
func Presets(hospital map[string]Preset) (map[string]contracts.Settings, error) {
	all := maps.Clone(factory)
	for _, name := range slices.Sorted(maps.Keys(hospital)) {
		if err := contracts.CheckName(name); err != nil {
			return nil, fmt.Errorf("presets: %w", err)
		}
		if _, taken := factory[name]; taken && name != ward {
			return nil, fmt.Errorf("presets: %s is a factory preset and cannot be changed; give yours another name, with base: %[1]s", name)
		}
		settings, err := hospital[name].settings()
		if err != nil {
			return nil, fmt.Errorf("presets: %s: %w", name, err)
		}
		settings.Preset = name
		all[name] = settings
	}
	return all, nil
}

func choose(presets map[string]contracts.Settings, name string) (contracts.Settings, error) {
	settings, ok := presets[name]
	if !ok {
		return settings, fmt.Errorf("there is no preset %.40q; choose from %s", name, strings.Join(slices.Sorted(maps.Keys(presets)), ", "))
	}
	return settings, nil
}
