package e2e

import (
	"context"
	"crypto/tls"
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/moby/moby/client"
	tcexec "github.com/testcontainers/testcontainers-go/exec"
	"go.yaml.in/yaml/v3"
	"golang.org/x/sync/errgroup"

	"plethora/internal/pki"
	"plethora/internal/testenv"
)

const (
	ambulance     = "ambulance" // the container; its unit is ambulanceUnit
	ambulanceUnit = "Ambulance 1"
	aide          = "aide"
)

var (
	wards = []string{"Ward 1", "Ward 2"}
	// witnessed are the units whose patients follow the script.
	witnessed = append(wards, ambulanceUnit)
	busNodes  = []string{"bus-1", "bus-2", "bus-3"}
	// busPorts are as in hospital.yaml.
	busPorts = map[string]string{"bus-1": "4222", "bus-2": "4223", "bus-3": "4224"}
)

// extras are what a test may add to the deployment.
type extras struct {
	secondStation bool
	// beds are further ones, which are load and not witnessed.
	beds int
	// upgrade is a binary that containers can be changed to.
	upgrade string
}

// storageMB is the bus's part of a small disk, and a third of it.
func (e extras) storageMB() int { return 100 + e.beds/2 }

// deployment is deploy/hospital and deploy/ambulance at work, with scripted
// patients in their beds.
type deployment struct {
	extras
	docker *client.Client
	dir    string // the copy of deploy/hospital
	// mobileNetwork is the network between the ambulance and the bus.
	mobileNetwork string
	// islandNetwork takes the containers that are cut off from hospitalNetwork.
	hospitalNetwork, islandNetwork string
	hosts                          map[string]*host
	tokens                         map[string]string // by station
	web                            *http.Client
	*witness
}

func deploy(t *testing.T, im image, aideBinary string, more extras) *deployment {
	d := &deployment{extras: more, docker: engine(t), dir: t.TempDir(), hosts: map[string]*host{}, tokens: map[string]string{}}
	specs := d.configure(t, im, aideBinary)

	prefix := newName()
	d.hospitalNetwork = newNetwork(t, d.docker, prefix+"-hospital", false)
	d.islandNetwork = newNetwork(t, d.docker, prefix+"-island", false)
	aboard := newNetwork(t, d.docker, prefix+"-aboard", false)
	d.mobileNetwork = newNetwork(t, d.docker, prefix+"-mobile", true)
	helper := specs[aide]
	for name, s := range specs {
		for i, volume := range s.Volumes {
			if strings.HasPrefix(volume, "./data/") {
				disk := newDisk(t, d.docker, prefix+"-"+name, s.User, 3*d.storageMB())
				s.Volumes[i], helper.Volumes = disk+":/data", append(helper.Volumes, disk+":/disks/"+name)
			} else if rest, relative := strings.CutPrefix(volume, "./"); relative {
				s.Volumes[i] = d.dir + "/" + rest
			}
		}
	}
	specs[aide] = helper

	var creating errgroup.Group
	var mu sync.Mutex
	for name, s := range specs {
		networks := []string{d.hospitalNetwork}
		if name == ambulance {
			networks = []string{aboard, d.mobileNetwork}
		} else if busPorts[name] != "" {
			networks = append(networks, d.mobileNetwork)
		}
		creating.Go(func() error {
			h, err := create(t, d.docker, prefix, name, s, networks...)
			mu.Lock()
			defer mu.Unlock()
			d.hosts[name] = h
			return err
		})
	}
	must(t, creating.Wait())

	d.each(t, (*host).start, aide)
	for _, station := range append(d.instances("station"), ambulance) {
		d.users(t, station, "add", "tester", "--role", "clinician", "--no-password")
		d.tokens[station] = d.users(t, station, "token", "tester")
	}
	d.each(t, (*host).start, d.everything()...)
	d.witness = newWitness(t, d)
	t.Cleanup(func() { d.checkLogs(t) })
	return d
}

