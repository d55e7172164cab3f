package release

import (
	"encoding/csv"
	"errors"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"
)

const wardConfig = `
interop: {interval: 1s, receivers: [{name: engine, hl7: "%s"}]}
units:
  - name: ward
    beds:
      - {name: recorded, source: {simulator: {spo2: 93}}}
      - {name: unrecorded, source: {simulator: {spo2: 93}}}
      - {name: present, source: {simulator: {spo2: 93}}}
`

const (
	beds     = "/api/v1/units/ward/beds/"
	password = "made up for a test"
)

// pastStay is a stay that has ended, so that its record no longer changes.
type pastStay struct {
	bed, id, family string
	// lastSeen is shortly before the discharge.
	lastSeen time.Time
}

// legacy is a data folder that a release wrote, and what a test knows of it.
type legacy struct {
	dir           string
	token, cookie string
	// The record holds the first stay, and only the bus's store holds the second.
	recorded, unrecorded pastStay
	// present is the bed whose stay goes on, as the API last gave it.
	present map[string]any
}

func TestAReleasedDataFolderOpensWhole(t *testing.T) {
	eachRelease(t, func(t *testing.T, released, current *version) {
		l := writeLegacy(t, released)
		t.Run("export and backup", func(t *testing.T) { l.checkCommands(t, released, current) })

		// The release, on its own copy, shows what the folder holds.
		before, deliveredBefore := l.reopen(t, released)
		after, deliveredAfter := l.reopen(t, current)
		t.Run("alarm state", func(t *testing.T) { l.checkAlarmState(t, after) })
		t.Run("users", func(t *testing.T) { l.checkUsers(t, after) })
		t.Run("record", func(t *testing.T) { l.recorded.checkRecord(t, before, after) })
		t.Run("bus store", func(t *testing.T) { l.unrecorded.checkRecord(t, before, after) })
		t.Run("outbox", func(t *testing.T) {
			l.unrecorded.checkOutbox(t, before, deliveredBefore, deliveredAfter)
			// With the bus's store, a lost outbox would be filled again from there.
			_, deliveredWithoutBus := l.reopen(t, current, "bus")
			l.recorded.checkOutbox(t, before, deliveredBefore, deliveredWithoutBus)
		})
		t.Run("API fields", func(t *testing.T) { checkAPI(t, before, after, l.recorded) })
		t.Run("metrics", func(t *testing.T) { checkMetrics(t, released, current, before, after) })
		t.Run("recording goes on", func(t *testing.T) {
			after.command(t, beds+"present", "configure", `"set": {"pulse_low": 44}`)
			after.shows(t, beds+"present/events", `{"limits": [{"pulse_high": 133, "pulse_low": 50}, {"pulse_high": 133, "pulse_low": 44}]}`)
		})
	})
}

func (l *legacy) run(t *testing.T, v *version, dir string, engine *receiver) *process {
	write(t, dir, "ward.yaml", wardConfig, engine.address)
	p := v.start(t, dir, "run", "--config", "ward.yaml", "--data", "data")
	p.header.Set("Authorization", "Bearer "+l.token)
	return p
}

// reopen runs a version on a copy of the folder, less any parts that are named,
// with a receiver that takes messages.
func (l *legacy) reopen(t *testing.T, v *version, without ...string) (*process, *receiver) {
	dir, engine := t.TempDir(), listenForHL7(t, true)
	must(t, runIn(dir, "cp", "-a", filepath.Join(l.dir, "data"), "data"))
	for _, part := range without {
		must(t, os.RemoveAll(filepath.Join(dir, "data", part)))
	}
	return l.run(t, v, dir, engine), engine
}

