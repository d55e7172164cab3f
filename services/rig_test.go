package services

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"os"
	"sync"
	"testing"
	"time"

	"github.com/nats-io/nats.go"

	"plethora/acquisition"
	"plethora/acquisition/simulator"
	"plethora/contracts"
	"plethora/internal/testenv"
)

const patience = 90 * time.Second

// rig runs services in this process, each as it would run in its own.
type rig struct {
	*testing.T
	config Config
	log    testenv.Transcript
}

func newRig(t *testing.T, units ...Unit) *rig {
	t.Parallel()
	r := &rig{T: t, config: Config{Data: t.TempDir(), Units: units, Bus: Bus{URL: fmt.Sprint("nats://127.0.0.1:", freePort(t)), StorageMB: 100}}}
	r.config.Station.Listen = "127.0.0.1:0"
	t.Cleanup(func() {
		if t.Failed() {
			t.Log(r.log.String())
		}
	})
	return r
}

func simulatedUnit(name string) Unit {
	return Unit{Name: name, Beds: []Bed{{Name: "1", Source: &acquisition.Spec{Simulator: &simulator.Config{}}}}}
}

var nextPort = struct {
	sync.Mutex
	port int
}{port: 12000 + os.Getpid()%30*50}

// freePort returns a port that is free, with those for routes and leaves above
// it. It lies below the range from which the kernel gives ports to others.
func freePort(t *testing.T) int {
	nextPort.Lock()
	defer nextPort.Unlock()
search:
	for nextPort.port < 13900 {
		nextPort.port++
		for _, offset := range []int{0, routeOffset, leafOffset} {
			listener, err := net.Listen("tcp", fmt.Sprint("127.0.0.1:", nextPort.port+offset))
			if err != nil {
				continue search
			}
			listener.Close()
		}
		return nextPort.port
	}
	t.Fatal("no port is free")
	return 0
}

func (r *rig) must(err error) {
	r.Helper()
	if err != nil {
		r.Fatal(err)
	}
}

func (r *rig) await(what string, done func() bool) {
	r.Helper()
	testenv.Eventually(r, patience, what, done)
}

// start runs what the options say until stop is called or the test ends.
func (r *rig) start(options Options) (stop func()) {
	if options.Config.Units == nil {
		options.Config = r.config
	}
	options.Log = slog.New(slog.NewTextHandler(&r.log, nil))
	stop = background(func(ctx context.Context) {
		if err := Run(ctx, options); err != nil {
			r.Error(err)
		}
	})
	r.Cleanup(stop)
	return stop
}

func (r *rig) serve(services ...string) {
	for _, service := range services {
		r.start(Options{Service: service})
	}
}

// station starts a process that has a station, and returns its address.
func (r *rig) station(options Options) string {
	ready := make(chan string, 1)
	options.Ready = func(url string) { ready <- url }
	r.start(options)
	r.await("the station", func() bool { return len(ready) > 0 })
	return <-ready
}

func (r *rig) connect(options ...nats.Option) (conn *nats.Conn) {
	r.await("the bus", func() bool {
		var err error
		conn, err = nats.Connect(r.config.Bus.URL, append(options, nats.MaxReconnects(-1), nats.ReconnectWait(50*time.Millisecond))...)
		return err == nil
	})
	r.Cleanup(conn.Close)
	return conn
}

func (r *rig) request(method, url string) (status int, text string) {
	r.Helper()
	request, err := http.NewRequest(method, url, nil)
	r.must(err)
	response, err := http.DefaultClient.Do(request)
	r.must(err)
	defer response.Body.Close()
	all, err := io.ReadAll(response.Body)
	r.must(err)
	return response.StatusCode, string(all)
}

type shownBed struct {
	Unit          string
	SpO2          *float64
	Current, Lost bool
}

// awaitBed waits until the station shows the unit's bed in a certain way.
func (r *rig) awaitBed(url, unit, what string, holds func(shownBed) bool) {
	r.Helper()
	r.await(unit+" "+what, func() bool {
		var beds []shownBed
		_, text := r.request("GET", url+"/api/v1/beds")
		r.must(json.Unmarshal([]byte(text), &beds))
		for _, bed := range beds {
			if bed.Unit == unit {
				return holds(bed)
			}
		}
		return false
	})
}

func monitored(bed shownBed) bool { return bed.Current && bed.SpO2 != nil && !bed.Lost }

// overhear collects the live messages of one kind.
func overhear[T contracts.Item](r *rig, conn *nats.Conn) func() []contracts.Message[T] {
	var mu sync.Mutex
	var heard []contracts.Message[T]
	_, err := conn.Subscribe(contracts.KindOf[T]().Subjects(), func(msg *nats.Msg) {
		if m, err := contracts.Decode[T](msg.Data); err == nil && !isLate(msg.Header) {
			mu.Lock()
			defer mu.Unlock()
			heard = append(heard, m)
		}
	})
	r.must(err)
	r.must(conn.Flush())
	return func() []contracts.Message[T] {
		mu.Lock()
		defer mu.Unlock()
		return heard[:len(heard):len(heard)]
	}
}
