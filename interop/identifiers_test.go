package interop

import (
	"net/http"
	"strings"
	"testing"
	"time"

	"plethora/contracts"
)

func TestIdentifiersAsHospitalsNeedThem(t *testing.T) {
	b := newBench(t, Config{
		Facility: "HOSP^1.2.3^ISO", Application: "OXI^1.2.3.1^ISO",
		Locations: map[string]map[string]Location{"ward": {"1": {Ward: "4W", Room: "12", Bed: "B"}}},
		Receivers: []Receiver{{
			Name: "ehr", HL7: "127.0.0.1:1", Application: "EHR&1.2.3.2&ISO", Facility: "A&E", ASCII: true,
			PatientAuthority: "MRN^1.2.3.4^ISO", PatientIDType: "MR", VisitAuthority: "&1.2.3.5&ISO",
		}},
	})
	b.now = at(9).Time
	patient := contracts.Patient{ID: "P1", Family: "Müller", Given: "Zoe\u0308 李", Visit: "V|7"}
	a := lowAlarm("a", contracts.High)
	b.event(contracts.Event{Type: contracts.AlarmStarted, At: noon, Bed: "1", Stay: "s1", Patient: patient, Alarm: &a})
	a.ID = "b"
	b.event(contracts.Event{Type: contracts.AlarmStarted, At: noon, Bed: "2", Stay: "s2", Patient: patient, Alarm: &a, Simulated: true})
	b.event(contracts.Event{Type: contracts.AlarmStarted, At: noon, Alarm: &contracts.Alarm{ID: "c", Condition: contracts.OnBattery}})
	all := b.drain(alarmQueue)
	actual, simulated, unit := all[0], all[1], all[2]
	for _, c := range [][3]string{
		{"MSH-3", actual.field("MSH|", 2), "OXI^1.2.3.1^ISO"},
		{"MSH-4", actual.field("MSH|", 3), "HOSP^1.2.3^ISO"},
		{"MSH-5", actual.field("MSH|", 4), "EHR^1.2.3.2^ISO"},
		{"MSH-6", actual.field("MSH|", 5), `A\T\E`},
		{"MSH-7", actual.field("MSH|", 6), "20300301120009+0000"},
		{"OBR-7", actual.field("OBR|", 7), "20300301120009+0000"},
		{"the event's time", actual.field("196670^", 14), "20300301120000+0000"},
		{"MSH-18", actual.field("MSH|", 17), "ASCII"},
		{"PID-3", actual.field("PID|", 3), "P1^^^MRN&1.2.3.4&ISO^MR"},
		{"PID-5", actual.field("PID|", 5), `Muller^Zoe \XE69D8E\^^^^^L`},
		{"PV1-3", actual.field("PV1|", 3), "4W^12^B^HOSP&1.2.3&ISO"},
		{"PV1-19", actual.field("PV1|", 19), `V\F\7^^^&1.2.3.5&ISO^VN`},
		{"simulated PID-3", simulated.field("PID|", 3), "P1^^^Plethora-simulated^MR"},
		{"simulated PV1-19", simulated.field("PV1|", 19), `V\F\7^^^Plethora-simulated^VN`},
		{"unlisted PV1-3", simulated.field("PV1|", 3), "ward^^2^HOSP&1.2.3&ISO"},
		{"a unit's PID-3", unit.field("PID|", 3)[20:], "^^^Plethora^U"},
	} {
		if c[1] != c[2] {
			t.Errorf("%s is %q, want %q", c[0], c[1], c[2])
		}
	}
}

func TestFHIRCarriesTheNumbersTypeAndTheVisit(t *testing.T) {
	b := newBench(t, Config{Receivers: []Receiver{{Name: "ehr", FHIR: "http://127.0.0.1:1", PatientIDType: "MR", VisitAuthority: "urn:oid:1.2.3.5"}}})
	b.stayEvent(contracts.Admitted, -5, "1", "s1", contracts.Patient{ID: "P1", Visit: "V7"})
	b.play("1", "s1", 0, 1)
	bundle := string(b.drain(readingQueue)[0])
	for _, want := range []string{`"code":"MR"`, `"encounter":{"identifier":{"system":"urn:oid:1.2.3.5"`, `"value":"V7"`} {
		if !strings.Contains(bundle, want) {
			t.Errorf("%s is not in %s", want, bundle)
		}
	}
}

func FuzzDesignator(f *testing.F) {
	for _, text := range []string{"A&E", "H^1.2^ISO", "a|b&c\r&1.2&ISO", "^^ISO"} {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		got := designator(text, "&")
		if n := strings.Count(got, "&"); n != 0 && n != 2 || strings.ContainsAny(got, "|^~\r\n\x0b\x1c") {
			t.Errorf("%q became %q", text, got)
		}
	})
}

func TestRetryAfterMayBeADate(t *testing.T) {
	date := func(second int) string { return at(second).Time().UTC().Format(http.TimeFormat) }
	for _, c := range []struct {
		retry, date string
		want        time.Duration
	}{
		{"7", "", 7 * time.Second}, {date(9), "", 9 * time.Second}, {date(-3591), date(-3600), 9 * time.Second},
		{date(-5), "", 0}, {date(9999), "", maxRetryAfter}, {"soon", "", 0},
	} {
		if got := retryAfter(http.Header{"Retry-After": {c.retry}, "Date": {c.date}}, noon.Time()); got != c.want {
			t.Errorf("%q at %q: %v, want %v", c.retry, c.date, got, c.want)
		}
	}
}
