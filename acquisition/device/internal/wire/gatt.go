package wire

import (
	"slices"
	"strings"
	"time"

	"plethora/contracts"
)

// LowBattery is the charge, in percent, at or below which a battery is low.
const LowBattery = 15

// Profile is one way of talking over Bluetooth Low Energy. Its UUIDs are in small letters.
type Profile struct {
	Name string
	// Measurement is the characteristic whose notifications hold the numbers.
	// Extras are subscribed to as well, where the device allows it.
	Measurement string
	Extras      []string
	// Request, if any, is written to the characteristic Control every
	// RequestEvery. Nothing else is ever written: other commands erase or reset.
	Control      string
	Request      []byte
	RequestEvery time.Duration
	// Timeout is the longest that a working device goes without a sample.
	Timeout time.Duration
	// Advice says what to check when the device lacks the characteristics.
	Advice string

	maker   string
	service string
	names   []string // how advertised names begin, in small letters
	// A profile sends a stream of bytes, or notifications that each are whole.
	stream   func(columns []string) scanner
	messages func() messageReader
}

// messageReader handles one notification, and says whether it was understood.
type messageReader func(d *Decoder, characteristic string, value []byte) bool

// StandardUUID returns the UUID of one of the Bluetooth SIG's four-digit numbers.
func StandardUUID(number string) string { return "0000" + number + "-0000-1000-8000-00805f9b34fb" }

// Profiles lists them all. A maker's own comes before the standard one, which says less.
var Profiles = []*Profile{
	{
		Name: "ble-nonin", maker: "Nonin", messages: newNoninLE, Timeout: 3 * time.Second,
		service: "46a970e0-0d5f-11e2-8b5e-0002a5d5c51b", names: []string{"nonin3230_", "nonin3150_"},
		Measurement: noninLENumbers, Extras: []string{noninLEState, noninLEPleth},
		Advice: "a Nonin with classic Bluetooth is a serial port, and needs the driver nonin",
	}, {
		Name: "ble-viatom", maker: "Viatom", stream: newViatom, Timeout: 5 * time.Second,
		service: "14839ac4-7d7e-415c-9a42-167340cf2339", names: []string{"o2ring", "checkme o2"},
		Measurement: "0734594a-a8e7-4b1a-a6b1-cd5243059a57",
		Control:     "8b00ace7-eb0b-49b0-bbe9-9aee0a26e1a3", Request: viatomAskLive, RequestEvery: 2 * time.Second,
		Advice: "the O2Ring-S has another protocol, which is not supported",
	}, {
		Name: "ble-berrymed", maker: "BerryMed", stream: newBCI, Timeout: 2 * time.Second,
		service: "49535343-fe7d-4ae5-8fa9-9fafd205e455", names: []string{"berrymed"},
		Measurement: "49535343-1e4d-4bd9-ba61-23c647249616",
		Advice:      "a BerryMed with classic Bluetooth is a serial port, and needs the driver bci",
	}, {
		Name: "ble-plx", messages: newPLX, Timeout: 5 * time.Second,
		service: StandardUUID("1822"), Measurement: StandardUUID("2a5f"),
		Advice: "an oximeter that offers only spot checks cannot monitor",
	},
}

// FindProfile returns the profile of that name, or nil.
func FindProfile(name string) *Profile {
	if i := slices.IndexFunc(Profiles, func(p *Profile) bool { return p.Name == name }); i >= 0 {
		return Profiles[i]
	}
	return nil
}

// GuessProfile returns the profile that a device's advertisement suggests, or nil.
func GuessProfile(name string, services []string) *Profile {
	named := func(start string) bool { return strings.HasPrefix(strings.ToLower(name), start) }
	for _, p := range Profiles {
		if slices.Contains(services, p.service) || slices.ContainsFunc(p.names, named) {
			return p
		}
	}
	return nil
}

// NewDecoder starts a decoder, to be fed through [Decoder.Notify].
func (p *Profile) NewDecoder() *Decoder {
	d := &Decoder{Device: contracts.Device{Driver: p.Name, Manufacturer: p.maker, AveragingOnDevice: true}}
	if p.stream != nil {
		d.scanner = p.stream(nil)
	} else {
		d.readMessage = p.messages()
	}
	return d
}

// Notify returns the samples that a notification completes. They are valid until the next call.
func (d *Decoder) Notify(characteristic string, value []byte) []Sample {
	if d.readMessage == nil {
		return d.Decode(value)
	}
	d.samples = d.samples[:0]
	if d.readMessage(d, characteristic, value) {
		d.Understood += len(value)
	} else {
		d.Skipped += len(value)
	}
	return d.samples
}
