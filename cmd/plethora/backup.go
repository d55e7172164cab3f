package main

import (
	"context"
	"errors"
	"fmt"
	"os"

	"plethora/internal/users"
	"plethora/recorder"
)

type backupCommand struct {
	Data string `default:"plethora-data" placeholder:"DIR" help:"The data folder (default plethora-data). Plethora may be running on it."`
	Out  string `required:"" placeholder:"DIR" help:"A new folder for the copy. To restore it, use it as the data folder."`
}

func (c *backupCommand) Run(ctx context.Context, con console) error {
	if err := recorder.Backup(ctx, c.Data, c.Out); errors.Is(err, recorder.ErrNoRecord) {
		return fmt.Errorf("%w; give --data the folder that Plethora ran with", err)
	} else if err != nil {
		return err
	}
	// Without its users, a restored record would be open to anybody at the machine.
	copied := "the record, the beds' state and the users"
	list, err := os.ReadFile(users.Path(c.Data))
	if errors.Is(err, os.ErrNotExist) {
		copied, err = "the record and the beds' state", nil
	} else if err == nil {
		err = os.WriteFile(users.Path(c.Out), list, 0o600)
	}
	if err != nil {
		return fmt.Errorf("the record is copied, but not the users: %w", err)
	}
	fmt.Fprintf(con.err, "Copied %s to %s.\n", copied, c.Out)
	return nil
}
