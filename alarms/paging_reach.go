package alarms

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"plethora/contracts"
	"plethora/internal/timing"
	"plethora/internal/topology"
)

const (
	// pagingReporter stands for a service in the unit's reports of faults.
	pagingReporter = "paging"
	// mostNamed is how many alarms that reach nobody are named.
	mostNamed = 4
)

// reach is a service's latest word on one way to a nurse.
type reach struct {
	until   time.Duration
	failure string
}

// hear takes the contacts in a heartbeat.
func (g *paging) hear(h *contracts.Health) {
	for _, c := range h.Contacts {
		s := g.shiftOf(c.Nurse)
		if s == nil || c.Unit != g.unit.config.Name {
			continue
		}
		latest := reach{g.unit.clock + timing.ServiceSilent, c.Failure}
		if h.Service == topology.Station {
			s.onPage = latest
		} else {
			s.onPhone = latest
		}
	}
}

func (g *paging) works(r reach) bool { return g.unit.clock < r.until && r.failure == "" }

// awaitsContacts says that the services have not yet had time to tell of the nurse.
func (g *paging) awaitsContacts(s *shift) bool {
	return g.unit.clock-max(s.Began, g.unit.system.since) < timing.NoStation
}

// waysTo says for the log how a nurse can be told.
func (g *paging) waysTo(nurse string) string {
	s := cmp.Or(g.shiftOf(nurse), &shift{})
	switch page, phone := g.works(s.onPage), g.works(s.onPhone); {
	case page && phone:
		return "on an open page and by phone"
	case page:
		return "on an open page"
	case phone:
		return "by phone"
	default:
		return "with no open page or working phone known"
	}
}

// untoldAlarm is an alarm that reaches no nurse.
type untoldAlarm struct {
	*alarm
	page *page
	why  string
}

// whyUntold is empty while one of the nurses may yet answer the page.
func (g *paging) whyUntold(pg *page, nurses []string) string {
	mayReach := func(nurse string) bool {
		s := g.shiftOf(nurse)
		return g.works(s.onPage) || g.works(s.onPhone) || g.awaitsContacts(s) && !pg.Announced
	}
	switch {
	case len(nurses) == 0 && len(pg.Declined) > 0:
		return "every nurse has declined"
	case len(nurses) == 0:
		return "it has no nurse"
	case !slices.ContainsFunc(nurses, mayReach):
		return "none of its nurses has an open page or a working phone"
	case len(pg.Told) == len(nurses) && g.unit.clock >= pg.PassesAt:
		return "no nurse has answered"
	}
	return ""
}

// announce tells the unit what fails in paging, as a service's heartbeat would.
func (g *paging) announce(untold []untoldAlarm) {
	faults := g.phoneFaults()
	if len(untold) > 0 {
		faults = append(faults, g.announceUntold(untold))
	}
	s := &g.unit.system
	s.reports = slices.DeleteFunc(s.reports, func(r report) bool { return r.service == pagingReporter })
	if faults != nil {
		s.reports = append(s.reports, report{service: pagingReporter, at: g.unit.clock, faults: faults})
	}
}

// announceUntold raises [contracts.NobodyTold], which is of low priority while those
// alarms all are. Silencing it for one alarm does not silence it for the next.
func (g *paging) announceUntold(untold []untoldAlarm) contracts.Fault {
	slices.SortStableFunc(untold, func(a, b untoldAlarm) int { return b.Urgency() - a.Urgency() })
	priority := contracts.Medium
	if untold[0].Priority == contracts.Low {
		priority = contracts.Low
	}
	var causes []string
	news := false
	for _, u := range untold {
		news, u.page.Announced = news || !u.page.Announced, true
		place := "the unit"
		if u.page.Bed != "" {
			place = "bed " + u.page.Bed
		}
		causes = append(causes, fmt.Sprintf("%s, %s: %s", place, u.Text, u.why))
	}
	if more := len(causes) - mostNamed; more > 0 {
		causes = append(causes[:mostNamed], fmt.Sprintf("and %d more", more))
	}
	why := strings.Join(causes, "; ")

	s := &g.unit.system
	if a := s.find(contracts.NobodyTold); a != nil && news && !a.Audible {
		s.clear(a, "another alarm reaches no nurse")
	}
	if a := s.find(contracts.NobodyTold); a != nil {
		s.escalate(a, priority, why)
	} else {
		a = newAlarm(contracts.NobodyTold, why)
		a.Priority = priority
		s.raise(a, nil)
	}
	return contracts.Fault{Condition: contracts.NobodyTold, Why: why}
}

// phoneFaults names the first nurse on shift whose phone cannot be reached.
func (g *paging) phoneFaults() []contracts.Fault {
	if !g.unit.config.Paging.Phones {
		return nil
	}
	for _, s := range g.Shifts {
		failure := s.onPhone.failure
		if g.unit.clock >= s.onPhone.until {
			failure = "nothing is heard from the interop service"
		}
		known := s.onPhone.until > 0 || !g.awaitsContacts(s)
		if failure != "" && known {
			return []contracts.Fault{{Condition: contracts.AlarmLinkFailing, Why: fmt.Sprintf("the phone of %s cannot be reached: %s", s.Nurse, failure)}}
		}
	}
	return nil
}
