package device

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"regexp"
	"slices"
	"strconv"

	"periph.io/x/conn/v3/gpio/gpioreg"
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

func (c Config) validateChip() error {
	switch afe := c.Driver == "afe4490"; {
	case afe && !spiPath.MatchString(c.Port):
		return fmt.Errorf("port: %q is not an SPI device, such as /dev/spidev0.0", c.Port)
	case afe && c.ReadyPin == "":
		return errors.New("ready_pin: it is missing; name the GPIO line that ADC_RDY is wired to, such as GPIO17")
	case !afe && !i2cPath.MatchString(c.Port):
		return fmt.Errorf("port: %q is not an I2C bus, such as /dev/i2c-1", c.Port)
	case !afe && c.Rate != 0 && !slices.Contains(chip.MAX30102Rates, c.Rate):
		return fmt.Errorf("rate: a MAX30102 cannot give %g Hz; choose 25, 50, 100, 200 or 400", c.Rate)
	}
	return nil
}

func chipSession(open func(Config) (frontEnd, io.Closer, error)) session {
	return func(ctx context.Context, s *Source) error {
		front, bus, err := open(s.config)
		if bus != nil {
			defer bus.Close()
		}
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

// openChip returns the chip and its bus, which must be closed even after an error.
func openChip(c Config) (frontEnd, io.Closer, error) {
	// The library's own errors hide their cause.
	file, err := os.OpenFile(c.Port, os.O_RDWR, 0)
	if err != nil {
		return nil, nil, openError(c.Port, err)
	}
	_ = file.Close()
	number := func(digits string) int { n, _ := strconv.Atoi(digits); return n }

	if m := i2cPath.FindStringSubmatch(c.Port); m != nil {
		bus, err := sysfs.NewI2C(number(m[1]))
		if err != nil {
			return nil, nil, openError(c.Port, err)
		}
		front, err := chip.NewMAX30102(bus, cmp.Or(c.Rate, 100))
		return front, bus, err
	}

	if _, err := host.Init(); err != nil {
		return nil, nil, fmt.Errorf("the GPIO lines cannot be reached: %w", err)
	}
	ready := gpioreg.ByName(c.ReadyPin)
	if ready == nil {
		return nil, nil, fmt.Errorf("there is no GPIO line %q; correct ready_pin, or let this user open /dev/gpiochip*", c.ReadyPin)
	}
	m := spiPath.FindStringSubmatch(c.Port)
	bus, err := sysfs.NewSPI(number(m[1]), number(m[2]))
	if err != nil {
		return nil, nil, openError(c.Port, err)
	}
	conn, err := bus.Connect(2*physic.MegaHertz, spi.Mode0, 8)
	if err != nil {
		return nil, bus, openError(c.Port, err)
	}
	front, err := chip.NewAFE4490(conn, ready)
	return front, bus, err
}
