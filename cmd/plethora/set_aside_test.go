package main

import (
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"plethora/internal/testenv"
)

func TestSetAsideIsListedAndSentAgainWhileTheServiceRuns(t *testing.T) {
	t.Parallel()
	var merged atomic.Bool
	var taken testenv.Transcript
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if body, _ := io.ReadAll(r.Body); strings.Contains(string(body), "Twice") && !merged.Load() {
			http.Error(w, "two Patients are named Twice\x1b[2J", http.StatusPreconditionFailed)
		} else {
			fmt.Fprintf(&taken, "%s\n", body)
		}
	}))
	defer server.Close()
	data := t.TempDir()
	config := filepath.Join(data, "ward.yaml")
	err := os.WriteFile(config, fmt.Appendf(nil, `
units:
  - name: ward
    beds:
      - {name: a, source: {simulator: {}}}
      - {name: b, source: {simulator: {}}, patient: {id: P77, family: Twice}}
interop: {interval: 1s, receivers: [{name: ehr, fhir: %q}]}
`, server.URL), 0o600)
	if err != nil {
		t.Fatal(err)
	}
	command := func(status int, args ...string) string {
		t.Helper()
		return runEvidence(t, status, append([]string{"set-aside", "--data", data}, args...)...)
	}
	command(1) // there is no outbox yet
	_, _, _, stop := monitoring(t, "run", "--config", config, "--data", data)
	defer stop()
	testenv.Eventually(t, time.Minute, "a delivery", func() bool { return taken.String() != "" })
	var ids []string
	testenv.Eventually(t, 2*time.Minute, "two messages to be set aside", func() bool {
		ids = regexp.MustCompile(`\b[0-9a-f]{20}\b`).FindAllString(command(0), -1)
		return len(ids) >= 2
	})
	merged.Store(true)

	if list := command(0); !strings.Contains(list, "HTTP 412") || strings.Contains(list, "Twice") || strings.Contains(list, "P77") {
		t.Errorf("the list should give the cause, and not the patient:\n%s", list)
	}
	if list := command(0, "--patients", "--bed", "b"); !strings.Contains(list, "P77") || command(0, "--bed", "a") != "" {
		t.Errorf("with patients:\n%s", list)
	}
	if shown := command(0, "show", ids[0]); !strings.Contains(shown, "named Twice") || !strings.Contains(shown, `"transaction"`) || strings.Contains(shown, "\x1b") {
		t.Errorf("shown:\n%s", shown)
	}
	command(2, "resend")
	command(1, "resend", "no-such-id")
	command(0, "discard", ids[0])
	command(0, "resend", "--all")
	testenv.Eventually(t, time.Minute, "the message to arrive", func() bool { return strings.Contains(taken.String(), ids[1]) })
	if list := command(0); strings.Contains(list, ids[1]) || strings.Contains(list+taken.String(), ids[0]) {
		t.Errorf("one was sent and one discarded, which leaves:\n%s", list)
	}
}
