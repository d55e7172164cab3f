package release

import (
	"bytes"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"plethora/internal/testenv"
)

// releases lists the released commits, oldest first. Add each new one here.
var releases = []string{
	"df5e0f0",
}

// version is a release, or this checkout.
type version struct {
	name, source, binary string
	build                func() error // does its work once
}

var (
	scratch  string // the folder for sources and binaries
	versions sync.Map
)

func TestMain(m *testing.M) {
	var err error
	scratch, err = os.MkdirTemp("", "plethora-release-")
	if err != nil {
		panic(err)
	}
	defer os.RemoveAll(scratch)
	m.Run()
}

// eachRelease runs a test, in parallel, for each release and this checkout.
func eachRelease(t *testing.T, test func(t *testing.T, released, current *version)) {
	t.Parallel()
	testenv.Command(t, "git")
	root := testenv.Root(t)
	for _, commit := range releases {
		t.Run(commit, func(t *testing.T) {
			if runIn(root, "git", "cat-file", "-e", commit+"^{commit}") != nil {
				testenv.Missing(t, "the git history back to the release "+commit)
			}
			source := filepath.Join(scratch, commit)
			released := built(t, commit, source, func() error { return checkOut(root, commit, source) })
			test(t, released, built(t, "current", root, func() error { return statAll(root) }))
		})
	}
}

func built(t *testing.T, name, source string, prepare func() error) *version {
	t.Helper()
	v := &version{name: name, source: source, binary: filepath.Join(scratch, "plethora-"+name)}
	v.build = sync.OnceValue(func() error {
		if err := prepare(); err != nil {
			return err
		}
		return runIn(source, "go", "build", "-buildvcs=false", "-ldflags=-s -w", "-o", v.binary, "./cmd/plethora")
	})
	first, _ := versions.LoadOrStore(name, v)
	v = first.(*version)
	must(t, v.build())
	return v
}

func checkOut(root, commit, into string) error {
	if err := os.Mkdir(into, 0o700); err != nil {
		return err
	}
	if err := runIn(root, "git", "archive", "--output", into+".tar", commit); err != nil {
		return err
	}
	return runIn(into, "tar", "-xf", into+".tar")
}

// statAll makes go test's cache depend on every source file. The cache does not
// see what a child process, such as the compiler, reads.
func statAll(root string) error {
	return filepath.WalkDir(root, func(path string, entry fs.DirEntry, err error) error {
		if err == nil && entry.IsDir() && entry.Name() == ".git" {
			return fs.SkipDir
		}
		_, _ = os.Stat(path)
		return nil
	})
}

func runIn(dir, program string, args ...string) error {
	cmd := exec.Command(program, args...)
	cmd.Dir = dir
	if out, err := cmd.CombinedOutput(); err != nil {
		return fmt.Errorf("%s %s: %w\n%s", program, strings.Join(args, " "), err, out)
	}
	return nil
}

// outcome is what a command left when it ended.
type outcome struct {
	status   int
	out, err string
}

// try runs a command in a folder, with some text as its standard input.
func (v *version) try(t *testing.T, dir, input string, args ...string) outcome {
	var out, errs bytes.Buffer
	cmd := exec.CommandContext(t.Context(), v.binary, args...)
	cmd.Dir, cmd.Stdin, cmd.Stdout, cmd.Stderr = dir, strings.NewReader(input), &out, &errs
	if err := cmd.Run(); cmd.ProcessState == nil {
		return outcome{status: -1, err: err.Error()}
	}
	return outcome{cmd.ProcessState.ExitCode(), out.String(), errs.String()}
}

// output returns the standard output of a command that must succeed.
func (v *version) output(t *testing.T, dir string, args ...string) string {
	t.Helper()
	got := v.try(t, dir, "", args...)
	if got.status != 0 {
		t.Fatalf("%s: plethora %s exits with %d: %s", v.name, strings.Join(args, " "), got.status, got.err)
	}
	return got.out
}

func (v *version) file(t *testing.T, name string) []byte {
	t.Helper()
	data, err := os.ReadFile(filepath.Join(v.source, name))
	must(t, err)
	return data
}

// glob returns the files that match any pattern, relative to the source. Every
// pattern must match.
func (v *version) glob(t *testing.T, patterns ...string) (names []string) {
	t.Helper()
	for _, pattern := range patterns {
		found, err := fs.Glob(os.DirFS(v.source), pattern)
		if len(found) == 0 {
			t.Fatalf("%s has no %s (%v)", v.name, pattern, err)
		}
		names = append(names, found...)
	}
	return names
}

func write(t *testing.T, dir, name, format string, args ...any) {
	t.Helper()
	must(t, os.WriteFile(filepath.Join(dir, name), fmt.Appendf(nil, format, args...), 0o600))
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
