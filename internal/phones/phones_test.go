package phones

import (
	"context"
	"encoding/pem"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"plethora/contracts"
)

// ward returns statuses with two nurses on shift, and an alarm that is offered to these.
func ward(round int, offered ...string) []contracts.Status {
	until := contracts.TimeOf(time.Now().Add(time.Hour))
	return []contracts.Status{
		{Paging: &contracts.Paging{Shifts: []contracts.Shift{{Nurse: "ann", Beds: []string{"4"}, Until: until}, {Nurse: "ben", InCharge: true, Until: until}}}},
		{
			Bed: "4", Patient: contracts.Patient{Family: "Example", ID: "H-1047"},
			Alarms: []contracts.Alarm{{ID: "a1", Condition: contracts.SpO2VeryLow, Priority: contracts.High, Text: "SpO2 very low", Why: "Example"}},
			Paging: &contracts.Paging{Pages: []contracts.Page{{Alarm: "a1", Offered: offered, Round: round}}},
		},
	}
}

// rig is a pager in simulated time.
type rig struct {
	*Pager
	t *testing.T

	mu   sync.Mutex
	sent []string
	// fails names the nurse to whom nothing can be sent.
	fails string
}

func newRig(t *testing.T) *rig {
	r := &rig{Pager: NewPager(Config{}), t: t}
	r.send = func(_ context.Context, m message) error {
		r.mu.Lock()
		fails := r.fails == m.Nurse
		if !fails {
			r.sent = append(r.sent, m.Nurse+": "+m.Title)
		}
		r.mu.Unlock()
		if fails {
			time.Sleep(sendTimeout)
			return errors.New("no answer")
		}
		return nil
	}
	go r.Run(t.Context())
	return r
}

// pass gives the statuses, if any, each second, and checks what has been sent meanwhile.
func (r *rig) pass(seconds int, statuses []contracts.Status, want ...string) {
	r.t.Helper()
	for range seconds {
		r.Statuses("Ward", statuses)
		time.Sleep(time.Second)
	}
	synctest.Wait()
	r.mu.Lock()
	defer r.mu.Unlock()
	if slices.Sort(r.sent); !slices.Equal(r.sent, want) {
		r.t.Errorf("sent %q, want %q", r.sent, want)
	}
	r.sent = nil
}

func (r *rig) fail(nurse string) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.fails = nurse
}

const veryLow, onShift = ": *** Ward, bed 4: SpO2 very low", ": Ward: alarms come to this phone"

func TestAPhoneRingsForEachOfferAndAgainWhileItStands(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t)
		r.pass(100, ward(1), "ann"+onShift, "ben"+onShift)
		r.pass(1, ward(1, "ann"), "ann"+veryLow)
		r.pass(29, ward(1, "ann"))
		r.pass(29, ward(1, "ann", "ben"), "ben"+veryLow)
		r.pass(2, ward(1, "ann", "ben"), "ann"+veryLow)
		r.pass(1, ward(2, "ann", "ben"), "ann"+veryLow, "ben"+veryLow)
		r.pass(100, ward(2))
	})
}

func TestAFailingPhoneIsReportedHoldsUpNoOtherAndRecovers(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t)
		failures := func(want string) {
			t.Helper()
			got := ""
			for _, c := range r.Contacts() {
				if c.Failure != "" {
					got += c.Nurse + ": " + c.Failure
				}
			}
			if got != want || len(r.Contacts()) != 2 {
				t.Errorf("the contacts are %v, want two, failing with %q", r.Contacts(), want)
			}
		}
		r.pass(1, ward(1), "ann"+onShift, "ben"+onShift)
		r.fail("ann")
		r.pass(1, ward(1, "ann", "ben"), "ben"+veryLow)
		failures("")
		r.pass(5, ward(1, "ann", "ben"))
		failures("ann: no answer")
		r.pass(30, ward(1))
		failures("ann: no answer")
		r.fail("")
		r.pass(10, ward(1), "ann"+onShift) // and not the alarm, which has been answered
		failures("")
	})
}

