package station

import (
	"context"
	"errors"
	"maps"
	"strings"
	"testing"

	"plethora/contracts"
)

func TestACommandReachesTheAlarmServiceAndIsReadBack(t *testing.T) {
	r := newRig(t)
	r.tell()
	r.answer = func(contracts.Command) (contracts.Reply, error) {
		changed := status("1")
		changed.Revision, changed.Settings.SpO2Low = 2, 88
		return contracts.Reply{Status: &changed}, nil
	}
	body := "\ufeff" + `{"revision": 1, "preset": "adult", "set": {"spo2_low": 88, "averaging": "4s"}}` + "\r\n"
	r.want(200, `"spo2_low":88`, "POST "+bedOne+"/configure", body, "Content-Type", "application/x-www-form-urlencoded")
	r.want(200, `"revision":2`, "GET "+bedOne, "")
	c := r.commands[0]
	if c.Validate() != nil || c.Action != contracts.Configure || c.Bed != "1" || c.By != "local" || *c.Revision != 1 || c.Preset != "adult" ||
		!maps.Equal(c.Set, map[string]string{"spo2_low": "88", "averaging": "4s"}) {
		t.Errorf("sent %+v", c)
	}
}

func TestAReplyDoesNotHideALaterAlarm(t *testing.T) {
	r := newRig(t)
	r.answer = func(contracts.Command) (contracts.Reply, error) {
		r.tell(func(s *contracts.Status) { s.Alarms = []contracts.Alarm{{Condition: contracts.PulseLost}} })
		return contracts.Reply{Status: new(status("1"))}, nil
	}
	r.want(200, "pulse_lost", "POST "+bedOne+"/pause", "")
}

func TestBadCommandsSayWhyAndAreNotSent(t *testing.T) {
	r := newRig(t)
	r.tell()
	for _, c := range []struct {
		line, body string
		code       int
		says       string
	}{
		{"POST " + bedOne + "/configure", `{"set": {"spo2_low": 88}}`, 428, "it is now 1"},
		{"POST " + bedOne + "/configure", `{"spo2_low": 88}`, 400, "takes id, revision, preset, set"},
		{"POST " + bedOne + "/configure", `{"revision": "one"}`, 400, "revision cannot be a JSON string"},
		{"POST " + bedOne + "/configure", `{"revision": 1, "set": {"spo2_low": [88]}}`, 400, "a number or a text"},
		{"POST " + bedOne + "/pause", `{"by": "somebody else"}`, 400, "by"},
		{"POST " + bedOne + "/pause", `{"id": "../1"}`, 400, "random"},
		{"POST " + bedOne + "/pause", `{} {}`, 400, "follows"},
		{"POST " + bedOne + "/pause", `[]`, 400, "the body cannot be a JSON array"},
		{"POST " + bedOne + "/pause", `a=b`, 400, "not the JSON"},
		{"POST " + bedOne + "/pause", strings.Repeat("[", 30000), 400, "depth"},
		{"POST " + bedOne + "/pause", strings.Repeat(" ", maxBodyBytes+1), 413, "larger"},
		{"POST " + bedOne + "/acknowledge", `{"alarms": []}`, 400, "empty"},
		{"POST " + bedOne + "/admit", `{"patient": {"name": "A"}}`, 400, "unknown field"},
		{"POST " + bedOne + "/admit", "{\"patient\": {\"family\": \"M\xfcller\"}}", 400, "UTF-8"},
		{"POST " + bedOne + "/transfer", `{"to_unit": "Roof", "to_bed": "1"}`, 404, "no unit"},
		{"POST " + bedOne + "/receive", ``, 404, "no such route"},
		{"POST /api/v1/units/ICU/discharge", ``, 404, "no such route"},
		{"POST /api/v1/units/ICU/beds/9/pause", ``, 404, "no bed"},
		{"GET " + bedOne + "/pause", ``, 405, "use POST"},
	} {
		r.want(c.code, c.says, c.line, c.body)
	}
	if len(r.commands) > 0 {
		t.Errorf("sent %+v", r.commands)
	}
}

func TestTheAlarmServicesRefusalsAndSilence(t *testing.T) {
	r := newRig(t)
	for code, status := range map[contracts.RefusalCode]int{contracts.Invalid: 400, contracts.NotFound: 404, contracts.Conflict: 409, contracts.Unavailable: 503} {
		r.answer = func(contracts.Command) (contracts.Reply, error) {
			return contracts.Reply{Refusal: &contracts.Refusal{Code: code, Why: "because"}}, nil
		}
		r.want(status, `"error":"because"`, "POST /api/v1/units/Ward%207%2FNorth/pause", "")
	}
	r.answer = func(contracts.Command) (contracts.Reply, error) { return contracts.Reply{}, context.DeadlineExceeded }
	r.want(503, "may or may not", "POST "+bedOne+"/pause", "")
}

func TestHealthAndMetrics(t *testing.T) {
	var verdict error
	r := newRig(t, func(o *Options) { o.Health = func() error { return verdict } })
	r.want(200, "ok", "GET /healthz", "")
	r.want(200, "up 1", "GET /metrics", "")
	verdict = errors.New("the bus is down")
	r.want(503, "the bus is down", "GET /healthz", "")
}

func FuzzCommandBody(f *testing.F) {
	f.Add(`{"revision": 1, "set": {"spo2_low": 88, "averaging": "4s"}}`)
	f.Add(`{"patient": {"family": "A"}, "alarms": ["a"], "to_bed": "2"}`)
	f.Add(`{"By": "x", "handover": "y"}`)
	f.Fuzz(func(t *testing.T, body string) {
		for _, a := range actions {
			c, err := a.parse([]byte(body))
			if err != nil && !errors.As(err, new(*contracts.Refusal)) {
				t.Fatalf("%v is no refusal", err)
			}
			if err == nil && (c.Action != a.name || c.By != "" || c.Bed != "" || c.Handover != "" || !commandID.MatchString(c.ID)) {
				t.Fatalf("the body chose what it may not: %+v", c)
			}
		}
	})
}
