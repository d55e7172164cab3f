package services_test

import (
	"net/http"
	"path/filepath"
	"strings"
	"testing"

	"plethora/services"
	"plethora/services/internal/rig"
)

func TestAReplacedAmbulanceComputerAsksItsHospital(t *testing.T) {
	t.Parallel()
	r := rig.New(t, rig.SimulatedUnit("ward"), services.Unit{Name: "Van", Remote: true, Beds: []services.Bed{{Name: "1"}}})
	r.Config.Bus.Listen = strings.TrimPrefix(r.Config.Bus.URL, "nats://")
	r.Config.Bus.URL, r.Config.Bus.Credentials = "tls://"+r.Config.Bus.Listen, filepath.Join(t.TempDir(), "credentials")
	_, err := services.Provision(r.Config, nil)
	r.Must(err)
	r.Serve("bus")
	bed := r.Station(services.Options{}) + "/api/v1/units/Van/beds/1"
	shows := func(path string, parts ...string) (text string) {
		r.Await(strings.Join(parts, " and "), func() bool {
			var status int
			status, text = r.Request("GET", bed+path)
			for _, part := range parts {
				if status != http.StatusOK || !strings.Contains(text, part) {
					return false
				}
			}
			return true
		})
		return text
	}

	first := ambulanceOf(r, "Van")
	first.Units[0].Beds[0].Patient.ID, first.Units[0].Beds[0].Settings = "H-1", map[string]string{"spo2_low": "95"}
	stop := r.Start(services.Options{Config: first})
	if text := shows("", `"current":true`, "H-1"); strings.Contains(text, "unconfirmed") {
		t.Errorf("a new ambulance is in doubt: %s", text)
	}
	shows("/stays", "H-1")
	stop()

	r.Start(services.Options{Config: ambulanceOf(r, "Van")})
	shows("", "patients_unconfirmed", `"spo2_low":95`, `"last_held"`, "H-1")
}
