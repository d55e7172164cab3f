package alarmsvc

import (
	"fmt"
	"reflect"
	"slices"

	"plethora/services/internal/config"
)

// veto refuses an installation that has no place for a patient whom this instance monitors.
func (s *service) veto(next *config.Installation) error {
	for _, served := range s.served.Range {
		u := served.(*unit)
		occupied := u.occupied.Load()
		if occupied == nil || len(*occupied) == 0 {
			continue
		}
		name := u.config.Name
		i := slices.IndexFunc(next.Units, func(c config.Unit) bool { return !c.Remote && (c.Name == name || c.Was == name) })
		if i < 0 {
			return fmt.Errorf("units: bed %s of %s has a patient; discharge or transfer them first, or give the unit that replaces it `was: %[2]s`", (*occupied)[0], name)
		}
		for _, bed := range *occupied {
			if !slices.ContainsFunc(next.Units[i].Beds, func(c config.Bed) bool { return c.Name == bed || c.Was == bed }) {
				return fmt.Errorf("units.%d.beds: bed %s has a patient; discharge or transfer them first, or give the bed that replaces it `was: %[2]s`", i, bed)
			}
		}
	}
	return nil
}

// followReload gives the unit what the installation in force says of it.
func (u *unit) followReload() {
	old := u.installation
	u.installation = u.current.Get()
	before, _ := old.Unit(u.config.Name)
	after, kept := u.installation.Unit(u.config.Name)
	next := config.Alarms(u.installation.Config, after)
	if !kept || reflect.DeepEqual(config.Alarms(old.Config, before), next) {
		return // a unit that is not kept is about to be released
	}
	if err := u.keeper.Reconfigure(u.now(), next); err != nil {
		u.report.Log.Error("the alarms keep their old configuration", "unit", u.config.Name, "error", err)
	}
}
