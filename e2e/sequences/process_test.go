package sequences

import (
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"plethora/contracts"
	"plethora/internal/testenv"
	_ "plethora/services" // so that a change to the binary voids the cached result
)

// patience is only ever used up by a failing test.
const patience = 2 * time.Minute

var scratch string

func TestMain(m *testing.M) {
	var err error
	if scratch, err = os.MkdirTemp("", "plethora-sequences-"); err != nil {
		panic(err)
	}
	defer os.RemoveAll(scratch)
	m.Run()
}

var binary = sync.OnceValues(func() (string, error) {
	path := filepath.Join(scratch, "plethora")
	if out, err := exec.Command("go", "build", "-buildvcs=false", "-o", path, "plethora/cmd/plethora").CombinedOutput(); err != nil {
		return "", fmt.Errorf("%w: %s", err, out)
	}
	return path, nil
})

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func plethora(t *testing.T, dir string, args ...string) *exec.Cmd {
	path, err := binary()
	must(t, err)
	cmd := exec.Command(path, args...)
	cmd.Dir = dir
	return cmd
}

// process is a running Plethora.
type process struct {
	*testing.T
	cmd *exec.Cmd
	log testenv.Transcript
}

func startProcess(t *testing.T, dir string, args ...string) *process {
	p := &process{T: t, cmd: plethora(t, dir, args...)}
	p.cmd.Stderr = &p.log
	must(t, p.cmd.Start())
	t.Cleanup(func() {
		p.end(syscall.SIGKILL)
		if t.Failed() {
			t.Logf("plethora %s said:\n%.3000s", strings.Join(args, " "), p.log.String())
		}
	})
	return p
}

func (p *process) signal(signal syscall.Signal) { must(p.T, p.cmd.Process.Signal(signal)) }

func (p *process) end(signal syscall.Signal) { _, _ = p.cmd.Process.Signal(signal), p.cmd.Wait() }

// said waits until the log has a match, and returns it.
func (p *process) said(pattern string) (match string) {
	p.Helper()
	testenv.Eventually(p, patience, pattern+" in the log", func() bool {
		match = regexp.MustCompile(pattern).FindString(p.log.String())
		return match != ""
	})
	return match
}

// api is a client of the station, for the unit "ward".
type api struct {
	*testing.T
	beds string
}

func (p *process) api() api {
	return api{p.T, p.said(`http://127\.0\.0\.1:\d+`) + "/api/v1/units/ward/beds/"}
}

type shownBed struct {
	Revision int64
	Stay     string
	Patient  contracts.Patient
	Settings contracts.Settings
	Alarms   []contracts.Alarm
	LastHeld *contracts.LastHeld `json:"last_held"`
	SpO2     float64
	Quality  string `json:"spo2_quality"`
	Measured contracts.Time
	Lost     bool
}

func (b shownBed) unconfirmed() bool { return unconfirmed(contracts.Status{Alarms: b.Alarms}) }

func (a api) call(method, path, body string, into any) error {
	request, err := http.NewRequest(method, a.beds+path, strings.NewReader(body))
	if err != nil {
		return err
	}
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	text, err := io.ReadAll(response.Body)
	if err != nil || response.StatusCode != http.StatusOK {
		return fmt.Errorf("%s %s: %s %s (%w)", method, path, response.Status, text, err)
	}
	return json.Unmarshal(text, into)
}

// await waits until the alarm service has spoken of a bed, and something holds of it.
func (a api) await(bed, what string, holds func(shownBed) bool) (shown shownBed) {
	a.Helper()
	testenv.Eventually(a, patience, what+" at bed "+bed, func() bool {
		shown = shownBed{}
		return a.call("GET", bed, "", &shown) == nil && shown.Revision > 0 && !shown.Lost && holds(shown)
	})
	return shown
}

func (a api) bed(name string) shownBed {
	a.Helper()
	return a.await(name, "a status", func(shownBed) bool { return true })
}

func (a api) measured(bed string) shownBed {
	a.Helper()
	return a.await(bed, "a good value", func(b shownBed) bool { return b.Quality == "good" })
}

// command carries out an action, given the fields of its body, each with a leading comma.
func (a api) command(bed, action, fields string) (shown shownBed) {
	a.Helper()
	must(a.T, a.call("POST", bed+"/"+action, fmt.Sprintf(`{"revision": %d%s}`, a.bed(bed).Revision, fields), &shown))
	return shown
}
