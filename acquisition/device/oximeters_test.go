package device

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"slices"
	"time"
)

// oximeter emulates a serial device, byte for byte.
type oximeter struct {
	driver string
	rate   float64
	sample func(moment) []byte
	// hear, if set, takes what the driver sends and returns the answer.
	hear func(commands []byte, at time.Duration) []byte
}

func flagIf(set bool, mask byte) byte {
	if set {
		return mask
	}
	return 0
}

func contecPacket(kind byte, data ...byte) []byte {
	packet := []byte{kind, 0x80}
	for k, b := range data {
		packet[1] |= b >> 7 << k
		packet = append(packet, b|0x80)
	}
	return packet
}

func contecSample(m moment) []byte {
	if m.out {
		return contecPacket(1, 0x84, 64, 0x10, 0, 0, 0xFF, 0xFF)
	}
	return contecPacket(1, 4, byte(m.pleth()), 3, byte(m.pulse), byte(m.spo2), 0xF4, 0x01)
}

// newContec is silent until it is started, and stops without keep-alives.
func newContec() oximeter {
	var until time.Duration
	return oximeter{
		driver: "contec", rate: 60,
		sample: func(m moment) []byte {
			if m.at >= until {
				return nil
			}
			return contecSample(m)
		},
		hear: func(commands []byte, at time.Duration) (answer []byte) {
			for ; len(commands) >= 9; commands = commands[9:] {
				switch code := commands[2]; {
				case code == 0xA1, code == 0xAF && at < until:
					until = at + 5*time.Second
				case code == 0xA2, code == 0xA7:
					until, answer = 0, append(answer, 0x0C, 0x80)
				case code == 0xA8:
					answer = append(answer, append(contecPacket(2, []byte("\x0050E   ")...), contecPacket(2, []byte("\xff      ")...)...)...)
				case code == 0xAA:
					answer = append(answer, contecPacket(4, []byte("unit 7 ")...)...)
				case code == 0xAE:
					panic("the oximeter's recordings were erased")
				}
			}
			return answer
		},
	}
}

func fiveByte(driver string, rate float64) oximeter {
	return oximeter{driver: driver, rate: rate, sample: func(m moment) []byte {
		if m.out {
			return []byte{0x80, 0, 0x50, 0x7F, 0x7F}
		}
		return []byte{0x85, byte(m.pleth()), 8 | flagIf(m.pulse > 127, 0x40), byte(m.pulse & 0x7F), byte(m.spo2)}
	}}
}

func nonin(format int) oximeter {
	var packet moment
	return oximeter{driver: "nonin", rate: 75, sample: func(m moment) []byte {
		if m.index%25 == 0 {
			packet = m
			if m.out {
				packet.spo2, packet.pulse = 127, 511
			}
		}
		// The "display" slots keep old values, and a pulse's unused high bits are set.
		slot := map[int]int{0: packet.pulse>>7 | 0x70, 1: packet.pulse & 0x7F, 2: packet.spo2, 3: 52, 8: 99, 20: 60}[m.index%25]
		status := 0x80 | flagIf(m.index%25 == 0, 1) | flagIf(m.out, 8) | flagIf(!m.out && m.index%60 < 12, 2)
		f := []byte{1, status, byte(m.pleth() * 2), byte(slot)}
		if format == 7 {
			f = []byte{status, byte(m.pleth() * 600 >> 8), byte(m.pleth() * 600), byte(slot)}
		}
		return append(f, f[0]+f[1]+f[2]+f[3])
	}}
}

func deviceClock(m moment) time.Time { return time.Date(2024, 2, 29, 23, 59, 0, 0, time.UTC).Add(m.at) }

var masimo = oximeter{driver: "masimo", rate: 1, sample: func(m moment) []byte {
	values, status := fmt.Sprintf("SPO2=%03d%% BPM=%03d PI=02.50%%", m.spo2, m.pulse), 0x800
	if m.out {
		values, status = "SPO2=---% BPM=--- PI=--.--%", 0x820
	}
	return fmt.Appendf(nil, "%s SN=0000004711 %s DESAT=-- ALARM=0000 EXC=%06X\n\r", deviceClock(m).Format("01/02/06 15:04:05"), values, status)
}}

