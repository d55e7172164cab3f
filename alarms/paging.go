package alarms

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"plethora/contracts"
)

const (
	defaultAnswerWithin = 30 * time.Second
	// An accepted alarm that still sounds after acceptanceLasts is offered afresh,
	// as its nurse may have been held up.
	acceptanceLasts = 5 * time.Minute
)

// Paging describes how a unit's alarms find a nurse.
type Paging struct {
	// AnswerWithin is each nurse's time before the next is told; 0 means 30 s.
	AnswerWithin time.Duration
	// Required means that alarms must find a nurse even while none is on shift.
	// Otherwise the unit pages only while somebody is.
	Required bool
	// Phones means that the interop service must be able to send to each nurse's phone.
	Phones bool
}

// paging finds a nurse for each alarm that sounds. It only reads the alarms, so
// nothing here can change what a station shows or sounds of them.
//
// An alarm passes on by answers and by time alone. Whether a nurse can be reached
// decides only whether that is announced.
type paging struct {
	Shifts []*shift `json:"shifts,omitempty"`
	// Pages are by alarm id.
	Pages map[string]*page `json:"pages,omitempty"`

	unit *Unit
}

// page is one alarm's search for a nurse.
type page struct {
	Bed string `json:"bed,omitempty"`
	// Episode is that of the alarm.
	Episode string `json:"episode,omitempty"`
	// Told are those who have been asked and have not declined, in that order.
	Told     []string `json:"told,omitempty"`
	Declined []string `json:"declined,omitempty"`
	// PassesAt is when the next nurse is told.
	PassesAt   time.Duration `json:"passes_at,omitempty"`
	AcceptedBy string        `json:"accepted_by,omitempty"`
	AcceptedAt time.Duration `json:"accepted_at,omitempty"`
	Round      int           `json:"round,omitempty"`
	// Urgency and Sounding are the alarm's, as last seen.
	Urgency  int  `json:"urgency"`
	Sounding bool `json:"sounding,omitempty"`
	// Announced means that [contracts.NobodyTold] has sounded for this alarm.
	Announced bool `json:"announced,omitempty"`
}

// awaitsAnswer is false too while somebody has silenced the alarm.
func (pg *page) awaitsAnswer() bool { return pg.Sounding && pg.AcceptedBy == "" }

func (g *paging) inUse() bool { return len(g.Shifts) > 0 || g.unit.config.Paging.Required }

// review runs the timers, and brings the pages up to date with the alarms.
func (g *paging) review() {
	if !g.inUse() && g.Pages == nil {
		return
	}
	g.endShiftsThatAreOver()
	before := g.Pages
	g.Pages = nil
	var untold []untoldAlarm
	if g.inUse() {
		g.Pages = make(map[string]*page, len(before))
		untold = g.reviewPanel(&g.unit.system.panel, before)
		for _, b := range g.unit.beds {
			untold = append(untold, g.reviewPanel(&b.panel, before)...)
		}
	}
	g.announce(untold)
}

// reviewPanel carries over the pages of a panel's alarms, begins those that are
// missing, and returns the alarms that reach nobody.
func (g *paging) reviewPanel(p *panel, before map[string]*page) (untold []untoldAlarm) {
	for _, a := range p.Alarms {
		pg := before[a.ID]
		if pg == nil && !a.Audible {
			continue
		}
		if pg == nil {
			pg = newPage(p, a, before)
		}
		g.Pages[a.ID] = pg
		g.follow(p, a, pg)
		if !pg.awaitsAnswer() {
			continue
		}
		nurses := without(g.nursesOf(p), pg.Declined)
		if !p.needsNurse(a) {
			nurses = slices.DeleteFunc(nurses, func(nurse string) bool { return !slices.Contains(g.shiftOf(nurse).Beds, pg.Bed) })
		}
		g.passOn(p, a, pg, nurses)
		if why := g.whyUntold(pg, nurses); why != "" && p.needsNurse(a) && a.Condition != contracts.NobodyTold {
			untold = append(untold, untoldAlarm{a, pg, why})
		} else {
			pg.Announced = false
		}
	}
	return untold
}

// needsNurse is false for a low alarm of a bed that has had no patient. That goes
// to the bed's own nurse, if it has one, and no further.
func (p *panel) needsNurse(a *alarm) bool {
	return p.bed == nil || p.bed.mayHavePatient() || a.Priority != contracts.Low || a.Condition == contracts.AlarmTest
}

// newPage continues the search of an unanswered alarm that the new one replaces,
// so that a patient who gets worse does not wait the longer for it. One who gets
// better stays with the nurse who has accepted the episode.
func newPage(p *panel, a *alarm, before map[string]*page) *page {
	pg := &page{Bed: p.bedName(), Episode: cmp.Or(a.Episode, a.ID)}
	for id, old := range before {
		if old.Bed == pg.Bed && old.Episode == pg.Episode && old.AcceptedBy != "" && old.Sounding && old.Urgency > a.Urgency() {
			kept := *old
			kept.Told, kept.Declined = slices.Clone(old.Told), slices.Clone(old.Declined)
			return &kept
		}
		ended := !slices.ContainsFunc(p.Alarms, func(a *alarm) bool { return a.ID == id })
		further := len(old.Told) > len(pg.Told) || len(old.Told) == len(pg.Told) && old.PassesAt < pg.PassesAt
		if p.bed != nil && old.Bed == pg.Bed && ended && old.awaitsAnswer() && further {
			pg.Told, pg.PassesAt, pg.Sounding = slices.Clone(old.Told), old.PassesAt, true
		}
	}
	return pg
}

func (p *panel) bedName() string {
	if p.bed == nil {
		return ""
	}
	return p.bed.Name
}

