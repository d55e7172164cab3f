package interop

import (
	"strings"
	"testing"
)

func TestAdmissionsAreOpenOnlyToNamedSenders(t *testing.T) {
	named, certified := []Sender{{Application: "PAS"}}, []Sender{{Application: "PAS", Certificate: "pas.example"}}
	for _, c := range []struct {
		Admissions
		want string
	}{
		{Admissions{Senders: named}, ""},
		{Admissions{Listen: ":2575", CertFile: "c", KeyFile: "k", CAFile: "a", Senders: certified}, ""},
		{Admissions{}, "admissions are taken from named senders only"},
		{Admissions{Listen: "2575", Senders: named}, `listen: "2575"`},
		{Admissions{Listen: ":2575", Senders: named}, "listen: other machines"},
		{Admissions{CertFile: "c", KeyFile: "k", Senders: certified}, "TLS needs"},
		{Admissions{CertFile: "c", KeyFile: "k", CAFile: "a", Senders: named}, "senders.0: give the name"},
		{Admissions{Senders: certified}, "senders.0.certificate: "},
		{Admissions{Senders: []Sender{{}}}, "senders.0: give the sender's application"},
		{Admissions{Senders: named, PatientIDType: "mr"}, "patient_id_type: "},
	} {
		if err := c.Validate(); (err == nil) != (c.want == "") || err != nil && !strings.HasPrefix(err.Error(), c.want) {
			t.Errorf("got %v, want %q", err, c.want)
		}
	}
}

func TestTwoBedsMayNotShareALocation(t *testing.T) {
	c := &Config{Admissions: &Admissions{}, Locations: map[string]map[string]Location{"North": {"1": {Ward: "south"}}}}
	if err := CheckAdmissions(c, map[string][]string{"North": {"1"}, "South": {"2"}}); err != nil {
		t.Error(err)
	}
	if err := CheckAdmissions(c, map[string][]string{"North": {"1"}, "South": {"1"}}); err == nil || !strings.Contains(err.Error(), "both at South 1") {
		t.Errorf("got %v", err)
	}
}
