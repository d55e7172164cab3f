package device

import (
	"errors"
	"sync"
	"time"

	"periph.io/x/conn/v3"
	"periph.io/x/conn/v3/gpio"
	"periph.io/x/conn/v3/i2c"

	"plethora/acquisition/device/internal/chip"
)

// board is what the two emulated chips share. They run on synctest's clock.
type board struct {
	sync.Mutex
	start   time.Time
	patient *patient
	absent  bool
	stall   time.Duration // the next transfer to stallAt begins so late
	stallAt byte
	// transmission is the share of full scale that the first LED current gives.
	transmission float64
}

func (b *board) begin(register byte) error {
	var stall time.Duration
	b.Lock()
	if register == b.stallAt {
		stall, b.stall = b.stall, 0
	}
	b.Unlock()
	time.Sleep(stall)
	b.Lock()
	if b.absent {
		return errors.New("remote I/O error")
	}
	return nil
}

func (b *board) set(change func()) {
	b.Lock()
	defer b.Unlock()
	change()
}

// max30102 emulates that chip's registers.
type max30102 struct {
	i2c.Bus
	board
	swapped, glare bool
	degrees        float64
	selfHeating    float64 // in degrees, with both LEDs at 25 mA
	deaf           bool    // never finishes measuring its temperature
	stuck          byte    // a register that ignores writes
	slow           float64

	reg      [256]byte
	fifo     [][6]byte
	sampled  time.Duration
	heatDone time.Time
}

func newMAX(p *patient) *max30102 {
	m := &max30102{board: board{start: time.Now(), patient: p, transmission: 0.45}, degrees: 31, slow: 1}
	m.powerUp()
	return m
}

func (m *max30102) powerUp() {
	m.reg, m.fifo = [256]byte{0x00: 1, 0xFE: 3, 0xFF: 0x15}, nil
}

func (m *max30102) open(c Config, dark bool) (frontEnd, error) {
	return newMAX30102(m, c, dark)
}

// advance takes the samples, and the temperature, that are due.
func (m *max30102) advance() {
	now := time.Since(m.start)
	period := seconds(m.slow * float64(int(1)<<(m.reg[8]>>5)) / []float64{50, 100, 200, 400, 800, 1000, 1600, 3200}[m.reg[0x0A]>>2&7])
	if m.reg[9] != 3 {
		m.sampled = now
	}
	for ; m.sampled+period <= now; m.sampled += period {
		if len(m.fifo) == 32 {
			m.reg[5] = min(m.reg[5]+1, 31)
			continue
		}
		at := m.patient.at(m.sampled)
		light := [2]float64{at.red, at.ir}
		if m.swapped {
			light = [2]float64{at.ir, at.red}
		}
		var sample [6]byte
		for i, level := range light {
			count := int(min(max(level*m.transmission*float64(m.reg[0x0C+i])/0x24, 0), 1)*(1<<18-1)) | 0xFC0000 // the top bits mean nothing
			sample[3*i], sample[3*i+1], sample[3*i+2] = byte(count>>16), byte(count>>8), byte(count)
		}
		m.fifo, m.reg[4] = append(m.fifo, sample), (m.reg[4]+1)%32
		m.reg[0] |= m.reg[2] & (0x40 | flagIf(len(m.fifo) >= 32-int(m.reg[8]&15), 0x80) | flagIf(m.glare, 0x20))
	}
	if !m.heatDone.IsZero() && time.Now().After(m.heatDone) && !m.deaf {
		sixteenths := int((m.degrees + m.selfHeating*(float64(m.reg[0x0C])+float64(m.reg[0x0D]))/(2*0x7F)) * 16)
		m.reg[0x1F], m.reg[0x20], m.heatDone = byte(sixteenths>>4), byte(sixteenths&15), time.Time{}
		m.reg[1] |= m.reg[3] & 2
	}
}

