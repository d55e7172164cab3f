// Package browser tests the page in real Chromium against the built binary.
package browser

import (
	"bytes"
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/chromedp/cdproto/network"
	"github.com/chromedp/cdproto/page"
	"github.com/chromedp/chromedp"

	"plethora/internal/testenv"
	_ "plethora/services" // so that a change to the binary voids the cached result
)

// patience is only ever used up by a failing test.
const patience = 70 * time.Second

// system is one running "plethora run".
type system struct {
	t                         *testing.T
	binary, config, data, url string
	process                   *exec.Cmd
}

func build(t *testing.T) *system {
	s := &system{t: t, binary: filepath.Join(t.TempDir(), "plethora"), config: "testdata/hospital.yaml", data: t.TempDir()}
	if out, err := exec.Command("go", "build", "-buildvcs=false", "-o", s.binary, "plethora/cmd/plethora").CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
	t.Cleanup(s.kill)
	return s
}

// start runs the system: on a free port, or on the one that it had before.
func (s *system) start(t *testing.T) {
	t.Helper()
	address := "127.0.0.1:0"
	if s.url != "" {
		address = strings.TrimPrefix(s.url, "http://")
	}
	log, err := os.Create(filepath.Join(s.t.TempDir(), "log"))
	if err != nil {
		t.Fatal(err)
	}
	defer log.Close()
	s.process = exec.Command(s.binary, "run", "--config", s.config, "--data", s.data, "--listen", address)
	s.process.Stderr = log
	if err := s.process.Start(); err != nil {
		t.Fatal(err)
	}
	testenv.Eventually(t, patience, "the station to listen", func() bool {
		said, _ := os.ReadFile(log.Name())
		if bytes.Contains(said, []byte("plethora: ")) {
			t.Fatalf("%s", said)
		}
		s.url = string(regexp.MustCompile(`http://[\d.]+:\d+`).Find(said))
		return s.url != ""
	})
}

func (s *system) signal(t *testing.T, signal syscall.Signal) {
	if err := s.process.Process.Signal(signal); err != nil {
		t.Fatal(err)
	}
}

func (s *system) kill() {
	if s.process != nil {
		_ = s.process.Process.Kill()
		_ = s.process.Wait()
	}
}

const password = "correct horse"

func (s *system) users(t *testing.T, args ...string) {
	t.Helper()
	command := exec.Command(s.binary, append([]string{"users", "--data", s.data}, args...)...)
	command.Stdin = strings.NewReader(password)
	if out, err := command.CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
}

// launch starts Chromium as people have it: it throttles hidden tabs, and
// allows no sound before a touch.
func launch(t *testing.T) context.Context {
	options := append(chromedp.DefaultExecAllocatorOptions[:],
		chromedp.ExecPath(testenv.Command(t, "chromium")), chromedp.DisableGPU, chromedp.WSURLReadTimeout(patience),
		chromedp.Flag("no-sandbox", os.Geteuid() == 0), chromedp.Flag("disable-component-update", true),
		chromedp.Flag("disable-background-timer-throttling", false),
		chromedp.Flag("autoplay-policy", "document-user-activation-required"))
	ctx, release := chromedp.NewExecAllocator(context.Background(), options...)
	t.Cleanup(release)
	ctx, quit := chromedp.NewContext(ctx)
	t.Cleanup(quit)
	if err := chromedp.Do(ctx); err != nil {
		t.Fatal(err)
	}
	return ctx
}

// display is a browser of its own, with its own cookies and storage.
type display struct {
	t   *testing.T
	ctx context.Context
}

