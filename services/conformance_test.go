package services_test

import (
	"fmt"
	"net"
	"net/http"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"go.uber.org/goleak"

	"plethora/contracts"
	"plethora/internal/topology"
	"plethora/interop"
	"plethora/services"
	"plethora/services/internal/rig"
)

// TestEveryServiceConforms holds each row of the topology to what all services
// have in common. The cases run at once, as they spend their time waiting, and
// before the parallel tests, whose goroutines would count as leaks.
func TestEveryServiceConforms(t *testing.T) {
	defer goleak.VerifyNone(t, goleak.IgnoreCurrent())
	defer http.DefaultClient.CloseIdleConnections()
	var cases sync.WaitGroup
	for _, service := range topology.Services {
		cases.Go(func() { t.Run(service.Name, func(t *testing.T) { conform(t, service) }) })
	}
	cases.Wait()
}

func conform(t *testing.T, service topology.Service) {
	c := newCandidate(t, service)
	stop := c.start()
	c.awaitHealth("to say that it has no bus", http.StatusServiceUnavailable)

	stopBus := c.startBus()
	c.startOthers()
	peer := c.Peer()
	c.heartbeats = rig.Overhear[contracts.Health](c.Rig, peer.Conn)
	c.awaitWorking("once there is a bus")

	c.feedGarbage(peer)
	c.awaitWorking("after garbage")

	stopBus()
	c.awaitHealth("to miss the bus", http.StatusServiceUnavailable)
	c.startBus()
	c.awaitWorking("once the bus is back")

	stop()
	if c.announcesSilence() {
		c.Await("the alarm of its silence", c.silenceIsAnnounced)
	}
	c.start()
	c.awaitWorking("after a restart")
}

// candidate is the service under test, among all the others.
type candidate struct {
	*rig.Rig
	row topology.Service
	// address is where it answers /healthz and /metrics.
	address    string
	heartbeats func() []contracts.Message[contracts.Health]
}

func newCandidate(t *testing.T, service topology.Service) *candidate {
	c := &candidate{Rig: rig.New(t, rig.SimulatedUnit("ward")), row: service, address: fmt.Sprint("127.0.0.1:", rig.FreePort(t))}
	c.Config.Station.Listen = fmt.Sprint("127.0.0.1:", rig.FreePort(t))
	mute, err := net.Listen("tcp", "127.0.0.1:0")
	c.Must(err)
	t.Cleanup(func() { mute.Close() })
	c.Config.Interop = interop.Config{LinkAlarmAfter: time.Hour, Receivers: []interop.Receiver{{Name: "engine", HL7: mute.Addr().String()}}}
	if service.Aboard {
		c.Config.Bus.Hospital = "tls://" + mute.Addr().String()
	}
	return c
}

func (c *candidate) start() (stop func()) {
	return c.Start(services.Options{Service: c.row.Name, Listen: c.address})
}

// startBus starts one that is no leaf, so an ambulance stays out of coverage.
func (c *candidate) startBus() (stop func()) {
	config := c.Config
	config.Bus.Hospital = ""
	return c.Start(services.Options{Config: config, Service: topology.Bus})
}

func (c *candidate) startOthers() {
	for _, other := range topology.Services {
		if other.Name != c.row.Name && !other.Aboard {
			c.Serve(other.Name)
		}
	}
}

// awaitListening waits for an address that a starting process is about to open.
func (c *candidate) awaitListening(address string) (url string) {
	c.Await(address, func() bool {
		conn, err := net.Dial("tcp", address)
		return err == nil && conn.Close() == nil
	})
	return "http://" + address
}

func (c *candidate) awaitHealth(what string, want int) {
	c.Helper()
	url := c.awaitListening(c.address)
	c.Await("/healthz "+what, func() bool {
		status, _ := c.Request("GET", url+"/healthz")
		return status == want
	})
}

// awaitWorking waits for a heartbeat that is newer than the call, and then for the
// station to show a value and no alarm about this service.
func (c *candidate) awaitWorking(when string) {
	c.Helper()
	c.awaitHealth(when, http.StatusOK)
	before := len(c.heartbeats())
	c.Await("a heartbeat "+when, func() bool {
		return slices.ContainsFunc(c.heartbeats()[before:], func(m contracts.Message[contracts.Health]) bool {
			health := m.Items[0]
			return health.Service == c.row.Name && (!c.announcesSilence() || slices.Contains(health.Units, "ward"))
		})
	})
	c.AwaitBed(c.awaitListening(c.Config.Station.Listen), "ward", "with values "+when, rig.Monitored)
	if c.announcesSilence() {
		c.Await("no alarm "+when, func() bool { return !c.silenceIsAnnounced() })
	}
}

// announcesSilence is false for the station, whose alarm needs a page to end it
// and is tested with a browser.
func (c *candidate) announcesSilence() bool {
	return c.row.WhenSilent != "" && c.row.Name != topology.Station
}

func (c *candidate) silenceIsAnnounced() bool {
	_, units := c.Request("GET", "http://"+c.Config.Station.Listen+"/api/v1/units")
	return strings.Contains(units, fmt.Sprintf(`"condition":%q`, c.row.WhenSilent))
}

// feedGarbage sends what is no message to all of the service's inputs, until it counts a refusal.
func (c *candidate) feedGarbage(peer *rig.Peer) {
	c.Await("the garbage to be counted", func() bool {
		for _, kind := range slices.Concat(c.row.Hears, c.row.Reads) {
			c.Must(peer.Conn.Publish(kind.Subject("ward"), []byte("garbage")))
		}
		_, metrics := c.Request("GET", "http://"+c.address+"/metrics")
		counted := strings.Contains(metrics, fmt.Sprintf(`plethora_messages_refused_total{cause="malformed",service=%q}`, c.row.Name))
		return counted || c.row.Name == topology.Uplink // which passes messages on unread
	})
}
