package station

import (
	"cmp"
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"regexp"
	"slices"
	"strings"

	"plethora/contracts"
	"plethora/internal/timing"
	"plethora/internal/users"
)

// action is an operator's action and what its body may hold, beside id and revision.
type action struct {
	name  contracts.Action
	takes []string
	// ofUnit marks one that also applies to a unit's own alarms.
	ofUnit bool
	// edits marks one that needs the revision, so that it cannot overwrite a
	// colleague's change that the operator has not seen.
	edits bool
}

var actions = []action{
	{name: contracts.Pause, ofUnit: true},
	{name: contracts.Unpause, ofUnit: true},
	{name: contracts.Acknowledge, ofUnit: true, takes: []string{"alarms"}},
	{name: contracts.Reset, ofUnit: true, takes: []string{"alarms"}},
	{name: contracts.Accept, ofUnit: true, takes: []string{"alarms"}},
	{name: contracts.Decline, ofUnit: true, takes: []string{"alarms"}},
	{name: contracts.TestAlarms},
	{name: contracts.Configure, edits: true, takes: []string{"preset", "set", "dry_run"}},
	{name: contracts.Admit, takes: []string{"patient", "preset", "dry_run", "proposal"}},
	{name: contracts.TakeOver, takes: []string{"from", "preset", "dry_run"}},
	{name: contracts.Identify, edits: true, takes: []string{"patient", "dry_run", "proposal"}},
	{name: contracts.Confirm, ofUnit: true},
	{name: contracts.Join, edits: true},
	{name: contracts.Standby, takes: []string{"minutes"}},
	{name: contracts.Resume},
	{name: contracts.Transfer, takes: []string{"to_unit", "to_bed", "proposal"}},
	{name: contracts.Discharge, takes: []string{"proposal"}},
	{name: contracts.Exchange, takes: []string{"proposal"}},
	{name: contracts.Dismiss, takes: []string{"proposal"}},
	{name: contracts.MoveProbe},
	{name: contracts.AddNote, takes: []string{"note", "minutes_ago"}},
	{name: contracts.AddMark, takes: []string{"mark", "minutes_ago"}},
	{name: contracts.SetOxygen, takes: []string{"oxygen"}},
	{name: contracts.SetTarget, takes: []string{"target"}},
}

func (s *Station) commandRoutes() []route {
	var routes []route
	for _, a := range actions {
		serve := func(c *call) error { return s.command(c, a) }
		routes = append(routes, route{"POST " + bedPath + "/" + string(a.name), users.Clinician, serve})
		if a.ofUnit {
			routes = append(routes, route{"POST " + unitPath + "/" + string(a.name), users.Clinician, serve})
		}
	}
	return routes
}

func (s *Station) command(c *call, a action) error {
	var body json.RawMessage
	if err := c.decode(&body); err != nil {
		return err
	}
	command, err := a.parse(body)
	if err != nil {
		return err
	}
	command.Bed, command.By = c.bed, c.user.Name
	if a.edits && command.Revision == nil {
		return &problem{http.StatusPreconditionRequired, "revision_required", fmt.Sprintf(
			`add the bed's "revision" as you last read it (it is now %d), so that nobody's change is overwritten unseen`, s.bedNow(c.unit, c.bed).Revision)}
	}
	if a.name == contracts.Transfer {
		command.ToUnit = cmp.Or(command.ToUnit, c.unit.name)
		if _, err := s.unitFor(c.user, command.ToUnit); err != nil {
			return err
		}
	}
	if a.name == contracts.TakeOver {
		command.From, err = s.origin(c, command.From)
		if err != nil {
			return err
		}
	}
	warnings := s.warnings(c, &command)
	if command.Tries != "" {
		command.Action = contracts.DryRun
	}

	ctx, cancel := context.WithTimeout(c.Context(), timing.CommandTimeout)
	defer cancel()
	sent := s.now()
	reply, err := s.options.Bus.Command(ctx, c.unit.name, command)
	switch {
	case errors.As(err, new(*contracts.Refusal)):
		return err
	case err != nil:
		s.options.Log.Warn("command not answered", "unit", c.unit.name, "action", a.name, "error", err)
		return unavailable("the alarm service of %s did not answer, so this may or may not have been done; look at the bed before trying again", c.unit.name)
	case reply.Refusal != nil:
		return reply.Refusal
	}
	c.unit.takeReply(c.bed, reply.Status, sent, s.now())
	if c.bed == "" {
		return s.getUnit(c)
	}
	if reply.Warnings != nil {
		warnings = append(*reply.Warnings, warnings...)
	}
	return c.reply(commandAnswer{s.bedNow(c.unit, c.bed), warnings})
}

// commandAnswer is a bed after a command.
type commandAnswer struct {
	bedView
	Warnings []contracts.Warning `json:"warnings,omitempty"`
}

// An id is long, so that two clients do not choose the same one.
var commandID = regexp.MustCompile(`^[A-Za-z0-9_-]{16,64}$`)

// parse reads a command's body. A field that the action would ignore is refused.
func (a action) parse(data []byte) (contracts.Command, error) {
	var fields map[string]json.RawMessage
	var body struct {
		contracts.Command
		Set    map[string]json.RawMessage `json:"set"`
		DryRun bool                       `json:"dry_run"`
	}
	if err := decodeJSON(data, &fields); err != nil {
		return contracts.Command{}, err
	}
	takes := append([]string{"id", "revision"}, a.takes...)
	for name := range fields {
		if !slices.Contains(takes, name) {
			return contracts.Command{}, invalid("%s takes %s, and not %.40q", a.name, strings.Join(takes, ", "), name)
		}
	}
	if err := decodeJSON(data, &body); err != nil {
		return contracts.Command{}, err
	}
	command := body.Command
	command.Action, command.ID = a.name, cmp.Or(command.ID, rand.Text())
	if body.DryRun {
		command.Tries = a.name
	}
	if !commandID.MatchString(command.ID) {
		return contracts.Command{}, invalid("id must be 16 to 64 random letters, digits, - or _, such as a UUID")
	}
	if command.Alarms != nil && len(command.Alarms) == 0 {
		return contracts.Command{}, invalid("alarms is empty; name some, or leave it out to mean all")
	}
	command.Set = make(map[string]string, len(body.Set))
	for key, raw := range body.Set {
		text := string(raw) // a number stands as it is written
		if json.Unmarshal(raw, &text) != nil && json.Unmarshal(raw, new(float64)) != nil {
			return contracts.Command{}, invalid(`the setting %.40q must be a number or a text, like 88 or "4s"`, key)
		}
		command.Set[key] = text
	}
	return command, nil
}
