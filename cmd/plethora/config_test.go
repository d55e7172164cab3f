package main

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"plethora/internal/testenv"
)

const oneBed = "units:\n  - name: Ward\n    beds:\n      - {name: a, source: {simulator: {}}}\n"

func writeConfig(t *testing.T, path, text string) {
	t.Helper()
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
}

func TestCheckNamesTheLineAndChangesNothing(t *testing.T) {
	t.Parallel()
	for text, want := range map[string]string{
		oneBed: "is valid: 1 bed in 1 unit.",
		oneBed + "      - {name: b, sorce: {simulator: {}}}\n":                    `line 5: an entry of beds has no key "sorce"`,
		oneBed + "      - name: b\n        source: {recording: {file: no.csv}}\n": "line 6: source: bed b of Ward: ",
		oneBed + "station:\n  tls_cert: no.pem\n  tls_key: no.pem\n":              "line 6: tls_cert: ",
		oneBed + "station:\n  listen: 0.0.0.0:8443\n":                             "line 6: listen: 0.0.0.0:8443 can be reached from other machines",
		oneBed + "bus:\n  url: tls://localhost\n  credentials: none\n":            "line 7: credentials: ",
		"data: here\n": "has no units",
	} {
		dir := t.TempDir()
		path := filepath.Join(dir, "plethora.yaml")
		writeConfig(t, path, text)
		var said testenv.Transcript
		status := execute(t.Context(), []string{"check", "--config", path, "--data", filepath.Join(dir, "data")}, console{out: &said, err: &said})
		if !strings.Contains(said.String(), want) || (status == 0) != (text == oneBed) {
			t.Errorf("exit %d: %s; want %q", status, &said, want)
		}
		if left, _ := os.ReadDir(dir); len(left) != 1 {
			t.Errorf("the check left %v", left)
		}
	}
}

// The signal goes to the whole test process, so this runs before the parallel tests.
func TestAHangupReloadsTheFileOrRefusesIt(t *testing.T) {
	path := filepath.Join(t.TempDir(), "plethora.yaml")
	writeConfig(t, path, oneBed)
	url, _, log, _ := monitoring(t, "run", "--config", path, "--data", t.TempDir())
	reload := func(text, want string) {
		t.Helper()
		writeConfig(t, path, text)
		if err := syscall.Kill(os.Getpid(), syscall.SIGHUP); err != nil {
			t.Fatal(err)
		}
		testenv.Eventually(t, time.Minute, want, func() bool { return strings.Contains(log.String(), want) })
	}
	reload(oneBed+"      - {name: b}\n", `line 5: beds: bed \"b\" has no source`)
	reload(oneBed+"bus: {storage_mb: 500}\n", "line 5: storage_mb: this change needs a restart")
	if beds := bedsAt(t, url); len(beds) != 1 {
		t.Errorf("after two refusals: %+v", beds)
	}
	reload(oneBed+"      - {name: b, source: {simulator: {}}}\n", "the configuration is reloaded")
	testenv.Eventually(t, time.Minute, "both beds to have values", func() bool {
		beds := bedsAt(t, url)
		return len(beds) == 2 && beds[0].Current && beds[1].Current
	})
}

// A pipe in place of the file holds each command at its first reading.
func TestAHangupWhileTheFileIsFirstReadIsAReload(t *testing.T) {
	for _, command := range [][]string{{"run"}, {"serve", "station"}} {
		dir := t.TempDir()
		path, edited := filepath.Join(dir, "plethora.yaml"), filepath.Join(dir, "edited.yaml")
		const noBus = "bus: {listen: '127.0.0.1:0'}\n" // serve must not find one that is not the test's
		writeConfig(t, edited, noBus+oneBed+"      - {name: b, source: {simulator: {}}}\n")
		if err := syscall.Mkfifo(path, 0o600); err != nil {
			t.Fatal(err)
		}
		var editing sync.WaitGroup
		editing.Go(func() {
			pipe, err := os.OpenFile(path, os.O_WRONLY, 0)
			if err == nil {
				err = errors.Join(os.Rename(edited, path), syscall.Kill(os.Getpid(), syscall.SIGHUP))
				_, unwritten := pipe.WriteString(noBus + oneBed)
				err = errors.Join(err, unwritten, pipe.Close())
			}
			if err != nil {
				t.Error(err)
			}
		})
		_, _, log, stop := monitoring(t, append(command, "--config", path, "--data", dir)...)
		editing.Wait()
		testenv.Eventually(t, time.Minute, "the reload", func() bool { return strings.Contains(log.String(), "2 beds in 1 unit") })
		stop()
	}
}
