package release

import (
	"errors"
	"fmt"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"testing"
)

// mixes names the members that run the release in each of five installations;
// the others run this checkout. Each of the ten is in its own pair of rows, so
// every two meet both ways round: the first old and the second new, and the reverse.
var mixes = [][]string{
	{"bus", "acquisition", "filtering", "estimation"},
	{"bus", "quality", "alarms", "recorder"},
	{"acquisition", "quality", "interop", "station"},
	{"filtering", "alarms", "interop", "ambulance"},
	{"estimation", "recorder", "station", "ambulance"},
}

var services = []string{"bus", "acquisition", "filtering", "estimation", "quality", "alarms", "recorder", "interop", "station"}

func TestTheMixesPairEveryTwoMembersBothWays(t *testing.T) {
	members := append(slices.Clone(services), "ambulance")
	for _, old := range members {
		for _, upgraded := range members {
			meet := func(mix []string) bool { return slices.Contains(mix, old) && !slices.Contains(mix, upgraded) }
			if old != upgraded && !slices.ContainsFunc(mixes, meet) {
				t.Errorf("an old %s never meets a new %s", old, upgraded)
			}
		}
	}
}

const hospitalConfig = `
bus: {url: "tls://%[1]s", listen: "%[1]s", credentials: credentials, storage_mb: 100}
interop: {interval: 1s, receivers: [{name: engine, hl7: "%[2]s"}]}
units:
  - name: ward
    beds:
      - {name: "1", source: {simulator: {spo2: 93}}}
      - {name: dense, source: {simulator: {rate: 1000}}}
  - {name: ambulance, remote: true, beds: [{name: "1"}]}
`

const ambulanceConfig = `
bus: {hospital: "tls://%s", credentials: credentials, storage_mb: 100}
units: [{name: ambulance, beds: [{name: "1", source: {simulator: {spo2: 93}}}]}]
`

// leafOffset is how far above its clients' port a bus takes ambulances.
const leafOffset = 3200

func TestOldAndNewServicesWorkSideBySide(t *testing.T) {
	eachRelease(t, func(t *testing.T, released, current *version) {
		for _, mix := range mixes {
			t.Run("old "+strings.Join(mix, ","), func(t *testing.T) {
				t.Parallel()
				versionOf := func(member string) *version {
					if slices.Contains(mix, member) {
						return released
					}
					return current
				}
				// With credentials, so that each bus's rights meet the other version's subjects.
				dir, bus, engine := t.TempDir(), freeAddress(leafOffset), listenForHL7(t, true)
				write(t, dir, "hospital.yaml", hospitalConfig, bus, engine.address)
				write(t, dir, "ambulance.yaml", ambulanceConfig, bus)
				released.output(t, dir, "provision", "--config", "hospital.yaml")
				running := map[string]*process{}
				for _, service := range services {
					running[service] = versionOf(service).start(t, dir, "serve", service, "--config", "hospital.yaml", "--data", service)
				}
				running["ambulance"] = versionOf("ambulance").start(t, dir, "run", "--config", "ambulance.yaml", "--data", "ambulance")

				station := running["station"]
				nurse(t, station, "/api/v1/units/ward/beds/1")
				nurse(t, station, "/api/v1/units/ambulance/beds/1")
				engine.await(t, "ORU^R40", "Mixed", "spo2_very_low")
				engine.await(t, "ORU^R01", "Mixed")
				await(t, "raw light in the live stream", func() error {
					_, err := station.live("unit=ward&detail=raw", "state", "readings", "frames")
					return err
				})
				downloadInPieces(t, station, "/api/v1/units/ward/beds/dense")
				await(t, "every service to be heard", func() error { return withoutUnitAlarms(station, "ward") })
				for member, p := range running {
					checkNothingRefused(t, member, p, versionOf("bus") == released)
				}
			})
		}
	})
}

