package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
	"time"

	"plethora/acquisition/device"
	"plethora/contracts"
	"plethora/estimation"
	"plethora/filtering"
	"plethora/internal/power"
	"plethora/internal/probe"
	"plethora/quality"
)

type devicesCommand struct {
	Port     string        `arg:"" optional:"" help:"A port, tcp://HOST:PORT or ble://ADDRESS to watch. Without one, the ports and the Bluetooth oximeters in range are listed."`
	Driver   string        `placeholder:"NAME" help:"The device's driver; by default it is found by listening."`
	Baud     int           `placeholder:"N" help:"The speed, if it is not the protocol's usual one."`
	Rate     float64       `placeholder:"HZ" help:"The sample rate that a board should keep."`
	LEDOrder string        `name:"led-order" placeholder:"ORDER" help:"normal or swapped."`
	Columns  []string      `placeholder:"NAME" help:"The numbers of a sketch that prints no labels, such as ir,red."`
	ReadyPin string        `placeholder:"PIN" help:"The GPIO line of an AFE4490's ADC_RDY."`
	PowerPin string        `placeholder:"PIN" help:"The GPIO line of an AFE4490's PWDN."`
	ShineRed bool          `help:"Light only the LED that a MAX30102 takes for red, to check the LED order by eye."`
	For      time.Duration `default:"15s" help:"How long to watch."`
	Scan     time.Duration `default:"5s" help:"How long to look for Bluetooth oximeters; 0s does not."`
}

func (d *devicesCommand) Run(ctx context.Context, con console) error {
	if d.Port == "" {
		if d.Driver != "" || d.ShineRed {
			return usageError{errors.New(`name the port to watch; "plethora devices" alone lists them`)}
		}
		listPorts(con.out)
		if d.Scan > 0 {
			listBluetooth(ctx, d.Scan, con.out)
		}
		return nil
	}
	if d.For <= 0 {
		return usageError{errors.New("--for must be above 0, such as 30s")}
	}
	c := device.Config{Driver: d.Driver, Port: d.Port, Baud: d.Baud, Rate: d.Rate, LEDOrder: d.LEDOrder, Columns: d.Columns, ReadyPin: d.ReadyPin, PowerPin: d.PowerPin}
	if c.Driver == "" {
		fmt.Fprintf(con.err, "Listening to %s, for up to 20 s.\n", c.Port)
		var err error
		c, err = device.Identify(ctx, c)
		if err != nil {
			return err
		}
	}
	if err := c.Validate(); err != nil {
		return usageError{err}
	}
	ctx, stop := context.WithTimeout(ctx, d.For)
	defer stop()
	if d.ShineRed {
		fmt.Fprintln(con.err, "The sensor should now glow red. If it stays dark, it needs the other led_order.")
		return device.ShineRed(ctx, c)
	}
	fmt.Fprintf(con.out, "device: {%s}\n", deviceSettings(c))
	if suggestion, ok := nearestProfile[c.Driver]; ok {
		fmt.Fprintln(con.out, suggestion)
	}
	return watchDevice(ctx, c, con.out)
}

// nearestProfile suggests, by driver, the bed's probe setting. The generic curve
// reads far too high on a reflective Maxim sensor when the saturation is low.
var nearestProfile = map[string]string{
	"max30102": "probe: maxim-an6845  # the nearest profile, and not validated; generic, used below, can read 10 points high",
	"text":     "probe: maxim-an6845  # if the board has a Maxim sensor; generic, used below, can read 10 points high on one",
}

func listPorts(out io.Writer) {
	ports := device.Ports()
	for _, p := range ports {
		fmt.Fprintln(out, strings.TrimSpace(fmt.Sprintf("%-7s %s  %s", p.Bus, p.Path, p.Alias)))
	}
	if len(ports) == 0 {
		fmt.Fprintln(out, "No serial port, I2C bus or SPI device was found.")
	}
	fmt.Fprintln(out, "Power:", power.Describe(power.Dir))
	fmt.Fprintln(out, "Drivers:", strings.Join(device.Drivers(), ", "))
}

