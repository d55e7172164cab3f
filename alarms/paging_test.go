package alarms_test

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"plethora/alarms"
	"plethora/contracts"
)

// The steps of the scenarios about paging.
func init() {
	for pattern, run := range map[string]func(*play, []string){
		`^Nurse (\w+) (.+?)(?:, and is refused: "(.+)")?$`:        (*play).answer,
		`^(The page|The phone) of (\w+) (works|fails|is silent)$`: (*play).connect,
		`^The ward (must page|has phones)$`:                       (*play).configurePaging,
		`^Paging(?: in bed (\w)| of the (unit))?: (.+)$`:          (*play).expectPages,
		`^On shift: (.+)$`: (*play).expectShifts,
	} {
		step := steps[0]
		step.pattern, step.run = regexp.MustCompile(pattern), run
		steps = append(steps, step)
	}
}

var dutyPhrase = regexp.MustCompile(`^(?:takes bed (\w)|is second for bed (\w)|(takes charge))(?: for (\d+ \w+))?$`)

func (p *play) answer(m []string) {
	nurse := m[1]
	c, known := map[string]contracts.Command{
		"accepts":                  {Action: contracts.Accept, Bed: "A"},
		"declines":                 {Action: contracts.Decline, Bed: "A"},
		"accepts the unit's alarm": {Action: contracts.Accept},
		"ends the shift":           {Action: contracts.EndShift},
	}[m[2]]
	if duty := dutyPhrase.FindStringSubmatch(m[2]); duty != nil {
		c = contracts.Command{Action: contracts.TakeBeds, Duty: &contracts.Duty{
			Beds: strings.Fields(duty[1]), SecondTo: strings.Fields(duty[2]), InCharge: duty[3] != "", Minutes: int(p.duration(cmp.Or(duty[4], "8 h")).Minutes()),
		}}
		p.connect([]string{"", "The page", nurse, "works"})
	} else if !known {
		p.Fatalf("a nurse cannot do that")
	}
	c.By = nurse
	if m[3] == "" {
		p.must(c)
	} else if refusal := p.do(c).Refusal; refusal == nil || !strings.Contains(refusal.Why, m[3]) {
		p.Fatalf("the refusal is: %v", refusal)
	}
}

func (p *play) connect(m []string) {
	service := map[string]string{"The page": "station", "The phone": "interop"}[m[1]]
	contacts := slices.DeleteFunc(p.contacts[service], func(c contracts.Contact) bool { return c.Nurse == m[2] })
	if m[3] != "is silent" {
		contacts = append(contacts, contracts.Contact{Unit: p.config.Name, Nurse: m[2], Failure: map[string]string{"fails": "HTTP 403"}[m[3]]})
	}
	if p.contacts == nil {
		p.contacts = map[string][]contracts.Contact{}
	}
	p.contacts[service] = contacts
}

func (p *play) configurePaging(m []string) {
	p.config.Paging = alarms.Paging{Required: m[1] == "must page", Phones: m[1] == "has phones"}
	if err := p.unit.Reconfigure(p.now, p.config); err != nil {
		p.Fatalf("%v", err)
	}
}

func (p *play) expectPages(m []string) {
	bed := cmp.Or(m[1], "A")
	if m[2] != "" {
		bed = ""
	}
	var shown []string
	for _, page := range cmp.Or(p.status(bed).Paging, &contracts.Paging{}).Pages {
		if page.AcceptedBy != "" {
			shown = append(shown, "accepted by "+page.AcceptedBy)
		} else {
			shown = append(shown, "offered to "+cmp.Or(strings.Join(page.Offered, ", "), "nobody"))
		}
	}
	if got := cmp.Or(strings.Join(shown, "; "), "none"); got != m[3] {
		p.Fatalf("there is: %s", got)
	}
}

