package main

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"
	"slices"
	"strings"
	"text/tabwriter"
	"time"
	"unicode"

	"plethora/interop"
)

type setAsideCommand struct {
	Data     string `default:"plethora-data" placeholder:"DIR" help:"The interop service's data folder (default plethora-data). Plethora may be running on it."`
	Receiver string `placeholder:"NAME" help:"Only this receiver's messages."`
	Unit     string `placeholder:"NAME" help:"Only this unit's."`
	Bed      string `placeholder:"NAME" help:"Only this bed's."`

	List    setAsideList    `cmd:"" default:"withargs" help:"List the messages, oldest first."`
	Show    setAsideShow    `cmd:"" help:"Print messages and the receiver's replies. They name the patient."`
	Resend  setAsideResend  `cmd:"" help:"Queue messages for sending again."`
	Discard setAsideDiscard `cmd:"" help:"Delete messages that need not be sent."`
}

func (c *setAsideCommand) open() (*interop.SetAside, error) {
	aside, err := interop.OpenSetAside(filepath.Join(c.Data, "interop"))
	if errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("%s has no outbox; give --data the folder of the process that sends to the receivers", c.Data)
	}
	return aside, err
}

// chooses applies the flags, and the ids if any are given.
func (c *setAsideCommand) chooses(r interop.Refusal, ids []string) bool {
	return cmp.Or(c.Receiver, r.Receiver) == r.Receiver && cmp.Or(c.Unit, r.Unit) == r.Unit && cmp.Or(c.Bed, r.Bed) == r.Bed &&
		(len(ids) == 0 || slices.Contains(ids, r.ID))
}

// each visits the chosen messages. It fails if an id is not among them.
func (c *setAsideCommand) each(aside *interop.SetAside, ids []string, visit func(interop.Refusal)) error {
	missing := slices.Clone(ids)
	err := aside.Each(func(r interop.Refusal) {
		if c.chooses(r, ids) {
			missing = slices.DeleteFunc(missing, func(id string) bool { return id == r.ID })
			visit(r)
		}
	})
	if err == nil && len(missing) > 0 {
		return fmt.Errorf(`no message %q is set aside; "plethora set-aside" lists them`, missing[0])
	}
	return err
}

type setAsideList struct {
	Patients bool `help:"Also print each patient's number and name."`
}

func (c *setAsideList) Run(parent *setAsideCommand, con console) error {
	aside, err := parent.open()
	if err != nil {
		return err
	}
	defer aside.Close()
	table, count := tabwriter.NewWriter(con.out, 0, 0, 2, ' ', 0), 0
	line := func(patient string, cells ...string) {
		if c.Patients {
			cells = slices.Insert(cells, len(cells)-1, patient)
		}
		for i := range cells {
			cells[i] = cmp.Or(strings.ReplaceAll(printable(cells[i]), "\n", " "), "-")
		}
		fmt.Fprintln(table, strings.Join(cells, "\t"))
	}
	err = parent.each(aside, nil, func(r interop.Refusal) {
		if count == 0 {
			line("PATIENT", "SET ASIDE", "ID", "RECEIVER", "QUEUE", "UNIT", "BED", "WHY")
		}
		count++
		line(r.Patient.ID+" "+r.Patient.Given+" "+r.Patient.Family, r.At.UTC().Format(time.RFC3339), r.ID, r.Receiver, r.Queue, r.Unit, r.Bed, r.Why)
	})
	if err == nil && count == 0 {
		fmt.Fprintln(con.err, "No such message is set aside.")
	}
	return errors.Join(err, table.Flush())
}

type setAsideShow struct {
	IDs []string `arg:"" name:"id" help:"The messages' ids, as listed."`
}

func (c *setAsideShow) Run(parent *setAsideCommand, con console) error {
	aside, err := parent.open()
	if err != nil {
		return err
	}
	defer aside.Close()
	return parent.each(aside, c.IDs, func(r interop.Refusal) {
		fmt.Fprintf(con.out, "To: %s\nWhy: %s\n\nReply:\n%s\n\nMessage:\n%s\n\n", printable(r.Receiver), printable(r.Why), printable(r.Reply), printable(aside.Text(r)))
	})
}

// printable puts each HL7 segment on a line, and keeps a reply from steering the
// terminal of whoever reads it.
func printable(text string) string {
	return strings.TrimSpace(strings.Map(func(r rune) rune {
		switch {
		case r == '\r' || r == '\n':
			return '\n'
		case unicode.IsControl(r):
			return ' '
		default:
			return r
		}
	}, text))
}

// messageChoice makes the engineer name the messages to change, or ask for all.
type messageChoice struct {
	IDs    []string `arg:"" optional:"" name:"id" help:"The messages' ids, as listed. An alarm's messages stay together."`
	All    bool     `help:"All reports that --receiver, --unit and --bed allow."`
	Alarms bool     `help:"With --all, past alarms too. A receiver may page for them."`
}

// apply returns how many messages the action took.
func (c *messageChoice) apply(parent *setAsideCommand, con console, action func(*interop.SetAside, func(interop.Refusal) bool) (int, error)) (int, error) {
	if c.All == (len(c.IDs) > 0) {
		return 0, usageError{errors.New("give either the ids of messages or --all")}
	}
	aside, err := parent.open()
	if err != nil {
		return 0, err
	}
	defer aside.Close()
	isSpared := func(r interop.Refusal) bool { return c.All && !c.Alarms && r.Queue == "alarms" }
	spared := 0
	err = parent.each(aside, c.IDs, func(r interop.Refusal) {
		if isSpared(r) {
			spared++
		}
	})
	if err != nil {
		return 0, err
	}
	if spared > 0 {
		fmt.Fprintf(con.err, "Messages of past alarms that stay set aside: %d. Add --alarms to include them.\n", spared)
	}
	return action(aside, func(r interop.Refusal) bool { return parent.chooses(r, c.IDs) && !isSpared(r) })
}

type setAsideResend struct{ messageChoice }

func (c *setAsideResend) Run(parent *setAsideCommand, con console) error {
	count, err := c.apply(parent, con, (*interop.SetAside).Resend)
	if err == nil || count > 0 {
		fmt.Fprintf(con.out, "Messages queued again: %d\n", count)
	}
	return err
}

type setAsideDiscard struct{ messageChoice }

func (c *setAsideDiscard) Run(parent *setAsideCommand, con console) error {
	count, err := c.apply(parent, con, (*interop.SetAside).Discard)
	if err == nil || count > 0 {
		fmt.Fprintf(con.out, "Messages discarded: %d\n", count)
	}
	return err
}
