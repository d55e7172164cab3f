package main

import (
	"errors"
	"fmt"
	"io"

	"plethora/acquisition"
	"plethora/acquisition/recording"
)

// recordingFlags say how to read a recording, for analyze and run alike.
type recordingFlags struct {
	Rate   *float64          `placeholder:"HZ" help:"Samples a second, for a file without times."`
	Column map[string]string `mapsep:"none" placeholder:"ROLE=NAME" help:"The column or signal for a role: time, red, ir, pleth, spo2, pulse or perfusion."`
	Device *string           `enum:"contec,contec-legacy,bci,nonin,masimo,nellcor,protocentral,text" placeholder:"NAME" help:"The device that wrote the log: contec, contec-legacy, bci, nonin, masimo, nellcor, protocentral or text."`
}

func (f *recordingFlags) given() bool {
	return f.Rate != nil || len(f.Column) > 0 || f.Device != nil
}

// recording applies the flags to a file, without opening it.
func (f *recordingFlags) recording(path string) (*acquisition.Recording, error) {
	file := &acquisition.Recording{File: path, Columns: f.Column}
	if f.Rate != nil {
		file.Rate = *f.Rate
		if file.Rate == 0 {
			return nil, usageError{errors.New("--rate must be above 0")}
		}
	}
	if f.Device != nil {
		file.Device = *f.Device
		if len(f.Column) > 0 {
			return nil, usageError{errors.New("--column does not apply to a device's log; leave out one of --column and --device")}
		}
	}
	if err := file.Validate(); err != nil {
		return nil, usageError{err}
	}
	return file, nil
}

// printNotes says what was guessed or left out in opening a file.
func printNotes(out io.Writer, path string, reader acquisition.Reader) {
	if file, ok := reader.(*recording.Reader); ok {
		for _, note := range file.Describe().Notes {
			fmt.Fprintf(out, "note: %s: %s\n", path, note)
		}
	}
}
