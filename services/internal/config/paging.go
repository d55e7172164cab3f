package config

import (
	"fmt"
	"slices"
	"time"

	"plethora/alarms"
	"plethora/internal/phones"
)

// Paging says how alarms find a nurse. Nurses can take beds without any of it.
type Paging struct {
	// AnswerWithin is each nurse's time before the next is told.
	AnswerWithin time.Duration `yaml:"answer_within"`
	// RequiredIn names the units whose alarms must find a nurse even while none is on shift.
	RequiredIn []string      `yaml:"required_in"`
	Phones     phones.Config `yaml:"phones"`
}

// Validate says what is wrong, if anything.
func (p *Paging) Validate() error {
	if p.AnswerWithin != 0 && (p.AnswerWithin < time.Second || p.AnswerWithin > 5*time.Minute) {
		return fmt.Errorf("answer_within: %v is outside 1s to 5m", p.AnswerWithin)
	}
	return nil
}

func (p *Paging) of(unit Unit) alarms.Paging {
	return alarms.Paging{AnswerWithin: p.AnswerWithin, Required: slices.Contains(p.RequiredIn, unit.Name), Phones: p.Phones.On()}
}

// validatePaging finds a misspelt unit, which would go without the paging that it relies on.
func validatePaging(c *Config) error {
	for i, name := range c.Paging.RequiredIn {
		if !slices.Contains(Names(Local(c.Units)), name) {
			return fmt.Errorf("paging.required_in.%d: %q is no unit that is monitored here; use a name under `units` that is not remote", i, name)
		}
	}
	return nil
}
