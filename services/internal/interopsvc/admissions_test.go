package interopsvc_test

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"plethora/acquisition"
	"plethora/acquisition/simulator"
	"plethora/contracts"
	"plethora/internal/pki"
	"plethora/internal/testenv"
	"plethora/interop"
	"plethora/services"
	"plethora/services/internal/rig"
)

// admissionsRig has a ward whose beds 1 and 2 are A and B of room 12 in 4W.
type admissionsRig struct {
	*rig.Rig
	port, station string
}

func newAdmissionsRig(t *testing.T, units ...services.Unit) *admissionsRig {
	t.Parallel()
	if exec.Command("/usr/bin/python3", "-c", "import hl7.mllp").Run() != nil {
		testenv.Missing(t, "Debian's python3-hl7")
	}
	source := &acquisition.Spec{Simulator: &simulator.Config{}}
	ward := services.Unit{Name: "ward", Beds: []services.Bed{{Name: "1", Source: source}, {Name: "2", Source: source}}}
	r := &admissionsRig{Rig: rig.New(t, append(units, ward)...), port: fmt.Sprint(rig.FreePort(t))}
	r.Config.Interop = interop.Config{
		Locations:  map[string]map[string]interop.Location{"ward": {"1": {Ward: "4W", Room: "12", Bed: "A"}, "2": {Ward: "4W", Room: "12", Bed: "B"}}},
		Admissions: &interop.Admissions{Listen: "127.0.0.1:" + r.port, Senders: []interop.Sender{{Application: "PAS"}}},
	}
	return r
}

// python sends a message in Latin-9, with the certificate in a folder, if any.
func (r *admissionsRig) python(folder, application, event, id string, segments ...string) string {
	header := fmt.Sprintf(`MSH|^~\&|%s|HOSP|||20260301080000||ADT^%s|%s|P|2.5||||||8859/15`, application, event, id)
	sender := exec.CommandContext(r.Context(), "/usr/bin/python3", "testdata/mllp_sender.py", r.port, folder, "iso8859-15", header+"\n"+strings.Join(segments, "\n"))
	sender.Stderr = &r.Logs
	answer, err := sender.Output()
	r.Must(err)
	return strings.TrimSpace(string(answer))
}

// send tries until it is accepted, as a sender does.
func (r *admissionsRig) send(folder, application, event, id string, segments ...string) {
	r.Helper()
	r.Await("the acceptance of "+id, func() bool { return r.python(folder, application, event, id, segments...) == "AA "+id })
}

type bookedBed struct {
	Revision int64
	Patient  contracts.Patient
	Proposal *contracts.Proposal
	Current  bool
}

func (r *admissionsRig) awaitBed(path, what string, holds func(bookedBed) bool) (bed bookedBed) {
	r.Helper()
	r.Await(path+" "+what, func() bool {
		bed = bookedBed{}
		_, text := r.Request("GET", r.station+"/api/v1/units/"+path)
		r.Must(json.Unmarshal([]byte(text), &bed))
		return holds(bed)
	})
	return bed
}

func proposes(action contracts.Action) func(bookedBed) bool {
	return func(b bookedBed) bool { return b.Proposal != nil && b.Proposal.Action == action }
}

func (r *admissionsRig) post(want int, path string, body map[string]any) {
	r.Helper()
	text, err := json.Marshal(body)
	r.Must(err)
	response, err := http.Post(r.station+"/api/v1/units/"+path, "application/json", bytes.NewReader(text))
	r.Must(err)
	defer response.Body.Close()
	if response.StatusCode != want {
		r.Fatalf("%s is answered %s, want %d", path, response.Status, want)
	}
}

