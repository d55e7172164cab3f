package wire

import "plethora/contracts"

// Commands of Contec's protocol V7.0. Never send AE: it erases the recordings.
const (
	contecStartLive  = 0xA1
	contecStopLive   = 0xA2
	contecStopStored = 0xA7
	contecAskModel   = 0xA8
	contecAskMaker   = 0xA9
	contecAskID      = 0xAA
	contecKeepAlive  = 0xAF
)

var contecStart = [][]byte{
	contecCommands(contecStopStored, contecStopLive),
	contecCommands(contecAskModel, contecAskMaker, contecAskID),
	contecCommands(contecStartLive),
}

func contecCommands(codes ...byte) []byte {
	var out []byte
	for _, code := range codes {
		out = append(out, 0x7D, 0x81, code, 0x80, 0x80, 0x80, 0x80, 0x80, 0x80)
	}
	return out
}

// contecSizes gives each type of packet its length.
var contecSizes = [256]int{
	0x01: 9, 0x02: 9, 0x03: 9, 0x04: 9, 0x05: 9, 0x06: 4, 0x07: 8, 0x08: 8, 0x09: 6, 0x0A: 4, 0x0B: 4,
	0x0C: 2, 0x0D: 3, 0x0E: 3, 0x0F: 8, 0x10: 3, 0x11: 9, 0x12: 8, 0x13: 9, 0x14: 9, 0x15: 9,
}

// The status is data byte 0, with byte 1 above it.
var contecFlags = []flag{
	{0x0080, contracts.ReasonProbeOff, "the oximeter reports no finger, or a probe error", true},
	{0x0010, contracts.ReasonNoPulse, "the oximeter has searched too long for a pulse", true},
	{0x8000, contracts.ReasonSearching, "the oximeter is searching for a pulse", false},
}

type contec struct {
	leapFilter
	model string // the first of its two packets
}

func newContec([]string) scanner {
	return &packets{layouts: []layout{contecLayout}, run: 3, take: new(contec).take}
}

// contecLayout accepts a type, then bytes that all have their top bit set.
func contecLayout(data []byte) int {
	size := contecSizes[data[0]]
	if size == 0 {
		return junk
	}
	for _, b := range data[1:min(size, len(data))] {
		if b < 0x80 {
			return junk
		}
	}
	if len(data) < size {
		return undecided
	}
	return size
}

func (c *contec) take(d *Decoder, packet []byte, _ bool) {
	var data [7]byte
	for k, b := range packet[2:] {
		data[k] = b&0x7F | packet[1]>>k<<7 // the top bits travel together in byte 1
	}
	switch packet[0] {
	case 0x01:
		pulse, perfusion := int(data[3]), float64(int(data[5])|int(data[6])<<8)/100
		if pulse == 0xFF {
			pulse = 0
		}
		if data[2]&0x10 != 0 {
			perfusion = 0
		}
		v := vitals(float64(data[4]), float64(pulse), perfusion, uint32(data[0])|uint32(data[1])<<8, contecFlags)
		d.emit(Sample{Kind: NumbersAndPleth, Rate: 60, Pleth: float32(data[1] & 0x7F), Vitals: c.confirm(v)})
	case 0x02:
		if data[0] == 0 {
			c.model = string(data[1:])
			d.Device.Model = Printable(c.model)
		} else {
			d.Device.Model = Printable(c.model + string(data[1:]))
		}
	case 0x03:
		if maker := Printable(string(data[:])); maker != "" {
			d.Device.Manufacturer = maker
		}
	case 0x04:
		d.Device.Serial = Printable(string(data[:]))
	case 0x0D:
		d.Complaint = "the oximeter has switched off or disconnected; switch it on"
	}
}
