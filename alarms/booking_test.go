package alarms_test

import (
	"cmp"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"

	"plethora/contracts"
)

// hospitalPatients are those whom the hospital's system knows, by the names that scenarios use.
var hospitalPatients = map[string]contracts.Patient{
	"Okafor":    {ID: "P1", Family: "Okafor", Given: "Ben", Visit: "V1"},
	"Lindqvist": {ID: "P2", Family: "Lindqvist", Given: "Ann"},
}

var bookingSteps = []step{
	{regexp.MustCompile(`^The hospital books (\w+) (?:for bed (\w)(?: of (\w+))?|for the (\w+)|(out))$`), (*play).book},
	{regexp.MustCompile(`^The hospital corrects (\w+)'s (\w+) to (.+)$`), (*play).correctBooking},
	{regexp.MustCompile(`^The hospital says that bed (\w) of (\w+) shows (\w+)$`), (*play).showElsewhere},
	{regexp.MustCompile(`^The hospital repeats its bookings$`), func(p *play, _ []string) { p.sendBookings() }},
	{regexp.MustCompile(`^A nurse types "(.+)" for bed (\w)$`), (*play).typePatient},
	{regexp.MustCompile(`^A nurse (confirms|dismisses) in bed (\w)(?:, and is refused: "(.+)")?$`), (*play).answerProposal},
	{regexp.MustCompile(`^Proposed in bed (\w): (.+)$`), (*play).expectProposal},
	{regexp.MustCompile(`^The patient in bed (\w) is "(.*)"$`), (*play).expectPatient},
}

// admissions is the hospital's system, and what the nurses have seen of it.
type admissions struct {
	bookings map[string]contracts.Booking
	seen     map[string]contracts.Proposal
}

func (p *play) changeBooking(name string, change func(*contracts.Booking)) {
	if p.bookings == nil {
		p.bookings = map[string]contracts.Booking{}
	}
	b := p.bookings[name]
	b.ID, b.Patient = cmp.Or(b.ID, name), cmp.Or(b.Patient, hospitalPatients[name])
	change(&b)
	p.bookings[name] = b
	p.sendBookings()
}

func (p *play) sendBookings() {
	p.unit.Book(p.now, slices.SortedFunc(maps.Values(p.bookings), func(a, b contracts.Booking) int { return cmp.Compare(a.ID, b.ID) }))
	p.keep()
}

func (p *play) book(m []string) {
	p.changeBooking(m[1], func(b *contracts.Booking) {
		b.ID, b.At, b.Elsewhere, b.Discharged = b.ID+"+", contracts.Place{}, m[4], m[5] != ""
		if m[2] != "" {
			b.At = contracts.Place{Unit: cmp.Or(m[3], p.config.Name), Bed: m[2]}
		}
	})
}

func (p *play) correctBooking(m []string) {
	p.changeBooking(m[1], func(b *contracts.Booking) {
		b.Was = b.Patient
		switch {
		case m[2] == "number":
			b.Retired, b.Patient.ID = append(b.Retired, b.Patient.ID), m[3]
		case m[3] == "nothing":
			b.Erased, b.Patient.Born = []string{m[2]}, ""
		default:
			b.Patient.Family, b.Patient.Given, _ = strings.Cut(m[3], " ")
		}
	})
}

func (p *play) showElsewhere(m []string) {
	p.changeBooking(m[3], func(b *contracts.Booking) { b.Shown = contracts.Place{Unit: m[2], Bed: m[1]} })
}

// typePatient takes a number, a family name, a given name and a birth date, with - for none.
func (p *play) typePatient(m []string) {
	w := strings.Split(strings.ReplaceAll(" "+m[1], " -", " ")+"   ", " ")[1:]
	p.must(contracts.Command{Action: contracts.Identify, Bed: m[2], Patient: contracts.Patient{ID: w[0], Family: w[1], Given: w[2], Born: w[3]}})
}

// answerProposal answers the proposal that the scenario last saw in a bed, as the page would.
func (p *play) answerProposal(m []string) {
	seen := p.seen[m[2]]
	c := contracts.Command{Action: seen.Action, Bed: m[2], Proposal: seen.ID}
	switch {
	case m[1] == "dismisses":
		c.Action = contracts.Dismiss
	case c.Action == contracts.Transfer:
		c.ToUnit, c.ToBed = seen.Other.Unit, seen.Other.Bed
	case c.Action == contracts.Admit, c.Action == contracts.Identify:
		c.Patient = seen.Patient
	}
	if m[3] == "" {
		p.must(c)
	} else if refusal := p.do(c).Refusal; refusal == nil || !strings.Contains(refusal.Why, m[3]) {
		p.Fatalf("the refusal is: %v", refusal)
	}
}

func (p *play) expectProposal(m []string) {
	got := "nothing"
	if proposal := p.status(m[1]).Proposal; proposal != nil {
		if p.seen == nil {
			p.seen = map[string]contracts.Proposal{}
		}
		p.seen[m[1]] = *proposal
		got = string(proposal.Action) + ", as " + proposal.Patient.Family + " is " + strings.ReplaceAll(string(proposal.Reason), "_", " ")
		got = strings.NewReplacer(" is details", "'s details", "booked another", "booked here instead").Replace(got)
		if proposal.Other != nil {
			got += " (bed " + proposal.Other.Bed + " of " + proposal.Other.Unit + ")"
		} else if proposal.Elsewhere != "" {
			got += " (" + proposal.Elsewhere + ")"
		}
		if proposal.Obstacle != "" {
			got += "; not now"
		}
	}
	if got != m[2] {
		p.Fatalf("there is: %s", got)
	}
}

func (p *play) expectPatient(m []string) {
	patient := p.status(m[1]).Patient
	if got := strings.Join(strings.Fields(fmt.Sprintln(patient.ID, patient.Family, patient.Given, patient.Born, patient.Visit)), " "); got != m[2] {
		p.Fatalf("it is %q", got)
	}
}