// open opens a display for the rest of the test, which fails on any uncaught
// exception or breach of the content security policy.
func open(t *testing.T, chromium context.Context, url string) display {
	t.Helper()
	ctx, cancel := chromedp.NewContext(chromium, chromedp.WithNewBrowserContext())
	messages, done := chromedp.Console(ctx), make(chan struct{})
	go func() {
		defer close(done)
		for m, err := range messages {
			if err == nil && (m.IsException() || m.Source == "security") {
				t.Errorf("the page says: %s", m)
			}
		}
	}()
	t.Cleanup(func() {
		cancel()
		<-done
	})
	probes, err := os.ReadFile("testdata/probes.js")
	if err == nil {
		_, err = chromedp.Call(ctx, page.AddScriptToEvaluateOnNewDocument, page.AddScriptToEvaluateOnNewDocumentParams{Source: string(probes)})
	}
	if err != nil {
		t.Fatal(err)
	}
	d := display{t, ctx}
	d.do(chromedp.EmulateViewport(1024, 600), chromedp.Navigate(url))
	d.awaitStart()
	return d
}

// awaitStart waits for the page's script to run, through any reloads.
func (d display) awaitStart() {
	d.t.Helper()
	testenv.Eventually(d.t, patience, "the page to start", func() bool {
		started, _ := chromedp.Run(d.ctx, chromedp.Evaluate[bool](`document.querySelector('#clock') !== null`))
		return started
	})
}

// block makes requests for some of the page's files fail; with none, all work again.
func (d display) block(files ...string) {
	d.t.Helper()
	var blocked network.SetBlockedURLsParams
	for _, file := range append(files, "none") { // an empty list would be left out
		blocked.URLPatterns = append(blocked.URLPatterns, &network.BlockPattern{URLPattern: "*://*:*/" + file, Block: true})
	}
	if _, err := chromedp.Call(d.ctx, network.SetBlockedURLs, blocked); err != nil {
		d.t.Fatal(err)
	}
}

// in is the same display, reporting to a subtest.
func (d display) in(t *testing.T) display { return display{t, d.ctx} }

func (d display) do(steps ...chromedp.Action[chromedp.Void]) {
	d.t.Helper()
	ctx, cancel := context.WithTimeout(d.ctx, patience)
	defer cancel()
	if err := chromedp.Do(ctx, steps...); err != nil {
		d.t.Fatal(err)
	}
}

func evaluate[T any](d display, script string) T {
	d.t.Helper()
	ctx, cancel := context.WithTimeout(d.ctx, patience)
	defer cancel()
	result, err := chromedp.Run(ctx, chromedp.Evaluate[T](script, chromedp.EvalAwaitPromise))
	if err != nil {
		d.t.Fatalf("%s: %v", script, err)
	}
	return result
}

// await waits until each script is true in turn. They can use testdata/probes.js.
func (d display) await(scripts ...string) {
	d.t.Helper()
	for _, script := range scripts {
		if !evaluate[bool](d, fmt.Sprintf("until(async () => %s, %d)", script, (patience-10*time.Second).Milliseconds())) {
			d.t.Fatalf("waited in vain for %s\nThe page shows: %s", script, evaluate[string](d, "text('body')"))
		}
	}
}

// tap clicks on an element with the mouse, once nothing hides or disables it.
func (d display) tap(selector string) {
	d.t.Helper()
	d.await(fmt.Sprintf("(window.spot = reachable(%s))", strconv.Quote(selector)))
	spot := evaluate[[2]float64](d, "spot")
	d.do(chromedp.MouseClickXY(spot[0], spot[1]))
}

// enter replaces the text of a field by typing.
func (d display) enter(name, text string) {
	d.t.Helper()
	d.await(fmt.Sprintf("(field => field && (field.focus(), field.select(), true))($('input[name=%s]'))", name))
	d.do(chromedp.KeyEvent(text))
}

// choose picks an option of a list.
func (d display) choose(selector, value string) {
	d.t.Helper()
	d.await(fmt.Sprintf("(list => list && (list.value = %q, list.dispatchEvent(new Event('change'))))($(%q))", value, selector))
}

func (d display) goTo(hash string) {
	d.t.Helper()
	evaluate[string](d, "location.hash = "+strconv.Quote(hash))
}

const submit = "dialog .primary"

func key(name string) string { return "[data-key=" + name + "]" }
