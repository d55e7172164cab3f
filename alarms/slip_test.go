package alarms_test

import (
	"cmp"
	"reflect"
	"strings"

	"plethora/alarms"
	"plethora/contracts"
)

// slip plays a command first as a dry run, which must change nothing and foretell the outcome.
func (p *play) slip(m []string) {
	verb, bed, details, outcome, text := m[1], m[2], m[3], m[4], m[5]
	c := contracts.Command{Bed: cmp.Or(bed, "A"), Set: map[string]string{}}
	c.Action = map[string]contracts.Action{"Setting": contracts.Configure, "Naming": contracts.Identify}[verb]
	c.Action = cmp.Or(c.Action, contracts.Admit)
	fields := map[string]*string{"preset": &c.Preset, "id": &c.Patient.ID, "family": &c.Patient.Family, "given": &c.Patient.Given, "born": &c.Patient.Born}
	for detail := range strings.SplitSeq(details, ", ") {
		key, value, _ := strings.Cut(detail, " ")
		if field := fields[key]; field != nil {
			*field = value
		} else {
			c.Set[key] = value
		}
	}
	dry, before, logged := c, p.status(c.Bed), len(p.log)
	dry.Action, dry.Tries = contracts.DryRun, c.Action
	replies := []contracts.Reply{p.do(dry)}
	if !reflect.DeepEqual(before, p.status(c.Bed)) || len(p.log) != logged {
		p.Fatalf("the dry run has changed the bed")
	}
	if verb != "Trying to admit" {
		replies = append(replies, p.do(c))
	}
	for _, reply := range replies {
		got, said := "warns of nothing", ""
		if reply.Refusal != nil {
			got, said = "is refused", reply.Refusal.Why
		} else if w := reply.Warnings; w != nil {
			got, said = "warns", (*w)[0].Text
			if len(*w) > 1 {
				p.Fatalf("one slip has the warnings %v", *w)
			}
		}
		if got != outcome || !strings.Contains(said, text) {
			p.Fatalf("it %s: %s", got, said)
		}
	}
}

func (p *play) expectLimits(m []string) {
	if p.status("A").CustomLimits != (m[1] == "custom") {
		p.Fatalf("they are not")
	}
}

func (p *play) setFloors(m []string) {
	p.config.Floors = alarms.Floors{SpO2Low: int(p.number(m[1])), PulseLow: int(p.number(m[2]))}
	if err := p.unit.Reconfigure(p.now, p.config); err != nil {
		p.Fatalf("%v", err)
	}
}
