// Package bluez reaches Bluetooth Low Energy devices through BlueZ, on the
// system's D-Bus. DBUS_SYSTEM_BUS_ADDRESS names another bus. Every call has a
// time limit, and every error names its cure.
package bluez

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/godbus/dbus/v5"
)

const (
	service             = "org.bluez"
	adapterInterface    = "org.bluez.Adapter1"
	deviceInterface     = "org.bluez.Device1"
	batteryInterface    = "org.bluez.Battery1"
	gattInterface       = "org.bluez.GattCharacteristic1"
	busInterface        = "org.freedesktop.DBus"
	propertiesInterface = "org.freedesktop.DBus.Properties"
	managerInterface    = "org.freedesktop.DBus.ObjectManager"

	callTimeout = 3 * time.Second
	pollEvery   = 250 * time.Millisecond
)

// ErrNotRunning says that BlueZ is not on the bus, or has left it.
var ErrNotRunning = errors.New(`BlueZ is not running; install bluez, plug in an adapter, and run "systemctl start bluetooth"`)

// Bus is a connection to one run of BlueZ.
type Bus struct {
	conn  *dbus.Conn
	close context.CancelFunc
	owner string // BlueZ's unique name, which no later run and no other program has
}

// Dial connects to BlueZ. The context covers only the connecting.
func Dial(ctx context.Context) (*Bus, error) {
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	life, end := context.WithCancel(context.Background())
	keep := context.AfterFunc(ctx, end)
	defer keep()
	// The library's usual handler may pass signals on out of order.
	conn, err := dbus.ConnectSystemBus(dbus.WithContext(life), dbus.WithSignalHandler(dbus.NewSequentialSignalHandler()))
	if err != nil {
		end()
		return nil, fmt.Errorf("the system's D-Bus, and so Bluetooth, cannot be reached; start dbus, or give a container /run/dbus (%w)", err)
	}
	b := &Bus{conn: conn, close: end}
	if err := conn.BusObject().CallWithContext(ctx, busInterface+".GetNameOwner", 0, service).Store(&b.owner); err != nil {
		b.Close()
		return nil, ErrNotRunning
	}
	return b, nil
}

// Close ends the connection, and with it any discovery and notifications.
func (b *Bus) Close() {
	_ = b.conn.Close()
	b.close()
}

func (b *Bus) call(ctx context.Context, limit time.Duration, path dbus.ObjectPath, method string, args ...any) *dbus.Call {
	ctx, cancel := context.WithTimeout(ctx, limit)
	defer cancel()
	return b.conn.Object(b.owner, path).CallWithContext(ctx, method, 0, args...)
}

// failedAs reports whether err is a D-Bus error of one of the names.
func failedAs(err error, names ...string) bool {
	cause, ok := errors.AsType[dbus.Error](err)
	return ok && slices.Contains(names, cause.Name)
}

type properties = map[string]dbus.Variant

// objects holds the properties of all that BlueZ knows, by path and interface.
type objects map[dbus.ObjectPath]map[string]properties

// property returns a value, or the zero value if it is absent or of another type.
func property[T any](p properties, name string) T {
	value, _ := p[name].Value().(T)
	return value
}

// objects fails unless there is an adapter to use.
func (b *Bus) objects(ctx context.Context) (objects, error) {
	var all objects
	switch err := b.call(ctx, callTimeout, "/", managerInterface+".GetManagedObjects").Store(&all); {
	case failedAs(err, busInterface+".Error.AccessDenied"):
		return nil, errors.New("this user may not use Bluetooth; add it to the group bluetooth")
	case failedAs(err, busInterface+".Error.ServiceUnknown", busInterface+".Error.NameHasNoOwner"):
		return nil, ErrNotRunning
	case err != nil:
		return nil, fmt.Errorf(`BlueZ does not answer; run "systemctl restart bluetooth" (%w)`, err)
	case len(all.poweredAdapters()) > 0:
		return all, nil
	}
	for _, object := range all {
		if object[adapterInterface] != nil {
			return nil, errors.New(`the Bluetooth adapter is switched off; run "rfkill unblock bluetooth" and "bluetoothctl power on"`)
		}
	}
	return nil, errors.New("there is no Bluetooth adapter; plug one in")
}

