package bench

import (
	"fmt"
	"time"

	"plethora/acquisition"
	"plethora/acquisition/simulator"
	"plethora/services"
)

// MaxBeds is the largest load that may be asked for.
const MaxBeds = 100_000

const (
	bedsPerUnit = 32
	sampleRate  = 100
	// A desaturation takes desaturationRamp to fall, and as long to recover, within its length.
	desaturationLength, desaturationRamp = 30 * time.Second, 5 * time.Second
	// warmUp passes between the first reading and the measuring, and the beds
	// send for startMargin longer than that, since units do not start at the same moment.
	warmUp, startMargin = 2 * time.Second, 2 * time.Second
)

// Load is what to measure.
type Load struct {
	Beds int
	// Surge is a number of further beds that send in the second quarter only.
	Surge    int
	Duration time.Duration
	// Dir is where to put the data folder; empty means with the temporary files.
	Dir string
}

// sendingPeriod is when a bed sends, in whole seconds of its own time. Beds end by their
// script, so what the record should hold is known without asking the system.
func (l Load) sendingPeriod(surge bool) (from, to time.Duration) {
	if surge {
		return (warmUp + l.Duration/4).Truncate(time.Second), (warmUp + l.Duration/2).Truncate(time.Second) + time.Second
	}
	return 0, (warmUp + l.Duration + startMargin).Round(time.Second)
}

// bedSeconds is how much signal the load is in all.
func (l Load) bedSeconds() int64 {
	_, end := l.sendingPeriod(false)
	from, to := l.sendingPeriod(true)
	return int64(l.Beds)*int64(end/time.Second) + int64(l.Surge)*int64((to-from)/time.Second)
}

func (l Load) beginsUnit(bed int) bool {
	return bed < l.Beds && bed%bedsPerUnit == 0 || bed >= l.Beds && (bed-l.Beds)%bedsPerUnit == 0
}

func unitName(index int) string { return fmt.Sprint("unit-", index+1) }

func (l Load) config(data string) services.Config {
	config := services.Config{Data: data, Bus: services.Bus{Listen: "127.0.0.1:0"}}
	config.Station.Listen = "127.0.0.1:0"
	for i := range l.Beds + l.Surge {
		if l.beginsUnit(i) {
			config.Units = append(config.Units, services.Unit{Name: unitName(len(config.Units))})
		}
		unit := &config.Units[len(config.Units)-1]
		unit.Beds = append(unit.Beds, services.Bed{Name: fmt.Sprint(len(unit.Beds) + 1), Source: &acquisition.Spec{Simulator: l.patient(i)}})
	}
	return config
}

// patient is the i-th bed's: a tenth move, and one in sixteen desaturates once a minute.
func (l Load) patient(i int) *simulator.Config {
	p := &simulator.Config{Rate: sampleRate}
	p.SpO2, p.Pulse = new(95+float64(i%4)), new(58+float64(i*7%45))
	if i%10 == 3 {
		p.Motion, p.MotionHz = new(4.0), new(float64(i/10%2)*2.3)
	}
	from, to := l.sendingPeriod(i >= l.Beds)
	if from > 0 {
		p.Fault = simulator.Silent
		p.Script = append(p.Script, simulator.Step{At: from, Change: simulator.Change{Fault: simulator.NoFault}})
	}
	for _, at := range l.desaturations(i) {
		p.Script = append(p.Script,
			simulator.Step{At: at, Over: desaturationRamp, Change: simulator.Change{SpO2: new(82.0)}},
			simulator.Step{At: at + desaturationLength - desaturationRamp, Over: desaturationRamp, Change: simulator.Change{SpO2: p.SpO2}})
	}
	p.Script = append(p.Script, simulator.Step{At: to, Change: simulator.Change{Fault: simulator.Silent}})
	return p
}

// desaturations says when those of the i-th bed begin.
func (l Load) desaturations(i int) (starts []time.Duration) {
	from, to := l.sendingPeriod(i >= l.Beds)
	for at := from + time.Duration(i/16*7%60)*time.Second; i%16 == 5 && at+desaturationLength < to; at += time.Minute {
		starts = append(starts, at)
	}
	return starts
}

// leftOff is what an installation may have, and the benchmark does not.
var leftOff = []string{
	"TLS and log-ins", "a network between the services, and replicas", "HL7, FHIR and other links to a hospital's systems",
	"real devices", "browsers, and more than one client for a unit", "commands, reviews and downloads", "tracing",
}