// configure copies the deployments, fills their beds and runs the setup script.
func (d *deployment) configure(t *testing.T, im image, aideBinary string) map[string]spec {
	from := filepath.Join(testenv.Root(t), "deploy")
	setup, err := os.ReadFile(filepath.Join(from, "hospital", "setup"))
	must(t, err)
	must(t, os.WriteFile(filepath.Join(d.dir, "setup"), setup, 0o700))
	hospital := d.rewrite(t, filepath.Join(from, "hospital", "hospital.yaml"), map[string]any{
		"units":   append([]any{unitConfig(wards[0], false), unitConfig(wards[1], false), unitConfig(ambulanceUnit, true)}, loadUnits(d.beds)...),
		"interop": map[string]any{"interval": "2s", "receivers": []any{map[string]any{"name": "paging", "hl7": aide + ":2575"}}},
	})
	d.rewrite(t, filepath.Join(from, "ambulance", "ambulance.yaml"), map[string]any{
		"units":   []any{unitConfig(ambulanceUnit, false)},
		"sound":   map[string]any{},    // the image has no player
		"station": hospital["station"], // the tests are outside its loopback
	})
	cmd := exec.Command("sh", filepath.Join(d.dir, "setup"))
	cmd.Env = append(os.Environ(), "PLETHORA_IMAGE="+im.tag)
	output(t, cmd)
	dotEnv, err := os.ReadFile(filepath.Join(d.dir, ".env"))
	must(t, err)
	_, user, _ := strings.Cut(strings.TrimSpace(string(dotEnv)), "PLETHORA_USER=")

	specs := readCompose(t, filepath.Join(from, "hospital", "compose.yaml"), map[string]string{
		"PLETHORA_IMAGE": im.tag, "PLETHORA_USER": user,
		"OTEL_EXPORTER_OTLP_ENDPOINT": "http://" + aide + ":4317", "OTEL_EXPORTER_OTLP_PROTOCOL": "grpc",
		"OTEL_TRACES_SAMPLER": "parentbased_traceidratio", "OTEL_TRACES_SAMPLER_ARG": "0.2",
	})
	credentials := func(holder string) string {
		return fmt.Sprintf("./credentials/%s:/etc/plethora/credentials/%[1]s:ro", holder)
	}
	specs[ambulance] = spec{
		Image: im.tag, User: user, ReadOnly: true, Command: "run --config /etc/plethora/ambulance.yaml --data /data",
		Volumes: []string{"./ambulance.yaml:/etc/plethora/ambulance.yaml:ro", credentials("unit-Ambulance=201"), credentials("station"), "./data/ambulance:/data"},
	}
	if d.secondStation {
		s := specs["station"]
		s.Volumes = slices.Clone(s.Volumes)
		specs[secondStation] = s
	}
	if d.upgrade != "" {
		d.swappable(t, specs)
	}
	must(t, os.Mkdir(filepath.Join(d.dir, "clocks"), 0o755))
	for name, s := range specs {
		s.Volumes, s.Environment = append(s.Volumes, "./clocks:/clocks:ro"), append(s.Environment, "SKEW_FILE=/clocks/"+name)
		s.publish = []string{probePort(name)}
		if busPorts[name] != "" {
			s.publish = append(s.publish, busPorts[name])
		}
		specs[name] = s
	}
	specs[aide] = spec{Image: im.tag, User: user, Volumes: []string{aideBinary + ":/aide:ro"}, entrypoint: []string{"/aide"}, publish: []string{probePort(aide)}}

	secure, err := pki.Load(filepath.Join(d.dir, "credentials"), "station")
	must(t, err)
	d.web = &http.Client{Timeout: within(2 * time.Second), Transport: &http.Transport{TLSClientConfig: &tls.Config{RootCAs: secure.RootCAs}}}
	return specs
}

// rewrite copies a configuration with some keys replaced, and streams that fit a small disk.
func (d *deployment) rewrite(t *testing.T, path string, keys map[string]any) (config map[string]any) {
	text, err := os.ReadFile(path)
	must(t, err)
	must(t, yaml.Unmarshal(text, &config))
	maps.Copy(config, keys)
	config["bus"].(map[string]any)["storage_mb"] = d.storageMB()
	text, err = yaml.Marshal(config)
	must(t, err)
	must(t, os.WriteFile(filepath.Join(d.dir, filepath.Base(path)), text, 0o644))
	return config
}

func isStation(name string) bool {
	return name == "station" || name == secondStation || name == ambulance
}

