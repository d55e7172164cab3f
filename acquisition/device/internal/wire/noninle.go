package wire

import (
	"encoding/binary"
	"time"

	"plethora/contracts"
)

// The characteristics of Nonin's own service. Only the 3150 has the last two.
// Values are big-endian, and begin with their length.
const (
	noninLENumbers = "0aad7ea0-0d60-11e2-8e3c-0002a5d5c51b"
	noninLEPleth   = "ec0a883a-4d24-11e7-b114-b2f933d5fe66"
	noninLEState   = "ec0a9302-4d24-11e7-b114-b2f933d5fe66"
)

// The status is that of the numbers, with a bit above it for the state's error code.
const (
	noninLEWeak       = 0x02
	noninLESearching  = 0x08
	noninLENoFinger   = 0x10 // sent the other way up
	noninLEBatteryLow = 0x20
	noninLEError      = 0x100
)

var noninLEFlags = []flag{
	{noninLEError << 1, contracts.ReasonProbeDisconnected, "no sensor is connected to the oximeter", true},
	{noninLEError << 5, contracts.ReasonProbeFault, "the sensor is faulty; replace it", true},
	{noninLEError << 6, contracts.ReasonProbeFault, "the oximeter reports a malfunction; replace it", true},
	{noninLENoFinger, contracts.ReasonProbeOff, "no finger is properly in the sensor", true},
	{noninLESearching, contracts.ReasonSearching, "the oximeter is searching for a pulse", false},
	{noninLEWeak, contracts.ReasonLowPerfusion, "the oximeter reports a weak pulse", false},
}

type noninLE struct {
	errorCode byte
	watch     pulseWatch
	seconds   uint16
	clock     time.Time // the seconds counter, carried on past its end
	packets   uint16    // the pleth's counter
	hadPleth  bool
}

func newNoninLE() messageReader { return new(noninLE).read }

func (n *noninLE) read(d *Decoder, characteristic string, value []byte) bool {
	switch {
	case len(value) == 0 || int(value[0]) > len(value):
		return false
	case characteristic == noninLENumbers && len(value) >= 10:
		n.readNumbers(d, value)
	case characteristic == noninLEPleth && len(value) >= 3+2*noninPacket:
		n.readPleth(d, value)
	case characteristic == noninLEState && len(value) >= 3:
		n.errorCode = value[2]
	default:
		return false
	}
	return true
}

func (n *noninLE) readNumbers(d *Decoder, value []byte) {
	word := func(at int) uint16 { return binary.BigEndian.Uint16(value[at:]) }
	if n.clock.IsZero() {
		n.clock = time.Unix(int64(word(5)), 0)
	} else {
		n.clock = n.clock.Add(time.Duration(int16(word(5)-n.seconds)) * time.Second)
	}
	n.seconds = word(5)
	status := uint32(value[1]^noninLENoFinger) | noninLEError<<n.errorCode
	v := vitals(float64(value[7]), float64(word(8)), float64(word(3))/100, status, noninLEFlags)
	n.watch.review(&v, status&(noninLESearching|noninLEWeak) != 0)
	v.BatteryLow = status&noninLEBatteryLow != 0
	d.emit(Sample{Kind: Numbers, Rate: 1, Clock: n.clock, Vitals: v})
}

func (n *noninLE) readPleth(d *Decoder, value []byte) {
	counter := binary.BigEndian.Uint16(value[1+2*noninPacket:])
	step, lost := int(counter-n.packets), 0
	if n.hadPleth && step == 0 {
		return
	}
	if n.hadPleth && step <= 1+maxLost { // a longer gap is measured by our clock
		lost = (step - 1) * noninPacket
	}
	n.packets, n.hadPleth = counter, true
	for i := range noninPacket {
		pleth := float32(binary.BigEndian.Uint16(value[1+2*i:]))
		d.emit(Sample{Kind: NumbersAndPleth, NumbersApart: true, Rate: noninRate, Pleth: pleth, Lost: lost})
		lost = 0
	}
}
