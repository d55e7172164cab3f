package station

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"plethora/contracts"
	"plethora/internal/patientsearch"
	"plethora/internal/users"
)

// scriptedRecord answers queries with a function, or as a silent recorder if that gives nothing.
type scriptedRecord struct {
	Bus
	answer func(unit string, q contracts.Query) string
}

func (r scriptedRecord) Query(_ context.Context, unit string, q contracts.Query, w io.Writer) error {
	answer := r.answer(unit, q)
	if answer == "" {
		return unavailable("the recorder does not answer")
	}
	_, err := io.WriteString(w, answer)
	return err
}

func withRecord(answer func(unit string, q contracts.Query) string) func(*Options) {
	return func(o *Options) { o.Bus = scriptedRecord{o.Bus, answer} }
}

func sessionOf(t *testing.T, header http.Header) []string {
	t.Helper()
	cookie, err := http.ParseSetCookie(header.Get("Set-Cookie"))
	if err != nil {
		t.Fatal(err)
	}
	return []string{"Cookie", cookie.Name + "=" + cookie.Value}
}

func TestAChangeOfUserEndsTheOldSessionOnlyIfMonitoringCanGoOn(t *testing.T) {
	t.Parallel()
	r := newRig(t, withNurse(t))
	addUser(t, r.options.Data, users.User{Name: "next", Role: users.Viewer, Units: []string{"ICU"}, Password: passwordHash()})
	first := sessionOf(t, r.want(200, "", "POST /api/v1/session", login("nurse", password)).Header())
	change := func(unit string) string {
		return fmt.Sprintf(`{"name": "next", "password": %q, "monitoring": [%q]}`, password, unit)
	}
	r.want(401, "wrong", "POST /api/v1/session", login("next", "a wrong guess"), first...)
	r.want(403, "no access to Ward 7/North", "POST /api/v1/session", change("Ward 7/North"), first...)
	r.want(200, "nurse", "GET /api/v1/session", "", first...)
	second := sessionOf(t, r.want(200, "", "POST /api/v1/session", change("ICU"), first...).Header())
	r.want(200, "next", "GET /api/v1/session", "", second...)
	r.want(401, "", "GET /api/v1/session", "", first...)
}

func TestChangingOnesPasswordKeepsOnlyThisDisplayLoggedIn(t *testing.T) {
	t.Parallel()
	const route, better = "PUT /api/v1/session/password", "plum orchard ladder"
	change := func(current, next string) string { return fmt.Sprintf(`{"current": %q, "new": %q}`, current, next) }
	newRig(t).want(403, "no users", route, change("", better))
	r := newRig(t, withNurse(t))
	here := sessionOf(t, r.want(200, "", "POST /api/v1/session", login("nurse", password)).Header())
	elsewhere := sessionOf(t, r.want(200, "", "POST /api/v1/session", login("nurse", password)).Header())
	r.want(403, "current password is wrong", route, change("a wrong guess", better), here...)
	r.want(400, "at least 8", route, change(password, "short"), here...)
	r.want(400, "must differ", route, change(password, password), here...)
	here = sessionOf(t, r.want(204, "", route, change(password, better), here...).Header())
	r.want(200, "clinician", "GET /api/v1/session", "", here...)
	r.want(401, "", "GET /api/v1/session", "", elsewhere...)
	r.want(401, "", "POST /api/v1/session", login("nurse", password))
	r.want(200, "", "POST /api/v1/session", login("nurse", better))
}

func TestASearchKeepsToTheUsersUnitsAndSaysWhatItCouldNotSearch(t *testing.T) {
	var log bytes.Buffer
	r := newRig(t, func(o *Options) {
		o.Log = slog.New(slog.NewTextHandler(&log, &slog.HandlerOptions{Level: slog.LevelDebug}))
	},
		withRecord(func(unit string, _ contracts.Query) string {
			return map[string]string{"Ward 7/North": `{"patients": [{"unit": "Ward 7/North", "bed": "gone", "stay": "old", "patient": {"family": "Exämple"}}]}`}[unit]
		}))
	r.tell(func(s *contracts.Status) { s.Stay, s.Patient = "now", contracts.Patient{Family: "Example"} })
	search := func(caller []string) (found struct {
		patientsearch.Result
		Unsearched []string
	}) {
		if err := decodeJSON(r.want(200, "", "POST /api/v1/patients/search", `{"text": "EXAM"}`, caller...).Body.Bytes(), &found); err != nil {
			t.Fatal(err)
		}
		return found
	}
	chief, nurse := r.user("chief", users.Viewer), r.user("nurse", users.Viewer, "Ward 7/North")
	if got := search(chief); len(got.Patients) != 2 || !got.Patients[0].Present || got.Patients[1].Bed != "gone" || !slices.Equal(got.Unsearched, []string{"ICU"}) {
		t.Errorf("found %+v", got)
	}
	if got := search(nurse); len(got.Patients) != 1 || got.Patients[0].Bed != "gone" || len(got.Unsearched) > 0 {
		t.Errorf("found %+v", got)
	}
	r.want(400, "give a part", "POST /api/v1/patients/search", `{"text": " % "}`, nurse...)
	if strings.Contains(strings.ToLower(log.String()), "mple") || strings.Contains(log.String(), "EXAM") || !strings.Contains(log.String(), "user=nurse") {
		t.Errorf("the log says %s", &log)
	}
}

