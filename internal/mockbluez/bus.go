// Package mockbluez is for tests: a private dbus-daemon with a stand-in for
// BlueZ on it. It follows BlueZ's D-Bus interface, and has no radio, pairing or
// real timing.
package mockbluez

import (
	"bufio"
	"os"
	"os/exec"
	"path/filepath"
	"sync"
	"testing"

	"github.com/godbus/dbus/v5"

	"plethora/internal/testenv"
)

const (
	adapterPath = "/org/bluez/hci0"
	busConfig   = `<busconfig><auth>EXTERNAL</auth><listen>unix:path=/replaced</listen>
<policy context="default"><allow own="*"/><allow send_destination="*"/><allow receive_sender="*"/></policy></busconfig>`
)

// Adapter is the state of the one adapter.
type Adapter int

// The states.
const (
	On Adapter = iota
	Off
	Absent
)

type properties = map[string]dbus.Variant

// BlueZ is the stand-in, with its bus.
type BlueZ struct {
	t      *testing.T
	dir    string
	daemon *exec.Cmd

	mu          sync.Mutex
	conn        *dbus.Conn // nil while BlueZ is stopped
	adapter     Adapter
	discoveries int
	devices     []*Device
}

// NoBus points the test's DBUS_SYSTEM_BUS_ADDRESS at a socket that does not exist yet.
func NoBus(t *testing.T) *BlueZ {
	dir, err := os.MkdirTemp("", "bus") // a socket's path must be short
	if err != nil {
		t.Fatal(err)
	}
	b := &BlueZ{t: t, dir: dir}
	t.Setenv("DBUS_SYSTEM_BUS_ADDRESS", b.address())
	t.Cleanup(func() {
		b.StopBus()
		os.RemoveAll(dir)
	})
	return b
}

// New is [NoBus], with the bus and BlueZ then started.
func New(t *testing.T) *BlueZ {
	b := NoBus(t)
	b.StartBus()
	b.Start()
	return b
}

func (b *BlueZ) address() string { return "unix:path=" + filepath.Join(b.dir, "socket") }

func (b *BlueZ) must(err error) {
	if err != nil {
		b.t.Fatal(err)
	}
}

// StartBus starts the dbus-daemon.
func (b *BlueZ) StartBus() {
	config := filepath.Join(b.dir, "bus.conf")
	b.must(os.WriteFile(config, []byte(busConfig), 0o600))
	daemon := exec.Command(testenv.Command(b.t, "dbus-daemon"), "--config-file", config, "--address", b.address(), "--nofork", "--nosyslog", "--print-address")
	out, err := daemon.StdoutPipe()
	b.must(err)
	b.must(daemon.Start())
	b.daemon = daemon
	_, err = bufio.NewReader(out).ReadString('\n') // it is listening
	b.must(err)
}

// StopBus kills the dbus-daemon, and BlueZ with it.
func (b *BlueZ) StopBus() {
	if b.daemon != nil {
		_ = b.daemon.Process.Kill()
		_ = b.daemon.Wait()
		_ = os.Remove(filepath.Join(b.dir, "socket"))
		b.daemon = nil
	}
	b.Stop()
}

// Start puts BlueZ on the bus, knowing no device yet.
func (b *BlueZ) Start() {
	conn, err := dbus.Connect(b.address())
	b.must(err)
	b.mu.Lock()
	defer b.mu.Unlock()
	b.conn = conn
	b.must(conn.ExportMethodTable(map[string]any{"GetManagedObjects": b.objects}, "/", "org.freedesktop.DBus.ObjectManager"))
	b.must(conn.ExportMethodTable(map[string]any{
		"SetDiscoveryFilter": func(properties) *dbus.Error { return nil },
		"StartDiscovery":     func() *dbus.Error { return b.discover(1) },
		"StopDiscovery":      func() *dbus.Error { return b.discover(-1) },
	}, adapterPath, "org.bluez.Adapter1"))
	for _, d := range b.devices {
		d.export()
	}
	_, err = conn.RequestName("org.bluez", dbus.NameFlagDoNotQueue)
	b.must(err)
}

// Stop takes BlueZ off the bus without a word, as a crash does.
func (b *BlueZ) Stop() {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.conn != nil {
		_ = b.conn.Close()
	}
	b.conn, b.discoveries = nil, 0
	for _, d := range b.devices {
		d.known, d.connected, d.subscribed = false, false, nil
	}
}

// SetAdapter switches or unplugs the adapter.
func (b *BlueZ) SetAdapter(state Adapter) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.adapter = state
	for _, d := range b.devices {
		switch state {
		case Off:
			d.drop()
		case Absent:
			d.known, d.connected, d.subscribed = false, false, nil
			b.emit("/", "org.freedesktop.DBus.ObjectManager.InterfacesRemoved", d.path(), []string{"org.bluez.Device1"})
		}
	}
}

func (b *BlueZ) discover(change int) *dbus.Error {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.discoveries = max(b.discoveries+change, 0)
	return nil
}

func (b *BlueZ) emit(path dbus.ObjectPath, name string, body ...any) {
	if b.conn != nil {
		_ = b.conn.Emit(path, name, body...) // the bus may have been stopped
	}
}

func variants(values map[string]any) properties {
	p := properties{}
	for name, value := range values {
		p[name] = dbus.MakeVariant(value)
	}
	return p
}

func (b *BlueZ) objects() (map[dbus.ObjectPath]map[string]properties, *dbus.Error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	all := map[dbus.ObjectPath]map[string]properties{}
	if b.adapter == Absent {
		return all, nil
	}
	all[adapterPath] = map[string]properties{"org.bluez.Adapter1": variants(map[string]any{"Powered": b.adapter == On})}
	for _, d := range b.devices {
		d.known = d.known || b.discoveries > 0 && !d.away
		if d.known {
			d.list(all)
		}
	}
	return all, nil
}
