package wire

import (
	"strconv"

	"plethora/contracts"
)

const (
	noninRate   = 75
	noninPacket = 25 // frames, each with one slot of the numbers

	noninFirst        = 0x01
	noninColour       = 0x06
	noninRed          = 0x04
	noninOutOfTrack   = 0x10
	noninArtefact     = 0x20
	noninDisconnected = 0x40

	noninNoPulse = 511
)

// noninSelectFormat2 is for the Bluetooth models, which may be in another format.
var noninSelectFormat2 = []byte{0x02, 0x70, 0x04, 0x02, 0x02, 0x00, 0x78, 0x03}

var noninFlags = []flag{
	{noninDisconnected, contracts.ReasonProbeDisconnected, "the oximeter's sensor is unplugged or broken", true},
	{0x08, contracts.ReasonProbeOff, "the oximeter reports no finger, or an unusable signal", true},
	{noninOutOfTrack, contracts.ReasonPoorSignal, "the oximeter finds no run of good pulses", false},
	{noninArtefact, contracts.ReasonMotion, "the oximeter reports an artefact", false},
	{noninRed, contracts.ReasonLowPerfusion, "the oximeter rates the pulse as poor", false},
}

type nonin struct {
	slots       []byte // of the packet under way; nil until one begins
	spo2, pulse int
	batteryLow  bool
	age         int // frames since the last whole packet
	colour      byte
	// recent holds the last second's statuses, so that a brief flag is not
	// missed by a reader that looks once a second.
	recent [noninRate]byte
	frames int
	watch  pulseWatch
}

func newNonin([]string) scanner {
	return &packets{layouts: []layout{noninFormat2, noninFormat7}, run: 8, take: new(nonin).take}
}

func noninFormat2(data []byte) int {
	if data[0] != 0x01 {
		return junk
	}
	return noninFrame(data, 1)
}

func noninFormat7(data []byte) int { return noninFrame(data, 0) }

func noninFrame(data []byte, statusAt int) int {
	switch {
	case len(data) < 5:
		return undecided
	case data[statusAt] < 0x80 || data[0]+data[1]+data[2]+data[3] != data[4]:
		return junk
	}
	return 5
}

func (n *nonin) take(d *Decoder, f []byte, broken bool) {
	format2 := f[0] == 0x01
	status, pleth := f[0], float32(int(f[1])<<8|int(f[2]))
	if format2 {
		status, pleth = f[1], float32(f[2])
	}
	n.collect(d, status, f[3], broken)

	if colour := status & noninColour; colour != 0 { // it is dark between beats
		n.colour = colour
	}
	n.recent[n.frames%noninRate] = status &^ noninColour
	n.frames++
	var flags uint32
	for _, s := range n.recent {
		flags |= uint32(s)
	}
	if n.colour == noninRed && n.spo2 <= 100 {
		flags |= noninRed
	}
	if !format2 && n.spo2 >= 1 && n.spo2 <= 100 {
		flags &^= noninDisconnected // format 7 may use the bit otherwise
	}
	v := vitals(float64(n.spo2), float64(n.pulse), 0, flags, noninFlags)
	n.watch.review(&v, n.pulse == noninNoPulse && flags&(noninOutOfTrack|noninArtefact) == noninOutOfTrack)
	v.BatteryLow = n.batteryLow
	d.emit(Sample{Kind: NumbersAndPleth, Rate: noninRate, Pleth: pleth, Vitals: v})
}

// collect takes the numbers from whole packets only: a slot is known by nothing
// but its place. The "display" slots are avoided, as they outlive the finger.
func (n *nonin) collect(d *Decoder, status, slot byte, broken bool) {
	n.age++
	if n.age > noninRate {
		n.spo2, n.pulse = 0, 0
	}
	switch {
	case status&noninFirst != 0:
		if len(n.slots) == noninPacket && !broken {
			n.pulse = int(n.slots[0]&0x03)<<7 | int(n.slots[1]&0x7F)
			n.spo2, n.batteryLow, n.age = int(n.slots[2]&0x7F), n.slots[7]&1 != 0, 0
			d.Device.Firmware = strconv.Itoa(int(n.slots[3]))
		}
		n.slots = append(n.slots[:0], slot)
	case broken || len(n.slots) == noninPacket:
		n.slots = nil
	case n.slots != nil:
		n.slots = append(n.slots, slot)
	}
}
