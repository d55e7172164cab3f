package main

import (
	"bufio"
	"cmp"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"slices"
	"strings"
	"text/tabwriter"

	"golang.org/x/term"

	"plethora/internal/users"
)

type usersCommand struct {
	Data string `help:"The station's data folder (default plethora-data)." placeholder:"DIR" default:"plethora-data"`

	List     usersList     `cmd:"" default:"1" help:"List the users."`
	Add      usersAdd      `cmd:"" help:"Add a user. The password is asked for, or read from standard input."`
	Set      usersSet      `cmd:"" help:"Change a user's role or units."`
	Password usersPassword `cmd:"" help:"Change a user's password, which logs them out everywhere."`
	Remove   usersRemove   `cmd:"" help:"Remove a user."`
	Token    usersToken    `cmd:"" help:"Make an API token that acts as a user, and print it this once."`
	Revoke   usersRevoke   `cmd:"" help:"Revoke an API token."`
}

// edit changes one existing user.
func (c *usersCommand) edit(name string, change func(users.List, *users.User) (users.List, error)) error {
	return users.Update(c.Data, func(list users.List) (users.List, error) {
		if u := list.Find(name); u != nil {
			return change(list, u)
		}
		return nil, fmt.Errorf(`%s has no user %q; "plethora users list" shows them`, users.Path(c.Data), name)
	})
}

type usersList struct{}

func (usersList) Run(parent *usersCommand, con console) error {
	list, err := users.Load(parent.Data)
	if err != nil {
		return err
	}
	if len(list) == 0 {
		fmt.Fprintf(con.err, "%s has no users, so its station serves this machine only, without a log-in.\n", parent.Data)
		return nil
	}
	table := tabwriter.NewWriter(con.out, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "NAME\tROLE\tUNITS\tPASSWORD\tTOKENS")
	for _, u := range list {
		password := "set"
		if u.Password == "" {
			password = "none"
		}
		fmt.Fprintf(table, "%s\t%s\t%s\t%s\t%s\n", u.Name, u.Role, cmp.Or(strings.Join(u.Units, ", "), "(all)"),
			password, cmp.Or(strings.Join(slices.Sorted(maps.Keys(u.Tokens)), ", "), "none"))
	}
	return table.Flush()
}

type usersAdd struct {
	Name       string   `arg:"" help:"The name to log in with."`
	Role       string   `help:"One of viewer, clinician or administrator." enum:"viewer,clinician,administrator" default:"viewer"`
	Unit       []string `help:"Limit the user to this unit; repeat for more. All units by default." placeholder:"NAME" sep:"none"`
	NoPassword bool     `help:"For a program: no log-in, only API tokens."`
}

func (c *usersAdd) Run(parent *usersCommand, con console) (err error) {
	u := &users.User{Name: c.Name, Role: users.Role(c.Role), Units: c.Unit}
	if err := u.Validate(); err != nil {
		return usageError{err}
	}
	if !c.NoPassword {
		u.Password, err = askPassword(con)
		if err != nil {
			return err
		}
	}
	if err := users.Update(parent.Data, func(list users.List) (users.List, error) { return append(list, u), nil }); err != nil {
		return err
	}
	fmt.Fprintf(con.err, "Added the %s %s to %s.\n", u.Role, u.Name, users.Path(parent.Data))
	return nil
}

type usersSet struct {
	Name     string   `arg:"" help:"The user."`
	Role     *string  `help:"One of viewer, clinician or administrator." enum:"viewer,clinician,administrator"`
	Unit     []string `help:"Limit the user to this unit; repeat for more." placeholder:"NAME" sep:"none" xor:"units"`
	AllUnits bool     `help:"Give the user all units." xor:"units"`
}

func (c *usersSet) Run(parent *usersCommand) error {
	if c.Role == nil && c.Unit == nil && !c.AllUnits {
		return usageError{errors.New("give --role, --unit or --all-units")}
	}
	return parent.edit(c.Name, func(list users.List, u *users.User) (users.List, error) {
		if c.Role != nil {
			u.Role = users.Role(*c.Role)
		}
		if c.Unit != nil || c.AllUnits {
			u.Units = c.Unit
		}
		return list, nil
	})
}

type usersPassword struct {
	Name string `arg:"" help:"The user."`
}

func (c *usersPassword) Run(parent *usersCommand, con console) error {
	hash, err := askPassword(con)
	if err != nil {
		return err
	}
	return parent.edit(c.Name, func(list users.List, u *users.User) (users.List, error) {
		u.Password = hash
		return list, nil
	})
}

type usersRemove struct {
	Name string `arg:"" help:"The user."`
}

func (c *usersRemove) Run(parent *usersCommand, con console) error {
	return parent.edit(c.Name, func(list users.List, _ *users.User) (users.List, error) {
		if len(list) == 1 {
			fmt.Fprintln(con.err, "That was the last user: a station on loopback now needs no log-in, and any other admits nobody.")
		}
		return list.Without(c.Name), nil
	})
}

type usersToken struct {
	Name  string `arg:"" help:"The user."`
	Label string `help:"What the token is for." default:"api"`
}

func (c *usersToken) Run(parent *usersCommand, con console) error {
	var token string
	err := parent.edit(c.Name, func(list users.List, u *users.User) (_ users.List, err error) {
		token, err = u.AddToken(c.Label)
		return list, err
	})
	if err == nil {
		_, err = fmt.Fprintln(con.out, token)
	}
	return err
}

type usersRevoke struct {
	Name  string `arg:"" help:"The user."`
	Label string `help:"The token's label." default:"api"`
}

func (c *usersRevoke) Run(parent *usersCommand) error {
	return parent.edit(c.Name, func(list users.List, u *users.User) (users.List, error) {
		if _, ok := u.Tokens[c.Label]; !ok {
			return nil, fmt.Errorf(`%s has no token labelled %q; "plethora users list" shows the labels`, u.Name, c.Label)
		}
		delete(u.Tokens, c.Label)
		return list, nil
	})
}

// askPassword returns the hash of a new password: typed twice at a terminal,
// or the first line of anything else. No flag takes one, as flags are public.
func askPassword(con console) (string, error) {
	terminal, ok := con.in.(*os.File)
	if !ok || !term.IsTerminal(int(terminal.Fd())) {
		line, err := bufio.NewReader(io.LimitReader(con.in, 1024)).ReadString('\n')
		if line == "" {
			return "", fmt.Errorf("no password on standard input (%w); pipe one in, or run this at a terminal", err)
		}
		return users.HashPassword(strings.TrimPrefix(strings.TrimRight(line, "\r\n"), "\ufeff"))
	}
	// In raw mode Ctrl-C ends the read, and the terminal's echo is restored.
	state, err := term.MakeRaw(int(terminal.Fd()))
	if err != nil {
		return "", err
	}
	defer term.Restore(int(terminal.Fd()), state) //nolint:errcheck // there is no other way to try
	screen := term.NewTerminal(struct {
		io.Reader
		io.Writer
	}{terminal, con.err}, "")
	var typed [2]string
	for i, prompt := range []string{"Password: ", "Again: "} {
		typed[i], err = screen.ReadPassword(prompt)
		if err != nil {
			return "", fmt.Errorf("no password was given: %w", err)
		}
	}
	if typed[0] != typed[1] {
		return "", errors.New("the two passwords differ; nothing was changed")
	}
	return users.HashPassword(typed[0])
}
