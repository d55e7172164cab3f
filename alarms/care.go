package alarms

import (
	"slices"

	"plethora/contracts"
)

// careActions set who is in a bed, or their limits. Each is planned before it is carried
// out, so that it can be warned of, or only tried.
var careActions = []contracts.Action{contracts.Configure, contracts.Admit, contracts.Identify, contracts.TakeOver}

// plan returns the care that one of the [careActions] would give the bed.
func (b *bed) plan(c *contracts.Command) (next care, refusal *contracts.Refusal) {
	next = b.care
	kept := b.Settings
	switch c.Action {
	case contracts.Configure:
		if c.Preset == "" && len(c.Set) == 0 {
			return next, refuse(contracts.Invalid, "give a preset or at least one setting")
		}
	case contracts.Identify:
		if c.Patient == (contracts.Patient{}) {
			return next, refuse(contracts.Invalid, "give the patient's id or name")
		}
		return care{c.Patient, b.Settings}, nil
	case contracts.Admit:
		if b.Occupied {
			return next, b.refuseOccupied()
		}
		next, kept = care{c.Patient, b.preset}, contracts.Settings{}
	default:
		next, refusal = b.fromAmbulance(c.From)
		if refusal != nil {
			return next, refusal
		}
	}
	var err error
	if c.Preset != "" {
		next.Settings, err = choose(b.unit.presets, c.Preset)
	}
	if err == nil {
		next.Settings, err = next.Settings.With(c.Set)
	}
	if err == nil {
		err = b.unit.config.Floors.checkChange(kept, next.Settings)
	}
	if err != nil {
		return next, refuse(contracts.Invalid, "%v", err)
	}
	return next, nil
}

func (b *bed) changeCare(c *contracts.Command) *contracts.Refusal {
	next, refusal := b.plan(c)
	if refusal != nil {
		return refusal
	}
	switch c.Action {
	case contracts.Configure:
		b.applySettings(next.Settings, c.By)
	case contracts.Identify:
		b.identify(next.Patient, c.By)
		b.endDoubt(c.By, "the operator named the patient")
	case contracts.Admit:
		b.admit(next, c.By)
	default:
		b.takeFromAmbulance(c, next)
	}
	return nil
}

// try changes nothing, and returns a command's warnings, if it has any, or its refusal.
func (p *panel) try(c *contracts.Command) (*[]contracts.Warning, *contracts.Refusal) {
	b := p.bed
	if b == nil || !slices.Contains(careActions, c.Action) {
		return nil, refuse(contracts.Invalid, "%.40q has no dry run", c.Action)
	}
	next, planned := b.plan(c)
	for _, refusal := range []*contracts.Refusal{b.checkRevision(c), b.checkCommand(c), planned} {
		if refusal != nil {
			return nil, refusal
		}
	}
	if warnings := b.warnings(c, next); warnings != nil {
		return &warnings, nil
	}
	return nil, nil
}

func (p *panel) dryRun(c *contracts.Command) contracts.Reply {
	tried := *c
	tried.Action = c.Tries
	warnings, refusal := p.try(&tried)
	if refusal != nil {
		return contracts.Reply{Refusal: refusal}
	}
	return p.replyWith(warnings)
}

func (p *panel) replyWith(warnings *[]contracts.Warning) contracts.Reply {
	reply := p.reply()
	reply.Warnings = warnings
	return reply
}

func (b *bed) applySettings(settings contracts.Settings, by string) {
	changes := b.Settings.Changes(settings)
	if changes == nil {
		return
	}
	before := limitsOf(&b.Settings)
	for i, after := range limitsOf(&settings) {
		// Nothing that was counted against the old limit holds for the new, but
		// a patient who is beyond both does not wait anew.
		if e := &b.excursions[i]; after.level != before[i].level {
			*e = excursion{beyond: e.beyond && after.depth(e.last.Value) > 0, since: e.since, last: e.last}
		}
	}
	why := ""
	if b.averagingOnDevice && settings.Averaging != b.Settings.Averaging {
		why = "averaging is set on the oximeter, so this bed's setting has no effect"
	}
	b.Settings = settings
	b.Revision++
	b.logCare(contracts.Event{Type: contracts.SettingsChanged, By: by, Why: why, Changes: changes})
}

func (b *bed) identify(p contracts.Patient, by string) {
	was := b.Patient
	changes := slices.DeleteFunc([]contracts.Change{
		{Key: "patient_id", Old: was.ID, New: p.ID}, {Key: "family", Old: was.Family, New: p.Family},
		{Key: "given", Old: was.Given, New: p.Given}, {Key: "born", Old: was.Born, New: p.Born}, {Key: "sex", Old: was.Sex, New: p.Sex},
		{Key: "visit", Old: was.Visit, New: p.Visit},
	}, func(c contracts.Change) bool { return c.Old == c.New })
	if len(changes) == 0 {
		return
	}
	b.Patient, b.Occupied = p, true
	b.Revision++
	b.logCare(contracts.Event{Type: contracts.Identified, By: by, Changes: changes})
}

func (b *bed) admit(next care, by string) {
	changes := b.Settings.Changes(next.Settings)
	b.closeStay(by, contracts.Event{Type: contracts.Discharged, Why: "a patient was admitted to the bed"})
	b.open(stay{Stay: b.unit.newID(), Admitted: b.unit.wall, Occupied: true, care: next})
	b.logCare(contracts.Event{Type: contracts.Admitted, By: by, Changes: changes})
}
