package chip

import (
	"errors"
	"fmt"
	"strings"
	"time"

	"periph.io/x/conn/v3"
	"periph.io/x/conn/v3/gpio"

	"plethora/acquisition/device/internal/wire"
	"plethora/contracts"
)

// The AFE4490's registers, and their bits.
const (
	afeControl     = 0x00
	afePeriod      = 0x1D
	afeTimer       = 0x1E
	afeGain        = 0x21
	afeLEDs        = 0x22
	afeReference   = 0x23
	afeResults     = 0x2A // LED 2 and its ambient, LED 1 and its ambient
	afeDiagnostics = 0x30

	afeWriting, afeReading, afeDiagnose, afeReset = 0, 1, 4, 8 // control

	// afeHalfVolt is the LED reference for a supply of 3 to 3.6 V. It makes the LEDs' full scale 100 mA.
	afeHalfVolt = 1 << 17

	afeFullScale = 1<<21 - 1
	afeRated     = 1_747_600 // where the amplifier stops being linear
)

const (
	afeRate = 100
	afeStep = time.Second / afeRate
	// Diagnostics take afeTesting, and spoil the samples for afeSettling more.
	afeTesting, afeSettling = 9 * time.Millisecond, 29 * time.Millisecond
	// They run every afeDiagnoseEvery, or every second while the light looks wrong.
	afeDiagnoseEvery = 10 * time.Second
	// afeWarmUp is how long after a reset the chip reaches its full accuracy.
	afeWarmUp = time.Second
)

// afeTiming holds registers 01 to 1D: the windows of a 500 Hz cycle in counts of 4 MHz.
var afeTiming = [afePeriod]uint32{
	6050, 7998, 6000, 7999, 50, 1998, 2050, 3998, 2000, 3999, 4050, 5998, // sampling and lighting
	4, 1999, 2004, 3999, 4004, 5999, 6004, 7999, // conversion
	0, 3, 2000, 2003, 4000, 4003, 6000, 6003, // the converter's resets
	7999,
}

// afeWireFaults names the fault of each diagnostic bit.
var afeWireFaults = [...]string{
	"INP is shorted to an LED wire", "INN is shorted to an LED wire", "INP is shorted to ground", "INN is shorted to ground",
	"the photodiode is shorted (INP to INN)", "the photodiode is open (INP or INN)", "OUTN is shorted to ground", "OUTP is shorted to ground",
	"the LEDs are shorted (OUTP to OUTN)", "LED 2 (red) is open", "LED 1 (infrared) is open",
}

const (
	afeAllOpen           = 1<<5 | 1<<9 | 1<<10
	afeLEDSide, afeDiode = 1 << 11, 1 << 12
)

// AFE4490 drives that chip, with LED 2 as red.
//
// The chip has no FIFO and flags no overrun, and its ready edges reach us
// without their times. So each sample is the mean of the readings made in one
// step of our own clock. A missed period then shifts nothing, and a step
// without a reading is a gap.
type AFE4490 struct {
	spi   conn.Conn
	ready gpio.PinIn
	leds  [2]led
	err   error // the first from the bus
	fault *wire.Fault

	origin, settled            time.Time
	diagnosed, adjusted        time.Time
	step, reported             int64 // being filled, and last given
	sum                        [2]float64
	readings                   int
	reason                     contracts.Reason // of the step
	currentChanged, lightWrong bool
}

// NewAFE4490 resets and sets up the chip. The pins are wired to ADC_RDY and to
// PWDN; the second is nil if the board itself holds PWDN high.
func NewAFE4490(spi conn.Conn, ready gpio.PinIn, power gpio.PinOut) (*AFE4490, error) {
	if power != nil {
		if err := power.Out(gpio.High); err != nil {
			return nil, fmt.Errorf("the pin %s cannot be driven; choose another power_pin (%w)", power, err)
		}
		time.Sleep(100 * time.Millisecond) // for the chip's supplies to steady
	}
	if err := ready.In(gpio.PullNoChange, gpio.RisingEdge); err != nil {
		return nil, fmt.Errorf("the pin %s cannot be watched for edges; choose another ready_pin (%w)", ready, err)
	}
	a := &AFE4490{spi: spi, ready: ready, origin: time.Now()}
	a.leds = [2]led{newLED(0x1F, 0x80), newLED(0x1F, 0x80)} // 12 mA at first, 50 mA at most
	a.access(afeControl, afeWriting)
	a.access(afeControl, afeReset)
	time.Sleep(5 * time.Millisecond)
	for i, count := range afeTiming {
		a.access(byte(i+1), count)
	}
	a.access(afeReference, afeHalfVolt)
	a.access(afeGain, 1)      // 250 kΩ for both LEDs
	a.access(afeTimer, 0x107) // on, averaging 8 conversions
	a.setLEDs()
	return a, a.diagnose()
}

// Device describes the chip, which has no id of its own.
func (a *AFE4490) Device() contracts.Device {
	return contracts.Device{Driver: "afe4490", Manufacturer: "Texas Instruments", Model: "AFE4490"}
}

// access writes or reads a register, according to the mode that the chip is in.
func (a *AFE4490) access(register byte, value uint32) uint32 {
	var in [4]byte
	if err := a.spi.Tx([]byte{register, byte(value >> 16), byte(value >> 8), byte(value)}, in[:]); err != nil && a.err == nil {
		a.err = fmt.Errorf("the AFE4490's SPI bus has failed; check its wiring (%w)", err)
	}
	return uint32(in[1])<<16 | uint32(in[2])<<8 | uint32(in[3])
}

