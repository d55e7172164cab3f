package services_test

import (
	"context"
	"crypto/tls"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"plethora/acquisition"
	"plethora/contracts"
	"plethora/internal/pki"
	"plethora/interop"
	"plethora/services"
	"plethora/services/internal/rig"
)

// reloadable lets a test hand a process its next configuration.
func reloadable(options *services.Options) (reload func(services.Config) error) {
	applies := make(chan func(services.Config) error, 1)
	options.Reload = func(_ context.Context, apply func(services.Config) error) { applies <- apply }
	return func(next services.Config) error {
		apply := <-applies
		applies <- apply
		return apply(next)
	}
}

// ward has a simulated patient in each bed, given as its name and SpO2 in turn.
func ward(name string, bedsAndValues ...any) services.Unit {
	unit := services.Unit{Name: name}
	for pair := range slices.Chunk(bedsAndValues, 2) {
		bed := rig.SimulatedUnit("").Beds[0]
		bed.Name, bed.Source.Simulator.SpO2 = pair[0].(string), new(float64(pair[1].(int)))
		unit.Beds = append(unit.Beds, bed)
	}
	return unit
}

// awaitShown waits until the station shows just these beds, each as UNIT/BED=SPO2.
func awaitShown(r *rig.Rig, url, want string) {
	r.Helper()
	var got []string
	defer func() { r.Log("shown:", got) }()
	r.Await(want, func() bool {
		var beds []struct {
			Unit, Bed string
			SpO2      float64
		}
		_, text := r.Request("GET", url+"/api/v1/beds")
		r.Must(json.Unmarshal([]byte(text), &beds))
		got = nil
		for _, bed := range beds {
			got = append(got, fmt.Sprintf("%s/%s=%.0f", bed.Unit, bed.Bed, bed.SpO2))
		}
		return strings.Join(got, " ") == want
	})
}

func TestAReloadChangesTheWardAndLeavesOtherBedsAlone(t *testing.T) {
	t.Parallel()
	r := rig.New(t, ward("A", "1", 97, "2", 95), ward("B", "1", 93))
	first := r.Config
	first.Bus.URL, first.Bus.Listen = "", strings.TrimPrefix(first.Bus.URL, "nats://")
	options := services.Options{Config: first}
	reload := reloadable(&options)
	url := r.Station(options)
	readings := rig.Overhear[contracts.Reading](r, r.Connect())
	awaitShown(r, url, "A/1=97 A/2=95 B/1=93")

	var posted atomic.Bool
	fhir := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, request *http.Request) {
		_, _ = io.Copy(io.Discard, request.Body)
		posted.Store(true)
		fmt.Fprint(w, `{"resourceType":"Bundle","type":"transaction-response"}`)
	}))
	t.Cleanup(fhir.Close)
	next := first
	next.Units = []services.Unit{ward("A", "0", 96, "1", 97, "2", 92), ward("B", "1", 93), ward("C", "1", 94)}
	next.Interop = interop.Config{Interval: time.Second, Receivers: []interop.Receiver{{Name: "ehr", FHIR: fhir.URL}}}
	r.Must(reload(next))
	awaitShown(r, url, "A/0=96 A/1=97 A/2=92 B/1=93 C/1=94")
	r.Await("a report at the new receiver", posted.Load)
	r.Await("the new unit's record", func() bool {
		status, _ := r.Request("GET", url+"/api/v1/units/C/beds/1/trend")
		return status == http.StatusOK
	})

	for key, spoil := range map[string]func(*services.Config){
		"data: ":    func(c *services.Config) { c.Data = t.TempDir() },
		"bus.url: ": func(c *services.Config) { c.Bus.URL = "nats://127.0.0.1:1" },
		"units.0.beds.0.source: ": func(c *services.Config) {
			c.Units = []services.Unit{{Name: "A", Beds: []services.Bed{{Name: "1", Source: &acquisition.Spec{Recording: &acquisition.Recording{File: "absent.csv"}}}}}}
		},
		"interop.receivers.0: ": func(c *services.Config) {
			c.Interop.Receivers = []interop.Receiver{{Name: "ehr", FHIR: "https://localhost", CAFile: "absent.pem"}}
		},
	} {
		spoilt := next
		spoil(&spoilt)
		if err := reload(spoilt); err == nil || !strings.HasPrefix(err.Error(), key) {
			t.Errorf("got %v, want a refusal of %s", err, key)
		}
	}

	for _, bed := range []string{"A/beds/0", "C/beds/1"} {
		if status, text := r.Request("POST", url+"/api/v1/units/"+bed+"/discharge"); status != http.StatusOK {
			t.Fatalf("the discharge at %s: %d %s", bed, status, text)
		}
	}
	last := first
	last.Units = []services.Unit{ward("B", "1", 93), ward("A", "2", 92, "1", 97)}
	r.Must(reload(last))
	awaitShown(r, url, "B/1=93 A/2=92 A/1=97")

	for _, unit := range []string{"A", "B"} {
		var cursor contracts.Cursor
		seen := 0
		for _, m := range readings() {
			for _, reading := range m.Items {
				if m.Unit != unit || reading.Bed != "1" {
					continue
				}
				if step := cursor.Advance(&reading.Stamp); seen > 0 && step != contracts.Next {
					t.Errorf("the untouched bed of %s has a break at sample %d", unit, reading.Index)
				}
				if len(reading.Vitals) > 0 && reading.Vitals[0].Second > 12 && reading.Vitals[0].SpO2.Quality != contracts.Good {
					t.Errorf("the untouched bed of %s has %+v", unit, reading.Vitals[0])
				}
				seen++
			}
		}
		if seen < 20 {
			t.Errorf("only %d readings of %s were heard", seen, unit)
		}
	}
}

