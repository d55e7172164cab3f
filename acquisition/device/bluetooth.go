package device

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"regexp"
	"strings"
	"time"

	"plethora/acquisition/device/internal/bluez"
	"plethora/acquisition/device/internal/wire"
	"plethora/contracts"
)

const blePrefix = "ble://"

var blePort = regexp.MustCompile(`^` + blePrefix + `[[:xdigit:]]{2}(:[[:xdigit:]]{2}){5}$`)

func (c Config) validateAddress() error {
	if !blePort.MatchString(c.Port) {
		return fmt.Errorf(`port: %q is not a Bluetooth address such as ble://00:1C:05:12:34:56; "plethora devices" lists those in range`, c.Port)
	}
	return nil
}

func (c Config) address() string { return strings.ToUpper(strings.TrimPrefix(c.Port, blePrefix)) }

// bluetoothReader reads one oximeter, over any number of connections.
type bluetoothReader struct {
	profile    *wire.Profile
	address    string
	claimed    bool
	batteryLow bool // when it was last heard
	unusable   bool // the last connection was made, but could not be set up
}

func (r *bluetoothReader) session(ctx context.Context, s *Source) error {
	if !r.claimed {
		// The claim outlasts the connections, so that an oximeter cannot come back into range in another bed.
		lock, err := bluez.Claim(r.address)
		if err != nil {
			return err
		}
		r.claimed = true
		context.AfterFunc(ctx, func() { _ = lock.Close() })
	}
	bus, err := bluez.Dial(ctx)
	if err != nil {
		return err
	}
	defer bus.Close()
	if !r.unusable { // looking for an absent device takes longer than a bed may wait for the cause
		s.explain(r.unreachable())
	}
	link, err := bus.Connect(ctx, r.address)
	if err != nil {
		r.unusable = false
		return r.withCure(err)
	}
	defer link.Close()
	decoder := r.profile.NewDecoder()
	err = r.setUp(ctx, link, &decoder.Device)
	r.unusable = err != nil
	if err == nil {
		err = r.read(ctx, link, decoder, s)
	}
	return r.withCure(err)
}

// withCure spells out what it means that the oximeter cannot be reached, and keeps BlueZ's own words.
func (r *bluetoothReader) withCure(err error) error {
	if !errors.Is(err, bluez.ErrUnreachable) {
		return err
	}
	return errors.New(r.unreachable() + strings.TrimPrefix(err.Error(), bluez.ErrUnreachable.Error()))
}

func (r *bluetoothReader) unreachable() string {
	if r.batteryLow {
		return fmt.Sprintf("the oximeter %s has gone, and its battery was low; charge or change the battery", r.address)
	}
	return fmt.Sprintf("the oximeter %s is out of range, switched off or out of battery; bring it near, put it on, and disconnect any phone from it", r.address)
}

func (r *bluetoothReader) setUp(ctx context.Context, link *bluez.Link, device *contracts.Device) error {
	p := r.profile
	if !speaks(link, p) {
		if other := profileOf(link); other != nil {
			return fmt.Errorf("%s does not speak %s but %s; change the driver", r.address, p.Name, other.Name)
		}
		return fmt.Errorf("%s does not speak %s; check the address; %s", r.address, p.Name, p.Advice)
	}
	describe(ctx, link, device)
	if err := link.Subscribe(ctx, p.Measurement); err != nil {
		return err
	}
	for _, extra := range p.Extras {
		if link.Has(extra) {
			_ = link.Subscribe(ctx, extra) // it may need pairing, and the numbers do without it
		}
	}
	return nil
}

