package main

import (
	"bytes"
	"encoding/json"
	"testing"

	"plethora/internal/report"
)

func TestVerifyFailsWithItsReport(t *testing.T) {
	for outcome, fails := range map[report.Outcome]bool{report.Passed: false, report.Failed: true, report.Inconclusive: true} {
		var out bytes.Buffer
		command := verifyCommand{reportFlags: reportFlags{Format: "json"}}
		err := command.conclude(console{out: &out}, &report.Report{Outcome: outcome})
		if (err != nil) != fails || !json.Valid(out.Bytes()) {
			t.Errorf("%v: error %v, output %s", outcome, err, &out)
		}
	}
}