// writeLegacy has a release monitor a ward while its HL7 receiver is failing:
// first with its record, and then without.
func writeLegacy(t *testing.T, released *version) *legacy {
	l, failing := &legacy{dir: t.TempDir()}, listenForHL7(t, false)
	for _, user := range []string{"admin --role administrator", "wall --role viewer --unit ward"} {
		if got := released.try(t, l.dir, password+"\n", strings.Fields("users --data data add "+user)...); got.status != 0 {
			t.Fatal(got.err)
		}
	}
	l.token = strings.TrimSpace(released.output(t, l.dir, "users", "--data", "data", "token", "admin", "--label", "test"))

	p := l.run(t, released, l.dir, failing)
	l.recorded = monitorStay(t, p, "recorded", "Recorded")
	l.cookie = logIn(t, p, "wall")
	p.shows(t, l.recorded.path("events"), `{"events": [{"type": "discharged"}]}`)
	p.stop(t)

	// A release that cannot open its record goes on, and leaves the data on the bus.
	record := filepath.Join(l.dir, "data", "record.db")
	must(t, os.Rename(record, record+".aside"))
	write(t, l.dir, "data/record.db", "%s", strings.Repeat("not a record ", 100))
	p = l.run(t, released, l.dir, failing)
	l.unrecorded = monitorStay(t, p, "unrecorded", "Unrecorded")
	present := beds + "present"
	p.command(t, present, "discharge", "")
	p.command(t, present, "admit", `"patient": {"id": "SIM-3", "family": "Présent", "born": "2000-02-29"}`)
	raiseAlarm(t, p, present)
	p.command(t, present, "configure", `"set": {"spo2_low": 85, "spo2_very_low": 78, "pulse_high": 133, "averaging": "4s"}`)
	p.shows(t, present, `{"alarms": [{"condition": "spo2_very_low", "latched": true}]}`)
	p.command(t, present, "probe_moved", "") // a command is answered once the state is saved
	must(t, p.decode(present, &l.present))
	p.stop(t)
	must(t, os.Rename(record+".aside", record))
	return l
}

func raiseAlarm(t *testing.T, p *process, bed string) {
	t.Helper()
	p.command(t, bed, "configure", `"set": {"spo2_low": 99, "spo2_very_low": 98}`)
	p.shows(t, bed, `{"spo2_quality": "good", "alarms": [{"condition": "spo2_very_low"}]}`)
}

// monitorStay takes a patient from admission to discharge, with a corrected
// name, changed limits and an acknowledged alarm.
func monitorStay(t *testing.T, p *process, name, family string) pastStay {
	t.Helper()
	bed := beds + name
	p.command(t, bed, "discharge", "")
	id := p.command(t, bed, "admit", `"patient": {"id": "SIM-`+name+`", "family": "Misspelt"}`)
	p.command(t, bed, "identify", `"patient": {"id": "SIM-`+name+`", "family": "`+family+`", "given": "Simulated"}`)
	raiseAlarm(t, p, bed)
	p.command(t, bed, "acknowledge", "")
	stay := pastStay{name, id, family, time.Now()}
	p.command(t, bed, "discharge", "")
	return stay
}

func (s pastStay) path(topic string) string { return beds + s.bed + "/" + topic + "?stay=" + s.id }

func logIn(t *testing.T, p *process, name string) (cookie string) {
	t.Helper()
	response, err := p.open(http.MethodPost, "/api/v1/session", fmt.Sprintf(`{"name": %q, "password": %q}`, name, password), http.Header{})
	must(t, err)
	defer response.Body.Close()
	cookie, _, _ = strings.Cut(response.Header.Get("Set-Cookie"), ";")
	if cookie == "" {
		t.Fatalf("%s cannot log in: %s", name, response.Status)
	}
	return cookie
}

// checkCommands reads the folder with the commands that must not upgrade it.
func (l *legacy) checkCommands(t *testing.T, released, current *version) {
	export := []string{"export", "--bed", "recorded", "--stay", l.recorded.id, "--data"}
	asCSV := []string{"--format", "csv", "--out", "-"}
	after := current.output(t, l.dir, slices.Concat(export, []string{"data"}, asCSV)...)
	for _, file := range []string{"stay.edf", "stay.hea"} {
		current.output(t, l.dir, slices.Concat(export, []string{"data", "--out", file})...)
	}
	current.output(t, l.dir, "backup", "--data", "data", "--out", "backup")
	for _, data := range []string{"data", "backup"} {
		before := released.output(t, l.dir, slices.Concat(export, []string{data}, asCSV)...)
		if err := errors.Join(keepsColumns(before, after), lacking(storedRows(t, before), storedRows(t, after))); err != nil {
			t.Errorf("the export of %s: %v", data, err)
		}
	}
	if list := current.output(t, l.dir, "export", "--data", "data", "--list"); strings.Contains(list, l.unrecorded.id) {
		t.Errorf("the stay that only the bus should hold is in the record:\n%s", list)
	}
}

