package alarms

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"plethora/contracts"
)

const (
	longestShift = 24 * time.Hour
	// mostShifts bounds the unit's status.
	mostShifts = 100
)

// shift is one nurse's part in the unit's alarms. Each part belongs to one nurse:
// whoever takes it relieves the last.
type shift struct {
	// ID is new each time that the nurse takes beds.
	ID       string        `json:"id"`
	Nurse    string        `json:"nurse"`
	Beds     []string      `json:"beds,omitempty"`
	SecondTo []string      `json:"second_to,omitempty"`
	InCharge bool          `json:"in_charge,omitempty"`
	Began    time.Duration `json:"began"`
	Ends     time.Duration `json:"ends"`

	// onPage and onPhone are the latest that is known of the ways to the nurse.
	onPage, onPhone reach
}

// parts is empty for a nurse who has been relieved of everything.
func (s *shift) parts() string {
	var parts []string
	if len(s.Beds) > 0 {
		parts = append(parts, "nurse of bed "+strings.Join(s.Beds, ", "))
	}
	if len(s.SecondTo) > 0 {
		parts = append(parts, "second nurse of bed "+strings.Join(s.SecondTo, ", "))
	}
	if s.InCharge {
		parts = append(parts, "nurse in charge")
	}
	return strings.Join(parts, " and ")
}

func (g *paging) shiftOf(nurse string) *shift {
	for _, s := range g.Shifts {
		if s.Nurse == nurse {
			return s
		}
	}
	return nil
}

// nursesOf lists, in their turn, those to whom a panel's alarms go. An alarm of the
// whole unit concerns every nurse.
func (g *paging) nursesOf(p *panel) (nurses []string) {
	add := func(has func(*shift) bool) {
		for _, s := range g.Shifts {
			if has(s) && !slices.Contains(nurses, s.Nurse) {
				nurses = append(nurses, s.Nurse)
			}
		}
	}
	add(func(s *shift) bool { return slices.Contains(s.Beds, p.bedName()) })
	add(func(s *shift) bool { return slices.Contains(s.SecondTo, p.bedName()) })
	add(func(s *shift) bool { return s.InCharge })
	add(func(*shift) bool { return p.bed == nil })
	return nurses
}

// takeBeds begins a nurse's shift, or replaces what they had.
func (g *paging) takeBeds(nurse string, duty *contracts.Duty) *contracts.Refusal {
	if refusal := g.checkDuty(duty); refusal != nil {
		return refusal
	}
	u := g.unit
	s := &shift{
		ID: u.newID(), Nurse: nurse, Beds: u.inOrder(duty.Beds), SecondTo: without(u.inOrder(duty.SecondTo), duty.Beds), InCharge: duty.InCharge,
		Began: u.clock, Ends: u.clock + time.Duration(duty.Minutes)*time.Minute,
	}
	if before := g.shiftOf(nurse); before != nil {
		s.Began, s.onPage, s.onPhone = before.Began, before.onPage, before.onPhone
	} else if len(g.Shifts) >= mostShifts {
		return refuse(contracts.Conflict, "%d nurses are on shift, which is the most; one must end theirs first", mostShifts)
	}
	why := fmt.Sprintf("%s is %s for %d h %d min", nurse, s.parts(), duty.Minutes/60, duty.Minutes%60)
	u.system.log(contracts.Event{Type: contracts.ShiftStarted, Nurse: nurse, By: nurse, Why: why})
	g.add(s)
	return nil
}

// add puts a shift in force, in place of that nurse's last, and relieves the others of its parts.
func (g *paging) add(s *shift) {
	g.Shifts = slices.DeleteFunc(g.Shifts, func(other *shift) bool { return other.Nurse == s.Nurse })
	for _, other := range slices.Clone(g.Shifts) {
		other.Beds, other.SecondTo = without(other.Beds, s.Beds), without(other.SecondTo, s.SecondTo)
		other.InCharge = other.InCharge && !s.InCharge
		if other.parts() == "" {
			g.endShift(other, s.Nurse, other.Nurse+" was relieved by "+s.Nurse)
		}
	}
	g.Shifts = append(g.Shifts, s)
}

