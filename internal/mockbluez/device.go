package mockbluez

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/godbus/dbus/v5"
)

// Device is a Bluetooth Low Energy device. Its exported fields are set before it is added.
type Device struct {
	Address, Name string
	// Services are the UUIDs that it advertises.
	Services []string
	// Values holds each characteristic's value, by UUID, as BlueZ has it from earlier.
	Values map[string][]byte
	// Locked lists the characteristics that need pairing.
	Locked []string
	// Written, if set, is told of each write.
	Written func(uuid string, value []byte)
	// Linger is how long the link stays up after Disconnect. BlueZ takes 2 s.
	Linger time.Duration

	bluez                  *BlueZ
	away, known, connected bool
	subscribed             []string
	battery                byte // in percent, or 0 without the Battery Service
}

// Add brings a device into range. BlueZ knows of it after a discovery.
func (b *BlueZ) Add(d *Device) *Device {
	b.mu.Lock()
	defer b.mu.Unlock()
	d.bluez, b.devices = b, append(b.devices, d)
	if b.conn != nil {
		d.export()
	}
	return d
}

func (d *Device) path() dbus.ObjectPath {
	return dbus.ObjectPath(adapterPath + "/dev_" + strings.ReplaceAll(d.Address, ":", "_"))
}

func (d *Device) pathOf(uuid string) dbus.ObjectPath {
	return d.path() + dbus.ObjectPath(fmt.Sprintf("/service0001/char%04x", slices.Index(slices.Sorted(maps.Keys(d.Values)), uuid)))
}

func (d *Device) list(all map[dbus.ObjectPath]map[string]properties) {
	own := variants(map[string]any{
		"Address": d.Address, "Name": d.Name, "Adapter": dbus.ObjectPath(adapterPath), "UUIDs": d.Services,
		"Connected": d.connected, "ServicesResolved": d.connected,
	})
	if d.bluez.discoveries > 0 && !d.away && !d.connected {
		own["RSSI"] = dbus.MakeVariant(int16(-60))
	}
	all[d.path()] = map[string]properties{"org.bluez.Device1": own}
	if !d.connected {
		return
	}
	if d.battery > 0 {
		all[d.path()]["org.bluez.Battery1"] = variants(map[string]any{"Percentage": d.battery})
	}
	for uuid, value := range d.Values {
		all[d.pathOf(uuid)] = map[string]properties{"org.bluez.GattCharacteristic1": variants(map[string]any{"UUID": uuid, "Value": value})}
	}
}

func (d *Device) export() {
	b := d.bluez
	b.must(b.conn.ExportMethodTable(map[string]any{"Connect": d.connect, "Disconnect": d.disconnect}, d.path(), "org.bluez.Device1"))
	for uuid, value := range d.Values {
		b.must(b.conn.ExportMethodTable(map[string]any{
			"StartNotify": func() *dbus.Error { return d.subscribe(uuid) },
			"ReadValue":   func(properties) ([]byte, *dbus.Error) { return value, nil },
			"WriteValue": func(value []byte, _ properties) *dbus.Error {
				if d.Written == nil {
					b.t.Errorf("% X was written to %s", value, uuid)
				} else {
					d.Written(uuid, value)
				}
				return nil
			},
		}, d.pathOf(uuid), "org.bluez.GattCharacteristic1"))
	}
}

func (d *Device) connect() *dbus.Error {
	d.bluez.mu.Lock()
	defer d.bluez.mu.Unlock()
	if d.away || d.bluez.adapter != On {
		return dbus.NewError("org.bluez.Error.Failed", []any{"le-connection-abort-by-local"})
	}
	d.connected = true
	return nil
}

func (d *Device) disconnect() *dbus.Error {
	if d.Connected() {
		time.Sleep(d.Linger)
	}
	d.bluez.mu.Lock()
	defer d.bluez.mu.Unlock()
	d.drop()
	return nil
}

func (d *Device) drop() {
	if d.connected {
		d.changed(d.path(), "org.bluez.Device1", "Connected", false)
	}
	d.connected, d.subscribed = false, nil
}

func (d *Device) subscribe(uuid string) *dbus.Error {
	d.bluez.mu.Lock()
	defer d.bluez.mu.Unlock()
	switch {
	case !d.connected:
		return dbus.NewError("org.bluez.Error.Failed", []any{"Not connected"})
	case slices.Contains(d.Locked, uuid):
		return dbus.NewError("org.bluez.Error.NotPermitted", []any{"Not paired"})
	}
	d.subscribed = append(d.subscribed, uuid)
	return nil
}

func (d *Device) changed(path dbus.ObjectPath, of, name string, value any) {
	d.bluez.emit(path, "org.freedesktop.DBus.Properties.PropertiesChanged", of, variants(map[string]any{name: value}), []string{})
}

// Notify sends a value, if its characteristic is subscribed to.
func (d *Device) Notify(uuid string, value []byte) {
	d.bluez.mu.Lock()
	defer d.bluez.mu.Unlock()
	if slices.Contains(d.subscribed, uuid) {
		d.changed(d.pathOf(uuid), "org.bluez.GattCharacteristic1", "Value", value)
	}
}

// SetAway takes the device out of range, or brings it back.
func (d *Device) SetAway(away bool) {
	d.bluez.mu.Lock()
	defer d.bluez.mu.Unlock()
	d.away = away
	if away {
		d.drop()
	}
}

// SetBattery gives the charge through the standard Battery Service.
func (d *Device) SetBattery(percent byte) {
	d.bluez.mu.Lock()
	defer d.bluez.mu.Unlock()
	d.battery = percent
	d.changed(d.path(), "org.bluez.Battery1", "Percentage", percent)
}

// Connected reports whether the link is up.
func (d *Device) Connected() bool {
	d.bluez.mu.Lock()
	defer d.bluez.mu.Unlock()
	return d.connected
}
