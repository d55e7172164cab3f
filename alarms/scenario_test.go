package alarms_test

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"plethora/alarms"
	"plethora/contracts"
)

// TestScenarios plays the files in testdata, whose README explains them.
func TestScenarios(t *testing.T) {
	files, err := filepath.Glob("testdata/*.txt")
	if err != nil || len(files) == 0 {
		t.Fatalf("no scenarios: %v", err)
	}
	for _, file := range files {
		text, err := os.ReadFile(file)
		if err != nil {
			t.Fatal(err)
		}
		for _, scenario := range strings.Split("\n"+string(text), "\nScenario: ")[1:] {
			lines := strings.Split(strings.TrimSpace(scenario), "\n")
			t.Run(lines[0], func(t *testing.T) {
				if len(lines) < 3 || !strings.HasPrefix(lines[1], "Clause: ") {
					t.Fatalf("%s: a scenario names its clause, and then has steps", file)
				}
				p := &play{t: t, file: file}
				var storage *site
				if strings.HasPrefix(filepath.Base(file), "stays") {
					storage = newSite()
				}
				p.rig = newRigAt(p, storage, "ward", alarms.Bed{Name: "A", Patient: contracts.Patient{Family: "Okafor"}}, alarms.Bed{Name: "B"})
				p.firstStay = p.status("A").Stay
				p.must(contracts.Command{Action: contracts.Discharge, Bed: "B"})
				for _, line := range lines[2:] {
					p.step(strings.TrimSpace(line))
				}
			})
		}
	}
}

type play struct {
	*rig
	t          *testing.T
	file, line string
	firstStay  string
	// held counts the seconds for which a value has been held.
	held int
	admissions
}

func (p *play) Helper() {}

func (p *play) Fatalf(format string, args ...any) {
	p.t.Fatalf("%s: %q: %s", p.file, p.line, fmt.Sprintf(format, args...))
}

type step struct {
	pattern *regexp.Regexp
	run     func(p *play, m []string)
}

var steps = []step{
	{regexp.MustCompile(`^For (\d+ \w+)(?: in bed (\w))?: (.+)$`), (*play).wait},
	{regexp.MustCompile(`^The nurse (.+?)(?:, and is refused: "(.+)")?$`), (*play).command},
	{regexp.MustCompile(`^(Alarms|Unit alarms|Alarms in bed \w): (.+)$`), (*play).expectAlarms},
	{regexp.MustCompile(`^Bed (\w) (is|has|last held) (.+)$`), (*play).expectBed},
	{regexp.MustCompile(`^The chart of bed (\w): (.+)$`), (*play).expectChart},
	{regexp.MustCompile(`^The last event with the settings of bed (\w) has: (.+)$`), (*play).expectChartInEvent},
	{regexp.MustCompile(`^The last note is "(.+)", from (\d+ \w+) before it was written$`), (*play).expectNote},
	{regexp.MustCompile(`^(\d+) times: (.+)$`), (*play).repeat},
	{regexp.MustCompile(`^"(.*)" has started (\d+) times?, in (\d+) episodes?$`), (*play).expectStarts},
	{regexp.MustCompile(`^"(.+)" (.+)$`), (*play).expectAlarm},
	{regexp.MustCompile(`^The unit (has a patient|has no patient)$`), (*play).expectVacancy},
	{regexp.MustCompile(`^(Setting|Naming|Admitting|Trying to admit)(?: (?:to|in) bed (\w))? (.+?) (warns of nothing|warns|is refused)(?:: (.+))?$`), (*play).slip},
	{regexp.MustCompile(`^The limits are (custom|the preset's)$`), (*play).expectLimits},
	{regexp.MustCompile(`^The hospital's floors become (\d+) for SpO2 and (\d+) for the pulse$`), (*play).setFloors},
	{regexp.MustCompile(`^The log has: (.+)$`), (*play).expectLog},
	{regexp.MustCompile(`^The power is cut for (\d+ \w+)$`), func(p *play, m []string) { p.cut(p.duration(m[1])) }},
	{regexp.MustCompile(`^The power is cut, and the clock forgets the time$`), func(p *play, _ []string) { p.cut(-1000 * time.Hour) }},
	{regexp.MustCompile(`^The wall clock jumps by (-?\d+ \w+)$`), func(p *play, m []string) { p.now.Wall = p.now.Wall.Add(p.duration(m[1])) }},
}

func (p *play) step(line string) {
	p.line = line
	if happen := happenings[line]; happen != nil {
		happen(p.rig)
		return
	}
	for _, s := range slices.Concat(steps, bookingSteps) {
		if m := s.pattern.FindStringSubmatch(line); m != nil {
			s.run(p, m)
			return
		}
	}
	p.Fatalf("this is no step")
}

