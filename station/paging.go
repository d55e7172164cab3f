package station

import (
	"slices"
	"time"

	"plethora/contracts"
	"plethora/internal/users"
)

// shiftActions are for a unit alone, and concern the caller's own shift.
var shiftActions = []action{
	{name: contracts.TakeBeds, takes: []string{"duty"}},
	{name: contracts.EndShift},
}

func (s *Station) shiftRoutes() (routes []route) {
	for _, a := range shiftActions {
		serve := func(c *call) error { return s.command(c, a) }
		routes = append(routes, route{"POST " + unitPath + "/" + string(a.name), users.Clinician, serve})
	}
	return routes
}

func (b *bed) shifts() []contracts.Shift {
	if b.status.Paging == nil {
		return nil
	}
	return b.status.Paging.Shifts
}

// nursesOf says with whom an alarm is. Nobody can say that for a lost bed.
func (b *bed) nursesOf(alarm string, now time.Duration) (offered []string, acceptedBy string) {
	if b.status.Paging == nil || b.lost(now) {
		return nil, ""
	}
	for _, page := range b.status.Paging.Pages {
		if page.Alarm == alarm {
			return page.Offered, page.AcceptedBy
		}
	}
	return nil, ""
}

// noteOpenPage notes that a user has a page with working sound. Only a nurse on
// shift is remembered.
func (u *unit) noteOpenPage(user string, until time.Duration) {
	u.mu.Lock()
	defer u.mu.Unlock()
	if !slices.ContainsFunc(u.own.shifts(), func(s contracts.Shift) bool { return s.Nurse == user }) {
		return
	}
	if u.openPages == nil {
		u.openPages = map[string]time.Duration{}
	}
	u.openPages[user] = until
}

// Contacts lists the nurses on shift who have a page with working sound open.
func (s *Station) Contacts() (contacts []contracts.Contact) {
	now := s.now()
	for _, u := range s.layout.Load().units {
		u.mu.Lock()
		for nurse, until := range u.openPages {
			if now < until {
				contacts = append(contacts, contracts.Contact{Unit: u.name, Nurse: nurse})
			} else {
				delete(u.openPages, nurse)
			}
		}
		u.mu.Unlock()
	}
	return contacts
}
