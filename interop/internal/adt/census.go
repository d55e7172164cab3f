package adt

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"plethora/contracts"
)

// maxRetired is how many of a patient's former numbers are remembered.
const maxRetired = 8

// entry is what the hospital has said of one patient. It keeps the hospital's
// locations, so that a change to the table of beds applies to it at once.
type entry struct {
	Patient contracts.Patient `json:"patient"`
	Was     contracts.Patient `json:"was,omitzero"`
	Erased  []string          `json:"erased,omitempty"`
	Retired []string          `json:"retired,omitempty"`
	// Place is where the patient is booked, if that is known, and Prior where they were before.
	Place      Location `json:"place,omitzero"`
	Prior      Location `json:"prior,omitzero"`
	Discharged bool     `json:"discharged,omitempty"`
	// Movement is the id of the last event that said where the patient is.
	Movement string `json:"movement"`
	// Heard is when any event last named them.
	Heard contracts.Time `json:"heard"`
}

// census is who is booked where.
type census struct {
	beds *Beds
	// entries are by number, and survivors gives the number that replaced a retired one.
	entries   map[string]entry
	survivors map[string]string
	// occupants has the number of whoever is booked for each of our beds.
	occupants map[contracts.Place]string
}

// changes are entries by number. Nil removes one.
type changes map[string]*entry

func newCensus(beds *Beds) *census {
	return &census{beds, map[string]entry{}, map[string]string{}, map[contracts.Place]string{}}
}

// apply makes changes, and returns those that would undo them.
func (c *census) apply(all changes) (undo changes) {
	undo = changes{}
	for number := range all {
		undo[number] = c.remove(number)
	}
	for _, e := range all {
		if e != nil {
			c.add(*e)
		}
	}
	return undo
}

func (c *census) remove(number string) *entry {
	e, known := c.entries[number]
	if !known {
		return nil
	}
	delete(c.entries, number)
	for _, retired := range e.Retired {
		delete(c.survivors, retired)
	}
	if bed, _ := c.beds.find(e.Place); c.occupants[bed] == number {
		delete(c.occupants, bed)
	}
	return &e
}

func (c *census) add(e entry) {
	number := e.Patient.ID
	c.entries[number] = e
	for _, retired := range e.Retired {
		c.survivors[retired] = number
	}
	if bed, ours := c.beds.find(e.Place); ours {
		c.occupants[bed] = number
	}
}

func (c *census) surviving(number string) string { return cmp.Or(c.survivors[number], number) }

// take applies an event. It returns what that changed, and the changes that would undo it.
func (c *census) take(e *event, updatesMove bool, now contracts.Time) (done, undo changes) {
	done, undo = changes{}, changes{}
	do := func(step changes) {
		earlier := c.apply(step)
		maps.Copy(earlier, undo)
		maps.Copy(done, step)
		undo = earlier
	}
	for i := range e.subjects {
		do(c.reissued(e.subjects[i].patient))
		do(c.effect(e, &e.subjects[i], updatesMove, now))
	}
	return done, undo
}

// reissued frees a retired number that now comes with another person. A number is
// often retired because it was given in error, and its owner may come in any day.
func (c *census) reissued(sent contracts.Patient) changes {
	p, retired := c.entries[c.survivors[sent.ID]]
	if !retired || !strangers(sent, p.Patient) || p.Was.Family != "" && !strangers(sent, p.Was) {
		return nil
	}
	p.Retired = slices.DeleteFunc(slices.Clone(p.Retired), func(number string) bool { return number == sent.ID })
	return changes{p.Patient.ID: &p}
}

// strangers says whether at least two of the family name, given name and birth date differ.
func strangers(a, b contracts.Patient) bool {
	differ := 0
	for _, pair := range [][2]string{{a.Family, b.Family}, {a.Given, b.Given}, {a.Born, b.Born}} {
		if pair[0] != "" && pair[1] != "" && !strings.EqualFold(pair[0], pair[1]) {
			differ++
		}
	}
	return differ >= 2
}

