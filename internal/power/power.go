// Package power reads the state of mains and batteries from Linux's
// power-supply files.
package power

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"plethora/contracts"
)

// Dir is where Linux keeps the files.
const Dir = "/sys/class/power_supply"

// lowPercent is the charge below which a battery is low.
const lowPercent = 20

// failing lists the values of a supply's health that mean it cannot be relied on.
var failing = []string{"Dead", "Overheat", "Over voltage", "Under voltage", "Over current", "Cold", "Unspecified failure"}

// supply is the folder of one supply. Any of its files may be absent or unreadable.
type supply string

func (s supply) get(name string) string {
	data, _ := os.ReadFile(filepath.Join(string(s), name))
	return strings.TrimSpace(string(data))
}

// isPowerSource says whether this is a USB-C port that powers something else.
func (s supply) isPowerSource() bool {
	ports, _ := filepath.Glob(filepath.Join(string(s), "device", "typec", "*"))
	has := func(role string) bool {
		return slices.ContainsFunc(ports, func(port string) bool { return strings.Contains(supply(port).get("power_role"), role) })
	}
	return has("[source]") && !has("[sink]")
}

type state struct {
	mains, discharging bool
	charge             int  // of the fullest battery, or -1
	chargeLeft         bool // some battery is not known to be low
	failures           []string
}

func read(dir string) state {
	st := state{charge: -1}
	entries, _ := os.ReadDir(dir) // a machine without the folder has nothing to tell
	for _, entry := range entries {
		s := supply(filepath.Join(dir, entry.Name()))
		kind := s.get("type")
		if kind == "" || s.get("scope") == "Device" || kind == "Battery" && s.get("present") == "0" {
			continue
		}
		online := s.get("online") == "1" || s.get("online") == "2"
		if health := s.get("health"); slices.Contains(failing, health) && (kind == "Battery" || online || health == "Over voltage") {
			st.failures = append(st.failures, fmt.Sprintf("the supply %s reports %q", entry.Name(), health))
		}
		discharging := s.get("status") == "Discharging"
		if kind != "Battery" && (kind != "UPS" || !discharging) {
			st.mains = st.mains || online && !s.isPowerSource()
			continue
		}
		st.discharging = st.discharging || discharging
		if charge, err := strconv.Atoi(s.get("capacity")); err == nil && charge >= 0 {
			st.charge, st.chargeLeft = max(st.charge, charge), st.chargeLeft || charge >= lowPercent
		} else if level := s.get("capacity_level"); level != "Low" && level != "Critical" {
			st.chargeLeft = true
		}
	}
	return st
}

func (st state) onBattery() bool { return !st.mains && st.discharging }

func (st state) String() string {
	text := "unknown: Linux reports neither mains nor a battery in use"
	if st.mains {
		text = "on mains"
	} else if st.discharging {
		text = "on battery"
	}
	if st.charge >= 0 {
		text += fmt.Sprintf(", %d %% charged", st.charge)
	}
	return text
}

// Faults returns the technical conditions of the supplies in dir.
func Faults(dir string) []contracts.Fault {
	st := read(dir)
	var faults []contracts.Fault
	if len(st.failures) > 0 {
		faults = append(faults, contracts.Fault{Condition: contracts.SupplyFailure, Why: strings.Join(st.failures, "; ")})
	}
	if st.onBattery() {
		faults = append(faults, contracts.Fault{Condition: contracts.OnBattery, Why: "mains power is off; running " + st.String()})
		if !st.chargeLeft {
			faults = append(faults, contracts.Fault{Condition: contracts.BatteryLow, Why: "running " + st.String() + "; connect mains power now"})
		}
	}
	return faults
}

// Describe says in words what powers the machine.
func Describe(dir string) string {
	st := read(dir)
	return strings.Join(append([]string{st.String()}, st.failures...), "; ")
}

// Battery returns the state of the machine's battery, or nil if it has none.
func Battery(dir string) *contracts.Battery {
	st := read(dir)
	if st.charge < 0 && !st.discharging {
		return nil
	}
	battery := &contracts.Battery{InUse: st.onBattery(), Low: !st.chargeLeft}
	if st.charge >= 0 {
		battery.Percent = new(min(st.charge, 100))
	}
	return battery
}