func (p *play) duration(text string) time.Duration {
	d, err := time.ParseDuration(strings.NewReplacer(" ", "", "min", "m").Replace(text))
	if err != nil {
		p.Fatalf("%v", err)
	}
	return d
}

func (p *play) number(text string) float64 {
	n, err := strconv.ParseFloat(text, 64)
	if err != nil {
		p.Fatalf("%v", err)
	}
	return n
}

var valueless = map[string]contracts.Reason{
	"searching": contracts.ReasonSearching, "no pulse": contracts.ReasonNoPulse, "probe off": contracts.ReasonProbeOff,
	"probe disconnected": contracts.ReasonProbeDisconnected, "probe faulty": contracts.ReasonProbeFault,
	"flat signal": contracts.ReasonFrozen, "device missing": contracts.ReasonSourceFault, "too much motion": contracts.ReasonMotion,
}

func (p *play) wait(m []string) {
	for range p.duration(m[1]) / time.Second {
		p.pass(p.moment(cmp.Or(m[2], "A"), strings.Split(m[3], ", ")))
	}
}

func (p *play) moment(bed string, phrases []string) moment {
	var m moment
	v, arrives, held := good(97, 72), true, 0
	for _, phrase := range phrases {
		first, rest, _ := strings.Cut(phrase, " ")
		switch {
		case phrase == "all well":
		case valueless[phrase] != "":
			v = contracts.Vitals{Reason: valueless[phrase]}
		case phrase == "probe hot":
			v.Reason = contracts.ReasonProbeHot
		case phrase == "no SpO2":
			v.SpO2, v.Reason = contracts.Measure{}, contracts.ReasonLowPerfusion
		case phrase == "from a pulse-only source":
			v.SpO2, v.PulseOnly = contracts.Measure{}, true
		case phrase == "from an SpO2-only source":
			v.Pulse, v.SpO2Only = contracts.Measure{}, true
		case phrase == "doubtful" || phrase == "held":
			v.SpO2.Quality, v.Pulse.Quality, v.Reason = contracts.Questionable, contracts.Questionable, contracts.ReasonMotion
			if phrase == "held" {
				held = p.held + 1
				v.SpO2.Age, v.Pulse.Age = held, held
			}
		case phrase == "oximeter battery low":
			v.BatteryLow = true
		case phrase == "nothing arrives":
			arrives = false
		case phrase == "from the first patient":
			m.stay = new("")
		case phrase == "bus down":
			m.dead, arrives = services, false
		case phrase == "no page open":
			m.dead = append(m.dead, "station")
		case rest == "dead":
			m.dead = append(m.dead, first)
		case rest == "s late":
			m.age = p.duration(first + "s")
		case first == "reported":
			m.faults = append(m.faults, contracts.Fault{Condition: contracts.Condition(strings.ReplaceAll(rest, " ", "_")), Why: "a service says so"})
		case first == "unreachable":
			m.faults = append(m.faults, contracts.Fault{Condition: contracts.AlarmLinkFailing, Why: fmt.Sprintf("alarms are not reaching %s: try %d failed", rest, p.second)})
		case first == "SpO2":
			v.SpO2.Value = p.number(rest)
		case first == "pulse":
			v.Pulse.Value = p.number(rest)
		case first == "breathing":
			v.Respiration = contracts.Measure{Value: p.number(rest), Quality: contracts.Good}
		case phrase == "no breathing rate":
			v.RespirationReason = contracts.ReasonBreathingUnclear
		default:
			p.Fatalf("%q is no phrase", phrase)
		}
	}
	p.held = held
	if arrives {
		m.vitals = map[string]contracts.Vitals{bed: v}
	}
	return m
}

var actions = map[string]contracts.Command{
	"pauses the sound":                 {Action: contracts.Pause, Bed: "A"},
	"ends the pause":                   {Action: contracts.Unpause, Bed: "A"},
	"acknowledges":                     {Action: contracts.Acknowledge, Bed: "A"},
	"resets":                           {Action: contracts.Reset, Bed: "A"},
	"tests the alarms":                 {Action: contracts.TestAlarms, Bed: "A"},
	"chooses standby":                  {Action: contracts.Standby, Bed: "A"},
	"resumes monitoring in bed B":      {Action: contracts.Resume, Bed: "B"},
	"resumes monitoring":               {Action: contracts.Resume, Bed: "A"},
	"moves the probe":                  {Action: contracts.MoveProbe, Bed: "A"},
	"discharges the patient":           {Action: contracts.Discharge, Bed: "A"},
	"admits Lindqvist to bed A":        {Action: contracts.Admit, Bed: "A", Patient: contracts.Patient{Family: "Lindqvist"}},
	"admits Lindqvist to bed B":        {Action: contracts.Admit, Bed: "B", Patient: contracts.Patient{Family: "Lindqvist"}},
	"transfers the patient to bed B":   {Action: contracts.Transfer, Bed: "A", ToBed: "B"},
	"discharges bed B":                 {Action: contracts.Discharge, Bed: "B"},
	"names the patient Lindqvist":      {Action: contracts.Identify, Bed: "A", Patient: contracts.Patient{Family: "Lindqvist"}},
	"confirms":                         {Action: contracts.Confirm, Bed: "A"},
	"confirms for the unit":            {Action: contracts.Confirm},
	"joins the stays":                  {Action: contracts.Join, Bed: "A"},
	"joins the stays in bed C":         {Action: contracts.Join, Bed: "C"},
	"acknowledges the unit's alarms":   {Action: contracts.Acknowledge},
	"resets the unit's alarms":         {Action: contracts.Reset},
	"saves a form that is out of date": {Action: contracts.Configure, Bed: "A", Revision: new(int64(1)), Set: map[string]string{"spo2_low": "85"}},
}