// follow begins a new round when the alarm has more to say than the nurses have
// answered: it is worse, it sounds again, or it has outlasted its acceptance.
func (g *paging) follow(p *panel, a *alarm, pg *page) {
	lapsed := pg.AcceptedBy != "" && g.unit.clock-pg.AcceptedAt >= acceptanceLasts
	if a.Audible && (!pg.Sounding || a.Urgency() > pg.Urgency || lapsed) {
		if !pg.awaitsAnswer() {
			pg.Told = nil
		}
		pg.Round, pg.AcceptedBy, pg.Declined = pg.Round+1, "", nil
		for _, nurse := range pg.Told {
			g.logTold(p, a, nurse)
		}
		g.unit.version++
	}
	pg.Urgency, pg.Sounding = a.Urgency(), a.Audible
}

// passOn tells the next of the nurses if the last one's time is up, or if none of
// those who were told is still among them.
func (g *paging) passOn(p *panel, a *alarm, pg *page, nurses []string) {
	pg.Told = slices.DeleteFunc(pg.Told, func(nurse string) bool { return !slices.Contains(nurses, nurse) })
	next := without(nurses, pg.Told)
	if len(next) == 0 || len(pg.Told) > 0 && g.unit.clock < pg.PassesAt {
		return
	}
	pg.Told = append(pg.Told, next[0])
	pg.PassesAt = g.unit.clock + cmp.Or(g.unit.config.Paging.AnswerWithin, defaultAnswerWithin)
	g.logTold(p, a, next[0])
}

func (g *paging) logTold(p *panel, a *alarm, nurse string) {
	why := fmt.Sprintf("%s was offered to %s %s", a.Text, nurse, g.waysTo(nurse))
	p.log(contracts.Event{Type: contracts.NurseTold, AlarmID: a.ID, Nurse: nurse, Why: why})
}

// command carries out one of the actions of paging.
func (g *paging) command(p *panel, c *contracts.Command) (refusal *contracts.Refusal) {
	g.review()
	switch {
	case c.Action == contracts.Accept:
		refusal = g.accept(p, c)
	case c.Action == contracts.Decline:
		refusal = g.decline(p, c)
	case p.bed != nil:
		refusal = refuse(contracts.Invalid, "%s is an action for a whole unit; name no bed", c.Action)
	case c.Action == contracts.TakeBeds:
		refusal = g.takeBeds(c.By, c.Duty)
	default:
		refusal = g.leave(c.By)
	}
	g.review()
	return refusal
}

// accept is open to any operator, since whoever is nearest may go.
func (g *paging) accept(p *panel, c *contracts.Command) *contracts.Refusal {
	refusal := refuse(contracts.Conflict, "no such alarm is waiting for a nurse; it may have ended")
	accepted := false
	for _, a := range p.selectAlarms(c) {
		switch pg := g.Pages[a.ID]; {
		case pg == nil:
		case pg.AcceptedBy != "":
			refusal = refuse(contracts.Conflict, "%s has accepted this alarm already", pg.AcceptedBy)
		default:
			pg.AcceptedBy, pg.AcceptedAt, accepted = c.By, g.unit.clock, true
			p.log(contracts.Event{Type: contracts.AlarmAccepted, AlarmID: a.ID, By: c.By, Why: a.Text + " was accepted by " + c.By})
		}
	}
	if accepted {
		return nil
	}
	return refusal
}

func (g *paging) decline(p *panel, c *contracts.Command) *contracts.Refusal {
	refusal := refuse(contracts.Conflict, "no such alarm is offered to you; it may have ended, or been answered")
	for _, a := range p.selectAlarms(c) {
		pg := g.Pages[a.ID]
		if pg == nil || pg.AcceptedBy != c.By && !slices.Contains(pg.offered(), c.By) {
			continue
		}
		refusal = nil
		pg.release(p, a, c.By, c.By, a.Text+" was declined by "+c.By)
	}
	return refusal
}

// release takes a nurse off the page. If the alarm rested with them it passes on at
// once; a colleague who was told after them keeps their time.
func (pg *page) release(p *panel, a *alarm, nurse, by, why string) {
	if pg.AcceptedBy == nurse {
		pg.AcceptedBy, pg.PassesAt = "", p.unit.clock
	} else if pg.Told[len(pg.Told)-1] == nurse {
		pg.PassesAt = p.unit.clock
	}
	pg.Told, pg.Declined = without(pg.Told, []string{nurse}), append(pg.Declined, nurse)
	p.log(contracts.Event{Type: contracts.AlarmDeclined, AlarmID: a.ID, Nurse: nurse, By: by, Why: why})
}

func (pg *page) offered() []string {
	if !pg.awaitsAnswer() {
		return nil
	}
	return slices.Clone(pg.Told)
}

// status returns nil if there is nothing to say of the panel.
func (g *paging) status(p *panel) *contracts.Paging {
	var s contracts.Paging
	for _, a := range p.Alarms {
		if pg := g.Pages[a.ID]; pg != nil && (pg.Sounding || pg.AcceptedBy != "") {
			s.Pages = append(s.Pages, contracts.Page{Alarm: a.ID, Offered: pg.offered(), AcceptedBy: pg.AcceptedBy, Round: pg.Round})
		}
	}
	if p.bed == nil {
		s.Shifts = g.shiftStatuses()
	}
	if s.Pages == nil && s.Shifts == nil {
		return nil
	}
	return new(s)
}

func (g *paging) damaged() bool {
	for _, pg := range g.Pages {
		if pg == nil {
			return true
		}
	}
	return slices.Contains(g.Shifts, nil)
}