func (g *paging) checkDuty(duty *contracts.Duty) *contracts.Refusal {
	if duty == nil || len(duty.Beds)+len(duty.SecondTo) == 0 && !duty.InCharge {
		return refuse(contracts.Invalid, "choose at least one bed, or take charge")
	}
	if most := int(longestShift.Minutes()); duty.Minutes < 1 || duty.Minutes > most {
		return refuse(contracts.Invalid, "give the length of the shift as 1 to %d minutes", most)
	}
	for _, name := range slices.Concat(duty.Beds, duty.SecondTo) {
		if _, refusal := g.unit.findBed(name); refusal != nil {
			return refusal
		}
	}
	return nil
}

// inOrder returns those of the unit's beds that are named, each once.
func (u *Unit) inOrder(names []string) (beds []string) {
	for _, b := range u.beds {
		if slices.Contains(names, b.Name) {
			beds = append(beds, b.Name)
		}
	}
	return beds
}

func (g *paging) leave(nurse string) *contracts.Refusal {
	s := g.shiftOf(nurse)
	if s == nil {
		return refuse(contracts.Conflict, "you have no shift in this unit; it may have ended")
	}
	g.endShift(s, nurse, nurse+" ended their shift")
	return nil
}

func (g *paging) endShiftsThatAreOver() {
	for _, s := range slices.Clone(g.Shifts) {
		if g.unit.clock >= s.Ends {
			g.endShift(s, "", "the shift of "+s.Nurse+" is over")
		}
	}
}

// endShift also gives back the alarms that the nurse had accepted.
func (g *paging) endShift(s *shift, by, why string) {
	g.Shifts = slices.DeleteFunc(g.Shifts, func(other *shift) bool { return other == s })
	g.unit.system.log(contracts.Event{Type: contracts.ShiftEnded, Nurse: s.Nurse, By: by, Why: why})
	giveBack := func(p *panel) {
		for _, a := range p.Alarms {
			if pg := g.Pages[a.ID]; pg != nil && pg.AcceptedBy == s.Nurse {
				pg.release(p, a, s.Nurse, by, a.Text+" was given back: "+why)
			}
		}
	}
	giveBack(&g.unit.system.panel)
	for _, b := range g.unit.beds {
		giveBack(&b.panel)
	}
}

// followBeds keeps renamed beds with their nurses, and forgets those that have gone.
func (g *paging) followBeds(pairs []bedPair) {
	follow := func(names []string) (now []string) {
		for _, pair := range pairs {
			if slices.Contains(names, pair.before.Name) {
				now = append(now, pair.now.Name)
			}
		}
		return now
	}
	for _, s := range g.Shifts {
		s.Beds, s.SecondTo = follow(s.Beds), follow(s.SecondTo)
	}
}

// mergeShifts takes what another copy of the unit has done to the shifts of base.
// Where both copies have given out one part, this one's nurse keeps it. Pages are not
// merged: an alarm that was accepted only there is offered again.
func (g *paging) mergeShifts(base, theirs []*shift) {
	ours := g.Shifts
	g.Shifts = nil
	addEach := func(shifts []*shift, wanted func(*shift) bool) {
		for _, s := range shifts {
			if wanted(s) {
				g.add(s)
			}
		}
	}
	addEach(ours, func(s *shift) bool { return s.among(base) && s.among(theirs) })
	addEach(theirs, func(s *shift) bool { return !s.among(base) && !s.among(ours) })
	addEach(ours, func(s *shift) bool { return !s.among(base) })
}

func (s *shift) among(shifts []*shift) bool {
	return slices.ContainsFunc(shifts, func(other *shift) bool { return other.ID == s.ID })
}

// mergeLateShifts takes the shifts of a state that was read after the unit had started.
// Adding later to one of its times gives the unit's.
func (g *paging) mergeLateShifts(saved *paging, pairs []bedPair, later time.Duration) {
	saved.followBeds(pairs)
	for _, s := range saved.Shifts {
		s.Began, s.Ends = g.unit.clock, s.Ends+later
	}
	g.mergeShifts(nil, saved.Shifts)
}

func (g *paging) shiftStatuses() (all []contracts.Shift) {
	for _, s := range g.Shifts {
		until := g.unit.wall.Add(s.Ends - g.unit.clock).Time().Round(time.Second)
		all = append(all, contracts.Shift{
			Nurse: s.Nurse, Beds: slices.Clone(s.Beds), SecondTo: slices.Clone(s.SecondTo), InCharge: s.InCharge, Until: contracts.TimeOf(until),
		})
	}
	return all
}
