package bluez

import (
	"context"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"net"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/godbus/dbus/v5"
)

const (
	findTimeout    = 10 * time.Second
	connectTimeout = 20 * time.Second
	// disconnectWait is short, as BlueZ carries on without our waiting.
	disconnectWait = 500 * time.Millisecond
)

// ErrUnreachable says that a device is not heard, does not answer, or has dropped the link.
var ErrUnreachable = errors.New("the device cannot be reached")

// Link is a connection to one device. One goroutine uses it.
type Link struct {
	Device
	bus             *Bus
	characteristics map[string]dbus.ObjectPath // by UUID
	signals         chan *dbus.Signal
	// Battery is the charge in percent by the standard Battery Service, or -1.
	Battery int
}

// Claim keeps the device of an address to one reader, until the result is closed
// or the process ends. BlueZ would share it: one patient would show in two beds,
// and the first reader to finish would disconnect the other. The lock is a name
// among Linux's abstract sockets, which needs no folder that every user may write to.
func Claim(address string) (io.Closer, error) {
	bus := crc32.ChecksumIEEE([]byte(os.Getenv("DBUS_SYSTEM_BUS_ADDRESS")))
	lock, err := net.ListenPacket("unixgram", fmt.Sprintf("@plethora/%08x/%s", bus, address))
	if err != nil {
		return nil, fmt.Errorf("%s is in use; stop the other Plethora, or give each bed its own oximeter (%w)", address, err)
	}
	return lock, nil
}

// Connect finds the device of an address, in capitals, and connects to it. The
// caller holds its [Claim].
func (b *Bus) Connect(ctx context.Context, address string) (*Link, error) {
	l := &Link{bus: b, characteristics: map[string]dbus.ObjectPath{}, Battery: -1}
	if err := l.connect(ctx, address); err != nil {
		l.Close()
		return nil, err
	}
	return l, nil
}

func (l *Link) connect(ctx context.Context, address string) error {
	find := func(all objects) bool {
		devices := all.devices()
		i := slices.IndexFunc(devices, func(d Device) bool { return d.Address == address })
		if i >= 0 {
			l.Device = devices[i]
		}
		return i >= 0
	}
	if _, err := l.bus.discover(ctx, findTimeout, find); err != nil {
		return err
	}
	if l.path == "" {
		return ErrUnreachable
	}
	if l.Connected {
		// BlueZ keeps a link for 2 s after its reader has closed it, and does not
		// say so. It answers this call once the link is down.
		l.bus.call(ctx, connectTimeout, l.path, deviceInterface+".Disconnect")
	}
	err := l.bus.call(ctx, connectTimeout, l.path, deviceInterface+".Connect").Err
	if err != nil && !failedAs(err, service+".Error.AlreadyConnected") {
		return fmt.Errorf("%w (%w)", ErrUnreachable, err)
	}
	resolved := func(all objects) bool { return property[bool](all[l.path][deviceInterface], "ServicesResolved") }
	all, err := l.bus.await(ctx, connectTimeout, func(all objects) bool {
		return resolved(all) || !property[bool](all[l.path][deviceInterface], "Connected")
	})
	if err != nil {
		return err
	}
	if !resolved(all) {
		return ErrUnreachable
	}
	for path, object := range all {
		if p := object[gattInterface]; p != nil && strings.HasPrefix(string(path), string(l.path)+"/") {
			l.characteristics[strings.ToLower(property[string](p, "UUID"))] = path
		}
	}
	l.Name = property[string](all[l.path][deviceInterface], "Name")
	l.noteBattery(all[l.path][batteryInterface])
	return nil
}

func (l *Link) noteBattery(p properties) {
	if percent, ok := p["Percentage"].Value().(byte); ok {
		l.Battery = int(percent)
	}
}

// Has reports whether the device has the characteristic of a UUID, in small letters.
func (l *Link) Has(uuid string) bool { return l.characteristics[uuid] != "" }

// Read returns a characteristic's value, or nil if it is absent or refused.
func (l *Link) Read(ctx context.Context, uuid string) (value []byte) {
	if l.Has(uuid) {
		_ = l.bus.call(ctx, callTimeout, l.characteristics[uuid], gattInterface+".ReadValue", properties{}).Store(&value)
	}
	return value
}

