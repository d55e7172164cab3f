package e2e

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"io"
	"log"
	"net/netip"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/moby/moby/api/types/container"
	"github.com/moby/moby/api/types/network"
	"github.com/moby/moby/client"
	"github.com/testcontainers/testcontainers-go"
	"go.yaml.in/yaml/v3"
)

// spec is a service of a compose file. A key that it lacks is refused, so the
// file cannot drift from what is tested.
type spec struct {
	Image, User, Command string
	ReadOnly             bool     `yaml:"read_only"`
	CapDrop              []string `yaml:"cap_drop"`
	SecurityOpt          []string `yaml:"security_opt"`
	Environment, Volumes []string
	// The tests start every service, restart none that fails, keep whole logs,
	// and publish the ports that they need on loopback.
	Restart         string
	Profiles, Ports []string
	Logging         any

	entrypoint, publish []string
}

// readCompose reads a compose file with the given variables.
func readCompose(t testing.TB, path string, env map[string]string) map[string]spec {
	text, err := os.ReadFile(path)
	must(t, err)
	decoder := yaml.NewDecoder(bytes.NewBufferString(os.Expand(string(text), func(variable string) string {
		name, fallback, _ := strings.Cut(variable, ":")
		return cmp.Or(env[name], strings.TrimPrefix(fallback, "-"))
	})))
	decoder.KnownFields(true)
	var file struct {
		Services map[string]spec
		Anchors  map[string]any `yaml:",inline"`
	}
	must(t, decoder.Decode(&file))
	for _, s := range file.Services {
		for i, name := range s.Environment {
			s.Environment[i] = name + "=" + env[name]
		}
	}
	return file.Services
}

// host is one container.
type host struct {
	testcontainers.Container
	name   string
	docker *client.Client
	ports  sync.Map // the loopback address of each published port, which changes at each start
}

var loopback = netip.MustParseAddr("127.0.0.1")

// create makes a container, known by name on its networks. It is removed, and
// its log kept as an artifact, when the test ends.
func create(t testing.TB, docker *client.Client, prefix, name string, s spec, networks ...string) (*host, error) {
	request := testcontainers.ContainerRequest{
		Name: prefix + "-" + name, Image: s.Image, Entrypoint: s.entrypoint, Cmd: strings.Fields(s.Command),
		Networks: networks, NetworkAliases: map[string][]string{}, Env: map[string]string{},
		ConfigModifier: func(c *container.Config) { c.User = s.User },
	}
	for _, on := range networks {
		request.NetworkAliases[on] = []string{name}
	}
	for _, variable := range s.Environment {
		key, value, _ := strings.Cut(variable, "=")
		request.Env[key] = value
	}
	bindings := network.PortMap{}
	for _, port := range s.publish {
		request.ExposedPorts = append(request.ExposedPorts, port+"/tcp")
		bindings[network.MustParsePort(port+"/tcp")] = []network.PortBinding{{HostIP: loopback}}
	}
	request.HostConfigModifier = func(c *container.HostConfig) {
		c.Binds, c.ReadonlyRootfs, c.CapDrop, c.SecurityOpt, c.PortBindings = s.Volumes, s.ReadOnly, s.CapDrop, s.SecurityOpt, bindings
		c.DNS = []netip.Addr{loopback} // the name of a dead container is not asked for outside
	}
	c, err := testcontainers.GenericContainer(context.Background(), testcontainers.GenericContainerRequest{
		ContainerRequest: request, Logger: log.New(io.Discard, "", 0),
	})
	if err != nil {
		return nil, err
	}
	h := &host{Container: c, name: name, docker: docker}
	t.Cleanup(func() {
		text := h.log()
		_ = os.WriteFile(filepath.Join(t.ArtifactDir(), name+".log"), []byte(text), 0o600)
		if t.Failed() {
			t.Logf("the log of %s ends:\n%s", name, text[max(0, len(text)-1000):])
		}
		if _, err := docker.ContainerRemove(context.Background(), c.GetContainerID(), client.ContainerRemoveOptions{Force: true}); err != nil {
			t.Error(err)
		}
	})
	return h, nil
}

func (h *host) start() error {
	if _, err := h.docker.ContainerStart(context.Background(), h.GetContainerID(), client.ContainerStartOptions{}); err != nil {
		return err
	}
	return h.findPorts()
}

func (h *host) findPorts() error {
	about, err := h.Inspect(context.Background())
	if err != nil {
		return err
	}
	for port, bindings := range about.NetworkSettings.Ports {
		for _, binding := range bindings {
			h.ports.Store(port.Port(), "127.0.0.1:"+binding.HostPort)
		}
	}
	return nil
}

// address is empty while the container is down.
func (h *host) address(port string) string {
	address, _ := h.ports.Load(port)
	text, _ := address.(string)
	return text
}

// end sends a signal, and waits for the process to exit.
func (h *host) end(signal string) error {
	h.ports.Clear()
	ctx, cancel := context.WithTimeout(context.Background(), patience)
	defer cancel()
	if _, err := h.docker.ContainerKill(ctx, h.GetContainerID(), client.ContainerKillOptions{Signal: signal}); err != nil {
		return err
	}
	waiting := h.docker.ContainerWait(ctx, h.GetContainerID(), client.ContainerWaitOptions{})
	select {
	case <-waiting.Result:
		return nil
	case err := <-waiting.Error:
		return err
	}
}

func (h *host) kill() error { return h.end("KILL") }
func (h *host) stop() error { return h.end("TERM") }

func (h *host) freeze() error {
	_, err := h.docker.ContainerPause(context.Background(), h.GetContainerID(), client.ContainerPauseOptions{})
	return err
}

func (h *host) thaw() error {
	_, err := h.docker.ContainerUnpause(context.Background(), h.GetContainerID(), client.ContainerUnpauseOptions{})
	return err
}

func (h *host) log() string {
	logs, err := h.Logs(context.Background())
	if err != nil {
		return err.Error()
	}
	defer logs.Close()
	text, _ := io.ReadAll(logs)
	return string(text)
}

func newNetwork(t testing.TB, docker *client.Client, name string, internal bool) string {
	_, err := docker.NetworkCreate(context.Background(), name, client.NetworkCreateOptions{Internal: internal})
	must(t, err)
	t.Cleanup(func() {
		if _, err := docker.NetworkRemove(context.Background(), name, client.NetworkRemoveOptions{}); err != nil {
			t.Error(err)
		}
	})
	return name
}

// newDisk makes a small volume in memory, which a test may fill. It keeps its
// contents while any container has it mounted.
func newDisk(t testing.TB, docker *client.Client, name, user string, megabytes int) string {
	uid, gid, _ := strings.Cut(user, ":")
	_, err := docker.VolumeCreate(context.Background(), client.VolumeCreateOptions{
		Name: name, DriverOpts: map[string]string{"type": "tmpfs", "device": "tmpfs", "o": fmt.Sprintf("size=%dm,uid=%s,gid=%s", megabytes, uid, gid)},
	})
	must(t, err)
	t.Cleanup(func() {
		if _, err := docker.VolumeRemove(context.Background(), name, client.VolumeRemoveOptions{}); err != nil {
			t.Error(err)
		}
	})
	return name
}
