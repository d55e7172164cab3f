package interopsvc_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"plethora/acquisition"
	"plethora/acquisition/simulator"
	"plethora/contracts"
	"plethora/internal/testenv"
	"plethora/interop"
	"plethora/services"
	"plethora/services/internal/rig"
)

// interopRig is a real bus, and the hospital's receivers.
type interopRig struct {
	*rig.Rig
	conn *nats.Conn
	// socket outlives each Python process, so no other test can take its port.
	socket         *os.File
	parsed, posted testenv.Transcript
	fhirDown       atomic.Bool

	mu     sync.Mutex
	events []contracts.Event
}

// parsedHL7 is what python3-hl7 made of a message.
type parsedHL7 struct {
	Raw, ID, Event, Bed string
	Patient             contracts.Patient
	Time                time.Time
	Rows                map[string]struct{ Value, Flags, Status string }
}

func newInteropRig(t *testing.T, beds ...services.Bed) *interopRig {
	t.Parallel()
	if exec.Command("/usr/bin/python3", "-c", "import hl7.mllp").Run() != nil {
		testenv.Missing(t, "Debian's python3-hl7")
	}
	r := &interopRig{Rig: rig.New(t, services.Unit{Name: "ward", Beds: beds})}
	r.OutsideBus(t.TempDir())
	r.conn = r.Connect()
	_, err := r.conn.Subscribe(contracts.Events.Subjects(), func(msg *nats.Msg) {
		m, _ := contracts.Decode[contracts.Event](msg.Data)
		r.mu.Lock()
		defer r.mu.Unlock()
		r.events = append(r.events, m.Items...)
	})
	r.Must(err)
	r.Must(r.conn.Flush())

	mllp, err := net.ListenTCP("tcp", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)})
	r.Must(err)
	defer mllp.Close()
	r.socket, err = mllp.File()
	r.Must(err)
	t.Cleanup(func() { r.socket.Close() })
	fhir := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, request *http.Request) {
		if body, err := io.ReadAll(request.Body); err != nil || r.fhirDown.Load() {
			w.WriteHeader(http.StatusServiceUnavailable)
		} else {
			fmt.Fprintf(&r.posted, "%s\n", body)
			fmt.Fprint(w, `{"resourceType":"Bundle","type":"transaction-response"}`)
		}
	}))
	t.Cleanup(fhir.Close)
	r.Config.Interop = interop.Config{Interval: time.Second, LinkAlarmAfter: time.Second, Receivers: []interop.Receiver{
		{Name: "engine", HL7: mllp.Addr().String()}, {Name: "ehr", FHIR: fhir.URL},
	}}
	return r
}

func (r *interopRig) startPython() (kill func()) {
	python := exec.Command("/usr/bin/python3", "testdata/mllp_server.py")
	python.ExtraFiles, python.Stdout, python.Stderr = []*os.File{r.socket}, &r.parsed, &r.Logs
	r.Must(python.Start())
	kill = sync.OnceFunc(func() {
		r.Must(python.Process.Kill())
		_ = python.Wait() // it reports the kill
	})
	r.Cleanup(kill)
	return kill
}

func (r *interopRig) received() (all []parsedHL7) {
	for line := range strings.Lines(r.parsed.String()) {
		var m parsedHL7
		r.Must(json.Unmarshal([]byte(line), &m))
		all = append(all, m)
	}
	return all
}

func (r *interopRig) awaitHL7(what string, holds func(parsedHL7) bool) {
	r.Helper()
	r.Await(what, func() bool { return slices.ContainsFunc(r.received(), holds) })
}

func (r *interopRig) awaitEvent(what string, holds func(contracts.Event) bool) (found contracts.Event) {
	r.Helper()
	r.Await(what, func() bool {
		r.mu.Lock()
		defer r.mu.Unlock()
		return slices.ContainsFunc(r.events, func(e contracts.Event) bool { found = e; return holds(e) })
	})
	return found
}

func (r *interopRig) command(c contracts.Command) {
	c.ID, c.By = string(c.Action), "nurse"
	data, err := contracts.Encode(contracts.Message[contracts.Command]{Header: contracts.Header{Unit: "ward"}, Items: []contracts.Command{c}})
	r.Must(err)
	r.Await("the command to "+c.ID, func() bool {
		answer, err := r.conn.Request(contracts.Commands.Subject("ward"), data, 5*time.Second)
		if err != nil {
			return false
		}
		m, err := contracts.Decode[contracts.Reply](answer.Data)
		r.Must(err)
		return m.Items[0].Refusal == nil
	})
}

