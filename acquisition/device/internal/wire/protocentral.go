package wire

import (
	"encoding/binary"
	"fmt"
)

// A frame is 0A FA, a 16-bit length, a type, the payload, and 00 0B. The
// markers can occur in a payload, so only length and trailer together prove one.
func protocentralLayout(data []byte) int {
	switch {
	case data[0] != 0x0A:
		return junk
	case len(data) < 5:
		return undecided
	case data[1] != 0xFA || data[3] != 0:
		return junk
	}
	size := 7 + int(data[2])
	switch {
	case len(data) < size:
		return undecided
	case data[size-2] != 0x00 || data[size-1] != 0x0B:
		return junk
	}
	return size
}

// afe4490FullScale is the highest count of the boards' converter, which has 22 bits.
const afe4490FullScale = 1<<21 - 1

type protocentral struct {
	// shifted means a HealthyPi 3, whose infrared comes shifted left by 10 bits.
	shifted bool
}

func newProtocentral([]string) scanner {
	return &packets{layouts: []layout{protocentralLayout}, run: 1, take: new(protocentral).take}
}

// take reads the light. The boards' own SpO2 and pulse come with no word on
// their quality, and are ignored.
func (p *protocentral) take(d *Decoder, frame []byte, _ bool) {
	kind, payload := frame[4], frame[5:len(frame)-2]
	count := func(at int) float32 { return float32(int32(binary.LittleEndian.Uint32(payload[at:]))) }
	switch {
	case kind == 2 && len(payload) == 10:
		d.Device.Model = "AFE4490 shield"
		d.emit(Sample{Kind: Light, IR: count(0), Red: count(4), FullScale: afe4490FullScale})
	case kind == 2 && len(payload) == 20:
		// The two models have one layout. Only a shifted count can exceed the
		// converter's range, and only one that is not shifted has low bits.
		s := Sample{Kind: Light, IR: count(4), Red: count(8), Rate: 125}
		lowBits := binary.LittleEndian.Uint32(payload[4:]) % (1 << 10)
		p.shifted = lowBits == 0 && (p.shifted || s.IR > afe4490FullScale || s.IR < -afe4490FullScale-1)
		d.Device.Model = "HealthyPi 4"
		if p.shifted {
			d.Device.Model, s.IR, s.FullScale = "HealthyPi 3", s.IR/(1<<10), afe4490FullScale
		}
		d.emit(s)
	case kind == 2 && len(payload) == 22: // firmware 2.x
		d.Device.Model = "HealthyPi 5"
		d.emit(Sample{Kind: Light, Red: count(9), IR: count(13)})
	case kind == 4 && len(payload) == 19:
		// Firmware 1.x pauses for 8 ms between samples, so it stays a little under this rate.
		d.Device.Model, d.AssumedRate = "HealthyPi 5", 125
		for at := 0; at < 16; at += 2 {
			d.emit(Sample{Kind: Pleth, Pleth: -float32(int16(binary.LittleEndian.Uint16(payload[at:])))})
		}
	case kind == 3 && len(payload) == 50: // ECG
	default:
		d.Complaint = fmt.Sprintf("the board sends frames of type %d with %d bytes, a layout that is not known; load the maker's present firmware", kind, len(payload))
	}
}
