package interop

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"net/url"
	"os/exec"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"plethora/contracts"
	"plethora/internal/testenv"
	"plethora/interop/internal/delivery"
)

// bundles returns one for each mark, kind of patient, and real or simulated.
func bundles(t *testing.T) (all []hl7) {
	b := newBench(t, Config{Interval: time.Second, Receivers: []Receiver{{Name: "ehr", FHIR: "http://127.0.0.1:1", PatientAuthority: "https://hospital.example/mrn", PatientIDType: "MR"}}})
	second := 0
	for i, p := range []contracts.Patient{ada, awkward, {}, {ID: " ", Family: "\x00", Given: "a\x1bb", Born: "0000-01-01", Sex: "?", Visit: "V1"}} {
		stay := fmt.Sprint("s", i)
		b.stayEvent(contracts.Admitted, second, "1", stay, p)
		a := lowAlarm(stay, contracts.High)
		b.event(contracts.Event{Type: contracts.AlarmStarted, At: at(second), Bed: "1", Stay: stay, Patient: p, Alarm: &a})
		b.pending = b.pending[:len(b.pending)-1] // its announcement; the reports list it too
		for _, simulated := range []bool{false, true} {
			for _, change := range []func(*contracts.Vitals){
				func(*contracts.Vitals) {},
				func(v *contracts.Vitals) {
					v.SpO2.Value, v.SpO2.Quality, v.Reason = 80, contracts.Questionable, "motion"
					v.Respiration = contracts.Measure{Value: 14, Quality: contracts.Good}
				},
				func(v *contracts.Vitals) { v.SpO2.Quality, v.Reason = contracts.None, "searching" },
				func(v *contracts.Vitals) { v.SpO2.Quality, v.Reason = contracts.None, "probe_off" },
				func(v *contracts.Vitals) { v.SpO2.Age = 40 },
			} {
				r := reading("1", stay, healthy(second))
				r.Simulated, r.Device = simulated, &oximeter
				change(&r.Vitals[0])
				b.give(r)
				second++
			}
		}
	}
	b.event(contracts.Event{Type: contracts.StandbyStarted, At: at(second), Bed: "1", Stay: "s3", Patient: ben, Settings: &settings, Simulated: true})
	b.position.CheckedUntil = at(second)
	b.Advance(at(second).Time().Add(silenceWait))
	return b.drain(readingQueue)
}

func TestGoogleFHIRAcceptsTheBundles(t *testing.T) {
	t.Parallel()
	check := func(input string) (string, error) {
		run := exec.Command(testenv.Command(t, "go"), "run", ".")
		run.Dir, run.Stdin = "fhircheck", strings.NewReader(input)
		out, err := run.CombinedOutput()
		return string(out), err
	}
	if out, err := check(""); err != nil {
		testenv.Missing(t, "the modules of fhircheck, to be downloaded or cached: "+out)
	}
	var input string
	for _, bundle := range bundles(t) {
		input += string(bundle) + "\n"
	}
	if out, err := check(input); err != nil || out != "42\n" {
		t.Errorf("google/fhir says %q (%v)", out, err)
	}
	if out, err := check(strings.Replace(input, `"status":"final",`, "", 1)); err == nil {
		t.Errorf("the check cannot fail: %q", out)
	}
}

type codeable struct {
	Coding []struct{ System, Code string }
}

type transaction struct {
	Entry []struct {
		FullURL  string
		Request  struct{ Method, URL, IfNoneExist string }
		Resource struct {
			ResourceType string
			Meta         struct{ Security, Tag []struct{ Code string } }
			Identifier   []struct{ System, Value string }
			Name         []struct {
				Family string
				Given  []string
			}
			Code, DataAbsentReason codeable
			Interpretation         []codeable
			Subject, Device        struct{ Reference string }
			ValueQuantity          *struct {
				Value        float64
				System, Code string
			}
		}
	}
}

func (c codeable) String() (text string) {
	for _, coding := range c.Coding {
		text += coding.Code + " "
	}
	return strings.TrimSpace(text)
}