func (p *play) command(m []string) {
	c, known := actions[m[1]]
	if !known {
		c, known = p.charting(m[1])
	}
	if preset, ok := strings.CutPrefix(m[1], "chooses the preset "); ok {
		c = contracts.Command{Action: contracts.Configure, Bed: "A", Preset: preset}
	} else if length, ok := strings.CutPrefix(m[1], "chooses standby for "); ok {
		c = contracts.Command{Action: contracts.Standby, Bed: "A", Minutes: int(p.duration(length).Minutes())}
	} else if list, ok := strings.CutPrefix(m[1], "sets "); ok {
		c = contracts.Command{Action: contracts.Configure, Bed: "A", Set: map[string]string{}}
		for setting := range strings.SplitSeq(list, " and ") {
			key, value, _ := strings.Cut(setting, " to ")
			c.Set[key] = value
		}
	} else if !known {
		p.Fatalf("a nurse cannot do that")
	}
	if m[2] == "" {
		p.must(c)
	} else if refusal := p.do(c).Refusal; refusal == nil || !strings.Contains(refusal.Why, m[2]) {
		p.Fatalf("the refusal is: %v", refusal)
	}
}

func (p *play) expectAlarms(m []string) {
	bed, named := strings.CutPrefix(m[1], "Alarms in bed ")
	if !named {
		bed = map[string]string{"Alarms": "A"}[m[1]]
	}
	var shown []string
	for _, a := range p.status(bed).Alarms {
		state := map[bool]string{true: "sounding", false: "silent"}[a.Audible]
		if a.Latched {
			state += ", latched"
		}
		shown = append(shown, fmt.Sprintf("%s (%s, %s)", a.Text, a.Priority, state))
	}
	if got := cmp.Or(strings.Join(shown, "; "), "none"); got != m[2] {
		p.Fatalf("there is: %s", got)
	}
}

func (p *play) expectBed(m []string) {
	s := p.status(m[1])
	facts := []string{
		map[bool]string{true: "is current", false: "is not current"}[s.Current],
		map[bool]string{true: "is in standby", false: "is monitored"}[s.Standby],
		map[bool]string{true: "is free", false: "is not free"}[s.Free],
		"has " + cmp.Or(s.Patient.Family, "nobody"),
		fmt.Sprintf("has %g s of pause left", s.PauseLeft),
		fmt.Sprintf("has %g s of standby left", s.StandbyLeft),
		fmt.Sprintf("has a delay running for %v", s.Pending),
	}
	facts = append(facts, map[bool]string{true: "is in Okafor's stay", false: "is in another stay"}[s.Stay == p.firstStay])
	if s.LastHeld == nil {
		facts = append(facts, "last held nobody")
	} else {
		facts = append(facts, "last held "+cmp.Or(s.LastHeld.Patient.Family, "somebody unnamed"))
	}
	for _, c := range new(contracts.Settings).Changes(s.Settings) {
		facts = append(facts, "has "+c.Key+" "+c.New)
	}
	if !slices.Contains(facts, m[2]+" "+m[3]) {
		p.Fatalf("the bed %s", strings.Join(facts, ", "))
	}
}

func (p *play) expectLog(m []string) {
	var lines []string
	for _, e := range p.log {
		line := strings.ReplaceAll(string(e.Type), "_", " ")
		if e.By != "" {
			line += " by " + e.By
		}
		line += ": " + e.Why
		for _, c := range e.Changes {
			line += fmt.Sprintf("%s from %s to %s, ", c.Key, c.Old, c.New)
		}
		lines = append(lines, line)
	}
	if log := strings.Join(lines, "\n"); !strings.Contains(log, m[1]) {
		p.Fatalf("the log is:\n%s", log)
	}
}
