package device

import (
	"context"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

func TestConfigErrorsNameTheirKey(t *testing.T) {
	for want, c := range map[string]Config{
		"driver: \"Nonin\" is not known":    {Driver: "Nonin", Port: "/dev/ttyUSB0"},
		"port: it is missing":               {Driver: "nonin"},
		"port: \"moxa:4001\" is no path":    {Driver: "nonin", Port: "moxa:4001"},
		"port: \"tcp://moxa\" is no path":   {Driver: "nonin", Port: "tcp://moxa"},
		"port: \"/dev/ttyS0\" is not an I":  {Driver: "max30102", Port: "/dev/ttyS0"},
		"baud: a device server":             {Driver: "nonin", Port: "tcp://moxa:4001", Baud: 9600},
		"baud: 96 is outside":               {Driver: "nonin", Port: "/dev/ttyS0", Baud: 96},
		"rate: the driver masimo":           {Driver: "masimo", Port: "/dev/ttyS0", Rate: 100},
		"rate: a MAX30102 cannot give 800":  {Driver: "max30102", Port: "/dev/i2c-1", Rate: 800},
		"led_order: \"ir\" is not known":    {Driver: "text", Port: "/dev/ttyS0", LEDOrder: "ir"},
		"columns: none is named ir":         {Driver: "text", Port: "/dev/ttyS0", Columns: []string{"a", "b"}},
		"port: \"ble://O2Ring\" is not a B": {Driver: "ble-viatom", Port: "ble://O2Ring"},
		"driver: nonin reads a serial line": {Driver: "nonin", Port: "ble://00:1C:05:12:34:56"},
		"baud: the driver ble-plx":          {Driver: "ble-plx", Port: "ble://00:1C:05:12:34:56", Baud: 9600},
		"ready_pin: it is missing":          {Driver: "afe4490", Port: "/dev/spidev0.0"},
	} {
		if _, err := Open(c); err == nil || !strings.HasPrefix(err.Error(), want) {
			t.Errorf("want %s, got %v", want, err)
		}
	}
	if err := (Config{Driver: "bci", Port: "/dev/serial/by-path/pci-0000:00:14.0-usb-0:1:1"}).Validate(); err != nil {
		t.Error(err)
	}
}

func TestPortsAreListedByTheirStableNames(t *testing.T) {
	dev := t.TempDir()
	in := func(name string) string { return filepath.Join(dev, name) }
	for _, name := range []string{"serial/by-id", "ttyUSB0", "sys/ttyUSB0/device", "ttyS0", "sys/ttyS0/device", "ttyS1", "sys/ttyS1/device", "tty1", "i2c-1", "spidev0.0"} {
		if err := os.MkdirAll(in(name), 0o700); err != nil {
			t.Fatal(err)
		}
	}
	if err := os.Symlink("../../ttyUSB0", in("serial/by-id/usb-cable")); err != nil {
		t.Fatal(err)
	}
	if err := os.WriteFile(in("sys/ttyS1/type"), []byte("0\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	want := []Port{{in("serial/by-id/usb-cable"), in("ttyUSB0"), "serial"}, {in("ttyS0"), "", "serial"}, {in("i2c-1"), "", "I2C"}, {in("spidev0.0"), "", "SPI"}}
	if got := portsIn(dev, in("sys")); !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

// scriptedLink is a device that sends only at one speed, on synctest's clock.
type scriptedLink struct {
	io.Closer
	device  oximeter
	patient *patient
	garbled bool
	start   time.Time
	sample  int
	answer  []byte
	written *int
}

func (l *scriptedLink) Write(p []byte) (int, error) {
	*l.written += len(p)
	if l.device.hear != nil && !l.garbled {
		l.answer = l.device.hear(p, time.Since(l.start))
	}
	return len(p), nil
}

func (l *scriptedLink) Read(p []byte) (int, error) {
	time.Sleep(readTimeout)
	data := l.answer
	for l.answer = nil; seconds((float64(l.sample)+0.9)/l.device.rate) <= time.Since(l.start); l.sample++ {
		data = append(data, l.device.sample(l.patient.at(seconds(float64(l.sample)/l.device.rate)))...)
	}
	if l.garbled {
		data = noise(uint64(l.sample), len(data))
	}
	return copy(p, data), nil
}

func TestIdentify(t *testing.T) {
	for name, c := range map[string]struct{ speed, baud int }{
		"contec": {115200, 0}, "contec-legacy": {4800, 4800}, "bci": {115200, 0}, "nonin 2": {9600, 0}, "masimo": {9600, 0},
		"nellcor": {19200, 19200}, "shield": {57600, 0}, "healthypi": {115200, 115200}, "sparkfun": {115200, 0}, "brackets": {300, 0},
	} {
		synctest.Test(t, func(t *testing.T) {
			device, written := oximeters()[name], 0
			got, err := identify(t.Context(), Config{Port: "/dev/ttyUSB0"}, func(_ context.Context, try Config) (link, error) {
				return &scriptedLink{
					Closer: io.NopCloser(nil), device: device, patient: newPatient(t, device.rate),
					garbled: try.Baud != c.speed, start: time.Now(), written: &written,
				}, nil
			})
			if c.speed == 300 {
				if err == nil || !strings.Contains(err.Error(), "no known protocol") {
					t.Errorf("at a speed that is not tried: got %+v, %v", got, err)
				}
			} else if err != nil || got.Driver != device.driver || got.Baud != c.baud {
				t.Errorf("%s: got %+v, %v", name, got, err)
			}
			if written > 0 && device.hear == nil {
				t.Errorf("%s was sent another device's commands", name)
			}
		})
	}
}