func (m *max30102) Tx(address uint16, w, r []byte) error {
	err := m.begin(w[0])
	defer m.Unlock()
	if err != nil || address != 0x57 {
		return errors.New("no acknowledgement")
	}
	m.advance()
	for i, value := range w[1:] {
		switch at := w[0] + byte(i); {
		case at == m.stuck:
		case at == 9 && value&0x40 != 0:
			m.powerUp()
			m.reg[0] = 0
		case at == 0x21: // the start bit clears at once, and the result is nonsense until it is ready
			m.reg[0x1F], m.heatDone = 0x7B, time.Now().Add(29*time.Millisecond)
		case at >= 4 && at <= 6:
			m.reg[at], m.fifo = value, nil
		default:
			m.reg[at] = value
		}
	}
	for i := range r {
		if w[0] != 7 {
			at := w[0] + byte(i)
			r[i] = m.reg[at]
			if at <= 1 {
				m.reg[at] = 0
			}
			continue
		}
		r[i] = m.fifo[0][i%6]
		if i%6 == 5 {
			m.fifo, m.reg[5], m.reg[6] = m.fifo[1:], 0, (m.reg[6]+1)%32
		}
	}
	return nil
}

// afe4490 emulates that chip's registers, and its ready pin.
type afe4490 struct {
	conn.Conn
	board
	ambient func(time.Duration) float64 // as a share of full scale
	faults  uint32
	dead    bool           // the bus reads zeros
	miss    func(int) bool // the host sleeps through this period

	power     powerPin // PWDN
	reg       [0x31]uint32
	reading   bool
	diagnosed time.Time
}

func newAFE(p *patient) *afe4490 {
	return &afe4490{
		board:   board{start: time.Now(), patient: p, transmission: 0.3},
		ambient: func(time.Duration) float64 { return -0.001 },
		miss:    func(int) bool { return false },
	}
}

func (a *afe4490) open(Config, bool) (frontEnd, error) {
	return chip.NewAFE4490(a, readyPin{afe: a}, &a.power)
}

func (a *afe4490) Tx(w, r []byte) error {
	err := a.begin(w[0])
	defer a.Unlock()
	value := uint32(w[1])<<16 | uint32(w[2])<<8 | uint32(w[3])
	switch at := w[0]; {
	case err != nil: // SPI has no acknowledgement
		copy(r, []byte{0xFF, 0xFF, 0xFF, 0xFF})
	case a.dead, a.power.level == gpio.Low:
	case at == 0:
		a.reading = value&1 != 0
		if value&8 != 0 {
			a.reg = [0x31]uint32{}
		} else if value&4 != 0 {
			a.diagnosed = time.Now()
		}
	case a.reading:
		value = a.read(at)
		r[1], r[2], r[3] = byte(value>>16), byte(value>>8), byte(value)
	default:
		a.reg[at] = value
	}
	return nil
}

func (a *afe4490) read(at byte) uint32 {
	now := time.Since(a.start)
	switch {
	case at == 0x30 && time.Since(a.diagnosed) >= 8*time.Millisecond:
		return a.faults
	case at < 0x2A || at > 0x2D:
		return a.reg[at]
	case time.Since(a.diagnosed) < 36*time.Millisecond:
		return 0x1F0000 * uint32(1-at%2)
	}
	level, m := a.ambient(now), a.patient.at(now)
	if at == 0x2A && a.faults == 0 {
		level += m.red * a.transmission * a.milliamps(0) / 12
	} else if at == 0x2C && a.faults == 0 {
		level += m.ir * a.transmission * a.milliamps(8) / 12
	}
	return uint32(int32(min(level, 1)*(1<<21-1))) & 0x3FFFFF
}

// milliamps returns the current of the LED whose code lies at a shift in register 22.
func (a *afe4490) milliamps(shift int) float64 {
	return float64(a.reg[0x22]>>shift&0xFF) / 256 * []float64{150, 100, 200, 150}[a.reg[0x23]>>17&3]
}

type powerPin struct {
	gpio.PinOut
	level gpio.Level
}

func (p *powerPin) Out(level gpio.Level) error { p.level = level; return nil }

type readyPin struct {
	gpio.PinIn
	afe *afe4490
}

func (readyPin) String() string                { return "GPIO17" }
func (readyPin) In(gpio.Pull, gpio.Edge) error { return nil }
func (p readyPin) WaitForEdge(limit time.Duration) bool {
	a := p.afe
	a.Lock()
	running, period, miss := !a.absent && a.reg[0x1E]&0x100 != 0, time.Duration(a.reg[0x1D]+1)*time.Second/4e6, a.miss
	a.Unlock()
	if !running {
		time.Sleep(limit)
		return false
	}
	next := time.Since(a.start)/period + 1
	for miss(int(next)) {
		next++
	}
	time.Sleep(next*period - time.Since(a.start))
	return true
}
