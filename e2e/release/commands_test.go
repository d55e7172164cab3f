package release

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"plethora/acquisition/simulator"
)

var (
	helpCommand = regexp.MustCompile(`(?m)^  (\w[\w-]*(?: [\w-]+)*)(?:  |$)`)
	helpFlag    = regexp.MustCompile(`(?m)^ {2,6}(?:(-\w), )?(--[\w-]+=?)`)
	helpUsage   = regexp.MustCompile(`^Usage: (.*)`)
)

// grammar reads the help of a command and of those below it. It adds each
// command and flag to offered, and notes how many words each command requires.
func grammar(t *testing.T, v *version, command string, offered set, required map[string]int) {
	help := v.output(t, scratch, append(strings.Fields(command), "--help")...)
	offered[command] = true
	for _, flag := range helpFlag.FindAllStringSubmatch(help, -1) {
		offered[command+" "+flag[2]] = true // with its = if it takes a value
		if flag[1] != "" {
			offered[command+" "+flag[1]+" for "+flag[2]] = true
		}
	}
	usage, _, _ := strings.Cut(helpUsage.FindString(help), "[")
	required[command] = len(strings.Fields(usage))
	if _, list, found := strings.Cut(help, "\nCommands:\n"); found {
		for _, below := range helpCommand.FindAllStringSubmatch(list, -1) {
			grammar(t, v, below[1], offered, required)
		}
	}
}

func TestCommandsAndFlagsRemain(t *testing.T) {
	eachRelease(t, func(t *testing.T, released, current *version) {
		before, after, requiredBefore, requiredAfter := set{}, set{}, map[string]int{}, map[string]int{}
		grammar(t, released, "", before, requiredBefore)
		grammar(t, current, "", after, requiredAfter)
		if !before["users token --label="] || !before["run -c for --config="] {
			t.Fatalf("the help was misread: %v", before)
		}
		if err := lacking(before, after); err != nil {
			t.Error(err)
		}
		for command, n := range requiredBefore {
			if requiredAfter[command] > n {
				t.Errorf("%q requires more flags or arguments than it did", command)
			}
		}
	})
}

// writeStudy writes two simulated recordings of a desaturation, their reference
// values, and a table of paired readings.
func writeStudy(t *testing.T, dir string) {
	for seed, name := range []string{"a.csv", "b.csv"} {
		patient, err := simulator.New(simulator.Config{Seed: uint64(seed), Rate: 25,
			Script: []simulator.Step{{At: time.Minute, Over: 5 * time.Second, Change: simulator.Change{SpO2: new(75.0)}}}})
		must(t, err)
		var rows strings.Builder
		for samples := 0; samples < 120*25; {
			frame, err := patient.Next()
			must(t, err)
			for i := range frame.IR {
				fmt.Fprintf(&rows, "%g,%g\n", frame.Red[i], frame.IR[i])
			}
			samples += len(frame.IR)
		}
		write(t, dir, name, "red,ir\n%s", &rows)
	}
	write(t, dir, "references.csv", "subject,time_s,sao2\na,55,97\na,115,75\nb,55,97\nb,115,75\n")
	var pairs strings.Builder
	for i := range 240 {
		reference := 71 + i%29
		fmt.Fprintf(&pairs, "%d,%d,%d,%s\n", i/20, reference, reference+i%3-1, []string{"finger", "ear"}[i/20%2])
	}
	write(t, dir, "pairs.csv", "subject,blood,spo2,site\n%s", &pairs)
}

func TestResultsKeepTheirForm(t *testing.T) {
	isHTML := func(_, current string) error {
		if !strings.Contains(current, "<html") {
			return fmt.Errorf("this is not HTML: %.100q", current)
		}
		return nil
	}
	anyText := func(_, _ string) error { return nil } // only the exit status is promised
	const analyze = "analyze a.csv --rate 25 --column red=red --probe generic --preset child --set spo2_low=88 --set alarm_delay=0s"
	const accuracy = "accuracy pairs.csv --column reference=blood --range 70-100 --claim 3 --group site"
	commands := map[string]func(released, current string) error{
		analyze + " --format csv":   keepsColumns,
		analyze + " --format json":  keepsShape,
		analyze + " --format text":  anyText,
		accuracy + " --format json": keepsShape,
		accuracy + " --format html": isHTML,
		accuracy + " --format text": anyText,
		"calibrate references.csv a.csv b.csv --rate 25 --out finger.yaml --format json": keepsShape,
		"verify --format json":                       keepsShape,
		"bench --beds 1 --duration 3s --format json": keepsShape,
		"version":                anyText,
		"help run":               anyText,
		"analyze absent.csv":     anyText,
		"analyze --no-such-flag": anyText,
	}
	eachRelease(t, func(t *testing.T, released, current *version) {
		dirBefore, dirAfter := t.TempDir(), t.TempDir()
		writeStudy(t, dirBefore)
		writeStudy(t, dirAfter)
		// All at once, because verify and bench spend most of a minute waiting.
		var running sync.WaitGroup
		for command, keepsForm := range commands {
			running.Go(func() {
				args := strings.Fields(command)
				result := make(chan outcome)
				go func() { result <- released.try(t, dirBefore, "", args...) }()
				after, before := current.try(t, dirAfter, "", args...), <-result
				err := keepsForm(before.out, after.out)
				// The status of these two is a verdict on timing, which a busy machine can change.
				if timed := slices.Contains([]string{"verify", "bench"}, args[0]); !timed && after.status != before.status {
					err = errors.Join(err, fmt.Errorf("it exited with %d, and exits with %d", before.status, after.status))
				}
				if err != nil {
					t.Errorf("plethora %s: %v\n%s%s", command, err, before.err, after.err)
				}
			})
		}
		running.Wait()
	})
}
