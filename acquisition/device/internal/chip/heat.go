package chip

import (
	"fmt"
	"time"

	"plethora/acquisition/device/internal/wire"
	"plethora/contracts"
)

const (
	// The LEDs go off above hotDegrees, and on again at coolDegrees.
	hotDegrees, coolDegrees = 41, 39
	// Above warmDegrees the LEDs are turned down. At their highest current they
	// warm the die by about 5 °C, which on warm skin would put them out.
	warmDegrees = 40
	// temperatureTimeout is how long the LEDs may stay lit with the temperature unknown.
	temperatureTimeout = 5 * time.Second
)

// checkTemperature measures the chip's temperature each second, and keeps the LEDs lit
// only while it is known to be safe. The start bit may clear before the result
// is in, so only the ready flag is believed.
func (m *MAX30102) checkTemperature(ready bool) error {
	now, measured := time.Now(), false
	if ready {
		var t [2]byte
		if err := m.dev.Tx([]byte{maxDegrees}, t[:]); err != nil {
			return err
		}
		if degrees := float64(int8(t[0])) + float64(t[1]&0x0F)/16; degrees >= -40 {
			m.degrees, m.temperatureKnown, measured = degrees, now, true
			m.hot = degrees > hotDegrees || m.hot && degrees > coolDegrees
			if degrees > warmDegrees {
				m.leds[0].derate()
				m.leds[1].derate()
			}
		}
	}
	if now.Sub(m.temperatureAsked) >= time.Second {
		m.temperatureAsked = now
		if err := m.write(maxStartTemperature, 1); err != nil {
			return err
		}
	}
	var fault *wire.Fault
	switch {
	case m.hot:
		fault = &wire.Fault{Reason: contracts.ReasonProbeHot, Detail: fmt.Sprintf(
			"the probe is at %.1f °C and its LEDs are off; take it off the skin until it has cooled to %d °C", m.degrees, coolDegrees)}
	case now.Sub(m.temperatureKnown) > temperatureTimeout:
		fault = &wire.Fault{Reason: contracts.ReasonProbeFault, Detail: "the probe does not report its temperature, so its LEDs are off; replace it"}
	case measured && !m.lit:
		return m.setLEDs(true)
	default:
		return nil
	}
	if m.lit {
		if err := m.setLEDs(false); err != nil {
			return err
		}
	}
	return fault
}