var nellcor = oximeter{driver: "nellcor", rate: 0.5, sample: func(m moment) (line []byte) {
	if m.at%(44*time.Second) == 0 {
		line = []byte("N-595    VERSION 3.0.0.0    CRC:1F2E  SpO2 Limit: 85-100%    PR Limit: 40-170BPM\r\n" +
			"          ADULT   0SAT-S   SPO2 RESP MODE: NORMAL\r\nTIME                 %SPO2   BPM     PA     Status\r\n")
	}
	values := fmt.Sprintf("%3d     %3d      40                ", m.spo2, m.pulse)
	if m.out {
		values = "---     ---     ---    SO       AS "
	} else if m.spo2 < 85 {
		values = fmt.Sprintf("%3d*    %3d      40       SL       ", m.spo2, m.pulse)
	}
	return fmt.Appendf(line, "%s   %s\r\n", deviceClock(m).Format("02-Jan-06 15:04:05"), values)
}}

// protocentral has infrared, then red, after so many bytes of a payload.
func protocentral(rate float64, size, at int) oximeter {
	return oximeter{driver: "protocentral", rate: rate, sample: func(m moment) []byte {
		payload := make([]byte, size)
		red, ir := m.counts()
		binary.LittleEndian.PutUint32(payload[at:], uint32(ir))
		binary.LittleEndian.PutUint32(payload[at+4:], uint32(red))
		return bytes.Join([][]byte{{0x0A, 0xFA, byte(size), 0, 2}, payload, {0, 0x0B}}, nil)
	}}
}

// healthyPi3 shifts its infrared, and not its red.
func healthyPi3() oximeter {
	o := protocentral(125, 20, 4)
	unshifted := o.sample
	o.sample = func(m moment) []byte {
		frame := unshifted(m)
		binary.LittleEndian.PutUint32(frame[9:], binary.LittleEndian.Uint32(frame[9:])<<10)
		return frame
	}
	return o
}

// healthyPi5 has firmware 1.x, which sends eight samples of a pleth at a time.
func healthyPi5() oximeter {
	var pleth []byte
	return oximeter{driver: "protocentral", rate: 122, sample: func(m moment) []byte {
		pleth = binary.LittleEndian.AppendUint16(pleth, uint16(m.red*15000))
		if len(pleth) < 16 {
			return nil
		}
		frame := slices.Concat([]byte{0x0A, 0xFA, 19, 0, 4}, pleth, []byte{0, 0, 0, 0, 0x0B})
		pleth = nil
		return frame
	}}
}

// sketch prints red and infrared, which are the format's first two arguments.
func sketch(rate float64, format string) oximeter {
	return oximeter{driver: "text", rate: rate, sample: func(m moment) []byte {
		red, ir := m.counts()
		return fmt.Appendf(nil, format+"\r\n", red, ir)
	}}
}

// sparkfun waits for a key, and vouches for nonsense.
func sparkfun() oximeter {
	o, started := sketch(25, "red=%d, ir=%d, HR=187, HRvalid=1, SPO2=14, SPO2Valid=1"), false
	line := o.sample
	o.hear = func(commands []byte, _ time.Duration) []byte { started = started || len(commands) > 0; return nil }
	o.sample = func(m moment) []byte {
		if !started {
			return nil
		}
		return line(m)
	}
	return o
}

// oximeters makes one of each kind.
func oximeters() map[string]oximeter {
	return map[string]oximeter{
		"contec": newContec(), "contec-legacy": fiveByte("contec-legacy", 60), "bci": fiveByte("bci", 100),
		"nonin 2": nonin(2), "nonin 7": nonin(7), "masimo": masimo, "nellcor": nellcor,
		"shield": protocentral(117, 10, 0), "healthypi": protocentral(125, 20, 4), "healthypi 3": healthyPi3(),
		"sparkfun": sparkfun(), "brackets": sketch(100, " R[%d] IR[%d] G[0]"),
	}
}