// The parser checks types and required fields, but no code, profile or search.
func TestBundlesSayWhatTheyShould(t *testing.T) {
	var first []string
	for i, text := range bundles(t) {
		for _, empty := range []string{`:""`, "[]", "{}", "null"} {
			if strings.Contains(string(text), empty) {
				t.Errorf("bundle %d holds %s", i, empty)
			}
		}
		var bundle transaction
		if err := json.Unmarshal([]byte(text), &bundle); err != nil {
			t.Fatal(err)
		}
		patient, simulated, addresses := bundle.Entry[0], i%10 >= 5 || i == 40, map[string]bool{}
		for j, e := range bundle.Entry {
			r, id := e.Resource, e.Resource.Identifier[0]
			query, err := url.ParseQuery(e.Request.IfNoneExist)
			search := query.Get("identifier")
			plain := strings.NewReplacer(`\\`, "", `\|`, "", `\,`, "", `\$`, "").Replace(search)
			if err != nil || len(query) != 1 || strings.Count(plain, "|") != 1 || strings.ContainsAny(plain, `,$\`) ||
				strings.NewReplacer(`\\`, `\`, `\`, "").Replace(search) != id.System+"|"+id.Value {
				t.Errorf("%q does not search for %+v", e.Request.IfNoneExist, id)
			}
			if addresses[e.FullURL] || e.Request.Method != "POST" || e.Request.URL != r.ResourceType || strings.Contains(fmt.Sprint(r.Meta.Security), "{HTEST}") != simulated {
				t.Errorf("bundle %d has the entry %+v", i, e)
			}
			addresses[e.FullURL] = true
			if j < 2 || r.ResourceType == "Device" || r.Device.Reference != bundle.Entry[1].FullURL { // not a value
				continue
			}
			if r.Subject.Reference != patient.FullURL || (r.ValueQuantity == nil) == (r.DataAbsentReason.Coding == nil) {
				t.Errorf("bundle %d has the observation %+v", i, r)
			}
			if i == 0 || j == 2 && (i < 5 || i >= 40) {
				first = append(first, fmt.Sprint(r.Code, " ", r.ValueQuantity, " ", r.DataAbsentReason, r.Interpretation, r.Meta.Tag, r.Meta.Security))
			}
		}
		id := patient.Resource.Identifier[0]
		if real := id.System == "https://hospital.example/mrn"; real != (i < 20 && !simulated) {
			t.Errorf("bundle %d has the patient %+v", i, id)
		}
		if name := patient.Resource.Name; i/10 == 1 && (id.Value != awkward.ID || name[0].Family != awkward.Family || name[0].Given[0] != awkward.Given) {
			t.Errorf("the patient became %+v", patient.Resource)
		}
	}
	want := []string{
		"2708-6 59408-5 150456 &{96 http://unitsofmeasure.org %}  [] [] []",
		"8867-4 149530 &{74 http://unitsofmeasure.org /min}  [] [] []",
		"150488 &{2.35 http://unitsofmeasure.org %}  [] [] []",
		"2708-6 59408-5 150456 &{80 http://unitsofmeasure.org %}  [questionable questionable L] [{questionable}] [{UNCERTREL}]",
		"2708-6 59408-5 150456 <nil> temp-unknown [] [{missing}] []",
		"2708-6 59408-5 150456 <nil> error [] [{invalid}] [{UNRELIABLE}]",
		"2708-6 59408-5 150456 <nil> temp-unknown [] [{not-current}] []",
		"2708-6 59408-5 150456 <nil> not-performed [] [{standby}] [{HTEST}]",
		"2708-6 59408-5 150456 <nil> temp-unknown [] [{not-current}] []",
	}
	if !slices.Equal(first, want) {
		t.Errorf("got\n%s", strings.Join(first, "\n"))
	}
}

const transactionResponse = `{"resourceType":"Bundle","type":"transaction-response","entry":[{"response":{"status":"201 Created"}}]}`

func TestFHIRWaitsForARenewedTokenAndFollowsNoRedirect(t *testing.T) {
	t.Parallel()
	var strayed atomic.Bool
	elsewhere := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { strayed.Store(true) }))
	defer elsewhere.Close()
	var mu sync.Mutex
	var bodies [][]byte
	tokens := t.TempDir()
	server := httptest.NewTLSServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		mu.Lock()
		defer mu.Unlock()
		body, _ := io.ReadAll(r.Body)
		bodies = append(bodies, body)
		switch {
		case len(bodies) == 1:
			http.Redirect(w, r, elsewhere.URL, http.StatusTemporaryRedirect)
		case r.Header.Get("Authorization") != "Bearer new" || !strings.HasPrefix(r.Header.Get("Content-Type"), fhirJSON):
			write(t, tokens, "token", []byte("\xff\xfen\x00e\x00w\x00\r\x00\n\x00"))
			w.WriteHeader(http.StatusUnauthorized)
		case len(bodies) == 3:
			fmt.Fprint(w, transactionResponse)
		default:
			http.Error(w, "Example may not be written with "+r.Header.Get("Authorization"), http.StatusUnprocessableEntity)
		}
	}))
	defer server.Close()
	_, certFile, _ := certificate(t)
	b := backlog(t, 2, Receiver{Name: "ehr", FHIR: server.URL, CAFile: certFile, TokenFile: write(t, tokens, "token", []byte("old\n"))})
	b.run()
	b.await("a refusal", func() bool { return strings.Contains(b.log.String(), "HTTP 422") })
	mu.Lock()
	defer mu.Unlock()
	if tally := b.Tallies()["ehr"]; tally != (Tally{Delivered: 1, Waiting: 1}) || strayed.Load() || !bytes.Equal(bodies[0], bodies[2]) {
		t.Errorf("%+v after %d requests; redirected: %v", tally, len(bodies), strayed.Load())
	}
	if strings.Contains(b.log.String(), "Example") {
		t.Errorf("the log names the patient:\n%s", b.log.String())
	}
}

func TestFHIRResponseIsBounded(t *testing.T) {
	t.Parallel()
	for want, handle := range map[string]http.HandlerFunc{
		"more than": func(w http.ResponseWriter, _ *http.Request) {
			for block := make([]byte, 4096); ; {
				if _, err := w.Write(block); err != nil {
					return
				}
			}
		},
		"broke off": func(w http.ResponseWriter, r *http.Request) {
			_, _ = io.Copy(io.Discard, r.Body)
			w.(http.Flusher).Flush()
			<-r.Context().Done()
		},
		"[token]": func(w http.ResponseWriter, r *http.Request) {
			http.Error(w, r.Header.Get("Authorization"), http.StatusBadRequest)
		},
	} {
		server := httptest.NewServer(handle)
		l := fhirLink{to: &Receiver{FHIR: server.URL, Timeout: time.Second, TokenFile: write(t, t.TempDir(), "token", []byte("secret"))}}
		testenv.Eventually(t, testTimeout, "an answer with "+want, func() bool {
			a := l.send(t.Context(), "id", []byte("{}"), time.Second)
			return a.Verdict != delivery.Accepted && strings.Contains(a.Why+string(a.Reply), want)
		})
		l.close()
		server.Close()
	}
}

var responses = []struct {
	status int
	body   string
	want   delivery.Verdict
}{
	{200, transactionResponse, delivery.Accepted},
	{204, "", delivery.Accepted},
	{200, "<html>Sign in</html>", delivery.Unreachable},
	{200, `{"resourceType":"OperationOutcome","issue":[{"severity":"error"}]}`, delivery.Refused},
	{200, strings.Replace(transactionResponse, "201", "422", 1), delivery.Refused},
	{302, "", delivery.Unreachable},
	{400, "", delivery.Refused},
	{401, "", delivery.Unreachable},
	{404, "", delivery.Refused},
	{412, "", delivery.Refused},
	{429, "", delivery.Unreachable},
	{500, "", delivery.Refused},
	{503, "", delivery.Unreachable},
}

func TestResponses(t *testing.T) {
	for _, c := range responses {
		if a := parseResponse(c.status, []byte(c.body)); a.Verdict != c.want {
			t.Errorf("%d %s: verdict %d, want %d", c.status, c.body, a.Verdict, c.want)
		}
	}
}

func FuzzResponse(f *testing.F) {
	for _, c := range responses {
		f.Add(c.status, []byte(c.body))
	}
	f.Fuzz(func(t *testing.T, status int, body []byte) {
		a := parseResponse(status, body)
		if a.Verdict == delivery.Accepted && status/100 != 2 || a.Why == "" || len(a.Why) > 150 {
			t.Errorf("verdict %d: %q", a.Verdict, a.Why)
		}
	})
}
