package wire

import "plethora/contracts"

// Old Contec oximeters and BCI ones share a frame of five bytes, but not its
// rate or all its flags. The status is byte 0, with byte 2 above it.
var (
	contecLegacyFlags = []flag{
		{0x1000, contracts.ReasonProbeOff, "the oximeter reports no finger, or a probe error", true},
		{0x0010, contracts.ReasonNoPulse, "the oximeter has searched too long for a pulse", true},
		{0x2000, contracts.ReasonSearching, "the oximeter is searching for a pulse", false},
	}
	bciFlags = []flag{
		{0x0020, contracts.ReasonProbeDisconnected, "the oximeter's probe is unplugged", true},
		{0x1000, contracts.ReasonProbeOff, "the oximeter reports no finger", true},
		{0x0010, contracts.ReasonNoPulse, "the oximeter finds no signal", true},
		{0x2000, contracts.ReasonSearching, "the oximeter is searching for a pulse", false},
	}
)

func newContecLegacy([]string) scanner { return fiveByte(60, contecLegacyFlags) }
func newBCI([]string) scanner          { return fiveByte(100, bciFlags) }

func fiveByte(rate float64, flags []flag) scanner {
	var numbers leapFilter
	// Five bytes of noise make a frame once in 32 times, hence the long run.
	return &packets{layouts: []layout{fiveByteLayout}, run: 8, take: func(d *Decoder, f []byte, _ bool) {
		pulse := int(f[2]&0x40)<<1 | int(f[3])
		if pulse == 0xFF {
			pulse = 0
		}
		v := vitals(float64(f[4]), float64(pulse), 0, uint32(f[0])|uint32(f[2])<<8, flags)
		d.emit(Sample{Kind: NumbersAndPleth, Rate: rate, Pleth: float32(f[1]), Vitals: numbers.confirm(v)})
	}}
}

func fiveByteLayout(data []byte) int {
	switch {
	case len(data) < 5:
		return undecided
	case data[0] < 0x80 || data[1]|data[2]|data[3]|data[4] >= 0x80:
		return junk
	}
	return 5
}
