package services_test

import (
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"path/filepath"
	"strings"
	"testing"

	"plethora/services"
	"plethora/services/internal/rig"
)

// TestAWardTakesOverFromAnAmbulanceThatIsOutOfCoverage runs both on a secured bus.
func TestAWardTakesOverFromAnAmbulanceThatIsOutOfCoverage(t *testing.T) {
	t.Parallel()
	r := rig.New(t, rig.SimulatedUnit("ward"), services.Unit{Name: "Van", Remote: true, Beds: []services.Bed{{Name: "1"}}})
	r.Config.Units[0].Beds[0].Source.Simulator.Fault = "probe_off" // the ward's bed is empty
	r.Config.Bus.Listen = strings.TrimPrefix(r.Config.Bus.URL, "nats://")
	r.Config.Bus.URL, r.Config.Bus.Credentials = "tls://"+r.Config.Bus.Listen, filepath.Join(t.TempDir(), "credentials")
	_, err := services.Provision(r.Config, nil)
	r.Must(err)
	r.Serve("bus")
	units := r.Station(services.Options{}) + "/api/v1/units/"
	// shows waits for an answer that has all the parts, and none of those that begin with "no ".
	shows := func(url string, parts ...string) (text string) {
		r.Await(strings.Join(parts, " and "), func() bool {
			var status int
			status, text = r.Request("GET", url)
			for _, part := range parts {
				if word, absent := strings.CutPrefix(part, "no "); status != http.StatusOK || strings.Contains(text, word) == absent {
					return false
				}
			}
			return true
		})
		return text
	}
	// lowSeconds counts a stay's seconds below 90, which only the ambulance gives.
	lowSeconds := func(bed string) int {
		var report struct {
			SpO2 struct {
				Below int `json:"below_90_s"`
			}
		}
		r.Must(json.Unmarshal([]byte(shows(bed+"/report", "spo2")), &report))
		return report.SpO2.Below
	}

	van := ambulanceOf(r, "Van")
	van.Units[0].Beds[0].Patient.ID, van.Units[0].Beds[0].Preset = "H-1", "child"
	van.Units[0].Beds[0].Source.Simulator.SpO2 = new(86.0)
	stop := r.Start(services.Options{Config: van})
	var arrivals []struct{ Stay string }
	r.Must(json.Unmarshal([]byte(shows(units+"Van/arrivals", "H-1")), &arrivals))
	stop()

	// The journey goes on where nothing answers for the hospital.
	cutOff := van
	cutOff.Bus.Hospital = fmt.Sprint("tls://127.0.0.1:", rig.FreePort(t))
	ready := make(chan string, 1)
	stop = r.Start(services.Options{Config: cutOff, Ready: func(url string) { ready <- url }})
	r.Await("the station aboard", func() bool { return len(ready) > 0 })
	aboard := <-ready + "/api/v1/units/Van"
	sent := lowSeconds(aboard + "/beds/1")
	r.Await("a backlog", func() bool { return lowSeconds(aboard+"/beds/1") >= sent+3 })
	shows(aboard, `"state":"out_of_reach"`)
	shows(units+"Van", `"lost":true`)
	shows(units+"ward/beds/1", `"lost":false`, "probe_off")

	from := fmt.Sprintf(`{"from": {"unit": "Van", "bed": "1", "stay": %q}}`, arrivals[0].Stay)
	response, err := http.Post(units+"ward/beds/1/take_over", "application/json", strings.NewReader(from))
	r.Must(err)
	defer response.Body.Close()
	answer, err := io.ReadAll(response.Body)
	r.Must(err)
	for _, want := range []string{"H-1", `"preset":"child"`, "out_of_coverage"} {
		if !strings.Contains(string(answer), want) {
			t.Fatalf("the take-over's answer lacks %s: %s", want, answer)
		}
	}
	stop()

	r.Start(services.Options{Config: van})
	shows(units+"Van/beds/1", `"lost":false`, "no H-1")
	r.Await("the backlog in the ward's record", func() bool { return lowSeconds(units+"ward/beds/1") >= sent+3 })
	shows(units+"Van/arrivals", "no H-1")
	if strings.Contains(r.Logs.String(), "Violation") {
		t.Error("a service lacks a right that it needs")
	}
}
