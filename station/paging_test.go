package station

import (
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"plethora/contracts"
	"plethora/internal/timing"
	"plethora/internal/users"
)

func TestOnlyAClinicianOfTheUnitTakesItsBeds(t *testing.T) {
	r := newRig(t)
	const take, duty = "POST /api/v1/units/ICU/take_beds", `{"duty": {"beds": ["1"], "minutes": 480}}`
	r.want(403, "needs the role", take, duty, r.user("wall", users.Viewer)...)
	r.want(403, "no access", take, duty, r.user("ben", users.Clinician, "Ward 7/North")...)
	ann := r.user("ann", users.Clinician, "ICU")
	r.want(400, `not \"by\"`, take, `{"by": "ben"}`, ann...)
	r.want(200, "ICU", take, duty, ann...)
	if c := r.commands; len(c) != 1 || c[0].By != "ann" || c[0].Duty.Minutes != 480 || c[0].Bed != "" {
		t.Errorf("the commands are %+v", c)
	}
}

func TestANursesOwnPageReachesThemButWatchesNoUnit(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t)
		own := contracts.Status{Paging: &contracts.Paging{Shifts: []contracts.Shift{{Nurse: "ann", Beds: []string{"1"}, SecondTo: []string{"2"}, InCharge: true}}}}
		own.Alarms = []contracts.Alarm{{ID: "a"}}
		own.Paging.Pages = []contracts.Page{{Alarm: "a", Offered: []string{"ann"}, AcceptedBy: "ann", Round: 1}}
		r.Statuses(messageOf("ICU", own, status("1"), status("2")), 0)
		ann := r.user("ann", users.Clinician)
		r.want(204, "", "POST /api/v1/watching?unit=ICU&mine", "", ann...)
		r.want(204, "", "POST /api/v1/watching?unit=ICU&mine", "", r.user("ben", users.Clinician)...)
		if got := r.Contacts(); !slices.Equal(got, []contracts.Contact{{Unit: "ICU", Nurse: "ann"}}) || r.Watching() != nil {
			t.Errorf("the station reaches %v, and watches %v", got, r.Watching())
		}
		d := describe(t)
		d.check("a unit", get[any](r, "/api/v1/units/ICU", ann...), d.at(d.root, "components", "schemas", "Unit"))
		time.Sleep(timing.WatchLasts)
		if got := r.Contacts(); got != nil {
			t.Errorf("a closed page still reaches %v", got)
		}
	})
}

func TestTheLoudspeakerSoundsALostUnitUnlessThatLossIsPaused(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t, func(o *Options) { o.Units = o.Units[:1] })
		sounds := func(when string, want bool) {
			t.Helper()
			if got := slices.ContainsFunc(r.Signalled(), func(a contracts.Alarm) bool { return a.Audible && a.Priority == contracts.High }); got != want {
				t.Errorf("%s, sounding is %v", when, got)
			}
		}
		const pause, unpause = "POST /api/v1/loudspeaker/pause", "POST /api/v1/loudspeaker/unpause"
		r.tell(func(s *contracts.Status) {
			s.Alarms = []contracts.Alarm{{ID: "a", Priority: contracts.High, Audible: true}}
		})
		r.want(204, "", pause, "")
		sounds("with an alarm that only the alarm service may pause", true)
		r.tell()
		sounds("without an alarm", false)
		time.Sleep(timing.UnitLost + time.Second)
		sounds("once the unit is lost", true)
		r.want(204, "", pause, "")
		sounds("in a pause", false)
		r.want(204, "", unpause, "")
		sounds("when the pause is ended", true)
		r.want(204, "", pause, "")
		time.Sleep(lostPauseLength)
		sounds("when its time is up", true)
		r.want(204, "", pause, "")
		r.tell()
		time.Sleep(timing.UnitLost + time.Second)
		sounds("when the unit is lost again", true)
	})
}
