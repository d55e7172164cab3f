// Command plethora is pulse-oximetry monitoring for wards and ambulances.
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"slices"
	"syscall"

	"github.com/alecthomas/kong"
)

const description = `Pulse-oximetry monitoring for wards and ambulances. Start with "plethora demo".

Plethora is not a certified medical device and has had no clinical study.`

// commands has one field for each command, whose type has a file of its own
// and a method Run(context.Context, console) error.
type commands struct {
	Version kong.VersionFlag `help:"Name this build."`

	Demo  demoCommand  `cmd:"" help:"Monitor a simulated ward."`
	Run   runCommand   `cmd:"" help:"Monitor configured beds or recordings, with every service in this process."`
	Serve serveCommand `cmd:"" help:"Run one service, or the bus, as its own process."`
	Check checkCommand `cmd:"" help:"Say whether a configuration is valid, and change nothing."`

	Analyze analyzeCommand `cmd:"" help:"Take a recording through the stages, offline."`

	Devices devicesCommand `cmd:"" help:"List ports, or show what the device on one is sending."`

	Export exportCommand `cmd:"" help:"Write a bed's record as CSV, EDF+ or WFDB."`

	Backup backupCommand `cmd:"" help:"Copy the record, also while Plethora runs."`

	SetAside setAsideCommand `cmd:"" help:"List the HL7 and FHIR messages that a receiver would not take, or send them again."`

	Users usersCommand `cmd:"" help:"Manage who may use the station, and their API tokens."`

	Certificate certificateCommand `cmd:"" help:"Make a certificate with which an appliance's station can serve other machines."`

	Provision provisionCommand `cmd:"" help:"Make the certificates of a hospital's bus, services and ambulances."`

	Accuracy accuracyCommand `cmd:"" help:"Give the accuracy statistics of paired readings, and the standard's verdict."`

	Calibrate calibrateCommand `cmd:"" help:"Fit a probe profile to a desaturation study."`

	Verify verifyCommand `cmd:"" help:"Run the functional tests, by clause of the standard."`

	Bench benchCommand `cmd:"" help:"Measure latency and cost with simulated beds through the whole system."`
}

// console is where a command reads and writes: results to out, all else to err.
type console struct {
	in       io.Reader
	out, err io.Writer
}

// usageError marks a mistake on the command line, which exits with 2.
type usageError struct{ error }

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop) // a second signal ends the process at once
	os.Exit(execute(ctx, os.Args[1:], console{os.Stdin, os.Stdout, os.Stderr}))
}

// execute runs one command line and returns the exit status.
func execute(ctx context.Context, args []string, con console) int {
	status := 0 // once --help or --version has answered
	switch {
	case len(args) == 0: // wrong usage, for which the help is the cure
		args, con.out, status = []string{"--help"}, con.err, 2
	case args[0] == "help":
		args = slices.Concat(args[1:], []string{"--help"})
	case args[0] == "version":
		args = []string{"--version"}
	}
	answered := false
	parser := kong.Must(&commands{},
		kong.Name("plethora"),
		kong.Description(description),
		kong.Vars{"version": "plethora " + version(), "services": servable()},
		kong.Writers(con.out, con.err),
		kong.Exit(func(int) { answered = true }),
		kong.ConfigureHelp(kong.HelpOptions{Compact: true, NoExpandSubcommands: true, WrapUpperBound: 100}),
		kong.BindTo(ctx, (*context.Context)(nil)))
	command, err := parser.Parse(args)
	switch {
	case answered:
		return status
	case err != nil:
		err = usageError{err}
	case slices.Contains([]string{"demo", "run", "serve"}, command.Selected().Name):
		var stop func()
		con, stop = con.spooled()
		defer stop()
		err = command.Run(con)
	default:
		err = command.Run(con)
	}
	if err == nil {
		return 0
	}
	fmt.Fprintln(con.err, "plethora:", err)
	if errors.As(err, new(usageError)) {
		fmt.Fprintln(con.err, `Add --help to see how it is used.`)
		return 2
	}
	return 1
}