// listBluetooth prints the line to copy for each oximeter in range. A machine
// without Bluetooth is no failure.
func listBluetooth(ctx context.Context, length time.Duration, out io.Writer) {
	found, err := device.Scan(ctx, length)
	if err != nil {
		fmt.Fprintln(out, "Bluetooth:", err)
		return
	}
	var oximeters, others []string
	for _, n := range found {
		about := fmt.Sprintf("%s, %d dBm", cmp.Or(n.Name, "no name"), n.Signal)
		if n.Connected {
			about = cmp.Or(n.Name, "no name") + ", connected already"
		}
		if n.Config.Driver != "" {
			oximeters = append(oximeters, fmt.Sprintf("  device: {%s}  # %s\n", deviceSettings(n.Config), about))
		} else if n.Name != "" {
			others = append(others, fmt.Sprintf("  %s  %s\n", n.Config.Port, about))
		}
	}
	if len(oximeters) == 0 {
		fmt.Fprintln(out, "Bluetooth: no oximeter is in range; switch it on, put a finger in, and disconnect any phone from it")
	} else {
		fmt.Fprint(out, "Bluetooth oximeters:\n", strings.Join(oximeters, ""))
	}
	if len(others) > 0 {
		fmt.Fprint(out, "Other Bluetooth devices, which \"plethora devices ble://ADDRESS\" can try:\n", strings.Join(others, ""))
	}
}

// deviceSettings spells c as it is written in the configuration.
func deviceSettings(c device.Config) string {
	return strings.Join(slices.DeleteFunc([]string{
		"driver: " + c.Driver, "port: " + strconv.Quote(c.Port), fmt.Sprint("baud: ", c.Baud), fmt.Sprint("rate: ", c.Rate),
		"led_order: " + c.LEDOrder, "columns: [" + strings.Join(c.Columns, ", ") + "]", "ready_pin: " + c.ReadyPin, "power_pin: " + c.PowerPin,
	}, func(setting string) bool {
		_, value, _ := strings.Cut(setting, ": ")
		return value == "" || value == "0" || value == "[]"
	}), ", ")
}

// watchDevice prints a line a second of what a bed with this device would
// show. It fails if the device is not working at the end.
func watchDevice(ctx context.Context, c device.Config, out io.Writer) error {
	source, err := device.Open(c)
	if err != nil {
		return err
	}
	defer source.Close()
	filter, estimator, judge := filtering.New(), estimation.New(), quality.New(probe.Builtin())
	var (
		wave     contracts.Wave
		estimate contracts.Estimate
		reading  contracts.Reading
		last     contracts.Vitals
		known    = source.Device()
	)
	tick := time.NewTicker(250 * time.Millisecond)
	defer tick.Stop()
	for ; ctx.Err() == nil; <-tick.C {
		if d := source.Device(); d != known {
			known = d
			fmt.Fprintf(out, "maker %s, model %s, serial %s, firmware %s\n",
				cmp.Or(d.Manufacturer, "?"), cmp.Or(d.Model, "?"), cmp.Or(d.Serial, "?"), cmp.Or(d.Firmware, "?"))
		}
		for _, frame := range source.Take(time.Now(), nil) {
			if filter.Step(&frame, &wave) && estimator.Step(&wave, &estimate) && judge.Step(&estimate, &reading) {
				for _, last = range reading.Vitals {
					fmt.Fprintln(out, deviceLine(&frame, &last))
				}
			}
		}
	}
	if last.Reason == contracts.ReasonSourceFault {
		return errors.New(last.Detail)
	}
	return nil
}

func deviceLine(f *contracts.Frame, v *contracts.Vitals) string {
	show := func(m contracts.Measure) string {
		return map[contracts.Quality]string{
			contracts.None: "--- ", contracts.Questionable: fmt.Sprintf("%3.0f?", m.Value), contracts.Good: fmt.Sprintf("%3.0f ", m.Value),
		}[m.Quality]
	}
	line := fmt.Sprintf("SpO2 %s pulse %s", show(v.SpO2), show(v.Pulse))
	if len(f.IR) > 0 {
		line += fmt.Sprintf(" red %.0f infrared %.0f at %g Hz", f.Red[0], f.IR[0], f.Rate)
	} else if len(f.Pleth) > 0 {
		line += fmt.Sprintf(" pleth at %g Hz", f.Rate)
	}
	if v.Ratio > 0 {
		line += fmt.Sprintf(", R %.2f", v.Ratio)
	}
	if v.Reason != "" {
		line += "  " + strings.TrimSuffix(fmt.Sprintf("%s: %s", v.Reason, v.Detail), ": ")
	}
	return strings.TrimSpace(line)
}
