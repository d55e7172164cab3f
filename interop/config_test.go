package interop

import (
	"strings"
	"testing"
	"time"
)

// Validation opens no connection.
func TestConfigErrorsPointAtTheirKey(t *testing.T) {
	const hl7, fhir = "engine.example:2575", "https://ehr.example/fhir"
	for want, c := range map[string]interface{ Validate() error }{
		"interval: ":         &Config{Interval: 1500 * time.Millisecond},
		"eui64: ":            &Config{EUI64: "12"},
		"link_alarm_after: ": &Config{LinkAlarmAfter: time.Hour},
		"backlog: ":          &Config{Backlog: -1},
		"receivers: ":        &Config{Receivers: []Receiver{{Name: "a"}, {Name: "a"}}},
		"name: ":             &Receiver{Name: "../a", HL7: hl7},
		"the receiver a":     &Receiver{Name: "a", HL7: hl7, FHIR: fhir},
		`hl7: "engine`:       &Receiver{Name: "a", HL7: "engine.example"},
		"hl7: the cert":      &Receiver{Name: "a", HL7: hl7, CAFile: "ca.pem"},
		"hl7: MLLP":          &Receiver{Name: "a", HL7: hl7, TokenEnv: "T"},
		"cert_file: ":        &Receiver{Name: "a", HL7: hl7, TLS: true, KeyFile: "key.pem"},
		`send: "waves"`:      &Receiver{Name: "a", HL7: hl7, Send: []string{"waves"}},
		"send: FHIR":         &Receiver{Name: "a", FHIR: fhir, Send: []string{"alarms"}},
		"fhir: give":         &Receiver{Name: "a", FHIR: "ehr.example"},
		"fhir: the base":     &Receiver{Name: "a", FHIR: "https://me:hunter2@ehr.example"},
		"fhir: a token":      &Receiver{Name: "a", FHIR: "http://localhost.example", TokenEnv: "T"},
		"patient_authority":  &Receiver{Name: "a", FHIR: fhir, PatientAuthority: "MRN"},
		"patient_id_type: ":  &Receiver{Name: "a", HL7: hl7, PatientIDType: "M|R"},
		"visit_authority: ":  &Receiver{Name: "a", FHIR: fhir, VisitAuthority: "1.2.3"},
		"heartbeat: ":        &Receiver{Name: "a", HL7: hl7, Heartbeat: time.Millisecond},
		"repeat_alarms: ":    &Receiver{Name: "a", HL7: hl7, RepeatAlarms: -time.Second},
		"the receiver a is":  &Receiver{Name: "a", FHIR: fhir, Heartbeat: time.Minute},
		"oauth: ":            &Receiver{Name: "a", FHIR: fhir, TokenEnv: "T", OAuth: &OAuth{}},
		"oauth needs the":    &Receiver{Name: "a", FHIR: fhir, OAuth: &OAuth{}},
		"oauth needs either": &OAuth{ClientID: "c"},
		"key_id: ":           &OAuth{ClientID: "c", KeyFile: "key.pem"},
		"token_url: ":        &OAuth{ClientID: "c", SecretFile: "s", TokenURL: "http://auth.example/token"},
		"":                   &Receiver{Name: "a", FHIR: "http://[::1]:8080/fhir", TokenEnv: "T"},
	} {
		err := c.Validate()
		if (err == nil) != (want == "") || err != nil && (!strings.HasPrefix(err.Error(), want) || strings.Contains(err.Error(), "hunter2")) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestTokenFiles(t *testing.T) {
	for content, want := range map[string]string{
		"hunter2": "", "\ufeff hunter2\r\n\r\n": "", "\xfe\xff\x00h\x00u\x00n\x00t\x00e\x00r\x002": "",
		"\n": "is empty", "Bearer hunter2": "without the word", "hunter2\nX: y": "several lines", strings.Repeat("hunter2", 9000): "more than",
	} {
		r := Receiver{TokenFile: write(t, t.TempDir(), "token", []byte(content))}
		token, err := r.token()
		if want == "" && token != "hunter2" || want != "" && (err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "hunter2")) {
			t.Errorf("%.20q gave %.20q, %v", content, token, err)
		}
	}
	t.Setenv("EHR_TOKEN", "")
	b := newBench(t, Config{Receivers: []Receiver{{Name: "ehr", FHIR: "http://127.0.0.1:1", TokenEnv: "EHR_TOKEN"}}})
	if log := b.log.String(); !strings.Contains(log, "$EHR_TOKEN is empty") {
		t.Errorf("starting without the token logs %q", log)
	}
}
