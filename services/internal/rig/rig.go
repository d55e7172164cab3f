// Package rig is for the tests of services and the packages below it. It runs real
// services on a real NATS server, and takes the place of whichever are left out.
package rig

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"sync"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"

	"plethora/acquisition"
	"plethora/acquisition/simulator"
	"plethora/contracts"
	"plethora/internal/testenv"
	"plethora/services"
	"plethora/services/internal/loop"
)

// Patience is how long a test waits for anything, on a machine that may be busy.
const Patience = 90 * time.Second

// Rig runs services in this process, each as it would run in its own.
type Rig struct {
	*testing.T
	Config services.Config
	// Logs has what the services have logged. It is shown if the test fails.
	Logs testenv.Transcript
}

// New returns a rig whose bus has a port, but has not been started.
func New(t *testing.T, units ...services.Unit) *Rig {
	r := &Rig{T: t, Config: services.Config{Data: t.TempDir(), Units: units, Bus: services.Bus{URL: fmt.Sprint("nats://127.0.0.1:", FreePort(t)), StorageMB: 100}}}
	r.Config.Station.Listen = "127.0.0.1:0"
	t.Cleanup(func() {
		if t.Failed() {
			t.Log(r.Logs.String())
		}
	})
	return r
}

// SimulatedUnit has one bed, "1", with a healthy patient.
func SimulatedUnit(name string) services.Unit {
	return services.Unit{Name: name, Beds: []services.Bed{{Name: "1", Source: &acquisition.Spec{Simulator: &simulator.Config{}}}}}
}

// Must ends the test on an error.
func (r *Rig) Must(err error) {
	r.Helper()
	if err != nil {
		r.Fatal(err)
	}
}

// Await waits until done reports true.
func (r *Rig) Await(what string, done func() bool) {
	r.Helper()
	testenv.Eventually(r, Patience, what, done)
}

// Start runs what the options say until stop is called or the test ends.
func (r *Rig) Start(options services.Options) (stop func()) {
	if options.Config.Units == nil {
		options.Config = r.Config
	}
	options.Log = slog.New(slog.NewTextHandler(&r.Logs, nil))
	stop = loop.Background(func(ctx context.Context) {
		if err := services.Run(ctx, options); err != nil {
			r.Error(err)
		}
	})
	r.Cleanup(stop)
	return stop
}

// Serve starts each of the named services.
func (r *Rig) Serve(names ...string) (stop func()) {
	var stops []func()
	for _, service := range names {
		stops = append(stops, r.Start(services.Options{Service: service}))
	}
	return func() {
		for _, stop := range stops {
			stop()
		}
	}
}

// OutsideBus starts a NATS server that is not Plethora's own, with its store in a folder.
func (r *Rig) OutsideBus(store string) *server.Server {
	outside, err := server.NewServer(&server.Options{Host: "127.0.0.1", Port: server.RANDOM_PORT, JetStream: true, StoreDir: store, NoSigs: true})
	r.Must(err)
	outside.Start()
	r.Cleanup(func() {
		outside.Shutdown()
		outside.WaitForShutdown()
	})
	r.Await("the bus", func() bool { return outside.ReadyForConnections(time.Second) })
	r.Config.Bus.URL = outside.ClientURL()
	return outside
}

// Station starts a process that has a station, and returns its address.
func (r *Rig) Station(options services.Options) string {
	ready := make(chan string, 1)
	options.Ready = func(url string) { ready <- url }
	r.Start(options)
	r.Await("the station", func() bool { return len(ready) > 0 })
	return <-ready
}

// Connect returns a plain connection to the bus, once there is one.
func (r *Rig) Connect(options ...nats.Option) (conn *nats.Conn) {
	r.Await("the bus", func() bool {
		var err error
		conn, err = nats.Connect(r.Config.Bus.URL, append(options, nats.MaxReconnects(-1), nats.ReconnectWait(50*time.Millisecond))...)
		return err == nil
	})
	r.Cleanup(conn.Close)
	return conn
}

// Request makes an HTTP request without a body.
func (r *Rig) Request(method, url string) (status int, text string) {
	r.Helper()
	request, err := http.NewRequest(method, url, nil)
	r.Must(err)
	response, err := http.DefaultClient.Do(request)
	r.Must(err)
	defer response.Body.Close()
	all, err := io.ReadAll(response.Body)
	r.Must(err)
	return response.StatusCode, string(all)
}

// ShownBed is what a station says of a bed.
type ShownBed struct {
	Unit          string
	SpO2          *float64
	Current, Lost bool
}

// AwaitBed waits until the station shows the unit's bed in a certain way.
func (r *Rig) AwaitBed(url, unit, what string, holds func(ShownBed) bool) {
	r.Helper()
	r.Await(unit+" "+what, func() bool {
		var beds []ShownBed
		_, text := r.Request("GET", url+"/api/v1/beds")
		r.Must(json.Unmarshal([]byte(text), &beds))
		for _, bed := range beds {
			if bed.Unit == unit {
				return holds(bed)
			}
		}
		return false
	})
}

// Monitored says that a bed has a current value.
func Monitored(bed ShownBed) bool { return bed.Current && bed.SpO2 != nil && !bed.Lost }

// Overhear collects the live messages of one kind.
func Overhear[T contracts.Item](r *Rig, conn *nats.Conn) func() []contracts.Message[T] {
	var mu sync.Mutex
	var heard []contracts.Message[T]
	_, err := conn.Subscribe(contracts.KindOf[T]().Subjects(), func(msg *nats.Msg) {
		if m, err := contracts.Decode[T](msg.Data); err == nil && msg.Header.Get("Plethora-Late") == "" {
			mu.Lock()
			defer mu.Unlock()
			heard = append(heard, m)
		}
	})
	r.Must(err)
	r.Must(conn.Flush())
	return func() []contracts.Message[T] {
		mu.Lock()
		defer mu.Unlock()
		return heard[:len(heard):len(heard)]
	}
}
