package device

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"plethora/acquisition/device/internal/wire"
)

// Port is a place where a device may be.
type Port struct {
	// Path is the name that best survives unplugging, and Alias is the kernel's, if that is another.
	Path, Alias string
	// Bus is serial, I2C or SPI.
	Bus string
}

// Ports lists this machine's serial ports, I2C buses and SPI devices.
// None is opened, which could reset a board or disturb a bed that uses it.
func Ports() []Port { return portsIn("/dev", "/sys/class/tty") }

func portsIn(dev, ttys string) []Port {
	find := func(pattern string) []string { paths, _ := filepath.Glob(filepath.Join(dev, pattern)); return paths }
	var ports []Port
	for _, path := range find("serial/by-id/*") {
		alias, _ := filepath.EvalSymlinks(path)
		ports = append(ports, Port{path, alias, "serial"})
	}
	for _, path := range append(find("tty*"), find("rfcomm*")...) {
		name := filepath.Base(path)
		_, virtual := os.Stat(filepath.Join(ttys, name, "device"))
		uart, _ := os.ReadFile(filepath.Join(ttys, name, "type")) // 0 where none is fitted
		if (virtual == nil || strings.HasPrefix(name, "rfcomm")) && string(uart) != "0\n" &&
			!slices.ContainsFunc(ports, func(p Port) bool { return p.Alias == path }) {
			ports = append(ports, Port{Path: path, Bus: "serial"})
		}
	}
	for _, path := range find("i2c-*") {
		ports = append(ports, Port{Path: path, Bus: "I2C"})
	}
	for _, path := range find("spidev*") {
		ports = append(ports, Port{Path: path, Bus: "SPI"})
	}
	return ports
}

// listenFor is long enough for a line of the slowest oximeter.
const listenFor = 2500 * time.Millisecond

// attempts are the settings at which an unknown port is tried. Commands go only
// to a line that is silent at a Contec's or a sketch's speed: to another
// oximeter they might mean something else.
var attempts = []struct {
	Config
	wake bool
}{
	{Config{Driver: "text", Baud: 115200}, false},
	{Config{Driver: "nonin", Baud: 9600}, false},
	{Config{Driver: "contec-legacy", Baud: 19200}, false},
	{Config{Driver: "nellcor", Baud: 19200}, false},
	{Config{Driver: "protocentral", Baud: 57600}, false},
	{Config{Driver: "contec-legacy", Baud: 4800}, false},
	{Config{Driver: "contec", Baud: 115200}, true},
	{Config{Driver: "text", Baud: 115200}, true},
}

// Identify fills in the driver, and the speed if need be, by listening to c's
// port. It takes up to 20 s, or a minute for a Bluetooth device that hardly answers.
func Identify(ctx context.Context, c Config) (Config, error) { return identify(ctx, c, openLink) }

func identify(ctx context.Context, c Config, open linkOpener) (Config, error) {
	switch {
	case strings.HasPrefix(c.Port, blePrefix):
		return identifyBluetooth(ctx, c)
	case i2cPath.MatchString(c.Port):
		c.Driver = "max30102"
		return c, nil
	case spiPath.MatchString(c.Port):
		c.Driver = "afe4490"
		return c, nil
	}
	if err := c.validatePort(); err != nil {
		return c, err
	}
	tcp := strings.HasPrefix(c.Port, tcpPrefix)
	var heard []byte
	for i, try := range attempts {
		if try.wake && len(heard) > 0 && !isText(heard) || !try.wake && i > 0 && (tcp || c.Baud != 0) {
			continue
		}
		try.Port, try.Baud = c.Port, cmp.Or(c.Baud, try.Baud)
		data, bytesPerSecond, err := listen(ctx, try.Config, try.wake, open)
		if err != nil {
			return c, err
		}
		p := wire.Guess(data)
		if p == nil {
			heard = append(heard, data...)
			continue
		}
		if p == wire.Find("contec-legacy") && math.Abs(bytesPerSecond/5-100) < 20 { // BCI has the same frames, but more a second
			p = wire.Find("bci")
		}
		c.Driver = p.Name
		if !tcp && try.Baud != p.Bauds[0] {
			c.Baud = try.Baud
		}
		return c, nil
	}
	if len(heard) == 0 {
		return c, fmt.Errorf("no bytes arrive on %s; check that the device is on, that its cable is in and that its serial output is enabled", c.Port)
	}
	return c, fmt.Errorf("the bytes on %s are of no known protocol (%s); check the device's baud rate and output format", c.Port, wire.Excerpt(heard))
}

func isText(data []byte) bool { return strings.HasPrefix(wire.Excerpt(data), `"`) }

// listen returns what a port sends within a few seconds, and how fast.
func listen(ctx context.Context, c Config, wake bool, open linkOpener) (data []byte, bytesPerSecond float64, err error) {
	line, err := open(ctx, c)
	if err != nil {
		return nil, 0, err
	}
	defer line.Close()
	tap := &tap{link: line, mute: !wake}
	conversation := newConversation(c, tap, time.Now)
	var first time.Time
	backlog := 0
	for end := time.Now().Add(listenFor); time.Now().Before(end) && len(tap.heard) < headBytes; {
		if _, err := conversation.next(); err != nil {
			return nil, 0, connectionEnded(c.Port, err)
		} else if ctx.Err() != nil {
			return nil, 0, ctx.Err()
		}
		if backlog == 0 {
			first, backlog = time.Now(), len(tap.heard)
		}
	}
	return tap.heard, float64(len(tap.heard)-backlog) / time.Since(first).Seconds(), nil
}

// tap keeps what a link reads and, if mute, sends nothing.
type tap struct {
	link
	mute  bool
	heard []byte
}

func (t *tap) Read(p []byte) (int, error) {
	n, err := t.link.Read(p)
	t.heard = append(t.heard, p[:n]...)
	return n, err
}

func (t *tap) Write(p []byte) (int, error) {
	if t.mute {
		return len(p), nil
	}
	return t.link.Write(p)
}
