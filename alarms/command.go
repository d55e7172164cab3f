package alarms

import (
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"slices"

	"plethora/contracts"
)

// rememberedCommands is how many commands later a repeat is still recognised.
const rememberedCommands = 64

func refuse(code contracts.RefusalCode, format string, args ...any) *contracts.Refusal {
	return &contracts.Refusal{Code: code, Why: fmt.Sprintf(format, args...)}
}

// Command carries out an operator's command, or refuses it and changes nothing.
// A transfer to another unit goes through [Unit.Offer] instead.
func (u *Unit) Command(now Now, c *contracts.Command) contracts.Reply {
	u.advance(now)
	p, refusal := u.target(c)
	if refusal != nil {
		return contracts.Reply{Refusal: refusal}
	}
	switch {
	case c.Action == contracts.DryRun:
		return p.dryRun(c)
	case u.carriedOut(c):
		return p.reply()
	}
	warnings, _ := p.try(c) // carrying it out gives the refusal
	if refusal := p.carryOut(c); refusal != nil {
		return contracts.Reply{Refusal: refusal}
	}
	u.remember(c)
	return p.replyWith(warnings)
}

func (u *Unit) carriedOut(c *contracts.Command) bool { return slices.Contains(u.recentCommands, c.ID) }

func (u *Unit) remember(c *contracts.Command) {
	for len(u.recentCommands) >= rememberedCommands {
		delete(u.commandDigests, u.recentCommands[0])
		u.recentCommands = u.recentCommands[1:]
	}
	u.recentCommands, u.commandDigests[c.ID] = append(u.recentCommands, c.ID), digestOf(c)
}

// digestOf tells a repeat from another command. A repeat may carry a newer revision.
func digestOf(c *contracts.Command) string {
	asked := *c
	asked.Revision = nil
	text, _ := json.Marshal(asked) // only text, which cannot fail
	return digest(string(text))
}

// digest returns a short name for a text, fit for a file's name.
func digest(text string) string {
	sum := sha256.Sum256([]byte(text))
	return hex.EncodeToString(sum[:10])
}

func (u *Unit) target(c *contracts.Command) (*panel, *contracts.Refusal) {
	if contracts.CheckName(c.ID) != nil || contracts.CheckName(c.By) != nil {
		return nil, refuse(contracts.Invalid, "a command needs an id and an operator's name, each a short line of text")
	}
	if known, used := u.commandDigests[c.ID]; used && known != digestOf(c) {
		return nil, refuse(contracts.Conflict, "another command has had this id; give each command a new random one")
	}
	if c.Bed == "" {
		return &u.system.panel, nil
	}
	b, refusal := u.findBed(c.Bed)
	if refusal != nil {
		return nil, refusal
	}
	return &b.panel, nil
}

func (u *Unit) findBed(name string) (*bed, *contracts.Refusal) {
	if b := u.named[name]; b != nil {
		return b, nil
	}
	return nil, refuse(contracts.NotFound, "unit %s has no bed %.128q", u.config.Name, name)
}

func (p *panel) reply() contracts.Reply {
	if p.bed == nil {
		p.updateAudio()
		return contracts.Reply{Status: new(p.status())}
	}
	p.bed.review()
	return contracts.Reply{Status: new(p.bed.status())}
}

func (p *panel) carryOut(c *contracts.Command) *contracts.Refusal {
	if refusal := p.bed.checkRevision(c); refusal != nil {
		return refusal
	}
	switch c.Action {
	case contracts.Pause:
		p.PauseEnds = p.unit.clock + pauseLength
		for _, a := range p.Alarms {
			a.Paused = true
		}
		p.log(contracts.Event{Type: contracts.PauseStarted, By: c.By, Why: fmt.Sprintf("sound is paused for %g s", pauseLength.Seconds())})
	case contracts.Unpause:
		p.endPause(c.By, "the operator ended it")
	case contracts.Acknowledge:
		return p.acknowledge(c)
	case contracts.Reset:
		return p.reset(c)
	case contracts.Confirm:
		return p.confirm(c)
	case contracts.TakeBeds, contracts.EndShift, contracts.Accept, contracts.Decline:
		return p.unit.paging.command(p, c)
	case contracts.TestAlarms:
		if p.find(contracts.AlarmTest) != nil {
			return refuse(contracts.Conflict, "an alarm test is already running")
		}
		p.raise(newAlarm(contracts.AlarmTest, "a test of the low, medium and high signals"), nil)
		p.unit.events[len(p.unit.events)-1].By = c.By
	default:
		if p.bed == nil {
			return refuse(contracts.Invalid, "%.40q is not an action for a whole unit; name a bed", c.Action)
		}
		return p.bed.manage(c)
	}
	return nil
}