func TestARecordOutlastsItsBed(t *testing.T) {
	r := newRig(t)
	const gone = "/api/v1/units/ICU/beds/gone"
	r.want(200, "", "GET "+gone+"/report?stay=old", "")
	for _, line := range []string{"GET " + gone + "/report", "GET " + gone + "?stay=old", "POST " + gone + "/pause?stay=old"} {
		r.want(404, "no bed", line, "")
	}
	r.want(403, "no access", "GET "+gone+"/report?stay=old", "", r.user("nurse", users.Viewer, "Ward 7/North")...)
}

func TestAHandoverPutsTheUnknownAndTheWorstFirst(t *testing.T) {
	reports := map[string]string{
		"well":     `{"good_s": 9}`,
		"gaps":     `{"good_s": 9, "unmonitored_s": 900, "alarms": [{"priority": "high"}]}`,
		"limit":    `{"good_s": 9, "spo2": {"below_range_s": 5}}`,
		"target":   `{"good_s": 9, "spo2": {"target": {"below_s": 8}}}`,
		"medium":   `{"good_s": 9, "alarms": [{"priority": "medium", "physiological": true}]}`,
		"high":     `{"good_s": 9, "alarms": [{"priority": "high", "physiological": true}]}`,
		"no value": `{"unmonitored_s": 900}`,
		"vacant":   `{"unmonitored_s": 900}`,
	}
	beds := []string{"vacant", "well", "gaps", "limit", "target", "medium", "high", "unanswered", "no value"}
	r := newRig(t, func(o *Options) { o.Units = []Unit{{"ICU", beds}} }, withRecord(func(_ string, q contracts.Query) string {
		if q.To.Sub(q.From) != 12*time.Hour || q.Stay != "at "+q.Bed {
			t.Errorf("asked %+v", q)
		}
		return reports[q.Bed]
	}))
	statuses := []contracts.Status{{}}
	for _, bed := range beds {
		s := status(bed)
		s.Stay = "at " + bed
		if bed != "vacant" && bed != "unanswered" {
			s.Patient.Family = "Example"
		}
		statuses = append(statuses, s)
	}
	r.Statuses(messageOf("ICU", statuses...), 0)
	got := get[handoverView](r, "/api/v1/units/ICU/handover")
	var order []string
	for _, p := range got.Patients {
		order = append(order, cmp.Or(p.Error, p.Bed))
	}
	want := []string{"no value", "the recorder does not answer", "high", "medium", "target", "limit", "gaps", "well"}
	if !slices.Equal(order, want) || !slices.Equal(got.Empty, []string{"vacant"}) {
		t.Errorf("the order is %q, and %q are empty", order, got.Empty)
	}
	r.want(400, "at most 24 hours", "GET /api/v1/units/ICU/handover?last=2d", "")
	r.want(404, "no bed", "GET /api/v1/units/ICU/handover?bed=9", "")
}

func TestACrewStillHasTheSheetOfAPatientWhoHasLeft(t *testing.T) {
	r := newRig(t, withRecord(func(_ string, q contracts.Query) string {
		return map[string]string{"earlier": `{"patient": {"family": "Earlier"}, "good_s": 9}`}[q.Stay]
	}))
	r.tell(func(s *contracts.Status) { s.Stay, s.Patient.Family = "next", "Next" })
	got := get[handoverView](r, "/api/v1/units/ICU/handover?bed=1&stay=earlier").Patients
	if len(got) != 1 || !got[0].Left || got[0].Patient.Family != "Earlier" || got[0].Error != "" {
		t.Errorf("got %+v", got)
	}
	r.want(400, "goes with bed", "GET /api/v1/units/ICU/handover?stay=earlier", "")
}

func TestTheAlarmHistoryRefusesFiltersThatItDoesNotKnow(t *testing.T) {
	r := newRig(t)
	for _, query := range []string{"priority=urgent", "cause=other", "last=soon", "bed=%00", "from=2199-01-01T00:00:00Z"} {
		r.want(400, "", "GET /api/v1/units/ICU/alarms?"+query, "")
	}
}