func (a *AFE4490) currents() uint32 { return uint32(a.leds[1].current)<<8 | uint32(a.leds[0].current) }

func (a *AFE4490) setLEDs() {
	a.access(afeControl, afeWriting)
	a.access(afeLEDs, a.currents())
	a.access(afeControl, afeReading)
	a.currentChanged = true
	a.settle()
}

// settle drops the readings so far, and those of the next moments.
func (a *AFE4490) settle() {
	a.settled, a.sum, a.readings = time.Now().Add(afeSettling), [2]float64{}, 0
}

// diagnose tests the probe's wires. A dead bus would read as a healthy probe,
// so it also reads back two settings.
func (a *AFE4490) diagnose() error {
	a.access(afeControl, afeDiagnose)
	time.Sleep(afeTesting)
	a.access(afeControl, afeReading)
	flags := a.access(afeDiagnostics, 0)
	intact := a.access(afePeriod, 0) == afeTiming[afePeriod-1] && a.access(afeLEDs, 0) == a.currents()
	a.diagnosed, a.lightWrong, a.fault = time.Now(), false, afeFault(flags)
	a.settle()
	if a.err == nil && !intact {
		return errors.New("no AFE4490 answers, or it has lost its settings; check its wiring and power, and that PWDN is high (see power_pin)")
	}
	return a.err
}

func afeFault(flags uint32) *wire.Fault {
	if flags == 0 {
		return nil
	}
	if flags&^(afeLEDSide|afeDiode) == afeAllOpen {
		return &wire.Fault{Reason: contracts.ReasonProbeDisconnected, Detail: "both LEDs and the photodiode are open; plug the probe in"}
	}
	var found []string
	for bit, fault := range afeWireFaults {
		if flags>>bit&1 != 0 {
			found = append(found, fault)
		}
	}
	switch {
	case len(found) > 0:
	case flags&afeLEDSide != 0:
		found = []string{"an LED wire is faulty"}
	default:
		found = []string{"a photodiode wire is faulty"}
	}
	return &wire.Fault{Reason: contracts.ReasonProbeFault, Detail: strings.Join(found, ", and ") + "; replace the probe or its cable"}
}

// Read returns the next sample.
func (a *AFE4490) Read() ([]wire.Sample, error) {
	if err := a.maintain(); err != nil {
		return nil, err
	}
	for a.err == nil {
		if !a.ready.WaitForEdge(250 * time.Millisecond) {
			return nil, fmt.Errorf("the AFE4490 signals no samples on %s; check that ADC_RDY is wired to that pin, and the chip's power", a.ready)
		}
		now := time.Now()
		if now.Before(a.settled) || now.Sub(a.origin) < afeWarmUp {
			continue
		}
		var samples []wire.Sample
		step := int64(now.Sub(a.origin) / afeStep)
		if step != a.step && a.readings > 0 {
			samples = append(samples, a.finish())
		}
		a.step = step
		if a.measure() && samples != nil {
			return samples, nil
		}
	}
	return nil, a.err
}

// maintain runs the diagnostics and adjusts the LEDs, when that is due.
func (a *AFE4490) maintain() error {
	if a.fault != nil {
		time.Sleep(200 * time.Millisecond)
	}
	if since := time.Since(a.diagnosed); a.fault != nil || since >= afeDiagnoseEvery || a.lightWrong && since >= time.Second {
		if err := a.diagnose(); err != nil {
			return err
		}
	}
	if a.fault != nil {
		return a.fault
	}
	if time.Since(a.adjusted) >= time.Second {
		a.adjusted = time.Now()
		if red, ir := a.leds[0].adjust(), a.leds[1].adjust(); red || ir {
			a.setLEDs()
		}
	}
	return a.err
}

// measure adds one period's results, less their ambient light, to the step.
func (a *AFE4490) measure() bool {
	for i := range a.sum {
		count := func(offset int) float64 { // 22 bits, signed
			return float64(int32(a.access(byte(afeResults+2*i+offset), 0)<<10) >> 10)
		}
		lit, ambient := count(0), count(1)
		a.sum[i] += lit - ambient
		if lit >= afeRated {
			a.leds[i].observe(1)
		} else {
			a.leds[i].observe((lit - ambient) / max(afeRated-ambient, 1)) // of the room that is left
		}
		switch {
		case ambient > afeRated/2:
			a.reason = contracts.ReasonAmbientLight
		case lit >= afeRated && a.reason == "":
			a.reason = contracts.ReasonSaturated
		}
		a.lightWrong = a.lightWrong || lit >= afeRated || lit-ambient < dark/5*afeRated
	}
	a.readings++
	return a.err == nil
}

var afeDetails = map[contracts.Reason]string{
	contracts.ReasonAmbientLight: "room light is reaching the sensor; cover it",
	contracts.ReasonSaturated:    "too much light reaches the sensor; check that the probe is on",
	contracts.ReasonGainStep:     "the LED current was changed",
}

func (a *AFE4490) finish() wire.Sample {
	if a.currentChanged {
		a.reason = contracts.ReasonGainStep
	}
	n := float64(a.readings)
	s := wire.Sample{
		Kind: wire.Light, Red: float32(a.sum[0] / n), IR: float32(a.sum[1] / n), Rate: afeRate, FullScale: afeFullScale,
		Lost: int(max(a.step-a.reported-1, 0)), Reason: a.reason, Detail: afeDetails[a.reason],
	}
	a.reported, a.sum, a.readings, a.reason, a.currentChanged = a.step, [2]float64{}, 0, "", false
	return s
}

// Close resets the chip, which switches its LEDs off.
func (a *AFE4490) Close() error {
	a.access(afeControl, afeReset)
	return a.err
}
