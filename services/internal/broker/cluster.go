package broker

import (
	"fmt"
	"net/url"
	"slices"

	"github.com/nats-io/nats-server/v2/server"

	"plethora/internal/pki"
	"plethora/internal/topology"
	"plethora/services/internal/config"
)

const (
	// handshakeTimeout is in seconds.
	handshakeTimeout = 5
	// RouteOffset is how far above its clients' port a secured server takes routes.
	RouteOffset = 2000
	// LeafOffset is how far above its clients' port a secured server takes ambulances.
	LeafOffset = 3200
)

// urlAbove is the URL of the port that lies offset above a server's port for clients.
func urlAbove(e config.Endpoint, offset int) *url.URL {
	e.Port += offset
	return &url.URL{Scheme: "tls", Host: e.String()}
}

// joinCluster makes the embedded server the given node of the configured bus. Clients,
// routes and ambulances all show a certificate, which decides their rights.
func joinCluster(c *config.Config, options *server.Options, node string) error {
	all, err := config.Servers(c.Bus.URL)
	if err != nil {
		return err
	}
	at := slices.IndexFunc(all, func(e config.Endpoint) bool {
		return node == e.Host || node == e.String() || node == "" && len(all) == 1
	})
	if at < 0 {
		return fmt.Errorf("say with --node which of the servers in bus.url this is: %v", all)
	}
	secure, err := pki.Load(c.Bus.Credentials, topology.Bus)
	if err != nil {
		return err
	}
	options.ServerName, options.Port = all[at].String(), all[at].Port
	if c.Bus.Listen != "" {
		options.Host, options.Port, err = config.SplitAddress(c.Bus.Listen)
		if err != nil {
			return err
		}
	}
	options.TLSConfig, options.TLSTimeout = secure, handshakeTimeout
	options.TLS, options.TLSVerify, options.TLSMap = true, true, true
	options.Users = users(c)

	takeAmbulances(c, options, secure)
	if len(all) > 1 {
		options.Cluster = server.ClusterOpts{
			Name: "plethora", Host: options.Host, Port: options.Port + RouteOffset, NoAdvertise: true,
			// A route has every right, so no service's certificate may open one.
			TLSConfig: pki.Only(secure, topology.Bus), TLSTimeout: handshakeTimeout, PingInterval: PingInterval,
		}
		for _, peer := range slices.Delete(all, at, at+1) {
			options.Routes = append(options.Routes, urlAbove(peer, RouteOffset))
		}
	}
	return nil
}
