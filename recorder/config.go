package recorder

import (
	"cmp"
	"errors"
)

// Config says how much is kept. Zero values are the defaults.
type Config struct {
	// WaveformDays is how long waveforms are kept: 30 by default.
	WaveformDays float64 `yaml:"waveform_days"`
	// ReadingDays is how long readings, events and identity are kept: 365 by default.
	ReadingDays float64 `yaml:"reading_days"`
	// BudgetMB is the most that the record may take, in megabytes. By default
	// only the disk limits it.
	BudgetMB int64 `yaml:"budget_mb"`
}

const (
	day      = 24 * 60 * 60 // in seconds
	megabyte = 1000 * 1000
	maxDays  = 36500
)

// Validate says what is wrong with the configuration, if anything.
func (c Config) Validate() error {
	switch {
	case !(c.WaveformDays >= 0 && c.WaveformDays <= maxDays):
		return errors.New("waveform_days: give a number of days above 0 and up to 36500")
	case !(c.ReadingDays >= 0 && c.ReadingDays <= maxDays):
		return errors.New("reading_days: give a number of days above 0 and up to 36500")
	case c.waveformSeconds() > c.readingSeconds():
		return errors.New("waveform_days: waveforms cannot outlast their readings; lower it or raise reading_days")
	case c.BudgetMB < 0 || c.BudgetMB > 1e9:
		return errors.New("budget_mb: give a number of megabytes from 1 to 1000000000")
	}
	return nil
}

func (c Config) readingSeconds() int64 { return int64(cmp.Or(c.ReadingDays, 365) * day) }

func (c Config) waveformSeconds() int64 {
	return cmp.Or(int64(c.WaveformDays*day), min(30*day, c.readingSeconds()))
}
