package alarms_test

import (
	"maps"
	"math/rand/v2"
	"os"
	"strconv"
	"strings"
	"testing"
	"time"

	"plethora/alarms"
	"plethora/contracts"
)

func init() {
	maps.Copy(happenings, map[string]func(*rig){
		"The bus splits, and this side has the store":      func(r *rig) { r.split(true) },
		"The bus splits, and the other side has the store": func(r *rig) { r.split(false) },
		"On the other side":                                (*rig).changeSides,
		"The bus heals":                                    (*rig).heal,
	})
}

// split has a second instance take the unit over. The record is on the store's side.
func (r *rig) split(keepsStore bool) {
	far := *r
	far.site = new(*r.site)
	far.overheard, far.marks, far.commands, far.log = r.broadcast, nil, r.commands+1000, nil
	r.other, far.other = &far, &far // which changing sides fills with whichever is not in use
	cutOff := r
	if keepsStore {
		cutOff = &far
	}
	cutOff.storeUnreadable, cutOff.recorderDown = true, true
	far.cut(6 * time.Second)
	r.catchUp(&far)
}

// catchUp lets time pass until it is as late as on the other side.
func (r *rig) catchUp(other *rig) {
	for r.now.Wall < other.now.Wall {
		r.show("A", good(97, 72), 1)
	}
}

func (r *rig) changeSides() {
	other := r.other
	*r, *other = *other, *r
	r.second, r.written = max(r.second, other.second), max(r.written, other.written)
	r.now.Elapsed, r.now.Wall = r.now.Elapsed+max(other.now.Wall.Sub(r.now.Wall), 0), max(r.now.Wall, other.now.Wall)
}

// heal has the other side give up the unit, as an instance does.
func (r *rig) heal() {
	r.changeSides()
	for job := r.keeper.Stop(r.now); job != nil; job = r.keeper.Stop(r.now) {
		r.keeper.Done(r.now, *job, r.doJob(*job))
	}
	r.storeUnreadable = false
	for job := r.keeper.HandOver(r.now); job != nil; job = r.keeper.HandOver(r.now) {
		r.keeper.Done(r.now, *job, r.doJob(*job))
	}
	log := append(r.log, r.unit.Events()...)
	r.changeSides()
	r.log, r.storeUnreadable, r.recorderDown = append(r.log, log...), false, false
	r.keeper.Rival(r.now)
	r.show("A", good(97, 72), 3)
}

// TestEitherSideMayKeepTheUnit plays the scenarios of a split again, with the other winner.
func TestEitherSideMayKeepTheUnit(t *testing.T) {
	const file = "testdata/stays-split.txt"
	text, err := os.ReadFile(file)
	if err != nil {
		t.Fatal(err)
	}
	reversed := strings.ReplaceAll("\n"+string(text), "The bus heals", "On the other side\nThe bus heals")
	for _, scenario := range strings.Split(reversed, "\nScenario: ")[1:] {
		lines := strings.Split(strings.TrimSpace(scenario), "\n")
		t.Run(lines[0], func(t *testing.T) {
			p := &play{t: t, file: file}
			p.rig = newRigAt(p, newSite(), "ward", alarms.Bed{Name: "A", Patient: contracts.Patient{Family: "Okafor"}}, alarms.Bed{Name: "B"})
			p.firstStay = p.status("A").Stay
			p.must(contracts.Command{Action: contracts.Discharge, Bed: "B"})
			for _, line := range lines[2:] {
				p.step(strings.TrimSpace(line))
			}
		})
	}
}

// TestAHealedSplitLosesNoEditSilently makes random commands on both sides. Afterwards each
// limit that was set for a patient who is still there holds, or a person is being asked.
func TestAHealedSplitLosesNoEditSilently(t *testing.T) {
	beds := []string{"A", "B", "C"}
	checked := 0
	for seed := range uint64(200) {
		random := rand.New(rand.NewPCG(seed, 0))
		r := newRigAt(t, newSite(), "ward", alarms.Bed{Name: "A", Patient: contracts.Patient{Family: "Okafor"}}, alarms.Bed{Name: "B", Patient: contracts.Patient{Family: "Example"}}, alarms.Bed{Name: "C"})
		r.must(contracts.Command{Action: contracts.Discharge, Bed: "C"})
		r.split(random.IntN(2) == 0)
		var set [2]map[[2]string]string // by side, then family and key
		for side := range set {
			set[side] = map[[2]string]string{}
			for step := range random.IntN(5) {
				c := contracts.Command{Bed: beds[random.IntN(3)]}
				key := []string{"pulse_low", "pulse_high"}[random.IntN(2)]
				switch random.IntN(8) {
				case 0:
					c.Action = contracts.Discharge
				case 1:
					c.Action, c.Patient.Family = contracts.Admit, "New "+strconv.Itoa(10*side+step)
				case 2:
					c.Action, c.ToBed = contracts.Transfer, beds[random.IntN(3)]
				case 3:
					c.Action = contracts.Join
				default:
					c.Action, c.Set = contracts.Configure, map[string]string{key: strconv.Itoa(map[string]int{"pulse_low": 40, "pulse_high": 140}[key] + random.IntN(5))}
				}
				if reply := r.do(c); reply.Status != nil && c.Set != nil && reply.Status.Patient.Family != "" {
					set[side][[2]string{reply.Status.Patient.Family, key}] = c.Set[key]
				}
			}
			r.changeSides()
		}
		if random.IntN(2) == 0 {
			r.changeSides()
		}
		r.heal()

		stays := map[string]bool{}
		for _, s := range r.unit.Statuses(r.now)[1:] {
			if stays[s.Stay] {
				t.Fatalf("seed %d: a stay is in two beds", seed)
			}
			stays[s.Stay] = true
			asked := strings.Contains(conditionsOf(s), string(contracts.PatientsUnconfirmed))
			for _, c := range new(contracts.Settings).Changes(s.Settings) {
				for _, edits := range set {
					want, edited := edits[[2]string{s.Patient.Family, c.Key}]
					if edited && !asked {
						checked++
					}
					if edited && !asked && c.New != want {
						t.Fatalf("seed %d: bed %s has %s %s, not %s, and nobody is asked", seed, s.Bed, c.Key, c.New, want)
					}
				}
			}
		}
	}
	if checked < 50 {
		t.Errorf("only %d edits came through without a doubt", checked)
	}
}

func conditionsOf(s contracts.Status) (all string) {
	for _, a := range s.Alarms {
		all += string(a.Condition) + " "
	}
	return all
}