// nurse takes a bed through readings, commands, an alarm, review and export.
func nurse(t *testing.T, station *process, bed string) {
	t.Helper()
	station.shows(t, bed, `{"current": true, "spo2_quality": "good", "pulse_quality": "good", "simulated": true}`)
	station.command(t, bed, "identify", `"patient": {"id": "SIM-1", "family": "Mixed"}`)
	station.command(t, bed, "configure", `"set": {"spo2_low": 99, "spo2_very_low": 98}`)
	station.shows(t, bed, `{"patient": {"family": "Mixed"}, "settings": {"spo2_low": 99}, "alarms": [{"condition": "spo2_very_low", "priority": "high"}]}`)
	station.command(t, bed, "acknowledge", "")
	station.shows(t, bed, `{"alarms": [{"condition": "spo2_very_low", "acknowledged": true}]}`)
	await(t, "the refusal of a stale edit", func() error {
		if answer, err := station.call(http.MethodPost, bed+"/configure", `{"revision": 1, "set": {"spo2_low": 70}}`); !strings.Contains(answer, `"conflict"`) {
			return fmt.Errorf("the answer is %s (%w)", answer, err)
		}
		return nil
	})

	station.shows(t, bed+"/stays", `{"stays": [{"patient": {"id": "SIM-1"}}]}`)
	station.shows(t, bed+"/events", `{"alarms": [{"condition": "spo2_very_low", "acknowledged_by": "local"}], "limits": [{"spo2_low": 99}]}`)
	station.shows(t, bed+"/waveform", `{"strips": [{"rate": 100}], "readings": [{"spo2_quality": "good"}]}`)
	station.shows(t, bed+"/trend", `{"simulated": true}`)
	station.shows(t, bed+"/report", `{"patient": {"family": "Mixed"}}`)
	for format, holds := range map[string]string{"csv": "SIM-1", "edf": "EDF Annotations", "wfdb": ".hea"} {
		await(t, "the export as "+format, func() error {
			if file, err := station.get(bed + "/export?format=" + format); err != nil || !strings.Contains(file, holds) {
				return fmt.Errorf("%.200q lacks %q (%w)", file, holds, err)
			}
			return nil
		})
	}
}

// downloadInPieces fetches an answer that the first release sends in more than
// one message. It must come whole, or it is no JSON.
func downloadInPieces(t *testing.T, station *process, bed string) {
	t.Helper()
	const pieceBytes = 256 << 10
	await(t, "a long answer", func() error {
		answer, err := station.get(bed + "/waveform")
		if err == nil && len(answer) <= pieceBytes {
			return fmt.Errorf("it has only %d bytes", len(answer))
		}
		_, unreadable := shape(answer)
		return errors.Join(err, unreadable)
	})
}

// withoutUnitAlarms watches a unit as a page does. A heartbeat that the alarm
// service does not understand, the station's too, shows as an alarm of the unit.
func withoutUnitAlarms(station *process, unit string) error {
	var view struct{ Alarms []struct{ Condition string } }
	_, err := station.call(http.MethodPost, "/api/v1/watching?unit="+unit, "")
	if err := errors.Join(err, station.decode("/api/v1/units/"+unit, &view)); err != nil {
		return err
	}
	for _, alarm := range view.Alarms {
		// These two tell of the machine that runs the test.
		if alarm.Condition != "latency_exceeded" && alarm.Condition != "storage_low" {
			return fmt.Errorf("the unit has the alarm %s", alarm.Condition)
		}
	}
	return nil
}

var (
	refusedMessages = regexp.MustCompile(`(?m)^plethora_messages_refused_total\S* [1-9].*`)
	deniedSubject   = regexp.MustCompile(`(?i).*(permissions?|publish|subscription) violation.*`)
	// laterRights are subjects that a released bus refuses, and that services do without.
	laterRights = regexp.MustCompile(`(?m)^.*(alarms|recorder).*"plethora\.(status\.\*|queries\.|backlog\.queries\.).*$`)
)

func checkNothingRefused(t *testing.T, member string, p *process, releasedBus bool) {
	t.Helper()
	metrics, err := p.get("/metrics")
	must(t, err)
	log := p.log.String()
	if releasedBus {
		log = laterRights.ReplaceAllString(log, "")
	}
	if found := refusedMessages.FindString(metrics) + deniedSubject.FindString(log); found != "" {
		t.Errorf("%s: %s", member, found)
	}
}
