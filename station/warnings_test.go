package station

import (
	"strings"
	"testing"
	"time"

	"plethora/contracts"
	"plethora/internal/users"
)

const northBed = "/api/v1/units/Ward%207%2FNorth/beds/1"

func TestADryRunIsAnActionOfItsOwnAndWarningsComeWithTheBed(t *testing.T) {
	r := newRig(t)
	r.tell()
	r.answer = func(contracts.Command) (contracts.Reply, error) {
		return contracts.Reply{Status: new(status("1")), Warnings: &[]contracts.Warning{{Code: contracts.UnusualLimit, Text: "far"}}}, nil
	}
	const warned = `"warnings":[{"code":"unusual_limit","text":"far"}]`
	r.want(200, warned, "POST "+bedOne+"/configure", `{"revision": 1, "set": {"spo2_low": 58}, "dry_run": true}`)
	r.want(200, warned, "POST "+bedOne+"/configure", `{"revision": 1, "set": {"spo2_low": 58}}`)
	r.want(400, "dry_run", "POST "+bedOne+"/discharge", `{"dry_run": true}`)
	if dry, sent := r.commands[0], r.commands[1]; dry.Action != contracts.DryRun || dry.Tries != contracts.Configure || sent.Action != contracts.Configure {
		t.Errorf("sent %+v", r.commands)
	}
}

func TestOneNumberInTwoBedsIsToldOnlyToWhoeverSeesBoth(t *testing.T) {
	r := newRig(t)
	both, north := r.user("both", users.Clinician), r.user("north", users.Clinician, "Ward 7/North")
	r.tell(func(s *contracts.Status) { s.Patient.ID = "H-1047" })
	const admission = `{"patient": {"id": " h-1047"}}`
	r.want(200, "bed 1 of ICU has this number", "POST "+northBed+"/admit", admission, both...)
	r.want(200, "bed 1 of ICU has this number", "POST "+northBed+"/admit", `{"patient": {"id": "H 10 47"}}`, both...)
	for name, answer := range map[string]string{
		"a unit out of sight":   r.want(200, "", "POST "+northBed+"/admit", admission, north...).Body.String(),
		"the patient's own bed": r.want(200, "", "POST "+bedOne+"/identify", `{"revision": 1, "patient": {"id": "H-1047"}}`, both...).Body.String(),
	} {
		if strings.Contains(answer, "warnings") {
			t.Errorf("%s is warned of: %s", name, answer)
		}
	}
}

func TestOnlyFreeBedsAreListedAsFree(t *testing.T) {
	r := newRig(t)
	r.tell(func(s *contracts.Status) { s.Standby, s.StaySeconds = true, 5 })
	r.want(200, `"free":[]`, "GET /api/v1/units/ICU", "")
	r.tell(func(s *contracts.Status) { s.Free, s.StaySeconds = true, 5 })
	r.want(200, `"free":["1"]`, "GET /api/v1/units/ICU", "")
	r.tell(func(s *contracts.Status) { s.Standby = true }) // as the first release tells it
	r.want(200, `"free":["1"]`, "GET /api/v1/units/ICU", "")
}

func TestATakeOverSendsWhatTheStationHeardAndNeedsBothUnits(t *testing.T) {
	r := newRig(t, func(o *Options) { o.Remote = []string{"ICU"} })
	both, north := r.user("both", users.Clinician), r.user("north", users.Clinician, "Ward 7/North")
	r.tell(func(s *contracts.Status) { s.Stay, s.Patient.ID = "s1", "H-1" })
	const from = `{"from": {"unit": "ICU", "bed": "1", "stay": "s1", "patient": {"id": "made up"}}}`
	r.want(403, "no access", "POST "+northBed+"/take_over", from, north...)
	r.want(409, "no such patient", "POST "+northBed+"/take_over", strings.Replace(from, "s1", "s0", 1), both...)
	r.want(400, "from", "POST "+northBed+"/take_over", `{}`, both...)
	r.want(400, "is an ambulance", "POST "+bedOne+"/take_over", from, both...)
	r.want(400, "not an ambulance", "POST "+northBed+"/take_over", `{"from": {"unit": "Ward 7/North", "bed": "1"}}`, both...)
	answer := r.want(200, "", "POST "+northBed+"/take_over", from, both...).Body.String()
	if len(r.commands) != 1 || r.commands[0].From.Patient.ID != "H-1" || strings.Contains(answer, "warnings") {
		t.Errorf("sent %+v, and answered %s", r.commands, answer)
	}
}

func TestTheLinkAndTheBatteryAreShownOnlyWhileTheyAreHeardOf(t *testing.T) {
	r := newRig(t, func(o *Options) { o.Aboard = true })
	const icu = "GET /api/v1/units/ICU"
	r.want(200, `"link":{"state":"unknown"`, icu, "")
	r.Heartbeats(messageOf("", contracts.Health{Link: &contracts.Link{WaitingSeconds: 720}},
		contracts.Health{Units: []string{"ICU"}, Battery: &contracts.Battery{Percent: new(64), InUse: true}}))
	r.want(200, `"link":{"state":"out_of_reach","backlog_s":720},"battery":{"percent":64,"in_use":true`, icu, "")
	if later := r.layout.Load().byName["ICU"].vehicle.view(r.now() + time.Minute); later.Link.State != "unknown" || later.Battery != nil {
		t.Errorf("a minute later: %+v", later)
	}
}