// storedRows returns what the rows of an export that have an SpO2 took from the record.
func storedRows(t *testing.T, export string) set {
	rows, err := csv.NewReader(strings.NewReader(export)).ReadAll()
	must(t, err)
	stored := set{}
	for _, row := range rows[1:] {
		var cells []string
		for _, column := range []string{"spo2", "pulse_rate", "spo2_quality", "pulse_quality", "stay", "patient_id"} {
			cells = append(cells, row[slices.Index(rows[0], column)])
		}
		if cells[0] != "" {
			stored[strings.Join(cells, ",")] = true
		}
	}
	return stored
}

func (l *legacy) checkAlarmState(t *testing.T, p *process) {
	want := map[string]any{}
	for _, key := range []string{"stay", "patient", "admitted", "settings", "standby"} {
		want[key] = l.present[key]
	}
	want["alarms"] = slices.DeleteFunc(l.present["alarms"].([]any), func(alarm any) bool { return alarm.(map[string]any)["latched"] != true })
	await(t, "the saved alarm state", func() error {
		var got any
		if err := p.decode(beds+"present", &got); err != nil {
			return err
		}
		return contains("bed", want, got, "text", "why")
	})
}

func (l *legacy) checkUsers(t *testing.T, p *process) {
	p.shows(t, "/api/v1/users", `[{"name": "admin", "role": "administrator", "tokens": ["test"]}, {"name": "wall", "role": "viewer", "units": ["ward"]}]`)
	logIn(t, p, "admin")
	display := &process{address: p.address, header: http.Header{"Cookie": {l.cookie}}}
	if _, err := display.get("/api/v1/beds"); err != nil {
		t.Errorf("a display's session has ended: %v", err)
	}
}

func (s pastStay) checkRecord(t *testing.T, before, after *process) {
	waveform := s.path("waveform") + "&last=2m&to=" + s.lastSeen.UTC().Format(time.RFC3339Nano)
	before.shows(t, beds+s.bed+"/stays", `{"stays": [{"stay": %q, "patient": {"family": %q}}]}`, s.id, s.family)
	before.shows(t, s.path("events"), `{"alarms": [{"condition": "spo2_very_low", "acknowledged_by": "admin"}],
		"events": [{"type": "admitted"}, {"type": "identified"}, {"type": "settings_changed"}, {"type": "discharged"}]}`)
	before.shows(t, waveform, `{"strips": [{"rate": 100}], "readings": [{"spo2_quality": "good"}]}`)
	after.shows(t, beds+s.bed+"/stays", `{"stays": [{"stay": %q, "patient": {"family": %q}}]}`, s.id, s.family)
	for _, path := range []string{s.path("events"), waveform} {
		await(t, "the record of the stay at "+s.bed, func() error {
			var want, got map[string]any
			if err := errors.Join(before.decode(path, &want), after.decode(path, &got)); err != nil {
				return err
			}
			delete(want, "from") // an answer's bounds are computed
			delete(want, "to")
			// What befalls the unit is no part of the stay.
			if alarms, ok := want["alarms"].([]any); ok {
				want["alarms"] = slices.DeleteFunc(alarms, func(alarm any) bool { return alarm.(map[string]any)["bed"] == nil })
			}
			return contains(path, want, got)
		})
	}
}

var outboxEmpty = regexp.MustCompile(`(?m)^plethora_interop_waiting\S* 0$`)

// checkOutbox compares the messages by type, patient and time, and not by their
// ids or codes, which may be corrected.
func (s pastStay) checkOutbox(t *testing.T, release *process, before, after *receiver) {
	before.await(t, "ORU^R40", s.family, "spo2_very_low")
	before.await(t, "ORU^R01", s.family)
	await(t, "the release to empty its outbox", func() error {
		if metrics, err := release.get("/metrics"); !outboxEmpty.MatchString(metrics) {
			return errors.Join(err, errors.New("messages are waiting"))
		}
		return nil
	})
	delivered := func(r *receiver) set {
		messages := set{}
		for _, message := range r.with(s.family) {
			key := fmt.Sprint(field(message, "MSH", 8), " of ", s.family, " at ", field(message, "OBR", 7))
			for messages[key] {
				key += ", another"
			}
			messages[key] = true
		}
		return messages
	}
	await(t, "the undelivered messages", func() error { return lacking(delivered(before), delivered(after)) })
}
