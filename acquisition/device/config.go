// Package device reads real probes and oximeters: front ends on I2C and SPI,
// serial protocols on a port or through a TCP device server, oximeters on
// Bluetooth Low Energy, and captured logs.
//
// None of the drivers has met real hardware; docs/devices.md says what each
// was tested on.
package device

import (
	"errors"
	"fmt"
	"net"
	"slices"
	"strconv"
	"strings"

	"plethora/acquisition/device/internal/wire"
	"plethora/contracts"
)

const (
	tcpPrefix = "tcp://"
	// minRate is the lowest sample rate, in Hz, that can show a fast pulse.
	minRate = 10
)

// Config says which device a bed has and how to reach it.
type Config struct {
	// Driver is one of [Drivers].
	Driver string `yaml:"driver"`
	// Port is a serial port, tcp://HOST:PORT, ble://ADDRESS, an I2C bus or an SPI device.
	Port string `yaml:"port"`
	// Baud replaces the protocol's usual speed.
	Baud int `yaml:"baud"`
	// Rate is the sample rate, in Hz, that a board should keep or a MAX30102 is set to.
	Rate float64 `yaml:"rate"`
	// LEDOrder is "swapped" for a probe whose red and infrared are exchanged.
	LEDOrder string `yaml:"led_order"`
	// Columns name the numbers of a sketch that prints no labels.
	Columns []string `yaml:"columns"`
	// ReadyPin is the GPIO line that an AFE4490's ADC_RDY is wired to.
	ReadyPin string `yaml:"ready_pin"`
	// PowerPin is the GPIO line that an AFE4490's PWDN is wired to, if any is.
	PowerPin string `yaml:"power_pin"`
}

// Drivers lists the drivers' names.
func Drivers() []string {
	names := append(wire.Names(), "afe4490", "max30102")
	for _, p := range wire.Profiles {
		names = append(names, p.Name)
	}
	return names
}

// Validate says what is wrong with the configuration, if anything.
func (c Config) Validate() error {
	if !slices.Contains(Drivers(), c.Driver) {
		return fmt.Errorf("driver: %q is not known; choose from %s", c.Driver, strings.Join(Drivers(), ", "))
	}
	for _, key := range []struct {
		name    string
		set     bool
		drivers []string
	}{
		{"baud", c.Baud != 0, wire.Names()},
		{"rate", c.Rate != 0, []string{"text", "protocentral", "max30102"}},
		{"led_order", c.LEDOrder != "", []string{"text", "protocentral", "max30102", "afe4490"}},
		{"columns", len(c.Columns) > 0, []string{"text"}},
		{"ready_pin", c.ReadyPin != "", []string{"afe4490"}},
		{"power_pin", c.PowerPin != "", []string{"afe4490"}},
	} {
		if key.set && !slices.Contains(key.drivers, c.Driver) {
			return fmt.Errorf("%s: the driver %s has no such setting; remove it", key.name, c.Driver)
		}
	}
	switch {
	case c.Baud != 0 && (c.Baud < 300 || c.Baud > 4_000_000):
		return fmt.Errorf("baud: %d is outside 300 to 4000000", c.Baud)
	case c.Rate != 0 && !(c.Rate >= minRate && c.Rate <= contracts.MaxRate):
		return fmt.Errorf("rate: %g Hz is outside %d to %d", c.Rate, minRate, contracts.MaxRate)
	case c.LEDOrder != "" && c.LEDOrder != "normal" && c.LEDOrder != "swapped":
		return fmt.Errorf("led_order: %q is not known; write normal or swapped", c.LEDOrder)
	case len(c.Columns) > 0 && !slices.ContainsFunc(c.Columns, func(name string) bool { return wire.Role(name) == "ir" }):
		return errors.New("columns: none is named ir; list them in the sketch's order, such as [ir, red]")
	}
	switch {
	case wire.Find(c.Driver) != nil:
		return c.validatePort()
	case wire.FindProfile(c.Driver) != nil:
		return c.validateAddress()
	}
	return c.validateChip()
}

func (c Config) validatePort() error {
	address, tcp := strings.CutPrefix(c.Port, tcpPrefix)
	host, port, err := net.SplitHostPort(address)
	number, _ := strconv.Atoi(port)
	hostAndPort := err == nil && host != "" && number >= 1 && number <= 65535
	switch {
	case c.Port == "":
		return errors.New(`port: it is missing; give a path that "plethora devices" lists, or tcp://HOST:PORT`)
	case strings.HasPrefix(c.Port, blePrefix):
		return fmt.Errorf(`driver: %s reads a serial line; "plethora devices %s" finds the Bluetooth driver`, c.Driver, c.Port)
	case tcp && !hostAndPort, !tcp && strings.Contains(c.Port, "://"), !tcp && hostAndPort && !strings.Contains(host, "/"):
		return fmt.Errorf("port: %q is no path; write a device server as tcp://HOST:PORT", c.Port)
	case tcp && c.Baud != 0:
		return errors.New("baud: a device server's speed is set on the server; remove it")
	}
	return nil
}
