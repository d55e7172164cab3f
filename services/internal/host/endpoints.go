package host

import (
	"context"
	"fmt"
	"net"
	"net/http"
	"time"

	"plethora/services/internal/loop"
)

// listenPause passes before an address is tried again.
const listenPause = 5 * time.Second

// serveEndpoints answers /healthz and /metrics for a process without a station, until
// ctx ends. The services do not wait for an address that is taken.
func (p *process) serveEndpoints(ctx context.Context) {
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
	defer context.AfterFunc(ctx, func() { server.Close() })()
	loop.Every(ctx, listenPause, func() {
		listener, err := net.Listen("tcp", p.Listen)
		if err == nil {
			p.Log.Info("serving /healthz and /metrics", "address", listener.Addr())
			err = server.Serve(listener)
		}
		if ctx.Err() == nil {
			p.Log.Error("cannot serve /healthz and /metrics; free the address, or choose another with --listen", "error", err)
		}
	})
}