// effect is what an event does to one of its patients, and to anybody in their way.
func (c *census) effect(e *event, s *subject, updatesMove bool, now contracts.Time) changes {
	all := changes{}
	number := c.surviving(s.patient.ID)
	p := c.entries[number]
	if e.action == merge {
		p, all = c.merged(s)
		number = s.patient.ID
	}
	before, otherVisit := p, p.inAnotherVisit(s)
	switch {
	case e.action == move, e.action == exchange:
		p.moveTo(s.place, cmp.Or(s.prior, p.Place))
	case e.action == cancelMove:
		p.moveTo(cmp.Or(s.place, p.Prior), Location{})
	case e.action == register && c.beds.has(s.place):
		p.moveTo(s.place, p.Place)
	case otherVisit: // such as an inpatient's appointment at a clinic
	case e.action == register && p.Place == Location{}:
		p.moveTo(Location{}, Location{})
	case e.action == cancelDischarge:
		p.moveTo(cmp.Or(s.place, p.Place, p.Prior), Location{})
	case e.action == cancelAdmission && p.isBackAt(s.place):
		p.moveTo(s.place, Location{})
	case e.action == discharge, e.action == cancelAdmission:
		p.Place, p.Prior, p.Discharged = Location{}, cmp.Or(s.place, p.Place, p.Prior), true
	case e.action == update && updatesMove && !p.Discharged && !s.left && s.place != Location{}:
		p.moveTo(s.place, p.Place)
	}
	moved := p.Place != before.Place || p.Discharged != before.Discharged
	if moved || p.Movement == "" {
		p.Movement = e.id
	}
	if number == s.patient.ID { // details under a retired number are out of date
		p.correct(s, otherVisit && !moved && e.action != move)
	}
	if retired, known := c.entries[s.retired]; known { // so that its stay is recognised
		p.Was = retired.Patient
	}
	p.Heard, all[number] = now, &p
	// A bed holds one patient. Where the last one has gone is not known.
	if bed, ours := c.beds.find(p.Place); ours {
		last := c.occupants[bed]
		if _, changed := all[last]; last != "" && !changed {
			displaced := c.entries[last]
			displaced.Place, displaced.Prior = Location{}, displaced.Place
			all[last] = &displaced
		}
	}
	return all
}

func (p *entry) moveTo(place, prior Location) { p.Place, p.Prior, p.Discharged = place, prior, false }

// inAnotherVisit says whether a message is about a visit other than the one that has the patient's place.
func (p *entry) inAnotherVisit(s *subject) bool {
	return p.Place != Location{} && p.Patient.Visit != "" && s.patient.Visit != "" && s.patient.Visit != p.Patient.Visit
}

// isBackAt says whether the place in an A11 is where the patient now is. Many
// senders give the bed of the cancelled admission instead.
func (p *entry) isBackAt(place Location) bool {
	return place != Location{} && p.Place != Location{} && place.key() != p.Place.key()
}

// correct takes the details that a message has, and leaves the others.
func (p *entry) correct(s *subject, keepVisit bool) {
	was, now, sent := p.Patient, &p.Patient, &s.patient
	now.ID, p.Erased = sent.ID, slices.Clone(p.Erased)
	for _, detail := range []struct {
		key   string
		value *string
		sent  string
	}{{"family", &now.Family, sent.Family}, {"given", &now.Given, sent.Given}, {"born", &now.Born, sent.Born}, {"sex", &now.Sex, sent.Sex}, {"visit", &now.Visit, sent.Visit}} {
		if !slices.Contains(s.sent, detail.key) || detail.key == "visit" && keepVisit {
			continue
		}
		*detail.value = detail.sent
		p.Erased = slices.DeleteFunc(p.Erased, func(key string) bool { return key == detail.key })
		if detail.sent == "" {
			p.Erased = append(p.Erased, detail.key)
		}
	}
	if now.Family != was.Family || now.Given != was.Given || now.Born != was.Born {
		p.Was = was
	}
}