// await looks at BlueZ's objects until done reports true, or until the limit.
func (b *Bus) await(ctx context.Context, limit time.Duration, done func(objects) bool) (objects, error) {
	for deadline := time.Now().Add(limit); ; {
		all, err := b.objects(ctx)
		if err != nil {
			return nil, err
		}
		if done(all) || time.Now().After(deadline) {
			return all, nil
		}
		select {
		case <-ctx.Done():
			return nil, ctx.Err()
		case <-time.After(pollEvery):
		}
	}
}

func (all objects) poweredAdapters() (paths []dbus.ObjectPath) {
	for path, object := range all {
		if property[bool](object[adapterInterface], "Powered") {
			paths = append(paths, path)
		}
	}
	return paths
}

// Device is a device as one adapter knows it.
type Device struct {
	// Address is in capitals. Name is whatever the device has sent.
	Address, Name string
	// Services holds UUIDs in small letters.
	Services []string
	// Signal is in dBm, or 0 if the device has not been heard lately.
	Signal    int
	Connected bool

	path, adapter dbus.ObjectPath
}

// devices lists those of the powered adapters: the connected first, then the loudest.
func (all objects) devices() (devices []Device) {
	adapters := all.poweredAdapters()
	for path, object := range all {
		p := object[deviceInterface]
		d := Device{
			Address: strings.ToUpper(property[string](p, "Address")), Name: property[string](p, "Name"),
			Signal: int(property[int16](p, "RSSI")), Connected: property[bool](p, "Connected"),
			path: path, adapter: property[dbus.ObjectPath](p, "Adapter"),
		}
		for _, uuid := range property[[]string](p, "UUIDs") {
			d.Services = append(d.Services, strings.ToLower(uuid))
		}
		if slices.Contains(adapters, d.adapter) {
			devices = append(devices, d)
		}
	}
	rank := func(d Device) int {
		if d.Connected {
			return 1000
		}
		return cmp.Or(d.Signal, -1000)
	}
	slices.SortFunc(devices, func(a, b Device) int { return cmp.Or(rank(b)-rank(a), cmp.Compare(a.path, b.path)) })
	return devices
}

// discover listens on every adapter until done reports true, or until the limit.
// Other programs' discoveries and links are not disturbed.
func (b *Bus) discover(ctx context.Context, limit time.Duration, done func(objects) bool) (objects, error) {
	all, err := b.objects(ctx)
	if err != nil || done(all) {
		return all, err
	}
	started := false
	for _, adapter := range all.poweredAdapters() {
		// Without the filter, discovery is only slower.
		b.call(ctx, callTimeout, adapter, adapterInterface+".SetDiscoveryFilter", properties{"Transport": dbus.MakeVariant("le")})
		err = b.call(ctx, callTimeout, adapter, adapterInterface+".StartDiscovery").Err
		if err == nil || failedAs(err, service+".Error.InProgress") {
			started = true
			defer b.call(ctx, callTimeout, adapter, adapterInterface+".StopDiscovery")
		}
	}
	if !started {
		return nil, fmt.Errorf("the Bluetooth adapter cannot scan; replug it, or fit one for Bluetooth 4.0 or later (%w)", err)
	}
	return b.await(ctx, limit, done)
}

// Scan listens for a while, and returns each device that is heard or connected.
func (b *Bus) Scan(ctx context.Context, length time.Duration) ([]Device, error) {
	all, err := b.discover(ctx, length, func(objects) bool { return false })
	seen := map[string]bool{}
	return slices.DeleteFunc(all.devices(), func(d Device) bool {
		twice := seen[d.Address]
		seen[d.Address] = true
		return twice || d.Signal == 0 && !d.Connected
	}), err
}