func TestNursesAreToldOfASilentAlarmServiceUntilTheirShiftsEnd(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t)
		statuses := ward(1)
		statuses[0].Paging.Shifts[1].Until = contracts.TimeOf(time.Now().Add(30 * time.Second))
		r.pass(1, statuses, "ann"+onShift, "ben"+onShift)
		r.pass(13, nil)
		const lost = ": *** Ward: Alarms not working"
		r.pass(2, nil, "ann"+lost, "ben"+lost)
		r.pass(60, nil, "ann"+lost)
		r.KeepOnly([]string{"Another"})
		r.pass(100, nil)
	})
}

func TestWhatGoesToNtfyAndToAWebhook(t *testing.T) {
	requests := make(chan string, 2)
	server := httptest.NewTLSServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path == "/moved-secret" {
			http.Redirect(w, r, "/hook", http.StatusTemporaryRedirect)
			return
		}
		body, _ := io.ReadAll(r.Body)
		requests <- fmt.Sprint(r.Method, " ", r.URL, " ", r.Header.Get("Authorization"), " ", string(body))
	}))
	defer server.Close()
	base := Config{TokenFile: filepath.Join(t.TempDir(), "token"), CAFile: filepath.Join(t.TempDir(), "ca"), Station: "https://monitor.example.org/"}
	err := errors.Join(os.WriteFile(base.TokenFile, []byte("tk_1\r\n"), 0o600),
		os.WriteFile(base.CAFile, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: server.Certificate().Raw}), 0o600))
	if err != nil {
		t.Fatal(err)
	}
	m := offers("Ward 7", ward(1, "ann.é"))["ann.é"][0]
	ntfy, webhook, moved, untrusted := base, base, base, base
	ntfy.Ntfy, webhook.Webhook, moved.Webhook = server.URL+"/ntfy/ward-{nurse}", server.URL+"/hook?key=1", server.URL+"/moved-secret"
	untrusted.Webhook, untrusted.CAFile = moved.Webhook, ""

	const title, text, link = `"*** Ward 7, bed 4: SpO2 very low"`, `"Accept or decline it in My patients."`, `"https://monitor.example.org/#mine/Ward%207"`
	for config, want := range map[Config]string{
		ntfy: `POST /ntfy/ Bearer tk_1 {"topic":"ward-ann_2e_c3a9","title":` + title + `,"message":` + text + `,"priority":5,"click":` + link + `}`,
		webhook: `POST /hook?key=1 Bearer tk_1 {"id":"a1.1","type":"alarm","nurse":"ann.é","unit":"Ward 7","bed":"4","alarm_id":"a1",` +
			`"condition":"spo2_very_low","priority":"high","title":` + title + `,"text":` + text + `,"link":` + link + `}`,
	} {
		if err := errors.Join(config.Validate(), config.send(t.Context(), m)); err != nil {
			t.Fatal(err)
		}
		if got := <-requests; got != want {
			t.Errorf("got  %s\nwant %s", got, want)
		}
	}
	for config, want := range map[Config]string{moved: "HTTP 307", untrusted: "certificate"} {
		if got := fmt.Sprint(config.send(t.Context(), m)); !strings.Contains(got, want) || strings.Contains(got, "secret") {
			t.Errorf("the error is %q; it should say %q, and not the path", got, want)
		}
	}
}

func TestABadConfigurationIsExplained(t *testing.T) {
	const address = "https://ntfy.example/"
	for config, want := range map[Config]string{
		{}:                                    "<nil>",
		{Ntfy: "http://ntfy.example/{nurse}"}: "<nil>",
		{TokenFile: "token"}:                  "either ntfy",
		{Ntfy: address + "{nurse}", Webhook: address}:         "either ntfy",
		{Webhook: "ntfy.example"}:                             "webhook: give an address",
		{Webhook: "https://ann:secret@ntfy.example"}:          "holds no password",
		{Ntfy: address + "secret"}:                            "holds {nurse}",
		{Ntfy: address + "{nurse}?auth=secret"}:               "holds {nurse}",
		{Webhook: "http://hook.example", TokenFile: "token"}:  "never travels over plain HTTP",
		{Webhook: "http://hook.example", CAFile: "ca"}:        "ca_file",
		{Webhook: address, Station: "monitor.example.org:80"}: "station",
	} {
		if got := fmt.Sprint(config.Validate()); !strings.Contains(got, want) || strings.Contains(got, "secret") {
			t.Errorf("%+v: got %q, want %q", config, got, want)
		}
	}
}
