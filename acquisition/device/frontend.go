package device

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strconv"

	"periph.io/x/conn/v3/gpio"
	"periph.io/x/conn/v3/gpio/gpioreg"
	"periph.io/x/conn/v3/i2c"
	"periph.io/x/conn/v3/physic"
	"periph.io/x/conn/v3/spi"
	"periph.io/x/host/v3"
	"periph.io/x/host/v3/sysfs"

	"plethora/acquisition/device/internal/chip"
	"plethora/acquisition/device/internal/wire"
	"plethora/contracts"
)

var (
	i2cPath = regexp.MustCompile(`^/dev/i2c-(\d{1,4})$`)
	spiPath = regexp.MustCompile(`^/dev/spidev(\d{1,4})\.(\d{1,3})$`)
)

// frontEnd is a chip that gives raw light.
type frontEnd interface {
	Read() ([]wire.Sample, error)
	Device() contracts.Device
	Close() error
}

// chipOpener opens a front end; with dark set, its infrared LED stays off.
type chipOpener func(c Config, dark bool) (frontEnd, error)

func (c Config) validateChip() error {
	switch afe := c.Driver == "afe4490"; {
	case afe && !spiPath.MatchString(c.Port):
		return fmt.Errorf("port: %q is not an SPI device, such as /dev/spidev0.0", c.Port)
	case afe && c.ReadyPin == "":
		return errors.New("ready_pin: it is missing; name the GPIO line that ADC_RDY is wired to, such as GPIO17")
	case afe && c.PowerPin == c.ReadyPin:
		return errors.New("power_pin: it is the same line as ready_pin; name the one that PWDN is wired to")
	case !afe && !i2cPath.MatchString(c.Port):
		return fmt.Errorf("port: %q is not an I2C bus, such as /dev/i2c-1", c.Port)
	case !afe && c.Rate != 0 && !slices.Contains(chip.MAX30102Rates, c.Rate):
		return fmt.Errorf("rate: a MAX30102 cannot give %g Hz; choose 25, 50, 100, 200 or 400", c.Rate)
	}
	return nil
}

func chipSession(open chipOpener) session {
	return func(ctx context.Context, s *Source) error {
		front, err := open(s.config, false)
		if err != nil {
			return err
		}
		defer front.Close()
		device := front.Device()
		for ctx.Err() == nil {
			samples, err := front.Read()
			s.deliver(samples, device)
			if fault, ok := errors.AsType[*wire.Fault](err); ok {
				s.interrupt(*fault)
			} else if err != nil {
				return err
			}
		}
		return ctx.Err()
	}
}

// openedChip is a front end with what must be closed after it.
type openedChip struct {
	frontEnd
	held []io.Closer
}

func (w *openedChip) Close() error { return errors.Join(w.frontEnd.Close(), w.release()) }

func (w *openedChip) release() (err error) {
	for _, c := range w.held {
		err = errors.Join(err, c.Close())
	}
	return err
}

func openChip(c Config, dark bool) (frontEnd, error) {
	lock, err := claim(c.Port)
	if err != nil {
		return nil, err
	}
	w := &openedChip{held: []io.Closer{lock}}
	if c.Driver == "afe4490" {
		w.frontEnd, err = w.openAFE4490(c)
	} else {
		w.frontEnd, err = w.openMAX30102(c, dark)
	}
	if err != nil {
		_ = w.release()
		return nil, err
	}
	return w, nil
}

func (w *openedChip) openMAX30102(c Config, dark bool) (frontEnd, error) {
	number, _ := strconv.Atoi(i2cPath.FindStringSubmatch(c.Port)[1])
	bus, err := sysfs.NewI2C(number)
	if err != nil {
		return nil, openError(c.Port, err)
	}
	w.held = append(w.held, bus)
	return newMAX30102(bus, c, dark)
}

// newMAX30102 keeps the infrared LED off if dark is set.
func newMAX30102(bus i2c.Bus, c Config, dark bool) (frontEnd, error) {
	swapped := c.LEDOrder == "swapped"
	return chip.NewMAX30102(bus, cmp.Or(c.Rate, 100), [2]bool{dark && swapped, dark && !swapped})
}

func (w *openedChip) openAFE4490(c Config) (frontEnd, error) {
	if _, err := host.Init(); err != nil {
		return nil, fmt.Errorf("the GPIO lines cannot be reached: %w", err)
	}
	ready, err := findPin("ready_pin", c.ReadyPin)
	if err != nil {
		return nil, err
	}
	var power gpio.PinOut
	if c.PowerPin != "" {
		power, err = findPin("power_pin", c.PowerPin)
		if err != nil {
			return nil, err
		}
	}
	m := spiPath.FindStringSubmatch(c.Port)
	number, _ := strconv.Atoi(m[1])
	selected, _ := strconv.Atoi(m[2])
	bus, err := sysfs.NewSPI(number, selected)
	if err != nil {
		return nil, openError(c.Port, err)
	}
	w.held = append(w.held, bus)
	conn, err := bus.Connect(2*physic.MegaHertz, spi.Mode0, 8)
	if err != nil {
		return nil, openError(c.Port, err)
	}
	return chip.NewAFE4490(conn, ready, power)
}

func findPin(key, name string) (gpio.PinIO, error) {
	pin := gpioreg.ByName(name)
	if pin == nil {
		return nil, fmt.Errorf("there is no GPIO line %q; correct %s, or let this user open /dev/gpiochip*", name, key)
	}
	return pin, nil
}

// ShineRed lights, until ctx ends, only that LED of a MAX30102 which c takes
// for red. If the board stays dark, c's LED order is wrong.
func ShineRed(ctx context.Context, c Config) error {
	if c.Driver != "max30102" {
		return errors.New("only the LEDs of a max30102 can be lit one by one")
	}
	if err := c.Validate(); err != nil {
		return err
	}
	return shineRed(ctx, c, openChip)
}

func shineRed(ctx context.Context, c Config, open chipOpener) error {
	front, err := open(c, true)
	if err != nil {
		return err
	}
	defer front.Close()
	for ctx.Err() == nil && err == nil {
		_, err = front.Read()
	}
	return err
}