func probePort(name string) string {
	if isStation(name) {
		return "8443"
	}
	return "9100"
}

// everything names the product's containers.
func (d *deployment) everything() []string {
	return slices.DeleteFunc(slices.Sorted(maps.Keys(d.hosts)), func(name string) bool { return name == aide })
}

// instances names a service's containers.
func (d *deployment) instances(service string) []string {
	return slices.DeleteFunc(d.everything(), func(name string) bool { return !strings.HasPrefix(name, service) })
}

// each does something to containers, all at once.
func (d *deployment) each(t *testing.T, action func(*host) error, names ...string) {
	t.Helper()
	var group errgroup.Group
	for _, name := range names {
		group.Go(func() error { return action(d.hosts[name]) })
	}
	must(t, group.Wait())
}

func (d *deployment) users(t *testing.T, station string, args ...string) string {
	code, out, err := d.hosts[aide].Exec(context.Background(), append([]string{"/plethora", "users", "--data", "/disks/" + station}, args...), tcexec.Multiplexed())
	must(t, err)
	text, _ := io.ReadAll(out)
	if code != 0 {
		t.Fatalf("plethora users: %s", text)
	}
	return strings.TrimSpace(string(text))
}

// call makes a request of a container, and decodes the answer into a *string or from JSON.
func (d *deployment) call(name, method, path, body string, into any) error {
	address, scheme := d.hosts[name].address(probePort(name)), "http://"
	if address == "" {
		return fmt.Errorf("%s is down", name)
	} else if isStation(name) {
		scheme = "https://"
	}
	request, err := http.NewRequest(method, scheme+address+path, strings.NewReader(body))
	if err != nil {
		return err
	}
	request.Header.Set("Authorization", "Bearer "+d.tokens[name])
	response, err := d.web.Do(request)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	answer, err := io.ReadAll(response.Body)
	if err != nil || response.StatusCode != http.StatusOK {
		return fmt.Errorf("%s %s at %s: %s %s (%w)", method, path, name, response.Status, answer, err)
	}
	if text, plain := into.(*string); plain {
		*text = string(answer)
		return nil
	}
	return json.Unmarshal(answer, into)
}

// onDisk has the aide fill, tear or remove a path below a container's data folder.
func (d *deployment) onDisk(t *testing.T, action, name, path string) {
	t.Helper()
	var answer string
	must(t, d.call(aide, "POST", "/"+action+"/"+name+"/"+path, "", &answer))
	if answer == "0\n" {
		t.Fatalf("%s has nothing to %s in %s", name, action, path)
	}
}

// metric adds up a container's series whose lines begin with name and hold label.
func (d *deployment) metric(t *testing.T, container, name, label string) (sum float64) {
	t.Helper()
	var text string
	await(t, patience, "the metrics of "+container, func() error { return d.call(container, "GET", "/metrics", "", &text) })
	for line := range strings.Lines(text) {
		if strings.HasPrefix(line, name) && strings.Contains(line, label) {
			value, err := strconv.ParseFloat(strings.TrimSpace(line[strings.LastIndex(line, " "):]), 64)
			must(t, err)
			sum += value
		}
	}
	return sum
}

func (d *deployment) checkLogs(t *testing.T) {
	for _, name := range d.everything() {
		for line := range strings.Lines(d.hosts[name].log()) {
			// The release's bus has no rights for the statuses and queries by which a unit learns who was in its beds.
			if d.upgrade != "" && (strings.Contains(line, "plethora.status.*") || strings.Contains(line, ".queries.")) {
				continue
			}
			if strings.Contains(line, "Violation") || strings.Contains(line, "panic") {
				t.Errorf("%s lacked a right, or panicked: %s", name, line)
				break
			}
		}
	}
}

// await waits until check has no complaint, and fails with its last one after limit.
func await(t *testing.T, limit time.Duration, what string, check func() error) {
	t.Helper()
	poll := time.NewTicker(snapshotPeriod)
	defer poll.Stop()
	for deadline := time.Now().Add(limit); ; <-poll.C {
		err := check()
		if err == nil {
			return
		}
		if time.Now().After(deadline) {
			t.Fatalf("waited %v in vain for %s: %v", limit.Round(time.Second), what, err)
		}
	}
}
