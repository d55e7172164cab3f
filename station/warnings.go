package station

import (
	"fmt"

	"plethora/contracts"
	"plethora/internal/patientsearch"
)

// warnings returns those that no one unit's alarm service could give, since they
// are about other units. They tell only of units that the user sees.
func (s *Station) warnings(c *call, command *contracts.Command) (all []contracts.Warning) {
	number, from := command.Patient.ID, command.From
	if from != nil {
		number = from.Patient.ID
		if u := s.layout.Load().byName[from.Unit]; u != nil && from.Revision > 0 && s.bedNow(u, from.Bed).Lost {
			all = append(all, contracts.Warning{Code: contracts.OutOfCoverage,
				Text: from.Unit + " is out of coverage, and may have changed patients since it was last heard. Check with the crew that this is the one."})
		}
	}
	if number == "" || patientsearch.SameNumber(number, s.bedNow(c.unit, c.bed).Patient.ID) {
		return all
	}
	for _, u := range s.layout.Load().units {
		if !c.user.Sees(u.name) {
			continue
		}
		for _, bed := range u.bedsWithNumber(number) {
			if from == nil || from.Unit != u.name || from.Bed != bed {
				all = append(all, contracts.Warning{Code: contracts.DuplicateNumber,
					Text: fmt.Sprintf("The patient in bed %s of %s has this number too.", bed, u.name)})
			}
		}
	}
	return all
}

func (u *unit) bedsWithNumber(number string) (beds []string) {
	u.mu.Lock()
	defer u.mu.Unlock()
	for _, b := range u.beds {
		if patientsearch.SameNumber(b.status.Patient.ID, number) {
			beds = append(beds, b.name)
		}
	}
	return beds
}
