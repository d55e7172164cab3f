package chip

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"periph.io/x/conn/v3/i2c"

	"plethora/acquisition/device/internal/wire"
	"plethora/contracts"
)

// The MAX30102's registers, and their bits.
const (
	maxAddress = 0x57

	maxStatus           = 0x00 // then status 2, the enables and the FIFO's pointers
	maxEnable           = 0x02
	maxWritePointer     = 0x04
	maxData             = 0x07
	maxFIFO             = 0x08
	maxMode             = 0x09
	maxSampling         = 0x0A
	maxLED1             = 0x0C
	maxDegrees          = 0x1F
	maxStartTemperature = 0x21
	maxRevision         = 0xFE // then the part's id

	maxFull, maxAmbient, maxPowerUp = 0x80, 0x20, 0x01 // status 1
	maxTemperatureReady             = 0x02             // status 2
	maxShutDown, maxReset, maxSpO2  = 0x80, 0x40, 0x03 // mode
	maxPart                         = 0x15
	max400Hz18Bits                  = 0x2F

	maxDepth     = 32
	maxFullScale = 1<<18 - 1
)

// MAX30102Rates are the sample rates on offer, each at the index of its averaging code.
var MAX30102Rates = []float64{400, 200, 100, 50, 25}

// MAX30102 drives a MAX30102 or MAX30101. LED 1 is reported as red.
type MAX30102 struct {
	dev      i2c.Dev
	rate     float64
	revision byte
	leds     [2]led
	lit      bool
	dark     [2]bool

	polled, sampled, adjusted          time.Time
	temperatureAsked, temperatureKnown time.Time
	ambientSeen                        time.Time // when room light last got through
	degrees                            float64
	hot                                bool
	lost, stale                        int // samples missing, and still to be dropped
	currentChanged                     bool
}

// NewMAX30102 checks and sets up the chip, for one of [MAX30102Rates]. An LED
// may be kept dark, so that the other's colour can be seen.
func NewMAX30102(bus i2c.Bus, rate float64, dark [2]bool) (*MAX30102, error) {
	m := &MAX30102{dev: i2c.Dev{Bus: bus, Addr: maxAddress}, rate: rate, dark: dark}
	m.leds = [2]led{newLED(0x24, 0x7F), newLED(0x24, 0x7F)} // 7 mA at first, 25 mA at most
	var id [2]byte
	if err := m.dev.Tx([]byte{maxRevision}, id[:]); err != nil {
		return nil, fmt.Errorf("no MAX30102 answers; check its wiring and power (%w)", err)
	}
	if id[1] != maxPart {
		return nil, fmt.Errorf("the chip has the part id %02X, not the %02X of a MAX30102 or MAX30101; fit one of those", id[1], maxPart)
	}
	m.revision, m.temperatureKnown = id[0], time.Now()
	return m, m.configure()
}

// Device describes the chip, whose id is the same for the whole family.
func (m *MAX30102) Device() contracts.Device {
	return contracts.Device{Driver: "max30102", Manufacturer: "Maxim", Model: "MAX30102 or MAX30101", Hardware: fmt.Sprintf("revision %02X", m.revision)}
}

func (m *MAX30102) write(register byte, values ...byte) error {
	return m.dev.Tx(append([]byte{register}, values...), nil)
}

// configure leaves the LEDs dark: they are lit once the temperature is known.
func (m *MAX30102) configure() error {
	if err := m.write(maxMode, maxReset); err != nil {
		return err
	}
	mode := []byte{maxReset}
	for try := 0; mode[0]&maxReset != 0; try++ {
		if try == 50 {
			return errors.New("the MAX30102 does not finish its reset; switch its power off and on")
		}
		time.Sleep(2 * time.Millisecond)
		if err := m.dev.Tx([]byte{maxMode}, mode); err != nil {
			return err
		}
	}
	// Rollover stays off, as only then is an overflow sure to be counted.
	want := []byte{byte(slices.Index(MAX30102Rates, m.rate)) << 5, maxSpO2, max400Hz18Bits}
	got := make([]byte, len(want))
	if err := errors.Join(
		m.dev.Tx([]byte{maxStatus}, got[:2]), // clears the flag of the power-up
		m.write(maxEnable, maxFull|maxAmbient, maxTemperatureReady, 0, 0, 0),
		m.write(maxSampling, want[2]),
		m.write(maxFIFO, want[:2]...),
		m.dev.Tx([]byte{maxFIFO}, got),
	); err != nil {
		return errors.New("the MAX30102 stopped answering while being set up; check its wiring and power")
	}
	if !slices.Equal(got, want) {
		return fmt.Errorf("the MAX30102 holds the settings % X instead of % X; check its wiring, or replace it", got, want)
	}
	now := time.Now()
	m.lit, m.temperatureAsked, m.polled, m.sampled = false, time.Time{}, now, now
	return nil
}

