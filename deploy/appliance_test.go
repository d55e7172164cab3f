// Package deploy_test tries what deploy/build makes, as a user would get it.
package deploy_test

import (
	"crypto/rand"
	"debug/buildinfo"
	"debug/elf"
	"encoding/json"
	"io"
	"io/fs"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"plethora/internal/testenv"
)

const patience = time.Minute

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func read(t *testing.T, path string) string {
	t.Helper()
	text, err := os.ReadFile(path)
	must(t, err)
	return string(text)
}

// do runs a program, which must succeed, and returns all that it wrote.
func do(t *testing.T, program string, args ...string) string {
	t.Helper()
	out, err := exec.Command(testenv.Command(t, program), args...).CombinedOutput()
	if err != nil {
		t.Fatalf("%s %s: %v\n%s", program, strings.Join(args, " "), err, out)
	}
	return strings.TrimSpace(string(out))
}

// appliance is the package, unpacked in a folder that any user can reach.
type appliance struct{ root, binary string }

func TestAppliance(t *testing.T) {
	testenv.Command(t, "dpkg-deb")
	root, err := os.MkdirTemp("", "appliance")
	must(t, err)
	t.Cleanup(func() { os.RemoveAll(root) })
	dist, image := t.TempDir(), "plethora-test-"+strings.ToLower(rand.Text())
	build := []string{"VERSION=v1.2.3-rc1", "DIST=" + dist, "PLETHORA_IMAGE=" + image, "./build", runtime.GOARCH}
	hasDocker := exec.Command("docker", "version").Run() == nil
	if hasDocker {
		t.Cleanup(func() { _ = exec.Command("docker", "rmi", image, image+":1.2.3-rc1-"+runtime.GOARCH).Run() })
	} else {
		build = append(build, "--no-image")
	}
	do(t, "env", build...)
	do(t, "env", "-C", dist, "sha256sum", "--check", "SHA256SUMS")
	deb := filepath.Join(dist, "plethora_1.2.3-rc1_"+runtime.GOARCH+".deb")
	do(t, "dpkg-deb", "--raw-extract", deb, root)
	must(t, os.Chmod(root, 0o755))
	a := appliance{root, filepath.Join(root, "usr/bin/plethora")}

	t.Run("package", func(t *testing.T) {
		if got := do(t, a.binary, "--version") + ", " + do(t, "dpkg-deb", "--field", deb, "Version"); got != "plethora 1.2.3-rc1, 1.2.3~rc1" {
			t.Errorf("the binary and the package are %s", got)
		}
		binary, err := elf.Open(a.binary)
		must(t, err)
		defer binary.Close()
		if binary.Section(".interp") != nil {
			t.Error("the binary is not static")
		}
		if kept := strings.TrimSpace(read(t, root+"/DEBIAN/conffiles")); !strings.Contains(read(t, root+kept), "units:") {
			t.Errorf("an upgrade keeps %s, which is not the configuration", kept)
		}
		if strings.Contains(do(t, "dpkg-deb", "--contents", deb), "var/lib") {
			t.Error("the package owns the record's folder, so dpkg may remove it")
		}
	})
	t.Run("manual", a.testManual)
	t.Run("bill of materials", a.testBillOfMaterials)
	t.Run("unit", a.testUnit)
	t.Run("image", func(t *testing.T) {
		if !hasDocker {
			testenv.Missing(t, "a Docker engine")
		}
		t.Parallel()
		id := do(t, "docker", "run", "--detach", "--network", "none", image, "demo", "--data", "/data")
		defer do(t, "docker", "rm", "--force", id)
		testenv.Eventually(t, patience, "the demo", func() bool { return strings.Contains(do(t, "docker", "logs", id), "is listening") })
	})
	t.Run("service", a.testService)
	t.Run("metrics", a.testMetrics)
}

func (a appliance) testManual(t *testing.T) {
	folder := filepath.Join(a.root, "usr/share/doc/plethora")
	pages, _ := filepath.Glob(folder + "/docs/*.md")
	for _, page := range append(pages, folder+"/README.md") {
		for _, link := range regexp.MustCompile(`\]\(([^)#:]+)[)#]`).FindAllStringSubmatch(read(t, page), -1) {
			if _, err := os.Stat(filepath.Join(filepath.Dir(page), link[1])); err != nil {
				t.Errorf("%s links to %s, which the package lacks", filepath.Base(page), link[1])
			}
		}
	}
}

func (a appliance) testBillOfMaterials(t *testing.T) {
	type component struct{ Name, Version string }
	var bill struct {
		BOMFormat  string
		Components []component
	}
	must(t, json.Unmarshal([]byte(read(t, a.root+"/usr/share/plethora/plethora.cdx.json")), &bill))
	built, err := buildinfo.ReadFile(a.binary)
	must(t, err)
	want := []component{{"stdlib", strings.TrimPrefix(built.GoVersion, "go")}}
	for _, module := range built.Deps {
		want = append(want, component{module.Path, module.Version})
	}
	if bill.BOMFormat != "CycloneDX" || !slices.Equal(bill.Components, want) {
		t.Errorf("the bill is %+v, but the binary holds %v", bill, want)
	}
}