func (r *bluetoothReader) read(ctx context.Context, link *bluez.Link, decoder *wire.Decoder, s *Source) error {
	p := r.profile
	var asked time.Time
	sampled, cause := time.Now(), r.address+" is connected but sends nothing; check that it is measuring"
	for ctx.Err() == nil {
		if p.Request != nil && time.Since(asked) >= p.RequestEvery {
			asked = time.Now()
			if err := link.Write(ctx, p.Control, p.Request); err != nil {
				return err
			}
		}
		characteristic, value, err := link.Next(readTimeout)
		if err != nil {
			return err
		}
		var samples []wire.Sample
		if characteristic != "" {
			samples = decoder.Notify(characteristic, value)
		}
		switch {
		case len(samples) > 0:
			r.noteBattery(samples, link.Battery)
			s.deliver(samples, decoder.Device)
			sampled, cause = time.Now(), r.address+" is connected but has stopped sending; bring it nearer, and check that it is measuring"
			continue
		case characteristic == p.Measurement:
			cause = fmt.Sprintf("what %s sends is not %s (%s); check its model", r.address, p.Name, wire.Excerpt(value))
		}
		if time.Since(sampled) > silenceLimit { // a new connection may start it again
			return errors.New(cause)
		}
		if time.Since(sampled) > time.Second {
			s.explain(cause)
		}
	}
	return ctx.Err()
}

// noteBattery adds the standard Battery Service's word to the protocol's own.
func (r *bluetoothReader) noteBattery(samples []wire.Sample, percent int) {
	for i := range samples {
		if s := &samples[i]; !s.NumbersApart {
			s.Vitals.BatteryLow = s.Vitals.BatteryLow || percent >= 0 && percent <= wire.LowBattery
			r.batteryLow = s.Vitals.BatteryLow
		}
	}
}

func speaks(link *bluez.Link, p *wire.Profile) bool {
	return link.Has(p.Measurement) && (p.Control == "" || link.Has(p.Control))
}

// profileOf returns the first profile that a device speaks, or nil.
func profileOf(link *bluez.Link) *wire.Profile {
	for _, p := range wire.Profiles {
		if speaks(link, p) {
			return p
		}
	}
	return nil
}

// describe adds what the standard Device Information Service says.
func describe(ctx context.Context, link *bluez.Link, d *contracts.Device) {
	read := func(number string) string { return wire.Printable(string(link.Read(ctx, wire.StandardUUID(number)))) }
	d.Manufacturer = cmp.Or(read("2a29"), d.Manufacturer)
	d.Model = cmp.Or(read("2a24"), wire.Printable(link.Name))
	d.Serial, d.Firmware = read("2a25"), read("2a26")
}

// identifyBluetooth connects to a device to see which driver it needs.
func identifyBluetooth(ctx context.Context, c Config) (Config, error) {
	if err := c.validateAddress(); err != nil {
		return c, err
	}
	lock, err := bluez.Claim(c.address())
	if err != nil {
		return c, err
	}
	defer lock.Close()
	bus, err := bluez.Dial(ctx)
	if err != nil {
		return c, err
	}
	defer bus.Close()
	link, err := bus.Connect(ctx, c.address())
	if err != nil {
		return c, (&bluetoothReader{address: c.address()}).withCure(err)
	}
	defer link.Close()
	p := profileOf(link)
	if p == nil {
		return c, fmt.Errorf("%s speaks no known protocol for continuous oximetry; check the address", c.address())
	}
	c.Driver = p.Name
	return c, nil
}

// Nearby is a Bluetooth Low Energy device within range.
type Nearby struct {
	// Config has no driver if the device does not advertise itself as an oximeter.
	Config Config
	Name   string
	// Signal is in dBm, or 0 if it is not known.
	Signal    int
	Connected bool
}

// Scan listens for Bluetooth devices for a while. It connects to none, and
// disturbs no bed that uses one.
func Scan(ctx context.Context, length time.Duration) ([]Nearby, error) {
	bus, err := bluez.Dial(ctx)
	if err != nil {
		return nil, err
	}
	defer bus.Close()
	devices, err := bus.Scan(ctx, length)
	var found []Nearby
	for _, d := range devices {
		n := Nearby{Config: Config{Port: blePrefix + d.Address}, Name: wire.Printable(d.Name), Signal: d.Signal, Connected: d.Connected}
		if p := wire.GuessProfile(d.Name, d.Services); p != nil {
			n.Config.Driver = p.Name
		}
		found = append(found, n)
	}
	return found, err
}