func (b *bed) checkRevision(c *contracts.Command) *contracts.Refusal {
	if b == nil {
		return nil
	}
	if c.Revision == nil || *c.Revision == b.Revision {
		return b.checkProposal(c)
	}
	return refuse(contracts.Conflict, "bed %s has changed since you saw it (revision %d, now %d); look again, then repeat the command",
		b.Name, *c.Revision, b.Revision)
}

// selectAlarms returns the alarms that a command is about.
func (p *panel) selectAlarms(c *contracts.Command) []*alarm {
	return slices.DeleteFunc(slices.Clone(p.Alarms), func(a *alarm) bool {
		return len(c.Alarms) > 0 && !slices.Contains(c.Alarms, a.ID)
	})
}

func (p *panel) acknowledge(c *contracts.Command) *contracts.Refusal {
	selectAlarms := p.selectAlarms(c)
	if len(selectAlarms) == 0 {
		return refuse(contracts.Conflict, "there is no such alarm to acknowledge; it may have ended")
	}
	for _, a := range selectAlarms {
		if !a.Acknowledged {
			a.Acknowledged, a.AcknowledgedAt, a.Audible = true, p.unit.clock, false
			p.logAlarm(contracts.AlarmAcknowledged, a, c.By, "the operator has seen it")
		}
		if a.Condition == contracts.PowerInterrupted { // it has no cause that could last
			p.end(contracts.AlarmReset, a, c.By, "the operator has seen it")
		}
	}
	return nil
}

func (p *panel) reset(c *contracts.Command) *contracts.Refusal {
	latched := slices.DeleteFunc(p.selectAlarms(c), func(a *alarm) bool { return a.causeLasts() })
	if len(latched) == 0 && p.unconfirmed() {
		return refuse(contracts.Conflict, "a doubt about the patient cannot be reset; check the patient and the limits, then confirm or correct them")
	}
	if len(latched) == 0 {
		return refuse(contracts.Conflict, "there is no latched alarm to reset; one whose cause is still present can only be acknowledged or paused")
	}
	for _, a := range latched {
		p.end(contracts.AlarmReset, a, c.By, "the operator reset it")
	}
	return nil
}

// checkCommand has the refusals that all of [bed.manage]'s commands share.
func (b *bed) checkCommand(c *contracts.Command) *contracts.Refusal {
	// An interim unit may be the only alarm system for a long time.
	allowedMeanwhile := b.unit.config.Interim && slices.Contains([]contracts.Action{contracts.Configure, contracts.Standby, contracts.Resume, contracts.MoveProbe,
		contracts.AddNote, contracts.AddMark, contracts.SetOxygen, contracts.SetTarget}, c.Action)
	if refusal := b.checkManageable(); refusal != nil && !allowedMeanwhile {
		return refusal
	}
	if err := c.Patient.Validate(); err != nil {
		return refuse(contracts.Invalid, "the patient's %v", err)
	}
	return nil
}

// manage carries out the commands about a bed's patient, settings and mode.
func (b *bed) manage(c *contracts.Command) *contracts.Refusal {
	if refusal := b.checkCommand(c); refusal != nil {
		return refusal
	}
	if slices.Contains(careActions, c.Action) {
		return b.changeCare(c)
	}
	switch c.Action {
	case contracts.HandOver:
		return b.handOver(c)
	case contracts.Join:
		return b.join(c)
	case contracts.Standby:
		return b.standByFor(c)
	case contracts.Resume:
		if b.Standby {
			b.resume(c.By, "the operator asked for it")
		}
	case contracts.Discharge:
		b.vacate(c.By, contracts.Event{Type: contracts.Discharged, Why: "the patient was discharged"})
	case contracts.MoveProbe:
		change := contracts.Change{Key: "site_hours", Old: fmt.Sprintf("%.1f", b.siteHours()), New: "0.0"}
		b.SiteSince = b.unit.clock
		b.log(contracts.Event{Type: contracts.ProbeMoved, By: c.By, Why: "the probe is at a new site", Changes: []contracts.Change{change}})
	case contracts.AddNote, contracts.AddMark, contracts.SetOxygen, contracts.SetTarget:
		return b.chartCare(c)
	case contracts.Transfer:
		return b.transfer(c)
	case contracts.Exchange:
		b.exchange(c)
	case contracts.Dismiss:
		b.dismiss(c)
	case contracts.Receive:
		return b.receive(c)
	default:
		return refuse(contracts.Invalid, "%.40q is not an action", c.Action)
	}
	return nil
}

func (b *bed) refuseOccupied() *contracts.Refusal {
	return refuse(contracts.Conflict, "bed %s has a patient; discharge or transfer them first", b.Name)
}