func (a appliance) testUnit(t *testing.T) {
	// Only the binary's place differs from an installed unit.
	unit := filepath.Join(t.TempDir(), "plethora.service")
	must(t, os.WriteFile(unit, []byte(strings.ReplaceAll(read(t, a.root+"/lib/systemd/system/plethora.service"), "=/usr/bin/", "="+a.root+"/usr/bin/")), 0o644))
	if remarks := do(t, "systemd-analyze", "verify", unit); strings.Contains(remarks, "plethora") {
		t.Error(remarks)
	}
	do(t, "systemd-analyze", "security", "--offline=true", "--threshold=25", unit)
}

// testService runs the unit's command on the installed example, as another user if it can.
func (a appliance) testService(t *testing.T) {
	t.Parallel()
	data := filepath.Join(a.root, "data")
	must(t, os.Mkdir(data, 0o700))
	owner := os.Geteuid()
	var as *syscall.Credential
	if owner == 0 {
		owner, as = 65532, &syscall.Credential{Uid: 65532, Gid: 65532}
		must(t, os.Chown(data, owner, owner))
	}
	line := regexp.MustCompile(`(?m)^ExecStart=/usr/bin/plethora (.*)`).FindStringSubmatch(read(t, a.root+"/lib/systemd/system/plethora.service"))[1]
	url, stop := a.start(t, as, append(strings.Fields(strings.Replace(line, "/etc/", a.root+"/etc/", 1)), "--data", data)...)
	testenv.Eventually(t, patience, "an alarm for the bed without a device", func() bool {
		return strings.Contains(get(t, url+"/api/v1/beds", ""), "source_silent")
	})
	if beds := get(t, url+"/api/v1/beds", ""); strings.Contains(beds, `"simulated":true`) {
		t.Errorf("the example simulates: %s", beds)
	}

	do(t, a.binary, "users", "add", "anna", "--no-password", "--data", data)
	token := do(t, a.binary, "users", "token", "anna", "--data", data)
	if strings.Contains(get(t, url+"/metrics", ""), "plethora_beds") || !strings.Contains(get(t, url+"/metrics", token), "plethora_beds") {
		t.Error("the service has not taken up the new user")
	}
	stop()
	do(t, a.binary, "export", "--list", "--data", data)
	do(t, a.binary, "backup", "--data", data, "--out", filepath.Join(t.TempDir(), "copy"))
	must(t, filepath.Walk(data, func(path string, info fs.FileInfo, err error) error {
		if err == nil && int(info.Sys().(*syscall.Stat_t).Uid) != owner {
			t.Errorf("%s is not the service's", path)
		}
		return err
	}))
}

// start runs the binary outside the checkout, as systemd would, until it has
// fed the watchdog. It returns the station's address.
func (a appliance) start(t *testing.T, as *syscall.Credential, args ...string) (url string, stop func()) {
	name := filepath.Join(a.root, rand.Text())
	socket, err := net.ListenUnixgram("unixgram", &net.UnixAddr{Name: name})
	must(t, err)
	defer socket.Close()
	must(t, os.Chmod(name, 0o666))
	log, err := os.Create(name + ".log")
	must(t, err)
	defer log.Close()

	service := exec.Command(a.binary, append(args, "--listen", "127.0.0.1:0")...)
	service.Dir, service.Stderr, service.SysProcAttr = "/", log, &syscall.SysProcAttr{Credential: as}
	service.Env = []string{"NOTIFY_SOCKET=" + name, "WATCHDOG_USEC=10000000"}
	must(t, service.Start())
	stop = func() {
		if service.ProcessState == nil {
			_ = service.Process.Signal(syscall.SIGTERM) // Wait tells if it has died
			if err := service.Wait(); err != nil || t.Failed() {
				t.Errorf("the service ended with %v:\n%s", err, read(t, log.Name()))
			}
		}
	}
	t.Cleanup(stop)

	must(t, socket.SetReadDeadline(time.Now().Add(patience)))
	for notice, n := make([]byte, 4096), 0; !slices.Contains(strings.Fields(string(notice[:n])), "WATCHDOG=1"); {
		n, err = socket.Read(notice)
		must(t, err)
	}
	testenv.Eventually(t, patience, "the station's address", func() bool {
		url = regexp.MustCompile(`http://127\.0\.0\.1:\d+`).FindString(read(t, log.Name()))
		return url != ""
	})
	return url, stop
}

func get(t *testing.T, url, token string) string {
	t.Helper()
	request, err := http.NewRequest("GET", url, nil)
	must(t, err)
	if token != "" {
		request.Header.Set("Authorization", "Bearer "+token)
	}
	response, err := http.DefaultClient.Do(request)
	must(t, err)
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	must(t, err)
	return string(body)
}