func TestAdmissionsReachTheBedAndTheRecordOverTLS(t *testing.T) {
	r := newAdmissionsRig(t)
	ours, foreign := t.TempDir(), t.TempDir()
	for _, folder := range []string{ours + "/listener", ours + "/pas", ours + "/lab", foreign + "/pas"} {
		_, err := pki.Issue(filepath.Dir(folder), filepath.Base(folder), []string{"127.0.0.1", filepath.Base(folder) + ".example"})
		r.Must(err)
	}
	authority, err := os.ReadFile(ours + "/pas/ca.pem")
	r.Must(err)
	r.Must(os.WriteFile(foreign+"/pas/ca.pem", authority, 0o600))
	a, pas, lab := r.Config.Interop.Admissions, ours+"/pas", ours+"/lab"
	a.CertFile, a.KeyFile, a.CAFile = ours+"/listener/cert.pem", ours+"/listener/key.pem", ours+"/listener/ca.pem"
	a.Senders[0].Certificate = "pas.example"
	r.Config.Bus.URL = ""
	reload := make(chan func(services.Config) error, 1)
	r.station = r.Station(services.Options{Reload: func(_ context.Context, apply func(services.Config) error) { reload <- apply }})

	r.awaitBed("ward/beds/1", "to have values", func(b bookedBed) bool { return b.Current })
	r.send(pas, "PAS", "A01", "m1", "PID|1||T9^^^MRN^MR||Unknown^Male", "PV1|1|I|4W^12^A")
	bed := r.awaitBed("ward/beds/1", "to propose the name", proposes(contracts.Identify))
	r.post(200, "ward/beds/1/identify", map[string]any{"revision": bed.Revision, "patient": bed.Proposal.Patient, "proposal": bed.Proposal.ID})

	intruder := []string{"PID|1||T9^^^MRN^MR||Wrong^Name"}
	for _, c := range [][3]string{{"", "PAS", "closed"}, {foreign + "/pas", "PAS", "closed"}, {lab, "PAS", "closed"}, {pas, "LAB", "AR x"}} {
		if got := r.python(c[0], c[1], "A08", "x", intruder...); got != c[2] {
			t.Errorf("%s with the certificate %q is answered %q, want %q", c[1], c[0], got, c[2])
		}
	}

	next, more := r.Config, *a
	more.Senders, next.Interop.Admissions = append(more.Senders, interop.Sender{Application: "LAB", Certificate: "Plethora lab"}), &more
	r.Must((<-reload)(next))
	r.send(lab, "LAB", "A40", "m2", "PID|1||P4711^^^MRN^MR||Šimek^Zoë||19800229", "MRG|T9^^^MRN^MR")
	if got := r.python(lab, "PAS", "A08", "x", intruder...); got != "AR x" {
		t.Errorf("one sender under another's name is answered %q", got)
	}
	merged := contracts.Patient{ID: "P4711", Family: "Šimek", Given: "Zoë", Born: "1980-02-29"}
	r.awaitBed("ward/beds/1", "to have the merged patient", func(b bookedBed) bool { return b.Patient == merged })
	r.Await("the record to have them", func() bool {
		_, stays := r.Request("GET", r.station+"/api/v1/units/ward/beds/1/stays")
		return strings.Contains(stays, "P4711") && !strings.Contains(stays, "Unknown")
	})

	bed = r.awaitBed("ward/beds/2", "to have values", func(b bookedBed) bool { return b.Current })
	r.post(200, "ward/beds/2/identify", map[string]any{"revision": bed.Revision, "patient": contracts.Patient{ID: "P0815"}})
	r.send(pas, "PAS", "A17", "m3", "PID|1||P4711^^^MRN^MR", "PV1|1|I|4W^12^B", "PID|2||P0815^^^MRN^MR", "PV1|2|I|4W^12^A")
	bed = r.awaitBed("ward/beds/1", "to propose the exchange", proposes(contracts.Exchange))
	r.post(200, "ward/beds/1/exchange", map[string]any{"proposal": bed.Proposal.ID})
	for path, number := range map[string]string{"ward/beds/1": "P0815", "ward/beds/2": "P4711"} {
		r.awaitBed(path, "to monitor "+number, func(b bookedBed) bool { return b.Patient.ID == number && b.Current && b.Proposal == nil })
		r.Await("the record to have "+number+" in "+path, func() bool {
			_, stays := r.Request("GET", r.station+"/api/v1/units/"+path+"/stays")
			return strings.Contains(stays, number)
		})
	}

	r.send(pas, "PAS", "A03", "m4", "PID|1||P4711^^^MRN^MR", "PV1|1|I|4W^12^B")
	bed = r.awaitBed("ward/beds/2", "to show the discharge", proposes(contracts.Discharge))
	r.post(409, "ward/beds/2/discharge", map[string]any{"proposal": bed.Proposal.ID})
	r.post(200, "ward/beds/2/dismiss", map[string]any{"proposal": bed.Proposal.ID})
	r.awaitBed("ward/beds/2", "to be monitored still", func(b bookedBed) bool { return b.Patient == merged && b.Current && b.Proposal == nil })

	_, metrics := r.Request("GET", r.station+"/metrics")
	if told := metrics + r.Logs.String(); strings.Contains(told, "P4711") || strings.Contains(told, "imek") || !strings.Contains(metrics, "plethora_interop_admissions_total") {
		t.Errorf("the log and the metrics are:\n%s", told)
	}
}

// Each service has only its own rights on the bus. No source runs, so no bed has a signal.
func TestBookingsOutlastRestartsAndFollowAPatientToAnotherUnit(t *testing.T) {
	r := newAdmissionsRig(t, rig.SimulatedUnit("South"))
	r.Config.Bus.Listen = strings.TrimPrefix(r.Config.Bus.URL, "nats://")
	r.Config.Bus.URL, r.Config.Bus.Credentials = "tls://"+r.Config.Bus.Listen, filepath.Join(t.TempDir(), "credentials")
	_, err := services.Provision(r.Config, nil)
	r.Must(err)
	r.Serve("bus", "recorder")
	r.station = r.Station(services.Options{Service: "station"})
	stopInterop := r.Serve("interop")
	admission := []string{"PID|1||P1^^^MRN^MR||Example^Ann", "PV1|1|I|4W^12^B"}
	r.send("", "PAS", "A01", "m1", admission...)
	stopInterop()
	r.Serve("interop", "alarms")
	bed := r.awaitBed("ward/beds/2", "to propose the admission", proposes(contracts.Admit))
	r.post(200, "ward/beds/2/admit", map[string]any{"patient": bed.Proposal.Patient, "proposal": bed.Proposal.ID})

	r.send("", "PAS", "A02", "m2", admission[0], "PV1|1|I|South^^1")
	r.send("", "PAS", "A01", "m1", admission...)
	r.awaitBed("South/beds/1", "to wait for the transfer", func(b bookedBed) bool { return b.Proposal != nil && b.Proposal.Obstacle != "" })
	bed = r.awaitBed("ward/beds/2", "to propose the transfer", func(b bookedBed) bool { return proposes(contracts.Transfer)(b) && b.Proposal.Obstacle == "" })
	r.post(200, "ward/beds/2/transfer", map[string]any{"to_unit": "South", "to_bed": "1", "proposal": bed.Proposal.ID})
	r.awaitBed("South/beds/1", "to have the patient", func(b bookedBed) bool { return b.Patient.ID == "P1" && b.Proposal == nil })
}
