package alarms

import (
	"fmt"
	"slices"
	"strings"
	"time"
	"unicode"

	"plethora/contracts"
	"plethora/internal/timing"
	"plethora/internal/topology"
)

const (
	// An interruption of monitoring becomes high priority after
	// interruptionHigh. When it ends, the beds have interruptionRecovery to find
	// their values before they sound.
	interruptionHigh     = time.Minute
	interruptionRecovery = 10 * time.Second
	// Readings that are over the latency budget for lateFor are an alarm.
	lateFor = 10 * time.Second
)

// system watches what the beds of a unit share: services, power and storage.
type system struct {
	panel
	since   time.Duration
	heard   map[string]time.Duration // by service
	reports []report
	// Until coversUntil, the unit's alarm sounds in place of those of silent beds.
	coversUntil time.Duration
	// Every reading from lateSince to lateUntil was late, the last by lateBy.
	lateSince, lateUntil, lateBy time.Duration
}

// report holds the faults in one instance's last heartbeat.
type report struct {
	service, instance string
	at                time.Duration
	faults            []contracts.Fault
}

// fault is one condition of the unit, with all that brings it.
type fault struct {
	contracts.Fault
	causes []string
}

func newFault(c contracts.Condition, why string, causes ...string) fault {
	return fault{contracts.Fault{Condition: c, Why: why}, causes}
}

// causeOf names what a service reports, without the figures and the details after a
// colon, which change while the cause lasts.
func causeOf(service, why string) string {
	subject, _, _ := strings.Cut(why, ":")
	isFigure := func(word string) bool { return unicode.IsDigit(rune(word[0])) }
	return service + ": " + strings.Join(slices.DeleteFunc(strings.Fields(subject), isFigure), " ")
}

func (s *system) start() {
	s.since = s.unit.clock
	s.expectServices()
}

// expectServices begins to wait for the configured services that are new.
func (s *system) expectServices() {
	before := s.heard
	s.heard = map[string]time.Duration{}
	for _, service := range s.unit.config.Services {
		at, known := before[service]
		if !known {
			at = s.unit.clock
		}
		s.heard[service] = at
	}
}

// Health takes a service's heartbeat. The next [Unit.Tick] acts on it.
func (u *Unit) Health(now Now, h *contracts.Health) {
	u.advance(now)
	s := &u.system
	u.paging.hear(h)
	serves := slices.Contains(h.Units, u.config.Name)
	if _, expected := s.heard[h.Service]; expected && serves {
		s.heard[h.Service] = u.clock
	}
	s.reports = slices.DeleteFunc(s.reports, func(r report) bool { return r.service == h.Service && r.instance == h.Instance })
	var faults []contracts.Fault
	for _, f := range h.Faults {
		if f.Condition != "" && (f.Unit == "" && serves || f.Unit != "" && f.Unit == u.config.Name) {
			faults = append(faults, f)
		}
	}
	if faults != nil {
		s.reports = append(s.reports, report{h.Service, h.Instance, u.clock, faults})
	}
}

func (s *system) noteAge(age time.Duration) {
	if age <= timing.LatencyBudget {
		s.lateBy = 0
		return
	}
	if !s.late() {
		s.lateSince = s.unit.clock
	}
	s.lateUntil, s.lateBy = s.unit.clock, age
}

func (s *system) late() bool { return s.lateBy > 0 && s.unit.clock-s.lateUntil < timing.SourceSilent }

// covers says whether the unit's alarm sounds in place of a bed's for c.
func (s *system) covers(c contracts.Condition) bool {
	return s.unit.clock < s.coversUntil && (c == contracts.SourceSilent || c == contracts.DataNotCurrent)
}

// silenceCause says why a bed's readings may not be arriving, if the unit knows.
func (s *system) silenceCause() string {
	if a := s.find(contracts.StageSilent); a != nil {
		return a.Why
	}
	if s.late() && s.lateBy > timing.OldestLive {
		return "the readings arrive too late to be trusted"
	}
	return ""
}

