package services

import (
	"errors"
	"fmt"
	"net"
	"net/http"
	"time"
)

// health says why the process cannot do its work, if it cannot.
func (p *process) health() error {
	if p.bus != nil && !p.bus.Running() {
		return errors.New("the bus has stopped")
	}
	// Only a node that has caught up lets the next be restarted safely.
	if p.Service == busName {
		if store := p.bus.Healthz(nil); store.Error != "" {
			return errors.New(store.Error)
		}
	}
	for _, s := range p.services {
		if !s.conn.IsConnected() {
			return fmt.Errorf("%s is not connected to the bus", s.name)
		}
	}
	return nil
}

// serveProbes answers /healthz and /metrics for a process without a station.
func (p *process) serveProbes() (stop func(), err error) {
	listener, err := net.Listen("tcp", p.Listen)
	if err != nil {
		return nil, fmt.Errorf("%w; choose another address with --listen", err)
	}
	routes := http.NewServeMux()
	routes.Handle("GET /metrics", p.telemetry.metrics)
	routes.HandleFunc("GET /healthz", func(w http.ResponseWriter, _ *http.Request) {
		if err := p.health(); err != nil {
			http.Error(w, err.Error(), http.StatusServiceUnavailable)
			return
		}
		fmt.Fprintln(w, "ok")
	})
	server := &http.Server{Handler: routes, ReadTimeout: 5 * time.Second, WriteTimeout: 10 * time.Second}
	go func() { _ = server.Serve(listener) }() // returns when closed
	p.Log.Info("serving /healthz and /metrics", "address", listener.Addr())
	return func() { server.Close() }, nil
}
