package e2e

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"flag"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/moby/moby/client"
	"github.com/testcontainers/testcontainers-go"

	"plethora/internal/testenv"
)

var (
	all  = flag.Bool("all", false, "run every fault and the soak, and hold them to their time limits")
	busy = flag.Bool("busy", false, "with -all: the machine has other work, so wait past the time limits")
	seed = flag.Uint64("seed", 1, "the seed of the quick selection of faults")
	beds = flag.Int("beds", 1000, "how many beds load the cluster that loses a node")
	soak = flag.Duration("soak", 10*time.Minute, "how long the soak lasts")
)

func TestMain(m *testing.M) {
	os.Setenv("TESTCONTAINERS_RYUK_DISABLED", "true") // it needs a registry; each test clears up after itself
	os.Exit(m.Run())
}

// timed says that the tests have the machine to themselves. The quick selection
// shares it with other packages' tests.
func timed() bool { return *all && !*busy }

// within is how long to wait for what has a time limit.
func within(limit time.Duration) time.Duration {
	if timed() {
		return limit
	}
	return limit + 90*time.Second
}

// patience is for steps that have no time limit of their own.
const patience = 3 * time.Minute

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func output(t testing.TB, cmd *exec.Cmd) string {
	t.Helper()
	var complaints strings.Builder
	cmd.Stderr = &complaints
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("%s: %v\n%s", cmd, err, &complaints)
	}
	return strings.TrimSpace(string(out))
}

// building lets one build fill the cache for the next.
var building sync.Mutex

// build compiles a static binary into a folder of its own.
func build(t testing.TB, pkg string, flags ...string) string {
	t.Helper()
	return buildIn(t, testenv.Root(t), pkg, flags...)
}

func buildIn(t testing.TB, source, pkg string, flags ...string) string {
	t.Helper()
	building.Lock()
	defer building.Unlock()
	path := filepath.Join(t.TempDir(), filepath.Base(pkg))
	cmd := exec.Command("go", append(append([]string{"build", "-ldflags=-s -w", "-o", path}, flags...), pkg)...)
	cmd.Dir, cmd.Env = source, append(os.Environ(), "CGO_ENABLED=0")
	output(t, cmd)
	return path
}

// skewable returns build flags under which the command's wall clock is off by
// the duration in the file $SKEW_FILE. A container cannot have a clock of its
// own, so the build gets a changed copy of package time.
func skewable(t testing.TB) []string {
	const reading = "\tsec, nsec, mono := runtimeNow()\n"
	root, dir := testenv.Root(t), t.TempDir()
	original := filepath.Join(output(t, exec.Command("go", "env", "GOROOT")), "src", "time", "time.go")
	source, err := os.ReadFile(original)
	must(t, err)
	if strings.Count(string(source), reading) != 1 {
		t.Fatalf("%s no longer reads the clock by %q; adapt skewable", original, reading)
	}
	changed := strings.Replace(string(source), reading, reading+"\tsec += Skew\n", 1) + "\nvar Skew int64\n"
	must(t, os.WriteFile(filepath.Join(dir, "time.go"), []byte(changed), 0o600))
	overlay, err := json.Marshal(map[string]map[string]string{"Replace": {
		original: filepath.Join(dir, "time.go"),
		filepath.Join(root, "cmd", "plethora", "skew.go"): filepath.Join(root, "e2e", "testdata", "skew.go"),
	}})
	must(t, err)
	must(t, os.WriteFile(filepath.Join(dir, "overlay.json"), overlay, 0o600))
	return []string{"-overlay", filepath.Join(dir, "overlay.json")}
}

// newName names something in Docker that belongs to one test.
func newName() string { return "plethora-e2e-" + strings.ToLower(rand.Text()[:8]) }

func engine(t testing.TB) *client.Client {
	t.Helper()
	testenv.Command(t, "docker")
	if exec.Command("docker", "info").Run() != nil {
		testenv.Missing(t, "a running Docker engine")
	}
	docker, err := testcontainers.NewDockerClientWithOpts(context.Background())
	must(t, err)
	t.Cleanup(func() { docker.Close() })
	return docker.Client
}

// image is a binary, and the image that deploy/Dockerfile makes of it.
type image struct{ binary, tag string }

func buildImage(t testing.TB, flags ...string) image {
	t.Helper()
	engine(t) // without which the build would be in vain
	return imageOf(t, build(t, "plethora/cmd/plethora", flags...))
}

func imageOf(t testing.TB, binary string) image {
	t.Helper()
	docker, im := engine(t), image{binary, newName()}
	output(t, exec.Command("docker", "build", "--quiet", "--no-cache", "--force-rm", "--tag", im.tag,
		"--file", filepath.Join(testenv.Root(t), "deploy", "Dockerfile"), filepath.Dir(im.binary)))
	t.Cleanup(func() {
		_, err := docker.ImageRemove(context.Background(), im.tag, client.ImageRemoveOptions{PruneChildren: true})
		must(t, err)
	})
	return im
}