// merged returns the one entry that two numbers become, and the removal of the others.
// The survivor takes the retired number's place, unless it has one of our beds itself.
func (c *census) merged(s *subject) (entry, changes) {
	kept, gone := c.surviving(s.patient.ID), c.surviving(s.retired)
	p, known := c.entries[kept]
	other := c.entries[gone]
	switch {
	case !known:
		p = other
	case other.Place != Location{} && !c.beds.has(p.Place):
		p.moveTo(other.Place, other.Prior)
		p.Movement, p.Patient.Visit = other.Movement, other.Patient.Visit
	case p.Discharged && !other.Discharged: // an earlier stay's end says nothing of this one
		p.Discharged, p.Patient.Visit = false, other.Patient.Visit
	}
	var retired []string
	for _, number := range slices.Concat([]string{s.retired, gone, kept}, other.Retired, p.Retired) {
		if number != s.patient.ID && !slices.Contains(retired, number) && len(retired) < maxRetired {
			retired = append(retired, number)
		}
	}
	p.Retired = retired
	return p, changes{kept: nil, gone: nil}
}

// Shown has the number of the patient in each bed that has one.
type Shown map[contracts.Place]string

// bookings returns, for each unit, those who are booked for its beds or shown in them.
func (c *census) bookings(shown Shown) map[string][]contracts.Booking {
	bedsOf := map[string][]contracts.Place{}
	for bed, number := range shown {
		number = c.surviving(number)
		bedsOf[number] = append(bedsOf[number], bed)
	}
	type concern struct{ unit, number string }
	concerns := map[concern]bool{}
	for bed, number := range c.occupants {
		concerns[concern{bed.Unit, number}] = true
	}
	for bed, number := range shown {
		concerns[concern{bed.Unit, c.surviving(number)}] = true
	}
	all := map[string][]contracts.Booking{}
	for k := range concerns {
		if e, known := c.entries[k.number]; known {
			all[k.unit] = append(all[k.unit], c.booking(&e, k.unit, bedsOf[k.number]))
		}
	}
	for _, list := range all {
		slices.SortFunc(list, func(a, b contracts.Booking) int { return strings.Compare(a.Patient.ID, b.Patient.ID) })
	}
	return all
}

// booking is an entry as a unit is told of it, given the beds that show the patient.
func (c *census) booking(e *entry, unit string, shown []contracts.Place) contracts.Booking {
	b := contracts.Booking{ID: e.Movement, Patient: e.Patient, Was: e.Was, Erased: e.Erased, Retired: e.Retired, Discharged: e.Discharged}
	if bed, ours := c.beds.find(e.Place); !ours {
		b.Elsewhere = e.Place.String()
	} else if c.occupants[bed] == e.Patient.ID {
		b.At = bed
	}
	others := slices.DeleteFunc(slices.Clone(shown), func(bed contracts.Place) bool { return bed.Unit == unit })
	if slices.Contains(others, b.At) {
		b.Shown = b.At
	} else if len(others) > 0 {
		b.Shown = slices.MinFunc(others, func(a, b contracts.Place) int { return cmp.Or(cmp.Compare(a.Unit, b.Unit), cmp.Compare(a.Bed, b.Bed)) })
	}
	return b
}

// forgettable returns the removal of those who are in none of our beds, and of whom
// nothing has been heard since then. It adds the longest unheard until at most keep remain.
func (c *census) forgettable(shown Shown, since contracts.Time, keep int) changes {
	needed := map[string]bool{}
	for _, number := range c.occupants {
		needed[number] = true
	}
	for _, number := range shown {
		needed[c.surviving(number)] = true
	}
	others := slices.DeleteFunc(slices.Collect(maps.Keys(c.entries)), func(number string) bool { return needed[number] })
	slices.SortFunc(others, func(a, b string) int { return cmp.Compare(c.entries[a].Heard, c.entries[b].Heard) })
	all := changes{}
	for _, number := range others {
		if c.entries[number].Heard < since || len(c.entries)-len(all) > keep {
			all[number] = nil
		}
	}
	return all
}