func TestAReloadRenamesOccupiedBedsAndDropsNone(t *testing.T) {
	t.Parallel()
	r := rig.New(t, ward("A", "1", 97, "2", 95), ward("B", "1", 93))
	r.Config.Bus.URL, r.Config.Units[0].Beds[0].Patient.ID, r.Config.Units[1].Beds[0].Patient.ID = "", "H-1", "H-2"
	var options services.Options
	reload := reloadable(&options)
	url := r.Station(options)
	awaitShown(r, url, "A/1=97 A/2=95 B/1=93")

	next := r.Config
	for want, units := range map[string][]services.Unit{
		"units.0.beds: bed 2 has a patient": {ward("A", "1", 97), r.Config.Units[1]},
		"units: bed 1 of B has a patient":   {r.Config.Units[0]},
	} {
		next.Units = units
		if err := reload(next); err == nil || !strings.HasPrefix(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}

	next.Units = []services.Unit{ward("A", "one", 97, "2", 95), ward("C", "1", 93)}
	next.Units[0].Beds[0].Was, next.Units[1].Was = "1", "B"
	next.Units[0].Beds[0].Patient.ID, next.Units[1].Beds[0].Patient.ID = "H-1", "H-2"
	r.Must(reload(next))
	awaitShown(r, url, "A/one=97 A/2=95 C/1=93")
	for bed, want := range map[string][2]string{"A/beds/one": {"H-1", `"unit":"A","bed":"1"`}, "C/beds/1": {"H-2", `"unit":"B","bed":"1"`}} {
		if _, text := r.Request("GET", url+"/api/v1/units/"+bed); !strings.Contains(text, want[0]) || strings.Contains(text, "unconfirmed") {
			t.Errorf("%s shows %s", bed, text)
		}
		r.Await("the report to reach back to the old name", func() bool {
			_, text := r.Request("GET", url+"/api/v1/units/"+bed+"/report")
			return strings.Contains(text, want[0]) && strings.Contains(text, want[1])
		})
	}
}

func TestAReloadRenewsTheStationsCertificate(t *testing.T) {
	t.Parallel()
	r, dir := rig.New(t, rig.SimulatedUnit("ward")), t.TempDir()
	issue := func(host string) {
		_, err := pki.Issue(dir, "station", []string{host})
		r.Must(err)
	}
	issue("first.example.org")
	r.Config.Station.TLSCert, r.Config.Station.TLSKey = filepath.Join(dir, "station", "cert.pem"), filepath.Join(dir, "station", "key.pem")
	options := services.Options{Service: "station"}
	reload := reloadable(&options)
	address := strings.TrimPrefix(r.Station(options), "https://")
	serves := func(host string) bool {
		secure, err := pki.Load(dir, "station")
		r.Must(err)
		conn, err := tls.Dial("tcp", address, &tls.Config{RootCAs: secure.RootCAs, ServerName: host})
		return err == nil && conn.Close() == nil
	}

	issue("second.example.org")
	if serves("second.example.org") || !serves("first.example.org") {
		t.Fatal("the first certificate is not being served")
	}
	broken := r.Config
	broken.Station.TLSKey = os.DevNull
	if err := reload(broken); err == nil || !strings.HasPrefix(err.Error(), "station.tls_cert: ") {
		t.Errorf("an empty key gave %v", err)
	}
	r.Must(reload(r.Config))
	r.Await("the second certificate", func() bool { return serves("second.example.org") })
}

func TestAReloadLetsANewAmbulanceIn(t *testing.T) {
	t.Parallel()
	van := func(name string) services.Unit {
		return services.Unit{Name: name, Remote: true, Beds: []services.Bed{{Name: "1"}}}
	}
	r := rig.New(t, rig.SimulatedUnit("ward"), van("Van 1"))
	r.Config.Bus.Listen = strings.TrimPrefix(r.Config.Bus.URL, "nats://")
	r.Config.Bus.URL, r.Config.Bus.Credentials = "tls://"+r.Config.Bus.Listen, filepath.Join(t.TempDir(), "credentials")
	next := r.Config
	next.Units = append(slices.Clone(next.Units), van("Van 2"))
	_, err := services.Provision(next, nil)
	r.Must(err)

	bus, rest := services.Options{Service: "bus"}, services.Options{}
	reloadBus, reloadRest := reloadable(&bus), reloadable(&rest)
	r.Start(bus)
	url := r.Station(rest)
	r.AwaitBed(r.Station(services.Options{Config: ambulanceOf(r, "Van 2")}), "Van 2", "with values aboard", rig.Monitored)
	r.AwaitBed(url, "ward", "with values", rig.Monitored)

	r.Must(reloadBus(next))
	r.Must(reloadRest(next))
	r.AwaitBed(url, "Van 2", "with values at the hospital", rig.Monitored)
	if strings.Contains(r.Logs.String(), "lost the bus") {
		t.Error("the reload cut a service off")
	}
}
