package alarms

import (
	"slices"
	"testing"
	"time"

	"plethora/contracts"
)

func TestAPanicAtOneBedIsThatBedsAlarm(t *testing.T) {
	for name, provoke := range map[string]func(*Unit){
		"in a tick": func(*Unit) {},
		"in a reading": func(u *Unit) {
			u.Reading(Now{}, &contracts.Reading{Stamp: contracts.Stamp{Bed: "A", Count: 1, Rate: 1}, Vitals: make([]contracts.Vitals, 1)}, 0)
		},
	} {
		u, err := New(Config{Name: "ward", Beds: []Bed{{Name: "A"}, {Name: "B"}}})
		if err != nil {
			t.Fatal(err)
		}
		u.Tick(Now{})
		u.named["A"].Alarms = []*alarm{nil}
		provoke(u)
		later := Now{Elapsed: 10 * time.Second}
		u.Tick(later)
		a := u.named["A"].find(contracts.StageSilent)
		if a == nil || !a.Audible || a.Priority != contracts.High {
			t.Errorf("%s: the bed has %+v", name, u.Statuses(later)[1].Alarms)
		}
		if got := u.Conditions("B"); !slices.Equal(got, []contracts.Condition{contracts.SourceSilent}) {
			t.Errorf("%s: the next bed has %v", name, got)
		}
	}
}
