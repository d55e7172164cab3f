package wire

import (
	"encoding/binary"
	"math"

	"plethora/contracts"
)

// The standard Pulse Oximeter Service's continuous measurement. The status is
// the device and sensor status, with the measurement status 16 bits above it.
var plxFlags = []flag{
	{1 << 15, contracts.ReasonProbeDisconnected, "the oximeter's sensor is disconnected", true},
	{1 << 1, contracts.ReasonProbeFault, "the oximeter reports a malfunction; replace it", true},
	{1 << 14, contracts.ReasonProbeFault, "the sensor is faulty; replace it", true},
	{1 << 12, contracts.ReasonProbeFault, "the sensor is not recognised; replace it", true},
	{1 << 11, contracts.ReasonProbeOff, "the sensor is off the patient", true},
	{1 << 7, contracts.ReasonNoPulse, "the oximeter finds no pulsation", true},
	{1 << 13, contracts.ReasonPoorSignal, "the sensor is displaced; put it on again", false},
	{1 << 10, contracts.ReasonPoorSignal, "the oximeter reports interference", false},
	{1 << 6, contracts.ReasonMotion, "the oximeter reports an erratic signal", false},
	{1 << 5, contracts.ReasonLowPerfusion, "the oximeter reports low perfusion", false},
	{1<<2 | 1<<3 | 1<<4 | 1<<8, contracts.ReasonPoorSignal, "the oximeter reports a poor signal or a doubtful pulse", false},
	{1 << 0, contracts.ReasonPoorSignal, "the oximeter's numbers are not being renewed", false},
	{1 << (16 + 15), contracts.ReasonPoorSignal, "the oximeter marks its numbers as invalid", true},
	{1 << (16 + 13), contracts.ReasonSearching, "the oximeter has no measurement", true},
	{1<<9 | 1<<(16+6) | 1<<(16+12), contracts.ReasonSearching, "the oximeter is still analysing or calibrating", false},
	{1 << (16 + 14), contracts.ReasonPoorSignal, "the oximeter marks its numbers as questionable", false},
}

const (
	plxStored = 1 << (16 + 9)
	plxMadeUp = 1<<(16+10) | 1<<(16+11) // for a demonstration, or a test
)

// plxSizes holds the length of each optional field, in the order of the flags' bits:
// fast pair, slow pair, measurement status, device status, pulse amplitude.
var plxSizes = [5]int{4, 4, 2, 3, 2}

func newPLX() messageReader { return readPLX }

func readPLX(d *Decoder, _ string, value []byte) bool {
	if len(value) < 5 {
		return false
	}
	var optional [len(plxSizes)]uint16 // the first 16 bits of each, which are all that is used
	rest := value[5:]
	for bit, size := range plxSizes {
		if value[0]>>bit&1 == 0 {
			continue
		}
		if len(rest) < size { // the numbers might have lost their warning
			return false
		}
		optional[bit], rest = binary.LittleEndian.Uint16(rest), rest[size:]
	}
	spo2, pulse := sfloat(binary.LittleEndian.Uint16(value[1:])), sfloat(binary.LittleEndian.Uint16(value[3:]))
	status := uint32(optional[2])<<16 | uint32(optional[3])
	s := Sample{Kind: Numbers, Vitals: vitals(spo2, pulse, sfloat(optional[4]), status, plxFlags)}
	switch {
	case status&plxMadeUp != 0:
		s.NotLive = "the oximeter sends demonstration or test values; take it out of that mode"
	case status&plxStored != 0:
		s.NotLive = "the oximeter sends stored values, not live ones; wait until it has finished, or restart it"
	}
	d.emit(s)
	return true
}

// sfloat reads a signed 4-bit exponent of ten above a signed 12-bit mantissa.
// The codes for "not a number" and the infinities give ±2046 and beyond, which
// no reading can be.
func sfloat(word uint16) float64 {
	mantissa, exponent := float64(int16(word<<4)>>4), int(int16(word)>>12)
	if exponent < 0 {
		return mantissa / math.Pow10(-exponent) // 980 × 0.1 would not be exactly 98
	}
	return mantissa * math.Pow10(exponent)
}