// Read drains the FIFO, when it is a quarter full at most.
func (m *MAX30102) Read() ([]wire.Sample, error) {
	time.Sleep(min(40*time.Millisecond, time.Duration(maxDepth/4/m.rate*float64(time.Second))))
	polled := m.polled
	samples, err := m.poll()
	if _, fault := errors.AsType[*wire.Fault](err); err == nil || fault {
		return samples, err
	}
	// A brown-out or a glitch on the bus: neither settings nor pointers can be trusted.
	if errors.Is(err, errStalled) || m.configure() != nil {
		return nil, fmt.Errorf("the MAX30102 has stopped; check its wiring and power (%w)", err)
	}
	m.lost += m.samplesSince(polled)
	return nil, nil
}

var (
	errBrownOut = errors.New("its supply dipped")
	errStalled  = errors.New("it takes no samples")
)

func (m *MAX30102) samplesSince(t time.Time) int {
	return int(math.Round(time.Since(t).Seconds() * m.rate))
}

func (m *MAX30102) poll() ([]wire.Sample, error) {
	// One transfer: reading clears the flags, and taking a sample the overflow count.
	var r [maxData]byte
	if err := m.dev.Tx([]byte{maxStatus}, r[:]); err != nil {
		return nil, err
	}
	if r[0]&maxPowerUp != 0 || r[maxEnable] != maxFull|maxAmbient {
		return nil, errBrownOut
	}
	now, elapsed := time.Now(), m.samplesSince(m.polled)
	m.polled = now
	if r[0]&maxAmbient != 0 {
		m.ambientSeen = now
	}
	unread, overflow := int(r[4]-r[6])%maxDepth, int(r[5])%maxDepth
	if unread == 0 && (overflow > 0 || r[0]&maxFull != 0) {
		unread = maxDepth
	}
	if overflow == maxDepth-1 { // the counter sticks there
		overflow = max(overflow, elapsed-maxDepth)
	} else if elapsed > maxDepth && elapsed > unread+overflow+2 {
		// It overflowed just before the last drain, which wiped the count. The
		// break is somewhere among the unread samples.
		m.stale, overflow = unread, elapsed-unread
	}
	if unread > 0 {
		m.sampled = now
	} else if now.Sub(m.sampled) > time.Second {
		return nil, errStalled
	}
	samples, err := m.drain(unread)
	if err != nil {
		return nil, err
	}
	m.lost += overflow // a full FIFO drops the newest
	if err := m.checkTemperature(r[1]&maxTemperatureReady != 0); err != nil {
		return nil, err
	}
	if m.lit && now.Sub(m.adjusted) >= time.Second {
		m.adjusted = now
		if red, ir := m.leds[0].adjust(), m.leds[1].adjust(); red || ir {
			err = m.setLEDs(true)
		}
	}
	return samples, err
}

func (m *MAX30102) drain(unread int) ([]wire.Sample, error) {
	if unread == 0 {
		return nil, nil
	}
	data := make([]byte, 6*unread)
	if err := m.dev.Tx([]byte{maxData}, data); err != nil {
		return nil, err
	}
	count := func(b []byte) float32 { return float32((int(b[0])<<16 | int(b[1])<<8 | int(b[2])) & maxFullScale) }
	samples := make([]wire.Sample, 0, unread)
	for b := range slices.Chunk(data, 6) {
		if m.stale > 0 || !m.lit {
			m.stale, m.lost = max(m.stale-1, 0), m.lost+1
			continue
		}
		s := wire.Sample{Kind: wire.Light, Red: count(b), IR: count(b[3:]), Rate: m.rate, FullScale: maxFullScale, Lost: m.lost}
		if m.currentChanged {
			s.Reason, s.Detail = contracts.ReasonGainStep, "the LED current was changed"
		} else if m.polled.Sub(m.ambientSeen) < time.Second {
			s.Reason, s.Detail = contracts.ReasonAmbientLight, "room light is reaching the sensor; cover it"
		}
		m.lost, m.currentChanged = 0, false
		m.leds[0].observe(float64(s.Red) / maxFullScale)
		m.leds[1].observe(float64(s.IR) / maxFullScale)
		samples = append(samples, s)
	}
	return samples, nil
}

// setLEDs sets the LED currents, and drops every sample that was begun before.
func (m *MAX30102) setLEDs(on bool) error {
	var currents [2]byte
	for i := range m.leds {
		m.leds[i].current = min(m.leds[i].current, m.leds[i].ceiling)
		if on && !m.dark[i] {
			currents[i] = byte(m.leds[i].current)
		}
		m.leds[i].forget()
	}
	if err := m.write(maxLED1, currents[:]...); err != nil {
		return err
	}
	var p [3]byte
	if err := m.dev.Tx([]byte{maxWritePointer}, p[:]); err != nil {
		return err
	}
	m.stale = int(p[0]-p[2])%maxDepth + 1
	if p[1] > 0 {
		m.stale = maxDepth + 1
	}
	m.lit, m.currentChanged, m.adjusted = on, true, time.Now()
	return nil
}

// Close switches the chip and its LEDs off.
func (m *MAX30102) Close() error { return m.write(maxMode, maxShutDown) }
