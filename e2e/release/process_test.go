package release

import (
	"bufio"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"net/http"
	"os/exec"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"plethora/internal/testenv"
)

// patience bounds every wait. It is generous, because nothing here is about speed.
const patience = 2 * time.Minute

// await waits until check finds nothing wrong, and otherwise fails with what it last found.
func await(t *testing.T, what string, check func() error) {
	t.Helper()
	poll := time.NewTicker(200 * time.Millisecond)
	defer poll.Stop()
	for deadline := time.Now().Add(patience); ; <-poll.C {
		err := check()
		if err == nil {
			return
		}
		if time.Now().After(deadline) {
			t.Fatalf("waited in vain for %s: %v", what, err)
		}
	}
}

var portsGiven sync.Map

// freeAddress returns a loopback address that is free, as are the ports so far
// above it. It lies below the ports that the kernel hands out, so it stays free.
func freeAddress(offsets ...int) string {
	for {
		port := 12000 + rand.N(16000)
		taken := slices.ContainsFunc(append(offsets, 0), func(offset int) bool {
			listener, err := net.Listen("tcp", fmt.Sprint("127.0.0.1:", port+offset))
			if err != nil {
				return true
			}
			_, given := portsGiven.LoadOrStore(port+offset, true)
			return listener.Close() != nil || given
		})
		if !taken {
			return fmt.Sprint("127.0.0.1:", port)
		}
	}
}

// process is a running Plethora, and a client of what it serves over HTTP.
type process struct {
	cmd     *exec.Cmd
	log     testenv.Transcript
	address string
	header  http.Header // sent with every request
}

func (v *version) start(t *testing.T, dir string, args ...string) *process {
	t.Helper()
	p := &process{address: freeAddress(), header: http.Header{}}
	p.cmd = exec.Command(v.binary, append(args, "--listen", p.address)...)
	p.cmd.Dir, p.cmd.Stdout, p.cmd.Stderr = dir, &p.log, &p.log
	must(t, p.cmd.Start())
	t.Cleanup(func() {
		_, _ = p.cmd.Process.Kill(), p.cmd.Wait()
		if t.Failed() {
			t.Logf("%s: plethora %s said:\n%.4000s", v.name, strings.Join(args, " "), p.log.String())
		}
	})
	return p
}

func (p *process) stop(t *testing.T) {
	t.Helper()
	must(t, p.cmd.Process.Signal(syscall.SIGTERM))
	must(t, p.cmd.Wait())
}

func (p *process) open(method, path, body string, header http.Header) (*http.Response, error) {
	request, err := http.NewRequest(method, "http://"+p.address+path, strings.NewReader(body))
	if err != nil {
		return nil, err
	}
	request.Header = header
	return (&http.Client{Timeout: 30 * time.Second}).Do(request)
}

// call returns the body of an answer, with an error unless it is a success.
func (p *process) call(method, path, body string) (string, error) {
	response, err := p.open(method, path, body, p.header)
	if err != nil {
		return "", err
	}
	defer response.Body.Close()
	answer, err := io.ReadAll(response.Body)
	if err == nil && response.StatusCode >= 300 {
		err = fmt.Errorf("%s %s: %s: %s", method, path, response.Status, answer)
	}
	return string(answer), err
}

func (p *process) get(path string) (string, error) { return p.call(http.MethodGet, path, "") }

func (p *process) decode(path string, into any) error {
	text, err := p.get(path)
	if err != nil {
		return err
	}
	return json.Unmarshal([]byte(text), into)
}

// holds checks that the answer at a path contains some JSON.
func (p *process) holds(path, format string, args ...any) error {
	var want, got any
	if err := errors.Join(json.Unmarshal(fmt.Appendf(nil, format, args...), &want), p.decode(path, &got)); err != nil {
		return err
	}
	return contains(path, want, got)
}

// shows waits until the answer at a path contains some JSON.
func (p *process) shows(t *testing.T, path, format string, args ...any) {
	t.Helper()
	await(t, fmt.Sprintf(format, args...), func() error { return p.holds(path, format, args...) })
}

// command carries out an operator's action on a bed, and returns the bed's stay.
// It repeats the command under one id while a service is not there to answer.
func (p *process) command(t *testing.T, bed, action, fields string) (stay string) {
	t.Helper()
	body := map[string]any{"id": fmt.Sprintf("%020d", rand.Uint64())}
	must(t, json.Unmarshal([]byte("{"+fields+"}"), &body))
	var state struct {
		Revision int
		Stay     string
	}
	await(t, action+" at "+bed, func() error {
		if err := p.decode(bed, &state); err != nil {
			return err
		}
		body["revision"] = state.Revision
		text, _ := json.Marshal(body)
		answer, err := p.call(http.MethodPost, bed+"/"+action, string(text))
		if err != nil {
			return err
		}
		return json.Unmarshal([]byte(answer), &state)
	})
	return state.Stay
}

// live returns the messages of the live stream, up to the one by which every
// type has come a few times.
func (p *process) live(query string, types ...string) (string, error) {
	response, err := p.open(http.MethodGet, "/api/v1/live?"+query, "", p.header)
	if err != nil {
		return "", err
	}
	defer response.Body.Close()
	var messages strings.Builder
	seen := map[string]int{}
	lines := bufio.NewScanner(response.Body)
	lines.Buffer(nil, 1<<20)
	for lines.Scan() {
		if name, ok := strings.CutPrefix(lines.Text(), "event: "); ok {
			seen[name]++
		} else if data, ok := strings.CutPrefix(lines.Text(), "data: "); ok {
			messages.WriteString(data)
			if !slices.ContainsFunc(types, func(name string) bool { return seen[name] < 3 }) {
				return messages.String(), nil
			}
		}
	}
	return "", fmt.Errorf("the live stream (%s) gave only %v: %w", response.Status, seen, lines.Err())
}