// Write sends a value to a characteristic.
func (l *Link) Write(ctx context.Context, uuid string, value []byte) error {
	return l.refusal(l.bus.call(ctx, callTimeout, l.characteristics[uuid], gattInterface+".WriteValue", value, properties{}).Err)
}

// Subscribe asks for a characteristic's notifications. The value that BlueZ
// holds from earlier is never passed on.
func (l *Link) Subscribe(ctx context.Context, uuid string) error {
	if l.signals == nil {
		if err := l.listen(ctx); err != nil {
			return fmt.Errorf("the system's D-Bus refuses to pass notifications on; restart it (%w)", err)
		}
	}
	return l.refusal(l.bus.call(ctx, callTimeout, l.characteristics[uuid], gattInterface+".StartNotify").Err)
}

func (l *Link) refusal(err error) error {
	switch {
	case err == nil:
		return nil
	case failedAs(err, service+".Error.NotPermitted", service+".Error.NotAuthorized"):
		return fmt.Errorf(`the device asks to be paired; run "bluetoothctl pair %s" (%w)`, l.Address, err)
	}
	return fmt.Errorf("%w (%w)", ErrUnreachable, err)
}

func (l *Link) listen(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	conn := l.bus.conn
	l.signals = make(chan *dbus.Signal)
	conn.Signal(l.signals)
	return errors.Join(
		conn.AddMatchSignalContext(ctx, dbus.WithMatchSender(l.bus.owner), dbus.WithMatchMember("PropertiesChanged"), dbus.WithMatchPathNamespace(l.path)),
		conn.AddMatchSignalContext(ctx, dbus.WithMatchSender(l.bus.owner), dbus.WithMatchMember("InterfacesRemoved")),
		conn.AddMatchSignalContext(ctx, dbus.WithMatchSender(busInterface), dbus.WithMatchMember("NameOwnerChanged"), dbus.WithMatchArg(0, service)),
	)
}

// Next returns the next notification and its characteristic's UUID, which is
// empty if none has come within the wait.
func (l *Link) Next(wait time.Duration) (uuid string, value []byte, err error) {
	limit := time.After(wait)
	for uuid == "" && err == nil {
		select {
		case <-limit:
			return "", nil, nil
		case signal, open := <-l.signals:
			if !open {
				return "", nil, errors.New("the system's D-Bus has stopped, and Bluetooth with it; start dbus")
			}
			uuid, value, err = l.take(signal)
		}
	}
	return uuid, value, err
}

func (l *Link) take(signal *dbus.Signal) (uuid string, value []byte, err error) {
	switch {
	case signal.Sender == busInterface && signal.Name == busInterface+".NameOwnerChanged":
		return "", nil, ErrNotRunning
	case signal.Sender != l.bus.owner || len(signal.Body) < 2: // any program can address a signal to us
	case signal.Name == managerInterface+".InterfacesRemoved":
		removed, _ := signal.Body[1].([]string)
		if signal.Body[0] == l.path && slices.Contains(removed, deviceInterface) {
			return "", nil, ErrUnreachable
		}
	case signal.Name == propertiesInterface+".PropertiesChanged":
		changed, _ := signal.Body[1].(properties)
		return l.takeChange(signal.Path, changed)
	}
	return "", nil, nil
}

func (l *Link) takeChange(path dbus.ObjectPath, changed properties) (uuid string, value []byte, err error) {
	if path == l.path {
		l.noteBattery(changed)
		if changed["Connected"].Value() == false {
			return "", nil, ErrUnreachable
		}
	}
	value, notified := changed["Value"].Value().([]byte)
	for uuid, at := range l.characteristics {
		if notified && at == path {
			return uuid, value, nil
		}
	}
	return "", nil, nil
}

// Close disconnects the device, or gives up trying to connect.
func (l *Link) Close() {
	if l.path != "" {
		l.bus.call(context.Background(), disconnectWait, l.path, deviceInterface+".Disconnect")
	}
}
