package host

import (
	"fmt"
	"net"
	"net/http"
	"time"
)

// serveEndpoints answers /healthz and /metrics for a process without a station.
func (p *process) serveEndpoints() (stop func(), err error) {
	listener, err := net.Listen("tcp", p.Listen)
	if err != nil {
		return nil, fmt.Errorf("%w; choose another address with --listen", err)
	}
	routes := http.NewServeMux()
	routes.Handle("GET /metrics", p.telemetry.Metrics)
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
