package services_test

import (
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"plethora/contracts"
	"plethora/internal/testenv"
	"plethora/internal/users"
	"plethora/services"
	"plethora/services/internal/rig"
)

// pagedWard is a station at which nurses act.
type pagedWard struct {
	*rig.Rig
	url    string
	tokens map[string]string
}

func (w *pagedWard) addNurse(name string) {
	nurse := &users.User{Name: name, Role: users.Clinician}
	token, err := nurse.AddToken("test")
	w.Must(err)
	w.Must(users.Update(w.Config.Data, func(list users.List) (users.List, error) { return append(list, nurse), nil }))
	w.tokens[name] = token
}

func (w *pagedWard) call(nurse, method, path, body string) (status int, text string) {
	request, err := http.NewRequest(method, w.url+"/api/v1/units/Ward"+path, strings.NewReader(body))
	w.Must(err)
	if nurse != "" {
		request.Header.Set("Authorization", "Bearer "+w.tokens[nurse])
	}
	response, err := http.DefaultClient.Do(request)
	w.Must(err)
	defer response.Body.Close()
	all, err := io.ReadAll(response.Body)
	w.Must(err)
	return response.StatusCode, string(all)
}

// act repeats a command, under one id, until the alarm service has carried it out.
func (w *pagedWard) act(nurse, path, fields string) {
	w.Helper()
	body := fmt.Sprintf(`{%s "id": "command-%d"}`, fields, time.Now().UnixNano())
	w.Await(path, func() bool {
		status, _ := w.call(nurse, "POST", path, body)
		return status == http.StatusOK
	})
}

func (w *pagedWard) awaitShown(nurse, path, text string, shown bool) {
	w.Helper()
	w.Await(fmt.Sprint(text, " shown: ", shown), func() bool {
		status, answer := w.call(nurse, "GET", path, "")
		return status == http.StatusOK && strings.Contains(answer, text) == shown
	})
}

func TestAnAlarmFindsANurseThroughATakeover(t *testing.T) {
	t.Parallel()
	var refuses atomic.Bool
	var hook testenv.Transcript
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		var m struct{ Nurse, Bed, Condition string }
		body, _ := io.ReadAll(r.Body)
		if json.Unmarshal(body, &m) != nil || refuses.Load() {
			w.WriteHeader(http.StatusForbidden)
			return
		}
		fmt.Fprintln(&hook, m.Nurse, m.Bed, m.Condition, string(body))
	}))
	t.Cleanup(server.Close)

	unit := rig.SimulatedUnit("Ward")
	unit.Beds[0].Patient = contracts.Patient{Family: "Example"}
	w := &pagedWard{Rig: rig.New(t, unit), tokens: map[string]string{}}
	w.Config.Paging.AnswerWithin, w.Config.Paging.Phones.Webhook = time.Second, server.URL
	w.addNurse("ann")
	w.addNurse("cat")
	w.Serve("bus", "recorder", "interop", "quality", "estimation", "filtering", "acquisition")
	stopFirst := w.Serve("alarms")
	w.url = w.Station(services.Options{Service: "station"})

	refuses.Store(true)
	w.act("ann", "/take_beds", `"duty": {"beds": ["1"], "minutes": 60},`)
	w.act("cat", "/take_beds", `"duty": {"in_charge": true, "minutes": 60},`)
	w.awaitShown("cat", "", "answers HTTP 403", true)
	refuses.Store(false)
	w.awaitShown("cat", "", string(contracts.AlarmLinkFailing), false)

	var bed struct{ Revision int }
	_, text := w.call("ann", "GET", "/beds/1", "")
	w.Must(json.Unmarshal([]byte(text), &bed))
	w.act("ann", "/beds/1/configure", fmt.Sprintf(`"revision": %d, "set": {"pulse_high": 60, "alarm_delay": 0},`, bed.Revision))
	w.Await("both phones", func() bool {
		return strings.Contains(hook.String(), "ann 1 pulse_high") && strings.Contains(hook.String(), "cat 1 pulse_high")
	})
	w.awaitShown("cat", "", "no nurse has answered", true)
	w.act("cat", "/beds/1/accept", "")

	w.Serve("alarms")
	stopFirst()
	w.awaitShown("ann", "/beds/1/events", `"restarted"`, true)
	w.awaitShown("ann", "/beds/1", `"accepted_by":"cat"`, true)
	w.awaitShown("ann", "/beds/1/events", "Pulse high was offered to ann by phone", true)
	w.awaitShown("ann", "/beds/1/events", "Pulse high was accepted by cat", true)
	if strings.Contains(hook.String(), "Example") {
		t.Errorf("the webhook was given the patient's name:\n%s", &hook)
	}
}

func TestTheMachineSoundsByItself(t *testing.T) {
	t.Parallel()
	w := &pagedWard{Rig: rig.New(t, rig.SimulatedUnit("Ward"))}
	played := filepath.Join(t.TempDir(), "played")
	// Until the file exists, this player finds no sound card.
	w.Config.Sound.Player = []string{"sh", "-c", `[ -f "$0" ] && exec cat >>"$0"; echo no sound card >&2`, played}
	w.Serve("bus", "recorder", "quality", "estimation", "filtering", "acquisition")
	stopAlarms := w.Serve("alarms")
	w.url = w.Station(services.Options{Service: "station"})
	// awaitPeak waits for a new second of sound whose loudest sample lies in a range, of 128.
	awaitPeak := func(what string, low, high int8) {
		t.Helper()
		const second = 2 * 48000
		before, err := os.ReadFile(played)
		w.Must(err)
		w.Await(what, func() bool {
			samples, _ := os.ReadFile(played)
			peak := int8(0)
			for i := max(len(samples)-second, 0) | 1; i < len(samples); i += 2 {
				peak = max(peak, int8(samples[i]))
			}
			return len(samples) >= len(before)+second && low <= peak && peak <= high
		})
	}

	w.awaitShown("", "", "the player has stopped: no sound card", true)
	w.awaitShown("", "", string(contracts.NoStation), true)
	w.Must(os.WriteFile(played, nil, 0o600))
	w.awaitShown("", "", `"alarms":[]`, true)
	w.awaitShown("", "", `"watched":true`, true)
	awaitPeak("silence", 0, 0)
	stopAlarms()
	awaitPeak("the high-priority signal", 100, 127)
}
