package power

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestFaults(t *testing.T) {
	const (
		off     = "AC/type=Mains AC/online=0 "
		battery = "B/type=Battery B/status=Discharging "
	)
	for files, want := range map[string]string{
		"":                                      "",
		"AC/type=Mains AC/online=1 " + battery:  "",
		"C/type=USB C/online=2 " + battery:      "",
		"W/type=Wireless W/online=1 " + battery: "",
		off + "B/type=Battery B/status=Not_charging B/capacity=5":                   "",
		off + battery + "B/scope=Device B/capacity=1":                               "",
		off + battery + "B/present=0":                                               "",
		off + battery:                                                               "on_battery",
		off + battery + "B/capacity=20 B/capacity_level=Critical":                   "on_battery",
		off + battery + "B/capacity=19":                                             "on_battery battery_low",
		off + battery + "B/capacity_level=Low":                                      "on_battery battery_low",
		off + battery + "B/capacity=3 B2/type=Battery B2/capacity=90":               "on_battery",
		"U/type=UPS U/online=1 U/status=Discharging U/capacity=9":                   "on_battery battery_low",
		battery + "C/type=USB C/online=1 C/device/typec/0/power_role=[source]_sink": "on_battery",
		"AC/type=Mains AC/online=1 B/type=Battery B/health=Dead":                    "supply_failure",
		"AC/type=Mains AC/online=0 AC/health=Over_voltage " + battery:               "supply_failure on_battery",
	} {
		dir := t.TempDir()
		for file := range strings.FieldsSeq(files) {
			name, value, _ := strings.Cut(file, "=")
			path := filepath.Join(dir, name)
			if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
				t.Fatal(err)
			}
			if err := os.WriteFile(path, []byte(strings.ReplaceAll(value, "_", " ")+"\n"), 0o600); err != nil {
				t.Fatal(err)
			}
		}
		if b := Battery(dir); strings.Contains(want, "on_battery") != (b != nil && b.InUse) || strings.Contains(want, "battery_low") != (b != nil && b.InUse && b.Low) {
			t.Errorf("%s: the battery is %+v", files, b)
		}
		var got []string
		for _, fault := range Faults(dir) {
			got = append(got, string(fault.Condition))
		}
		if strings.Join(got, " ") != want {
			t.Errorf("%s: got %v, want %s", files, got, want)
		}
	}
}

func TestNoSupplyIsUnknownNotMains(t *testing.T) {
	if got := Describe(filepath.Join(t.TempDir(), "absent")); !strings.HasPrefix(got, "unknown") {
		t.Error(got)
	}
}
