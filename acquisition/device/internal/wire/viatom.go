package wire

import (
	"encoding/binary"

	"plethora/contracts"
)

// viatomAskLive asks for the live values. Never send code 18: it restores the factory settings.
var viatomAskLive = []byte{0xAA, 0x17, 0xE8, 0x00, 0x00, 0x00, 0x00, 0x1B}

var viatomFlags = []flag{{1, contracts.ReasonProbeOff, "the oximeter is not on a finger", true}}

func newViatom([]string) scanner {
	return &packets{layouts: []layout{viatomLayout}, run: 1, take: takeViatom}
}

// viatomLayout accepts the answer with the live values: 55, a code, its
// complement, a block number, a length, 13 bytes of data, and a CRC. An answer
// of any other length, or a later block, is part of something stored.
func viatomLayout(data []byte) int {
	const size = 21
	switch {
	case data[0] != 0x55:
		return junk
	case len(data) < size:
		return undecided
	case data[1] != ^data[2] || binary.LittleEndian.Uint16(data[3:]) != 0 || binary.LittleEndian.Uint16(data[5:]) != 13 || crc8(data[:size]) != 0:
		return junk
	}
	return size
}

// crc8 has the polynomial 07. It is 0 for data that ends in its own CRC.
func crc8(data []byte) (crc byte) {
	for _, b := range data {
		crc ^= b
		for range 8 {
			crc = crc<<1 ^ crc>>7*0x07
		}
	}
	return crc
}

func takeViatom(d *Decoder, answer []byte, _ bool) {
	data := answer[7:]
	var status uint32
	if data[0] == 0xFF || data[11] == 0 {
		status = 1
	}
	v := vitals(float64(data[0]), float64(binary.LittleEndian.Uint16(data[1:])), 0, status, viatomFlags)
	v.BatteryLow = data[7] <= LowBattery && data[8] == 0 // and not charging
	d.emit(Sample{Kind: Numbers, Rate: 0.5, Vitals: v})
}