func (s *system) review() {
	clock := s.unit.clock
	faults := s.faults()
	for _, f := range faults {
		a := s.find(f.Condition)
		if a == nil {
			a = newAlarm(f.Condition, f.Why)
			s.raise(a, nil)
		}
		a.Why, a.risesAt = f.Why, 0
		s.noteCauses(a, f.causes, f.Why)
		if a.Condition == contracts.StageSilent && a.Priority != contracts.High {
			a.risesAt = a.Began + interruptionHigh
		}
		if a.risesAt > 0 && clock >= a.risesAt {
			s.escalate(a, contracts.High, "the patients are still not monitored")
		}
	}
	for _, a := range slices.Clone(s.Alarms) {
		// An alarm from before a restart stands until the services have had time
		// to report its cause again.
		awaitsReport := a.Began < s.since && clock-s.since <= timeout(a.Condition)
		if !hasCondition(faults, a.Condition) && !awaitsReport && !a.Latched && a.Condition != contracts.AlarmTest {
			s.clear(a, "the cause has gone")
		}
	}
	if s.find(contracts.StageSilent) != nil {
		s.coversUntil = clock + interruptionRecovery
	}
	s.updateAudio()
}

func timeout(c contracts.Condition) time.Duration {
	if c == contracts.NoStation {
		return timing.NoStation
	}
	return timing.ServiceSilent
}

// supersedes pairs a condition with a lesser one that its cause also brings.
var supersedes = [][2]contracts.Condition{
	{contracts.StageSilent, contracts.LatencyExceeded},
	{contracts.RecordingFailing, contracts.StorageLow},
	{contracts.BatteryLow, contracts.OnBattery},
	{contracts.SupplyFailure, contracts.OnBattery},
}

// faults lists what is wrong with the unit, each condition once.
func (s *system) faults() []fault {
	clock := s.unit.clock
	faults := s.missingHeartbeats()
	s.reports = slices.DeleteFunc(s.reports, func(r report) bool { return clock-r.at >= timing.ServiceSilent })
	for _, r := range s.reports {
		for _, f := range r.faults {
			cause := causeOf(r.service, f.Why)
			if i := slices.IndexFunc(faults, func(known fault) bool { return known.Condition == f.Condition }); i < 0 {
				faults = append(faults, fault{f, []string{cause}})
			} else if !slices.Contains(faults[i].causes, cause) {
				faults[i].Why, faults[i].causes = faults[i].Why+"; "+f.Why, append(faults[i].causes, cause)
			}
		}
	}
	if s.late() && s.lateUntil-s.lateSince >= lateFor && !hasCondition(faults, contracts.LatencyExceeded) {
		why := fmt.Sprintf("readings arrive %.1f s after capture; the budget is %g s", s.lateBy.Seconds(), timing.LatencyBudget.Seconds())
		faults = append(faults, newFault(contracts.LatencyExceeded, why))
	}
	for _, pair := range supersedes {
		if hasCondition(faults, pair[0]) {
			faults = slices.DeleteFunc(faults, func(f fault) bool { return f.Condition == pair[1] })
		}
	}
	return faults
}

// missingHeartbeats turns missing heartbeats into faults.
func (s *system) missingHeartbeats() []fault {
	var faults []fault
	var stages []string
	allSilent := len(s.heard) > 1
	for _, service := range s.unit.config.Services {
		quiet := s.unit.clock - s.heard[service]
		// Heartbeats are a second apart, so they do not all lapse together.
		allSilent = allSilent && quiet >= timing.ServiceSilent/2
		switch condition := topology.Named(service).WhenSilent; {
		case condition == contracts.NoStation:
			if quiet >= timing.NoStation && slices.ContainsFunc(s.unit.beds, (*bed).needsStation) {
				faults = append(faults, newFault(condition, "no page with working sound shows this unit"))
			}
		case quiet < timing.ServiceSilent:
		case condition == contracts.StageSilent, condition == "":
			stages = append(stages, service)
		default:
			faults = append(faults, newFault(condition, "nothing is heard from the "+service+" service", service))
		}
	}
	if allSilent && len(faults)+len(stages) > 0 {
		faults = slices.DeleteFunc(faults, func(f fault) bool { return s.find(f.Condition) == nil })
		return append(faults, newFault(contracts.StageSilent, "nothing is heard from any service; the bus may be down", s.unit.config.Services...))
	}
	if stages != nil {
		faults = append(faults, newFault(contracts.StageSilent, "nothing is heard from "+strings.Join(stages, ", "), stages...))
	}
	return faults
}

func hasCondition(faults []fault, c contracts.Condition) bool {
	return slices.ContainsFunc(faults, func(f fault) bool { return f.Condition == c })
}