func (m parsedHL7) spo2() string { return m.Rows["MDC_PULS_OXIM_SAT_O2"].Value }

func (m parsedHL7) phase() string { return m.Rows["MDC_ATTR_EVENT_PHASE"].Value }

func TestInteropThroughAnOutageAndARestart(t *testing.T) {
	first := contracts.Patient{ID: `7|a^b~c`, Family: `O'Neil|^~\&\F\`, Given: "Zoë&李"}
	second := contracts.Patient{ID: "P2", Family: "Okafor", Given: "Ben"}
	r := newInteropRig(t, services.Bed{
		Name: "1|a", Patient: first, Settings: map[string]string{"alarm_delay": "0s"},
		Source: &acquisition.Spec{Simulator: &simulator.Config{Change: simulator.Change{SpO2: new(83.0)}}},
	})
	killPython, stopInterop := r.startPython(), r.Serve("interop")
	for _, service := range []string{"recorder", "alarms", "quality", "estimation", "filtering", "acquisition"} {
		r.Serve(service)
	}
	isLow := func(m parsedHL7) bool {
		return m.Event == "R40" && m.Patient == first && m.spo2() != "" && m.Rows["MDC_EVT_LO"].Status == "R"
	}
	r.awaitHL7("the low alarm", func(m parsedHL7) bool { return isLow(m) && m.phase() == "start" })
	r.awaitHL7("a low reading", func(m parsedHL7) bool {
		return m.Event == "R01" && m.Patient == first && m.Bed == "1|a" && m.Rows["MDC_PULS_OXIM_SAT_O2"].Flags == "L~DEMO"
	})

	killPython()
	r.fhirDown.Store(true)
	link := r.awaitEvent("the link's alarm", func(e contracts.Event) bool {
		return e.Alarm != nil && e.Alarm.Condition == contracts.AlarmLinkFailing && strings.Contains(e.Alarm.Why, "engine")
	})
	// The bed changes hands while both the receivers and the service are away.
	stopInterop()
	r.command(contracts.Command{Action: contracts.Discharge, Bed: "1|a"})
	r.command(contracts.Command{Action: contracts.Admit, Bed: "1|a", Patient: second})
	r.command(contracts.Command{Action: contracts.TestAlarms, Bed: "1|a"})
	left := r.awaitEvent("the discharge", func(e contracts.Event) bool { return e.Type == contracts.Discharged }).At.Time()
	came := r.awaitEvent("the admission", func(e contracts.Event) bool { return e.Patient == second }).At.Time()
	r.Serve("interop")
	r.startPython()
	r.fhirDown.Store(false)

	r.awaitHL7("the end of the first patient's alarm", func(m parsedHL7) bool { return isLow(m) && m.phase() == "end" })
	r.awaitHL7("the second patient's alarm", func(m parsedHL7) bool { return m.Event == "R40" && m.Patient == second })
	r.awaitEvent("the end of the link's alarm", func(e contracts.Event) bool { return e.Type == contracts.AlarmEnded && e.Alarm.ID == link.Alarm.ID })
	now := time.Now()
	r.awaitHL7("the backlog", func(m parsedHL7) bool { return m.Event == "R01" && m.Time.After(now) })

	texts, seconds := map[string]string{}, map[int64]bool{}
	var reports []parsedHL7
	for _, m := range r.received() {
		if text, repeat := texts[m.ID]; repeat && text != m.Raw {
			t.Errorf("two messages have the id %s", m.ID)
		}
		texts[m.ID] = m.Raw
		if m.Event != "R01" {
			continue
		}
		if m.Time.After(link.At.Time().Add(-2*time.Second)) && m.Time.Before(left.Add(-time.Second)) && m.Patient != first || m.Time.After(came) && m.Patient != second {
			t.Errorf("the report of %v names the wrong patient; the bed changed hands at %v", m.Time, came)
		}
		reports, seconds[m.Time.Unix()] = append(reports, m), true
	}
	for at := link.At.Time().Unix() - 2; at < now.Unix(); at++ {
		if empty := at >= left.Unix() && at <= came.Unix(); !seconds[at] && !empty {
			r.awaitHL7(fmt.Sprint("the report of ", time.Unix(at, 0)), func(m parsedHL7) bool { return m.Event == "R01" && m.Time.Unix() == at })
		}
	}
	r.Await("the same reports as FHIR", func() bool {
		posted := r.posted.String()
		return !slices.ContainsFunc(reports, func(m parsedHL7) bool { return !strings.Contains(posted, m.ID+"-150456") })
	})
	if log := r.Logs.String(); strings.Contains(log, "Neil") || strings.Contains(log, "Okafor") || strings.Contains(log, "Traceback") {
		t.Error("the log names a patient, or Python failed")
	}

	check := exec.Command(testenv.Command(t, "go"), "run", ".")
	check.Dir, check.Stdin = filepath.Join(testenv.Root(t), "interop", "fhircheck"), strings.NewReader(r.posted.String())
	if out, err := check.CombinedOutput(); bytes.Contains(out, []byte("resource ")) {
		t.Errorf("google/fhir refuses a bundle: %s", out)
	} else if err != nil {
		testenv.Missing(t, fmt.Sprintf("the modules of fhircheck, to be downloaded or cached: %s", out))
	}
}

// Here the test is the rest of the system, so it can say exactly what is due.
func TestInteropReadsABacklogAndReportsWhatTheBusLost(t *testing.T) {
	r := newInteropRig(t, services.Bed{Name: "1"})
	js, err := jetstream.New(r.conn)
	r.Must(err)
	var readings jetstream.Stream
	for _, kind := range []contracts.Kind{contracts.Events, contracts.Readings} {
		readings, err = js.CreateStream(t.Context(), jetstream.StreamConfig{Name: "PLETHORA_" + strings.ToUpper(string(kind)), Subjects: []string{kind.Subjects()}})
		r.Must(err)
	}
	header, epoch := contracts.Header{Unit: "ward"}, contracts.TimeOf(time.Now().Add(-time.Hour))
	store := func(kind contracts.Kind) func([]byte, error) {
		return func(data []byte, err error) {
			r.Must(err)
			_, err = js.Publish(t.Context(), kind.Subject("ward"), data)
			r.Must(err)
		}
	}
	// Each stay has one reading, and both are known by their number.
	stay := func(n int64) {
		name, at := fmt.Sprint(n), epoch.Add(time.Duration(n)*time.Second)
		admitted := contracts.Event{ID: name, Type: contracts.Admitted, At: at, Bed: "1", Stay: name, Patient: contracts.Patient{ID: name}, Settings: &contracts.Settings{}}
		store(contracts.Events)(contracts.Encode(contracts.Message[contracts.Event]{Header: header, Items: []contracts.Event{admitted}}))
		store(contracts.Readings)(contracts.Encode(contracts.Message[contracts.Reading]{Header: header, Items: []contracts.Reading{{
			Stamp:  contracts.Stamp{Bed: "1", Stay: name, Epoch: epoch, Index: n - 1, Count: 1, Rate: 1, Captured: at},
			Vitals: []contracts.Vitals{{Second: n, SpO2: contracts.Measure{Value: float64(n), Quality: contracts.Good}}},
		}}}))
	}
	r.startPython()
	stop := r.Serve("interop")
	stay(1)
	r.awaitHL7("the first reading", func(m parsedHL7) bool { return m.spo2() == "1" })
	stop()
	store(contracts.Readings)([]byte("no message"), nil)
	for n := range int64(99) {
		stay(n + 2)
	}
	r.Must(readings.Purge(t.Context(), jetstream.WithPurgeKeep(90)))
	store(contracts.Readings)([]byte("no message"), nil)
	r.Serve("interop")
	r.awaitHL7("the last reading", func(m parsedHL7) bool { return m.spo2() == "100" })

	got := map[string]bool{}
	for _, m := range r.received() {
		if m.spo2() != "" {
			got[m.ID] = true
			if m.spo2() != m.Patient.ID {
				t.Errorf("reading %s went out under the patient %q", m.spo2(), m.Patient.ID)
			}
		}
	}
	if len(got) != 91 || !strings.Contains(r.Logs.String(), "the bus discarded readings") {
		t.Errorf("%d readings came, want 91 and a report of the loss", len(got))
	}
}