func (p *play) expectShifts(m []string) {
	var shown []string
	for _, s := range cmp.Or(p.status("").Paging, &contracts.Paging{}).Shifts {
		shown = append(shown, fmt.Sprintf("%s %v until %s", s.Nurse, s.Beds, s.Until.Time().Format("15:04")))
	}
	slices.Sort(shown)
	if got := cmp.Or(strings.Join(shown, "; "), "nobody"); got != m[1] {
		p.Fatalf("there is: %s", got)
	}
}

// Two wards have the same patient, and only one of them pages.
func TestPagingLeavesABedsAlarmsAloneAndNoneUnanswered(t *testing.T) {
	t.Parallel()
	rapid.Check(t, func(t *rapid.T) {
		plain, paged := newRig(t, "ward", alarms.Bed{Name: "A"}), newRig(t, "ward", alarms.Bed{Name: "A"})
		nurses := rapid.SampledFrom([]string{"Ann", "Ben", "Cat"})
		t.Repeat(map[string]func(*rapid.T){
			"time passes": func(t *rapid.T) {
				v, seconds := good(rapid.SampledFrom([]float64{97, 87, 70}).Draw(t, "SpO2"), 72), rapid.IntRange(1, 40).Draw(t, "seconds")
				plain.show("A", v, seconds)
				paged.show("A", v, seconds)
			},
			"a nurse takes a part": func(t *rapid.T) {
				duty := rapid.SampledFrom([]contracts.Duty{{Beds: []string{"A"}}, {SecondTo: []string{"A"}}, {InCharge: true}}).Draw(t, "duty")
				duty.Minutes = rapid.IntRange(1, 3).Draw(t, "minutes")
				paged.must(contracts.Command{Action: contracts.TakeBeds, Duty: &duty, By: nurses.Draw(t, "nurse")})
			},
			"a nurse answers": func(t *rapid.T) {
				action := rapid.SampledFrom([]contracts.Action{contracts.Accept, contracts.Decline}).Draw(t, "action")
				paged.do(contracts.Command{Action: action, Bed: "A", By: nurses.Draw(t, "nurse")})
			},
			"a nurse leaves": func(t *rapid.T) {
				paged.do(contracts.Command{Action: contracts.EndShift, By: nurses.Draw(t, "nurse")})
			},
			"": func(t *rapid.T) {
				bed, own := paged.status("A"), paged.status("")
				same := func(a, b contracts.Alarm) bool {
					return a.Condition == b.Condition && a.Priority == b.Priority && a.Audible == b.Audible
				}
				if !slices.EqualFunc(bed.Alarms, plain.status("A").Alarms, same) {
					t.Fatalf("with paging %v, without %v", bed.Alarms, plain.status("A").Alarms)
				}
				announced := slices.ContainsFunc(own.Alarms, func(a contracts.Alarm) bool { return a.Condition == contracts.NobodyTold })
				for _, a := range bed.Alarms {
					withNurse := bed.Paging != nil && slices.ContainsFunc(bed.Paging.Pages, func(page contracts.Page) bool {
						return page.Alarm == a.ID && (page.AcceptedBy != "" || len(page.Offered) > 0)
					})
					if own.Paging != nil && a.Audible && !withNurse && !announced {
						t.Fatalf("%s is with no nurse, and nothing says so", a.Text)
					}
				}
			},
		})
	})
}

func TestARenamedBedKeepsItsNurse(t *testing.T) {
	r := newRig(t, "ward", alarms.Bed{Name: "A"}, alarms.Bed{Name: "B"})
	r.must(contracts.Command{Action: contracts.TakeBeds, Duty: &contracts.Duty{Beds: []string{"B", "A", "B"}, Minutes: 60}})
	r.config.Beds = []alarms.Bed{{Name: "C", Was: "A"}}
	r.cut(time.Second)
	if got := r.status("").Paging.Shifts[0].Beds; !slices.Equal(got, []string{"C"}) {
		t.Errorf("the nurse has %v", got)
	}
}
