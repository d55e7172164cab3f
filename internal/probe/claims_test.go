package probe

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestValidatedMustBeEarned(t *testing.T) {
	const claim, study = "{of: spo2, arms: 2.5, low: 70, high: 100}", "study: {description: Protocol 7, subjects: 12, pairs: 288}"
	for text, why := range map[string]string{
		"claims: [" + claim + "]\n" + study: "",
		"claims: [" + claim + ", {of: spo2, arms: 6, low: 60, high: 80}, {of: pulse_rate, arms: 5, low: 30, high: 250}]\n" + study: "",
		study: "no claim for spo2",
		"claims: [{of: spo2, arms: 2, low: 90, high: 100}]\n" + study:                       "no claim for spo2",
		"claims: [{of: spo2, arms: 9, low: 40, high: 140}]\n" + study:                       "no claim from 40 to 140",
		"claims: [" + claim + ", {of: spo2_motion, arms: 5, low: 70, high: 100}]\n" + study: "above the standard's limit",
		"claims: [" + claim + "]": "does not describe its study",
		"claims: [" + claim + "]\nstudy: {description: Protocol 7, subjects: 3, pairs: 288}": "fewer than 10 subjects",
	} {
		path := filepath.Join(t.TempDir(), "finger.yaml")
		if err := os.WriteFile(path, []byte("name: finger\ncurve: [110, -25]\nvalidated: true\nprovenance: Typed.\n"+text), 0o600); err != nil {
			t.Fatal(err)
		}
		if p, err := Load(path); err != nil || p.Validated != (why == "") || !strings.Contains(p.Provenance, why) {
			t.Errorf("%s\ngives %+v, %v", text, p, err)
		}
	}
}
