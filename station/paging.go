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

// noteOpenPage notes that a user has a page with working sound. Only a nurse on
// shift is remembered.
func (u *unit) noteOpenPage(user string, until time.Duration) {
	u.mu.Lock()
	defer u.mu.Unlock()
	paging := u.own.status.Paging
	if paging == nil || !slices.ContainsFunc(paging.Shifts, func(s contracts.Shift) bool { return s.Nurse == user }) {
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
