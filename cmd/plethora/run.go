package main

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"os"
	"os/signal"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"time"

	"plethora/acquisition"
	"plethora/contracts"
	"plethora/services"
)

// address is the value of --listen.
type address string

// Validate makes a malformed address wrong usage, refused before anything starts.
func (a address) Validate() error {
	_, port, err := net.SplitHostPort(string(a))
	if err == nil {
		_, err = strconv.ParseUint(port, 10, 16)
	}
	if err != nil && a != "" {
		return fmt.Errorf("%q is not HOST:PORT; write it like 127.0.0.1:8080", a)
	}
	return nil
}

type runCommand struct {
	Config     string   `short:"c" placeholder:"FILE" help:"Units, beds and sources, as YAML."`
	Listen     address  `placeholder:"HOST:PORT" help:"The station's address (default 127.0.0.1:8080)."`
	Data       string   `placeholder:"DIR" help:"Folder for the record, settings and users (default plethora-data)."`
	Recordings []string `arg:"" optional:"" name:"recording" help:"Files to play once, in real time, each as a bed named after it."`

	Reading recordingFlags `embed:"" group:"Reading the recordings"`
}

func (c *runCommand) Run(ctx context.Context, con console) error {
	hangups, stop := catchHangups()
	defer stop()
	if c.Config == "" && len(c.Recordings) == 0 {
		return usageError{errors.New(`there is nothing to monitor: give --config FILE or a recording, or try "plethora demo"`)}
	}
	if len(c.Recordings) == 0 && c.Reading.given() {
		return usageError{errors.New("--rate, --column and --device apply to recordings on the command line; a configured one has its own keys")}
	}
	file := configFile{path: c.Config, data: c.Data, listen: c.Listen}
	if len(c.Recordings) > 0 {
		unit, err := c.recordingsUnit(con)
		if err != nil {
			return err
		}
		file.more = append(file.more, unit)
	}
	config, err := file.load(nil)
	if err != nil {
		return err
	}
	return monitor(ctx, con, config, file, hangups)
}

// recordingsUnit has a bed for each file.
func (c *runCommand) recordingsUnit(con console) (services.Unit, error) {
	unit := services.Unit{Name: "recordings", Trial: true}
	for _, path := range c.Recordings {
		if ext := strings.ToLower(filepath.Ext(path)); ext == ".yaml" || ext == ".yml" {
			return unit, usageError{fmt.Errorf("%s is no recording; give a configuration with --config", path)}
		}
		recording, err := c.Reading.recording(path)
		if err != nil {
			return unit, err
		}
		if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() && !info.IsDir() {
			return unit, fmt.Errorf("%s is a pipe or a device; save it to a file, or configure it as a bed's device", path)
		}
		reader, err := recording.Open() // now, so that nothing starts for a wrong file
		if err != nil {
			return unit, err
		}
		printNotes(con.err, path, reader)
		reader.Close()
		name := strings.TrimSuffix(filepath.Base(path), filepath.Ext(path))
		unit.Beds = append(unit.Beds, services.Bed{Name: name, Source: &acquisition.Spec{Recording: recording}})
		if err := errors.Join(contracts.CheckName(name), unit.Validate()); err != nil {
			return unit, usageError{fmt.Errorf("%s cannot be a bed: %w", path, err)}
		}
	}
	return unit, nil
}

// monitor runs every service in this process, and tells of each alarm.
func monitor(ctx context.Context, con console, config services.Config, file configFile, hangups <-chan os.Signal) error {
	options := serviceOptions(con, config)
	file.reloadOn(hangups, &options)
	options.Announce = func(unit string, event contracts.Event) {
		if line := describeAlarm(unit, event); line != "" {
			fmt.Fprintln(con.out, line)
		}
	}
	return services.Run(ctx, options)
}

func serviceOptions(con console, config services.Config) services.Options {
	signal.Ignore(syscall.SIGPIPE) // monitoring must outlive whoever reads its output
	return services.Options{
		Config:  config,
		Version: version(),
		Log:     slog.New(slog.NewTextHandler(con.err, nil)),
		Ready: func(url string) {
			fmt.Fprintf(con.err, "Plethora is listening on %s (Ctrl-C stops it). It is not a certified medical device.\n", url)
		},
	}
}

// describeAlarm gives a line for an alarm's start or end, without the patient's identity.
func describeAlarm(unit string, event contracts.Event) string {
	verb := map[contracts.EventType]string{
		contracts.AlarmStarted: "started",
		contracts.AlarmLatched: "ended, latched until reset",
		contracts.AlarmEnded:   "ended",
		contracts.AlarmReset:   "reset",
	}[event.Type]
	if verb == "" || event.Alarm == nil {
		return ""
	}
	where := unit
	if event.Bed != "" {
		where += "/" + event.Bed
	}
	line := fmt.Sprintf("%s  %s  alarm %s %s (%s)", event.At.Time().Local().Format(time.DateTime), where, event.Alarm.Condition, verb, event.Alarm.Priority)
	// An alarm may end because a worse one takes its place, which is no recovery.
	why := event.Why
	if event.Type == contracts.AlarmStarted {
		why = event.Alarm.Why
	}
	if why != "" {
		line += ": " + why
	}
	if event.Simulated {
		line += " [simulated]"
	}
	return line
}
