package main

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"os"
	"os/signal"
	"syscall"

	"plethora/internal/yamlfile"
	"plethora/services"
)

const defaultData = "plethora-data"

// configFile is where a command's configuration comes from: a file, and the flags
// that override it each time that it is read.
type configFile struct {
	path string // empty if there is none
	data string
	// listen is the station's address.
	listen address
	// more are units from the command line.
	more []services.Unit
}

// load reads the file and, if there is nothing wrong with it, calls use. An error
// of use that begins with the path of a key is given that key's line.
func (f configFile) load(use func(services.Config) error) (config services.Config, err error) {
	complete := func() error {
		config.Data = cmp.Or(f.data, config.Data, defaultData)
		config.Station.Listen = cmp.Or(string(f.listen), config.Station.Listen)
		config.Units = append(config.Units, f.more...)
		if err := config.Validate(); err != nil || use == nil {
			return err
		}
		return use(config)
	}
	if f.path == "" {
		err = complete()
	} else {
		err = yamlfile.LoadAndCheck(f.path, &config, complete)
	}
	return config, err
}

// catchHangups keeps SIGHUP from ending the process. A command calls it before it
// reads any file, so that a signal during a slow start is a reload too.
func catchHangups() (hangups <-chan os.Signal, stop func()) {
	caught := make(chan os.Signal, 1)
	signal.Notify(caught, syscall.SIGHUP)
	return caught, func() { signal.Stop(caught) }
}

// reloadOn has the services read the file again on each hangup.
func (f configFile) reloadOn(hangups <-chan os.Signal, options *services.Options) {
	log := options.Log
	options.Reload = func(ctx context.Context, apply func(services.Config) error) {
		for {
			select {
			case <-ctx.Done():
				return
			case <-hangups:
				f.reload(apply, log)
			}
		}
	}
}

func (f configFile) reload(apply func(services.Config) error, log *slog.Logger) {
	if f.path == "" {
		log.Info("there is no configuration file to reload; monitoring goes on")
		return
	}
	config, err := f.load(apply)
	if err != nil {
		log.Error("the configuration is refused, and the last one stays in force", "error", err)
		return
	}
	log.Info("the configuration is reloaded", "file", f.path, "has", describeSize(config))
}

func describeSize(config services.Config) string {
	beds := 0
	for _, unit := range config.Units {
		beds += len(unit.Beds)
	}
	count := func(n int, thing string) string {
		if n == 1 {
			return "1 " + thing
		}
		return fmt.Sprintf("%d %ss", n, thing)
	}
	return count(beds, "bed") + " in " + count(len(config.Units), "unit")
}
